"""Which of PySCF's own SCF objects can stand at the start of a calculation here."""

from typing import Any

import numpy as np
from pyscf import scf

from nhqc_plugin.support.errors import InputError

_PLAIN_PACKAGES = ("pyscf.scf.", "pyscf.dft.", "pyscf.df.", "pyscf.soscf.", "pyscf.lib.")
_UNKNOWN_MODULES = ("ghf", "gks", "dhf", "dks", "addons", "smearing", "rkspu", "ukspu")
_HAMILTONIAN = ("get_hcore", "get_ovlp", "get_veff", "get_jk", "get_fock")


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
