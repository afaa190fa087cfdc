"""Spectra converged above the real axis, against exact poles broadened afterwards."""

from functools import cache

import numpy as np
import pytest
from molecules_support import WATER, molecule
from numpy.testing import assert_allclose

import nhqc_plugin as nhqc
from benchmarks.validation.molecules import job
from nhqc_plugin.methods.blocks import StoppedShort
from nhqc_plugin.methods.cc import roots

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

DIFFUSE = {"largest": 0.2, "smallest": 0.01, "lmax": 1}
WIDTH, WINDOW = 0.04, (0.35, 0.9)
OMEGA = np.linspace(*WINDOW, 60)
LITHIUM_HYDRIDE = "Li 0 0 0; H 0 0 1.6"


@cache
def reference(atom=WATER, basis="6-31g"):
    return nhqc.RHF(molecule(atom, basis), nhqc.ComplexBasis(0.25, diffuse=DIFFUSE)).density_fit().run()


def assert_alike(ours, exact, share):
    assert_allclose(ours.megabarn, exact.megabarn, atol=share * exact.megabarn.max())


@pytest.mark.parametrize("method", [nhqc.CIS, nhqc.RPA])
def test_stand_in_poles_give_the_broadened_spectrum_and_nothing_finer(method, tmp_path, monkeypatch):
    # Two solvers are compared, in a basis that is too small for channels that mean anything.
    monkeypatch.setattr("nhqc_plugin.spectra.channels.FAILED_MISMATCH", np.inf)
    exact = method(reference(), frozen=1, resolution=WIDTH).run().to_dataset(states=())
    method(reference(), frozen=1, solver="reduced", window=WINDOW, resolution=WIDTH).run().to_dataset().save(
        tmp_path / "a.h5"
    )
    data = nhqc.load(tmp_path / "a.h5")
    assert data.resolution == WIDTH and not nhqc.fano_lines(data)
    # Whatever is no continuum is a true eigenvalue.
    states = data.raw_energies[np.array(data.kinds) != "continuum"]
    assert len(states) > 1 and np.abs(states[:, None] - exact.raw_energies).min(axis=1).max() < 1e-4
    spectrum = nhqc.absorption(data, OMEGA)
    assert "resolution" in spectrum.notes[0]
    assert_alike(spectrum, nhqc.absorption(exact, OMEGA), 0.02)
    assert_allclose(nhqc.absorption(data, OMEGA, lorentzian=WIDTH / 3).megabarn, spectrum.megabarn)
    assert_alike(*(nhqc.absorption(each, OMEGA, gaussian=2 * WIDTH) for each in (data, exact)), 0.02)
    assert_allclose(*(nhqc.photoelectrons(each, 0.85).beta[:3] for each in (data, exact)), atol=0.05)


@pytest.fixture
def real_axis(monkeypatch):
    monkeypatch.setattr(roots, "_WHOLE_SPACE", 0)
    return nhqc.EOMCCSD(reference(LITHIUM_HYDRIDE, "sto-3g"), frozen=1, window=(0.0, 1.0))


def test_coupled_cluster_at_a_resolution_is_its_real_axis_spectrum_broadened(real_axis):
    exact = nhqc.absorption(real_axis.run().to_dataset(), OMEGA, lorentzian=WIDTH)
    assert_alike(
        nhqc.absorption(real_axis.run(resolution=WIDTH, window=WINDOW).to_dataset(), OMEGA), exact, 0.03
    )


def test_coupled_cluster_that_stops_short_keeps_what_it_has(real_axis, monkeypatch):
    exact = real_axis.run().to_dataset()
    monkeypatch.setattr("nhqc_plugin.methods.cc.response._PRODUCTS_PER_CYCLE", 1)
    with pytest.warns(nhqc.NhqcWarning, match="stopped short, with a residual"):
        data = real_axis.run(max_cycle=70).to_dataset()
    assert not real_axis.converged and "stopped short" in data.caveats[-1]
    assert_alike(
        nhqc.absorption(data, OMEGA), nhqc.absorption(exact, OMEGA, lorentzian=data.resolution), 0.05
    )


def test_the_rpa_that_stops_short_takes_a_resolution(monkeypatch):
    def stop(*_, **__):
        error = StoppedShort()
        error.residual = 0.3
        raise error

    monkeypatch.setattr("nhqc_plugin.methods.response.rpa.reduced_roots", stop)
    data = nhqc.RPA(reference(), frozen=1, solver="reduced", window=WINDOW).run().to_dataset()
    exact = nhqc.RPA(reference(), frozen=1, resolution=data.resolution).run().to_dataset(states=())
    assert "residual of 3e-01" in data.caveats[-1]
    assert_alike(*(nhqc.absorption(each, OMEGA) for each in (data, exact)), 0.02)


def test_a_job_among_doubly_excited_states_picks_a_resolution_and_says_so():
    data = nhqc.compute(
        job(LITHIUM_HYDRIDE, method="eom-ccsd", basis="sto-3g", diffuse=DIFFUSE, stop=1.0, frozen=1)
    )
    assert data.resolution == pytest.approx(1 / 27.211386)
    assert any("a resolution of 1 eV was chosen" in note for note in data.notes)
