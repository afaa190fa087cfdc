"""Running a scan from its job file to its tables."""

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from nhqc_plugin.dataset.hdf5 import version_of
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.scan.axes import described
from nhqc_plugin.jobs.scan.basis import with_one_basis
from nhqc_plugin.jobs.scan.batch import Failure
from nhqc_plugin.jobs.scan.execute import execute
from nhqc_plugin.jobs.scan.local import LocalWorkers, usable_cores
from nhqc_plugin.jobs.scan.plan import Plan, Point, read_plan
from nhqc_plugin.jobs.scan.store import Store, source_path
from nhqc_plugin.jobs.scan.summary import ScanPoint, summarise
from nhqc_plugin.jobs.scan.tables import summary_writers
from nhqc_plugin.resonances.curve import Curve
from nhqc_plugin.spectra.cross_section import Spectrum
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import FileError, InputError, warn
from nhqc_plugin.support.memory import default_max_memory
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.writing import PathLike

_NAMED_POINTS = 3


@dataclass(frozen=True, repr=False)
class Scan(Drawable):
    """A finished scan holds its points, its curves and its spectra, in atomic units.

    `plot()` draws the curves, or without any the spectra. `plot(spectra=True)` asks for the spectra.

    Attributes:
        points: each has its `settings`, its `path`, its `warnings` and an `error` or None.
        curves: each has `coordinates`, complex total `energies`, `positions`, `widths` and `kinds`.
        notes: what the points say of their data.
        files: the tables and plots that were written.
        spectra: the Spectrum of each point that has one, by a description such as "r = 1.1".
        system: the name of the system from whose energy the curves are counted.
    """

    points: tuple[ScanPoint, ...]
    curves: tuple[Curve, ...]
    notes: tuple[Message, ...]
    files: tuple[Path, ...]
    spectra: Mapping[str, Spectrum] = field(default_factory=dict, compare=False)
    system: str = "ground state"

    _drawing = "scans:draw_scan"

    @property
    def folder(self) -> Path:
        """Return the folder that holds the results."""
        return self.files[0].parent

    @property
    def failed(self) -> tuple[ScanPoint, ...]:
        """Return the points that have an error."""
        return tuple(point for point in self.points if point.error)

    def __repr__(self) -> str:
        axes = ", ".join(self.points[0].settings) if self.points else "nothing"
        counts = (
            (len(self.points), "point", "points"),
            (len(self.failed), "failed", "failed"),
            (len(self.curves), "curve", "curves"),
            (len(self.spectra), "spectrum", "spectra"),
        )
        parts = [f"{count} {one if count == 1 else many}" for count, one, many in counts if count]
        return f"<Scan over {axes}: {', '.join(parts)}>"


def scan(
    job: PathLike,
    output: PathLike,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    overwrite: bool = False,
) -> Scan:
    """Compute the points of a TOML job's [scan] that `output` lacks, and write the tables and plots there.

    A point that fails gives a warning and an entry in `Scan.failed`. The next call tries it again.

    Args:
        job: the TOML file.
        output: the folder for the results.
        executor: any concurrent.futures executor, which is left open. By default, local processes.
        workers: how many local processes. By default one for each core.
        overwrite: allows replacing the tables of a different scan. Points are always kept.
    """
    if workers is not None and executor is not None:
        raise InputError("the number of workers is for local processes; an executor or scheduler has its own")
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"the number of workers must be a whole number from 1, not {workers!r}")
    plan = with_one_basis(read_plan(job), lambda point: source_path(Path(output), point).exists())
    store = Store(output, plan, overwrite=overwrite)
    missing = [point for point in plan.points if not store.path(point).exists()]
    progress(f"{len(plan.points)} points, of which {len(plan.points) - len(missing)} are stored already")
    if executor is not None:
        failures = execute(missing, store, executor)
    else:
        failures = _execute_locally(missing, store, workers) if missing else {}
    summary = summarise(plan, store, failures)
    writers = summary_writers(plan, summary)
    warnings = [*plan.warnings, *_mixed_releases(plan, store)]
    store.write_summaries(writers, warnings)
    _warn_by_message(summary.points)
    for message in (*warnings, *_shared_threshold(plan)):
        warn(message)
    return Scan(
        tuple(summary.points),
        tuple(summary.curves),
        tuple(summary.notes),
        tuple(store.folder / name for name in writers),
        summary.named_spectra,
        summary.system,
    )


def _execute_locally(missing: list[Point], store: Store, workers: int | None) -> dict[Path, Failure]:
    source, memory = missing[0].source, default_max_memory()
    stated = source.max_memory if isinstance(source, Job) else None
    fitting = usable_cores() if stated is None else max(1, int(memory // stated))
    workers = min(workers or min(usable_cores(), fitting), len(missing))
    with LocalWorkers(workers) as executor:
        failures = execute(missing, store, executor, memory / workers)
    if workers > 1 and stated is None:
        shared = f"the memory is shared among {workers} workers; fewer would each get more"
        for path, failure in failures.items():
            if failure.over_memory_limit:
                failures[path] = failure._replace(message=f"{failure.message} ({shared})")
    return failures


def _mixed_releases(plan: Plan, store: Store) -> list[Message]:
    """Return a warning for points of release 0.1, whose other defaults would make steps beside new ones."""
    paths = [
        store.source_path(point)
        for point in plan.points
        if isinstance(point.source, Job)
        and not point.source.row.attaches
        and point.source.hamiltonian != "complex-scaling"
    ]
    versions = []
    for path in dict.fromkeys(paths):
        # A point that is missing or damaged has its own warning.
        with suppress(FileError):
            versions.append(version_of(path))
    if not (old := versions.count(1)):
        return []
    return [
        warning(
            "mixed-releases",
            f"{old} of the {len(versions)} points are from release 0.1, whose default basis and thresholds "
            "were less accurate; use a new folder to compute them all alike",
        )
    ]


def _shared_threshold(plan: Plan) -> list[Message]:
    """Return a warning if one known threshold is imposed on several geometries."""
    jobs = [point.source for point in plan.points if isinstance(point.source, Job)]
    if len({job.atoms for job in jobs if job.threshold is not None}) < 2:
        return []
    return [
        warning(
            "shared-threshold",
            "every geometry is shifted to the same 'threshold', so the results lack its change along the "
            "scan; leave it out to keep each geometry's own",
        )
    ]


def _warn_by_message(points: list[ScanPoint]) -> None:
    """Issue each of the points' warnings once, with the points at which it arose."""
    places: dict[Message, list[str]] = {}
    for point in points:
        messages = list(point.warnings)
        if point.error:
            messages.append(warning("failed-point", f"failed: {point.error}"))
        for message in messages:
            places.setdefault(message, []).append(described(point.settings))
    for message, names in places.items():
        where = "; ".join(names[:_NAMED_POINTS])
        if len(names) > _NAMED_POINTS:
            where = (
                "every point"
                if len(names) == len(points)
                else f"{where} and {len(names) - _NAMED_POINTS} more"
            )
        warn(message.reworded(f"{where}: {message}"))
