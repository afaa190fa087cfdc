"""Refusing a large step before it starts. Sizes are in MB, as PySCF's ``max_memory`` is."""

import os
from contextlib import suppress
from pathlib import Path

from nhqc_plugin.support.errors import MemoryLimitError

_USABLE_SHARE = 0.7


def default_max_memory() -> float:
    """Most of the machine's memory, or of the container's where that is less."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return _USABLE_SHARE * total / 1e6


def require_memory(nbytes: float, max_memory: float | None, step: str, remedy: str) -> None:
    """Raise MemoryLimitError if `step` needs more than `max_memory` MB (None: the default limit)."""
    limit = default_max_memory() if max_memory is None else max_memory
    if nbytes > limit * 1e6:
        raise MemoryLimitError(
            f"{step} needs about {nbytes / 1e6:,.0f} MB, but max_memory is {limit:,.0f} MB; {remedy}"
        )
