"""States as short sums of products of orbitals, from which overlaps between geometries follow."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
import scipy.linalg

from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.hamiltonian.base import Integrals
from nhqc_plugin.hamiltonian.primitives import primitive_form
from nhqc_plugin.support.arrays import Array, ComplexArray

# The share of an excitation's weight that its pairs may leave out.
_NEGLECTED = 2e-3
_MOST_STATES = 150


class PairForm:
    """Makes a Dataset's `pairs`, which have the shape (pairs, 2, spins, functions)."""

    def __init__(self, integrals: Integrals | None) -> None:
        # An atom has no other geometry.
        self._form = primitive_form(integrals) if integrals and integrals.mol.natm > 1 else None

    def orbitals(self, states: Iterable[tuple[int, ComplexArray]]) -> Orbitals:
        """Return a Dataset's record, from the first states and the pairs of each over the AOs."""
        if self._form is None or not (kept := dict(islice(states, _MOST_STATES))):
            return Orbitals()
        shells, expansion = self._form
        return Orbitals(
            shells,
            pairs=np.concatenate(list(kept.values())) @ expansion.T,
            pair_states=np.repeat(list(kept), list(map(len, kept.values()))),
        )


def natural_pairs(
    firsts: Sequence[Array], amplitudes: Sequence[Array], seconds: Sequence[Array]
) -> tuple[ComplexArray, complex]:
    """Return the leading pairs of Σ amplitudes[p, q] firsts[:, p] seconds[:, q], and their former norm.

    Each list has an entry for each spin, and the orbitals are c-orthonormal. The pairs are c-normalised.
    """
    total, parts, square = sum(np.sum(np.abs(each) ** 2) for each in amplitudes), [], 0j
    for spin, (first, matrix, second) in enumerate(zip(firsts, amplitudes, seconds, strict=True)):
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False)
        rank = np.count_nonzero(np.cumsum(values[::-1] ** 2) > _NEGLECTED * total / len(amplitudes))
        left, right = left[:, :rank], values[:rank, None] * right[:rank]
        square += np.sum((left @ right) ** 2)
        parts.append(np.zeros((rank, 2, len(amplitudes), len(first)), complex))
        parts[-1][:, 0, spin], parts[-1][:, 1, spin] = (first @ left).T, right @ second.T
    pairs, norm = np.concatenate(parts), complex(np.sqrt(square))
    pairs[:, 1] /= norm
    return pairs, norm


def reference_pairs(occupied: Sequence[Array]) -> ComplexArray:
    """Return a stand-in for a determinant: each orbital paired with itself, in which its sign cancels."""
    return natural_pairs(occupied, [np.eye(each.shape[1]) for each in occupied], occupied)[0]
