"""A few eigenpairs from anywhere in the spectrum, by Davidson's method."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.linalg.reduced.subspace import Operator, Subspace
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray

Selector = Callable[[ComplexArray, RealArray], Array]


@dataclass(frozen=True)
class Eigenpairs:
    values: ComplexArray
    vectors: ComplexArray  # rows
    residuals: RealArray  # |A v - value v| for a unit v
    converged: Array  # one flag for each
    products: int


def solve_eigenpairs(
    operator: Operator,
    guesses: Array,
    *,
    count: int | None = None,
    target: complex | None = None,
    select: Selector | None = None,
    followed: Array | None = None,
    tolerance: float = 1e-5,
    max_cycle: int = 100,
    max_vectors: int = 400,
    max_memory: float | None = None,
    report: Callable[[int, float], None] | None = None,
) -> Eigenpairs:
    """Right eigenvectors of unit length, in order of Re(value).

    The roots are those that `select(values, weights)` returns the indices of; or else the `count`
    nearest to `target`; or else the `count` of largest weight. A weight is the share of a Ritz vector
    that lies in the span of `followed`, by default the guesses. `count` defaults to their number.
    """
    followed = guesses if followed is None else followed
    count = len(followed) if count is None else count

    def by_default(values: ComplexArray, weights: RealArray) -> Array:
        return np.argsort(-weights if target is None else np.abs(values - target))[:count]

    room = max(max_vectors, 2 * len(guesses), 8 * count)
    space = Subspace(operator, np.linalg.qr(followed.T)[0].T, room, max_memory)
    space.extend(guesses)
    for cycle in range(max_cycle + 1):
        system = space.ritz()
        weights = np.sum(np.abs(space.source_overlaps.conj().T @ system.right) ** 2, axis=0)
        chosen = np.sort((select or by_default)(system.values, weights))
        values, solutions = system.values[chosen], system.right[:, chosen]
        residuals = space.residuals(solutions, values)
        errors = np.linalg.norm(residuals, axis=1)
        if report is not None:
            report(space.products, float(errors.max(initial=0)))
        lagging = errors > tolerance
        vectors = solutions.T @ space.vectors
        if cycle == max_cycle or not lagging.any():
            break
        corrections = space.eigen_corrections(solutions[:, lagging], values[lagging], residuals[lagging])
        if space.size + len(corrections) > space.capacity and space.capacity < vectors.shape[1]:
            # The neighbours stay too, since they are what slows an interior root.
            distance = np.abs(system.values[:, None] - values).min(axis=1)
            space.collapse(system.right[:, np.argsort(distance)[: max(len(values), space.capacity // 3)]])
        if not (space.extend(corrections) or space.extend(residuals[lagging])):
            break
    return Eigenpairs(values, vectors, errors, ~lagging, space.products)


def solve_left_eigenvectors(
    transposed: Operator,
    right: Eigenpairs,
    *,
    guesses: Array | None = None,
    tolerance: float = 1e-5,
    max_cycle: int = 100,
    max_memory: float | None = None,
    report: Callable[[int, float], None] | None = None,
) -> Eigenpairs:
    """The left partners of `right`, in its order, with ``left.vectors @ right.vectors.T = 1``.

    `transposed` applies A.T. The left vectors of all other roots have no overlap with the right ones,
    which is how the partners are recognised. The guesses default to the right vectors.
    """
    left = solve_eigenpairs(
        transposed,
        right.vectors if guesses is None else guesses,
        followed=right.vectors.conj(),
        tolerance=tolerance,
        max_cycle=max_cycle,
        max_memory=max_memory,
        report=report,
    )
    gaps = np.abs(right.values[:, None] - left.values)
    _, order = linear_sum_assignment(gaps)
    same_root = np.diagonal(gaps[:, order]) < 100 * np.maximum(right.residuals, tolerance)
    return replace(
        left,
        values=left.values[order],
        vectors=np.linalg.solve(left.vectors @ right.vectors.T, left.vectors).astype(complex),
        residuals=left.residuals[order],
        converged=left.converged[order] & same_root,
    )
