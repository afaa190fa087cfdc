"""Tasks on an executor, whose results come back as they end. One that fails does not end the rest."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, Generic, NamedTuple, Self, TypeVar

from nhqc_plugin.jobs.scan.cluster import ClusterWatch
from nhqc_plugin.support.errors import InputError, MemoryLimitError, NhqcError
from nhqc_plugin.support.version import __version__

# In seconds, between looks at a cluster that has gone quiet.
_WATCH_INTERVAL = 3

Key = TypeVar("Key")


class Failure(NamedTuple):
    """Why a task gave no result."""

    message: str
    over_memory_limit: bool = False  # it was refused in advance, for its max_memory

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        message = str(error) if isinstance(error, NhqcError) else f"{type(error).__name__}: {error}"
        return cls(" ".join(message.split()), isinstance(error, MemoryLimitError))


def attempt(version: str, task: Callable[..., Any], *arguments: Any) -> Any:
    """Return the task's result, or a Failure. `version` is that of the process that asks."""
    try:
        if version != __version__:
            raise InputError(f"a worker has nhqc-plugin {__version__}, not {version}; install the same")
        return task(*arguments)
    except Exception as error:
        return Failure.of(error)


class Batch(Generic[Key]):
    """Tasks may be added while the results are read. Leaving the `with` block cancels those that are left."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self._cluster = executor, ClusterWatch(executor)
        self._running: dict[Future[Any], Key] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for future in self._running:
            future.cancel()

    def submit(self, key: Key, task: Callable[..., Any], *arguments: Any) -> None:
        try:
            future = self._executor.submit(attempt, __version__, task, *arguments)
        except Exception as error:
            future = Future()
            future.set_exception(error)
        self._running[future] = key

    def results(self) -> Iterator[tuple[Key, Any]]:
        """Yield each task's key with its result or its Failure. Raises NhqcError if the scheduler is lost."""
        while self._running:
            if not (done := wait(self._running, _WATCH_INTERVAL, FIRST_COMPLETED).done):
                self._cluster.count_workers()
            results = {future: _result(future) for future in done}
            # Whatever has succeeded is handed over before a lost scheduler ends the batch.
            for future in sorted(done, key=lambda each: isinstance(results[each], Failure)):
                if isinstance(results[future], Failure):
                    self._cluster.require_scheduler()
                yield self._running.pop(future), results[future]


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except Exception as error:
        return Failure.of(error)
