"""Tables with far points, and masses in the wrong unit. The reference is the Morse oscillator."""

import numpy as np
import pytest

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main

DEPTH, RANGE, MASS = 0.17, 1.0, 918.0
NEAR = np.arange(0.2, 5.7, 0.2)


def table(folder, places):
    energies = DEPTH * (1 - np.exp(-RANGE * (places - 1.4))) ** 2
    rows = np.column_stack([places, energies])
    np.savetxt(folder / "curve.csv", rows, delimiter=",", header="r (bohr),X (hartree)", comments="")
    return folder / "curve.csv"


@pytest.mark.parametrize("far", [[19], [1000], [20, 20.2], [12, 20, 50, 100], [6, 7, 8, 10, 15, 30]], ids=str)
def test_far_points_do_not_spoil_the_levels(tmp_path, far):
    data = nhqc.vibronic(table(tmp_path, np.append(NEAR, far)), mass=MASS, points=150)
    quanta = RANGE * np.sqrt(2 * DEPTH / MASS) * (np.arange(12) + 0.5)
    found = [data.energies[data.labels.index(f"X v={v}")].real for v in range(12)]
    assert found == pytest.approx(quanta - quanta**2 / (4 * DEPTH), abs=2e-5)
    assert "points-left-out" in [each.code for each in data.notes]


def test_steps_that_widen_gently_are_all_used(tmp_path):
    data = nhqc.vibronic(table(tmp_path, np.append(NEAR, [6, 6.5, 7, 8, 9, 10])), mass=MASS)
    assert "points-left-out" not in [each.code for each in data.notes]


@pytest.mark.parametrize(
    ("masses", "advice"), [("12766", "give 7.003"), ("1837 1837", "give 1.00774 1.00774")]
)
def test_electron_masses_on_the_command_line_are_refused(tmp_path, capsys, masses, advice):
    assert main(["vibronic", str(table(tmp_path, NEAR)), "--mass", *masses.split()]) == 1
    assert advice in capsys.readouterr().err
