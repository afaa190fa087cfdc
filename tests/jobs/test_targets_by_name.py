"""Molecules by name, and PySCF's own objects, as targets."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyscf import dft, gto, scf

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.named import _OTHER_NAMES, named_molecule
from nhqc_plugin.jobs.nuclei.minimum import optimised
from nhqc_plugin.jobs.own_molecule import job_of_pyscf
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.jobs.valence_basis import build_molecule
from nhqc_plugin.units import BOHR_ANGSTROM, HARTREE_EV

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
QUICK = {"diffuse": {"largest": 0.2, "smallest": 0.02, "lmax": 1}, "angles": (0.25,)}


@pytest.mark.parametrize(
    ("text", "elements", "charge", "spin"),
    [
        ("H2O", "O H H", 0, 0),
        ("Water", "O H H", 0, 0),
        ("OH-", "O H", -1, 0),
        ("OH", "O H", 0, 1),
        ("OH+", "O H", 1, 2),
        ("O2", "O O", 0, 2),
        ("O2-", "O O", -1, 1),
        ("NO", "N O", 0, 1),
        ("NO-", "N O", -1, 2),
        ("CH2", "C H H", 0, 2),
        ("H2+", "H H", 1, 1),
        ("N2^+", "N N", 1, 1),
        ("carbon monoxide", "O C", 0, 0),
        ("CS", "C S", 0, 0),
        ("Cs", "Cs", 0, 1),
        ("N2+", "N", 2, 1),
        ("NE", "Ne", 0, 0),
    ],
)
def test_a_name_gives_the_ground_state(text, elements, charge, spin):
    job = make_job(text)
    assert (sorted(each for each, _ in job.atoms), job.charge, job.spin) == (
        sorted(elements.split()),
        charge,
        spin,
    )
    assert ("G2" in (job.geometry_source or "")) == (len(job.atoms) > 1)


def test_every_other_name_is_known_and_a_formula_is_its_own():
    from ase.formula import Formula

    for name in " ".join(_OTHER_NAMES.values()).split():
        geometry, _ = named_molecule(name, None)
        if name[0].isupper():
            assert sorted(Formula(name)) == sorted(each for each, _ in geometry.atoms)


def test_flags_change_a_named_molecule_and_contradictions_are_refused():
    assert (make_job("O2", charge=-1).spin, make_job("O2", spin=0).spin) == (1, 0)
    with pytest.raises(nhqc.InputError, match="has the charge -1"):
        make_job("OH-", charge=1)
    with pytest.raises(nhqc.InputError, match="did you mean 'water'"):
        make_job("watter")


def test_optimising_finds_the_bond_length_of_h2():
    job = optimised(nhqc.Job([("H", (0, 0, 0)), ("H", (0, 0, 1.7))]))
    assert math.dist(*(place for _, place in job.atoms)) * BOHR_ANGSTROM == pytest.approx(0.7414, abs=0.005)
    assert "optimised" in job.geometry_source


@pytest.mark.parametrize(
    "settings",
    [
        {"atom": WATER, "basis": "6-31g*", "cart": True},
        {"atom": "I 0 0 0; H 0 0 1.6", "basis": "def2-svp", "ecp": {"I": "def2-svp"}, "charge": 1, "spin": 1},
        {"atom": "H1 0 0 0; H2 0 0 1.4", "unit": "bohr", "basis": {"H1": "sto-3g", "H2": [[0, [0.4, 1.0]]]}},
        {"atom": "He 0 0 0; ghost-He 0 0 1; He 0 0 2", "basis": "6-31g"},
    ],
)
def test_a_mole_keeps_its_functions_potentials_charge_and_spin(settings):
    mol = gto.M(verbose=0, **settings)
    built = build_molecule(job_of_pyscf(mol, {})[0])
    assert built.nelec == mol.nelec
    assert_allclose(scf.hf.get_hcore(built), scf.hf.get_hcore(mol), atol=1e-9)


def test_two_lines_give_a_plot_from_a_mole_or_its_scf():
    mf = scf.RHF(gto.M(atom=WATER, basis="sto-3g", verbose=0)).run()
    first, second = (
        nhqc.absorption(nhqc.compute(each, thresholds="koopmans", **QUICK)) for each in (mf, mf.mol)
    )
    assert_allclose(first.megabarn, second.megabarn, atol=1e-3 * first.megabarn.max())
    assert first.plot().get_xlabel() == "photon energy (eV)"


def test_an_scf_keeps_its_excited_state():
    mol = gto.M(atom=WATER, basis="6-31g", charge=1, spin=1, symmetry=True, verbose=0)
    excited = scf.UHF(mol).set(irrep_nelec={"A1": (3, 2), "B1": 2, "B2": 2}).run()
    lowest = scf.UHF(mol).run()
    upper, lower = (
        nhqc.compute(each, thresholds="koopmans", method="cis", **QUICK) for each in (excited, lowest)
    )
    assert upper.energies[0] - lower.energies[0] == pytest.approx(excited.e_tot - lowest.e_tot, rel=0.15)


def test_a_kohn_sham_object_brings_its_functional_and_its_density():
    mf = dft.RKS(gto.M(atom=WATER, basis="sto-3g", verbose=0), xc="lc_wpbe")
    mf.grids.level, mf.omega = 0, 0.5
    data = nhqc.compute(mf.run(), stop="25 eV", **QUICK)
    assert (data.provenance["method"], data.provenance["xc_omega"]) == ("tddft", 0.5)
    assert data.energies[0] == pytest.approx(mf.e_tot, abs=1e-10)
    assert data.photon_window[1] * HARTREE_EV == pytest.approx(25)


@pytest.mark.parametrize(
    "make",
    [
        lambda mf: mf.x2c(),
        lambda mf: mf.ddCOSMO(),
        lambda mf: mf.smearing(0.1),
        lambda mf: mf.to_ghf(),
        lambda mf: mf.set(get_hcore=lambda *_: np.eye(7)),
        lambda mf: mf.run(max_cycle=1),
        lambda mf: mf.run().mol.set_geom_(1.2 * mf.mol.atom_coords(), "bohr") and mf,
        lambda mf: mf.run().MP2(),
    ],
)
def test_an_object_that_means_something_else_is_refused(make):
    with pytest.raises(nhqc.InputError, match=r"no plain|not converged|do not fit|compute takes"):
        nhqc.compute(make(scf.RHF(gto.M(atom=WATER, basis="sto-3g", verbose=0))))


def test_from_pyscf_is_the_adapters():
    import nhqc_adapters

    assert nhqc.from_pyscf is nhqc_adapters.from_pyscf
