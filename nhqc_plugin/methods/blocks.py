"""Solving one symmetry block of a complex-symmetric matrix: whole, or over a window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.dataset.levels import SAME_LEVEL
from nhqc_plugin.linalg.eigen import c_orthonormalise, eig_symmetric
from nhqc_plugin.linalg.reduced import Operator, solve_spectrum
from nhqc_plugin.methods.resolution import Goal, Shortfall
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray

# The size past which the subspace is quicker than dense diagonalisation.
LARGEST_DENSE = 1500
_EIGEN_TOLERANCE = 3e-4
_SMALLEST_GAP = 1e-4


@dataclass(frozen=True)
class Roots:
    """Poles of one block, with the moments b·R and L·b of each source b, of shape (sources, poles).

    `vectors` has a c-normalised column for each pole. Where `exact` is False, the pole is no eigenvalue
    but stands in for many, and only its moments count.
    """

    values: ComplexArray
    vectors: ComplexArray
    left: ComplexArray
    right: ComplexArray
    exact: Array
    shortfall: Shortfall | None = None

    def select(self, kept: Array) -> "Roots":
        columns = (self.values, self.vectors, self.left, self.right, self.exact)
        return Roots(*(array[..., kept] for array in columns), self.shortfall)


def dense_roots(matrix: ComplexArray, sources: ComplexArray) -> Roots:
    system = eig_symmetric(matrix)
    moments = sources @ system.right
    return Roots(system.values, system.right, moments, moments, np.ones(len(matrix), bool))


def block_operator(matrix: ComplexArray, groups: IndexArray) -> Operator:
    """`matrix`, preconditioned by the exact inverse within each group of rows.

    The rows of one group share a hole, so this is the static-exchange approximation.
    """
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    systems = [eig_symmetric(matrix[np.ix_(rows, rows)]) for rows in members]

    def precondition(residuals: ComplexArray, shifts: ComplexArray) -> ComplexArray:
        result = np.empty_like(residuals)
        for rows, system in zip(members, systems, strict=True):
            gaps = system.values - shifts[:, None]
            gaps[np.abs(gaps) < _SMALLEST_GAP] = _SMALLEST_GAP
            result[:, rows] = (residuals[:, rows] @ system.right / gaps) @ system.left
        return result

    return Operator(lambda rows: rows @ matrix, precondition)


def reduced_roots(
    operator: Operator,
    sources: ComplexArray,
    goal: Goal,
    refine: Callable[[ComplexArray, ComplexArray], Array],
    max_memory: float,
    outside: Sequence[float] = (),
) -> Roots:
    """The poles that reproduce b (A - z)⁻¹ b over the window. Those marked by `refine` become exact."""
    spectrum = solve_spectrum(
        operator,
        sources,
        sources,
        goal.line(),
        tolerance=goal.tolerance,
        outside=outside,
        refine=None if goal.resolution else refine,
        eigen_tolerance=_EIGEN_TOLERANCE,
        cheap=True,
        max_vectors=sources.shape[1],
        max_memory=max_memory,
    )
    values, exact = spectrum.poles, spectrum.eigenpairs & (not goal.resolution)
    vectors = spectrum.vectors(np.arange(len(values))).T.reshape(sources.shape[1], len(values))
    left, right = spectrum.left, spectrum.right
    close = (np.abs(values[:, None] - values) < SAME_LEVEL) & exact & exact[:, None]
    levels = connected_components(close, directed=False)[1]
    sizes = np.bincount(levels)
    norms = np.where(sizes[levels] == 1, np.sqrt(np.sum(vectors**2, axis=0)), 1)
    vectors, left, right = vectors / norms, left / norms, right * norms
    for level in (np.flatnonzero(levels == index) for index in np.flatnonzero(sizes > 1)):
        normalised = c_orthonormalise(vectors[:, level])
        change = np.linalg.lstsq(vectors[:, level], normalised, rcond=None)[0]
        vectors[:, level], left[:, level] = normalised, left[:, level] @ change
        right[:, level] = np.linalg.solve(change, right[:, level].T).T
    return Roots(values, vectors, left, right, exact, goal.shortfall(spectrum))
