"""What the stored points of a scan add up to. They are read one at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.hdf5 import read_dataset
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.scan.axes import (
    TRAJECTORY_AXES,
    Settings,
    described,
    distinctly_described,
    is_geometric,
)
from nhqc_plugin.jobs.scan.batch import Failure
from nhqc_plugin.jobs.scan.curves import follow_curves
from nhqc_plugin.jobs.scan.plan import Plan, Point
from nhqc_plugin.jobs.scan.store import Store
from nhqc_plugin.jobs.scan.survey import Survey, survey_of_dataset, survey_of_trajectory
from nhqc_plugin.jobs.scan.tasks import recorded_warnings
from nhqc_plugin.resonances.curve import Curve
from nhqc_plugin.spectra.cross_section import Spectrum, absorption
from nhqc_plugin.spectra.default_grid import grid_for, photon_window
from nhqc_plugin.support.errors import FileError, InputError, collected_warnings, warn
from nhqc_plugin.support.messages import Message, as_notes
from nhqc_plugin.support.progress import Meter

_LEAST_FOR_A_TRAJECTORY = 3

T = TypeVar("T")


@dataclass(frozen=True)
class ScanPoint:
    """A point of a scan has its `settings` by axis, its file, its `warnings`, and any `error`."""

    settings: Settings
    path: Path  # a dataset file, or JSON for a pump
    error: str | None
    warnings: tuple[Message, ...]


@dataclass
class Summary:
    points: list[ScanPoint] = field(default_factory=list)
    surveys: list[Survey] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    spectra: list[tuple[Settings, Spectrum]] = field(default_factory=list)
    dressed: list[tuple[Settings, dict[str, Any]]] = field(default_factory=list)
    notes: dict[Message, None] = field(default_factory=dict)

    @property
    def system(self) -> str:
        return self.surveys[0].job.name if self.surveys else "ground state"

    @property
    def named_spectra(self) -> dict[str, Spectrum]:
        names = distinctly_described([settings for settings, _ in self.spectra])
        return {name: spectrum for name, (_, spectrum) in zip(names, self.spectra, strict=True)}


def summarise(plan: Plan, store: Store, failures: dict[Path, Failure]) -> Summary:
    summary, turned = Summary(), next((axis for axis in TRAJECTORY_AXES if axis in plan.axes), None)
    on_trajectories: list[tuple[Settings, tuple[Job, Dataset]]] = []
    for point in Meter("Tables").over(plan.points, len(plan.points)):
        path = store.path(point)
        failure = failures.get(path) or failures.get(store.source_path(point))
        error = None if failure is None else failure.message
        with collected_warnings() as messages:
            try:
                if not error and point.dressing:
                    _add_dressed(summary, point, store.dressed(point))
                elif not error and isinstance(point.source, Job):
                    job, data = point.source, read_dataset(path, Dataset)
                    _add_spectrum(summary, point.settings, job, data)
                    if turned:
                        light = data.replace(dipoles=data.dipoles.touching(np.array([0])), alternates=())
                        on_trajectories.append((point.settings, (job, light)))
                    else:
                        summary.surveys.append(survey_of_dataset(point.settings, job, data))
            except FileError as damage:
                error = f"{damage}; delete it, and it will be computed again"
        summary.points.append(ScanPoint(point.settings, path, error, tuple(dict.fromkeys(messages))))
    for settings, members in _grouped(on_trajectories, turned):
        if len(members) < _LEAST_FOR_A_TRAJECTORY:
            warn(f"resonances can be found only from three or more values of {turned}", "short-trajectory")
            continue
        survey = survey_of_trajectory(settings, members[0][0], [data for _, data in members])
        summary.surveys.append(survey)
        if not survey.levels:
            place = f"{described(settings)}: " if settings else ""
            warn(f"{place}{survey.trajectory}", "no-resonance")
    if along := [axis for axis in plan.axes if is_geometric(axis)]:
        for _, surveys in _grouped([(each.settings, each) for each in summary.surveys], along[-1]):
            summary.curves += follow_curves(surveys, along[-1], bridge=True)
    return summary


def _add_spectrum(summary: Summary, settings: Settings, job: Job, data: Dataset) -> None:
    summary.notes.update(dict.fromkeys(data.notes))
    for message in recorded_warnings(data.provenance):
        warn(message)
    if job.row.attaches:
        return
    try:
        window = photon_window(data, 0, job.start, job.stop)
        summary.spectra.append((settings, absorption(data, grid_for(data, 0, window, job.points))))
    except InputError as error:
        warn(f"there is no spectrum: {error}", "no-spectrum")


def _add_dressed(summary: Summary, point: Point, record: dict[str, Any]) -> None:
    summary.notes.update(dict.fromkeys(as_notes(record["notes"], record.get("note_codes"))))
    for message in recorded_warnings(record):
        warn(message)
    summary.dressed += [(point.settings, state) for state in record["states"]]
    if stored := record.get("spectrum"):
        spread = None if stored["uncertainty"] is None else np.array(stored["uncertainty"])
        spectrum = Spectrum(np.array(stored["omega"]), np.array(stored["cross_section"]), spread)
        summary.spectra.append((point.settings, spectrum))


def _grouped(entries: Iterable[tuple[Settings, T]], axis: str | None) -> list[tuple[Settings, list[T]]]:
    """Return the entries that differ in `axis` alone, with the settings they share."""
    groups: dict[tuple[Any, ...], list[T]] = {}
    for settings, entry in entries:
        groups.setdefault(tuple(item for item in settings.items() if item[0] != axis), []).append(entry)
    return [(dict(shared), members) for shared, members in groups.items()]
