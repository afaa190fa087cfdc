"""True eigenvectors of the Jacobian within one irrep, from the subspace solver."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg

from nhqc_plugin.linalg.reduced import Eigenpairs, Operator, solve_eigenpairs, solve_left_eigenvectors
from nhqc_plugin.methods.cc.sectors import Sector
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import SAME_LEVEL

# Up to this size, the whole space is cheaper than iterating, and exact.
_WHOLE_SPACE = 500
_SPARE_GUESSES = 6
_NARROW = 0.05
# So many singles are always tried, since the doubles reorder them.
_FEW_SINGLES = 12


@dataclass(frozen=True)
class Limits:
    tolerance: float
    max_cycle: int
    max_memory: float


def whole_space(sector: Sector) -> Array | None:
    return np.eye(sector.size) if sector.size <= _WHOLE_SPACE else None


def operator_of(sector: Sector) -> Operator:
    return Operator(sector.apply, sector.precondition)


def nearest(values: Array, count: int, target: complex | None) -> IndexArray:
    """Return the `count` values nearest to `target` (None: the lowest), and their degenerate partners."""
    rank = values.real if target is None else np.abs(values - target)
    chosen = values[np.argsort(rank, kind="stable")[:count]]
    return np.flatnonzero(np.abs(values[:, None] - chosen).min(axis=1, initial=np.inf) < SAME_LEVEL)


def nearest_roots(sector: Sector, count: int, target: complex | None, limits: Limits) -> Eigenpairs:
    guesses = whole_space(sector)
    if guesses is None:
        singles = np.arange(sector.singles)
        if sector.singles:
            singles = nearest(
                sector.singles_model.values, max(2 * count + _SPARE_GUESSES, _FEW_SINGLES), target
            )
        doubles = nearest(sector.estimates.doubles(sector.amplitudes), count + _SPARE_GUESSES, target)
        guesses = np.concatenate(
            [_relaxed_singles(sector, singles), _units(sector, sector.singles + doubles)]
        )
    return solve_eigenpairs(
        operator_of(sector),
        guesses,
        count=count,
        select=lambda values, _: nearest(values, count, target),
        **vars(limits),
    )


def primary_roots(sector: Sector, highest: float, limits: Limits) -> Eigenpairs:
    """Return the root that grows out of each single, up to the energy `highest`. Singles must be few."""

    def select(values: ComplexArray, weights: RealArray) -> IndexArray:
        chosen = np.argsort(-weights)[: sector.singles]
        return chosen[values[chosen].real <= highest]

    singles = np.arange(sector.singles)
    return solve_eigenpairs(
        operator_of(sector),
        _relaxed_singles(sector, singles),
        followed=_units(sector, singles),
        select=select,
        **vars(limits),
    )


def lowest_double(sector: Sector, limits: Limits) -> float:
    """Return Re E of the lowest narrow root in which the doubles prevail, or infinity if none is found."""

    def select(values: ComplexArray, weights: RealArray) -> IndexArray:
        doubles = np.flatnonzero((weights < 0.5) & (np.abs(values.imag) < _NARROW))
        return doubles[np.argsort(values[doubles].real)[:2]]

    estimates = sector.estimates.doubles(sector.amplitudes)
    lowest = sector.singles + np.argsort(estimates.real + np.abs(estimates.imag))[: 3 * _SPARE_GUESSES]
    singles = _units(sector, np.arange(sector.singles))
    guesses = np.concatenate([singles, _units(sector, lowest)])
    # The solver must follow something, and without singles nothing can be mistaken for one.
    followed = singles if sector.singles else guesses[:1]
    rule = select if sector.singles else lambda values, weights: select(values, 0 * weights)
    roots = solve_eigenpairs(operator_of(sector), guesses, followed=followed, select=rule, **vars(limits))
    return float(roots.values.real.min(initial=np.inf))


def followed_roots(sector: Sector, guesses: Array, limits: Limits) -> Eigenpairs:
    """Return the roots that these rows approximate."""
    return solve_eigenpairs(operator_of(sector), guesses, **vars(limits))


def subset(roots: Eigenpairs, chosen: Array) -> Eigenpairs:
    return Eigenpairs(
        roots.values[chosen], roots.vectors[chosen], roots.residuals[chosen], roots.converged[chosen], 0
    )


def left_partners(sector: Sector, right: Eigenpairs, limits: Limits) -> Eigenpairs:
    """Return the left vectors. Their values are (L|A|R), whose error is of second order."""
    if not len(right.values):
        return right
    transposed = Operator(sector.apply_transpose, partial(sector.precondition, transpose=True))
    guesses = whole_space(sector)
    left = solve_left_eigenvectors(
        transposed, right, guesses=sector.dual(right.vectors) if guesses is None else guesses, **vars(limits)
    )
    values = np.sum(left.vectors * sector.apply(right.vectors), axis=1)
    return Eigenpairs(values, left.vectors, left.residuals, left.converged & right.converged, left.products)


def _units(sector: Sector, places: IndexArray) -> ComplexArray:
    units = np.zeros((len(places), sector.size), complex)
    units[np.arange(len(places)), places] = 1
    return units


def _relaxed_singles(sector: Sector, chosen: IndexArray) -> ComplexArray:
    """Return eigenvectors among the singles, and the doubles that each brings in first order.

    Without those a root would start some eV too high, and be passed over.
    """
    if not len(chosen):
        return np.zeros((0, sector.size), complex)
    model = sector.singles_model
    singles = model.right[:, chosen].T
    return scipy.linalg.block_diag(singles, sector.first_order_doubles(singles, model.values[chosen]))
