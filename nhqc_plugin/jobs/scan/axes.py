"""The [scan] table of a job file: what varies, and through which values."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from nhqc_plugin.jobs.toml_file import Reader, TomlFile, energy, number, quantity, text, typed, whole
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV, parse_amplitude

MAX_POINTS = 10_000
PLACEHOLDER = re.compile(r"\{\s*([A-Za-z_]\w*)\s*\}")
TRAJECTORY_AXES = ("theta", "eta")
PUMP_AXES = ("pump_omega", "pump_amplitude")

Value = float | str
Settings = dict[str, Value]


def amplitude(value: Any) -> float:
    return parse_amplitude(quantity(value))


_AXES: dict[str, Reader] = {
    **dict.fromkeys(("target", "basis", "method"), text),
    **dict.fromkeys(TRAJECTORY_AXES, number),
    "pump_omega": energy,
    "pump_amplitude": amplitude,
}


def read_axes(file: TomlFile, entries: dict[str, Any], geometry: str) -> dict[str, list[Value]]:
    """Return the values of each axis, in atomic units but for the placeholders of `geometry`."""
    placeholders = {name.lower() for name in PLACEHOLDER.findall(geometry)}
    readers = {**dict.fromkeys(placeholders, number), **_AXES}
    axes = file.checked(entries, {name: _series(file, reader) for name, reader in readers.items()})
    with file.blaming("geometry"):
        for name in sorted(placeholders & _AXES.keys()):
            raise InputError(f"{{{name}}} has a meaning of its own in [scan]; choose another name")
        for name in sorted(placeholders - axes.keys()):
            raise InputError(f"{{{name}}} has no values; list them under [scan]")
    with file.blaming("scan"):
        if not axes:
            raise InputError("nothing varies; add a line such as theta = [0.2, 0.25, 0.3]")
        if all(name in axes for name in TRAJECTORY_AXES):
            raise InputError("theta and eta belong to different Hamiltonians; scan one of them")
        if (size := math.prod(map(len, axes.values()))) > MAX_POINTS:
            raise InputError(f"there are {size:,} points, and the limit is {MAX_POINTS:,}; split the scan")
    return axes


def is_geometric(axis: str) -> bool:
    return axis == "target" or axis not in _AXES


def column(axis: str) -> str:
    """Return the heading of the axis in a table."""
    return {"pump_omega": "pump_omega_ev", "pump_amplitude": "pump_amplitude_au"}.get(axis, axis)


def cells(settings: Settings) -> list[Value]:
    return [float(value) * HARTREE_EV if axis == "pump_omega" else value for axis, value in settings.items()]


def described(settings: Settings, digits: int = 6) -> str:
    return ", ".join(
        f"{column(axis)} = {value if isinstance(value, str) else format(value, f'.{digits}g')}"
        for axis, value in zip(settings, cells(settings), strict=True)
    )


def distinctly_described(points: Sequence[Settings]) -> list[str]:
    """Return a description of each point, with as many digits as tell them all apart."""
    for digits in range(6, 15):
        names = [described(settings, digits) for settings in points]
        if len(set(names)) == len(names):
            break
    return names


def _series(file: TomlFile, reader: Reader) -> Reader:
    def read(entry: Any) -> list[Value]:
        if isinstance(entry, dict) and reader is not text:
            values = _range(file, entry, reader)
        else:
            values = [reader(each) for each in typed("a list, such as [1.0, 1.1]", list)(entry)]
        if not all(isinstance(value, str) or math.isfinite(value) for value in values):
            raise InputError("every value must be finite")
        # Rounded, so that a point keeps its identity when the range around it is refined.
        values = [value if isinstance(value, str) else float(f"{value:.12g}") for value in values]
        if not values or len(set(values)) < len(values):
            raise InputError("give one value or more, each once")
        return values

    return read


def _range(file: TomlFile, entry: dict[str, Any], reader: Reader) -> list[Any]:
    readers = {"from": reader, "to": reader, "points": whole, "log": typed("true or false", bool)}
    given = file.checked(entry, readers)
    if not {"from", "to", "points"} <= given.keys() or not 2 <= given["points"] <= MAX_POINTS:
        raise InputError(
            f"a range reads {{ from = 1.0, to = 1.2, points = 5 }}, with 2 to {MAX_POINTS:,} points"
        )
    ends = given["from"], given["to"]
    if not all(map(math.isfinite, ends)) or (given.get("log") and min(ends) <= 0):
        raise InputError("the ends of a range must be finite, and those of a logarithmic one positive")
    if given.get("log"):
        return list(np.geomspace(*ends, given["points"]))
    values = np.linspace(*ends, given["points"])
    return list(np.where(np.abs(values) < 1e-12 * np.ptp(values), 0.0, values))
