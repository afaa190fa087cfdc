"""Carrying a curve across the points at which its state dissolves in the continuum."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from nhqc_plugin.jobs.scan.survey import Chain, Level
from nhqc_plugin.resonances.summary import Pole
from nhqc_plugin.support.arrays import RealArray

INTERPOLATED = "interpolated"


def bridged(chain: Chain, path: RealArray, *, from_threshold: bool) -> Chain:
    """Return the chain with its gaps filled. `path` is the distance along the scan of each of its points.

    If the positions are counted `from_threshold`, the width ends where they change sign.
    """
    steps = np.array([step for step, _ in chain])
    missing, places = np.setdiff1d(np.arange(steps[0], steps[-1]), steps), path[steps]
    if not len(missing) or not np.diff(places).all():
        return chain
    known, wanted = np.array([level.pole[1:] for _, level in chain]), path[missing]
    curve = CubicSpline(places, known[:, 0])
    nodes = dict(zip(places, known[:, 1], strict=True))
    if from_threshold:
        nodes = dict.fromkeys(curve.roots(extrapolate=False), 0.0) | nodes
    widths = PchipInterpolator(*zip(*sorted(nodes.items()), strict=True))(wanted)
    found = np.array([curve(wanted), np.where(from_threshold & (curve(wanted) < 0), 0, widths)])
    straight = np.array([np.interp(wanted, places, column) for column in np.nan_to_num(known).T])
    values = np.vstack([found, straight[2:] + np.abs(found - straight[:2])]).T.tolist()
    filled = [Level(Pole("", *numbers), INTERPOLATED, ()) for numbers in values]
    return sorted([*chain, *zip(missing.tolist(), filled, strict=True)], key=lambda entry: entry[0])
