"""Threads for small matrices.

A threaded BLAS gains little on them, and is slower by orders of magnitude if another job holds a core.
Independent tasks side by side use the cores better.
"""

import ctypes
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numpy as np
from scipy.linalg import cython_lapack
from scipy.linalg.lapack import zgehrd, zgehrd_lwork
from threadpoolctl import ThreadpoolController

from nhqc_plugin.support.arrays import ComplexArray

T = TypeVar("T")
R = TypeVar("R")

# Each may hold half a gigabyte.
_MOST_WORKERS = 4
_SMALL = 1000
_RESERVED = ContextVar("threads", default=0)


@contextmanager
def workers(most: int = _MOST_WORKERS) -> Iterator[ThreadPoolExecutor]:
    """As many threads as the BLAS was allowed, which meanwhile keeps to one."""
    # With OpenMP or MKL a limit binds only the thread that sets it.
    pool = ThreadPoolExecutor(min(_allowed(), most), initializer=lambda: _libraries().limit(limits=1))
    with _blas().limit(limits=1):
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def only_workers() -> Iterator[None]:
    """Keep the BLAS and OpenMP to one thread, and leave the others to the `workers`.

    Between small calls, the idle threads of one library spin against those of the next.
    """
    token = _RESERVED.set(_allowed())
    try:
        with _libraries().limit(limits=1):
            yield
    finally:
        _RESERVED.reset(token)


def side_by_side(work: Callable[[T], R], tasks: Sequence[T]) -> Iterator[R]:
    """Yield the result of each task in order, from the `workers`, who run only a little ahead."""
    if len(tasks) < 2 or _allowed() == 1:
        yield from map(work, tasks)
        return
    with workers() as pool:
        running: deque[Future[R]] = deque()
        for task in tasks:
            running.append(pool.submit(work, task))
            if len(running) > _MOST_WORKERS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextmanager
def threads_for(size: int) -> Iterator[None]:
    """Keep the BLAS to one thread for a small matrix."""
    with _blas().limit(limits=1) if size < _SMALL else nullcontext():
        yield


def hessenberg_form(square: ComplexArray) -> ComplexArray:
    """LAPACK's zgehrd, which may overwrite `square`. What lies below the subdiagonal is its workspace."""
    square, size = np.asfortranarray(square, complex), len(square)
    length = max(size, int(zgehrd_lwork(size)[0].real))
    if (routine := _unlocked_zgehrd()) is None:
        return zgehrd(square, lwork=length, overwrite_a=True)[0]
    n, first, lwork, info = (np.array(value, np.intc) for value in (size, 1, length, 0))
    arguments = n, first, n, square, n, np.empty(size, complex), np.empty(length, complex), lwork, info
    routine(*(each.ctypes.data for each in arguments))
    return square


def _allowed() -> int:
    return _RESERVED.get() or max((library["num_threads"] for library in _blas().info()), default=1)


def _libraries() -> ThreadpoolController:
    """Return the thread pools that are loaded, among which PySCF's comes late."""
    return _controller("pyscf.lib" in sys.modules)


@cache
def _controller(with_pyscf: bool) -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _blas() -> ThreadpoolController:
    return _libraries().select(user_api="blas")


@cache
def _unlocked_zgehrd() -> Callable[..., None] | None:
    """From SciPy's table for Cython, since its Python wrapper holds the interpreter lock."""
    capsule = getattr(cython_lapack, "__pyx_capi__", {}).get("zgehrd")
    if capsule is None:
        return None
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    if not (signature := name(capsule)).startswith(b"void (int *, int *, int *,"):
        return None
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 9)(pointer(capsule, signature))
