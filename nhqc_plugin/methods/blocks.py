"""Solving one symmetry block of a complex-symmetric matrix: whole, or over a window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.linalg.eigen import Eigensystem, eig_symmetric, inverse_root
from nhqc_plugin.linalg.reduced import Operator, Subspace, solve_spectrum
from nhqc_plugin.linalg.reduced.subspace import Preconditioner
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.resolution import Damped, Shortfall
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray
from nhqc_plugin.support.constants import SAME_LEVEL
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.progress import Meter

# The size of one block, and of all together, past which the subspace is quicker than dense diagonalisation.
_LARGEST_DENSE, _MOST_DENSE = 1500, 8000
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
    duals: ComplexArray | None = None  # the left vectors, where the matrix is not symmetric

    def select(self, kept: Array) -> "Roots":
        arrays: dict[str, Any] = {
            name: each[..., kept] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **arrays)


def dense_is_quicker(blocks: Sequence[float]) -> bool:
    return max(blocks) <= _LARGEST_DENSE and sum(blocks) <= _MOST_DENSE


def dense_roots(matrix: ComplexArray, sources: ComplexArray) -> Roots:
    system = eig_symmetric(matrix)
    moments = sources @ system.right
    return Roots(system.values, system.right, moments, moments, np.ones(len(matrix), bool))


def block_preconditioner(rows: Sequence[Any], block: Callable[[Any], Eigensystem]) -> Preconditioner:
    """Return the exact inverse within each group of `rows`, whose eigenvectors `block` gives.

    The rows of one group share a hole, so this is the static-exchange approximation.
    """
    systems = list(side_by_side(block, rows))

    def precondition(residuals: ComplexArray, shifts: ComplexArray) -> ComplexArray:
        result = np.empty_like(residuals)
        for group, system in zip(rows, systems, strict=True):
            gaps = system.values - shifts[:, None]
            gaps[np.abs(gaps) < _SMALLEST_GAP] = _SMALLEST_GAP
            result[:, group] = (residuals[:, group] @ system.left.T / gaps) @ system.right.T
        return result

    return precondition


def block_operator(matrix: ComplexArray, groups: IndexArray) -> Operator:
    """Return a symmetric `matrix`, preconditioned within each group of rows."""
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    precondition = block_preconditioner(members, lambda rows: eig_symmetric(matrix[np.ix_(rows, rows)]))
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
    meter = Meter("Spectrum")
    spectrum, shortfall = goal.solve(
        space, resolution, lambda _, left: meter.approach(left, goal.tolerance, 2)
    )
    vectors = spectrum.vectors(np.arange(len(spectrum.poles))).T
    residuals = spectrum.residual_projections(scipy.sparse.identity(len(vectors), format="csr")).T
    return Roots(
        spectrum.poles, vectors, spectrum.left, spectrum.right, spectrum.eigenpairs, shortfall, residuals
    )


def reduced_roots(
    operator: Operator,
    sources: tuple[ComplexArray, ComplexArray],
    window: tuple[float, float],
    refine: Callable[[ComplexArray, ComplexArray], Array],
    tolerance: float,
    max_memory: float,
    outside: Sequence[float] = (),
) -> Roots:
    """The poles that reproduce c (A - z)⁻¹ b over the window, for sources (b, c).

    Those marked by `refine` become exact. The vectors are normalised in the operator's metric.
    """
    meter = Meter("Spectrum")
    spectrum = solve_spectrum(
        operator,
        *sources,
        window,
        tolerance=tolerance,
        outside=outside,
        refine=refine,
        eigen_tolerance=_EIGEN_TOLERANCE,
        cheap=True,
        max_vectors=sources[0].shape[1],
        max_memory=max_memory,
        report=lambda _, residual: meter.approach(residual, tolerance, 3),
    )
    if spectrum.residual >= tolerance:
        error = StoppedShort(f"the spectrum did not converge in {spectrum.products} vectors")
        error.residual = spectrum.residual
        raise error
    values, exact, every = spectrum.poles, spectrum.eigenpairs, np.arange(len(spectrum.poles))
    vectors = spectrum.vectors(every).T.reshape(sources[0].shape[1], len(values))
    duals = spectrum.duals().T if operator.with_duals and len(values) else vectors
    close = (np.abs(values[:, None] - values) < SAME_LEVEL) & exact & exact[:, None]
    levels = connected_components(close, directed=False)[1]
    sizes = np.bincount(levels)
    norms = np.where(sizes[levels] == 1, np.sqrt(np.sum(vectors * duals, axis=0)), 1)
    vectors, duals, left, right = (
        vectors / norms,
        duals / norms,
        spectrum.left / norms,
        spectrum.right * norms,
    )
    for level in (np.flatnonzero(levels == index) for index in np.flatnonzero(sizes > 1)):
        change = inverse_root(vectors[:, level].T @ duals[:, level])
        for each in (vectors, duals, left):
            each[:, level] = each[:, level] @ change
        right[:, level] = np.linalg.solve(change, right[:, level].T).T
    return Roots(values, vectors, left, right, exact, duals=duals if operator.with_duals else None)


def joined(lines: Roots | None, rest: Roots) -> Roots:
    """Return true eigenvectors, and after them the fitted poles that stand in for all others."""
    if lines is None:
        return rest
    lines = replace(lines, residuals=None if rest.residuals is None else 0 * lines.vectors)
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(lines, name), each], axis=-1)
        for name, each in vars(rest).items()
        if isinstance(each, np.ndarray)
    }
    return replace(rest, **arrays)
