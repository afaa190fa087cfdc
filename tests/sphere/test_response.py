"""CIS, the RPA, TDDFT and Koopmans on the sphere, against closed forms, PySCF and the exact boundary."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from molecules_support import WATER
from numpy.testing import assert_allclose
from pyscf import dft, gto, scf, tdscf
from scipy.spatial.transform import Rotation
from scipy.special import loggamma

import nhqc_plugin as nhqc
from benchmarks.validation.molecules import job
from nhqc_plugin.hamiltonian.sphere.coulomb import log_derivative
from nhqc_plugin.methods.response.in_sphere import SphereExcitations
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV, SPEED_OF_LIGHT

SMALL = nhqc.RMatrix(lmax=3, kmax=1.5, depth=3.5)


def molecule(atom, basis="aug-cc-pvdz", **options):
    return gto.M(atom=atom, basis=basis, verbose=0, **options)


@cache
def water_scf():
    return scf.RHF(molecule(WATER)).density_fit().run()


@cache
def water():
    with collected_warnings() as warnings:
        return nhqc.compute(job(WATER, basis="cc-pvdz", thresholds="koopmans")), warnings


@pytest.mark.parametrize(("target", "charge"), [("H", 1), ("He+", 2)])
def test_one_electron_equals_its_closed_form(target, charge):
    data = nhqc.compute(target, method="cis")
    omega = charge**2 / 2 * np.array([1.01, 1.1, 1.4, 1.95])
    n = charge / np.sqrt(2 * omega - charge**2)
    exact = 2**9 * np.pi**2 / (3 * SPEED_OF_LIGHT * charge**2) * (charge**2 / (2 * omega)) ** 4
    exact *= np.exp(-4 * n * np.arctan(1 / n)) / -np.expm1(-2 * np.pi * n)
    electrons = nhqc.photoelectrons(data, omega)
    assert_allclose(nhqc.absorption(data, omega).cross_section, exact, rtol=2e-3)
    assert_allclose(electrons.cross_section[0], exact, rtol=2e-3)
    assert_allclose(electrons.beta, 2, atol=1e-4)
    phases = electrons.amplitudes(0)[0, :, 2, 2] / np.exp(1j * loggamma(2 - 1j * n).imag)
    assert_allclose(np.sin(np.angle(phases)), 0, atol=5e-3)
    bound = data.energies[data.of_kind("bound")].real / charge**2
    shells = np.rint((-2 * bound) ** -0.5)
    assert set(shells) == {1, 2, 3, 4, 5, 6}
    assert_allclose(bound, -0.5 / shells**2, rtol=1e-3)


CO = "C 0 0 0; O 0 0 1.13"
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("atom", "options", "xc", "method"),
    [
        pytest.param("B 0 0 0; H 0 0 1.23", {}, None, "CIS", id="cis"),
        pytest.param(CO, {}, None, "RPA", id="rpa", marks=SLOW),
        pytest.param("Be 0 0 0; H 0 0 1.34", {"spin": 1}, None, "RPA", id="open shell"),
        pytest.param("Sr", {"basis": "unc-def2-qzvp", "ecp": "def2-qzvp"}, None, "CIS", id="core potential"),
        pytest.param("B 0 0 0; H 0 0 1.23", {}, "pbe", "TDDFT", id="gradients"),
        pytest.param(CO, {}, "lc_wpbe", "TDDFT", id="range-separated", marks=SLOW),
        pytest.param("Be 0 0 0; H 0 0 1.34", {"spin": 1}, "b3lyp", "TDDFT", id="open hybrid", marks=SLOW),
    ],
)
def test_the_lowest_valence_line_is_pyscfs(atom, options, xc, method):
    mol = molecule(atom, **options)
    mf = (dft.KS(mol, xc=xc).set(grids=dft.Grids(mol).set(level=1)) if xc else scf.HF(mol)).run()
    theirs = (tdscf.TDA if method == "CIS" else tdscf.TDDFT)(mf).run(nstates=4, conv_tol=1e-3)
    strengths = theirs.oscillator_strength()
    lowest = theirs.e[strengths > 1e-3][0]
    with collected_warnings():
        method = getattr(nhqc, method)(mf, SMALL, window=("5 eV", "15 eV"))
        lines = nhqc.oscillator_strengths(method.run().to_dataset(states=()))
    line = next(each for each in lines if each.strength > 1e-3)
    # The sphere has more functions, and so lies a little lower.
    assert -0.005 < line.omega - lowest < 5e-4
    assert line.strength == pytest.approx(strengths[np.abs(theirs.e - lowest) < 1e-4].sum(), rel=0.1)


def test_the_sum_over_poles_equals_the_exact_boundary(monkeypatch):
    """Without multipoles and tails, the outside is known in closed form: σ follows from R and L."""
    monkeypatch.setattr("nhqc_plugin.hamiltonian.sphere.inside.Inside.multipoles", lambda *_: np.zeros(9))
    monkeypatch.setattr("nhqc_plugin.hamiltonian.sphere.joined.ElectronSpace.from_tail", lambda *_: 0)
    monkeypatch.setattr(SphereExcitations, "release_integrals", lambda _: None)
    method = nhqc.CIS(water_scf(), nhqc.RMatrix(lmax=3, kmax=1.7), frozen=2).run()
    space, radius = method._space, method._space._field.outside.radius
    field = space._field
    omega = np.array([14.2, 14.6, 17.0, 18.1, 21, 30, 37]) / HARTREE_EV
    l = np.repeat(np.arange(4), 2 * np.arange(4) + 1)
    exact = np.zeros(len(omega))
    for axis, irrep in enumerate(field.group.axis_irreps):
        (products,) = space.products([irrep], False)
        holes, inner = products._holes, products._stored[0].copy()
        surface = np.zeros((len(holes), len(l), len(inner)))
        dipoles = np.zeros(len(inner))
        for row, (hole, rows, block) in enumerate(zip(holes, products._inner, products._blocks, strict=True)):
            inner[rows, rows] += field.inner_fock(0)[hole.irrep] + hole.threshold * np.eye(block.count_inside)
            surface[row, :, rows] = block.inner.surface
            weighted = field.occupied[0].values[0, hole.orbital] * field.inside.weights
            dipoles[rows] = (
                np.sqrt(2) * block.inner.values[0] @ (weighted * field.inside.grid.points[:, axis])
            )
        for k, energy in enumerate(omega):
            slopes = np.ravel([log_derivative(l, 1, energy - hole.threshold, radius) for hole in holes])
            waves = surface.reshape(len(slopes), -1)
            matrix = inner - waves.T * slopes @ waves / 2 - energy * np.eye(len(inner))
            exact[k] += (
                4 * np.pi * energy / (3 * SPEED_OF_LIGHT) * (dipoles @ np.linalg.solve(matrix, dipoles)).imag
            )
    assert_allclose(nhqc.absorption(method.to_dataset(states=()), omega).cross_section, exact, rtol=1e-3)


def test_the_channels_add_up_without_scaling():
    data, _ = water()
    omega = np.linspace(*data.photon_window, 700)
    electrons, total = nhqc.photoelectrons(data, omega), nhqc.absorption(data, omega).cross_section
    resolved = ~np.isnan(electrons.mismatch)
    assert resolved.mean() > 0.9
    added = electrons.cross_section.sum(axis=0)
    assert 0 < np.percentile(np.abs(added / total - 1)[resolved], 99) < 5e-3
    assert_allclose(added + electrons.unassigned, total, rtol=0.02)


def test_water_has_series_of_resonances():
    data, warnings = water()
    assert not warnings and not data.caveats and not data.mirrored.any()
    assert data.adjustments["largest_imaginary_part_of_a_bound_state"] < 1e-4 / HARTREE_EV
    lines = nhqc.fano_lines(data)
    assert len(lines) > 50 and min(line.width for line in lines) > 0
    series = [line for line in lines if line.limit == "1b2 hole" and line.width > 5e-3 / HARTREE_EV]
    # The widest series has one quantum defect, and its widths fall as the cube of the quantum number.
    widest = [
        max((each for each in series if abs(each.quantum_number - n) < 0.5), key=lambda each: each.width)
        for n in (3, 4, 5)
    ]
    assert np.ptp([each.quantum_number % 1 for each in widest]) < 0.05
    assert_allclose(
        [each.width * each.quantum_number**3 for each in widest],
        widest[1].width * widest[1].quantum_number ** 3,
        rtol=0.25,
    )
    assert all(line.width_uncertainty < 0.1 * line.width for line in widest)


def test_floquet_theory_works_on_its_lines():
    data, _ = water()
    upper = data.index("1B1(1)")
    gap, dipole = (data.energies[upper] - data.energies[0]).real, data.dipole(0, upper)
    pump = nhqc.Pump(gap, 1e-4, np.abs(dipole))
    with collected_warnings():
        assert nhqc.rotating_wave(data, 0, upper, pump.polarization).dipole == pytest.approx(
            np.linalg.norm(dipole)
        )
    lines = data.of_kind("bound", "resonance")
    assert not np.isnan(data.dipole_matrix(lines, lines)).any()


def test_dipoles_between_lines_are_hydrogens():
    data = nhqc.compute("H", method="cis")
    levels = [np.flatnonzero(np.abs(data.energies + 0.5 / n**2) < 1e-4) for n in (2, 3)]
    # Bethe and Salpeter, table 13: the squared radial integrals 2s-3p, 2p-3s and 2p-3d.
    assert np.sum(data.dipole_matrix(*levels) ** 2).real == pytest.approx(
        9.393 + 0.881 + 2 * 22.543, rel=1e-3
    )


def test_the_distribution_turns_with_the_molecule():
    turn = Rotation.random(random_state=3).as_matrix()
    mol = molecule(WATER)
    turned = molecule(list(zip(mol.elements, mol.atom_coords() @ turn.T + 1.0, strict=True)), unit="bohr")
    directions = np.random.default_rng(0).normal(size=(5, 3))
    found = []
    for mf, matrix in ((water_scf(), np.eye(3)), (scf.RHF(turned).density_fit().run(), turn)):
        data = nhqc.CIS(mf, SMALL, frozen=2).run().to_dataset(states=())
        electrons = nhqc.photoelectrons(data, "21.2 eV")
        found.append(electrons.distribution("3a1", directions @ matrix.T, matrix @ [0.3, 0.5, 0.8]))
    assert_allclose(*found, rtol=1e-3)


@pytest.mark.parametrize("xc", [None, "lb94"])
def test_the_reduced_solver_gives_the_dense_channels(xc):
    options = {"frozen": 2, "window": ("20 eV", "26 eV")}
    mf = (
        nhqc.RKS(molecule(WATER), nhqc.ComplexBasis(0.0, diffuse=None), xc=xc).run().ground
        if xc
        else water_scf()
    )
    dense, reduced = (
        nhqc.photoelectrons(
            nhqc.RPA(mf, SMALL, solver=solver, **options).run().to_dataset(states=()), ["21 eV", "25 eV"]
        )
        for solver in ("dense", "reduced")
    )
    assert_allclose(reduced.cross_section, dense.cross_section, rtol=0.02)
    assert_allclose(reduced.beta, dense.beta, atol=0.02)


def test_nitrogens_temporary_anion_is_told_from_the_spheres_own_poles():
    data = nhqc.compute(job("N 0 0 0; N 0 0 1.0977", method="koopmans", stop="10 eV"))
    (pole,) = np.unique((data.energies[data.of_kind("resonance")] - data.thresholds["neutral"]).round(5))
    gaussians = nhqc.compute(job("N 0 0 0; N 0 0 1.0977", method="koopmans", stop="10 eV", angles=(0.35,)))
    assert np.abs(gaussians.energies - gaussians.thresholds["neutral"] - pole).min() < 0.1 / HARTREE_EV


@pytest.mark.parametrize(
    ("options", "hamiltonian"),
    [
        ({}, "r-matrix"),
        ({"method": "tddft"}, "r-matrix"),
        ({"angles": (0.25,)}, "complex-basis"),
        ({"diffuse": {"ratio": 1.8}}, "complex-basis"),
        ({"etas": (0.01,)}, "cap"),
        ({"method": "eom-ccsd"}, "complex-basis"),
    ],
)
def test_each_setting_keeps_the_hamiltonian_that_it_belongs_to(options, hamiltonian):

    assert job(WATER, **options).hamiltonian == hamiltonian
    assert replace(job(WATER), **options).hamiltonian == hamiltonian


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sphere": {"radios": 9}}, "did you mean 'radius'"),
        ({"sphere": {"lmax": 2.5}}, "whole number"),
        ({"sphere": {"radius": 4}}, "too small for nuclei"),
        ({"sphere": {}, "angles": (0.25,)}, "'angles' does not apply"),
        ({"hamiltonian": "r-matrix", "method": "eom-ccsd"}, "does not run on the R-matrix sphere"),
        ({"hamiltonian": "complex-basis", "sphere": {"lmax": 4}}, "'sphere' does not apply"),
    ],
)
def test_bad_spheres_are_refused(options, message):
    with pytest.raises(nhqc.InputError, match=message):
        nhqc.compute(job(WATER, basis="6-31g", thresholds="koopmans", **options))


def test_a_sphere_that_does_not_fit_is_refused_before_its_grid_is_filled(monkeypatch):
    monkeypatch.setattr(SphereExcitations, "__init__", lambda *_: pytest.fail("the work began"))
    with pytest.raises(nhqc.MemoryLimitError):
        nhqc.RPA(water_scf(), nhqc.RMatrix(lmax=16, kmax=5), max_memory=500).run()
