"""Whole default jobs on the R-matrix sphere, beside the last release with complex basis functions alone."""

from collections.abc import Iterator

from benchmarks.large import SECOND_RELEASE, measured_job, release
from benchmarks.speed import Ratio

TARGETS = {"H2O": 2.0, "ethanol": 2.5}


def ratios(quick: bool) -> Iterator[Ratio]:
    if quick:
        return
    with release(SECOND_RELEASE) as source:
        for name, target in TARGETS.items():
            before = measured_job(name, source=source)["seconds"]
            now = measured_job(name)["seconds"]
            yield Ratio(f"{name}, default job, one thread", "complex basis functions", now, before, target)
