"""Cheap proofs that a PySCF object's orbitals, vectors and energies still belong together."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError

# In hartree. The roots of a subspace solver meet this long before they converge.
ENERGY_TOLERANCE = 1e-4
# Orbitals that went through a text file keep about six digits.
_OVERLAP_TOLERANCE = 1e-5
_ROUNDING = 1e-14
CHANGED = "if its Mole was changed afterwards, as by set_geom_ or build, change a mol.copy() instead"


def require_orthonormal(mol: Any, orbitals: Any, name: str) -> None:
    """Refuse orbitals, of one spin or both, that belong to another geometry or basis than the Mole's."""
    overlap = mol.intor_symmetric("int1e_ovlp")
    for spin in [orbitals] if np.ndim(orbitals[0]) == 1 else orbitals:
        if len(spin) == len(overlap):
            error = np.abs(spin.conj().T @ overlap @ spin - np.eye(spin.shape[1]))
            # A nearly dependent basis has huge coefficients.
            sizes = np.abs(spin).sum(axis=0)
            if np.all(error < _OVERLAP_TOLERANCE + _ROUNDING * np.outer(sizes, sizes)):
                continue
        raise InputError(
            f"the orbitals of the {name} calculation are not orthonormal in its basis; {CHANGED}"
        )


def require_eigenstates(
    solver: Any,
    energies: RealArray,
    kets: RealArray,
    hamiltonian: Callable[[RealArray], RealArray],
    dot: Callable[[RealArray, RealArray], float] = np.dot,
    tolerance: float = ENERGY_TOLERANCE,
) -> None:
    """Refuse vectors, as rows, over which the Hamiltonian is not diagonal with these energies.

    It is applied once, to a mixture of all, so that this costs less than one iteration of the solver.
    """
    if not len(kets):
        return
    weights = np.random.default_rng(0).uniform(1, 2, len(kets))
    mixture = weights @ kets
    image = np.ravel(hamiltonian(mixture))
    errors = [dot(ket, image - energy * mixture) for ket, energy in zip(kets, energies, strict=True)]
    if not (worst := np.abs(errors / weights).max()) < tolerance:
        raise InputError(
            f"the energies of this {type(solver).__name__} are not those of its vectors, by {worst:.1e} "
            f"hartree; run it again as PySCF's own class and leave its results as they are; {CHANGED}"
        )
