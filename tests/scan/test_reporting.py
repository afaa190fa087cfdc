"""What a scan shows: its plots, its progress and its failures."""

import itertools
import logging
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from scan_support import SMALL, Serial, job_file

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.plots.scans import plot_curves
from nhqc_plugin.resonances.curve import Curve
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

PUMP = 'dataset = "he.h5"\nfrom = 60\nto = 60.3\npoints = 9\n[pump]\namplitude = 0.001\n[scan]\npump_omega = '


@pytest.fixture
def pump_job(tmp_path):
    nhqc.helium().save(tmp_path / "he.h5")
    return job_file(tmp_path, PUMP + "[1.9428001, 1.9428002, 1.9428003]")


@pytest.fixture
def pumped(pump_job, tmp_path):
    yield nhqc.scan(pump_job, tmp_path / "out", executor=Serial())
    pyplot.close("all")


def curve(coordinates=(1.0, 1.1, 1.2), **settings):
    rising = 0.01 * np.arange(len(coordinates))
    kinds = ("resonance",) * len(coordinates)
    return Curve(
        "2B2g(5) in 5b2g", "r", settings, coordinates, rising - 0.9 - 0.01j, rising - 1, rising, rising, kinds
    )


def test_a_scan_draws_every_spectrum_however_close_their_settings(pumped):
    assert repr(pumped) == "<Scan over pump_omega: 3 points, 3 spectra>"
    drawn = pumped.plot().get_legend_handles_labels()
    assert drawn[1] == [f"pump_omega_ev = 1.942800{k}" for k in (1, 2, 3)]
    assert drawn[0][2].get_ydata() == pytest.approx(pumped.spectra[drawn[1][2]].megabarn)
    assert pumped._repr_png_().startswith(b"\x89PNG")


def test_curves_come_first_and_given_axes_get_their_energies_alone(pumped):
    result = replace(pumped, curves=(curve(),))
    whole, (figure, ax) = result.plot(), pyplot.subplots()
    assert len(whole.figure.axes) == 2 and whole is whole.figure.axes[0]
    assert result.plot(ax) is ax and figure.axes == [ax] and ax.get_xlabel() == "r"
    assert ax.containers[0][0].get_ydata() == pytest.approx(HARTREE_EV * np.array([0.1, 0.11, 0.12]))
    assert result.plot(spectra=True).get_ylabel() == "cross section (Mb)"


def test_a_scan_with_nothing_to_draw_says_so(pumped):
    empty = replace(pumped, spectra={})
    with pytest.raises(nhqc.NhqcError, match="neither curves nor spectra"):
        empty.plot()
    assert empty._repr_png_() is None


def test_long_names_stay_apart_and_inside_the_figure():
    files = tuple(f"geometries/bend-{angle}.xyz" for angle in range(90, 180, 10))
    figure = plot_curves([curve(files, basis=f"aug-cc-pv{zeta}z", method="koopmans") for zeta in "dtq"])
    figure.draw_without_rendering()
    boxes = [each.get_window_extent() for each in (*figure.axes[1].get_xticklabels(), *figure.legends)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert boxes[-1].x0 >= 0 and boxes[-1].x1 <= figure.bbox.x1


def test_a_scan_says_how_long_it_will_take(pump_job, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("nhqc_plugin.support.progress._PATIENCE", -1)
    with caplog.at_level(logging.INFO, "nhqc_plugin"):
        nhqc.scan(pump_job, tmp_path / "out", executor=Serial())
    assert "Scan: 33%, about" in caplog.text and "Scan: 67%, about" in caplog.text


@pytest.mark.parametrize("command", ["scan", "vibronic"])
def test_the_commands_erase_their_progress_before_they_print(
    command, pump_job, tmp_path, monkeypatch, capsys
):
    table = tmp_path / "curves.csv"
    table.write_text("r (bohr),X (eV)\n" + "".join(f"{r},{9 * r**2}\n" for r in np.linspace(-0.5, 0.5, 9)))
    source = [str(pump_job), "--workers", "1"] if command == "scan" else [str(table), "--mass", "7"]
    with monkeypatch.context() as patch:
        patch.setattr(sys.stdout, "isatty", lambda: True)
        patch.setattr(sys, "stderr", sys.stdout)
        assert main([command, *source, "-o", str(tmp_path / "out")]) == 0
    before, _, after = capsys.readouterr().out.rpartition("\r")
    assert before and after.startswith("\x1b[K") and "wrote" in after


def test_an_interrupted_scan_still_names_its_failures(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    text = SMALL.replace('basis = "cc-pvdz"\n', "") + 'r = [1.0]\nbasis = ["nonsense"]'
    monkeypatch.setattr("nhqc_plugin.jobs.scan.execute.progress", interrupt)
    with pytest.warns(nhqc.NhqcWarning, match="basis = nonsense: failed"), pytest.raises(KeyboardInterrupt):
        nhqc.scan(job_file(tmp_path, text), tmp_path / "out", executor=Serial())


def test_one_threshold_for_all_geometries_is_a_warning(tmp_path):
    with pytest.warns(nhqc.NhqcWarning, match="same 'threshold'"):
        nhqc.scan(
            job_file(tmp_path, "threshold = 30" + SMALL + "r = [1.0, 1.1]"), tmp_path, executor=Serial()
        )
