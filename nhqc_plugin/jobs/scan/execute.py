"""Computing the points that are missing, and storing each as it ends."""

from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.run import discard_checkpoints
from nhqc_plugin.jobs.scan import tasks
from nhqc_plugin.jobs.scan.axes import PUMP_AXES, described
from nhqc_plugin.jobs.scan.batch import Batch, Failure
from nhqc_plugin.jobs.scan.plan import Point
from nhqc_plugin.jobs.scan.store import Store
from nhqc_plugin.support.errors import warn
from nhqc_plugin.support.progress import Meter, progress


def execute(
    missing: list[Point], store: Store, executor: Executor, max_memory: float | None = None
) -> dict[Path, Failure]:
    """Return the failure of each file that could not be made. `max_memory` is for jobs that state none."""
    failures: dict[Path, Failure] = {}
    reports: dict[str, str] = {}
    waiting: dict[Path, list[Point]] = {}
    for point in {point.key: point for point in missing}.values():
        waiting.setdefault(store.source_path(point), []).append(point)
    total = len({*map(store.path, missing), *(path for path in waiting if not path.exists())})
    batch, meter = Batch[tuple[Point, Path]](executor), Meter("Scan")

    def dress(source: Path) -> None:
        for point in waiting[source]:
            if point.dressing:
                batch.submit((point, store.path(point)), tasks.dressed, source.absolute(), point.dressing)

    try:
        with batch:
            for source, (point, *_) in waiting.items():
                if isinstance(point.source, Job) and not source.exists():
                    job = replace(point.source, max_memory=point.source.max_memory or max_memory)
                    batch.submit((point, source), tasks.computed, job, store.checkpoints(point))
                else:
                    dress(source)
            for ended, ((point, path), result) in enumerate(batch.results(), 1):
                name = _name(point, path in waiting)
                if isinstance(result, Failure):
                    failures[path] = result
                    report = f"{name}: failed: {result.message}"
                    reports.setdefault(result.message, report)
                    progress(f"{ended} of {total}, {report}")
                    continue
                store.save(path, result)
                progress(f"{ended} of {total}, {name}: stored")
                meter.advance(ended / total)
                if path in waiting:
                    discard_checkpoints(store.checkpoints(point))
                    dress(path)
    except BaseException:
        # There will be no table to name the failures, and a terminal has written over their progress.
        for report in reports.values():
            warn(report, "failed-point")
        raise
    return failures


def _name(point: Point, field_free: bool) -> str:
    settings = {
        axis: value for axis, value in point.settings.items() if not (field_free and axis in PUMP_AXES)
    }
    return described(settings) or "the field-free dataset"
