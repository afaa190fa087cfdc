"""OpenCAP and Quantum Package."""

import numpy as np
import pytest
import readers_support as files
from numpy.testing import assert_allclose, assert_array_equal
from readers_support import ENERGIES, W, put

import nhqc_plugin as nhqc
from nhqc_adapters.opencap import write_opencap
from nhqc_plugin.support.errors import FileError


def test_opencap_prints_minus_w(tmp_path):
    model = nhqc.load_model(put(tmp_path, "job.out", files.opencap_output()))
    assert_allclose(model.w, W)
    assert_allclose(model.h0, np.diag(ENERGIES))
    assert model.dipoles is None


def test_opencap_is_written_without_loss(tmp_path):
    model = nhqc.ProjectedModel(ENERGIES / 3, W / 7)
    write_opencap(model, tmp_path / "model.out")
    again = nhqc.load_model(tmp_path / "model.out")
    assert_array_equal([again.h0, again.w], [model.h0, model.w])
    with pytest.raises(FileError, match="already exists"):
        write_opencap(model, tmp_path / "model.out")


@pytest.mark.peer
def test_pyopencap_reads_our_file_and_we_read_its_export(tmp_path):
    analysis = pytest.importorskip("pyopencap.analysis")
    write_opencap(nhqc.ProjectedModel(ENERGIES, W), tmp_path / "ours.out")
    analysis.CAPHamiltonian(output=str(tmp_path / "ours.out")).export(str(tmp_path / "theirs.out"))
    assert_allclose(nhqc.load_model(tmp_path / "theirs.out").w, W)


@pytest.mark.parametrize("summary", [True, False])
def test_quantum_package_scan(tmp_path, summary):
    path = put(tmp_path, "job.out", files.quantum_package_log(summary=summary))
    best = nhqc.load(path)
    assert (best.provenance["eta"], best.kinds) == (0.01, ("resonance", "continuum"))
    assert "was chosen" in best.notes[-1]
    energies, corrected = files.scan_point(0.004)
    assert_allclose(nhqc.load(path, eta=0.004).energies, energies, rtol=0, atol=1e-9)
    assert nhqc.load(path, eta=0.004, corrected=True).energies[0] == pytest.approx(corrected[0], abs=1e-9)
    with pytest.raises(FileError, match=r"its energies are for η = 0\.002"):
        nhqc.load(path, eta=0.005)


def test_quantum_package_unconverged(tmp_path):
    with pytest.raises(FileError, match=r"line 5: the states at η = 0\.002 did not converge"):
        nhqc.load(put(tmp_path, "job.out", files.quantum_package_log(residue=1e-2)))
