"""Wigner delays, maps and rates, against closed forms; and the tables and commands that go with them."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad, trapezoid
from scipy.special import digamma, zeta

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.formats.laboratory_tables import read_beta, read_flux
from nhqc_plugin.spectra.delays import wigner_delay
from nhqc_plugin.spectra.electron_map import electron_map
from nhqc_plugin.spectra.radiation_fields import SECOND, SQUARE_CM, black_body, draine
from nhqc_plugin.support.units import HARTREE_EV


@pytest.fixture(scope="module")
def hydrogen():
    return nhqc.compute("H")


def exact_cross_section(ev):
    """Hydrogen's, in cm²."""
    k = np.sqrt(ev / 13.6057 - 1)
    return 6.3043e-18 * (13.6057 / ev) ** 4 * np.exp(4 - 4 * np.arctan(k) / k) / -np.expm1(-2 * np.pi / k)


def test_hydrogens_delay_is_the_derivative_of_the_coulomb_phase(hydrogen):
    kinetic = np.array([0.02, 0.1, 0.2, 0.3, 0.6, 1.0, 1.4])
    electrons = nhqc.photoelectrons(hydrogen, 0.5 + kinetic)
    k = np.sqrt(2 * kinetic)
    exact = digamma(2 - 1j / k).real / k**3
    assert_allclose(electrons.delay[0, :4], exact[:4], rtol=0.01)
    # Faster electrons have delays of a few attoseconds, and errors of a few tenths.
    assert np.all(np.abs(electrons.delay - exact) < electrons.delay_uncertainty)
    assert np.all(electrons.delay_uncertainty < 0.2 * exact)
    assert np.isnan(nhqc.photoelectrons(hydrogen, [0.4, 0.6]).delay[0, 0])


def test_a_lone_resonance_delays_by_two_over_its_width(hydrogen):
    state = hydrogen.ion.states[0]
    lone = replace(
        state,
        smooth=0 * state.smooth,
        poles=np.array([0.4 - 0.5e-4j]),
        couplings=np.eye(1, state.smooth.shape[-1], 2, dtype=complex),
        dipoles=np.ones((1, 3), complex),
        states=np.array([-1]),
    )
    assert_allclose(wigner_delay([lone], 1, 0.4 + np.array([0, 0.5e-4])), [2e4, 1e4], rtol=1e-3)


def test_each_row_of_the_map_adds_up_to_the_cross_section(hydrogen):
    electrons = nhqc.photoelectrons(hydrogen, np.linspace(0.505, 1.2, 9))
    spectra = electron_map(electrons)
    assert_allclose(trapezoid(spectra.intensity, spectra.kinetic), electrons.cross_section[0], rtol=1e-4)
    peaks = spectra.kinetic[spectra.intensity.argmax(axis=1)]
    assert_allclose(peaks, electrons.omega - 0.5, atol=spectra.width / 2)


def test_the_fields_have_their_known_photon_fluxes():
    field = black_body(3000)
    thermal = 3000 / 315775.02
    assert trapezoid(field.flux(field.nodes), field.nodes) == pytest.approx(
        2 * zeta(3) * thermal**3 / (np.pi * 137.036) ** 2, rel=1e-4
    )
    # Draine's own formula, per eV and steradian.
    ev = np.array([7.0, 10.0, 13.0])
    expected = 4 * np.pi * (1.658e6 * ev - 2.152e5 * ev**2 + 6.919e3 * ev**3)
    assert_allclose(draine().flux(ev / HARTREE_EV) * SECOND * SQUARE_CM / HARTREE_EV, expected, rtol=0.01)


def test_hydrogens_rate_in_a_black_body(hydrogen):
    def integrand(ev):
        return exact_cross_section(ev) * 3.9526e23 * ev**2 / np.expm1(ev / (2e4 * 8.617333e-5))

    result = nhqc.rate(hydrogen, "blackbody 20000 K", scale=1e-3)
    assert result.per_second == pytest.approx(1e-3 * quad(integrand, 13.6058, 100)[0], rel=0.01)
    assert result.outside < 1e-6


def test_tables_and_functions_agree_in_any_unit_and_say_what_lies_outside(hydrogen):
    expected = 1e8 * quad(exact_cross_section, 15, 30)[0]
    nm = np.linspace(1239.842 / 30, 1239.842 / 15, 200)
    atomic = 1e8 * HARTREE_EV / SECOND / SQUARE_CM
    for field, units in [
        (([15, 30], [1e8, 1e8]), "eV"),
        ((nm, 1e8 * 1239.842 / nm**2), "nm"),
        (lambda ev: 1e8 * ((ev > 15) & (ev < 30)), "eV"),
        ((np.array([15, 30]) / HARTREE_EV, [atomic, atomic]), ""),
    ]:
        assert nhqc.rate(hydrogen, field, units=units).per_second == pytest.approx(expected, rel=0.01)
    top = hydrogen.photon_window[1]
    with pytest.warns(nhqc.NhqcWarning, match="50.0% of the photons"):
        nhqc.rate(hydrogen, ([top - 0.5, top + 0.5], [1, 1]))


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("draine", "no photons in"),
        ("sun", "unknown field"),
        ("0 K", "positive"),
        (([1, 2], [1, -1]), "negative"),
    ],
)
def test_bad_fields(hydrogen, field, cause):
    with pytest.raises(nhqc.InputError, match=cause):
        nhqc.rate(hydrogen, field)


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_beta, "photon energy (eV),beta\n2,0.1\n3,0.2\n", "kinetic energies"),
        (read_beta, "eKE (eV),beta\n2,0.1\n3,20\n", "line 3"),
        (read_flux, "wavelength (nm),irradiance (W m-2 nm-1)\n200,1\n300,2\n", "plain photons"),
        (read_flux, "wavelength (nm),flux (cm-2 s-1 eV-1)\n200,1\n300,2\n", "per unit of the column"),
    ],
)
def test_tables_that_could_be_misread_are_refused(tmp_path, reader, text, cause):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(nhqc.FileError, match=cause):
        reader(tmp_path / "table.csv")


def test_the_commands(hydrogen, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hydrogen.save("h.h5")
    (tmp_path / "mine.csv").write_text("eKE (meV);β;error\n19000;1,9;0,1\n9000;2,1;0,1\n", "utf-8")
    (tmp_path / "lamp.csv").write_text("energy (eV),flux (photons cm-2 s-1 eV-1)\n15,1e8\n30,1e8\n")
    assert (
        main(
            [
                "photoelectrons",
                "h.h5",
                "--points",
                "9",
                "--map",
                "--delays",
                "--beta",
                "mine.csv",
                "-o",
                "out",
            ]
        )
        == 0
    )
    assert ["2", "0.10"] in [line.split()[1:] for line in capsys.readouterr().out.splitlines()]
    for name in ("electron_map", "beta", "delays"):
        assert (tmp_path / "out" / f"{name}.png").exists()
    first = next(csv.DictReader((tmp_path / "out" / "delays.csv").read_text("utf-8").splitlines()))
    k = np.sqrt(2 * float(first["kinetic_energy_ev"]) / HARTREE_EV)
    assert float(first["delay_as"]) == pytest.approx(24.189 * digamma(2 - 1j / k).real / k**3, rel=0.01)

    assert main(["rate", "h.h5", "--field", "lamp.csv", "-o", "out"]) == 0
    (row,) = csv.DictReader((tmp_path / "out" / "rate.csv").read_text("utf-8").splitlines())
    assert float(row["rate_per_s"]) == pytest.approx(1e8 * quad(exact_cross_section, 15, 30)[0], rel=0.01)


def test_a_rate_starts_at_the_threshold_though_the_drawn_window_starts_higher(hydrogen):
    drawn_higher = hydrogen.replace(photon_window=(0.55, hydrogen.photon_window[1]))
    rates = [nhqc.rate(each, "20000 K").value for each in (drawn_higher, hydrogen)]
    assert rates[0] == pytest.approx(rates[1], rel=1e-3)
