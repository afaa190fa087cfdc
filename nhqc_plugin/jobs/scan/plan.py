"""From a job file to the points of its scan, each checked before any is computed."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from nhqc_plugin.jobs.given import GivenJob
from nhqc_plugin.jobs.job import Job, over_gaussians
from nhqc_plugin.jobs.scan.axes import (
    PLACEHOLDER,
    PUMP_AXES,
    Settings,
    Value,
    amplitude,
    described,
    read_axes,
)
from nhqc_plugin.jobs.targets import job_of_keys
from nhqc_plugin.jobs.toml_file import JOB_KEYS, TomlFile, energy, table, text, typed, whole
from nhqc_plugin.spectra.floquet import Pump
from nhqc_plugin.spectra.grid import require_window
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.messages import Message
from nhqc_plugin.support.units import parse_polarization
from nhqc_plugin.support.writing import PathLike

_PROBE_POINTS = 2001
_KEY_OF_AXIS = {"target": "target", "basis": "basis", "method": "method", "theta": "angles", "eta": "etas"}


def _states(value: Any) -> tuple[int | str, ...]:
    state = typed("a label in quotes, or an index", str, int)
    return tuple(map(state, value if isinstance(value, list) and value else [value]))


_PUMP_KEYS = {
    "omega": energy,
    "amplitude": amplitude,
    "polarization": lambda value: parse_polarization(text(value)),
    "channels": whole,
    "report": _states,
}


@dataclass(frozen=True)
class Dressing:
    """What is asked of a dataset in a pump."""

    pump: Pump
    channels: int | None
    report: tuple[int | str, ...]  # the states whose quasi-energies are wanted
    probe: tuple[float, float, int] | None  # window and points


@dataclass(frozen=True)
class Point:
    settings: Settings
    source: Job | Path  # to compute, or to read
    source_key: str
    dressing: Dressing | None = None

    @property
    def key(self) -> str:
        """Return the name of the stored result. Points that ask for the same numbers share it."""
        return _digest([self.source_key, asdict(self.dressing)]) if self.dressing else self.source_key


@dataclass(frozen=True)
class Plan:
    axes: dict[str, list[Value]]
    points: list[Point]
    warnings: tuple[Message, ...] = ()


def read_plan(path: PathLike) -> Plan:
    file = TomlFile.read(path)
    keys = file.checked(file.content, {**JOB_KEYS, "dataset": text, "scan": table, "pump": table})
    if "scan" not in keys:
        raise FileError(path, "has no [scan] table; add one, or run a single job with nhqc run")
    axes = read_axes(file, keys.pop("scan"), keys.get("geometry", ""))
    pumped = "pump" in keys or any(axis in axes for axis in PUMP_AXES)
    pump = file.checked(keys.pop("pump", {}), _PUMP_KEYS)
    given = {*keys, *(f"pump_{key}" for key in pump)}
    for axis in axes:
        if (key := _KEY_OF_AXIS.get(axis, axis if axis in PUMP_AXES else None)) in given:
            with file.blaming(axis):
                raise InputError(f"this varies under [scan], but {key!r} also fixes it; keep one")
    stored = _stored_source(file, keys, axes, pumped) if "dataset" in keys else None
    points = []
    for values in product(*axes.values()):
        settings = dict(zip(axes, values, strict=True))
        point = Point(settings, *(stored or _job_source(file, keys, settings)))
        if pumped:
            with file.blaming("pump"):
                point = replace(point, dressing=_dressing(pump, keys, settings))
        points.append(point)
    return Plan(axes, points)


def _job_source(file: TomlFile, keys: dict[str, Any], settings: Settings) -> tuple[Job, str]:
    keys = dict(keys)
    for axis, key in _KEY_OF_AXIS.items():
        if axis in settings:
            keys[key] = settings[axis] if axis == key else (settings[axis],)
    if "geometry" in keys:
        geometry = PLACEHOLDER.sub(lambda found: repr(settings[found[1].lower()]), keys["geometry"])
        keys["geometry"] = geometry.replace("--", "")
    try:
        # States are followed between geometries by overlaps, which need Gaussians.
        job = over_gaussians(job_of_keys(file, keys, {}))
    except FileError as error:
        raise FileError(error.path, f"at {described(settings)}: {error.message}", error.line) from None
    return job, job_key(job)


def species(job: Job) -> tuple[int | str, ...]:
    """Return what all geometries of one molecule share."""
    return job.charge, *(symbol for symbol, _ in job.atoms)


def job_key(job: Job) -> str:
    # Leaving out what is unset keeps a key the same when Job gains a field.
    material = asdict(replace(job, points=None, max_memory=None)) | {"name": None}
    if isinstance(job, GivenJob):
        material["orbitals"] = _file_digest(Path(job.orbitals))
    return _digest({name: value for name, value in material.items() if value is not None})


def _stored_source(
    file: TomlFile, keys: dict[str, Any], axes: dict[str, list[Value]], pumped: bool
) -> tuple[Path, str]:
    with file.blaming("dataset"):
        for name in sorted({*keys, *axes} - {"dataset", "from", "to", "points", *PUMP_AXES}):
            raise InputError(f"a stored dataset is not computed again, so {name!r} does not apply")
        if not pumped:
            raise InputError("a stored dataset can be scanned over pump_omega and pump_amplitude only")
    path = file.path.parent / keys["dataset"]
    return path.absolute(), _file_digest(path)


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror})") from None


def _dressing(pump: dict[str, Any], keys: dict[str, Any], settings: Settings) -> Dressing:
    field: dict[str, Any] = {}
    for name in ("omega", "amplitude"):
        field[name] = settings.get(f"pump_{name}", pump.get(name))
        if field[name] is None:
            raise InputError(f"give {name!r} under [pump], or 'pump_{name}' under [scan]")
    start, stop, points = (keys.get(key) for key in ("from", "to", "points"))
    require_window(start, stop, points)
    if (start is None) != (stop is None):
        raise InputError("the probe's spectrum needs both 'from' and 'to'")
    return Dressing(
        Pump(field["omega"], field["amplitude"], pump.get("polarization", "z")),
        pump.get("channels"),
        pump.get("report", (0,)),
        None if start is None or stop is None else (start, stop, points or _PROBE_POINTS),
    )


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()[:16]
