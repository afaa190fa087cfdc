"""--compare on the files of databases and of other programs."""

import random
import re

import numpy as np
import pytest
from given_support import molecule
from numpy.testing import assert_allclose
from qchem_dyson_support import damaged, ezdyson
from readers_support import HARMLESS, put

from nhqc_plugin.cli.main import main
from nhqc_plugin.formats.measured import read_curve
from nhqc_plugin.spectra.comparison import Measured
from nhqc_plugin.support.errors import NhqcError, NhqcWarning
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

NM_EV = 1239.841984
ENERGIES = np.array([20.0, 25, 40, 50])
MEGABARN = np.array([7.5, 6, 3, 2])
BETA = np.array([0.5, 1, 1.5, 1.75])


def rows(pattern):
    return "".join(
        pattern.format(
            ev=ev,
            nm=NM_EV / ev,
            a=10 * NM_EV / ev,
            mb=mb,
            cm2=mb * 1e-18,
            half=mb * 5e-19,
            au=mb / BOHR2_MEGABARN,
            b=b,
        )
        + "\n"
        for ev, mb, b in zip(ENERGIES, MEGABARN, BETA, strict=True)
    )


def getcro(files, pattern):
    taken = "Taking dipole matrix from file a.idy\n" * files
    heading = "COMPOSITE CROSS SECTIONS AT ALL ENERGIES\n Energy SIGMA LEN"
    return f"+ Command GetCro\n{taken} {heading}\n{rows(pattern)}Time Now = 1.0\n"


NAMES = "wavelength photoabsorption photodissociation photoionisation\n"
FILES = {
    "leiden.txt": f"# wavelength -- in nm\n# photoabsorption -- total (cm2)\n# {NAMES}"
    + rows("{nm} {cm2} {half} {half}"),
    "bare-leiden.txt": "wavelength photoabsorption photoionisation\n" + rows("{nm} {cm2} {half}"),
    "vulcan.csv": "# wavelength (nm) photoabsorption  photodissociation  photoionisation (cm^2)\n"
    + rows("{nm},  {cm2},  {half},  {half}"),
    "processes.csv": "E (eV),ionization (Mb),absorption (Mb)\n" + rows("{ev},1,{mb}"),
    "X_Author(1990)_298K_24-62nm(note).txt": rows("{nm}\t{cm2}\r"),
    "angstrom.txt": "wavelength (A)  sigma (cm2)\n" + rows("{a} {cm2}"),
    "phidrates.dat": "  4  0.10  504.26 X  X+  2\nLambda = 1-2 A\n 1993 55\n\n"
    + rows(" {a} {cm2}")
    + " 4 1.0 2.0 X\n\n"
    + rows(" {a} 0.5")
    + "***\n",
    "beta.csv": "E (eV),sigma (Mb),beta\n" + rows("{ev},{mb},{b}"),
    "ezdyson.out": "Starting ezDyson version 5.0\nIE=15.500000 eV;\n"
    "E=IE+E_k,eV Sigma_par Sigma_perp Sigma_tot beta\n" + rows("{ev} 0.1 0.2 {au} {b}") + "\nJob complete.\n",
    "epolyscat.out": "ePolyScat Version E3\n+ Data Record IPot - 15.5\n"
    + getcro(2, "EPhi {ev} {mb} 1 1 {b} 0 0")
    + getcro(1, "EPhi {ev} 1 1 1 0 0 0"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_the_same_curve(tmp_path, name):
    curve = read_curve(put(tmp_path, name, FILES[name]))
    assert_allclose(
        [curve.omega * HARTREE_EV, curve.cross_section * BOHR2_MEGABARN], [ENERGIES, MEGABARN], rtol=1e-7
    )
    if name.endswith(".out") or "beta" in name:
        assert_allclose(curve.beta, BETA)
    assert curve.binding == (15.5 / HARTREE_EV if name.endswith(".out") else None)


@pytest.mark.parametrize("name", ["ezdyson.out", "epolyscat.out"])
@pytest.mark.parametrize("stray", HARMLESS)
def test_a_harmless_line_between_any_two_changes_no_number(tmp_path, name, stray):
    curve = read_curve(put(tmp_path, name, FILES[name].replace("\n", f"\n{stray}\n")))
    assert_allclose(curve.cross_section * BOHR2_MEGABARN, MEGABARN)


@pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", FILES)
def test_damage_gives_our_own_errors_only(tmp_path, name):
    chance = random.Random(5)
    refused = 0
    for _ in range(100):
        try:
            read_curve(put(tmp_path, name, damaged(FILES[name], chance)))
        except NhqcError:
            refused += 1
    assert 0 < refused < 100


def test_bare_columns_of_tiny_numbers_are_taken_as_nm_and_cm2_with_a_warning(tmp_path):
    with pytest.warns(NhqcWarning, match=r"nm.*cm²"):
        curve = read_curve(put(tmp_path, "a.txt", rows("{nm} {cm2}")))
    assert_allclose(curve.cross_section * BOHR2_MEGABARN, MEGABARN)


def test_crowded_points_count_by_their_intervals():
    omega = np.sort(np.append(np.linspace(1, 2, 101), np.linspace(1.5001, 1.5099, 500)))
    measured = Measured("a", omega, np.ones(len(omega)), np.nan * omega, None)
    computed = np.where((omega > 1.50001) & (omega < 1.50999), 2.0, 1.0)
    assert measured.deviation(computed) == pytest.approx(0.01, rel=0.02)
    assert measured.ratio(computed) == pytest.approx(1.01, abs=2e-4)


@pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
def test_another_programs_channel_is_compared_with_its_beta(tmp_path, capsys):
    mf = molecule("He").RHF().run()
    target = put(tmp_path, "a.xml", ezdyson(mf.mol, mf.mo_coeff[:, 0], 15.5 / HARTREE_EV, core=1))
    curve = put(tmp_path, "b.out", FILES["epolyscat.out"])
    flags = ["--waves", "coulomb", "--to", "50", "--compare", str(curve), "-o", str(tmp_path / "out")]
    assert main(["run", str(target), *flags]) == 0
    # An s orbital has β = 2.
    difference = float(re.search(r"β differs by (\S+)", capsys.readouterr().out)[1])
    assert difference == pytest.approx(np.average(2 - BETA, weights=[2.5, 10, 12.5, 5]), abs=1e-3)
    assert "measured_beta" in (tmp_path / "out/comparison.csv").read_text()


@pytest.mark.parametrize(
    ("pattern", "count", "ev", "megabarn"),
    [
        ("curves/H2O_Chan*", 188, NM_EV / 67.02, 23.2),
        ("curves/H2O_0.1nm.txt", 2006, NM_EV / 58.4, 21.762),
        ("curves/He_cross.csv", 178, NM_EV / 47.44, 6.52),
        ("curves/He.dat", 178, NM_EV / 47.44, 6.52),
        ("curves/n2_3sg*", 51, 17.68, 5.4937),
        ("dyson/ezdyson/o2.xml.out", 10, 9.0, 0.059189 * BOHR2_MEGABARN),
    ],
)
def test_real_files_give_what_they_print(samples, pattern, count, ev, megabarn):
    curve = read_curve(next(samples.glob(pattern)))
    assert len(curve.omega) == count
    found = np.interp(ev, curve.omega * HARTREE_EV, curve.cross_section * BOHR2_MEGABARN)
    assert found == pytest.approx(megabarn, rel=1e-4)
