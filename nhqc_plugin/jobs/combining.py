"""One Dataset from a job's results at each angle or η."""

import math
from collections.abc import Sequence

from nhqc_plugin.dataset import CONTINUUM, Dataset
from nhqc_plugin.jobs.job import ATTACHMENT_METHODS, Job, origin
from nhqc_plugin.jobs.windows import job_window
from nhqc_plugin.resonances.angles import combine_angles
from nhqc_plugin.resonances.etas import combine_etas
from nhqc_plugin.resonances.false_widths import without_false_widths
from nhqc_plugin.support.units import BOHR_ANGSTROM


def combine(job: Job, datasets: Sequence[Dataset]) -> Dataset:
    """The first dataset, with the others as its alternates."""
    if job.method != "fci":
        datasets = _on_one_scale(job, datasets)
    data = (combine_etas if job.hamiltonian == "cap" else combine_angles)(datasets)
    window = job_window(job, data)
    if job.method not in ATTACHMENT_METHODS:
        data = without_false_widths(data, window)
    data = _without_distant_resonances(data, origin(job, data) + window[1])
    return data.replace(notes=[*data.notes, *_geometry_notes(job, data)])


def _geometry_notes(job: Job, data: Dataset) -> list[str]:
    pairs = zip(job.atoms, data.provenance["geometry"], strict=True)
    moved = max(math.dist(given, used) for (_, given), (_, used) in pairs) * BOHR_ANGSTROM
    return [f"atoms were moved by up to {moved:.0e} Å, to make the symmetry exact"] if moved > 1e-6 else []


def _without_distant_resonances(data: Dataset, stop: float) -> Dataset:
    """Past the window and the last threshold, poles stay put because the diffuse set does not reach them."""
    limit = max(stop, *data.thresholds.values())
    distant = {label for label, energy in zip(data.labels, data.energies, strict=True) if energy.real > limit}

    def demoted(each: Dataset) -> Dataset:
        pairs = zip(each.labels, each.kinds, strict=True)
        return each.replace(kinds=[CONTINUUM if label in distant else kind for label, kind in pairs])

    return demoted(data).replace(alternates=[demoted(other) for other in data.alternates])


def _on_one_scale(job: Job, datasets: Sequence[Dataset]) -> list[Dataset]:
    """The later datasets, moved as a whole so that the state they start from has the first's energy.

    These methods give differences from that state. Its own drift with the angle is common to all their
    states, and is larger than most widths: left in, it would make every resonance seem to move.
    """
    moved = [datasets[0]]
    for data in datasets[1:]:
        shift = origin(job, datasets[0]) - origin(job, data)
        thresholds = {name: energy + shift for name, energy in data.thresholds.items()}
        provenance = {**data.provenance, "energy_offset": shift}
        moved.append(
            data.replace(energies=data.energies + shift, thresholds=thresholds, provenance=provenance)
        )
    return moved
