import numpy as np
import pytest
from molecules_support import FEW, megabarn
from numpy.testing import assert_allclose

import nhqc_plugin as nhqc
from benchmarks.large import ANIONS
from benchmarks.validation.molecules import job
from nhqc_plugin.cli.main import main
from nhqc_plugin.jobs.reference import References
from nhqc_plugin.jobs.valence_basis import build_molecule
from nhqc_plugin.methods.ion import dyson_orbitals
from nhqc_plugin.methods.ion.dyson_orbitals import candidate_bases
from nhqc_plugin.support.units import HARTREE_EV


@pytest.mark.parametrize(
    ("geometry", "charge", "method"),
    [
        ("H 0 0 0", -1, "fci"),
        ("I 0 0 0", -1, "eom-ccsd"),
        ("C 0 0 0; N 0 0 1.18", -1, "eom-ccsd"),
        ("O 0 0 0", -1, "dyson"),
        ("N 0 0 0; O 0 1.07 0.66; O 0 -1.07 0.66", -1, "dyson"),
        ("O 0 0 0", 0, "rpa"),
    ],
)
def test_the_default_method(geometry, charge, method):
    assert job(geometry, charge=charge).method == method


def test_the_hydride_ion_is_near_its_exact_curve_and_follows_wigners_law():
    data = nhqc.compute("H-", method="dyson", threshold=0.7542 / HARTREE_EV)
    # McLaughlin et al., J. Phys. B 50, 114001 (2017).
    assert_allclose(megabarn(data, [1, 1.5, 3, 6]), [26.0, 39.4, 23.8, 9.96], rtol=0.2)
    near = nhqc.photoelectrons(data, 0.7542 / HARTREE_EV + np.array([1e-5, 4e-5]))
    assert near.megabarn[0, 1] / near.megabarn[0, 0] == pytest.approx(8, rel=0.02)
    assert_allclose(near.beta, 2, atol=0.01)


def test_run_says_what_it_took_and_why(tmp_path, capsys):
    assert not main(["run", "C-", "--basis", "6-31+g", "--to", "3", "-o", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "C, charge -1, spin 3 (multiplicity 4), basis 6-31+g" in printed
    assert "the method is dyson, since this anion has an open shell" in printed
    assert "hole, triplet" in (tmp_path / "channels.csv").read_text("utf-8")


def test_the_rpa_warns_of_an_anion():
    with pytest.warns(nhqc.NhqcWarning, match="far too small"):
        nhqc.compute("F-", method="rpa", basis="6-31g", diffuse=FEW, thresholds="koopmans", angles=(0.25,))


@pytest.mark.slow
def test_an_anion_that_is_not_bound_is_refused():
    with pytest.raises(nhqc.InputError, match="does not bind the electron"):
        nhqc.compute("He-", basis="6-31g")


def test_a_closed_shell_that_is_not_bound_is_refused_before_the_complex_integrals(monkeypatch):
    monkeypatch.setattr(References, "at", lambda *_: pytest.fail("the complex SCF was started"))
    with pytest.raises(nhqc.InputError, match="unbound"):
        nhqc.compute(job("N 0 0 0; N 0 0 1.1", charge=-2, spin=0, method="dyson", basis="6-31g"))


@pytest.mark.parametrize(("megabytes", "basis"), [(11_200, "aug-cc-pvdz"), (4000, None)])
def test_phenolate_gets_coupled_cluster_if_that_fits(megabytes, basis):
    mol = build_molecule(job(ANIONS["phenolate"], charge=-1, max_memory=megabytes))
    found = dyson_orbitals._affordable(candidate_bases(mol, False, 1 / HARTREE_EV))
    assert (found and found.name) == basis


def test_adc_stands_in_for_coupled_cluster(monkeypatch):
    options = {"method": "dyson", "basis": "6-31+g*", "diffuse": FEW, "angles": (0.25,)}
    options |= {"threshold": 3.4 / HARTREE_EV, "stop": 7 / HARTREE_EV}
    coupled = nhqc.compute("F-", **options)
    monkeypatch.setattr(dyson_orbitals, "_affordable", lambda _: None)
    data = nhqc.compute("F-", **options)
    with pytest.warns(nhqc.NhqcWarning, match="binds an anion too strongly"):
        nhqc.absorption(data, 5 / HARTREE_EV)
    assert data.provenance["dyson_orbitals"].startswith("IP-ADC(3)")
    assert_allclose(megabarn(data, [5, 6]), megabarn(coupled, [5, 6]), rtol=0.2)


def test_a_window_near_threshold_keeps_its_wide_functions():
    known, options = 0.7542 / HARTREE_EV, {"method": "dyson", "basis": "6-31++g", "angles": (0.25,)}
    usual, near = (
        nhqc.compute("H-", threshold=known, start=known + above / HARTREE_EV, **options).provenance
        for above in (0.2, 0.01)
    )
    assert min(near["diffuse"]["centre"]["p"]) < min(usual["diffuse"]["centre"]["p"]) / 4


def test_complex_scaling_is_refused():
    with pytest.raises(nhqc.InputError, match="does not run with complex scaling"):
        nhqc.compute("F-", method="dyson", hamiltonian="complex-scaling")


def test_a_window_below_the_threshold_says_what_the_model_lacks(tmp_path, capsys):
    nhqc.compute("H-", method="dyson", basis="6-31++g**", stop="3 eV").save(tmp_path / "a.h5")
    assert not main(["absorption", str(tmp_path / "a.h5"), "--from", "0.1", "--to", "0.3"])
    printed = capsys.readouterr().out
    assert "lacks many bound excited states" in printed
    assert "dipoles are zero" not in printed
