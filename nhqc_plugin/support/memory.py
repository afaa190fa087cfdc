"""Refusing a large step before it starts. Sizes are in MB, as PySCF's ``max_memory`` is."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from nhqc_plugin.support.errors import MemoryLimitError

_USABLE_SHARE = 0.7
# In bytes, where the system does not say: a small laptop.
_UNKNOWN_MACHINE = 8 * 2**30
_CGROUPS = Path("/sys/fs/cgroup")


def default_max_memory() -> float:
    """Return most of what the machine, the container, the batch job and ``ulimit`` allow."""
    limits = [_machine_bytes(), *_cgroup_limits(), *_slurm_limits(), *_room_under_ulimit()]
    return _USABLE_SHARE * min(limits) / 1e6


def _machine_bytes() -> int:
    if sys.platform == "win32":
        kibibytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kibibytes))
        return kibibytes.value * 1024 or _UNKNOWN_MACHINE
    try:
        pages = os.sysconf("SC_PHYS_PAGES")
        return pages * os.sysconf("SC_PAGE_SIZE") if pages > 0 else _UNKNOWN_MACHINE
    except (AttributeError, ValueError, OSError):
        return _UNKNOWN_MACHINE


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits, in bytes, of this process's control groups and of all that enclose them."""
    own = dict(line.split(":", 2)[1:] for line in _text(Path("/proc/self/cgroup")).splitlines())
    version_1 = next((group for names, group in own.items() if "memory" in names.split(",")), "")
    for root, group, name in (
        (_CGROUPS, own.get("", ""), "memory.max"),
        (_CGROUPS / "memory", version_1, "memory.limit_in_bytes"),
    ):
        innermost = PurePosixPath(group.lstrip("/"))
        for folder in (innermost, *innermost.parents):
            # A group without a limit holds "max".
            with suppress(ValueError):
                yield int(_text(root / folder / name))


def _slurm_limits() -> list[int]:
    """Return the job's allocation, which a cluster may enforce without control groups."""
    per_node, per_cpu, cpus = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    mebibytes = per_node or per_cpu * cpus
    return [mebibytes * 2**20] if mebibytes else []


def _room_under_ulimit() -> Iterator[int]:
    """Yield what ``ulimit -v`` and ``-d`` leave, since libraries and threads take much of them."""
    try:
        import resource
    except ImportError:  # Windows has no such limits
        return
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            pages = _text(Path("/proc/self/statm")).split()
            yield max(limit - (int(pages[field]) * resource.getpagesize() if pages else 0), 1)


def require_memory(nbytes: float, max_memory: float | None, step: str, remedy: str) -> None:
    """Raise MemoryLimitError if `step` needs more than `max_memory` MB (None: the default limit)."""
    limit = default_max_memory() if max_memory is None else max_memory
    if nbytes > limit * 1e6:
        raise MemoryLimitError(
            f"{step} needs about {nbytes / 1e6:,.0f} MB, but max_memory is {limit:,.0f} MB; {remedy}"
        )
