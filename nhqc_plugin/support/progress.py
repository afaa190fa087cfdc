"""Progress messages. The command line shows them; scripts enable the ``nhqc_plugin`` logger."""

import logging
import math
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")
LOGGER = logging.getLogger("nhqc_plugin")
# In seconds. A shorter stage says nothing of its progress.
_PATIENCE = 2.0


def progress(message: str) -> None:
    LOGGER.info("%s", message)


class Meter:
    """Reports how far a long stage has come. Its records have the attribute ``passing``."""

    def __init__(self, stage: str) -> None:
        self._stage, self._began = stage, time.monotonic()
        self._said, self._done, self._first = self._began, 0.0, math.nan

    def advance(self, share: float) -> None:
        """Report that this share of the work is done."""
        now, self._done = time.monotonic(), min(max(share, self._done), 0.99)
        if now - self._said > _PATIENCE and self._done > 0:
            self._said, left = now, (now - self._began) * (1 / self._done - 1)
            wait = f"{math.ceil(left)} s" if left < 100 else f"{left / 60:.0f} min"
            LOGGER.info("%s", f"{self._stage}: {self._done:.0%}, about {wait} left", extra={"passing": True})

    def approach(self, residual: float, tolerance: float, power: int = 1) -> None:
        """Report an iteration whose time goes as this power of the digits that it has gained."""
        if tolerance < residual < math.inf:
            self._first = residual if not residual < self._first else self._first
            self.advance((math.log(self._first / residual) / math.log(self._first / tolerance)) ** power)

    def over(self, steps: Iterable[T], count: int) -> Iterator[T]:
        """Yield the steps of a loop that has so many."""
        for number, step in enumerate(steps, 1):
            yield step
            self.advance(number / count)
