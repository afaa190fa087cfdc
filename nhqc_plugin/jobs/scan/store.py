"""The folder of a scan: a file for each finished point, and a record of what the tables describe."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.scan.axes import PUMP_AXES, Settings
from nhqc_plugin.jobs.scan.plan import Plan, Point
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import Message, as_warnings
from nhqc_plugin.support.writing import PathLike, Writer, atomic_path, require_writable, write_files

_RECORD = "scan.json"
_FORMAT, _POINT_FORMAT, _FORMAT_VERSION = "nhqc-scan", "nhqc-scan-point", 1
_SUMMARIES = (
    "points.csv",
    "resonances.csv",
    "curves.csv",
    "curves.png",
    "trajectories.pdf",
    "spectra.csv",
    "spectra.png",
    "quasienergies.csv",
)


class Store:
    """Points are never replaced or removed. The tables are, by the same scan or a larger one."""

    def __init__(self, folder: PathLike, plan: Plan, *, overwrite: bool) -> None:
        self.folder = Path(folder)
        self._record = {
            "points": sorted({point.key for point in plan.points}),
            "grid": getattr(plan.points[0].source, "points", None),
        }
        self._jobs = {
            point.source_key: {
                "settings": {axis: value for axis, value in point.settings.items() if axis not in PUMP_AXES},
                "job": _set_fields(point.source),
            }
            for point in plan.points
            if isinstance(point.source, Job)
        }
        if not overwrite:
            self._require_nothing_lost()
        require_writable(self.folder / _RECORD, overwrite=True)
        require_writable(self.path(plan.points[0]), overwrite=True)
        (self.folder / "points").mkdir(parents=True, exist_ok=True)

    def _require_nothing_lost(self) -> None:
        if not (self.folder / _RECORD).exists():
            for name in _SUMMARIES:
                require_writable(self.folder / name)
            return
        earlier = _read_json(self.folder / _RECORD, _FORMAT)
        extended = set(earlier.get("points", ())) <= set(self._record["points"] or ())
        if not extended or earlier.get("grid") != self._record["grid"]:
            raise FileError(
                self.folder,
                "holds the tables of a different scan; choose another folder, or allow new tables with "
                "--overwrite (overwrite=True in Python), which keeps every computed point",
            )

    def source_path(self, point: Point) -> Path:
        return source_path(self.folder, point)

    def path(self, point: Point) -> Path:
        return self.folder / "points" / f"{point.key}.json" if point.dressing else self.source_path(point)

    def checkpoints(self, point: Point) -> Path:
        return self.source_path(point).with_suffix(".checkpoints").absolute()

    def save(self, path: Path, result: Dataset | dict[str, Any]) -> None:
        # A second run of the same scan may have finished this point meanwhile.
        if isinstance(result, Dataset):
            result.save(path, overwrite=True)
        else:
            with atomic_path(path, overwrite=True) as scratch:
                _write_json(scratch, _POINT_FORMAT, result)

    def dressed(self, point: Point) -> dict[str, Any]:
        return _read_json(self.path(point), _POINT_FORMAT)

    def write_summaries(self, writers: Mapping[str, Writer], warnings: Sequence[Message]) -> None:
        # The last file is put in place first, so tables never stand without their record.
        content = {
            **self._record,
            "jobs": self._jobs,
            "caveats": warnings,
            "warning_codes": [each.code for each in warnings],
        }
        record = {_RECORD: lambda path: _write_json(path, _FORMAT, content)}
        write_files(self.folder, {**writers, **record}, overwrite=True)
        for name in set(_SUMMARIES) - set(writers):
            (self.folder / name).unlink(missing_ok=True)


def _set_fields(job: Job) -> dict[str, Any]:
    return {each.name: value for each in fields(Job) if (value := getattr(job, each.name)) is not None}


def source_path(folder: Path, point: Point) -> Path:
    return folder / "points" / f"{point.source_key}.h5" if isinstance(point.source, Job) else point.source


def stored_points(folder: Path) -> tuple[list[tuple[Settings, Job, Path]], list[Message]]:
    """Return the settings, job and file of each field-free point of a finished scan, and its warnings."""
    if not (folder / _RECORD).exists():
        raise FileError(folder, "holds no finished scan; run nhqc scan with this folder as its output")
    record = _read_json(folder / _RECORD, _FORMAT)
    if "jobs" not in record:
        raise FileError(
            folder, "is from an earlier release; run nhqc scan on it again, which reuses its points"
        )
    try:
        points = [
            (dict(entry["settings"]), Job(**entry["job"]), folder / "points" / f"{int(key, 16):016x}.h5")
            for key, entry in record["jobs"].items()
        ]
        warnings = as_warnings(map(str, record["caveats"]), record.get("warning_codes"))
    except (AttributeError, KeyError, TypeError, ValueError):
        raise FileError(folder / _RECORD, "is damaged; run nhqc scan again") from None
    if not points:
        raise FileError(folder, "is a scan of a stored dataset; scan a coordinate of a molecule")
    return points, warnings


def _write_json(path: Path, name: str, content: Mapping[str, Any]) -> None:
    path.write_text(json.dumps({"format": name, "format_version": _FORMAT_VERSION, **content}), "utf-8")


def _read_json(path: Path, name: str) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != name:
        raise FileError(path, "is damaged, or was not written by nhqc scan")
    if content.get("format_version") != _FORMAT_VERSION:
        raise FileError(path, "was written by a newer nhqc-plugin; upgrade to read it")
    return content
