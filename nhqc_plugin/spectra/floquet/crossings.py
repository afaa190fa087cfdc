"""Where two quasi-energies come closest, and what kind of point that is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize_scalar

from nhqc_plugin.dataset import Dataset, State
from nhqc_plugin.spectra.floquet.eigenstates import SINGULAR, Eigenstate, overlap, separation
from nhqc_plugin.spectra.floquet.levels import Track
from nhqc_plugin.spectra.floquet.pump import Pump, between, briefly, require_pumps
from nhqc_plugin.spectra.floquet.scans import PumpScan, scan_with_tracks
from nhqc_plugin.spectra.floquet.task import Limits
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

EXCEPTIONAL = "exceptional point"
DIABOLICAL = "diabolical point"
UNCOUPLED = "uncoupled crossing"
AVOIDED = "avoided crossing"

# In two levels, this overlap means that the pump is within 1e-4 of the exceptional point.
_PARALLEL = 0.9999
# As a share of the largest gap on the path.
_CLOSED = 1e-6


@dataclass(frozen=True, repr=False)
class Crossing(Drawable):
    """A crossing is the closest approach of two quasi-energies, compared modulo the pump frequency.

    `overlap` is |<R₁|R₂>| for unit vectors. `kind` is "exceptional point" where the vectors are
    parallel, "diabolical point" where the gap closes and they are not, "uncoupled crossing" where
    symmetry lets the positions cross while the widths differ, and else "avoided crossing".
    Its plot shows the gap along `scan`, the PumpScan in which it was found.
    """

    kind: str
    pump: Pump
    quasienergies: tuple[complex, complex]
    gap: float
    overlap: float
    notes: tuple[str, ...]
    scan: PumpScan | None = field(default=None, compare=False)

    _drawing = "floquet:draw_crossing"

    def __repr__(self) -> str:
        return f"<Crossing: {self.kind} at {briefly(self.pump)}, gap {self.gap * HARTREE_EV:.3g} eV>"


def closest_approach(
    data: Dataset,
    pumps: Iterable[Pump],
    a: State,
    b: State,
    *,
    channels: int | None = None,
    states: Sequence[State] | None = None,
) -> Crossing:
    """Return the Crossing at the smallest interior minimum of the gap between `a` and `b` along `pumps`.

    `channels` (n, for -n to n) and `states` (those dressed in full) are chosen automatically by default.
    """
    limits, path = Limits.checked(data, channels, states), require_pumps(pumps)
    pair = [data.index(a), data.index(b)]
    if pair[0] == pair[1] or len(path) < 3:
        raise InputError("a closest approach needs two different states, and at least three pumps")
    scan, (one, other) = scan_with_tracks(data, path, pair, limits)
    gaps = np.array([_gap(*points) for points in zip(one.points, other.points, strict=True)])
    minima = 1 + np.flatnonzero((gaps[1:-1] < gaps[:-2] - 1e-12 * gaps.max()) & (gaps[1:-1] <= gaps[2:]))
    if not len(minima):
        raise InputError(
            f"the gap between {data.labels[pair[0]]!r} and {data.labels[pair[1]]!r} has no minimum "
            "inside the scan; extend it"
        )
    middle = int(minima[gaps[minima].argmin()])
    first, second = _refined(one, other, middle)
    gap, parallel = _gap(first, second), overlap(one.branch, first, other.branch, second)
    if parallel > _PARALLEL:
        kind = EXCEPTIONAL
    elif gap < _CLOSED * gaps.max():
        kind = DIABOLICAL
    else:
        # Uncoupled states share no site, so their overlap is exactly zero.
        kind = UNCOUPLED if not parallel and _positions_cross(one, other, middle) else AVOIDED
    return Crossing(kind, first.pump, (first.value, second.value), gap, parallel, scan.notes, scan)


def _gap(first: Eigenstate, second: Eigenstate) -> float:
    return abs(separation(first, second))


def _positions_cross(one: Track, other: Track, middle: int) -> bool:
    before, after = (separation(one.points[k], other.points[k]).real for k in (middle - 1, middle + 1))
    return before * after <= 0


def _refined(one: Track, other: Track, middle: int) -> tuple[Eigenstate, Eigenstate]:
    def at(offset: float) -> tuple[Eigenstate, Eigenstate]:
        side = middle + (1 if offset > 0 else -1)
        pump = between(one.points[middle].pump, one.points[side].pump, abs(offset))
        anchor = (
            middle if max(one.points[middle].condition, other.points[middle].condition) < SINGULAR else side
        )
        return one.branch.moved(one.points[anchor], pump), other.branch.moved(other.points[anchor], pump)

    best = minimize_scalar(
        lambda offset: _gap(*at(offset)) ** 2,
        bounds=(-1, 1),
        method="bounded",
        options={"xatol": 1e-8},
    )
    on_grid = one.points[middle], other.points[middle]
    return min(at(best.x), on_grid, key=lambda points: _gap(*points))
