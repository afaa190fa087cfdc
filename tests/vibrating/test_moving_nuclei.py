"""Jobs with vibrating nuclei and ensembles, on small molecules in small bases."""

import csv
import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import trapezoid

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.jobs import run
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.nuclei.minimum import initial_minimum
from nhqc_plugin.spectra.electron_spectrum import electron_spectrum
from nhqc_plugin.support.errors import (
    ConvergenceError,
    InputError,
    NhqcError,
    NhqcWarning,
    collected_warnings,
)
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
SMALL = {"basis": "cc-pvdz", "diffuse": {"lmax": 1, "ratio": 2.6}}


def hydrogen(length=1.401, **options):
    return Job((("H", (0, 0, 0)), ("H", (0, 0, length))), **{"method": "rpa", **SMALL, **options})


@pytest.fixture(scope="module")
def vibrating():
    with collected_warnings():
        return nhqc.compute(hydrogen(nuclei="vibrating"))


@pytest.fixture(scope="module")
def ensemble(tmp_path_factory):
    job, folder = hydrogen(nuclei="ensemble", samples=4, angles=(0.25,)), tmp_path_factory.mktemp("ensemble")
    with collected_warnings():
        return job, folder, nhqc.compute(job, checkpoints=folder)


@pytest.mark.slow
@pytest.mark.parametrize("hamiltonian", [None, "r-matrix"])
def test_an_ensemble_runs_without_angles(hamiltonian):
    job = hydrogen(nuclei="ensemble", samples=2, diffuse=None, hamiltonian=hamiltonian)
    data = nhqc.compute(job)
    assert len(data.members) == 2
    assert (data.theta is None) == (hamiltonian == "r-matrix")
    # Samson and Haddad (1994) measured 4.31 Mb.
    assert nhqc.absorption(data, "25 eV").megabarn == pytest.approx(4.31, rel=0.25)
    assert nhqc.photoelectrons(data, "25 eV").beta[0, 0] == pytest.approx(1.9, abs=0.15)


def test_hydrogens_band_is_long_and_has_a_dissociative_part(vibrating):
    (band,) = vibrating.progressions
    electrons = nhqc.photoelectrons(vibrating, 19 / HARTREE_EV)
    assert band.names[band.factors.argmax()] in ("v=1", "v=2")
    assert 0.003 < band.factors[np.char.startswith(band.names, "dissociative")].sum() < 0.03
    # The measured threshold is 15.43 eV, and the first quantum of H2+ is 0.272 eV.
    assert electrons.binding_energies[0] * HARTREE_EV == pytest.approx(15.43, abs=0.15)
    assert np.diff(electrons.binding_energies)[0] * HARTREE_EV == pytest.approx(0.272, abs=0.02)


def test_each_level_has_the_dipoles_of_its_own_electron_energy(vibrating):
    (band,), photon = vibrating.progressions, 19 / HARTREE_EV
    electrons = nhqc.photoelectrons(vibrating, photon)
    sources = photon - band.shifts[:6]
    fixed = nhqc.photoelectrons(vibrating.replace(progressions=()), sources)
    expected = band.factors[:6] * photon / sources * fixed.megabarn[0]
    assert electrons.megabarn[:6, 0] == pytest.approx(expected, rel=1e-3)
    assert electrons.beta[:6, 0] == pytest.approx(fixed.beta[0], abs=1e-3)
    squares = np.sum(np.abs(electrons.amplitudes("v=1")) ** 2)
    assert 4 * np.pi**2 * photon / (3 * 137.036) * squares == pytest.approx(
        electrons.cross_section[1, 0], rel=1e-5
    )


def test_absorption_is_the_sum_of_the_levels_and_its_broadening_a_convolution(vibrating):
    omega, width = np.linspace(13, 24, 4001) / HARTREE_EV, 0.5 / HARTREE_EV
    curve, electrons = nhqc.absorption(vibrating, omega), nhqc.photoelectrons(vibrating, omega)
    closed = omega < electrons.binding_energies[:, None]
    assert electrons.megabarn.sum(axis=0) == pytest.approx(curve.megabarn)
    assert not electrons.megabarn[closed].any()
    assert np.isnan(electrons.beta[closed]).all()
    kernel = np.exp(-4 * np.log(2) * ((omega - omega[2000]) / width) ** 2)
    smooth = nhqc.absorption(vibrating, omega[2000], gaussian=width).megabarn
    assert smooth == pytest.approx(kernel @ curve.megabarn / kernel.sum(), rel=0.01)


def test_broadened_levels_keep_the_oscillator_strength(vibrating):
    omega = np.linspace(5, 38, 300) / HARTREE_EV
    moving, fixed = (
        nhqc.absorption(each, omega, gaussian=1 / HARTREE_EV).megabarn
        for each in (vibrating, vibrating.replace(progressions=()))
    )
    assert np.abs(moving - fixed).max() > 0.2 * fixed.max()
    assert trapezoid(moving / omega, omega) == pytest.approx(trapezoid(fixed / omega, omega), rel=0.01)


def test_what_the_levels_do_not_cover_is_said(vibrating):
    with pytest.raises(InputError, match="randomly oriented"):
        nhqc.absorption(vibrating, 0.7, polarization="z")
    with pytest.warns(NhqcWarning, match="fixed nuclei"):
        nhqc.absorption(vibrating.select(range(4)), 0.7)


@pytest.mark.slow
def test_isotopes_temperature_and_a_known_threshold(vibrating):
    options = {"masses": (2.0141, 2.0141), "temperature": 1500, "threshold": 15.47 / HARTREE_EV}
    heavy = nhqc.photoelectrons(nhqc.compute(hydrogen(nuclei="vibrating", **options)), 1.0)
    origin, first, hot = (heavy.binding_energies[heavy.index(name)] for name in ("v=0", "v=1", "v=0<-1"))
    assert origin * HARTREE_EV == pytest.approx(15.47)
    assert (first - origin) / np.diff(vibrating.progressions[0].shifts)[0] == pytest.approx(0.72, abs=0.01)
    assert (origin - hot) * HARTREE_EV == pytest.approx(0.371, abs=0.01)


def test_both_kinds_reload_whole(vibrating, ensemble, tmp_path):
    for data in (vibrating, ensemble[2]):
        data.save(tmp_path / "data.h5", overwrite=True)
        before, after = (
            nhqc.photoelectrons(each, [0.6, 0.8]) for each in (data, nhqc.load(tmp_path / "data.h5"))
        )
        assert after.labels == before.labels
        for name in ("cross_section", "beta", "uncertainty"):
            np.testing.assert_allclose(getattr(after, name), getattr(before, name), rtol=1e-6)


def test_an_ensemble_is_the_mean_of_its_members_with_their_standard_error(ensemble):
    data, omega = ensemble[2], np.array([0.7, 0.9])
    curves = np.array([nhqc.absorption(member, omega).megabarn for member in data.members])
    mean, electrons = nhqc.absorption(data, omega), nhqc.photoelectrons(data, omega)
    assert mean.megabarn == pytest.approx(curves.mean(axis=0))
    assert mean.uncertainty_megabarn == pytest.approx(curves.std(axis=0, ddof=1) / 2)
    assert electrons.megabarn[0] == pytest.approx(mean.megabarn)
    spectrum = electron_spectrum(electrons, 0.002)
    assert trapezoid(spectrum.intensity, spectrum.kinetic) == pytest.approx(mean.cross_section[0], rel=1e-3)
    assert np.ptp(electrons.peaks.binding_energies) > 0.5 / HARTREE_EV


def test_an_ensemble_passes_its_functional_on_and_reports_its_own_progress(monkeypatch, caplog):
    fixed, jobs = run._fixed, []
    monkeypatch.setattr(
        run, "_fixed", lambda job, folder, whole: jobs.append(job) or fixed(job, folder, whole=whole)
    )
    monkeypatch.setattr("nhqc_plugin.support.progress._PATIENCE", -1)
    with caplog.at_level(logging.INFO, "nhqc_plugin"):
        nhqc.compute(hydrogen(method=None, xc="lda,vwn", nuclei="ensemble", samples=2, angles=(0.25,)))
    assert [(job.method, job.xc) for job in jobs] == [("tddft", "lda,vwn")] * 3
    later = caplog.messages[caplog.messages.index("2 geometries, of which 0 are stored already") + 1 :]
    assert [each.split(",")[0] for each in later[:3]] == [
        "geometry 1 of 2: done",
        "Ensemble: 50%",
        "geometry 2 of 2: done",
    ]


@pytest.mark.slow
def test_an_ensemble_resumes_grows_and_reports_failures(ensemble, monkeypatch):
    (job, folder, data), fixed, jobs = ensemble, run._fixed, []
    monkeypatch.setattr(
        run, "_fixed", lambda job, folder, whole: jobs.append(job) or fixed(job, folder, whole=whole)
    )
    next(folder.glob("*geometry-2.h5")).unlink()
    with ThreadPoolExecutor(1) as executor:
        larger = nhqc.compute(replace(job, samples=5), checkpoints=folder, executor=executor)
    assert (len(jobs), len(larger.members)) == (2, 5)
    assert larger.members[2].energies[0] == pytest.approx(data.members[2].energies[0], abs=1e-6)

    def failing(*_, **__):
        raise ConvergenceError("the SCF did not converge")

    monkeypatch.setattr(run, "_fixed", failing)
    with pytest.raises(NhqcError, match=r"3 of the 8 geometries failed.*SCF"):
        nhqc.compute(replace(job, samples=8), checkpoints=folder)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["vibrating"], ["ensemble", "--samples", "2", "--workers", "1"]])
def test_the_commands_write_the_channels(flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = 'geometry = "H 0 0 0; H 0 0 0.741"\nmethod = "rpa"\nbasis = "cc-pvdz"\n[diffuse]\nlmax = 1\n'
    (tmp_path / "job.toml").write_text(text)
    assert not main(["run", "job.toml", "--points", "20", "-o", "out", "--nuclei", *flags])
    assert not main(["photoelectrons", "out/dataset.h5", "--photon", "21.2", "-o", "peaks"])
    with open("peaks/peaks.csv") as stream:
        names = [row["channel"] for row in csv.DictReader(stream)]
    assert names[0] == "1ag hole" + ", v=0" * (flags[0] == "vibrating")


@pytest.mark.slow
def test_waters_first_band_and_its_distorted_second():
    atoms = ("O", (0, 0, 0)), ("H", (0, 1.431, 1.108)), ("H", (0, -1.431, 1.108))
    with pytest.warns(NhqcWarning, match="3a1 hole: the ion is too distorted"):
        data = nhqc.compute(Job(atoms, nuclei="vibrating", angles=(0.25,), stop=0.55, **SMALL))
    factors = dict(zip(data.progressions[0].names, data.progressions[0].factors, strict=True))
    assert sorted(factors, key=factors.get)[:-4:-1] == ["v=0", "v2=1", "v3=1"]
    # The antisymmetric stretch cannot take one quantum.
    assert "v1=1" not in factors
    assert abs(data.adjustments["missing_franck_condon_factors"]) < 1e-4


@pytest.mark.slow
def test_the_hydrogen_ion_explodes_as_its_lowest_level_is_reflected():
    data = nhqc.compute(hydrogen(2.0, charge=1, method="fci", nuclei="vibrating", angles=(0.25,)))
    (band,) = data.progressions
    assert all(name.startswith("dissociative") for name in band.names)
    # The bond's spread of 0.23 bohr, times the Coulomb force.
    assert np.sqrt(band.factors @ band.shifts**2) == pytest.approx(0.23 / 4, rel=0.15)


@pytest.mark.slow
def test_an_ensemble_on_dask_equals_the_serial_one(ensemble):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with distributed.Client(**options) as client:
        data = nhqc.compute(replace(ensemble[0], samples=2), executor=client.get_executor(pure=False))
    assert data.members[1].energies[0] == pytest.approx(ensemble[2].members[1].energies[0], abs=1e-6)


def test_a_geometry_that_is_no_minimum_is_named():
    with pytest.raises(InputError, match=r"no minimum.*0\.76. Å, against the given 1\.058"):
        nhqc.compute(hydrogen(2.0, nuclei="vibrating"))
    with pytest.warns(NhqcWarning, match="may be no minimum"):
        initial_minimum(hydrogen(1.55))


@pytest.mark.slow
def test_a_saddle_point_is_refused():
    atoms = ("O", (0, 0, 0)), ("H", (0, 0, 1.78)), ("H", (0, 0, -1.78))
    with pytest.raises(InputError, match=r"imaginary frequency of \d+i cm-1"):
        nhqc.compute(Job(atoms, basis="sto-3g", nuclei="ensemble"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nuclei": "vibrate"}, "did you mean 'vibrating'"),
        ({"temperature": 300}, "needs nuclei"),
        ({"nuclei": "vibrating", "seed": 1}, "needs nuclei = ensemble"),
        ({"nuclei": "vibrating", "temperature": float("nan")}, "in kelvin"),
        ({"nuclei": "ensemble", "samples": 2.5}, "whole number"),
        ({"nuclei": "ensemble", "thresholds": {"1ag": 0.6}}, "would not move"),
        ({"nuclei": "vibrating", "masses": (1837.0, 1837.0)}, "in dalton"),
        ({"nuclei": "vibrating", "method": "koopmans"}, "no spectrum"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        hydrogen(**options)
