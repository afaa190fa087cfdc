"""Logs that are read through cclib, and their lines as sticks."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from readers_support import LEVELS, put

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.plots import canvas
from nhqc_plugin.support.units import HARTREE_EV

GAUSSIAN = """ Entering Gaussian System
     1 alpha electrons        1 beta electrons
 Alpha  occ. eigenvalues --   -0.91413
 Alpha virt. eigenvalues --    1.39986
 Condensed to atoms
 SCF Done:  E(RHF) =  -2.85516047724     A.U. after    5 cycles
 Excited State   1:      Triplet-B1U   20.0000 eV   61.99 nm  f=0.0000  <S**2>=2.000
       1 ->  2         0.70711

 Excited State   2:      Singlet-B1U   21.5000 eV   57.67 nm  f=0.3000  <S**2>=0.000
       1 ->  2         0.70711

 Normal termination of Gaussian 16
"""


@pytest.fixture
def cclib():
    return pytest.importorskip("cclib")


def test_strengths_alone_give_sizes_without_a_direction(cclib, tmp_path):
    (tmp_path / "job").write_text(GAUSSIAN, "utf-16")
    data = nhqc.load(tmp_path / "job")
    assert data.labels == ("ground", "state 1 Triplet-B1u", "state 2 Singlet-B1u")
    assert data.energies[0] == pytest.approx(-2.85516047724, abs=1e-10)
    (line,) = nhqc.oscillator_strengths(data)
    assert (line.omega * HARTREE_EV, line.strength) == pytest.approx((21.5, 0.3))
    assert np.isnan(data.dipole(1, 2)).all()
    with pytest.raises(nhqc.MissingDipoleError):
        nhqc.oscillator_strengths(data, polarization="x")
    with pytest.warns(nhqc.NhqcWarning, match="no known direction"):
        nhqc.absorption(data, [0.8], gaussian=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GAUSSIAN.replace("Normal", "Error"), "Gaussian with no closing message"),
        (GAUSSIAN.replace("Excited", "No"), "finds no excited states"),
        (GAUSSIAN.replace("21.5000", "*******"), "Gaussian, on which cclib .* fails"),
    ],
    ids=["crashed", "ground state", "overflow"],
)
def test_what_cclib_cannot_give_is_named(cclib, tmp_path, text, cause):
    with pytest.raises(nhqc.FileError, match=cause):
        nhqc.load(put(tmp_path, "job", text))


def test_without_the_extra_the_program_and_the_way_out_are_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cclib", None)
    with pytest.raises(nhqc.FileError, match=r"output of Gaussian.*pip install.*\[cclib\]"):
        nhqc.load(put(tmp_path, "job", GAUSSIAN))


def test_other_readers_come_first(tmp_path):
    assert len(nhqc.load(put(tmp_path, "levels", "# TURBOMOLE V7.5\n" + LEVELS))) == 3


@pytest.mark.slow
def test_real_logs_give_what_they_print(cclib, samples):
    folder = samples / "other-programs"
    for name, count, printed in [("gaussian16", 5, (5.3746, 0.6779)), ("orca5", 10, (5.7318, 1.1710))]:
        data = nhqc.load(folder / f"{name}-tddft.out")
        line = max(nhqc.oscillator_strengths(data), key=lambda line: line.strength)
        assert len(data) == count + 1
        assert_allclose((line.omega * HARTREE_EV, line.strength), printed, atol=6e-5)
    assert_allclose(nhqc.load(folder / "gaussian16-tddft.out").dipole(0, 2), [0.0386, 2.2686, 0])


@pytest.mark.parametrize("flags", [[], ["--gaussian", "0.3"]], ids=["alone", "with a curve"])
def test_real_lines_are_drawn_as_sticks(tmp_path, monkeypatch, flags):
    figures = []
    monkeypatch.setattr(canvas, "save_figure", lambda figure, path: (figures.append(figure), path.touch()))
    table = put(tmp_path, "lines.csv", "label,energy (eV),f\na,5,0.2\nb,6,0.7\n")
    assert main(["absorption", str(table), "-o", str(tmp_path / "out"), *flags]) == 0
    axes = figures[0].axes
    assert_allclose(axes[-1].collections[0].get_segments(), [[(5, 0), (5, 0.2)], [(6, 0), (6, 0.7)]])
    assert bool(axes[0].lines) == bool(flags)
