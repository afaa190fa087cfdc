"""Times, and the reading of text such as ``7fs`` into atomic units."""

import math
import re
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, suggestion

# The atomic unit of time in femtoseconds (CODATA 2018).
AU_FEMTOSECOND = 2.4188843265857e-2

_AU_PER_UNIT = {
    "as": 1e-3 / AU_FEMTOSECOND,
    "fs": 1 / AU_FEMTOSECOND,
    "ps": 1e3 / AU_FEMTOSECOND,
    "ns": 1e6 / AU_FEMTOSECOND,
    "au": 1.0,
    "a.u.": 1.0,
}
_TIME = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([^\d\s.,].*?)?\s*")


def parse_time(text: str) -> float:
    """Return a time in atomic units, from text such as "200as". A bare number is in femtoseconds."""
    match = _TIME.fullmatch(text.lower().replace("−", "-"))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"cannot read {text!r} as a time; give a number with a decimal point, then a unit")
    unit = match[2] or "fs"
    if unit not in _AU_PER_UNIT:
        raise InputError(f"unknown unit of time in {text!r}; {suggestion(unit, _AU_PER_UNIT)}")
    return float(match[1]) * _AU_PER_UNIT[unit]


def time_of(given: object, name: str) -> float:
    """Return a finite time in atomic units, from a number in atomic units or from text."""
    if isinstance(given, str):
        return parse_time(given)
    if not isinstance(given, Real) or not math.isfinite(given):
        raise InputError(f'{name} must be a number in atomic units, or text such as "7fs", not {given!r}')
    return float(given)


def times_of(given: ArrayLike, name: str) -> RealArray:
    """Return a flat array of at least one time, each read as by `time_of`."""
    if isinstance(given, np.ndarray) and given.dtype.kind in "fi":
        times = np.atleast_1d(given).astype(float, copy=False)
    else:
        entries = np.atleast_1d(np.asarray(given, object))
        times = np.array([time_of(entry, f"each of the {name}") for entry in entries])
    if times.ndim != 1 or not times.size or not np.isfinite(times).all():
        raise InputError(f"the {name} must be a flat list of finite numbers, at least one")
    return times
