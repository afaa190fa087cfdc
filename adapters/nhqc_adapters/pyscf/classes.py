"""The classes whose vectors and energies are known to mean what the projection assumes."""

from typing import Any

from nhqc_adapters.pyscf.checks import unsupported

_KNOWN_MODULES = {
    f"pyscf.{package}.{module}"
    for package, modules in {
        "lib": "misc",
        "fci": "addons direct_spin0 direct_spin1 direct_spin0_symm direct_spin1_symm direct_uhf",
        "mcscf": "addons casci casci_symm df mc1step mc1step_symm newton_casscf newton_casscf_symm "
        "ucasci umc1step",
        "mcpdft": "mcpdft mspdft lpdft",
        "ci": "cisd ucisd",
        "tdscf": "rhf rks uhf uks",
        "cc": "eom_rccsd",
        "qmmm": "itrf",
        "solvent": "_attach_solvent pol_embed",
    }.items()
    for module in modules.split()
} | {"pyscf.fci", "pyscf.mcpdft"}
_RESULTS = ("ci", "e", "eci", "e_corr", "e_states", "e_tot", "mo_coeff", "trans_rdm1", "xy")


def require_known(solver: Any) -> None:
    """Refuse PySCF's other methods, and a user's subclass that redefines a result.

    Any other subclass must prove itself by its energies, which is impossible for PDFT.
    """
    for kind in _written_classes(solver):
        if kind.__module__.startswith("pyscf."):
            if kind.__module__ not in _KNOWN_MODULES:
                raise unsupported(solver, "" if kind is type(solver) else f", built on {kind.__name__}")
        elif redefined := [name for name in _RESULTS if name in vars(kind)]:
            raise unsupported(solver, f", in which {kind.__name__} redefines {' and '.join(redefined)}")
        elif is_pdft(solver):
            raise unsupported(solver, f", in which {kind.__name__} alters PDFT")


def is_pdft(solver: Any) -> bool:
    return any(kind.__module__.startswith("pyscf.mcpdft") for kind in type(solver).__mro__)


def _written_classes(solver: Any) -> list[type]:
    """The ancestors that define something. PySCF joins its mixins in empty classes, made at run time."""
    return [
        kind for kind in type(solver).__mro__[:-1] if any(not name.startswith("__") for name in vars(kind))
    ]
