"""The finished parts of a job with moving nuclei, kept so that a killed run can resume."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.formats.loading import load
from nhqc_plugin.jobs.checkpoints import Checkpoints, job_fingerprint
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.methods.stages import Stage, Stages
from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.writing import require_writable


class Store(Stages):
    """Datasets and stages that do not depend on each other. A larger ensemble finds those of a smaller one.

    Args:
        folder: of the checkpoints; None keeps nothing.
        job: whose fingerprint their names hold.
    """

    def __init__(self, folder: Path | None, job: Job) -> None:
        self._folder = folder
        self._prefix = job_fingerprint(replace(job, samples=None), None)
        if folder is not None:
            require_writable(self._path(folder, "centre"), overwrite=True)

    def _path(self, folder: Path, name: int | str) -> Path:
        return folder / f"{self._prefix}-geometry-{name}.h5"

    def recall(self, name: str, compute: Callable[[], Stage]) -> Stage:
        if self._folder is None:
            return compute()
        return Checkpoints(self._folder, self._prefix, f"nuclei-{name}").recall(
            name, lambda: compute() | {"converged": True}
        )

    def stored(self, name: int | str) -> Dataset | None:
        """Return the dataset of this geometry, if there is one."""
        if self._folder is None or not (path := self._path(self._folder, name)).exists():
            return None
        try:
            return load(path)
        except FileError:
            warn(
                f"the checkpoint {path} is damaged, so that geometry is computed again", "damaged-checkpoint"
            )
            return None

    def save(self, name: int | str, data: Dataset) -> None:
        """Keep the dataset of this geometry."""
        if self._folder is not None:
            data.save(self._path(self._folder, name), overwrite=True)
