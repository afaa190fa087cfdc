"""The finished stages of a job, kept so that a killed run can resume."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyscf

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.ion import Ion, read_ion, write_ion
from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.dataset.states import plain_json
from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.finish import Channel, Naming, RawPoles
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.methods.plan import Plan
from nhqc_plugin.methods.stages import Stage, Stages
from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.hdf5_guard import (
    checked_node,
    create_hdf5,
    open_hdf5,
    read_array,
    require_format,
    write_array,
)
from nhqc_plugin.support.messages import Message
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.version import __version__
from nhqc_plugin.support.writing import require_writable

_FORMAT, _FORMAT_VERSION = "nhqc-checkpoint", 1
# These change no number that a stage holds.
_IMMATERIAL = ("name", "points", "max_memory")
_ARRAYS_OF_POLES = ("poles", "exact", "truncated", "weights", "dipole_errors")
_PLAIN_FIELDS = ("reference", "has_ground", "adjustments", "provenance", "messages")


def job_fingerprint(job: Job, basis: object) -> str:
    """A digest of everything on which the stages depend, down to the `basis` functions themselves."""
    settings = {name: value for name, value in asdict(job).items() if name not in _IMMATERIAL}
    text = json.dumps([settings, basis, __version__, pyscf.__version__], sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Checkpoints(Stages):
    """The plan, or the stages at one angle or η. Their names hold the job's fingerprint."""

    def __init__(self, folder: Path, fingerprint: str, point: str) -> None:
        self._folder = folder
        self._fingerprint = fingerprint
        self._prefix = f"{fingerprint}-{point}-"
        self._finished: set[Path] = set()
        require_writable(self._path("result"), overwrite=True)

    def _path(self, name: str) -> Path:
        return self._folder / f"{self._prefix}{name}.h5"

    def _stored(self, name: str) -> Stage | None:
        if not (path := self._path(name)).exists():
            return None
        try:
            stage = _read_stage(path)
        except FileError:
            warn(f"the checkpoint {path} is damaged, so that stage is computed again", "damaged-checkpoint")
            return None
        progress(f"Resuming with the stored {name}")
        self._finished.add(path)
        return stage

    def recall(self, name: str, compute: Callable[[], Stage]) -> Stage:
        if (stage := self._stored(name)) is None:
            # Later stages were built on the one that is missing, and may not fit its successor.
            self._discard(keep=self._finished)
            stage = compute()
            if stage["converged"]:
                _write_stage(self._path(name), stage)
                self._finished.add(self._path(name))
        return stage

    def recall_plan(self, make: Callable[[], Plan]) -> Plan:
        """Return the stored plan, or make and store it. It must need no states of the ion any more."""
        if any(not path.name.startswith(self._fingerprint) for path in self._folder.glob("*.h5")):
            progress(f"{self._folder} holds checkpoints of a job with other settings, which are not used")
        stage = self.recall("plan", lambda: {"plan": _encoded(vars(make())), "converged": True})
        stored = _decoded(stage["plan"])
        stored["window"] = tuple(stored["window"])
        return Plan(**stored)

    def stored_result(self) -> RawPoles | None:
        """Return the finished record, if there is one."""
        if (stage := self._stored("result")) is None:
            return None
        rest = _decoded(stage.pop("rest"))
        arrays: dict[str, Any] = {name: stage.get(name) for name in _ARRAYS_OF_POLES}
        channels = [Channel(k, name, complex(*pair), *flags) for k, name, pair, *flags in rest["channels"]]
        return RawPoles(
            **arrays,
            reference=complex(*rest["reference"]),
            has_ground=rest["has_ground"],
            dipoles=DipoleTable(**{field.name: stage[field.name] for field in fields(DipoleTable)}),
            channels=channels,
            ion=stage.get("amplitudes"),
            naming=Naming(**rest["naming"]),
            validity=Validity(**rest["validity"]),
            wave_functions=Orbitals(**{field.name: stage.get(field.name) for field in fields(Orbitals)}),
            adjustments=rest["adjustments"],
            provenance=rest["provenance"],
            messages=rest["messages"],
        )

    def finish(self, raw: RawPoles) -> None:
        """Store a result of coupled cluster in place of the stages that led to it."""
        rest = {name: getattr(raw, name) for name in _PLAIN_FIELDS}
        rest["channels"] = [each._replace(energy=complex(each.energy)) for each in raw.channels]
        rest["naming"] = vars(raw.naming)
        rest["validity"] = vars(raw.validity)
        stage = {name: getattr(raw, name) for name in _ARRAYS_OF_POLES}
        stage |= {
            **vars(raw.dipoles),
            **vars(raw.wave_functions),
            "amplitudes": raw.ion,
            "rest": _encoded(rest),
        }
        _write_stage(self._path("result"), {name: each for name, each in stage.items() if each is not None})
        self._discard(keep={self._path("result")})

    def _discard(self, keep: set[Path]) -> None:
        for path in set(self._folder.glob(f"{self._prefix}*.h5")) - keep:
            path.unlink(missing_ok=True)


def _encoded(values: dict[str, Any]) -> Array:
    """Return the bytes of JSON for a record's fields, among them its "messages"."""
    messages = [(each, each.code, each.is_warning) for each in values["messages"]]
    return np.frombuffer(json.dumps(plain_json(values | {"messages": messages})).encode(), np.uint8)


def _decoded(encoded: Array) -> dict[str, Any]:
    values = json.loads(encoded.tobytes())
    return values | {"messages": tuple(Message(*each) for each in values["messages"])}


def _read_stage(path: Path) -> Stage:
    with open_hdf5(path) as file:
        require_format(file, _FORMAT, _FORMAT_VERSION)
        return {
            name: read_ion(node) if isinstance(node, h5py.Group) else read_array(file, name)
            for name, node in ((name, checked_node(file, name)) for name in file)
        }


def _write_stage(path: Path, stage: Stage) -> None:
    with create_hdf5(path, overwrite=True) as file:
        file.attrs.update(format=_FORMAT, format_version=_FORMAT_VERSION)
        for name, values in stage.items():
            if isinstance(values, Ion):
                write_ion(file.create_group(name), values)
            else:
                write_array(file, name, np.asarray(values))
