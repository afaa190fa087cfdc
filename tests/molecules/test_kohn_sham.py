"""TDDFT against PySCF's at θ = 0, and the subspace solver without A and B against dense diagonalisation."""

import weakref
from functools import cache

import numpy as np
import pytest
from molecules_support import WATER, molecule
from numpy.testing import assert_allclose
from pyscf import dft

import nhqc_plugin as nhqc
from nhqc_plugin.hamiltonian.continuation import Continuation
from nhqc_plugin.hamiltonian.functions import Functions
from nhqc_plugin.methods.dft import potential
from nhqc_plugin.methods.response.in_gaussians import GaussianExcitations

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

REAL = nhqc.ComplexBasis(0.0, diffuse=None)
TURNED = nhqc.ComplexBasis(0.25, diffuse={"largest": 0.2, "smallest": 0.02, "lmax": 1})
AMINO = "N 0 0 0.14; H 0 0.8 -0.49; H 0 -0.8 -0.49"
BENT = "O 0 0 0.12; H 0 0.76 -0.47; F 0.9 -0.9 -0.4"


def ordinary(mol, xc):
    mf = (dft.UKS if mol.spin else dft.RKS)(mol, xc=xc)
    mf.grids.level = 1
    return mf.run(conv_tol=1e-11)


@pytest.mark.parametrize(
    ("atom", "spin", "xc"),
    [(WATER, 0, "lda,vwn"), (WATER, 0, "pbe0"), (WATER, 0, "lc_wpbe"), (AMINO, 1, "wb97x")],
)
def test_real_energies_and_strengths_are_pyscfs(atom, spin, xc):
    ground = ordinary(molecule(atom, "sto-3g", spin=spin), xc)
    peer = ground.TDDFT().run(nstates=4, conv_tol=1e-7)
    ours = nhqc.TDDFT((nhqc.UKS if spin else nhqc.RKS)(ground.mol, REAL, ground=ground).run()).run()
    assert_allclose(ours.e[:4], peer.e, atol=1e-6)
    dipoles = ours.to_dataset().dipole_matrix([0], range(1, 5))[:, 0]
    assert_allclose(2 / 3 * ours.e[:4] * np.sum(dipoles**2, axis=0), peer.oscillator_strength(), atol=1e-6)


def test_the_fitted_long_range_exchange_is_near_the_exact_one():
    ground = ordinary(molecule(WATER, "6-31g"), "lc_wpbe")
    exact = nhqc.RKS(ground.mol, REAL, ground=ground)
    assert_allclose(*(nhqc.TDDFT(mf.run()).run().e[:6] for mf in (exact, exact.density_fit())), atol=3e-4)


def test_lb94_binds_neon_as_measured_and_ends_in_a_rydberg_series():
    mf = nhqc.RKS(molecule("Ne", "unc-cc-pvtz"), nhqc.ComplexBasis(0.0)).density_fit().run()
    # The measured ionization energy is 21.56 eV.
    assert mf.mo_energy[4].real == pytest.approx(-0.792, abs=0.02)
    # Two d levels, of five components each, have hydrogen's energies but for a small quantum defect.
    levels, counts = np.unique(mf.mo_energy[5:].real.round(4), return_counts=True)
    assert_allclose(levels[counts == 5][:2], [-1 / 18, -1 / 32], rtol=0.06)


def test_the_tail_is_the_same_on_the_grid_and_in_closed_form():
    mol = molecule(WATER, "6-31g")
    grid = dft.Grids(mol).build()
    values = dft.numint.eval_ao(mol, grid.coords)
    summed = values.T * (grid.weights * potential._tail_at(mol, grid.coords)) @ values
    assert_allclose(summed, potential._tail_matrix(mol), atol=1e-5)


def test_gradients_of_complex_functions_are_their_differences():
    functions, points = (
        Functions.of(reference("hf", WATER, 0).integrals),
        np.random.default_rng(0).normal(size=(9, 3)),
    )
    steps = [functions.values(points + step) - functions.values(points - step) for step in 1e-5 * np.eye(3)]
    assert_allclose(functions.derivatives(points, 1)[1:], np.array(steps) / 2e-5, atol=1e-6)


@cache
def reference(xc, atom, spin):
    mol = molecule(atom, "6-31g", spin=spin)
    if xc == "hf":
        return (nhqc.UHF if spin else nhqc.RHF)(mol, TURNED).density_fit().run()
    return (nhqc.UKS if spin else nhqc.RKS)(mol, TURNED, ground=ordinary(mol, xc)).density_fit().run()


@pytest.mark.parametrize(
    "system", [("hf", BENT, 0), ("hf", AMINO, 1), ("wb97x", AMINO, 1), ("pbe", WATER, 0)]
)
def test_products_through_the_factors_are_those_of_the_matrices(system):
    mf = reference(*system)
    space, irreps = GaussianExcitations(mf, 1), list(range(mf.group.order))
    matrices = space.matrices(irreps, True)
    for irrep, products in zip(irreps, space.products(irreps, True), strict=True):
        a, b = matrices[irrep]
        rows = np.random.default_rng(irrep).normal(size=(3, 2 * len(a))).view(complex)
        for sign in (-1, 0, 1):
            assert_allclose(products.apply(rows, sign), rows @ (a + sign * b), atol=2e-5)


@pytest.mark.parametrize("resolution", [None, 0.04])
def test_the_subspace_gives_the_dense_curve_and_its_lines_without_a_matrix(resolution, monkeypatch):
    mf, omega = reference("lc_wpbe", WATER, 0), np.linspace(0.45, 0.8, 30)
    dense = nhqc.TDDFT(mf, frozen=1).run().to_dataset()
    monkeypatch.delattr(GaussianExcitations, "matrices")
    data = (
        nhqc.TDDFT(mf, frozen=1, solver="reduced", window=(0.45, 0.8), resolution=resolution)
        .run()
        .to_dataset()
    )
    ours, exact = (nhqc.absorption(each, omega, lorentzian=0.04).megabarn for each in (data, dense))
    assert_allclose(ours, exact, atol=0.02 * exact.max())
    line, true = (nhqc.oscillator_strengths(each)[0] for each in (data, dense))
    assert (line.omega, line.strength) == pytest.approx((true.omega, true.strength), rel=1e-3)


def test_a_potential_without_the_coulomb_tail_warns_and_gives_no_electrons():
    with pytest.warns(nhqc.NhqcWarning, match=r"ends in -0.25/r"):
        mf = nhqc.RKS(molecule(WATER, "sto-3g"), TURNED, xc="pbe0").density_fit().run()
    data = nhqc.TDDFT(mf).run().to_dataset(states=())
    assert data.ion is None and any("not in -1/r" in each for each in data.caveats)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: nhqc.compute("H2O", xc="tpss"), "no LDA, GGA or hybrid"),
        (lambda: nhqc.compute("H2O", xc="nonsense"), "does not know the functional"),
        (lambda: nhqc.compute("H2O", xc="lb94", method="rpa"), "'xc' does not apply"),
        (lambda: nhqc.TDDFT(reference("hf", WATER, 0)), "RKS or UKS"),
        (lambda: nhqc.Koopmans(reference("pbe", WATER, 0)), "use TDDFT"),
        (lambda: nhqc.CCSD(reference("pbe", WATER, 0)), "use RHF"),
        (
            lambda: nhqc.RKS(molecule(WATER, "sto-3g"), REAL, ground=reference("pbe", WATER, 0).ground).run(),
            "this basis",
        ),
    ],
)
def test_what_is_refused(attempt, message):
    with pytest.raises(nhqc.InputError, match=message):
        attempt()


def test_a_job_with_many_excitations_picks_a_resolution_and_says_so(monkeypatch):
    monkeypatch.setattr("nhqc_plugin.methods.response.recipes.MOST_EXCITATIONS_ON_AXIS", 10)
    options = {
        "basis": "sto-3g",
        "diffuse": dict(TURNED.diffuse),
        "thresholds": "koopmans",
        "angles": (0.25,),
    }
    data = nhqc.compute("H2O", **options)
    assert data.resolution and any("resolution of 0.5 eV was chosen" in note for note in data.notes)
    assert nhqc.compute("H2O", resolution=0, **options).resolution is None


@pytest.mark.parametrize("options", [{"thresholds": "koopmans"}, {"xc": "lc_wpbe"}])
def test_angles_that_are_evaluated_apart_do_not_hold_each_others_integrals(options, monkeypatch):
    made, evaluate = [], Continuation.fitted

    def watched(*arguments):
        assert not any(each() for each in made)
        made.extend(map(weakref.ref, found := evaluate(*arguments)))
        return found

    monkeypatch.setattr(Continuation, "fitted", watched)
    monkeypatch.setattr("nhqc_plugin.jobs.reference._SHARE_TO_SAVE_TIME", 0)
    nhqc.compute("Ne", **options, basis="6-31g", diffuse=dict(TURNED.diffuse))
    assert len(made) == 3  # θ = 0 for the plan, and the two angles
