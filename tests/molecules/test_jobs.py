from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from molecules_support import FEW, HYDROGEN, WATER, megabarn

import nhqc_plugin as nhqc
from benchmarks.validation import measured, molecules, photoelectrons, uncertainty
from benchmarks.validation.molecules import job
from nhqc_plugin.cli.main import main
from nhqc_plugin.hamiltonian import complex_basis
from nhqc_plugin.hamiltonian.continuation import Continuation
from nhqc_plugin.jobs.reference import References
from nhqc_plugin.support.errors import NhqcError, NhqcWarning
from nhqc_plugin.support.units import HARTREE_EV

SMALL = {"basis": "6-31g", "diffuse": FEW}


def test_run_writes_a_spectrum_and_warns_of_a_poor_basis(tmp_path, capsys):
    path = tmp_path / "water.toml"
    path.write_text(f'geometry = "{WATER}"\nbasis = "6-31g"\n[diffuse]\nlmax = 1\nsmallest = 0.02\n')
    assert not main(["run", str(path), "--points", "40", "-o", str(tmp_path / "out")])
    assert "use a larger valence basis" in capsys.readouterr().err
    table = np.loadtxt(tmp_path / "out" / "spectrum.csv", delimiter=",", skiprows=1)
    data = nhqc.load(tmp_path / "out" / "dataset.h5")
    assert (data.provenance["method"], data.provenance["frozen"]) == ("rpa", 1)
    np.testing.assert_allclose(table[:, 1], megabarn(data, table[:, 0]), rtol=1e-4)


def test_a_known_threshold_moves_the_spectrum():
    plain, shifted = (
        nhqc.compute(job(WATER, threshold=each, **SMALL)) for each in (None, 12.62 / HARTREE_EV)
    )
    shift = shifted.provenance["threshold_shift"] * HARTREE_EV
    assert (min(shifted.thresholds.values()) - shifted.energies[0].real) * HARTREE_EV == pytest.approx(12.62)
    assert megabarn(shifted, 25 + shift) == pytest.approx(megabarn(plain, 25) * (25 + shift) / 25, rel=1e-2)
    assert any("shifted by" in note for note in shifted.notes)


@pytest.mark.parametrize(
    ("geometry", "options", "method"),
    [
        (HYDROGEN, {}, "fci"),
        (HYDROGEN, {"charge": 1}, "fci"),
        (HYDROGEN, {"density_fit": False, "method": "cis"}, "cis"),
        (HYDROGEN, {"hamiltonian": "cap", "method": "rpa"}, "rpa"),
        ("Li 0 0 0", {}, "rpa"),
    ],
)
def test_kinds_of_job(geometry, options, method):
    data = nhqc.compute(job(geometry, **SMALL, **options))
    assert (data.provenance["method"], len(data.alternates)) == (method, 1)
    assert megabarn(data, np.linspace(*data.provenance["photon_window"], 30) * HARTREE_EV).mean() > 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"charge": 10}, "leaves no electron"),
        ({"spin": 1}, "impossible with 10 electrons"),
        ({"basis": "cc-pvtzz"}, "basis 'cc-pvtzz' is unknown"),
        ({"basis": {"N": "cc-pvdz"}}, "no such atom"),
        ({"auxbasis": "nothing"}, "fitting basis"),
        ({"hamiltonian": "complex-scaling"}, "single atoms only"),
        ({"angles": (0.25, 0.6)}, "beyond 0.5"),
        ({"max_memory": 50}, "max_memory is 50 MB"),
        ({"max_memory": 500, "density_fit": False}, "or density fitting"),
        ({"method": "koopmans", "frozen": 1}, "does not apply"),
    ],
)
def test_bad_jobs_are_refused_before_any_integral(options, message, monkeypatch):
    monkeypatch.delattr(Continuation, "matrices")
    with pytest.raises(NhqcError, match=message):
        nhqc.compute(job(WATER, **options))


def test_an_unbound_anion_is_refused():
    with pytest.raises(NhqcError, match=r"unbound|does not bind|did not converge"):
        nhqc.compute(job("Be 0 0 0", charge=-1, **SMALL))


@pytest.mark.slow
@pytest.mark.parametrize(
    "part",
    [
        molecules.hydrogen,
        molecules.nitrogen_anion,
        partial(measured.species, "H2O"),
        partial(uncertainty.species, "Ar"),
        photoelectrons.nitrogen,
        photoelectrons.static_exchange,
    ],
    ids=["H2", "N2-", "H2O", "Ar's band", "N2's channels", "N2's 3σg"],
)
def test_defaults_meet_the_references(part):
    comparisons = list(part())
    assert comparisons
    assert not [each for each in comparisons if each.missed]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("geometry", "options"),
    [
        # Below its other thresholds, the angles do not agree on the heights of the narrow lines.
        ("O2", {"spin": 2, "resolution": 0.25 / HARTREE_EV}),
        ("Li 0 0 0; H 0 0 1.595", {}),
        ("C 0 0 0; O 0 0 1.128", {}),
        ("F 0 0 0", {"charge": -1, "method": "dyson"}),
    ],
)
def test_defaults_settle_for_other_molecules(geometry, options):
    data = nhqc.compute(job(geometry, **options))
    omega = np.linspace(*data.provenance["photon_window"], 200) * HARTREE_EV
    first, second = (megabarn(each, omega) for each in (data, *data.alternates))
    assert np.quantile(np.abs(second / first - 1), 0.9) < 0.08
    assert not [text for text in data.caveats if "narrow lines" not in text]


@pytest.mark.slow
def test_a_spurious_orbital_is_reported_and_a_job_drops_it(monkeypatch):
    # With d functions both at the centre and on the atoms, one combination is self-orthogonal near θ = 0.35.
    usual = complex_basis.diffuse_set
    monkeypatch.setattr(
        complex_basis,
        "diffuse_set",
        lambda *given: replace(usual(*given), atoms={"d": [0.4]}, carriers=(0, 1)),
    )
    ((mf, adjustments),) = References(job("C 0 0 0; O 0 0 1.128", angles=(0.35,), basis="cc-pvtz")).at([0])
    assert mf.dropped and adjustments == {"raised_lindep": mf.lindep}
    mended = mf.false_strength()
    assert not mf.caveats
    with pytest.warns(NhqcWarning, match="raise lindep"):
        mf.run(lindep=1e-6)
    # The strengths add up to a real number in a complete basis.
    assert mended < mf.false_strength() / 2
    assert "unsound" in nhqc.RPA(mf, frozen=2).run().to_dataset(states=()).caveats[0]


@pytest.mark.slow
def test_complex_scaling_and_complex_functions_agree_on_neon():
    window = (49 / HARTREE_EV, 50 / HARTREE_EV)
    results = [
        nhqc.compute("Ne", hamiltonian=name, thresholds="koopmans")
        for name in ("complex-scaling", "complex-basis")
    ]
    (scaled,), (added,) = (nhqc.fano_lines(data, window=window) for data in results)
    assert added.omega == pytest.approx(scaled.omega, abs=0.1 / HARTREE_EV)
    assert (added.width, added.q) == pytest.approx((scaled.width, scaled.q), rel=0.15)
    np.testing.assert_allclose(*(megabarn(data, [25, 30, 35, 40]) for data in results), rtol=0.05)
