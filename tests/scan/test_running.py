import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scan_support import SMALL, Serial, job_file, rows

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.jobs.scan import local
from nhqc_plugin.jobs.scan.basis import with_one_basis
from nhqc_plugin.jobs.scan.plan import read_plan
from nhqc_plugin.jobs.scan.store import source_path, stored_points
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")


def test_a_rerun_does_only_what_is_missing(tmp_path):
    out, executor = tmp_path / "out", Serial()
    first = nhqc.scan(job_file(tmp_path, SMALL + "r = [1.0, 1.2]"), out, executor=executor)
    stamps = [point.path.stat().st_mtime_ns for point in first.points]
    second = nhqc.scan(job_file(tmp_path, SMALL + "r = [1.0, 1.1, 1.2]"), out, executor=executor)
    assert executor.calls == 3
    assert [point.path.stat().st_mtime_ns for point in second.points[::2]] == stamps
    assert second.points[0].warnings == first.points[0].warnings

    alone = nhqc.compute(job_file(tmp_path, SMALL.replace("{r}", "1.1").removesuffix("[scan]\n")))
    assert nhqc.load(second.points[1].path).energies == pytest.approx(alone.energies, abs=1e-9)
    table = [row for row in rows(out / "spectra.csv") if row["r"] == "1.1"]
    omega = np.array([float(row["photon_energy_ev"]) for row in table]) / HARTREE_EV
    assert len(table) == 7
    expected = nhqc.absorption(alone, omega[1:]).megabarn
    assert [float(row["cross_section_mb"]) for row in table[1:]] == pytest.approx(expected, rel=1e-6)


def test_another_scans_tables_are_replaced_only_when_asked(tmp_path):
    out = tmp_path / "out"
    first = nhqc.scan(job_file(tmp_path, SMALL + "r = [1.0]"), out, executor=Serial())
    job = job_file(tmp_path, SMALL + "r = [1.3]")
    with pytest.raises(nhqc.NhqcError, match="different scan"):
        nhqc.scan(job, out, executor=Serial())
    assert rows(out / "points.csv")[0]["r"] == "1"
    nhqc.scan(job, out, executor=Serial(), overwrite=True)
    assert rows(out / "points.csv")[0]["r"] == "1.3"
    assert first.points[0].path.exists()
    (out / "scan.json").unlink()
    with pytest.raises(nhqc.NhqcError, match="already exists"):
        nhqc.scan(job, out, executor=Serial())


def test_one_failed_or_damaged_point_leaves_the_rest(tmp_path, capsys):
    text = SMALL.replace('basis = "cc-pvdz"\n', "") + 'r = [1.0]\nbasis = ["=nonsense", "cc-pvdz", "6-31g"]'
    job, out = job_file(tmp_path, text), tmp_path / "out"
    with pytest.warns(nhqc.NhqcWarning, match="basis = =nonsense: failed"), ThreadPoolExecutor(1) as threads:
        result = nhqc.scan(job, out, executor=threads)
    assert [bool(point.error) for point in result.points] == [True, False, False]
    result.points[1].path.write_bytes(result.points[1].path.read_bytes()[:5000])
    assert main(["scan", str(job), "-o", str(out)]) == 1
    assert "2 of 3 points failed" in capsys.readouterr().err
    table = rows(out / "points.csv")
    assert table[0]["basis"] == "'=nonsense" and "unknown" in table[0]["error"]
    assert "delete it" in table[1]["error"]
    assert {row["basis"] for row in rows(out / "spectra.csv")} == {"6-31g"}


def test_pump_points_equal_direct_calls(tmp_path):
    nhqc.helium().save(tmp_path / "he.h5")
    text = 'dataset = "he.h5"\nfrom = 60\nto = 60.3\npoints = 9\n[pump]\nomega = "0.0714au"\n'
    job = job_file(tmp_path, text + 'report = ["2s2p"]\n[scan]\npump_amplitude = [0.0001, 0.002]')
    executor = Serial()
    for _ in range(2):
        assert not nhqc.scan(job, tmp_path / "out", executor=executor).failed
    assert executor.calls == 2
    driven = nhqc.floquet(nhqc.helium(), nhqc.Pump(0.0714, 0.002))
    width = float(rows(tmp_path / "out/quasienergies.csv")[1]["width_ev"]) / HARTREE_EV
    assert width == pytest.approx(-2 * driven.quasienergy("2s2p").imag, rel=1e-8)
    curve = [float(row["cross_section_mb"]) for row in rows(tmp_path / "out/spectra.csv")[9:]]
    assert curve == pytest.approx(driven.absorption(np.linspace(60, 60.3, 9) / HARTREE_EV).megabarn)

    nhqc.helium().select([0, 1, 2, "2s2p"]).save(tmp_path / "he.h5", overwrite=True)
    nhqc.scan(job, tmp_path / "out", executor=executor, overwrite=True)
    assert executor.calls == 4


def test_pumps_share_one_field_free_calculation(tmp_path):
    text = 'target = "H"\n[pump]\nomega = "0.6au"\n[scan]\npump_amplitude = [0.001, 0.002]'
    executor = Serial()
    nhqc.scan(job_file(tmp_path, text), tmp_path / "out", executor=executor)
    weak, strong = (float(row["width_ev"]) for row in rows(tmp_path / "out/quasienergies.csv"))
    assert executor.calls == 3
    assert strong / weak == pytest.approx(4, rel=0.005)


def test_local_workers_share_the_cores_and_outlive_a_death(monkeypatch):
    monkeypatch.setattr(local, "usable_cores", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with local.LocalWorkers(3) as workers:
        with pytest.raises(nhqc.NhqcError, match="died"):
            workers.submit(os._exit, 9).result()
        assert workers.submit(print, "noise").result() is None
        assert workers.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "2"


@pytest.mark.slow
def test_an_angle_scan_finds_the_shape_resonance(tmp_path):
    text = 'geometry = "N 0 0 0; N 0 0 1.0975"\nmethod = "koopmans"\nbasis = "cc-pvdz"\nto = 6\n[scan]\n'
    nhqc.scan(
        job_file(tmp_path, text + "theta = {from = 0.15, to = 0.4, points = 6}"), tmp_path, executor=Serial()
    )
    (found,) = rows(tmp_path / "resonances.csv")
    data = nhqc.compute(job_file(tmp_path, text.removesuffix("[scan]\n")))
    pole = (data.energies[data.of_kind("resonance")[0]] - data.thresholds["neutral"]) * HARTREE_EV
    assert float(found["energy_ev"]) - 0.5j * float(found["width_ev"]) == pytest.approx(pole, abs=0.08)
    assert 0.15 < float(found["best_theta"]) < 0.4
    assert (tmp_path / "trajectories.pdf").stat().st_size


def test_resuming_with_rpa_points_of_version_1_warns(tmp_path):
    job = job_file(tmp_path, 'method = "rpa"' + SMALL + "r = [1.0, 1.1]")
    old = source_path(tmp_path, with_one_basis(read_plan(job), lambda _: False).points[0])
    old.parent.mkdir()
    shutil.copy(Path(__file__).parents[1] / "dataset/version-1.h5", old)
    executor = Serial()
    with pytest.warns(nhqc.NhqcWarning) as caught:
        nhqc.scan(job, tmp_path, executor=executor)
    assert executor.calls == 1
    assert any("1 of the 2 points are from release 0.1" in str(each.message) for each in caught)
    assert "release 0.1" in stored_points(tmp_path)[1][0]


def test_a_version_1_folder_is_reused_whole(tmp_path):
    """The names of the points and their JSON are a stored format."""
    shutil.copytree(Path(__file__).parent / "version-1", tmp_path, dirs_exist_ok=True)
    executor = Serial()
    result = nhqc.scan(tmp_path / "job.toml", tmp_path, executor=executor)
    assert executor.calls == 0 and not result.failed
    stored = json.loads(result.points[0].path.read_text())
    (level,), curve = rows(tmp_path / "quasienergies.csv"), rows(tmp_path / "spectra.csv")
    assert float(level["width_ev"]) == pytest.approx(stored["states"][0]["width"] * HARTREE_EV)
    assert [float(row["photon_energy_ev"]) for row in curve] == pytest.approx([20, 25, 30])


def test_the_functional_reaches_the_points_and_their_record(tmp_path):
    text = 'xc = "lda,vwn"' + SMALL.replace("charge = 1", "angles = [0.25]") + "r = [0.74]"
    result = nhqc.scan(job_file(tmp_path, text), tmp_path / "out", executor=Serial())
    settings = nhqc.load(result.points[0].path).provenance["settings"]
    assert (settings["method"], settings["xc"]) == ("tddft", "lda,vwn")
    assert stored_points(result.folder)[0][0][1].xc == "lda,vwn"
    assert (
        read_plan(job_file(tmp_path, text.replace("lda,vwn", "pbe"))).points[0].key
        != result.points[0].path.stem
    )
