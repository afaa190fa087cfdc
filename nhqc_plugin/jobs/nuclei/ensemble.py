"""The job with nuclei = "ensemble": the same calculation at geometries from the Wigner distribution."""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.adjustments import THRESHOLD
from nhqc_plugin.finish.progressions import shifted
from nhqc_plugin.jobs.job import Job, over_gaussians, with_fixed_nuclei
from nhqc_plugin.jobs.nuclei.minimum import initial_minimum, wavenumbers
from nhqc_plugin.jobs.nuclei.store import Store
from nhqc_plugin.jobs.scan.batch import Batch, Failure, attempt
from nhqc_plugin.support.constants import ENSEMBLE_RESOLUTION, ENSEMBLE_SAMPLES
from nhqc_plugin.support.errors import NhqcError, collected_warnings, warn
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.progress import LOGGER, Meter, progress
from nhqc_plugin.support.version import __version__

# With a larger share of failures, the rest are no fair sample.
_MOST_FAILED = 0.1
_MOST_SHOWN = 3

Compute = Callable[[Job, Path | None], Dataset]


def ensemble(job: Job, compute: Compute, folder: Path | None, executor: Executor | None) -> Dataset:
    """Return the dataset of the given geometry, with the sampled ones as its members.

    `compute` runs a job with fixed nuclei and a folder for checkpoints. Each result is kept in `folder`,
    and found there again.
    """
    # A sampled geometry has no symmetry, and at a resolution one angle is then the cheaper way.
    job = over_gaussians(job)
    store = Store(folder, job)
    with collected_warnings() as of_minimum:
        minimum = initial_minimum(job, store)
    for message in of_minimum:
        warn(message)
    resolution = ENSEMBLE_RESOLUTION if job.resolution is None else job.resolution
    fixed, count, seed = (
        replace(with_fixed_nuclei(job), resolution=resolution),
        job.samples or ENSEMBLE_SAMPLES,
        job.seed or 0,
    )
    if (centre := store.stored("centre")) is None:
        store.save("centre", centre := compute(fixed, folder))
    moves = minimum.modes.wigner_displacements(count, seed, minimum.thermal)
    jobs = [_member_job(fixed, centre, each) for each in minimum.mol.atom_coords() + moves]
    members = {k: found for k in range(count) if (found := store.stored(k)) is not None}
    progress(f"{count} geometries, of which {len(members)} are stored already")
    missing, failures = {k: jobs[k] for k in range(count) if k not in members}, []
    for number, result in Meter("Ensemble").over(_results(missing, compute, executor), len(missing)):
        if isinstance(result, Failure):
            failures.append(result.message)
        else:
            store.save(number, members.setdefault(number, result))
        progress(f"geometry {number + 1} of {count}: {'done' if number in members else failures[-1]}")
    if len(failures) > _MOST_FAILED * count:
        raise NhqcError(f"{len(failures)} of the {count} geometries failed, the first since {failures[0]}")
    of_members = _member_warnings(centre, list(members.values()), failures)
    for message in of_members:
        warn(message)
    mean = note(
        "ensemble-mean",
        f"spectra are the mean of {len(members)} geometries (seed {seed}) from the Wigner distribution at "
        f"{job.temperature or 0:g} K, with modes of {wavenumbers(minimum.modes)}; the uncertainty includes "
        "the sampling error; states and thresholds are listed for the given geometry",
    )
    shift = centre.adjustments.get(THRESHOLD)
    return centre.replace(
        members=[shifted(members[k], shift) if shift else members[k] for k in sorted(members)],
        notes=[*centre.notes, *minimum.notes, mean],
        caveats=[*centre.caveats, *of_minimum, *of_members],
        provenance={**centre.provenance, "settings": asdict(job)},
    )


def _member_job(job: Job, centre: Dataset, positions: np.ndarray) -> Job:
    """Return the job at the first angle or η, for the centre's window before any shift."""
    shift, (start, stop) = centre.adjustments.get(THRESHOLD, 0.0), centre.photon_window or (0.0, 0.0)
    return replace(
        job,
        atoms=tuple((symbol, tuple(place)) for (symbol, _), place in zip(job.atoms, positions, strict=True)),
        angles=(centre.theta,) if centre.theta else None,
        etas=(centre.eta,) if centre.eta else None,
        start=max(start - shift, 0.0),
        stop=stop - shift,
        threshold=None,
    )


def _member(compute: Compute, job: Job) -> Dataset:
    """Return what spectra from state 0 need of one geometry."""
    with collected_warnings():
        data = compute(job, None)
    return data.replace(
        dipoles=data.dipoles.touching(np.zeros(1, np.intp)),
        labels=None,
        alternates=(),
        notes=(),
        provenance={"atoms": job.atoms},
        ion=data.ion and replace(data.ion, basis={}),
    )


def _results(
    jobs: dict[int, Job], compute: Compute, executor: Executor | None
) -> Iterator[tuple[int, Dataset | Failure]]:
    if executor is None:
        for number, job in jobs.items():
            with _stages_unreported():
                result = attempt(__version__, _member, compute, job)
            yield number, result
        return
    with Batch[int](executor) as batch:
        for number, job in jobs.items():
            batch.submit(number, _member, compute, job)
        yield from batch.results()


@contextmanager
def _stages_unreported() -> Iterator[None]:
    """Keep the stages of one geometry from writing over the progress of the whole ensemble."""

    def nothing(_: object) -> bool:
        return False

    LOGGER.addFilter(nothing)
    try:
        yield
    finally:
        LOGGER.removeFilter(nothing)


def _member_warnings(centre: Dataset, members: list[Dataset], failures: list[str]) -> list[Message]:
    """Return the commonest warnings that only the sampled geometries have, and one for those that failed."""
    counts = Counter(message for each in members for message in each.caveats if message not in centre.caveats)
    messages = [
        message.reworded(f"at {count} of the geometries, {message}")
        for message, count in counts.most_common(_MOST_SHOWN)
    ]
    if len(counts) > _MOST_SHOWN:
        text = f"the geometries have {len(counts) - _MOST_SHOWN} more warnings, in the dataset's members"
        messages.append(warning("more-warnings-in-members", text))
    if failures:
        text = f"{len(failures)} of the geometries failed and are left out, the first since {failures[0]}"
        messages.append(warning("failed-geometries", text))
    return messages
