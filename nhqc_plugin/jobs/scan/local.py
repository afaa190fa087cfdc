"""Worker processes on this machine.

ProcessPoolExecutor will not do: one killed process fails every task that is left, a script without a
``__main__`` guard starts itself again, and the thread counts cannot be set before BLAS loads.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from nhqc_plugin.support.errors import NhqcError

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalWorkers(ThreadPoolExecutor):
    """Each thread feeds one process, and starts another if it dies. The processes share the cores."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        threads = max(1, usable_cores() // workers)
        if (asked := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(asked):
            threads = min(threads, int(asked))
        self._environment = {
            **os.environ,
            **dict.fromkeys(_THREAD_VARIABLES, str(threads)),
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        }
        self._own, self._lock = threading.local(), threading.Lock()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._closed = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, pickle.dumps((fn, args, kwargs)))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes:
                process.kill()
        self.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:
                pass

    def _process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise NhqcError("the scan was stopped")
            if not hasattr(self._own, "process") or self._own.process.poll() is not None:
                self._own.process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=self._environment,
                )
                self._processes.append(self._own.process)
            return self._own.process

    def _call(self, request: bytes) -> Any:
        process = self._process()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            # The pipe leads to our own child, so this unpickles nobody's input.
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            process.kill()
            raise NhqcError(
                f"the worker process died (status {process.wait()}); if memory ran out, use fewer workers"
            ) from None


def _listen(stream: IO[bytes], requests: "SimpleQueue[Any]") -> None:
    try:
        while True:
            requests.put(pickle.load(stream))
    finally:
        # The scan is gone, so its work must not go on.
        os._exit(1)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a library prints must stay out of the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(os.fdopen(os.dup(0), "rb"), requests), daemon=True).start()
    while True:
        function, arguments, options = requests.get()
        pickle.dump(function(*arguments, **options), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()


if __name__ == "__main__":
    _serve()
