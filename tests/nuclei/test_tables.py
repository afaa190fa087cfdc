import numpy as np
import pytest
from scan_support import rows

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.support.units import AU_DEBYE, BOHR_ANGSTROM, DALTON, HARTREE_EV

DEPTH, STIFFNESS, MASS = 0.2, 1.1, 7 * DALTON
HEADER = "r (Å),X (eV),A (eV),A width (meV),A width uncertainty (meV),X to A dipole z (debye)"


def table(folder, header=HEADER, change=str):
    distances = np.r_[np.arange(1.5, 2.6, 0.1), 2.7, 2.9, 3.1]
    morse = HARTREE_EV * DEPTH * (1 - np.exp(-STIFFNESS * (distances - 2))) ** 2
    lines = [
        f"{r * BOHR_ANGSTROM:.8f},{e:.7f},{e + 9:.7f},20,3,1.5" for r, e in zip(distances, morse, strict=True)
    ]
    (folder / "curves.csv").write_text(change("\n".join(["Morse curves", header, *lines[::-1]])), "utf-8")
    return folder / "curves.csv"


@pytest.mark.parametrize(
    "change",
    [str, lambda text: text.replace(",", ";").replace(".", ","), lambda text: text.replace(",", "\t")],
)
def test_a_table_gives_the_levels_of_morse(tmp_path, change):
    data = nhqc.vibronic(table(tmp_path, change=change), mass=MASS)
    quanta = STIFFNESS * np.sqrt(2 * DEPTH / MASS) * (np.arange(5) + 0.5)
    assert data.energies[:5] == pytest.approx(quanta - quanta**2 / (4 * DEPTH), abs=1e-6)
    line = nhqc.fano(data, "A v=0")
    found = np.array([line.omega, line.width, line.width_uncertainty]) * HARTREE_EV
    assert found == pytest.approx([9, 0.02, 0.003])
    assert line.residue == pytest.approx((1.5 / AU_DEBYE) ** 2)
    assert np.isnan(data.dipole(0, 1)).all()


def test_the_command_writes_levels_and_a_dataset(tmp_path, capsys):
    command = ["vibronic", str(table(tmp_path)), "-o", str(tmp_path / "out")]
    assert main(command) == 1 and "--mass" in capsys.readouterr().err
    assert main([*command, "--mass", "14", "14"]) == 0
    level = next(row for row in rows(tmp_path / "out/levels.csv") if row["label"] == "A v=0")
    assert (float(level["energy_ev"]), float(level["width_ev"])) == pytest.approx((9, 0.02))
    expected = nhqc.vibronic(command[1], mass=MASS).energies
    assert nhqc.load(tmp_path / "out/dataset.h5").energies == pytest.approx(expected)
    assert main([*command, "--mass", "7"]) == 1 and "already exists" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("X (eV)", "X", "line 2: the column 'X' has no unit"),
        ("(Å)", "(pm)", "unit of 'r .pm.' is unknown"),
        ("A width (", "B width (", "belongs to no curve"),
        ("A (eV)", "X (eV)", "same heading"),
        ("dipole z", "dipole", "names no axis"),
        (",20,", ",-20,", "line 3: .* not negative"),
        (",20,", ",,", "line 3: has 5 values"),
        (",20,", ",wide,", "line 3: cannot read 'wide'"),
        ("1.64044935", "#REF!", "line 3: cannot read"),
        ("r (Å)", "r", "no header"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, old, new, message):
    with pytest.raises(nhqc.FileError, match=message):
        nhqc.vibronic(table(tmp_path, change=lambda text: text.replace(old, new)), mass=MASS)


def test_a_dipole_that_is_given_both_ways_keeps_both_values(tmp_path):
    header = HEADER.replace("A width uncertainty (meV)", "A to X dipole z (debye)")
    data = nhqc.vibronic(table(tmp_path, header), mass=MASS)
    assert nhqc.fano(data, "A v=0").residue == pytest.approx(3 * 1.5 / AU_DEBYE**2)
