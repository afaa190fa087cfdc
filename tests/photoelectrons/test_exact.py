"""Amplitudes against closed forms and direct integration."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy.special import loggamma, spherical_jn

import nhqc_plugin as nhqc
from benchmarks import gaussian_well
from nhqc_plugin.support.partial_waves import harmonics, regular_waves, sphere, threshold_law


@pytest.fixture(scope="module")
def hydrogen():
    return nhqc.compute("H")


def test_the_harmonics_are_orthonormal():
    directions, weights = sphere(12)
    values = harmonics(6, directions)
    assert_allclose(values * weights @ values.T, np.eye(49), atol=1e-12)
    assert_allclose(values[[3, 1, 2]], np.sqrt(3 / (4 * np.pi)) * directions.T, atol=1e-12)


@given(st.floats(0.01, 3))
def test_without_a_charge_the_waves_are_bessel_functions(k):
    momenta, radii = np.array([k]), np.linspace(0, 15, 40)
    waves = regular_waves(4, 0, momenta, radii)[0] * threshold_law(4, 0, momenta).T
    expected = np.sqrt(2 * k / np.pi) * spherical_jn(np.arange(5)[:, None], k * radii)
    assert_allclose(waves, expected, atol=1e-6)


@pytest.mark.parametrize("charge", [1, 3, -1])
def test_coulomb_waves_are_normalised_in_energy(charge):
    momenta, radii = np.array([1.3]), np.linspace(150, 160, 400)
    waves = regular_waves(2, charge, momenta, radii)[0] * threshold_law(2, charge, momenta).T * radii
    local = np.sqrt(momenta**2 + 2 * charge / 155)
    assert_allclose(np.abs(waves).max(axis=1), np.sqrt(2 / (np.pi * local[0])), rtol=2e-3)


def test_hydrogen_gives_a_p_wave_with_the_coulomb_phase(hydrogen):
    omega = np.array([0.52, 0.6, 0.8, 1.2])
    electrons = nhqc.photoelectrons(hydrogen, omega)
    assert_allclose(electrons.beta, 2, atol=1e-6)
    assert_allclose(electrons.mismatch, 0, atol=0.02)
    assert_allclose(electrons.partial_waves(0)[1], 1)
    along_z = electrons.amplitudes(0)[0, :, 2, 2]
    assert_allclose(np.sin(np.angle(along_z) - loggamma(2 - 1j / np.sqrt(2 * omega - 1)).imag), 0, atol=0.01)


def test_below_threshold_there_is_nothing_and_past_the_window_an_error(hydrogen):
    electrons = nhqc.photoelectrons(hydrogen, [0.3, 0.6])
    assert electrons.megabarn[0, 0] == 0 and np.isnan(electrons.beta[0, 0])
    with pytest.raises(nhqc.InputError, match="check the unit"):
        nhqc.photoelectrons(hydrogen, 21.2)


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
def test_a_short_range_well_agrees_with_direct_integration():
    energies = np.array([0.02, 0.05, 0.1, 0.2, 0.4])
    binding, sigma, beta = np.array([gaussian_well.by_integration(each) for each in energies]).T
    electrons = nhqc.photoelectrons(gaussian_well.by_complex_functions(), binding + energies)
    assert_allclose(electrons.cross_section[0], sigma, rtol=0.02)
    assert_allclose(electrons.cross_section[0] * (1 + electrons.mismatch), sigma, rtol=0.02)
    assert_allclose(electrons.beta[0], beta, atol=0.03)
    assert beta.min() < 0 < beta.max()


@pytest.mark.slow
@pytest.mark.parametrize(("atom", "power"), [("He", 0), ("H-", 1.5)])
def test_two_electrons_leave_a_p_wave_that_follows_its_threshold_law(atom, power):
    data = nhqc.compute(atom)
    first = nhqc.photoelectrons(data, 0.0).binding_energies[0]
    near = nhqc.photoelectrons(data, first + np.array([1e-5, 4e-5])).cross_section[0]
    assert near[1] / near[0] == pytest.approx(4**power, rel=0.02)
    electrons = nhqc.photoelectrons(data, first + np.array([0.02, 0.1, 0.3]))
    assert_allclose(electrons.beta[0], 2, atol=0.01)
    assert_allclose(electrons.mismatch, 0, atol=0.02)
