"""ORCA's logs, and the inputs of ORCA, Q-Chem and ezDyson as geometries."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qchem_dyson_support import damaged
from readers_support import HARMLESS, put
from scipy.spatial.distance import pdist

import nhqc_plugin as nhqc
from nhqc_adapters import cclib
from nhqc_plugin.jobs.geometry.files import read_geometry
from nhqc_plugin.support.errors import NhqcError
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV, HARTREE_WAVENUMBER

RULE = "-" * 40 + "\n"
GAPS = np.array([0.3, 0.4])
DIPOLES = np.array([[0.3, -0.4, 0], [0, 0, -1.5]])


def orca_log(version):
    def table(title, scale):
        text = f"{RULE} {title}\n{RULE}{'Transition' if version == 6 else 'State Energy'}\n (eV) (au)\n{RULE}"
        for k, (gap, (x, y, z)) in enumerate(zip(GAPS, scale * DIPOLES, strict=True), 1):
            start = f"0-1A -> {k}-1A {gap * HARTREE_EV:.6f}" if version == 6 else k
            square = x * x + y * y + z * z
            text += f" {start} {gap * HARTREE_WAVENUMBER:.1f} 99.9"
            text += f" {2 / 3 * gap * square:.9f} {square} {x} {y} {z}\n"
        return text + "\n"

    text = f" * O   R   C   A *\n Program Version {version}.0.1 - RELEASE -\nTotal Energy : -76.0 Eh\n"
    text += "TD-DFT/TDA EXCITED STATES (SINGLETS)\n"
    text += "".join(f"STATE  {k}:  E=   {gap:.6f} au\n" for k, gap in enumerate(GAPS, 1))
    text += table("ABSORPTION SPECTRUM VIA TRANSITION ELECTRIC DIPOLE MOMENTS", 1)
    text += table("ABSORPTION SPECTRUM VIA TRANSITION VELOCITY DIPOLE MOMENTS", 2)
    text += table("COMBINED ELECTRIC DIPOLE + MAGNETIC DIPOLE + ELECTRIC QUADRUPOLE SPECTRUM", 3)
    return text + " ****ORCA TERMINATED NORMALLY****\n"


@pytest.mark.parametrize("version", [5, 6])
@pytest.mark.parametrize("stray", HARMLESS)
def test_the_electric_dipoles_are_read_with_their_signs(tmp_path, version, stray):
    data = nhqc.load(put(tmp_path, "a.out", orca_log(version).replace("\n", f"\n{stray}\n")))
    assert_allclose(data.energies, -76 + np.append(0, GAPS), atol=1e-7)
    assert_allclose([data.dipole(0, 1), data.dipole(2, 0)], DIPOLES)


def test_a_later_spectrum_of_another_method_is_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(cclib, "FORMAT", SimpleNamespace(read=lambda *_: nhqc.helium()))
    later = "ABSORPTION SPECTRUM VIA TRANSITION ELECTRIC DIPOLE MOMENTS\n 1 50000.0 200.0 0.1 1 1 0 0\n"
    data = nhqc.load(put(tmp_path, "a.out", orca_log(5).replace(" ****ORCA", later + " ****ORCA")))
    assert data.labels == nhqc.helium().labels


def test_an_unfinished_log_is_refused(tmp_path):
    with pytest.raises(nhqc.FileError, match="closing message"):
        nhqc.load(put(tmp_path, "a.out", orca_log(6).partition(" ****")[0]))


def test_real_logs_give_what_they_print(samples):
    data = nhqc.load(samples / "other-programs/orca61-tda-cation.out")
    assert_allclose(data.energies[[0, 3]], -115.29884898 + np.array([0, 5.298710 / HARTREE_EV]), atol=1e-8)
    assert_allclose(data.dipole(0, 3), [0, -0.14832, 0.95262])
    for version, dipole in [(5, [2.88653, 0.08277, 0]), (6, [2.88656, 0.08326, 0])]:
        data = nhqc.load(samples / f"other-programs/orca{version}-tddft.out")
        assert_allclose(data.dipole(0, "state 7 Singlet-Bu"), dipole)


B = 1 / BOHR_ANGSTROM
INPUTS = [
    "$comment\nany\n$end\n$MOLECULE\n1 2 ! cation\nO 0 0 0\nH 1.0 0 0\nH 0 0.9 0\n$end\n"
    "@@@\n$molecule\nread\n$end\n",
    f"$rem\ninput_bohr = true\n$end\n$molecule\n1 2\n--\n0 2\nO 0 0 0\nH {B} 0 0\n"
    f"--\n1 1\nH 0 {0.9 * B} 0\n$end\n",
    "$molecule\n1 2\nO1\nH2 O1 r\nH3 O1 0.9 H2 a\n\nr = 1.0\na 90.0\n$end\n",
    '! B3LYP\n%pal nprocs 2 end\n*xyz 1 2 # cation\nO(1) 0 0 0 newgto "x" end\n'
    "H 1.0$ 0 0 M = 2.014\nH 0 0.9 0*\n",
    f"! HF Bohrs\n* int 1 2\nO 0 0 0 0 0 0\nH 1 0 0 {B} 0 0\nH 1 2 0 {0.9 * B} 90 0\n*\n",
    "! HF\n* gzmt 1 2\nO\nH 1 1.0\nH 1 0.9 2 90.0\n*\n",
    '<root job = "dyson">\n<geometry n_of_atoms="3" text = "\nO 0 0 0\nH 1 0 0\nH 0 0.9 0"/>\n</root>\n',
]


@pytest.mark.parametrize("text", INPUTS)
def test_each_input_gives_the_same_molecule(tmp_path, text):
    geometry = read_geometry(put(tmp_path, "a.inp", text))
    assert [symbol for symbol, _ in geometry.atoms] == list("OHH")
    assert_allclose(pdist([place for _, place in geometry.atoms]) / B, [1, 0.9, np.hypot(1, 0.9)])
    assert (geometry.charge, geometry.spin) == ((None, None) if "<" in text else (1, 1))
    assert (geometry.masses is not None) == ("M =" in text)


@pytest.mark.parametrize("text", ["$molecule\nread\n$end\n", "! HF\n* xyzfile 0 1 a.xyz\n"])
def test_a_geometry_from_elsewhere_is_refused(tmp_path, text):
    with pytest.raises(nhqc.FileError, match=r"elsewhere|another file"):
        read_geometry(put(tmp_path, "a.inp", text))


@pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    ("read", "texts"), [(nhqc.load, [orca_log(5), orca_log(6)]), (read_geometry, INPUTS)]
)
def test_damage_gives_our_own_errors_only(tmp_path, read, texts):
    chance = random.Random(5)
    refused = 0
    for text in texts * (400 // len(texts)):
        try:
            read(put(tmp_path, "a.inp", damaged(text, chance)))
        except NhqcError:
            refused += 1
    assert 30 < refused < 390
