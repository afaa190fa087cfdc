from dataclasses import replace

import numpy as np
import pytest
from floquet_support import along, direct_spectrum, quiet, random_dataset
from hypothesis import given, settings, strategies as st
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_info, threadpool_limits

import nhqc_plugin as nhqc
from nhqc_plugin.linalg import threads
from nhqc_plugin.spectra.floquet import sweep
from nhqc_plugin.spectra.poles import PREFACTOR, unit_vector
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = quiet
AROUND_2S2P = np.linspace(2.2, 2.22, 41)


def assert_close(curve, expected, share=1e-8):
    assert np.abs(curve - expected).max() < share * np.abs(expected).max()


@pytest.mark.parametrize("pair", [("2s2", "2s2p"), ("2s2p", "2p2 1S")])
@pytest.mark.parametrize("factor", [1, 1 + 1e-9, 1 + 1e-4, 10])
def test_helium_equals_a_direct_solve_at_and_near_its_exceptional_points(pair, factor):
    data = nhqc.helium()
    point = nhqc.exceptional_point(data, *pair).pump
    pump = nhqc.Pump(point.omega, factor * point.amplitude)
    curve = nhqc.floquet(data, pump).absorption(AROUND_2S2P).cross_section
    assert_close(curve, direct_spectrum(data, pump, 8, AROUND_2S2P))


@settings(max_examples=20)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["z", (1, 1j, 0)]),
    st.sampled_from([None, "x", (1, -1j, 0)]),
    st.booleans(),
    st.integers(0, 4),
)
def test_any_polarizations_equal_a_direct_solve(seed, pumped, probed, parity, channels):
    data, pump = random_dataset(seed, parity=parity), nhqc.Pump(0.11, 0.02, pumped)
    omega = np.linspace(0.8, 1.5, 30)
    curve = nhqc.floquet(data, pump, channels).absorption(omega, 0, probed).cross_section
    assert_close(curve, direct_spectrum(data, pump, channels, omega, 0, probed))


@pytest.mark.parametrize("dense", [True, False])
def test_both_sweeps_are_exact_at_an_exceptional_point(monkeypatch, dense):
    data = random_dataset(3, 16)
    pump = nhqc.exceptional_point(data, 1, 2, channels=4).pump
    omega = np.sort(np.r_[np.linspace(0.9, 1.4, 40), data.energies[1].real + np.linspace(-3e-3, 3e-3, 15)])
    monkeypatch.setattr(sweep, "_dense_is_cheaper", lambda *_: dense)
    curve = nhqc.floquet(data, pump, 4).absorption(omega).cross_section
    assert_close(curve, direct_spectrum(data, pump, 4, omega))


def test_spectrum_is_the_absorption_of_a_probe_that_is_propagated_in_time():
    """First order in the probe: its steady response, averaged over one period of the pump."""
    dipoles = random_dataset(5, 4).dipole_matrix()
    data = nhqc.Dataset([0, 1 - 0.03j, 1.2 - 0.02j, 1.25 - 0.04j], dipoles)
    pump, probe, omega = nhqc.Pump(0.2, 0.05, (1, 1j, 0)), unit_vector((1, 0.5j, 1)), 1.03
    # The pump must leave the ground state alone here, so that the source is stationary.
    dipoles[:2, 0] = dipoles[:2, :, 0] = 0
    data = data.replace(dipoles=dipoles)
    cosine, sine = along(data, pump.direction.real), along(data, pump.direction.imag)

    def slope(time, response):
        field = pump.amplitude * (cosine * np.cos(pump.omega * time) + sine * np.sin(pump.omega * time))
        return -1j * ((data.energies - omega) * response + field @ response - along(data, probe)[:, 0])

    times = 2 * np.pi / pump.omega * (30 + np.arange(32) / 32)
    responses = solve_ivp(
        slope, (0, times[-1]), np.zeros(4, complex), "DOP853", times, rtol=1e-10, atol=1e-12
    ).y
    expected = PREFACTOR * omega * (along(data, probe.conj())[0] @ responses).mean().imag
    curve = nhqc.floquet(data, pump).absorption(omega, 0, probe).cross_section
    assert curve == pytest.approx(expected, rel=1e-6)


def test_decaying_initial_state_equals_a_direct_solve():
    data = random_dataset(8, parity=True)
    data = data.replace(energies=data.energies - 2e-3j * (np.arange(6) == 0), kinds=None)
    pump, omega = nhqc.Pump(0.11, 0.02), np.linspace(0.9, 1.4, 30)
    with pytest.warns(nhqc.NhqcWarning, match="decays"):
        curve = nhqc.floquet(data, pump).absorption(omega).cross_section
    assert_close(curve, direct_spectrum(data, pump, 8, omega))


@pytest.mark.parametrize("amplitude", [0, 1e-9])
@pytest.mark.parametrize("initial", ["1s2", "1s2s", "1s2p", "2s2", "2s2p"])
def test_vanishing_pump_gives_absorption_back(initial, amplitude):
    data, omega = nhqc.helium(), np.linspace(0.011, 2.4, 300)
    data = data.replace(conjugated=data.dipole_matrix() * np.exp(0.2j))
    curve = nhqc.floquet(data, nhqc.Pump(0.07, amplitude)).absorption(omega, initial).cross_section
    assert_close(curve, nhqc.absorption(data, omega, initial).cross_section, 1e-10)


@pytest.mark.parametrize("amplitude", [0, 1e-9])
def test_background_and_its_uncertainty_survive_in_a_large_dataset(amplitude):
    data, omega = nhqc.compute("H"), np.linspace(0.3, 1.8, 60)
    spectrum = nhqc.floquet(data, nhqc.Pump(0.05, amplitude, (1, 1j, 0))).absorption(omega)
    free = nhqc.absorption(data, omega, 0, (1, 1j, 0))
    assert_close(spectrum.cross_section, free.cross_section)
    assert_close(spectrum.uncertainty, free.uncertainty, 1e-4)
    assert len(spectrum.states) < len(data)


def test_broadening_shows_the_autler_townes_doublet_of_bound_states():
    data, omega = nhqc.helium().select(["1s2", "1s2s", "1s2p"]), np.linspace(0.777, 0.7824, 541)
    free = nhqc.floquet(data, nhqc.Pump(0.0222, 0)).absorption(omega, lorentzian=1e-4)
    assert_close(free.cross_section, nhqc.absorption(data, omega, lorentzian=1e-4).cross_section, 1e-10)
    weak = nhqc.floquet(data, nhqc.Pump(0.0222, 1e-10)).absorption(omega, lorentzian=1e-4)
    assert_close(weak.cross_section, free.cross_section, 1e-10)
    curve = nhqc.floquet(data, nhqc.Pump(0.0222, 5e-4)).absorption(omega, lorentzian=1e-4).cross_section
    splitting = omega[270:][curve[270:].argmax()] - omega[curve[:270].argmax()]
    assert splitting == pytest.approx(5e-4 * abs(data.dipole("1s2s", "1s2p")[2]), rel=0.02)


def test_chosen_states_stay_within_their_estimated_error():
    data = random_dataset(2, 180, parity=True, spread=6.0)
    pump, omega = nhqc.Pump(0.06, 0.004), np.linspace(1.0, 1.3, 150)
    chosen = nhqc.floquet(data, pump).absorption(omega)
    every = nhqc.floquet(data, pump, chosen.channels + 1, states=data.labels).absorption(omega)
    assert len(chosen.states) < len(data)
    assert_close(chosen.cross_section, every.cross_section, 1e-3)


def test_map_holds_the_spectrum_of_each_pump():
    data, omega = nhqc.helium(), AROUND_2S2P[::-1]
    pumps = [
        nhqc.Pump(frequency, amplitude) for frequency in (0.0714, 0.085) for amplitude in (0, 3e-3, 1e-3)
    ]
    result = nhqc.pump_probe_map(data, pumps, omega)
    for pump, curve in zip(pumps, result.megabarn, strict=True):
        assert_close(curve, nhqc.floquet(data, pump).absorption(omega).megabarn)


def test_frequencies_keep_their_shape_and_order():
    driven = nhqc.floquet(nhqc.helium(), nhqc.Pump(0.0714, 1e-3))
    omega = np.array([[2.211, 2.209], [2.211, 2.21]])
    singles = [[float(driven.absorption(w).megabarn) for w in row] for row in omega]
    np.testing.assert_allclose(driven.absorption(omega).megabarn, singles, rtol=1e-7)
    assert driven.absorption([]).megabarn.shape == (0,)


@pytest.mark.parametrize("initial", [1, 4])
def test_the_pump_leads_on_from_a_permanent_dipole_and_from_lower_states(initial):
    """Their field-free terms are no part of the curve, but all that the pump adds to them is."""
    data, omega = random_dataset(4, symmetric=True), np.linspace(0.02, 1.3, 40)
    pump = nhqc.Pump(0.11, 0.01)
    added = direct_spectrum(data, pump, 3, omega, initial)
    added -= direct_spectrum(data, nhqc.Pump(0.11, 0), 0, omega, initial)
    curve = nhqc.floquet(data, pump, 3).absorption(omega, initial).cross_section
    assert_close(curve - nhqc.absorption(data, omega, initial, "z").cross_section, added, 1e-7)


def test_broadening_keeps_the_sidebands_of_a_polar_target():
    dipoles = np.multiply.outer([0, 0, 1], [[2.0, 0.5], [0.5, -1.0]])
    data, omega = nhqc.Dataset([0, 0.5 - 2e-3j], dipoles), np.linspace(0.35, 0.65, 61)
    driven = nhqc.floquet(data, nhqc.Pump(0.11, 0.02), 4)
    assert_close(
        driven.absorption(omega, lorentzian=1e-12).cross_section,
        direct_spectrum(data, driven.pump, 4, omega),
    )


@pytest.mark.parametrize("unlocked", [True, False])
def test_a_map_on_two_threads_equals_a_direct_solve_and_gives_the_threads_back(monkeypatch, unlocked):
    if not unlocked:
        monkeypatch.setattr(threads, "_unlocked_zgehrd", lambda: None)
    data, omega = random_dataset(1), np.linspace(0.9, 1.4, 30)
    pumps = [nhqc.Pump(0.11, amplitude) for amplitude in (0.01, 0.002, 0.02, 0.005)]
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        result = nhqc.pump_probe_map(data, pumps, omega, channels=2)
        nhqc.floquet(data, pumps[0], 2).absorption(omega)
        assert threadpool_info() == before
    for pump, curve in zip(pumps, result.cross_section, strict=True):
        assert_close(curve, direct_spectrum(data, pump, 2, omega))


def test_text_with_units_means_what_the_numbers_do():
    green = nhqc.Pump("532nm", "1e12 W/cm2")
    assert (green.omega, green.amplitude) == pytest.approx((45.56335 / 532, 5.33803e-3), rel=1e-5)
    pump = nhqc.Pump("2.3 eV", "50 MV/cm", "z")
    assert (pump.omega, pump.amplitude) == pytest.approx((2.3 / 27.211386, 50 / 5142.207), rel=1e-6)
    assert replace(pump, amplitude="0.01") == nhqc.Pump(pump.omega, 0.01)
    data, energies = nhqc.helium(), ["60 eV", "60.3 eV"]
    driven = nhqc.floquet(data, pump)
    expected = driven.absorption(np.array([60, 60.3]) / HARTREE_EV, lorentzian=5e-3 / HARTREE_EV).megabarn
    assert_close(driven.absorption(energies, lorentzian="5 meV").megabarn, expected)
    assert_close(nhqc.pump_probe_map(data, [pump], energies, lorentzian="5 meV").megabarn[0], expected)
