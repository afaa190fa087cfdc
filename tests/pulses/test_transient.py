import csv
from math import cos, erf

import numpy as np
import pytest
from floquet_support import quiet, random_dataset
from pulses_support import along_z, codes_of, ladder, rescaled
from scipy.integrate import simpson, solve_ivp

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.spectra.poles import PREFACTOR
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = quiet


@pytest.mark.parametrize("lorentzian", [0.0, 0.01])
def test_without_a_pump_it_is_the_absorption(lorentzian):
    data = random_dataset(1)
    omega = np.linspace(0.9, 1.4, 101)
    dark = nhqc.Pulse(0.1, 0, 40, polarization=(1, 1j, 0))
    result = nhqc.transient_absorption(data, dark, [500, -500, 0, 30, 30], omega, lorentzian=lorentzian)
    expected = nhqc.absorption(data, omega, polarization=(1, 1j, 0), lorentzian=lorentzian).cross_section
    assert np.abs(result.cross_section - expected).max() < 1e-5 * expected.max()


def test_a_long_flat_pump_gives_the_floquet_spectrum():
    # The pump dresses the initial state too, through a bound state and a piece of the continuum.
    energies = [0, 0.36, 1 - 0.01j, 1.1 - 0.006j, 1.3 - 0.2j]
    dipoles = np.zeros((5, 5), complex)
    dipoles[0, [1, 2, 4]] = 0.8, 0.1 + 0.03j, 0.05 + 0.02j
    dipoles[[1, 2, 4], 3] = 0.3, 1.5 - 0.1j, 0.4 + 0.2j
    data = along_z(energies, dipoles + dipoles.T)
    pump = nhqc.Pump(0.1, 0.015)
    omega = np.linspace(0.85, 1.25, 81)
    steady = nhqc.floquet(data, pump).absorption(omega).cross_section

    def flat(time):
        return pump.amplitude * cos(pump.omega * time) * (erf(time / 40 + 5) - erf((time - 1300) / 40)) / 2

    # The steady spectrum is the mean over the pump's phase at the probe.
    delays = 2 * np.pi / pump.omega * np.arange(6) / 6
    result = nhqc.transient_absorption(data, flat, delays, omega, pump_times=[-350, 1450])
    # Floquet's is for one surviving target, and the pump has been on for a while.
    steady = steady * np.exp(-nhqc.floquet(data, pump).dressed(0).width * (200 - delays.mean()))
    assert np.abs(result.cross_section.mean(axis=0) - steady).max() < 1e-4 * steady.max()
    assert np.abs(result.unpumped - steady).max() > steady.max() / 2


def test_it_agrees_with_a_real_probe_pulse_among_bound_states():
    """The reference takes <ψ|mu|ψ> with and without a weak kick, and knows no linear response."""
    energies = np.array([0, 0.2, 1.3, 1.45])
    dipoles = np.array([[0, 1, 0.3, 0], [1, 0, 0, 0.4], [0.3, 0, 0, 1.2], [0, 0.4, 1.2, 0]])
    pump = nhqc.Pulse(0.18, 0.04, 20, chirp=1e-3, phase=0.5)
    omega = np.linspace(1.1, 1.5, 21)
    delays = [-90.0, -10.0, 15.0, 90.0]
    data = along_z(energies, dipoles)
    result = nhqc.transient_absorption(data, pump, delays, omega, lorentzian=0.08)
    times = np.linspace(0, 300, 3001)
    z = omega + 0.04j
    for delay, curve in zip(delays, result.cross_section, strict=True):

        def slope(time, c, delay=delay):
            return -1j * (energies * c + pump.complex_field(time - delay).real * (dipoles @ c))

        def moved(start, span, **options):
            return solve_ivp(slope, span, start, "DOP853", rtol=1e-9, atol=1e-11, max_step=3, **options).y

        before = moved(np.eye(4, dtype=complex)[0], (-170, 0))[:, -1]
        kicked = [
            moved(before + 1j * kick * dipoles @ before, (0, 300), t_eval=times) for kick in (1e-3, -1e-3)
        ]
        signal = np.subtract(*(np.sum(c.conj() * (dipoles @ c), axis=0).real for c in kicked)) / 2e-3
        expected = PREFACTOR * (z * simpson(np.exp(1j * np.outer(z, times)) * signal, x=times)).imag
        # The reference holds the antiresonant terms too, whose tails the broadening brings in.
        assert np.abs(curve - expected).max() < 0.01 * expected.max()
    assert np.abs(result.cross_section - result.unpumped).max() > 0.2 * result.unpumped.max()
    scaled = nhqc.transient_absorption(rescaled(data, [2, 0.5j, 3, 1]), pump, delays, omega, lorentzian=0.08)
    assert scaled.cross_section == pytest.approx(result.cross_section, abs=1e-5)


def test_a_short_pump_turns_the_phase_of_a_narrow_line():
    """The residue gains the phase of the Stark shift (Ott et al., Science 340, 716, 2013)."""
    resonance, dipole = 1 - 1e-7j, 0.02 + 0.007j
    data = ladder([0, resonance, 1.5 - 1e-7j], dipole, 2.0)
    pump = nhqc.Pulse(0.05, 0.02, 150)
    omega = 1 + 1e-7 * np.linspace(-5, 5, 21)
    result = nhqc.transient_absorption(data, pump, [600], omega)
    polarizability = 2 * 2.0**2 * 0.5 / (0.5**2 - 0.05**2)
    phase = polarizability * 0.02**2 / 4 * 150 * np.sqrt(np.pi / (4 * np.log(2)))
    expected = PREFACTOR * omega * (dipole**2 * np.exp(1j * phase) / (resonance - omega)).imag
    assert np.abs(result.cross_section[0] - expected).max() < 2e-3 * expected.max()


def test_the_uncertainty_is_the_spread_of_the_alternates():
    one, other = ladder([0, 1 - 0.01j, 1.1 - 0.01j], 0.1, 1), ladder([0, 1 - 0.012j, 1.1 - 0.01j], 0.1, 1.2)
    arguments = nhqc.Pulse(0.1, 0.02, 30), [0, 20], [0.99, 1.0]
    result = nhqc.transient_absorption(one.replace(alternates=[other]), *arguments)
    difference = nhqc.transient_absorption(other, *arguments).cross_section - result.cross_section
    assert result.uncertainty == pytest.approx(np.abs(difference))
    assert result.spectrum(19).uncertainty == pytest.approx(np.abs(difference[1]))


def test_what_the_formula_lacks_is_said():
    def codes(data, pump, omega):
        return codes_of(lambda: nhqc.transient_absorption(data, pump, [0], omega))

    resonant = nhqc.Pulse(0.5, 0.05, 20)
    assert {"no-stimulated-emission", "unbroadened-line"} <= codes(ladder([0, 0.5], 1), resonant, [0.4, 0.6])
    assert "pump-ionizes" in codes(ladder([0, 0.5 - 0.05j], 1), resonant, [2.0])
    with pytest.raises(nhqc.InputError, match="start from a bound state"):
        nhqc.transient_absorption(nhqc.helium(), resonant, [0], [0.1], "2s2p")
    with pytest.raises(nhqc.MissingDipoleError):
        nhqc.transient_absorption(nhqc.helium(), resonant, [0], [2.2], polarization="x")


COMMAND = "transient helium --omega 730nm --amplitude 2e12W/cm2 --duration 2 --from 60 --to 60.3 --points 11"


def test_the_command_writes_the_map(tmp_path, capsys):
    words = [*COMMAND.split(), "--delays=-1000:3000as", "--steps", "3", "--chirp", "0.1", "-o", str(tmp_path)]
    assert main(words) == 0
    assert "largest change (Mb)" in capsys.readouterr().out
    with open(tmp_path / "transient.csv", encoding="utf-8") as stream:
        written = [float(row["cross_section_mb"]) for row in csv.DictReader(stream)]
    pulse = nhqc.Pulse("730nm", "2e12W/cm2", "2fs", chirp=0.1 / HARTREE_EV / 41.341373)
    omega = np.linspace(60, 60.3, 11) / HARTREE_EV
    expected = nhqc.transient_absorption(nhqc.helium(), pulse, ["-1fs", "1fs", "3fs"], omega)
    assert written == pytest.approx(expected.megabarn.ravel(), abs=1e-4)
    assert (tmp_path / "transient.png").stat().st_size
    assert main(words) == 1


@pytest.mark.parametrize("delays", ["1:2:3", "5eV", "5 --steps 3", "0:5 --steps 1", "5 --duration 0", ":"])
def test_the_command_refuses_bad_times_in_one_line(delays, capsys):
    assert main([*COMMAND.split(), "--delays", *delays.split()]) == 1
    assert capsys.readouterr().err.count("\n") == 1
