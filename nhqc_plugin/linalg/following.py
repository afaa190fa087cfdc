"""Following eigenvalues along a parameter.

Every step is one assignment over the whole set of states, so two states never claim one successor.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.linalg.eigen import Eigensystem
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray

# Eigenvalues closer than this form a level, within which the vectors are arbitrary.
_DEGENERACY = 1e-9
# Below this squared overlap, another state could be the better successor.
_SAFE_OVERLAP = 0.5


def follow(
    solve: Callable[[float], Eigensystem],
    parameters: Iterable[float],
    *,
    start: Eigensystem | None = None,
    halvings: int = 3,
) -> Iterator[Eigensystem]:
    """Yield ``solve(p)`` for each parameter, reordered so that column k stays the same state.

    The first point keeps the order of `solve`, or is replaced by `start`. A step across which some
    state changes beyond recognition is halved, up to `halvings` times.
    """
    previous: tuple[float, Eigensystem] | None = None
    for parameter in parameters:
        if previous is None:
            system = solve(parameter) if start is None else start
        else:
            system = _step(solve, *previous, parameter, solve(parameter), halvings)
        previous = parameter, system
        yield system


def match(previous: Eigensystem, current: Eigensystem) -> tuple[IndexArray, RealArray]:
    """For each previous state its index in `current`, and their squared overlap, from 0 to 1.

    Only `values` and `right` are read, and `current` may hold more states. The overlap is the
    Hermitian one of unit vectors, which unlike the c-product stays bounded at an exceptional point.
    """
    (old, old_levels), (new, new_levels) = unit_vectors(previous), unit_vectors(current)
    overlap = np.abs(old.conj().T @ new) ** 2
    weights = overlap
    old_sizes, new_sizes = np.bincount(old_levels), np.bincount(new_levels)
    if old_sizes.max() > 1 or new_sizes.max() > 1:
        shared = np.zeros((len(old_sizes), len(new_sizes)))
        np.add.at(shared, (old_levels[:, None], new_levels), overlap)
        weights = (shared / np.minimum.outer(old_sizes, new_sizes))[np.ix_(old_levels, new_levels)]
    # Within a level, the plain overlap breaks the tie.
    rows, order = linear_sum_assignment(weights + 1e-6 * overlap, maximize=True)
    return order, weights[rows, order]


def reordered(system: Eigensystem, order: IndexArray) -> Eigensystem:
    return Eigensystem(system.values[order], system.right[:, order], system.left[order])


def match_values(expected: ComplexArray, values: ComplexArray) -> IndexArray:
    """For each expected value its index in `values`, with the least total distance."""
    return linear_sum_assignment(np.abs(expected[:, None] - values))[1]


def follow_values(
    parameters: RealArray, values: ComplexArray, slopes: ComplexArray | None = None
) -> IndexArray:
    """For eigenvalues without vectors: ``values[k, order[k]]`` continues the states of row 0.

    States are matched to where their slopes lead; without `slopes`, to a linear extrapolation.
    """
    order = np.tile(np.arange(values.shape[1]), (len(values), 1))
    for k in range(1, len(values)):
        step = parameters[k] - parameters[k - 1]
        last = values[k - 1, order[k - 1]]
        if slopes is not None:
            # Both ends are carried to the middle of the step.
            order[k] = match_values(
                last + slopes[k - 1, order[k - 1]] * step / 2, values[k] - slopes[k] * step / 2
            )
        elif k > 1:
            slope = (last - values[k - 2, order[k - 2]]) / (parameters[k - 1] - parameters[k - 2])
            order[k] = match_values(last + slope * step, values[k])
        else:
            order[k] = match_values(last, values[k])
    return order


def _step(
    solve: Callable[[float], Eigensystem],
    begin: float,
    previous: Eigensystem,
    end: float,
    current: Eigensystem,
    halvings: int,
) -> Eigensystem:
    order, overlaps = match(previous, current)
    if not halvings or overlaps.min() > _SAFE_OVERLAP:
        return reordered(current, order)
    middle = (begin + end) / 2
    between = _step(solve, begin, previous, middle, solve(middle), halvings - 1)
    return _step(solve, middle, between, end, current, halvings - 1)


def unit_vectors(system: Eigensystem) -> tuple[Array, IndexArray]:
    """Right vectors of unit length, orthogonal within each level, and the level of each."""
    vectors = system.right / np.linalg.norm(system.right, axis=0)
    close = np.abs(system.values[:, None] - system.values) < _DEGENERACY
    if np.count_nonzero(close) == len(close):
        return vectors, np.arange(len(close))
    _, levels = connected_components(close, directed=False)
    for level in np.flatnonzero(np.bincount(levels) > 1):
        members = np.flatnonzero(levels == level)
        vectors[:, members] = np.linalg.qr(vectors[:, members])[0]
    return vectors, levels
