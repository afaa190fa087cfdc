"""How the molecule moves along a scan, and the overlaps between the states of its points."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.sparse import coo_array

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.units import DALTON

# A step that shrinks below this share when its rotation is taken out is no vibration.
_VIBRATION = 0.9
# Between two symmetries, overlaps below this are the error of the integrals.
_NOISE = 1e-3


def atomic_masses(job: Job) -> RealArray:
    """Return those of the job's isotopes, or else of the commonest, in electron masses."""
    from ase.data import atomic_masses_common

    common = atomic_masses_common[[nuclear_charge(symbol) for symbol, _ in job.atoms]]
    return DALTON * np.array(job.masses or common)


def centre_of_mass(job: Job, masses: RealArray) -> RealArray:
    return np.average([place for _, place in job.atoms], axis=0, weights=masses)


def weighted_steps(jobs: Sequence[Job], masses: RealArray) -> RealArray | None:
    """Return the mass-weighted length of each step, or None if the molecule turns in one."""
    shapes = [
        np.sqrt(masses)[:, None] * (np.array([place for _, place in job.atoms]) - centre_of_mass(job, masses))
        for job in jobs
    ]
    steps = np.array([np.linalg.norm(a @ orthogonal_procrustes(a, b)[0] - b) for a, b in pairwise(shapes)])
    given = np.linalg.norm(np.diff(shapes, axis=0), axis=(1, 2))
    return steps if (steps >= _VIBRATION * given - 1e-9).all() else None


def neighbour_overlaps(
    jobs: Sequence[Job], datasets: Sequence[Dataset], masses: RealArray
) -> list[ComplexArray] | None:
    """Return (a at m | b at m + 1) about a fixed centre of mass, or None if a dataset stores no states."""
    if any(data.shells is None for data in datasets):
        return None
    centres = [centre_of_mass(job, masses) for job in jobs]
    return [
        state_overlaps(first, second, centres[m] - centres[m + 1])
        for m, (first, second) in enumerate(pairwise(datasets))
    ]


def state_overlaps(first: Dataset, second: Dataset, shift: RealArray) -> ComplexArray:
    """Return the overlaps of the states' orbitals or pairs, with those of `second` moved by `shift`.

    Few states have pairs, so their matrix is sparse.
    """
    from nhqc_plugin.hamiltonian.primitives import cross_overlap

    assert first.shells is not None and second.shells is not None
    functions = cross_overlap(first.shells, second.shells + np.pad(shift, (0, 3)), first.theta or 0.0)
    if first.orbitals is None or second.orbitals is None:
        return _pair_overlaps(first, second, functions)
    overlaps = np.tensordot(first.orbitals @ functions, second.orbitals, ((1, 2), (1, 2)))
    rows, columns = first.dipoles.sectors[:, None], second.dipoles.sectors
    largest = np.zeros((rows.max() + 1, columns.max() + 1))
    np.maximum.at(largest, (rows, columns), np.abs(overlaps))
    return overlaps * (largest > _NOISE)[rows, columns]


def _pair_overlaps(first: Dataset, second: Dataset, functions: ComplexArray) -> Array:
    assert first.pairs is not None and first.pair_states is not None
    assert second.pairs is not None and second.pair_states is not None
    factors = zip((first.pairs @ functions).swapaxes(0, 1), second.pairs.swapaxes(0, 1), strict=True)
    products = np.prod([np.tensordot(ours, theirs, ((1, 2), (1, 2))) for ours, theirs in factors], axis=0)
    rows, columns = np.meshgrid(first.pair_states, second.pair_states, indexing="ij")
    return coo_array((products.ravel(), (rows.ravel(), columns.ravel())), (len(first), len(second))).tocsr()
