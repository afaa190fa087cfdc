"""Jobs on two threads beside the same on one, since threads that fight over small matrices can be slower."""

from collections.abc import Iterator
from typing import Any

from benchmarks.large import measured_job
from benchmarks.speed import Ratio

_JOBS: list[tuple[str, dict[str, Any]]] = [
    ("Ne", {}),
    ("H2O", {}),
    ("H2O", {"method": "tddft"}),
    ("Ne", {"method": "eom-ccsd"}),
    ("ethanol", {}),
]


def ratios(quick: bool) -> Iterator[Ratio]:
    for name, options in _JOBS[: 1 if quick else None]:
        two, one = (measured_job(name, threads, **options) for threads in (2, 1))
        yield Ratio(f"{name}, {one['method']}, two threads", "one thread", two["seconds"], one["seconds"], 1)
