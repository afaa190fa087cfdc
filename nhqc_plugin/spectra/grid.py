"""Photon-energy grids on which no resonance falls between two points."""

from collections.abc import Iterable

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError

MAX_POINTS = 10**6
_EVEN_POINTS = 801
# In half widths. The spacing is a tenth of the width at the centre, and grows with the distance.
_AROUND_A_LINE = np.sinh(np.arange(-40, 41) * 0.15)


def require_window(start: float | None, stop: float | None, points: int | None = None) -> None:
    if any(edge is not None and not 0 <= edge < np.inf for edge in (start, stop)):
        raise InputError("photon energies must be finite and not negative")
    if start is not None and stop is not None and start >= stop:
        raise InputError("the photon window is reversed or empty; 'from' must lie below 'to' in energy")
    if points is not None and not 2 <= points <= MAX_POINTS:
        raise InputError(f"the number of points must be from 2 to {MAX_POINTS:,}, not {points}")


def photon_grid(
    start: float, stop: float, points: int | None = None, lines: Iterable[tuple[float, float]] = ()
) -> RealArray:
    """`points` even points; without it, an even grid refined around each line (position, full width)."""
    require_window(start, stop, points)
    even = np.linspace(start, stop, points or _EVEN_POINTS)
    if points is not None:
        return even
    parts = [even]
    for position, width in lines:
        around = position + width / 2 * _AROUND_A_LINE
        parts.append(around[(np.gradient(around) < even[1] - even[0]) & (around > start) & (around < stop)])
    grid = np.unique(np.concatenate(parts))
    # Points that would print alike in a table add nothing.
    return grid[np.diff(grid, append=np.inf) > 2e-9 * grid]
