"""A Dask scheduler as an executor, and watching over it."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress

from nhqc_plugin.support.errors import InputError, NhqcError
from nhqc_plugin.support.progress import progress

# In seconds.
_PATIENCE = 20
_CLOSING = 2
_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")
_LOST = (
    "the Dask scheduler no longer answers; the finished points are kept, "
    "so start a scheduler and run the scan again for the rest"
)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install it with: pip install distributed") from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}); give the address that it printed"
        ) from None
    try:
        count = len(client.nthreads())
        progress(f"the scheduler has {count} workers")
        with _quiet():
            yield client.get_executor(pure=False)
    finally:
        with _quiet(), suppress(OSError):
            client.close(timeout=_CLOSING)


class ClusterWatch:
    """Tells when a Dask executor has lost its workers or its scheduler. It ignores other executors."""

    def __init__(self, executor: Executor) -> None:
        is_dask = type(executor).__module__.startswith("distributed.")
        self._client = getattr(executor, "_client", None) if is_dask else None
        self._waiting = False

    def require_scheduler(self) -> None:
        if self._client is not None and self._client.status != "running":
            raise NhqcError(_LOST)

    def count_workers(self) -> None:
        if self._client is None:
            return
        self.require_scheduler()
        try:
            count = len(self._client.nthreads())
        except (OSError, RuntimeError):
            raise NhqcError(_LOST) from None
        if self._waiting and count:
            progress("a worker has joined; the scan goes on")
        elif not self._waiting and not count:
            progress("the scheduler has no worker; waiting for one. Finished points are kept if you stop now")
        self._waiting = not count


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each call that a lost scheduler leaves unanswered."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
