"""Computing the points that are missing, and storing each as it ends."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.run import discard_checkpoints
from nhqc_plugin.jobs.scan import tasks
from nhqc_plugin.jobs.scan.axes import PUMP_AXES, described
from nhqc_plugin.jobs.scan.cluster import ClusterWatch
from nhqc_plugin.jobs.scan.plan import Point
from nhqc_plugin.jobs.scan.store import Store
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.version import __version__

# In seconds, between looks at a cluster that has gone quiet.
_WATCH_INTERVAL = 3


def execute(
    missing: list[Point], store: Store, executor: Executor, max_memory: float | None = None
) -> dict[Path, str]:
    """The message for each file that could not be made. `max_memory` is for jobs that state none."""
    failures: dict[Path, str] = {}
    running: dict[Future[Any], tuple[Point, Path]] = {}
    waiting: dict[Path, list[Point]] = {}
    cluster = ClusterWatch(executor)
    for point in {point.key: point for point in missing}.values():
        waiting.setdefault(store.source_path(point), []).append(point)

    def submit(point: Point, path: Path, task: Callable[..., Any], *arguments: Any) -> None:
        try:
            future = executor.submit(tasks.attempt, __version__, task, *arguments)
        except Exception as error:
            future = Future()
            future.set_exception(error)
        running[future] = point, path

    def dress(source: Path) -> None:
        for point in waiting.get(source, ()):
            if point.dressing:
                submit(point, store.path(point), tasks.dressed, source.absolute(), point.dressing)

    total, ended = len({*map(store.path, missing), *(path for path in waiting if not path.exists())}), 0
    try:
        for source, (point, *_) in waiting.items():
            if isinstance(point.source, Job) and not source.exists():
                job = replace(point.source, max_memory=point.source.max_memory or max_memory)
                submit(point, source, tasks.computed, job, store.checkpoints(point))
            else:
                dress(source)
        while running:
            done = wait(running, _WATCH_INTERVAL, FIRST_COMPLETED).done
            if not done:
                cluster.count_workers()
            results = {future: _result(future) for future in done}
            # Whatever has finished is stored before a lost scheduler ends the scan.
            for future in sorted(done, key=lambda future: isinstance(results[future], tasks.Failure)):
                point, path = running.pop(future)
                result, ended = results[future], ended + 1
                name = f"{ended} of {total}, {_name(point, path in waiting)}"
                if isinstance(result, tasks.Failure):
                    cluster.require_scheduler()
                    failures[path] = result.message
                    progress(f"{name}: failed: {result.message}")
                    continue
                store.save(path, result)
                progress(f"{name}: stored")
                if path in waiting:
                    discard_checkpoints(store.checkpoints(point))
                    dress(path)
    finally:
        for future in running:
            future.cancel()
    return failures


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        return tasks.Failure.of(error)


def _name(point: Point, field_free: bool) -> str:
    settings = {
        axis: value for axis, value in point.settings.items() if not (field_free and axis in PUMP_AXES)
    }
    return described(settings) or "the field-free dataset"
