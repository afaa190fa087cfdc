"""Franck-Condon factors between two curves of a diatomic, with the dissociative part."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from nhqc_plugin.nuclei.grid import Grid
from nhqc_plugin.nuclei.progression import Transitions, quanta
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import InputError, warn

# The grid goes on this far beyond the computed points: inwards in ln r, and outwards in bohr.
_INWARDS, _OUTWARDS = 0.15, 4.0
# The rates, in 1/bohr, between which a curve's slope may die away.
_DECAY = 0.7, 3.0
_MOST_POINTS = 2000
_UNPOPULATED, _NOTABLE = 1e-5, 0.02


@dataclass(frozen=True)
class Potential:
    """Energies at rising bond lengths. The curve goes on as a parabola inwards, and levels off outwards."""

    lengths: RealArray
    energies: RealArray

    @cached_property
    def _spline(self) -> BSpline:
        return make_interp_spline(np.log(self.lengths), self.energies, 5 if len(self.lengths) > 6 else 3)

    def __call__(self, lengths: RealArray) -> RealArray:
        first, last = self.lengths[[0, -1]]
        inside, beyond = np.log(np.minimum(lengths / first, 1)), np.maximum(lengths - last, 0)
        (push, slope), (stiffness, bend) = (self._spline(np.log([first, last]), order) for order in (1, 2))
        decay = np.clip((1 - bend / slope) / last if slope else 0, *_DECAY)
        return (
            self._spline(np.log(np.clip(lengths, first, last)))
            + inside * (push + max(stiffness, 0) * inside / 2)
            - slope / last * np.expm1(-decay * beyond) / decay
        )

    @cached_property
    def equilibrium(self) -> float:
        lengths = np.linspace(self.lengths[0], self.lengths[-1], 20001)
        if (lowest := self(lengths).argmin()) in (0, len(lengths) - 1):
            raise InputError("the initial state's curve has no minimum near this bond length; optimise it")
        return float(lengths[lowest])


def diatomic_transitions(initial: Potential, final: Potential, mass: float, thermal: float) -> Transitions:
    """Return the transitions at kT = `thermal`. The dissociative continuum is that of the grid's box."""
    grid, centre = _grid(initial, final, mass), np.array([initial.equilibrium])
    curves = [each(grid.points) - each(centre) for each in (initial, final)]
    (lower, starts), (upper, ends) = (np.linalg.eigh(grid.kinetic + np.diag(curve)) for curve in curves)
    held = _bound(curves[0], lower, starts)
    if not held.any():
        raise InputError("the initial state's curve holds no vibrational level; keep the nuclei fixed")
    lower, starts = lower[held], starts[:, held]
    populations = np.exp((lower[0] - lower) / thermal) if thermal else 1.0 * (lower == lower[0])
    populations = populations[populations > _UNPOPULATED] / populations.sum()
    lower, starts = lower[: len(populations)], starts[:, : len(populations)]
    factors, bound = (ends.T @ starts) ** 2 * populations, _bound(curves[1], upper, ends)
    _check_levels("initial", grid, initial, starts, populations)
    _check_levels("final", grid, final, ends[:, bound], factors[bound].sum(axis=1))
    numbers = np.cumsum(bound) - 1

    def name(row: int) -> str:
        level, start = divmod(row, len(lower))
        return f"v={quanta(numbers[level], start)}"

    onset = upper[bound][0] if bound.any() else lower[0]
    shifts = (upper[:, None] - lower).ravel()
    return Transitions(shifts, factors.ravel(), np.repeat(bound, len(lower)), name, float(onset - lower[0]))


def _grid(initial: Potential, final: Potential, mass: float) -> Grid:
    """Return a grid for the kinetic energy that either curve gives from the innermost computed point."""
    start, stop = initial.lengths[0], initial.lengths[-1] + _OUTWARDS
    depth = max(np.ptp(each(np.linspace(start, stop, 200))) for each in (initial, final))
    grid = Grid.resolving(start * np.exp(-_INWARDS), stop, mass, depth)
    return replace(grid, points=np.linspace(grid.points[0], stop, min(len(grid.points), _MOST_POINTS)))


def _bound(curve: RealArray, energies: RealArray, waves: RealArray) -> Array:
    """Mark the levels in the curve's first well, below whatever closes it on the outside."""
    rising = np.flatnonzero(np.diff(curve) > 0)
    if not len(rising):
        return np.zeros(len(energies), bool)
    rim = rising[0] + curve[rising[0] :].argmax()
    return (energies < curve[rim]) & (np.sum(waves[: rim + 1] ** 2, axis=0) > 0.5)


def _check_levels(which: str, grid: Grid, curve: Potential, waves: RealArray, weights: RealArray) -> None:
    if not len(weights):
        return
    faults = np.array(grid.faults(waves))
    outside = (grid.points < curve.lengths[0]) | (grid.points > curve.lengths[-1])
    extrapolated = (np.sum(waves[outside] ** 2, axis=0) > 0.1) & (faults == "")
    causes = {str(fault): faults == fault for fault in np.unique(faults) if fault}
    for cause, levels in {**causes, "the computed curve is too short": extrapolated}.items():
        if (share := weights[levels].sum()) > _NOTABLE:
            first = np.flatnonzero(levels)[0]
            warn(
                f"{cause} for the {which} levels from v = {first}, which hold {share:.0%} of the band; "
                "trust their envelope, and not their positions",
                "unsound-levels",
            )
