"""What the amplitudes add to the default job on N2."""

from collections.abc import Iterator
from unittest.mock import patch

import nhqc_plugin as nhqc
from benchmarks.speed import Ratio, timed
from benchmarks.validation.molecules import job
from nhqc_plugin.support.errors import collected_warnings


def ratios(quick: bool) -> Iterator[Ratio]:
    task = job("Ne") if quick else job("N2")
    with collected_warnings():
        with patch("nhqc_plugin.methods.response.linear.Response._ion", return_value=None):
            without, _ = timed(lambda: nhqc.compute(task), 1 if quick else 2)
        seconds, _ = timed(lambda: nhqc.compute(task), 1 if quick else 2)
    yield Ratio(f"{task.name}, default job", "the same without amplitudes", seconds, without, 1 / 1.3)
