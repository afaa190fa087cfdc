"""A stabilization graph as the user gives it, checked and put in order."""

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.resonances.stabilization.plateaus import FEWEST_POINTS
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import DEGENERACY
from nhqc_plugin.support.errors import InputError

_MOST_POINTS = 2000


def ordered_graph(
    parameters: ArrayLike, energies: ArrayLike, dipoles: ArrayLike | None
) -> tuple[RealArray, RealArray, RealArray]:
    """Return rising parameters, rising levels (points, levels) and dipoles (points, levels, 3).

    Levels that are degenerate throughout become one.
    """
    scales, levels = _real(parameters, "parameters"), _real(energies, "energies")
    levels = levels[:, None] if levels.ndim == 1 else levels
    if scales.ndim != 1 or levels.ndim != 2 or len(levels) != len(scales) or not levels.size:
        raise InputError(
            f"the parameters have the shape {scales.shape} and the energies {levels.shape}; "
            "give (points,) and (points, levels)"
        )
    if not FEWEST_POINTS <= len(scales) <= _MOST_POINTS:
        raise InputError(
            f"the graph has {len(scales)} points; it needs {FEWEST_POINTS} to {_MOST_POINTS}, "
            "and about 40 serve well"
        )
    for row in np.flatnonzero(~np.isfinite(scales) | ~np.isfinite(levels).all(axis=1))[:1]:
        raise InputError(
            f"point {row} holds a number that is not finite; leave out that point, or that level"
        )
    rows, columns = np.argsort(scales), np.argsort(levels, axis=1, kind="stable")
    for repeated in scales[rows][1:][np.diff(scales[rows]) == 0][:1]:
        raise InputError(
            f"the parameter {repeated:g} occurs twice; give each point once, with all its levels"
        )
    moments = np.take_along_axis(_from_lowest(dipoles, columns), columns[..., None], axis=1)
    return scales[rows], *_merged(np.take_along_axis(levels, columns, axis=1)[rows], moments[rows])


def _real(values: ArrayLike, name: str) -> RealArray:
    try:
        array = np.asarray(values, complex)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be numbers, equally many at each point") from None
    if np.nan_to_num(array.imag).any():
        raise InputError(f"the {name} must be real; complex energies along η or θ make a Trajectory")
    return array.real


def _from_lowest(dipoles: ArrayLike | None, columns: np.ndarray) -> RealArray:
    points, count = columns.shape
    moments = np.full((points, 3, count), np.nan)
    given = moments if dipoles is None else _real(dipoles, "dipoles")
    if np.isinf(given).any():
        raise InputError("a dipole is infinite; use NaN for one that is unknown")
    if given.shape == (points, count):
        moments[:, 2] = given
    elif given.shape == moments.shape:
        moments = given
    elif given.shape == (points, 3, count, count):
        every, lowest = np.arange(points), columns[:, 0]
        moments = one_sided(given[every, :, lowest], given[every, :, :, lowest])
    else:
        raise InputError(
            f"the dipoles have the shape {given.shape}; give {(points, 3, count)} from the lowest level, "
            f"{(points, count)} along z alone, or the matrices {(points, 3, count, count)}"
        )
    return moments.swapaxes(1, 2)


def one_sided(forth: RealArray, back: RealArray) -> RealArray:
    """Return the dipoles whose squares are mu[i, f] mu[f, i]. In coupled-cluster theory the two differ."""
    return np.where(np.isnan(back), forth, np.sign(forth) * np.sqrt(np.abs(forth * back)))


def _merged(levels: RealArray, dipoles: RealArray) -> tuple[RealArray, RealArray]:
    starts = np.flatnonzero(np.diff(levels, axis=1, prepend=-np.inf).max(axis=0) > DEGENERACY)
    merged = dipoles[:, starts]
    for place, members in enumerate(np.split(dipoles, starts[1:], axis=1)):
        if members.shape[1] > 1:
            # The components mix at random, and only their summed strength is smooth.
            known = ~np.isnan(members).all(axis=(0, 1))
            size = np.sqrt(np.sum(members[..., known] ** 2, axis=(1, 2)) / max(known.sum(), 1))
            merged[:, place] = np.where(known, size[:, None], np.nan)
    return levels[:, starts], merged
