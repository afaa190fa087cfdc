"""The finished stages of a job, kept so that a killed run can resume."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
import pyscf

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.hdf5 import read_dataset
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.methods.cc.stages import Stage, Stages
from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.hdf5_guard import open_hdf5, read_array, require_format, write_array
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.version import __version__
from nhqc_plugin.support.writing import atomic_path, require_writable

_FORMAT, _FORMAT_VERSION = "nhqc-checkpoint", 1
# These change no number that a stage holds.
_IMMATERIAL = ("name", "points", "max_memory")


def job_fingerprint(job: Job, basis: object) -> str:
    """A digest of everything on which the stages depend, down to the `basis` functions themselves."""
    settings = {name: value for name, value in asdict(job).items() if name not in _IMMATERIAL}
    text = json.dumps([settings, basis, __version__, pyscf.__version__], sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Checkpoints(Stages):
    """The stages at one angle or η. Their names hold the job's fingerprint, so no other job finds them."""

    def __init__(self, folder: Path, fingerprint: str, point: int) -> None:
        self._folder, self._prefix = folder, f"{fingerprint}-{point}-"
        self._finished: set[Path] = set()
        require_writable(self._path("dataset"), overwrite=True)
        if not point and any(not path.name.startswith(fingerprint) for path in folder.glob("*.h5")):
            progress(f"{folder} holds checkpoints of a job with other settings, which are not used")

    def _path(self, name: str) -> Path:
        return self._folder / f"{self._prefix}{name}.h5"

    def recall(self, name: str, compute: Callable[[], Stage]) -> Stage:
        path = self._path(name)
        if path.exists():
            try:
                stage = _read_stage(path)
            except FileError:
                _warn_damaged(path)
            else:
                progress(f"Resuming with the stored {name}")
                self._finished.add(path)
                return stage
        # Later stages were built on the one that is missing, and may not fit its successor.
        self._discard(keep=self._finished)
        stage = compute()
        if stage["converged"]:
            _write_stage(path, stage)
            self._finished.add(path)
        return stage

    def stored_dataset(self) -> Dataset | None:
        path = self._path("dataset")
        if not path.exists():
            return None
        try:
            data = read_dataset(path)
        except FileError:
            _warn_damaged(path)
            return None
        progress(f"Resuming with the stored result {path.name}")
        return data

    def finish(self, data: Dataset) -> None:
        """Store the result in place of the stages that led to it."""
        data.save(self._path("dataset"), overwrite=True)
        self._discard(keep={self._path("dataset")})

    def _discard(self, keep: set[Path]) -> None:
        for path in set(self._folder.glob(f"{self._prefix}*.h5")) - keep:
            path.unlink(missing_ok=True)


def _warn_damaged(path: Path) -> None:
    warn(f"the checkpoint {path} is damaged, so that stage is computed again")


def _read_stage(path: Path) -> Stage:
    with open_hdf5(path) as file:
        require_format(file, _FORMAT, _FORMAT_VERSION)
        return {name: read_array(file, name) for name in file}


def _write_stage(path: Path, stage: Stage) -> None:
    with atomic_path(path, overwrite=True) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=_FORMAT, format_version=_FORMAT_VERSION)
        for name, values in stage.items():
            write_array(file, name, np.asarray(values))
