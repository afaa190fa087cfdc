import numpy as np
import pytest
from floquet_support import quiet, random_dataset
from hypothesis import given, settings, strategies as st
from pulses_support import along_z, codes_of, ladder, rescaled
from scipy.integrate import solve_ivp, trapezoid

import nhqc_plugin as nhqc
from nhqc_plugin.spectra.poles import PREFACTOR
from nhqc_plugin.support.times import parse_time

pytestmark = quiet


def test_a_pulse_reads_text_and_has_the_stated_field():
    pulse = nhqc.Pulse("800nm", "3.50944552e12 W/cm2", "7fs", "-200 as", 1e-5, 0.4, (1, 1j, 0))
    assert (pulse.omega, pulse.amplitude) == pytest.approx((0.0569542, 0.01), rel=1e-5)
    assert (pulse.duration, pulse.delay) == pytest.approx((289.3896, -8.268275))
    s = np.array([-100, 0, pulse.duration / 2])
    angle = pulse.omega * s + 1e-5 * s**2 / 2 + 0.4
    envelope = 0.01 * 2 ** (-2 * (s / pulse.duration) ** 2) / np.sqrt(2)
    expected = envelope * np.array([np.cos(angle), np.sin(angle), 0 * s])
    assert pulse.field(s + pulse.delay) == pytest.approx(expected.T)


@pytest.mark.parametrize("text", ["7", "7fs", " 7.0 FS ", "7000as", "7e-3 ps", "289.38961au"])
def test_one_time_in_many_spellings(text):
    assert parse_time(text) == pytest.approx(289.38961)


@pytest.mark.parametrize("duration", ["7,5fs", "7 eV", "fs", "1e999", 0, -1, np.nan, None, 1j])
def test_a_bad_duration_is_refused(duration):
    with pytest.raises(nhqc.InputError):
        nhqc.Pulse(0.1, 0.01, duration)


def test_rabi_oscillations_with_decay():
    # Circular light between M = 0 and M = 1 has no counter-rotating term, so the formula is exact.
    upper, omega, amplitude = 0.5 - 0.004j, 0.49, 0.05
    dipoles = np.zeros((3, 2, 2), complex)
    dipoles[:, 1, 0] = np.array([1, -1j, 0]) / np.sqrt(2)
    dipoles[:, 0, 1] = dipoles[:, 1, 0].conj()
    times = np.linspace(0, 400, 81)
    run = nhqc.propagate(
        nhqc.Dataset([-3, upper - 3], dipoles),
        lambda t: amplitude / np.sqrt(2) * np.array([np.cos(omega * t), np.sin(omega * t), 0]),
        times,
    )
    detuning = upper - omega
    rabi = np.sqrt(detuning**2 + amplitude**2)
    excited = -1j * amplitude / rabi * np.sin(rabi * times / 2) * np.exp(-1j * (omega + detuning / 2) * times)
    ground = np.cos(rabi * times / 2) + 1j * detuning / rabi * np.sin(rabi * times / 2)
    ground *= np.exp(-0.5j * detuning * times)
    assert np.abs(run.amplitudes - [ground, excited]).max() < 1e-7
    assert run.ionization == pytest.approx(1 - np.abs(ground) ** 2, abs=1e-7)


def test_a_landau_zener_sweep():
    # The formula is for a constant amplitude, and the envelope adds a term in 1/(chirp duration²).
    amplitude, chirp = 0.01, -2e-4
    pulse = nhqc.Pulse(1.0, amplitude, 1200, chirp=chirp)
    run = nhqc.propagate(ladder([0, 1.0], 1.0), pulse, tolerance=1e-6)
    stays = np.exp(-np.pi * amplitude**2 / (2 * abs(chirp)))
    assert abs(run.population(0)[-1] - stays) < 1e-3


def test_a_fano_line_builds_up_in_time():
    """The closed form is that of Wickenhauser et al., Phys. Rev. Lett. 94, 023002 (2005)."""
    width, q, kick = 0.002, -2.8, nhqc.Pulse(1.0, 1e-4, 4.5)
    # Fano's model as one pole, in units of the dipole to the continuum.
    data = ladder([0, 1 - 0.5j * width], (q - 1j) * np.sqrt(np.pi * width / 2))
    times = np.linspace(0, 4000, 8001)
    run = nhqc.propagate(data, kick, np.r_[-18, times + 18])
    # Per unit of the kick's area, and moved back to the time of the kick.
    area = kick.amplitude / 2 * kick.duration * np.sqrt(np.pi / (2 * np.log(2)))
    resonance = run.amplitudes[1, 1:] * np.exp(18j * data.energies[1]) / (-1j * area)
    epsilon = np.linspace(-5, 5, 21)
    for count in (500, 2000, 8001):
        # The resonance feeds the continuum, beside the direct amplitude 1.
        fed = np.exp(1j * np.outer(1 + epsilon * width / 2, times[:count])) * resonance[:count]
        spectrum = np.abs(1 - 1j * np.sqrt(width / (2 * np.pi)) * trapezoid(fed, times[:count])) ** 2
        ringing = np.exp(-width * times[count - 1] * (1 - 1j * epsilon) / 2)
        expected = np.abs(q + epsilon - (q - 1j) * ringing) ** 2 / (1 + epsilon**2)
        assert np.abs(spectrum - expected).max() < 1e-4 * expected.max()


@settings(max_examples=3)
@given(st.integers(0, 1000))
def test_several_pulses_agree_with_a_plain_integration(seed):
    data = random_dataset(seed)
    pulses = [
        nhqc.Pulse(1.1, 0.05, 8, 0, 0.01, 0.3, (1, 1j, 0.5)),
        nhqc.Pulse(0.2, 0.05, 10, 15, polarization="x"),
        nhqc.Pulse(1.0, 0.05, 4, 110, polarization="y"),
    ]
    times = np.linspace(-30, 150, 7)
    dipoles = data.dipole_matrix()

    def slope(time, c):
        field = sum(pulse.field(time) for pulse in pulses)
        return -1j * ((data.energies - data.energies[1].real) * c + field @ (dipoles @ c))

    start = np.eye(6, dtype=complex)[1]
    plain = solve_ivp(slope, (-30, 150), start, "DOP853", times, rtol=1e-9, atol=1e-11, max_step=2)
    assert np.abs(nhqc.propagate(data, pulses, times, 1).amplitudes - plain.y).max() < 1e-6


def test_populations_do_not_depend_on_the_lengths_of_the_vectors():
    data = ladder([0, 0.5, 0.8], 1.0, 0.7)
    pulses = [nhqc.Pulse(0.5, 0.05, 20), nhqc.Pulse(0.3, 0.05, 20, 10)]
    plain = nhqc.propagate(data, pulses)
    scaled = nhqc.propagate(rescaled(data, [2, 0.3j, 5]), pulses)
    assert scaled.populations == pytest.approx(plain.populations, abs=1e-6)
    assert np.abs(scaled.ionization).max() < 1e-6


@pytest.fixture(scope="module")
def hydrogen():
    return nhqc.compute("H")


def test_hydrogens_one_photon_yield_follows_from_the_exact_cross_section(hydrogen):
    pulse = nhqc.Pulse(0.9, 0.003, 25)
    run = nhqc.propagate(hydrogen, pulse)
    omega = np.linspace(0.6, 1.2, 601)
    k = np.sqrt(2 * omega - 1)
    exact = 2**9 * np.pi**2 / (3 * 137.036) * np.exp(-4 * np.arctan(k) / k) / (2 * omega) ** 4
    exact /= 1 - np.exp(-2 * np.pi / k)
    rate = 2 * np.log(2) / 25**2
    power = 0.003**2 * np.pi / (4 * rate) * np.exp(-((omega - 0.9) ** 2) / (2 * rate))
    expected = np.sum(power * exact / (PREFACTOR * omega)) * (omega[1] - omega[0]) / np.pi
    assert run.ionization_yield == pytest.approx(expected, rel=5e-3)
    assert 0 < run.ionization_uncertainty[-1] < 0.01 * expected
    assert len(run.states) < len(hydrogen)
    assert not [note for note in run.notes if note.is_warning]
    with pytest.raises(nhqc.InputError, match="no population"):
        run.population(int(hydrogen.of_kind("continuum")[0]))


def test_circular_light_ionizes_an_s_state_as_linear_light_does(hydrogen):
    pulses = [nhqc.Pulse(0.9, 0.003, 15, polarization=each) for each in ("x", (1, 1j, 0))]
    linear, circular = (nhqc.propagate(hydrogen, each, uncertainty=False).ionization_yield for each in pulses)
    assert circular == pytest.approx(linear, rel=1e-3)


def test_too_few_named_states_bring_a_warning(hydrogen):
    pulse = nhqc.Pulse(0.9, 0.003, 10)
    codes = codes_of(lambda: nhqc.propagate(hydrogen, pulse, states=["2p"], uncertainty=False))
    assert "too-few-propagated-states" in codes


def test_the_uncertainty_is_the_spread_of_the_alternates():
    one, other = ladder([0, 1 - 0.01j], 0.5), ladder([0, 1 - 0.018j], 0.55)
    pulse = nhqc.Pulse(1.0, 0.02, 10)
    run = nhqc.propagate(one.replace(alternates=[other]), pulse)
    difference = np.abs(nhqc.propagate(other, pulse).populations - run.populations)
    assert run.populations_uncertainty == pytest.approx(difference, abs=1e-9)
    assert difference.max() > 1e-4


PULSE = nhqc.Pulse(1.0, 0.05, 10)


def test_a_missing_dipole_is_named():
    data = along_z([0, 1, 2], [[0, 1, 0], [1, 0, np.nan], [0, np.nan, 0]], labels="abc")
    with pytest.raises(nhqc.MissingDipoleError, match="between 'c' and 'b'"):
        nhqc.propagate(data, PULSE)
    with pytest.raises(nhqc.MissingDipoleError, match="polarize the light along z"):
        nhqc.propagate(nhqc.helium(), nhqc.Pulse(1.0, 0.05, 10, polarization="x"))


def test_an_unknown_permanent_dipole_matters_only_in_a_strong_soft_field():
    data = along_z([0, 1 - 0.1j], [[np.nan, 1], [1, 0]], truncated=[False, True])
    assert not codes_of(lambda: nhqc.propagate(data, nhqc.Pulse(1.0, 1e-3, 10)))
    with pytest.raises(nhqc.MissingDipoleError):
        nhqc.propagate(data, nhqc.Pulse(0.1, 0.03, 50))


def test_a_growing_pole_warns_and_then_stops():
    data = ladder([0, 1 + 0.01j], 1.0)
    assert "growing-pole" in codes_of(lambda: nhqc.propagate(data, PULSE))
    slow = ladder([0, 1 + 1e-5j], 1.0)
    assert not codes_of(lambda: nhqc.propagate(slow, PULSE))
    assert "growing-pole" in codes_of(lambda: nhqc.propagate(slow, iter([PULSE]), [-40, 1e5]))
    assert "growing-pole" in codes_of(lambda: nhqc.transient_absorption(slow, PULSE, [1e5], [1.1]))
    with pytest.raises(nhqc.InputError, match="negative width"):
        nhqc.propagate(data, PULSE, [-40, 5000])


def test_a_background_pole_above_the_axis_is_reflected_and_keeps_its_cross_section():
    dipoles = [[0, 1, 0.2j], [1, 0, 0], [0.2j, 0, 0]]
    data = along_z([0, 1 - 0.2j, 1.1 + 0.3j], dipoles, kinds=["bound", "continuum", "continuum"])
    pulse = nhqc.Pulse(1.0, 1e-3, 40)
    run = nhqc.propagate(data, pulse)
    omega = np.linspace(0.7, 1.3, 601)
    rate = 2 * np.log(2) / 40**2
    power = 1e-6 * np.pi / (4 * rate) * np.exp(-((omega - 1) ** 2) / (2 * rate))
    # The antiresonant term belongs to the loss too.
    absorbed = sum(
        (mu**2 / (data.energies[k] - sign * omega)).imag for k, mu in ((1, 1), (2, 0.2j)) for sign in (1, -1)
    )
    assert run.ionization_yield == pytest.approx(trapezoid(power * absorbed, omega) / np.pi, rel=1e-3)
    assert "reflected-poles" in [note.code for note in run.notes]
    harmless = data.replace(energies=[0, 1 - 0.2j, 2 + 0.001j])
    assert "reflected-poles" not in [note.code for note in nhqc.propagate(harmless, pulse).notes]


def test_a_field_that_makes_the_amplitudes_explode_is_stopped():
    with pytest.raises(nhqc.ConvergenceError, match="weaker field"):
        nhqc.propagate(ladder([0, 0.01], 50j), nhqc.Pulse(0.05, 0.02, 50))


def test_a_field_that_needs_states_the_dataset_lacks():
    data = ladder([0, 1.0], 1.0, truncated=[False, True])
    assert "truncated-partners" in codes_of(lambda: nhqc.propagate(data, nhqc.Pulse(1.0, 0.1, 20)))
    assert not codes_of(lambda: nhqc.propagate(data, nhqc.Pulse(1.0, 1e-3, 20)))
    assert "no-continuum-for-yield" in codes_of(lambda: nhqc.propagate(nhqc.helium(), PULSE))
    windowed = ladder([0, 1.0], 1.0, window=(0.0, 0.5))
    assert "outside-window" in codes_of(lambda: nhqc.propagate(windowed, PULSE))
    kinds = ["bound", "bound", "continuum"]
    short = ladder([0, 0.5, 1.2 - 0.1j], 1, 1, kinds=kinds, truncated=[0, 1, 1], thresholds={"ion": 1.0})
    codes = codes_of(lambda: nhqc.propagate(short, nhqc.Pulse(0.3, 0.01, 30)))
    assert "too-few-final-states" in codes


def test_a_yield_from_photons_below_the_threshold_is_called_spurious():
    data = ladder([0, 1.5 - 0.3j], 1.0, kinds=["bound", "continuum"], thresholds={"ion": 1.0})
    run = nhqc.propagate(data, nhqc.Pulse(0.5, 1e-3, 30))
    (message,) = [note for note in run.notes if note.code == "spurious-yield"]
    assert message.count(f"{run.ionization_yield:.1e}") == 2


def test_a_propagation_too_long_for_memory_is_refused():
    with pytest.raises(nhqc.MemoryLimitError, match="shorter pulses"):
        nhqc.propagate(nhqc.helium(), nhqc.Pulse(1.0, 0.01, "1000ns"))


def test_times_that_cut_into_a_pulse_bring_a_warning():
    assert codes_of(lambda: nhqc.propagate(ladder([0, 1.0], 1.0), PULSE, [0, 50])) == {"late-start"}


@pytest.mark.parametrize(
    ("field", "times"),
    [
        ([], None),
        ("7fs", None),
        (nhqc.Pump(1, 0.1), None),
        (np.cos, None),
        (lambda t: 1j, [0, 1]),
        (lambda t: [1, 2], [0, 1]),
        (lambda t: np.nan, [0, 1]),
        (PULSE, [1, 0]),
        (PULSE, [0]),
        (PULSE, [[0, 1]]),
    ],
)
def test_a_bad_field_or_bad_times_are_refused(field, times):
    with pytest.raises(nhqc.InputError):
        nhqc.propagate(nhqc.helium(), field, times)


def test_a_resonance_decays_freely_without_a_field():
    run = nhqc.propagate(nhqc.helium(), [], ["0fs", "10fs", "1ns"], "2s2p")
    assert run.population("2s2p") == pytest.approx(np.exp(-0.0014 * run.times))
    assert run.plot().get_xlabel() == "time (fs)"
