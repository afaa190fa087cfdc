"""The type of each option of a job. Python lets any value through, where a command line and TOML do not."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from nhqc_plugin.support.errors import InputError


def _is_number(value: Any) -> bool:
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError("text")
    return value


def _whole(value: Any) -> int:
    if not (_is_number(value) and value % 1 == 0):
        raise TypeError("a whole number")
    return int(value)


def _number(value: Any) -> Any:
    if not _is_number(value):
        raise TypeError("a number")
    return value


def _energy(value: Any) -> Any:
    if not (isinstance(value, str) or _is_number(value)):
        raise TypeError('a number in hartree, or text such as "21.2 eV"')
    return value


def _numbers(value: Any) -> tuple[Any, ...]:
    values = tuple(value) if np.iterable(value) and not isinstance(value, str | bytes) else (value,)
    if not all(map(_is_number, values)):
        raise TypeError("a number, or a list of numbers")
    return values


def _flag(value: Any) -> bool:
    if not (isinstance(value, Real | np.bool_) and value in (0, 1)):
        raise TypeError("True or False")
    return bool(value)


def _table(value: Any) -> dict[str, Any]:
    if not (isinstance(value, Mapping) and all(isinstance(key, str) for key in value)):
        raise TypeError("a dict with text for keys")
    return dict(value)


def _basis(value: Any) -> Any:
    if not isinstance(value, str | Mapping):
        raise TypeError("a name, or a dict of names by element")
    return value if isinstance(value, str) else _table(value)


# `thresholds`, `cap` and `auxbasis` take several types, and are checked where they are read.
_TYPES: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("name", "method", "hamiltonian", "nuclei", "xc", "waves", "geometry_source"), _text),
    **dict.fromkeys(("charge", "spin", "frozen", "points", "samples", "seed"), _whole),
    **dict.fromkeys(("max_memory", "temperature"), _number),
    **dict.fromkeys(("start", "stop", "threshold", "resolution"), _energy),
    **dict.fromkeys(("angles", "etas", "masses"), _numbers),
    **dict.fromkeys(("density_fit", "optimize"), _flag),
    "diffuse": _table,
    "sphere": _table,
    "basis": _basis,
}


def typed_option(name: str, value: Any) -> Any:
    """Return the value in the option's own type, such as (0.25,) for one angle. Raises InputError."""
    if value is None or name not in _TYPES:
        return value
    try:
        return _TYPES[name](value)
    except TypeError as expected:
        raise InputError(f"{name} must be {expected}, not {value!r:.60}") from None
