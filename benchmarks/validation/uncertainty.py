"""The default job's uncertainty against its distance to a much larger basis and sphere."""

from collections.abc import Iterator

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from benchmarks.validation.molecules import job
from nhqc_plugin.support.errors import collected_warnings

LARGE = {"basis": "cc-pv5z+tight", "sphere": {"radius": 9, "kmax": 2.3}}


def species(name: str) -> Iterator[Comparison]:
    with collected_warnings():
        usual, large = nhqc.compute(job(name)), nhqc.compute(job(name, **LARGE))
        assert usual.photon_window is not None
        ours, theirs = (
            nhqc.absorption(each, np.linspace(*usual.photon_window, 400)) for each in (usual, large)
        )
    assert ours.uncertainty is not None
    covered = np.mean(2 * ours.uncertainty > np.abs(ours.cross_section - theirs.cross_section))
    yield Comparison(
        f"{name} points within twice the uncertainty (%)", 100 * covered, 100, "a large basis", 10
    )
    median = 100 * float(np.median(ours.uncertainty / np.abs(ours.cross_section)))
    yield Comparison(f"{name} median uncertainty (%)", median, 0, "the complete basis", 4)


def comparisons() -> Iterator[Comparison]:
    for name in ("Ar", "HCl", "H2O", "N2"):
        yield from species(name)
