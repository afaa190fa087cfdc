import numpy as np
import pytest
from floquet_support import quiet, random_dataset
from hypothesis import given, strategies as st
from pulses_support import along_z, codes_of, ladder, rescaled

import nhqc_plugin as nhqc
from nhqc_plugin.spectra.poles import PREFACTOR

pytestmark = quiet


@pytest.mark.parametrize("width", [0.0, 0.004])
@pytest.mark.parametrize("pumping", [0.0, 0.02])
def test_three_levels_agree_with_qutip(width, pumping):
    qutip = pytest.importorskip("qutip")
    dipoles = np.zeros((3, 3, 3))
    dipoles[0, [0, 1], [1, 0]] = 0.4
    dipoles[2, [1, 2], [2, 1]] = 1.5
    data = nhqc.Dataset([0, 1 - 0.5j * width, 1.3], dipoles)
    pump = nhqc.Pump(0.295, 0.01)
    state = nhqc.steady_state(
        data,
        [0, 1, 2],
        pump,
        dephasing={1: 0.001, 2: 0.0005},
        decay={(1, 0): 0.002, (2, 1): 0.003},
        pumping={(0, 2): pumping},
    )

    def flip(to, source):
        return qutip.projection(3, to, source)

    hamiltonian = flip(1, 1) + (1.3 - 0.295) * flip(2, 2) + 0.01 / 2 * 1.5 * (flip(1, 2) + flip(2, 1))
    rates = {(1, 1): 0.001, (2, 2): 0.0005, (0, 1): 0.002 + width, (1, 2): 0.003, (2, 0): pumping}
    jumps = [np.sqrt(rate) * flip(*pair) for pair, rate in rates.items()]
    assert np.abs(state.density - qutip.steadystate(hamiltonian, jumps).full()).max() < 1e-10

    # QuTiP has the probe as a weak second laser, in a frame that turns with both.
    omega = np.linspace(0.97, 1.03, 13)
    expected = []
    for each in omega:
        probed = hamiltonian - each * (flip(1, 1) + flip(2, 2)) - 1e-7 * 0.4 * (flip(0, 1) + flip(1, 0))
        expected.append(PREFACTOR * each * 0.4 * qutip.steadystate(probed, jumps)[1, 0].imag / 1e-7)
    assert np.abs(state.absorption(omega, "x").cross_section - expected).max() < 1e-7 * np.abs(expected).max()


@given(st.floats(0, 0.01), st.floats(1e-6, 0.01), st.floats(0, 0.01))
def test_two_levels_give_gain_just_where_they_are_inverted(pumping, decay, dephasing):
    data = rescaled(ladder([0, 1.0], 0.5), [1, 3j])
    rates = {"pumping": {(0, 1): pumping}, "decay": {(1, 0): decay}, "dephasing": {1: dephasing}}
    omega = np.linspace(0.98, 1.02, 9)
    curve = nhqc.steady_state(data, [0, 1], **rates).absorption(omega, "z").cross_section
    line = 0.25 / (1 - 0.5j * (pumping + decay + dephasing) - omega)
    expected = PREFACTOR * omega * (decay - pumping) / (decay + pumping) * line.imag
    assert curve == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_without_relaxation_it_is_the_absorption():
    data = random_dataset(3)
    omega = np.linspace(0.9, 1.4, 31)
    curve = nhqc.steady_state(data, [0, 2, 4]).absorption(omega).cross_section
    assert curve == pytest.approx(nhqc.absorption(data, omega).cross_section, rel=1e-7)


def test_a_pump_between_resonances_gives_the_rotating_wave_spectrum():
    table = nhqc.helium()
    model = nhqc.rotating_wave(table, "2s2p", "2p2 1S")
    omega = np.linspace(2.205, 2.216, 21)
    # At the exceptional point, where the Liouvillian has no basis of eigenvectors.
    pump = model.exceptional_pump()
    curve = nhqc.steady_state(table, ["1s2", "2s2p", "2p2 1S"], pump).absorption(omega).cross_section
    assert curve == pytest.approx(model.absorption(pump, omega).cross_section, rel=1e-6)


def test_the_limits_of_complex_dipoles_are_said():
    table = nhqc.helium()
    assert "fano-dip-is-no-gain" in codes_of(lambda: nhqc.steady_state(table, [0, "2s2p"]).absorption([2.2]))
    assert "not-lindblad" in codes_of(lambda: nhqc.steady_state(table, [0, "2s2p"], nhqc.Pump(2.21, 0.05)))


def test_the_uncertainty_is_the_spread_of_the_alternates():
    data = ladder([0, 1 - 0.01j], 0.5, alternates=[ladder([0, 1 - 0.02j], 0.5)])
    state = nhqc.steady_state(data, [0, 1], pumping={(0, 1): 0.02})
    assert state.populations_uncertainty == pytest.approx([1 / 2 - 1 / 3] * 2)
    assert state.absorption([1.0], "z").uncertainty[0] > 0


@pytest.mark.parametrize(
    ("states", "options", "words"),
    [
        (["1s2", "1s2p"], {}, "no single steady state"),
        (["2s2p", "1s2"], {}, "must be bound"),
        (["1s2", "1s2"], {}, "each once"),
        (["1s2", "1s2p"], {"decay": {("1s2", "1s2p"): 1e-3}}, "from, to"),
        (["1s2", "1s2p"], {"decay": {"1s2p": 1e-3}}, "pair of states"),
        (["1s2", "1s2p"], {"decay": {("1s2p", "1s2s"): 1e-3}}, "not among"),
        (["1s2", "2s2p"], {"dephasing": {"2s2p": -1}}, "not negative"),
        (["1s2", "2s2p"], {"pump": nhqc.Pump(0.1, 0.01)}, "couples none"),
    ],
)
def test_bad_input_names_its_cause(states, options, words):
    with pytest.raises(nhqc.InputError, match=words):
        nhqc.steady_state(nhqc.helium(), states, **options)


def test_a_missing_dipole_is_named():
    data = along_z([0, 1 - 0.01j], [[0, np.nan], [np.nan, 0]])
    with pytest.raises(nhqc.MissingDipoleError):
        nhqc.steady_state(data, [0, 1]).absorption([1.0], "z")
