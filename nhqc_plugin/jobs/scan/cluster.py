"""A Dask scheduler as an executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.progress import progress

_PATIENCE = 20  # seconds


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
    with client:
        count = len(client.nthreads())
        progress(f"the scheduler has {count} workers" + ("" if count else "; waiting for the first"))
        yield client.get_executor(pure=False)
