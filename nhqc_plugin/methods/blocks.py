"""Solving one symmetry block of a complex-symmetric matrix: whole, or over a window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.dataset.levels import SAME_LEVEL
from nhqc_plugin.linalg.eigen import c_orthonormalise, eig_symmetric
from nhqc_plugin.linalg.reduced import Operator, Subspace, solve_spectrum
from nhqc_plugin.methods.resolution import Damped, Shortfall
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray
from nhqc_plugin.support.errors import ConvergenceError

# The size past which the subspace is quicker than dense diagonalisation.
LARGEST_DENSE = 1500
_EIGEN_TOLERANCE = 3e-4
_SMALLEST_GAP = 1e-4
_MOST_DAMPED = 4000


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
    residuals: ComplexArray | None = None  # of the response equations, as a column for each fitted pole

    def select(self, kept: Array) -> "Roots":
        arrays: dict[str, Any] = {
            name: each[..., kept] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **arrays)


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


class StoppedShort(ConvergenceError):
    """The real axis is out of reach, with the memory that there is."""

    residual: float


def damped_roots(
    operator: Operator, sources: ComplexArray, goal: Damped, resolution: float, max_memory: float
) -> Roots:
    """Return poles that stand in for the spectrum at this resolution. None of them is a state."""
    if not sources.any():
        nothing = np.zeros((len(sources), 0), complex)
        return Roots(nothing[0], np.zeros((sources.shape[1], 0), complex), nothing, nothing, nothing[0] != 0)
    space = Subspace(operator, sources, min(sources.shape[1], _MOST_DAMPED), max_memory)
    spectrum, shortfall = goal.solve(space, resolution)
    vectors = spectrum.vectors(np.arange(len(spectrum.poles))).T
    residuals = spectrum.residual_projections(scipy.sparse.identity(len(vectors), format="csr")).T
    return Roots(
        spectrum.poles, vectors, spectrum.left, spectrum.right, spectrum.eigenpairs, shortfall, residuals
    )


def reduced_roots(
    operator: Operator,
    sources: ComplexArray,
    window: tuple[float, float],
    refine: Callable[[ComplexArray, ComplexArray], Array],
    tolerance: float,
    max_memory: float,
    outside: Sequence[float] = (),
) -> Roots:
    """The poles that reproduce b (A - z)⁻¹ b over the window. Those marked by `refine` become exact."""
    spectrum = solve_spectrum(
        operator,
        sources,
        sources,
        window,
        tolerance=tolerance,
        outside=outside,
        refine=refine,
        eigen_tolerance=_EIGEN_TOLERANCE,
        cheap=True,
        max_vectors=sources.shape[1],
        max_memory=max_memory,
    )
    if spectrum.residual >= tolerance:
        error = StoppedShort(f"the spectrum did not converge in {spectrum.products} vectors")
        error.residual = spectrum.residual
        raise error
    values, exact = spectrum.poles, spectrum.eigenpairs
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
    return Roots(values, vectors, left, right, exact)
