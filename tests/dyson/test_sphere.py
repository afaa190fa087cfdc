"""The Dyson model's parts on the R-matrix sphere, each against something that does not share its code."""

from dataclasses import replace

import numpy as np
import pytest
from molecules_support import megabarn
from numpy.testing import assert_allclose
from pyscf import gto, scf, tdscf

import nhqc_plugin as nhqc
from benchmarks.validation.molecules import job
from nhqc_plugin.hamiltonian.sphere.size import RMatrix
from nhqc_plugin.jobs.run import run_job
from nhqc_plugin.methods.ion.eom import ionized_states
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.methods.real_basis import RealBasis
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.sphere.channel_field import ChannelField, GridOrbital, exchange_shares
from nhqc_plugin.methods.sphere.channels import ChannelSet, OneElectronChannel
from nhqc_plugin.methods.sphere.field import MeanField
from nhqc_plugin.methods.sphere.final_state import FinalState, mean_polarizability
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV, SPEED_OF_LIGHT

HYDROXYL = "O 0 0 0; H 0 0 0.964"


def codes(data):
    return {message.code for message in data.messages}


@pytest.mark.parametrize(("atom", "spin"), [("F 0 0 0; H 0 0 0.92", 0), ("N 0 0 0", 3)])
def test_the_polarizability_is_that_of_a_finite_field(atom, spin):
    mol = gto.M(atom=atom, basis="6-31+g*", spin=spin, verbose=0)
    mf = scf.HF(mol).density_fit().run(conv_tol=1e-11)
    field = 2e-3
    curvatures = []
    for axis in mol.intor("int1e_r"):
        energies = []
        for sign in (1, -1):
            perturbed = scf.HF(mol).density_fit(with_df=mf.with_df)
            perturbed.get_hcore = lambda *_, term=sign * field * axis: mf.get_hcore() + term
            energies.append(perturbed.run(mf.make_rdm1(), conv_tol=1e-11).e_tot)
        curvatures.append((2 * mf.e_tot - sum(energies)) / field**2)
    assert mean_polarizability(mf) == pytest.approx(np.mean(curvatures), rel=3e-3)


@pytest.mark.parametrize("spin", [0.5, 1, 1.5])
def test_the_two_couplings_of_the_spins_average_to_half_of_the_exchange(spin):
    high = np.array(exchange_shares(spin, parallel=True))
    low = np.array(exchange_shares(spin, parallel=False))
    assert_allclose(((spin + 1) * high + spin * low) / (2 * spin + 1), 0.5)


def test_coupled_channels_in_frozen_fields_are_pyscfs_cis():
    mol = gto.M(atom="F 0 0 0; H 0 0 0.92", basis="aug-cc-pvdz", verbose=0)
    reference = RealReference(RealBasis("", mol))
    size = SphereReference(reference, RMatrix(lmax=3)).sized(0.4, 0.01, 3.0)
    field = MeanField(reference, size, with_hole=True)
    occupied = field.occupied[0]
    channels = []
    for k in range(1, 5):
        frozen = FinalState(mol, [occupied.coefficients, np.delete(occupied.coefficients, k, axis=1)], 0.0)
        own = ChannelField.of(field, 0, frozen, exchange_shares(0.5, parallel=False))
        hole = GridOrbital(occupied.values[0, k], int(occupied.irreps[k]))
        channels.append(OneElectronChannel(-occupied.energies[k], own, hole, 2.0, hole))
    poles = ChannelSet(channels).poles(int(field.group.axis_irreps[0]))
    lowest = poles.energies.real.argmin()
    cis = tdscf.TDA(reference.calculation).run(nstates=1)
    assert poles.energies[lowest].real == pytest.approx(cis.e[0], abs=0.05 / HARTREE_EV)
    assert np.linalg.norm(poles.dipoles[lowest]) == pytest.approx(
        np.linalg.norm(cis.transition_dipole()), rel=0.05
    )

    moved = channels[0].field.with_hole_moved(channels[0].hole, channels[3].hole, 2.0)
    assert_allclose(moved.hamiltonian(0), channels[3].field.hamiltonian(0), atol=1e-7)


def test_hydrogens_orbital_gets_its_exact_tail():
    mol = gto.M(atom="H 0 0 0", basis="6-31g", spin=1, verbose=0)
    orbital = scf.UHF(mol).run().mo_coeff[0][:, 0]
    given = IonStates(mol, [IonState(0.5, orbital, orbital, 1.0, multiplicity=1)], "6-31G")
    data = run_job(job("H 0 0 0", method="dyson", stop=1.0), given_ion=given)
    omega = np.array([0.52, 0.6, 0.8])
    k = np.sqrt(2 * omega - 1)
    stobbe = 2**9 * np.pi**2 / (3 * SPEED_OF_LIGHT) / (2 * omega) ** 4
    stobbe *= np.exp(-4 * np.arctan(k) / k) / (1 - np.exp(-2 * np.pi / k))
    assert_allclose(megabarn(data, omega * HARTREE_EV), stobbe * BOHR2_MEGABARN, rtol=0.1)


@pytest.fixture(scope="module")
def compact():
    """The states of OH from an anion without any diffuse function, at their measured threshold."""
    mol = gto.M(atom=HYDROXYL, basis="6-31g", charge=-1, verbose=0)
    ion = ionized_states(RealReference(RealBasis("", mol)).as_rhf(), 1)
    shift = 1.8277 / HARTREE_EV - ion.threshold
    return replace(ion, states=[replace(each, energy=each.energy + shift) for each in ion.states])


def hydroxide(given=None, **options):
    options = {"method": "dyson", "basis": "6-31+g*", "stop": 4 / HARTREE_EV} | options
    with collected_warnings():
        return run_job(job(HYDROXYL, charge=-1, **options), given_ion=given)


def test_an_orbital_without_a_tail_is_repaired_with_a_warning(compact):
    data = hydroxide(compact)
    assert "poor-dyson-tail" in codes(data)
    with collected_warnings():
        spectrum = nhqc.absorption(data, 1.87 / HARTREE_EV)
    # Hlavenka et al., J. Chem. Phys. 130, 061105 (2009), measured 8.5 Mb.
    assert abs(spectrum.megabarn - 8.5) < min(2 * spectrum.uncertainty_megabarn, 3.5)


def test_a_mixed_degenerate_level_gives_what_its_pure_components_give(compact):
    x, y = sorted(compact.states, key=lambda each: each.energy)[:2]
    mixed = [
        replace(state, left=a * x.left + b * y.left, right=a * x.right + b * y.right)
        for state, (a, b) in ((x, (0.6, 0.8)), (y, (-0.8, 0.6)))
    ]
    others = [each for each in compact.states if each.id not in (x.id, y.id)]
    turned = hydroxide(replace(compact, states=mixed + others))
    assert_allclose(megabarn(turned, [2, 3.5]), megabarn(hydroxide(compact), [2, 3.5]), rtol=1e-3)


def test_coupled_channels_take_measured_thresholds_and_add_up_to_the_total():
    data = hydroxide(thresholds="1b1=1.8277,2=5.88", stop=7 / HARTREE_EV)
    assert data.provenance["method"] == "dyson"
    with collected_warnings():
        electrons = nhqc.photoelectrons(data, np.array([1.9, 3, 6.5]) / HARTREE_EV)
    assert_allclose(electrons.binding_energies * HARTREE_EV, [1.8277, 5.88], atol=1e-6)
    assert np.abs(electrons.mismatch).max() < 0.005


def test_the_oxide_ion_starts_with_an_s_wave():
    data = nhqc.compute("O-", basis="6-31+g", threshold="1.4611 eV", stop="3 eV")
    threshold = 1.4611 / HARTREE_EV
    assert data.photon_window[0] == pytest.approx(threshold)
    with collected_warnings():
        near = nhqc.photoelectrons(data, threshold + np.array([1e-6, 4e-6]))
        total = nhqc.absorption(data, threshold + np.array([2e-4, 8e-4])).megabarn
    assert near.megabarn[0, 1] / near.megabarn[0, 0] == pytest.approx(2, rel=0.01)
    assert_allclose(near.beta[0], 0, atol=0.01)
    assert total[1] / total[0] == pytest.approx(2, rel=0.06)


def test_a_dipole_bound_anion_has_the_strength_of_one_electron():
    data = nhqc.compute(job("Li 0 0 0; H 0 0 1.6", charge=-1, basis="6-31g", stop=6 / HARTREE_EV))
    omega = np.geomspace(*data.photon_window, 400)
    with collected_warnings():
        curve = nhqc.absorption(data, omega).cross_section
    assert np.trapezoid(curve, omega) * SPEED_OF_LIGHT / (2 * np.pi**2) == pytest.approx(1, abs=0.2)


def test_sep_gives_nitrogens_shape_resonance():
    data = nhqc.compute(job("N 0 0 0; N 0 0 1.0977", method="sep"))
    poles = (data.energies[data.of_kind("resonance")] - min(data.thresholds.values())) * HARTREE_EV
    # Berman et al., Phys. Rev. A 28, 1363 (1983), from experiment.
    assert_allclose(poles.real, [2.32, 2.32], atol=0.2)
    assert_allclose(-2 * poles.imag, 0.41, rtol=0.4)
    assert "static-exchange-polarisation" in codes(data)


def test_sep_needs_the_sphere():
    with pytest.raises(nhqc.InputError, match="sphere alone"):
        nhqc.compute("H2", method="sep", basis="6-31g", angles=0.3)
