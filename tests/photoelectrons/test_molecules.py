"""What symmetry demands of a molecule's photoelectrons, and the agreement of the methods."""

import csv
from functools import cache

import numpy as np
import pytest
from molecules_support import HYDROGEN, WATER, molecule
from numpy.testing import assert_allclose
from pyscf import gto, scf
from pyscf.tools import molden
from scipy.spatial.transform import Rotation

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.spectra.electron_spectrum import electron_spectrum
from nhqc_plugin.support.partial_waves import sphere

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

PEROXIDE = "O 0 0.73 -0.05; O 0 -0.73 -0.05; H 0.80 0.89 0.45; H -0.80 -0.89 0.45"
DIFFUSE = {"largest": 0.2, "smallest": 0.01, "lmax": 2, "atoms": False}
OMEGA = np.array([0.8, 1.0])


def reference(atom, basis="6-31g", matrix=None, shift=0.0, kind=nhqc.RHF):
    atoms = gto.format_atom(atom)
    turn = np.eye(3) if matrix is None else matrix
    mol = molecule([(symbol, turn @ place + shift) for symbol, place in atoms], basis, unit="bohr")
    return kind(mol, nhqc.ComplexBasis(0.25, diffuse=DIFFUSE)).density_fit().run()


@cache
def water():
    return nhqc.RPA(reference(WATER), frozen=1).run().to_dataset(states=())


def test_beta_does_not_change_when_the_molecule_is_turned_and_moved():
    moved = reference(WATER, matrix=Rotation.random(random_state=3).as_matrix(), shift=np.array([1.0, -2, 3]))
    ours, theirs = (
        nhqc.photoelectrons(each, OMEGA)
        for each in (water(), nhqc.RPA(moved, frozen=1).run().to_dataset(states=()))
    )
    assert_allclose(theirs.beta, ours.beta, atol=2e-3)
    assert_allclose(theirs.megabarn, ours.megabarn, rtol=2e-3)
    assert_allclose(ours.dichroism[:3], 0, atol=1e-4)


def averaged(electrons, light):
    """The Legendre moments of the laboratory distribution about z, from turning the molecule numerically."""
    (directions, weights), (axes, shares), moments = sphere(16), sphere(4), np.zeros(3)
    for axis, share in zip(axes, shares / shares.sum(), strict=True):
        frame = Rotation.align_vectors([axis], [[0, 0, 1]])[0]
        values = electrons.distribution(0, directions, frame.as_matrix() @ light)[0]
        moments += share * (values * weights) @ np.polynomial.legendre.legvander(directions @ axis, 2)
    return moments * [1, 3, 5]


def test_sigma_beta_and_the_dichroism_are_averages_of_the_molecular_frame_distribution():
    left, right = (
        nhqc.photoelectrons(
            nhqc.CIS(reference(PEROXIDE, matrix=matrix), frozen=2).run().to_dataset(states=()), 0.7
        )
        for matrix in (None, np.diag([-1, 1, 1]))
    )
    sigma, beta, dichroism = left.cross_section[0, 0], left.beta[0, 0], left.dichroism[0, 0]
    assert_allclose(averaged(left, np.array([0, 0, 1])) / sigma, [1, 0, beta], atol=1e-9)
    assert_allclose(averaged(left, np.array([1, 1j, 0])) / sigma, [1, dichroism, -beta / 2], atol=1e-9)
    assert np.nanmax(np.abs(left.dichroism)) > 0.02
    assert_allclose(right.dichroism, -left.dichroism, atol=2e-4)


def test_an_unrestricted_closed_shell_has_the_restricted_channels():
    unrestricted = nhqc.RPA(reference(WATER, kind=nhqc.UHF), frozen=1).run().to_dataset(states=())
    ours, theirs = (nhqc.photoelectrons(each, OMEGA) for each in (water(), unrestricted))
    assert_allclose(theirs.mismatch, ours.mismatch, atol=1e-3)
    assert_allclose(theirs.beta, ours.beta, atol=1e-3)


def test_degenerate_holes_give_the_same_without_symmetry():
    results = []
    for symmetry in (True, False):
        mf = nhqc.RHF(molecule("Ne"), nhqc.ComplexBasis(0.25, diffuse=DIFFUSE), symmetry=symmetry).run()
        results.append(nhqc.photoelectrons(nhqc.CIS(mf, frozen=1).run().to_dataset(states=()), [1.0, 1.2]))
    assert_allclose(results[1].mismatch, results[0].mismatch, atol=1e-4)
    assert_allclose(results[1].beta[0], results[0].beta[0], atol=1e-4)


def test_for_two_electrons_coupled_cluster_gives_the_amplitudes_of_full_ci():
    mf, omega = reference(HYDROGEN), np.array([0.7, 0.9])
    exact, coupled = (
        nhqc.FCI(mf).run().to_dataset(states=()),
        nhqc.EOMCCSD(mf, window=(0.65, 0.95)).run().to_dataset(),
    )
    ours, theirs = (nhqc.photoelectrons(each, omega) for each in (exact, coupled))
    assert_allclose(theirs.beta[0], ours.beta[0], atol=5e-3)
    assert_allclose(theirs.mismatch, ours.mismatch, atol=0.02)
    assert coupled.ion.states[0].norm == pytest.approx(exact.ion.states[0].norm, abs=2e-3)


def test_strength_of_states_without_a_channel_is_shown_and_not_shared_out():
    ion = water().ion
    fewer = water().replace(ion=type(ion)(ion.charge, ion.states[:2], 0.2, ion.basis))
    whole, part = (nhqc.photoelectrons(each, OMEGA) for each in (water(), fewer))
    assert_allclose(part.megabarn, whole.megabarn[:2] * (1 + whole.mismatch))
    assert_allclose(part.megabarn.sum(axis=0) + part.unassigned_megabarn, whole.megabarn.sum(axis=0))
    assert np.all(part.unassigned > 0) and np.isnan(part.mismatch).all()


def test_a_large_mismatch_is_a_warning():
    inflated = water().replace(dipoles=1.2 * water().dipole_matrix())
    with pytest.warns(nhqc.NhqcWarning, match="miss the total by more than 15%"):
        nhqc.photoelectrons(inflated, OMEGA)


def test_channels_that_miss_half_of_the_total_are_withheld():
    doubled = water().replace(dipoles=2 * water().dipole_matrix())
    with pytest.raises(nhqc.InputError, match=r"more than 50%.*R-matrix sphere"):
        nhqc.photoelectrons(doubled, OMEGA)


def test_the_spectrum_and_its_image_keep_the_cross_section_and_beta():
    electrons = nhqc.photoelectrons(water(), 0.55)
    spectrum = electron_spectrum(electrons, 0.01)
    momenta, image = spectrum.image()
    sigma, beta = electrons.cross_section[0, 0], electrons.beta[0, 0]
    assert spectrum.intensity.sum() * spectrum.kinetic[1] == pytest.approx(sigma, rel=1e-3)
    assert image.sum() * (momenta[1] - momenta[0]) ** 2 == pytest.approx(sigma, rel=5e-3)
    along, across = image.sum(axis=1) @ momenta**2, image.sum(axis=0) @ momenta**2
    assert along / across == pytest.approx((5 + 2 * beta) / (5 - beta), rel=5e-3)


def test_the_command_writes_tables_plots_and_dyson_orbitals(tmp_path, capsys):
    water().save(tmp_path / "water.h5")
    assert not main(["photoelectrons", str(tmp_path / "water.h5"), "--photon", "21.2", "-o", str(tmp_path)])
    assert "1b1 hole" in capsys.readouterr().out
    with open(tmp_path / "peaks.csv", encoding="utf-8") as stream:
        betas = [float(row["beta"]) for row in csv.DictReader(stream)]
    assert_allclose(betas, nhqc.photoelectrons(water(), 21.2 / 27.211386).beta[:3, 0], atol=1e-5)
    assert all((tmp_path / name).stat().st_size for name in ("photoelectrons.png", "image.png"))

    orbitals = nhqc.dyson_orbitals(nhqc.load(tmp_path / "water.h5"))
    orbitals.write_molden(tmp_path / "dyson.molden")
    mol, energies, coefficients, norms, *_ = molden.load(str(tmp_path / "dyson.molden"))
    real = scf.RHF(molecule(WATER)).run()
    overlaps = coefficients.T @ gto.intor_cross("int1e_ovlp", mol, real.mol) @ real.mo_coeff[:, 4:0:-1]
    assert_allclose(np.abs(overlaps), np.eye(4), atol=0.03)
    assert_allclose([-energies, norms], [orbitals.binding_energies, [1] * 4], atol=1e-4)


@pytest.mark.parametrize("data", [nhqc.helium, lambda: water().select([0, 1, 2])])
def test_a_dataset_without_channels_says_how_to_get_them(data):
    with pytest.raises(nhqc.InputError, match=r"no channels.*nhqc run"):
        nhqc.photoelectrons(data(), 1.0)
