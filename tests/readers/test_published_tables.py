"""Tables that give states by other quantities than complex energies and dipoles."""

import csv
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from readers_support import put
from scipy import constants

import nhqc_plugin as nhqc
from nhqc_adapters.table import write_tables
from nhqc_plugin.cli.main import main
from nhqc_plugin.support.errors import FileError, MissingDipoleError
from nhqc_plugin.support.units import HARTREE_EV

HBAR_EV_FS = constants.hbar / constants.e * 1e15
HC_EV_NM = constants.h * constants.c / constants.e * 1e9
THREE = "label,E (eV),Γ (meV)\ng,0,0\na,40,20\nb,45,10\n"


@pytest.fixture
def paths(tmp_path):
    return lambda *texts: [str(put(tmp_path, f"table{k}.csv", text)) for k, text in enumerate(texts)]


@pytest.fixture
def load(paths):
    return lambda *texts, **options: nhqc.load(*paths(*texts), **options)


@pytest.mark.parametrize(
    "text",
    [
        "state,E (eV),lifetime (fs)\nground,0,\na,40,25\n",
        "state;E (eV);τ/ps\nground;0;∞\na;40;0,025\n",
        "state  E     Lifetime\n       (eV)  (as)\nground  0    -\na      40    25000\n",
        "state,E (eV),tau\nground,0,0\na,40,2.5e-14 s\n",
        "state,E (eV),decay rate (10^13 s^-1)\nground,0,0\na,40,4\n",
        "state,E (eV),Γ (s⁻¹)\nground,0,0\na,40,4e13\n",
        "state,E (eV),Γ (eV),lifetime (ns)\nground,0,0,5\na,40,,2.5e-5\n",
        f"state,wavelength (nm),lifetime (fs)\na,{HC_EV_NM / 40},25\n",
        f"state,λ (Å),lifetime (fs)\na,{HC_EV_NM / 4},25\nground,-,\n",
        f"state,λ (nm),FWHM (nm)\na,{HC_EV_NM / 40},{HC_EV_NM / 40**2 * HBAR_EV_FS / 25}\n",
        f"state,E (eV),width (eV)\na,40,{HBAR_EV_FS / 25}\nground,0,0\n",
    ],
)
def test_lifetimes_wavelengths_and_the_order_of_rows(load, text):
    data = load(text)
    assert (data.labels, data.kinds) == (("ground", "a"), ("bound", "resonance"))
    assert_allclose(data.energies.real * HARTREE_EV, [0, 40], rtol=1e-8)
    assert -2 * data.energies[1].imag * HARTREE_EV == pytest.approx(HBAR_EV_FS / 25)


def test_dipoles_count_rows_before_the_initial_state_is_put_first(load, tmp_path):
    data = load("E (eV),Γ (meV)\n40,20\n20,0\n0,0\n", "bra,ket,z (au)\n0,2,0.3\n1,2,0.5\n")
    assert_allclose(data.energies.real * HARTREE_EV, [0, 40, 20])
    assert_allclose(data.dipole_matrix([0], [1, 2])[2, 0], [0.3, 0.5])
    again = nhqc.load(*write_tables(data.select([2, 0]), tmp_path / "chosen.csv"))
    assert again.labels == ("1", "2")
    assert "'2' is lower" in again.notes[-1]


def test_q_and_rho2_alone_fix_no_dipole(load, tmp_path):
    data = load("State,E (eV),Γ (meV),q,ρ²\na,40,20,-2.5,0.8\nb,45,10,,\n")
    data.save(tmp_path / "saved.h5")
    for each in (data, nhqc.load(tmp_path / "saved.h5"), data.select(["b", "ground", "a"])):
        a, b = nhqc.fano_lines(each, "ground")
        assert_allclose([a.omega * HARTREE_EV, a.width * HARTREE_EV, a.q, a.rho2], [40, 0.02, -2.5, 0.8])
        assert np.isnan([b.q, b.rho2]).all()
    assert np.isnan(data.dipole_matrix()).all()
    with pytest.raises(MissingDipoleError, match="σ0"):
        nhqc.fano(data, "a").profile(1.5)


@pytest.mark.parametrize("q", [-2.5, 0.3])
@pytest.mark.parametrize(
    ("headings", "cells"), [("rho^2,σ0 (Mb)", "0.8,1.5"), ("sigma_a (10^-18 cm2)", "1.2")]
)
def test_a_background_gives_fanos_curve(load, q, headings, cells):
    data = load(f"State,E (eV),Γ (meV),q,{headings}\na,40,2,{q},{cells}\n")
    epsilon = np.linspace(-4, 4, 9)
    with pytest.warns(nhqc.NhqcWarning, match="resonant part only"):
        curve = nhqc.absorption(data, (40 + 0.001 * epsilon) / HARTREE_EV).megabarn
    assert_allclose(curve, 1.2 * ((q + epsilon) ** 2 / (1 + epsilon**2) - 1), atol=2e-3)


@pytest.mark.parametrize("q", ["", "-2"])
def test_oscillator_strengths_are_areas(load, q):
    data = load(f"State,E (au),Γ (au),f (10^-3),q\ng,-2.9,0,,\nline,-2.1,0,270,\na,-0.9,1e-6,7,{q}\n")
    assert nhqc.oscillator_strengths(data)[0].strength == pytest.approx(0.27)
    omega = 2 + np.linspace(-0.001, 0.001, 20001)
    with pytest.warns(nhqc.NhqcWarning, match="area|resonant part"):
        curve, line = nhqc.absorption(data, omega).cross_section, nhqc.fano(data, "a")
    assert curve.sum() * 1e-7 / (2 * np.pi**2 * constants.alpha) == pytest.approx(0.007, rel=2e-3)
    assert_array_equal([line.q, line.rho2], [float(q or "nan"), np.nan])
    assert np.isnan(data.dipole("line", "a")).all()


def test_a_table_of_dipoles_wins(load):
    data = load("label,E (eV),Γ (meV),q\ng,0,0,\na,40,20,7\n", "bra,ket,z (au)\ng,a,0.2+0.1i\n")
    assert nhqc.fano(data, "a").q == pytest.approx(-2)
    assert "not read: q" in data.notes[0]


def rows_along(values, best, label=""):
    """A resonance that stands still at 3 - 0.2i eV."""
    energies = 3 - 0.2j + (0.01 - 0.004j) * np.log(np.array(values) / best) ** 2
    return [f"{label}{value},{e.real},{e.imag}\n" for value, e in zip(values, energies, strict=True)]


ETAS = [0.0005 * 2**k for k in range(7)]


@pytest.mark.parametrize(
    ("heading", "rows", "eta", "theta"),
    [
        ("eta", rows_along(ETAS, 0.004), 0.004, None),
        ("η (10^-3 a.u.)", rows_along([16, 8, 4, 2, 1], 4), 0.004, None),
        ("state,CAP strength", rows_along(ETAS, 0.004, "pi*,"), 0.004, None),
        (",eta", [f"{k},{row}" for k, row in enumerate(rows_along(ETAS, 0.004))], 0.004, None),
        ("theta", rows_along([0.1, 0.15, 0.2, 0.25, 0.3], 0.2), None, 0.2),
        ("θ (°)", rows_along([6, 9, 12, 15, 18], 12), None, pytest.approx(np.pi / 15)),
        ("theta", rows_along([6, 9, 12, 15, 18], 12), None, pytest.approx(np.pi / 15)),
    ],
)
def test_a_scan_is_one_resonance(load, heading, rows, eta, theta):
    data = load(f"{heading},Re E (eV),Im E (eV)\n" + "".join(rows))
    assert (data.kinds, data.eta, data.theta) == (("resonance",), eta, theta)
    assert data.energies[0] * HARTREE_EV == pytest.approx(3 - 0.2j)


def test_a_scan_of_several_states(load):
    continuum = [f"wave,{eta},1,{-20 * eta}\n" for eta in ETAS]
    text = "state,eta,Re E (eV),Im E (eV)\n" + "".join(
        [*continuum, *rows_along(ETAS, 0.004, "a,"), "g,,0,0\n"]
    )
    data = load(text)
    assert dict(zip(data.labels, data.kinds, strict=True)) == {
        "g": "bound",
        "wave": "continuum",
        "a": "resonance",
    }
    assert_allclose(data.energies * HARTREE_EV, [0, 1 - 0.08j, 3 - 0.2j])
    assert load(text, eta=0.001).energies[1] * HARTREE_EV == pytest.approx(1 - 0.02j)


def test_states_with_their_own_eta_are_no_scan(load):
    assert load("state,eta,E (eV),Γ (eV)\na,0.001,2,0.4\nb,0.002,3,0.5\nc,0.004,4,0.6\n").labels == tuple(
        "abc"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("s,E (eV),lifetime\na,40,25\n", r"add '\(fs\)'"),
        ("s,E (eV),lifetime (fs)\na,40,-25\n", "line 2: '-25' is too small"),
        ("s,λ (nm),Γ (meV)\na,20,5\nb,,7\n", "line 3: the state has no energy"),
        ("s,E (eV),Γ (meV),q,rho2\na,40,5,2,80\n", "line 2: '80' is too large"),
        ("state,E (au),f\na,-2.1,0.27\nb,-2.0,0.07\n", "the initial state is missing"),
        ("eta,E (eV),Γ (eV)\n0.001,2,0.4\n0.002,2,0.41\n", "three or more values of η"),
        ("eta,E (eV),Γ (eV)\n0.001,2,0.1\n0.002,2,0.2\n0.004,2,0.4\n", "no state is stationary"),
        ("theta,E (eV),Γ (eV)\n0.1,2,0.1\n0.2,2,0.2\n0.3,2,0.3\n", "no state is stationary"),
        ("eta,E (eV),Γ (eV)\n,2,0.1\n0.002,2,0.2\n0.004,2,0.4\n", "line 2: the row has no η"),
        ("eta,E (eV),Γ (eV)\n#DIV/0!,2,0.1\n0.002,2,0.2\n0.004,2,0.4\n", "line 2: cannot read"),
        ("eta x 1e3,E (eV),Γ (eV)\n1,2,0.1\n2,2,0.2\n4,2,0.4\n", "scale of the column"),
        ("eta,Re E (eV),Im E\n0.001,2,0.1\n0.002,2,0.2\n0.004,2,0.4\n", "sign of Im E"),
    ],
)
def test_refusals(load, text, cause):
    with pytest.raises(FileError, match=cause):
        load(text)


@pytest.mark.parametrize("zeros", ["*,*,0\n", "# Pairs of equal parity are zero\n"])
def test_stated_zeros_take_no_memory(load, tmp_path, zeros):
    levels = "label,E (au)\n" + "".join(f"s{k},{k}\n" for k in range(1000))
    pairs = "bra,ket,Re z (au),Im z (au)\n" + "".join(f"s0,s{k},0.5,0.1\n" for k in range(1, 1000))
    load(THREE)
    tracemalloc.start()
    data = load(levels, pairs + zeros)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6  # the dense dipoles take 48 MB
    data.save(tmp_path / "saved.h5")
    for each in (data, nhqc.load(tmp_path / "saved.h5"), data.select(["s9", "s0", "s7"])):
        assert_array_equal(each.dipole("s7", "s9"), [np.nan, np.nan, 0])
        assert each.dipole("s7", "s0")[2] == 0.5 + 0.1j


def test_a_pair_that_is_dropped_or_left_blank_is_not_zero(load):
    data = load(THREE, "bra,ket,z (au)\ng,a,\na,b,0.5\n*,*,0\n")
    assert_array_equal(data.dipole_matrix()[2], [[0, np.nan, 0], [np.nan, 0, 0.5], [0, 0.5, 0]])
    light = data.replace(dipoles=data.dipoles.touching(np.array([0])))
    assert_array_equal(light.dipole_matrix(["g", "a"], ["b"])[2, :, 0], [0, np.nan])


def test_the_way_out_of_an_unknown_dipole_works(paths, capsys):
    pairs = "bra;ket;Re z (au);Im z (au)\ng;a;0.2;0.1\n"
    assert main(["absorption", *paths(THREE, pairs)]) == 1
    assert "*,*,0" in capsys.readouterr().err
    assert main(["absorption", *paths(THREE, pairs + "*,*,0\n")]) == 0


@pytest.mark.parametrize(("pairs", "q"), [((), ""), (("bra,ket,z (au)\ng,a,0.2+0.1i\n",), "-2")])
def test_fano_succeeds_with_the_resonances_that_lack_dipoles(paths, tmp_path, capsys, pairs, q):
    assert main(["fano", *paths(THREE, *pairs), "-o", str(tmp_path / "out")]) == 0
    assert "45.0000" in capsys.readouterr().out
    rows = list(csv.reader((tmp_path / "out" / "resonances.csv").read_text().splitlines()))
    assert [row[:5] for row in rows[1:]] == [["a", "40", "0.02", q, ""], ["b", "45", "0.01", "", ""]]
