"""Ethanol's default job beside that of the first release, which had no correlated thresholds or electrons."""

from collections.abc import Iterator

from benchmarks.large import first_release, measured_job
from benchmarks.speed import Ratio


def ratios(quick: bool) -> Iterator[Ratio]:
    if quick:
        return
    with first_release() as source:
        before = measured_job("ethanol", source=source)
    now, on_the_axis = measured_job("ethanol"), measured_job("ethanol", resolution=0)
    peer = "release 0.1, on the real axis"
    yield Ratio("ethanol's RPA step, one thread", peer, now["response"], before["response"], 4)
    yield Ratio("the same on the real axis", peer, on_the_axis["response"], before["response"])
    yield Ratio("ethanol's default job, one thread", peer, now["seconds"], before["seconds"], 1 / 0.8)
