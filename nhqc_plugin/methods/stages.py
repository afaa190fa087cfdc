"""The hook through which a job keeps the finished stages of a long calculation."""

from collections.abc import Callable
from typing import Any

Stage = dict[str, Any]


class Stages:
    """Keeps nothing. A subclass returns a stage from an earlier run, and stores those that converged."""

    def recall(self, name: str, compute: Callable[[], Stage]) -> Stage:
        """The arrays of the named stage. Its entry "converged" says whether it is worth keeping."""
        return compute()
