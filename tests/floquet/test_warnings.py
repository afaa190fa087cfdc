import numpy as np
import pytest
from floquet_support import quiet, random_dataset

import nhqc_plugin as nhqc
from nhqc_plugin.spectra.floquet import convergence
from nhqc_plugin.support.errors import ConvergenceError, InputError, MissingDipoleError, collected_warnings

pytestmark = quiet
PUMP, OMEGA = nhqc.Pump(0.085, 0.01), np.linspace(2.19, 2.23, 41)
QUESTIONS = {
    "quasienergy": lambda data, **options: nhqc.floquet(data, PUMP, **options).quasienergy("2s2p"),
    "absorption": lambda data, **options: nhqc.floquet(data, PUMP, **options).absorption(OMEGA),
    "scan": lambda data, **options: nhqc.pump_scan(data, [nhqc.Pump(0.085, 0), PUMP], ["2s2p"], **options),
    "map": lambda data, **options: nhqc.pump_probe_map(data, [PUMP], OMEGA, **options),
    "point": lambda data, **options: nhqc.exceptional_point(data, "2s2", "2s2p", **options),
}
each_question = pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)


def without(data, bra, ket):
    dipoles = data.dipole_matrix()
    dipoles[:, data.index(bra), data.index(ket)] = np.nan
    return data.replace(dipoles=dipoles)


def warnings_of(work):
    with collected_warnings() as messages:
        work()
    return " | ".join(messages)


@each_question
def test_missing_dipole_names_its_pair(ask):
    with pytest.raises(MissingDipoleError, match="between '2p2 1D' and '2s2p'"):
        ask(without(nhqc.helium(), "2p2 1D", "2s2p"))


@each_question
def test_too_few_channels_say_so(ask):
    assert "too few channels" in warnings_of(lambda: ask(nhqc.helium(), channels=1))
    assert "too few channels" not in warnings_of(lambda: ask(nhqc.helium(), channels=8))


@each_question
def test_caveats_of_the_dataset_are_repeated_once(ask):
    data = nhqc.helium().replace(caveats=["the basis is tiny"])
    assert warnings_of(lambda: ask(data)).count("the basis is tiny") == 1


def test_axis_that_the_table_lacks_is_a_missing_dipole():
    for work in (
        lambda: nhqc.floquet(nhqc.helium(), nhqc.Pump(0.085, 0.01, (0, 1j, 1))).quasienergy(0),
        lambda: nhqc.floquet(nhqc.helium(), PUMP).absorption(OMEGA, 0, "y"),
    ):
        with pytest.raises(MissingDipoleError, match="the y dipole between"):
            work()


def test_large_dataset_weighs_its_unknown_dipoles():
    data = random_dataset(4, 40, parity=True, spread=3.0)
    low, high = np.argsort(data.energies.real)[[1, -1]]
    partner = next(k for k in np.argsort(data.energies.real)[2:] if (k + low) % 2)
    pump = nhqc.Pump((data.energies[partner] - data.energies[low]).real, 2e-3)
    with pytest.raises(MissingDipoleError, match=f"'{low}' and '{partner}'"):
        nhqc.floquet(without(data, low, partner), pump).quasienergy(low)
    other = next(k for k in np.argsort(-data.energies.real) if (k + high) % 2)
    dressed = nhqc.floquet(without(data, high, other), pump).dressed(low)
    assert any("is unknown and was left out" in note for note in dressed.notes)
    assert dressed.quasienergy == pytest.approx(nhqc.floquet(data, pump).quasienergy(low), abs=1e-10)


def test_too_few_named_states_say_so():
    driven = nhqc.floquet(nhqc.helium(), PUMP, states=["1s2"])
    assert "number of dressed states" in warnings_of(lambda: driven.absorption(OMEGA))


def test_rates_that_the_dataset_cannot_give_say_so():
    def said(data, omega):
        return warnings_of(lambda: nhqc.floquet(data, nhqc.Pump(omega, 0.005)).quasienergy(0))

    hydrogen = nhqc.compute("H")
    assert said(hydrogen, 0.6) == ""
    assert "not the whole ionization rate" in said(hydrogen, 0.06)
    assert "outside the window" in said(hydrogen.replace(window=(0.7, 1.0)), 0.6)
    assert "no continuum states" in said(nhqc.helium(), 1.0)
    assert "not a reliable ionization rate" in said(nhqc.helium(), 0.1)


def test_channels_that_never_converge_are_an_error(monkeypatch):
    monkeypatch.setattr(convergence, "MOST_CHANNELS", 6)
    data = nhqc.Dataset([0, 0.3 - 1e-3j], np.multiply.outer([0, 0, 1], [[0, 1], [1, 0]]))
    with pytest.raises(ConvergenceError, match="weaker pump"):
        nhqc.floquet(data, nhqc.Pump(0.01, 0.3)).quasienergy(0)


def test_initial_state_at_an_exceptional_point_is_refused():
    data = nhqc.helium()
    driven = nhqc.floquet(data, nhqc.exceptional_point(data, "2s2", "2s2p").pump)
    with pytest.raises(InputError, match="itself at an exceptional point"):
        driven.absorption(0.1, "2s2")


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: nhqc.Pump(0, 0.1), "frequency must be a positive"),
        (lambda: nhqc.Pump("-2 eV", 0.1), "must be positive"),
        (lambda: nhqc.Pump("green", 0.1), "cannot read"),
        (lambda: nhqc.Pump("532nm", "1e12"), "add its unit"),
        (
            lambda: nhqc.floquet(nhqc.helium(), PUMP).absorption(OMEGA, lorentzian="5nm"),
            "unknown energy unit",
        ),
        (lambda: nhqc.floquet(nhqc.helium(), PUMP).absorption(OMEGA, lorentzian="-5meV"), "not negative"),
        (lambda: nhqc.Pump(0.1, np.nan), "amplitude must be"),
        (lambda: nhqc.Pump(0.1, 0.1, (0, 0, 0)), "polarization"),
        (lambda: nhqc.floquet(nhqc.helium(), (0.1, 0.1)), "must be a Pump"),
        (lambda: nhqc.floquet("he.h5", PUMP), "takes a Dataset"),
        (lambda: nhqc.rotating_wave("he.h5", 0, 1), "takes a Dataset"),
        (lambda: nhqc.floquet(nhqc.helium(), PUMP, -1), "channels must be"),
        (lambda: nhqc.floquet(nhqc.helium(), PUMP, 2.5), "channels must be"),
        (lambda: nhqc.exceptional_point(nhqc.helium(), 3, 5, channels=0), "too few channels"),
        (lambda: nhqc.pump_scan(nhqc.helium(), [], [0]), "at least one"),
        (lambda: nhqc.pump_scan(nhqc.helium(), [PUMP], [0, 0]), "each once"),
        (lambda: nhqc.pump_scan(nhqc.helium(), [PUMP, nhqc.Pump(0.1, 0.1, "x")], [0]), "one polarization"),
        (lambda: nhqc.pump_probe_map(nhqc.helium(), [PUMP], [[1.0]]), "flat list"),
    ],
)
def test_bad_input_is_named(work, message):
    with pytest.raises(InputError, match=message):
        work()


def along_z(dipoles):
    return np.multiply.outer([0, 0, 1], dipoles)


def said(text, question):
    with collected_warnings() as messages:
        question()
    return any(text in message for message in messages)


def test_a_probe_at_the_pump_frequency_is_flagged_however_weak_the_pump():
    driven = nhqc.floquet(nhqc.Dataset([0, 0.7 - 0.2j], along_z([[0, 1], [1, 0]])), nhqc.Pump(0.6, 1e-6))
    assert said("near the pump frequency", lambda: driven.absorption([0.55, 0.6, 0.65]))
    assert not said("near the pump frequency", lambda: driven.absorption([0.55, 0.61, 0.65]))


def test_a_point_on_a_bound_line_is_flagged():
    data = nhqc.Dataset([0, 0.5, 1 - 0.01j], along_z([[0, 1, 0.3], [1, 0, 1], [0.3, 1, 0]]))
    driven, omega = nhqc.floquet(data, nhqc.Pump(0.13, 1e-6)), np.linspace(0.3, 1.1, 9)
    assert said("bound line of '1'", lambda: driven.absorption(omega))
    assert not said("bound line", lambda: driven.absorption(omega + 0.01))


def test_real_states_have_no_curve_and_no_width():
    driven = nhqc.floquet(nhqc.Dataset([0, 1], along_z([[0, 1], [1, 0]])), nhqc.Pump(0.3, 0.01))
    with pytest.warns(nhqc.NhqcWarning, match="every state is bound"):
        assert not driven.absorption(np.linspace(0, 2, 21)).megabarn.any()
    assert driven.dressed(0).width == driven.dressed(1).width == 0


def test_a_degenerate_initial_state_that_the_pump_turns_a_little_is_flagged():
    dipoles = np.zeros((3, 3))
    dipoles[2, :2] = dipoles[:2, 2] = 1, 0.3
    driven = nhqc.floquet(nhqc.Dataset([0, 0, 1 - 0.01j], along_z(dipoles)), nhqc.Pump(0.13, 1e-3))
    assert said("shares '0'", lambda: driven.absorption([0.99, 1.0]))


def test_a_table_along_x_is_searched_along_x_and_names_its_axis():
    table = nhqc.helium()
    turned = table.replace(dipoles=table.dipole_matrix()[::-1])
    point, expected = (nhqc.exceptional_point(data, "2s2", "2s2p").pump for data in (turned, table))
    assert point.polarization == (1, 0, 0)
    assert point.amplitude == pytest.approx(expected.amplitude)
    with pytest.raises(MissingDipoleError, match="polarize the light along x"):
        nhqc.floquet(turned, PUMP).quasienergy("2s2p")


def test_a_map_flags_a_point_that_only_its_weak_pump_puts_on_a_bound_line():
    data = nhqc.Dataset([0, 0.5, 1 - 0.01j], along_z([[0, 1, 0.3], [1, 0, 1], [0.3, 1, 0]]))
    weak, strong, omega = nhqc.Pump(0.47, 1e-6), nhqc.Pump(0.47, 0.1), np.linspace(0.3, 1.1, 9)
    assert not said("bound line", lambda: nhqc.pump_probe_map(data, [strong], omega))
    assert said("bound line of '1'", lambda: nhqc.pump_probe_map(data, [weak, strong], omega))


def test_a_closest_approach_has_the_warnings_of_its_scan():
    data = nhqc.Dataset([-1e-3j, 0.5 - 1e-3j], along_z([[0, 1], [1, 0]]), kinds=["resonance", "continuum"])
    pumps = [nhqc.Pump(omega, 0.004) for omega in np.linspace(0.47, 0.54, 6)]
    assert said("piece of the continuum", lambda: nhqc.closest_approach(data, pumps, 0, 1))


def test_moving_nuclei_are_said_to_be_fixed():
    table = nhqc.helium()
    moving, fixed = (nhqc.floquet(data, PUMP) for data in (table.replace(members=[table, table]), table))
    assert said("nuclei are fixed", lambda: moving.absorption(OMEGA))
    assert said("nuclei are fixed", lambda: moving.dressed(0))
    assert not said("nuclei", lambda: (fixed.absorption(OMEGA), fixed.dressed(0), moving.dressed("2s2p")))


def test_an_ionization_rate_from_the_poles_of_a_resolution_is_flagged():
    data = nhqc.Dataset([0, 0.7 - 0.02j], along_z([[0, 1], [1, 0]]), thresholds={"ion": 0.5})

    def flagged(data, omega):
        return said("no structure finer", lambda: nhqc.floquet(data, nhqc.Pump(omega, 1e-3)).dressed(0))

    assert flagged(data.replace(resolution=0.05), 0.6)
    assert not flagged(data.replace(resolution=0.05), 0.1)
    assert not flagged(data, 0.6)
