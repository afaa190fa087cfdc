"""Points that lie too far from the others to interpolate to, such as the asymptote of a table."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from nhqc_plugin.nuclei.series import LEAST_POINTS, Series, Variant
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.constants import GAP_STEPS, GAP_SWING
from nhqc_plugin.support.messages import note

POINTS_LEFT_OUT = "points-left-out"


def without_far_points(series: Series) -> Series:
    """Return a table's points around its lowest energy, up to the first gap on each side.

    A spline swings across a gap, and the false well would hold the lowest levels.
    """
    energies = np.array([data.energies.real for data in series.variants[0].datasets])
    home = int(energies.min(axis=1).argmin())
    first = 0
    last = len(energies) - 1
    while True:
        gaps = first + _gaps(series.coordinates[first : last + 1], energies[first : last + 1])
        # The outermost goes first, since its swing reaches into its neighbours.
        if len(gaps) and gaps[-1] >= max(home + 1, first + LEAST_POINTS - 1):
            last = int(gaps[-1])
        elif len(gaps) and gaps[0] < min(home - 1, last - LEAST_POINTS + 1):
            first = int(gaps[0]) + 1
        else:
            break
    kept = slice(first, last + 1)
    coordinates = series.coordinates[kept]
    if len(coordinates) == len(energies):
        return series
    left_out = note(
        POINTS_LEFT_OUT,
        f"the curves are used from {coordinates[0]:.4g} to {coordinates[-1]:.4g} bohr, since the points "
        "beyond are too far apart to interpolate between; for levels that reach further, add points there",
    )
    variants = [Variant(variant.datasets[kept], None) for variant in series.variants]
    return replace(series, coordinates=coordinates, variants=variants, notes=[*series.notes, left_out])


def _gaps(coordinates: RealArray, energies: RealArray) -> Array:
    """Return the numbers of the long steps in which splines of two degrees disagree."""
    steps = np.diff(coordinates)
    middles = coordinates[:-1] + steps / 2
    degrees = (3, 5) if len(coordinates) > 5 else (2, 3)
    rough, fine = (make_interp_spline(coordinates, energies, degree)(middles) for degree in degrees)
    # Not the whole range, which a steep wall would set.
    heights = np.ptp(np.quantile(energies, [0.1, 0.9], axis=0), axis=0)
    swings = np.any(np.abs(fine - rough) > GAP_SWING * heights + 1e-6, axis=1)
    return np.flatnonzero(swings & (steps > GAP_STEPS * np.median(steps)))
