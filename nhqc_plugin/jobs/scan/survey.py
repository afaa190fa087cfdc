"""The bound states and resonances at one setting of a scan."""

from dataclasses import dataclass, replace
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.jobs.job import Job, origin
from nhqc_plugin.jobs.scan.axes import Settings
from nhqc_plugin.nuclei.following import counterpart
from nhqc_plugin.resonances.summary import Pole, discrete_states, pole_of
from nhqc_plugin.resonances.trajectory import Trajectory

# In place of an index, for a level that is interpolated or comes from a trajectory.
NO_STATE = -1


class Level(NamedTuple):
    pole: Pole  # counted from the survey's reference
    kind: str
    symmetry: tuple[int, ...]  # of its components; empty if unknown
    best: float = np.nan  # the θ or η at which a trajectory stands still
    state: int = NO_STATE  # the index of its first component in the dataset

    @property
    def energy(self) -> complex:
        return self.pole.position - 0.5j * self.pole.width


@dataclass(frozen=True)
class Survey:
    settings: Settings
    job: Job
    reference: float  # total energy of the job's own system
    levels: list[Level]
    group_order: int  # symmetries can be compared only within one point group
    trajectory: Trajectory | None = None
    data: Dataset | None = None  # with few dipoles, and only if it has orbitals or pairs

    def level(self, state: int) -> Level | None:
        """Return any state of `data` as a level, or None if it lies outside the window."""
        data = self.data
        assert data is not None
        found = np.array([each.energies[counterpart(data, each, state)] for each in (data, *data.alternates)])
        spreads = (np.ptp(found.real), 2 * np.ptp(found.imag)) if data.alternates else (np.nan, np.nan)
        first = int(data.partners(state)[0])
        pole = Pole(data.labels[first], found[0].real - self.reference, 0.0 - 2 * found[0].imag, *spreads)
        low, high = _window(self.job, data)
        if not low <= pole.position <= high:
            return None
        return Level(pole, data.kinds[state], _symmetry(data, first), state=first)


Chain = list[tuple[int, Level]]  # a curve's levels, each with the index of its survey


def _window(job: Job, data: Dataset) -> tuple[float, float]:
    return job.start or -np.inf, job.stop or (data.photon_window or [np.inf])[-1]


def survey_of_dataset(settings: Settings, job: Job, data: Dataset) -> Survey:
    reference, (low, high) = origin(job, data), _window(job, data)
    # Without a second angle, "unclassified" is the whole continuum.
    kinds = (BOUND, RESONANCE, *([UNCLASSIFIED] if data.alternates and job.hamiltonian != "cap" else []))
    levels = []
    for state in discrete_states(data, kinds):
        pole = pole_of(data, state, reference)
        if low <= pole.position <= high:
            levels.append(Level(pole, data.kinds[state], _symmetry(data, state), state=state))
    light = None
    if data.shells is not None:
        first = np.zeros(1, np.intp)
        others = [
            each.replace(dipoles=each.dipoles.touching(first), orbitals=None, pairs=None, ion=None)
            for each in data.alternates
        ]
        light = data.replace(dipoles=data.dipoles.touching(first), alternates=others, ion=None)
    return Survey(settings, job, reference, levels, data.dipoles.factors.shape[1], data=light)


def survey_of_trajectory(settings: Settings, job: Job, points: list[Dataset]) -> Survey:
    """Follow three or more θ or η, counting from the reference, whose drift is common to all states."""
    datasets = [
        data.replace(
            energies=data.energies - origin(job, data),
            thresholds={name: energy - origin(job, data) for name, energy in data.thresholds.items()},
        )
        for data in points
    ]
    whole = Trajectory.from_datasets(datasets, reference_energy=0.0)
    low, high = _window(job, datasets[0])
    typical = np.median(whole.energies.real, axis=0)
    inside = (
        (typical >= max(low, -high)) & (typical <= high) & (np.abs(whole.energies).max(axis=0) < 2 * high)
    )
    inside |= not inside.any()
    trajectory = replace(
        whole,
        energies=whole.energies[:, inside],
        slopes=whole.slopes[:, inside],
        labels=tuple(compress(whole.labels, inside)),
        bound=whole.bound[inside],
    )
    # The smallest θ or η disturbs the reference least.
    reference = origin(job, min(points, key=attrgetter(trajectory.parameter)))
    levels = [
        Level(
            Pole(each.label, each.position, each.width, each.spread, 2 * each.spread),
            RESONANCE,
            (),
            each.parameter,
        )
        for each in sorted(trajectory.resonances, key=lambda each: each.position)
    ]
    return Survey(settings, job, reference, levels, 0, trajectory)


def _symmetry(data: Dataset, state: int) -> tuple[int, ...]:
    return tuple(sorted(data.dipoles.sectors[data.partners(state)].tolist()))
