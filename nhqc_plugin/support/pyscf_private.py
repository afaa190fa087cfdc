"""All that the package takes from behind PySCF's public interface.

PySCF may rename any of it in any release. Each function has a test, and pyproject.toml admits only the
releases that passed them. No other module uses a private name of PySCF.
"""

import ctypes
from typing import Any, NamedTuple

from nhqc_plugin.support.arrays import IndexArray, RealArray


def atom_table(mol: Any) -> IndexArray:
    """Return libcint's table with a row for each atom of a Mole."""
    return mol._atm


def shell_table(mol: Any) -> IndexArray:
    """Return libcint's table with a row for each shell. `gto.ANG_OF` and the like name its columns."""
    return mol._bas


def set_shell_table(mol: Any, table: IndexArray) -> None:
    """Give the Mole these shells, in place."""
    mol._bas = table


def number_table(mol: Any) -> RealArray:
    """Return the positions, exponents and coefficients, into which the other two tables point."""
    return mol._env


def set_number_table(mol: Any, table: RealArray) -> None:
    """Give the Mole these numbers, in place."""
    mol._env = table


def parsed_atoms(mol: Any) -> list[Any]:
    """Return each atom's label and position in bohr, as they were when the Mole was built."""
    return mol._atom


def parsed_basis(mol: Any) -> dict[str, Any]:
    """Return the shells of each label, as they were when the Mole was built."""
    return mol._basis


def parsed_ecp(mol: Any) -> dict[str, Any]:
    """Return the core potential of each label that has one."""
    return mol._ecp


def ecp_table(mol: Any) -> IndexArray:
    """Return libcint's table with a row for each term of the core potentials, and no rows without one."""
    return mol._ecpbas


def parsed_pseudo(mol: Any) -> dict[str, Any]:
    """Return the GTH pseudopotential of each label that has one."""
    return mol._pseudo


def is_built(mol: Any) -> bool:
    """Tell whether the Mole's `build` has run."""
    return bool(mol._built)


def own_electron_count(mol: Any) -> int | None:
    """Return the `nelectron` that was assigned to the Mole, or None if it follows from the charge."""
    return mol._nelectron


def symmetry_axes(mol: Any) -> RealArray:
    """Return, as rows, the axes of the point group of a Mole that was built with symmetry."""
    return mol._symm_axes


def suffixed_integral(mol: Any, name: str) -> str:
    """Return libcint's name of an integral over the Mole's spherical or Cartesian functions."""
    return mol._add_suffix(name)


def scf_of(solver: Any) -> Any:
    """Return the SCF object on which a correlated or response calculation stands."""
    return solver._scf


def scf_or_self(calculation: Any) -> Any:
    """Return the SCF object under a calculation, or the calculation if it has none."""
    return getattr(calculation, "_scf", calculation)


def ccsd_of(solver: Any) -> Any:
    """Return the CCSD object on which an EOM calculation stands."""
    return solver._cc


def ccsd_or_self(calculation: Any) -> Any:
    """Return the CCSD object under a calculation, or the calculation if it has none."""
    return getattr(calculation, "_cc", calculation)


def stored_repulsion(mf: Any) -> RealArray | None:
    """Return the two-electron integrals that an SCF object holds in memory, if it does."""
    return mf._eri


def numint_of(mf: Any) -> Any:
    """Return the object that evaluates the functional of a Kohn-Sham calculation."""
    return mf._numint


def adc_roots_of(solver: Any) -> Any:
    """Return the object with the roots of an ADC calculation, or None before it has run."""
    return getattr(solver, "_adc_es", None)


def adc_occupied_count(states: Any) -> int:
    """Return the number of active occupied orbitals of a restricted ADC object."""
    return int(states._nocc)


def ionization_intermediates(amplitudes: Any, integrals: Any) -> Any:
    """Return the intermediates of EOM-IP-CCSD over spin orbitals.

    Args:
        amplitudes: any object with `t1`, `t2`, `verbose` and `stdout`.
        integrals: one with `fock`, and the antisymmetric blocks `oooo`, `ooov`, `oovv`, `ovov` and `ovvv`.
    """
    from pyscf.cc import eom_gccsd

    return eom_gccsd._IMDS(amplitudes, integrals).make_ip()


class LibxcTraits(NamedTuple):
    """What libxc knows of a functional, and PySCF does not ask."""

    has_energy: bool  # if not, libxc ends the process when PySCF evaluates it
    three_dimensional: bool
    kinetic: bool


# From libxc's xc.h.
_HAVE_EXC = 1 << 0
_THREE_DIMENSIONS = 1 << 7
_KINETIC = 3
_UNPOLARIZED = 1


def libxc_traits(number: int) -> LibxcTraits:
    """Return the traits of libxc's functional with this number. Raises KeyError if there is none."""
    from pyscf import lib

    library = lib.load_library("libxc_itrf")
    pointer = ctypes.c_void_p
    integer = ctypes.c_int

    def call(name: str, returned: Any, *arguments: Any) -> Any:
        return ctypes.CFUNCTYPE(returned, *map(type, arguments))((name, library))(*arguments)

    functional = pointer(call("xc_func_alloc", pointer))
    try:
        if call("xc_func_init", integer, functional, integer(number), integer(_UNPOLARIZED)):
            raise KeyError(number)
        information = pointer(call("xc_func_get_info", pointer, functional))
        flags = call("xc_func_info_get_flags", integer, information)
        kind = call("xc_func_info_get_kind", integer, information)
        call("xc_func_end", None, functional)
    finally:
        call("xc_func_free", None, functional)
    return LibxcTraits(bool(flags & _HAVE_EXC), bool(flags & _THREE_DIMENSIONS), kind == _KINETIC)
