"""Progress on standard error: one line that is rewritten in a terminal, and a log anywhere else."""

import logging
import shutil
import sys
import time

from nhqc_plugin.cli.report import printable
from nhqc_plugin.support.progress import LOGGER

# In seconds, between the estimates in a log.
_LOG_INTERVAL = 60


class ProgressLine(logging.Handler):
    """In a terminal each message replaces the last, and the cursor waits at the start of the line."""

    def __init__(self) -> None:
        super().__init__()
        self._began = self._written = time.monotonic()
        self._shown = False

    def emit(self, record: logging.LogRecord) -> None:
        now = time.monotonic()
        text = f"[{now - self._began:6.1f} s] {printable(record.getMessage())}"
        if sys.stderr.isatty():
            sys.stderr.write(f"\x1b[K{text[: shutil.get_terminal_size().columns - 1]}\r")
            sys.stderr.flush()
            self._shown = True
        elif not hasattr(record, "passing") or now - self._written > _LOG_INTERVAL:
            self._written = now
            print(text, file=sys.stderr)

    def erase(self) -> None:
        if self._shown:
            sys.stderr.write("\x1b[K")
            sys.stderr.flush()
            self._shown = False


def erase_progress() -> None:
    """Clear the line before results are printed over it."""
    for handler in LOGGER.handlers:
        if isinstance(handler, ProgressLine):
            handler.erase()
