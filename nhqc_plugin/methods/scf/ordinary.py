"""Which of PySCF's own SCF objects can stand at the start of a calculation here."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pyscf import dft, scf

from nhqc_plugin.support.errors import InputError

_PLAIN_PACKAGES = ("pyscf.scf.", "pyscf.dft.", "pyscf.df.", "pyscf.soscf.", "pyscf.lib.")
_UNKNOWN_MODULES = ("ghf", "gks", "dhf", "dks", "addons", "smearing", "rkspu", "ukspu")
_HAMILTONIAN = ("get_hcore", "get_ovlp", "get_veff", "get_jk", "get_fock")
# In hartree for each atom. Another grid or fitting basis changes the energy by less, a functional by more.
_SAME_ENERGY = 1e-4
# In hartree. A partly filled shell of a local functional may be inverted by less, in its ground state.
_INVERTED = 0.05
_BROKEN_SINGLET = 0.01  # <S²>
# What each Kohn-Sham object held when it was last found sound. That saves a Fock matrix at every angle.
_TRUSTED: WeakKeyDictionary[Any, tuple[Any, ...]] = WeakKeyDictionary()


def require_plain(mf: Any, *, finished: bool = True) -> None:
    """Refuse a solvent, point charges, relativity or any other change, which would be lost in silence."""
    changes = [name for name in _HAMILTONIAN if name in vars(mf)]
    for kind in type(mf).__mro__[:-1]:
        module, defined = kind.__module__, [name for name in vars(kind) if not name.startswith("__")]
        if not module.startswith("pyscf."):
            changes += [name for name in _HAMILTONIAN if name in defined]
        elif defined and (not module.startswith(_PLAIN_PACKAGES) or module.endswith(_UNKNOWN_MODULES)):
            changes.append(kind.__name__)
    if changes or not isinstance(mf, scf.hf.SCF):
        raise InputError(
            f"this {type(mf).__name__} is no plain RHF, UHF, RKS or UKS of a molecule in vacuum "
            f"({', '.join(changes) or 'another class'}), and the spectrum would not show that; "
            "give its Mole to compute without it, or use from_pyscf with an absorbing potential"
        )
    if not finished:
        return
    if not mf.converged:
        raise InputError(f"this {type(mf).__name__} has not converged; run it again, or give its Mole")
    occupations, mol = np.asarray(mf.mo_occ), mf.mol
    counts = occupations.sum(axis=1) if occupations.ndim == 2 else [np.sum(occupations > k) for k in (0, 1)]
    orbitals = np.reshape(mf.mo_coeff, (-1, *np.shape(mf.mo_coeff)[-2:]))[0]
    if (
        np.iscomplexobj(orbitals)
        or np.any(occupations % 1)
        or tuple(counts) != tuple(mol.nelec)
        or len(orbitals) != mol.nao
        or not np.allclose(np.sum(orbitals * (mf.get_ovlp() @ orbitals), axis=0), 1, atol=1e-5)
    ):
        raise InputError(
            f"the orbitals of this {type(mf).__name__} do not fit the geometry, charge and spin of its Mole, "
            "or are not real and wholly filled; run it again"
        )
    if isinstance(mf, dft.rks.KohnShamDFT) and functional_has_changed(mf):
        raise InputError(
            f"the density of this {type(mf).__name__} is not that of {mf.xc}: its functional, omega or "
            "geometry was changed after it ran; run it again"
        )


def functional_has_changed(mf: Any) -> bool:
    """Tell whether a finished Kohn-Sham object's present settings give its density another energy."""
    if _TRUSTED.get(mf) == _settings(mf):
        return False
    # PySCF notes the parts of the energy on the object, which is the user's.
    scratch = mf.copy()
    scratch.scf_summary = dict(mf.scf_summary)
    scratch.verbose = 0
    if abs(scratch.energy_tot(mf.make_rdm1()) - mf.e_tot) > _SAME_ENERGY * mf.mol.natm:
        return True
    trust_functional(mf)
    return False


def trust_functional(mf: Any) -> None:
    """Remember that this Kohn-Sham object has just run with the settings that it holds."""
    _TRUSTED[mf] = _settings(mf)


def _settings(mf: Any) -> tuple[Any, ...]:
    return mf.xc, mf.omega, mf.e_tot, mf.mol.atom_coords().tobytes()


def chosen_state(mf: Any) -> str | None:
    """Return what gives this SCF another state than its Mole's charge and spin would, or None."""
    if getattr(mf, "irrep_nelec", None):
        return "irrep_nelec"
    if "get_occ" in vars(mf) or not type(mf).get_occ.__module__.startswith("pyscf."):
        return "its own get_occ"
    if tuple(getattr(mf, "nelec", mf.mol.nelec)) != tuple(mf.mol.nelec):
        return "its own nelec"
    if mf.mo_coeff is None:
        return None
    if not isinstance(mf, scf.rohf.ROHF):
        for energies, filled in zip(np.atleast_2d(mf.mo_energy), np.atleast_2d(mf.mo_occ) > 0, strict=True):
            if energies[filled].max(initial=-np.inf) > energies[~filled].min(initial=np.inf) + _INVERTED:
                return "an empty orbital below a filled one"
    if isinstance(mf, scf.uhf.UHF) and not mf.mol.spin and mf.spin_square()[0] > _BROKEN_SINGLET:
        return "different orbitals for the two spins of a singlet"
    return None
