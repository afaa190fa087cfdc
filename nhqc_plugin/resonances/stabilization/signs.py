"""The sign of a state is arbitrary in each calculation, so its dipoles must be lined up along a series."""

import numpy as np

from nhqc_plugin.support.arrays import RealArray


def with_smooth_signs(x: RealArray, dipoles: RealArray) -> RealArray:
    """Return the dipoles (points, 3), each with the sign that makes the series smoothest.

    Neighbours are first made to point the same way. That is wrong where the dipole passes through
    zero, as it does beside a Fano resonance, so the rest of the series is turned wherever that helps.
    """
    known = np.nan_to_num(dipoles)
    signs = np.cumprod([1, *np.where(np.sum(known[1:] * known[:-1], axis=1) < 0, -1, 1)])
    turns = np.where(np.arange(len(x)) < np.arange(len(x), 0, -1)[:, None], 1, -1)  # the first turns nothing
    for _ in x:
        best = int(_roughness(x, (turns * signs)[..., None] * known).argmin())
        if not best:
            break
        signs = signs * turns[best]
    return signs[:, None] * dipoles


def _roughness(x: RealArray, series: RealArray) -> RealArray:
    """Return the summed size of the third divided differences of each series."""
    for order in (1, 2, 3):
        series = np.diff(series, axis=1) / (x[order:] - x[:-order])[:, None]
    return np.linalg.norm(series, axis=2).sum(axis=1)
