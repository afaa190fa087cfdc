"""Units, comparisons, plots and progress, as a user meets them."""

import io
import logging
import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from matplotlib.text import Text
from numpy.testing import assert_allclose

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.cli.progress_line import ProgressLine
from nhqc_plugin.formats.measured import read_measured
from nhqc_plugin.plots.canvas import new_figure
from nhqc_plugin.plots.marks import name_places
from nhqc_plugin.support import progress
from nhqc_plugin.units import BOHR2_MEGABARN, HARTREE_EV, parse_amplitude, parse_energy

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

NM_EV = 1239.841984


def hydrogen_megabarn(ev):
    """The closed form."""
    k = np.sqrt(np.maximum(2 * ev / HARTREE_EV - 1, 1e-12))
    return 6.3043 * (1 + k**2) ** -4 * np.exp(4 - 4 * np.arctan(k) / k) / (1 - np.exp(-2 * np.pi / k))


@pytest.fixture(scope="module")
def hydrogen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hydrogen")
    assert main(["run", "H", "-o", str(folder)]) == 0
    return folder


def test_units_of_length_field_and_intensity():
    assert parse_energy("584 Å") == parse_energy("584angstrom") == pytest.approx(parse_energy("58.4nm"))
    assert parse_energy("1000 cm⁻¹") == parse_energy("1000cm-1")
    assert parse_amplitude("5142.2 MV/cm") == pytest.approx(1, rel=1e-5)
    assert parse_amplitude("1 MW/cm²") == pytest.approx(parse_amplitude("1e6W/cm2"))
    with pytest.raises(nhqc.InputError, match="milli"):
        parse_amplitude("1 mW/cm2")


def test_python_takes_energies_with_units_and_has_default_grids(hydrogen):
    data = nhqc.load(hydrogen)
    assert_allclose(
        nhqc.absorption(data, ["20 eV", "40nm", 1.0]).omega * HARTREE_EV, [20, NM_EV / 40, HARTREE_EV]
    )
    assert nhqc.Job([("He", (0, 0, 0))], start="40nm", stop="20nm").stop * HARTREE_EV == pytest.approx(
        NM_EV / 20
    )
    whole, electrons = nhqc.absorption(data), nhqc.photoelectrons(data)
    assert_allclose(whole.megabarn, hydrogen_megabarn(whole.omega * HARTREE_EV), rtol=2e-3)
    assert_allclose(electrons.beta[:, 1:], 2, atol=1e-3)


def test_every_result_draws_itself_and_has_a_short_repr(hydrogen):
    data = nhqc.load(hydrogen)
    results = [data, nhqc.absorption(data), nhqc.absorption(data, 1.0), nhqc.oscillator_strengths(data)[0]]
    results += [
        nhqc.photoelectrons(data),
        nhqc.photoelectrons(data, "21.2 eV"),
        nhqc.fano(nhqc.helium(), "2s2p"),
    ]
    for result in results:
        axes = new_figure().add_subplot()
        assert result.plot(axes) is axes and (axes.lines or axes.collections)
        assert result.plot().figure is plt.gcf()
        plt.close()
        assert result._repr_png_().startswith(b"\x89PNG") and len(repr(result)) < 100


def test_a_default_plot_has_its_threshold_named_and_its_lines_as_sticks(hydrogen):
    axes = nhqc.absorption(nhqc.load(hydrogen)).plot(new_figure().add_subplot(), units="nm")
    assert [text.get_text() for text in axes.texts] == ["ionization"]
    (place, _), (_, strength) = axes.figure.axes[1].collections[0].get_segments()[0]
    assert (place, strength) == pytest.approx((121.5, 0.4162), rel=1e-3)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, 1), min_size=2, max_size=50))
def test_no_name_lies_over_another(places):
    axes = new_figure().add_subplot()
    name_places(axes, {f"{k}a1g": place for k, place in enumerate(places)}, {})
    axes.set_xlim(-2, 1.1)
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in axes.texts if text.get_visible()]
    assert axes.texts[0].xy[0] == places[0] and axes.texts[0].xycoords[0] == "data"
    assert len(boxes) >= min(len(places), 20) and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize(
    "text",
    [
        "photon energy (eV),cross section (Mb)\n20,2.5\n40,0.25\n",
        "My run\r\n\r\nE [eV];Sigma [MB];error [Mb]\r\n40,0;0,25;0,01\r\n20,0;2,5;0,1\r\n",
        f"# wavelength/nm\tsigma/cm^2\n{NM_EV / 20}\t2.5E-18\n{NM_EV / 40}\t2.5e-19\n",
        f"λ (Å),σ (10⁻¹⁸ cm²),note\n{10 * NM_EV / 20},2.5,a\n{10 * NM_EV / 40},0.25,b\n400,,gap\n",
        "energy,sigma\neV,Mb\n20,2.5\n40,0.25\n",
        f"sigma_mb,wavenumber_per_cm\n2.5,{20e7 / NM_EV}\n0.25,{40e7 / NM_EV}\n",
    ],
)
def test_a_measured_curve_reads_alike_however_it_was_saved(text, tmp_path):
    (tmp_path / "m.csv").write_text(text, "utf-16", newline="")
    omega, sigma, *_ = read_measured(tmp_path / "m.csv")
    assert_allclose([omega * HARTREE_EV, sigma * BOHR2_MEGABARN], [[20, 40], [2.5, 0.25]], rtol=1e-8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wavelength,signal\n50,2\n60,3\n", "name no units"),
        ("E (eV),counts\n20,2\n", "unit of cross section"),
        ("E (meV),sigma (Mb)\n20,2\n", "unit of photon energy"),
        ("kinetic energy (eV),sigma (Mb)\n20,2\n", "unit of photon energy"),
        ("E (eV),sigma (cm2)\n20,2.5\n", "check the unit"),
        ("E (eV),a (Mb),b (Mb)\n20,2,3\n", "several cross sections"),
        ("E (eV),sigma (Mb)\n20,2\n21,#DIV/0!\n", "line 3"),
    ],
)
def test_an_ambiguous_curve_is_refused(text, cause, tmp_path):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(nhqc.FileError, match=cause):
        read_measured(tmp_path / "m.csv")


def test_compare_prints_the_deviation_and_writes_both_curves(hydrogen, tmp_path, capsys):
    ev = np.arange(16.0, 60)
    rows = "".join(f"{NM_EV / each},{1.25e-18 * hydrogen_megabarn(each)}\n" for each in ev)
    (tmp_path / "m.csv").write_text(f"resolution: 20 meV\nwavelength (nm),sigma (cm2)\n{rows}")
    flags = ["--compare", str(tmp_path / "m.csv"), "--units", "nm,cm2", "-o", str(tmp_path)]
    assert main(["absorption", str(hydrogen), *flags]) == 0
    printed = capsys.readouterr().out
    assert "m.csv: 20.0% (computed / measured: 0.800)" in printed and "resolution of 0.02 eV" in printed
    table = np.genfromtxt(tmp_path / "spectrum.csv", delimiter=",", names=True)
    assert_allclose(
        table["cross_section_cm2"], 1e-18 * hydrogen_megabarn(NM_EV / table["wavelength_nm"]), rtol=2e-3
    )
    assert (tmp_path / "comparison.png").stat().st_size and "measured_cm2" in (
        tmp_path / "comparison.csv"
    ).read_text()


def test_a_summary_fits_a_screen_and_ends_in_the_warnings(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr", sys.stdout)
    assert main(["run", "water", "--basis", "6-31g", "--thresholds", "koopmans", "-o", str(tmp_path)]) == 0
    lines = [line for line in capsys.readouterr().out.splitlines() if not line.startswith("[")]
    warnings = [line for line in lines if line.startswith("nhqc: warning")]
    assert warnings and lines[-len(warnings) :] == warnings and len(lines) - len(warnings) <= 24
    assert lines[2].startswith("thresholds (eV): 2B1 (1b1) ") and any("G2 set" in line for line in lines)


def test_a_terminal_gets_one_line_with_the_time_left(monkeypatch):
    terminal, clock = io.StringIO(), iter(range(0, 1000, 10))
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    monkeypatch.setattr(progress, "LOGGER", logger := logging.Logger("test"))
    logger.addHandler(ProgressLine())
    list(progress.Meter("Integrals").over(range(4), 4))
    assert "Integrals: 25%, about 30 s left" in terminal.getvalue() and "\n" not in terminal.getvalue()
