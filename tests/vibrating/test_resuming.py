"""A job with vibrating nuclei goes on from its checkpoints."""

import pytest
from numpy.testing import assert_allclose

import nhqc_plugin as nhqc
from benchmarks.validation.molecules import job
from nhqc_plugin.jobs import sphere
from nhqc_plugin.jobs.nuclei import curves, surfaces
from nhqc_plugin.jobs.run import discard_checkpoints
from nhqc_plugin.support.errors import collected_warnings


@pytest.mark.parametrize(
    "geometry",
    [
        "H 0 0 0; H 0 0 0.741",
        pytest.param("O 0 0 0; H 0 0.79 0.57; H 0 -0.79 0.57", marks=pytest.mark.slow),
    ],
    ids=["H2", "H2O"],
)
def test_a_second_run_computes_nothing_again(geometry, tmp_path, monkeypatch):
    target = job(geometry, method="cis", basis="6-31g", thresholds="koopmans", nuclei="vibrating", stop=0.65)
    folder = tmp_path / "checkpoints"
    with collected_warnings():
        first = nhqc.compute(target, checkpoints=folder)
        for module, name in (
            (surfaces, "_kohn_sham"),
            (curves, "energies_with_triples"),
            (sphere, "raw_poles"),
        ):
            monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("a stored stage ran again"))
        second = nhqc.compute(target, checkpoints=folder)
    assert len(first.progressions[0].names) > 3
    for ours, theirs in zip(first.progressions, second.progressions, strict=True):
        assert_allclose([ours.shifts, ours.factors], [theirs.shifts, theirs.factors], atol=1e-10)
    assert first.messages == second.messages
    discard_checkpoints(folder)
    assert not folder.exists()
