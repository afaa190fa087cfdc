"""A job states the error of its own kind, and warns of what its model does not hold."""

import numpy as np
import pytest
from pyscf import gto

import nhqc_plugin as nhqc
from benchmarks.large import MOLECULES
from benchmarks.validation.molecules import job
from nhqc_plugin.jobs.accuracy import System, kind_of_system, method_notes
from nhqc_plugin.methods.out_of_model import core_potential_warnings, decaying_hole_warnings
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV


def codes(messages):
    return {message.code for message in messages}


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Ne", System.SMALL),
        ("CO2", System.SMALL),
        ("C2H4", System.SMALL),
        ("benzene", System.CONJUGATED),
        ("naphthalene", System.CONJUGATED),
        ("glycine", System.LARGE),
    ],
)
def test_the_kind_of_a_molecule(name, kind):
    assert kind_of_system(job(MOLECULES[name])) is kind


def test_each_kind_has_its_own_error():
    def stated(name, **options):
        return method_notes(job(MOLECULES[name], **options))[-1]

    assert "6%" in stated("H2O")
    assert "eom-ccsd gives better" in stated("H2O")
    assert "22%" in stated("benzene")
    assert "tddft is better" in stated("benzene")
    assert "eom-ccsd" not in stated("benzene")
    assert "14%" in stated("benzene", method="tddft")
    assert "has not been compared" in stated("glycine")


def test_the_lines_of_an_inner_hole_are_a_warning():
    data = nhqc.compute("Ne", basis="cc-pvdz", start="43 eV", stop="50 eV", thresholds={"2ag": "48.5 eV"})
    with collected_warnings() as of_curve:
        nhqc.absorption(data, "44 eV")
    with collected_warnings() as of_lines:
        assert nhqc.fano_lines(data, window=("43 eV", "50 eV"))
    assert "inner-valence-lines" in codes(of_lines) - codes(of_curve)


# The measured edges, in eV: Xe 4d, Na 2p and Au 4f.
@pytest.mark.parametrize(
    ("symbol", "basis", "shell", "edge"),
    [("Xe", "lanl2dz", "4d", 67.5), ("Na", "lanl2dz", "2p", 38.0), ("Au", "def2-svp", "4f", 91.6)],
)
def test_a_shell_inside_a_core_potential(symbol, basis, shell, edge):
    mol = gto.M(atom=symbol, basis=basis, ecp=basis, spin=None)
    assert not core_potential_warnings(mol, 0.7 * edge / HARTREE_EV)
    (message,) = core_potential_warnings(mol, 1.05 * edge / HARTREE_EV)
    assert f"the {shell} shell of {symbol}" in message


def test_a_method_object_warns_of_a_hidden_shell():
    mf = gto.M(atom="Xe", basis="lanl2dz", ecp="lanl2dz", verbose=0).RHF().run()
    sphere = nhqc.RMatrix(lmax=2, kmax=1.5, depth=2.5)
    with collected_warnings() as messages:
        nhqc.CIS(mf, sphere, window=(80 / HARTREE_EV, 100 / HARTREE_EV)).run().to_dataset(states=())
    assert "shell-in-core-potential" in codes(messages)


def test_which_widths_of_holes_are_doubted():
    def doubts(energy):
        return codes(decaying_hole_warnings(np.array([energy]), stable_below=1.5, reach=2.0))

    assert doubts(1.0 + 1e-4j) == doubts(1.8 - 1e-4j) == set()
    assert doubts(1.8 + 1e-4j) == {"negative-hole-width"}
    assert doubts(30 - 1e-3j) == {"fast-decay-electron"}


@pytest.mark.slow
def test_an_auger_width_is_a_warning():
    mol = gto.M(atom="Ne", basis="cc-pcvdz", verbose=0)
    mf = nhqc.RHF(mol, nhqc.ComplexBasis(theta=0.25)).density_fit().run()
    with collected_warnings() as messages:
        nhqc.EOMIP(mf, nroots=1, target=870 / HARTREE_EV, wfnsym="Ag").run()
    assert "fast-decay-electron" in codes(messages)


def test_a_core_edge_at_koopmans_energy_is_a_warning():
    with collected_warnings() as messages:
        data = nhqc.compute("Ne", basis="6-31g", start="850 eV", stop="900 eV", angles=[0.25])
        nhqc.absorption(data, "895 eV")
    assert "koopmans-core-threshold" in codes(messages)


@pytest.mark.slow
def test_close_thresholds_keep_their_uncertainties():
    mol = gto.M(atom="He 0 0 0; He 0 0 10", basis="6-31g", verbose=0)
    with collected_warnings():
        electrons = nhqc.photoelectrons(
            nhqc.compute(mol, thresholds="koopmans", angles=[0.25, 0.35]), "28 eV"
        )
    assert np.all(electrons.uncertainty > 0)
    assert np.all(electrons.beta_uncertainty > 0)
