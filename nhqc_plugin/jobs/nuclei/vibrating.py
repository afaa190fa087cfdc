"""The job with nuclei = "vibrating"."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.adjustments import THRESHOLD
from nhqc_plugin.dataset.ion import require_ion
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.finish.progressions import with_progressions
from nhqc_plugin.jobs.job import Job, with_fixed_nuclei
from nhqc_plugin.jobs.nuclei.curves import Bands, diatomic_bands
from nhqc_plugin.jobs.nuclei.given_surfaces import checked_bands, given_bands, given_surfaces
from nhqc_plugin.jobs.nuclei.minimum import Minimum, initial_minimum
from nhqc_plugin.jobs.nuclei.polyatomic import polyatomic_bands
from nhqc_plugin.jobs.nuclei.store import Store
from nhqc_plugin.methods.ion.measured import shift_warnings
from nhqc_plugin.support.constants import VALENCE_BINDING, VIBRATING_MARGIN_ABOVE, VIBRATING_MARGIN_BELOW
from nhqc_plugin.support.errors import ConvergenceError, InputError, collected_warnings, warn
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV

# Further above the first threshold, it is usual for a hole to dissolve among its satellites.
_OUTER = 10 / HARTREE_EV
_CONDON = note(
    "condon",
    "each vibrational level has the dipoles of the given geometry, at its own electron energy; resonances "
    "and bound lines are listed at their vertical energies",
)


def vibrating(
    job: Job, compute: Callable[[Job], Dataset], vibrations: Any = None, folder: Path | None = None
) -> Dataset:
    """Check the geometry, let `compute` run the job with fixed nuclei, and split its channels.

    `vibrations` are the user's own surfaces, as for `nhqc_plugin.compute`. Without them, B3LYP gives some.
    Each finished part is kept in the `folder` of checkpoints, and found there again.
    """
    store = Store(folder, job)
    with collected_warnings() as messages:
        if vibrations is None:
            minimum = initial_minimum(job, store)
        else:
            surfaces = given_surfaces(vibrations)
            bands = checked_bands(job, surfaces)
    for message in messages:
        warn(message)
    start = job.start - VIBRATING_MARGIN_BELOW if job.start and job.start > VALENCE_BINDING else None
    data = store.stored("centre")
    if data is None:
        stop = job.stop and job.stop + VIBRATING_MARGIN_ABOVE
        data = compute(replace(with_fixed_nuclei(job), start=start, stop=stop))
        store.save("centre", data)
    data = data.replace(messages=[*data.messages, *messages])
    if vibrations is None:
        return split_channels(job, data, minimum)
    _require_channels(data)
    return _with_bands(job, data, *given_bands(job, data, surfaces, bands))


def split_channels(job: Job, data: Dataset, minimum: Minimum) -> Dataset:
    """Return the fixed-nuclei dataset of this job with a progression for each channel."""
    _require_channels(data)
    bands, notes = (diatomic_bands if len(job.atoms) == 2 else polyatomic_bands)(data, minimum)
    return _with_bands(job, data.replace(messages=[*data.messages, *minimum.notes]), bands, notes)


def _require_channels(data: Dataset) -> None:
    if data.ion is None:
        raise InputError("the window opens no channel that could be split into levels; raise its upper end")


def _with_bands(job: Job, data: Dataset, bands: Bands, notes: list[Message]) -> Dataset:
    """Return the dataset with these bands. A channel that has none stays vertical."""
    names = {level: name for name, level in data.level_ids.items()}
    progressions = []
    warnings: list[Message] = []
    for level, transitions in bands.items():
        name = names[level]
        with collected_warnings() as messages:
            try:
                progressions.append(transitions().progression(name, level))
            except ConvergenceError as error:
                text = f"{name} is not split into levels: {error}"
                if data.level_energies[level] > min(data.thresholds.values()) + _OUTER:
                    notes.append(note("unsplit-channel", text))
                else:
                    warnings.append(warning("unsplit-channel", text))
                progressions.append(Progression.vertical(name, level))
        warnings += [message.reworded(f"{name}: {message}") for message in messages]
    unsplit = {each.level_id for each in require_ion(data).states} - bands.keys()
    progressions += [Progression.vertical(names[k], k) for k in data.level_energies if k in unsplit]
    data = with_progressions(data, progressions)
    if job.threshold is not None:
        computed = job.threshold - data.adjustments[THRESHOLD]
        warnings += shift_warnings("the adiabatic threshold", job.threshold, computed, vertical=False)
    for message in warnings:
        warn(message)
    lowest_line = {level: lines.shifts.min() for level, lines in require_ion(data).fine_structure.items()}
    onset = min(
        data.level_energies[each.level_id] + each.shifts[0] + lowest_line.get(each.level_id, 0.0)
        for each in data.progressions
    )
    stop = job.stop or (data.photon_window or (0.0, 2 * onset))[1]
    return data.replace(
        photon_window=(job.start or min(max(onset - data.energies[0].real, 0), 0.9 * stop), stop),
        messages=[*data.messages, *notes, _CONDON, *warnings],
        provenance={**data.provenance, "settings": asdict(job)},
    )
