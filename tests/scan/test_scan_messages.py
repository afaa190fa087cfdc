"""A scan reads codes and indices, and never the words of a message or a label."""

import numpy as np
import pytest
from scan_support import SMALL, Serial, job_file

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.scan import run, tasks
from nhqc_plugin.jobs.scan.survey import survey_of_dataset
from nhqc_plugin.support.errors import InputError, MemoryLimitError, collected_warnings, warn


def test_the_warning_of_a_stored_point_keeps_its_code(tmp_path, monkeypatch):
    def compute(job, checkpoints):
        warn("something is amiss", "some-code")
        return nhqc.helium()

    monkeypatch.setattr(tasks, "compute", compute)
    job = job_file(tmp_path, 'target = "He"\n[scan]\nbasis = ["cc-pvdz"]')
    executor = Serial()
    for _ in range(2):
        with collected_warnings() as messages:
            result = nhqc.scan(job, tmp_path / "out", executor=executor)
        assert result.points[0].warnings[0].code == "some-code"
        assert (messages[0], messages[0].code) == ("basis = cc-pvdz: something is amiss", "some-code")
    assert executor.calls == 1


@pytest.mark.parametrize(
    ("error", "is_advised"), [(MemoryLimitError("too large"), True), (InputError("max_memory is odd"), False)]
)
def test_fewer_workers_are_advised_by_the_kind_of_error(tmp_path, monkeypatch, error, is_advised):
    def compute(job, checkpoints):
        raise error

    monkeypatch.setattr(tasks, "compute", compute)
    monkeypatch.setattr(run, "LocalWorkers", lambda workers: Serial())
    with collected_warnings():
        result = nhqc.scan(job_file(tmp_path, SMALL + "r = [1.0, 1.1]"), tmp_path / "out", workers=2)
    assert ["shared among 2 workers" in point.error for point in result.points] == [is_advised] * 2


@pytest.mark.parametrize("seed", range(3))
def test_levels_and_their_uncertainties_do_not_depend_on_labels(seed):
    random = np.random.default_rng(seed)
    energies = np.array([-1.0, -0.5 - 0.01j, -0.3 - 0.02j, -0.2 - 0.03j])
    order = random.permutation(4)
    other = nhqc.Dataset(
        (energies + 1e-3 * np.arange(4))[order], labels=random.permutation(list("abcd")), ids=order
    )
    data = nhqc.Dataset(energies, labels=random.permutation(list("abcd")), ids=range(4), alternates=[other])
    levels = survey_of_dataset({}, nhqc.Job((("He", (0, 0, 0)),)), data).levels
    assert [level.state for level in levels] == [0, 1, 2, 3]
    assert [level.pole.position_uncertainty for level in levels] == pytest.approx(1e-3 * np.arange(4))
