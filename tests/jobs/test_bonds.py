"""Geometries are checked against covalent radii."""

import pytest
from ase.collections import g2

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.geometry.bonds import bond_warnings, check_bonds
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import BOHR_ANGSTROM

SMALL = {"basis": "6-31g", "method": "cis", "diffuse": {"lmax": 1, "smallest": 0.05}}


def on_axis(symbols, places):
    pairs = zip(symbols.split(), places, strict=True)
    return tuple((symbol, (0.0, 0.0, z / BOHR_ANGSTROM)) for symbol, z in pairs)


@pytest.mark.parametrize(
    ("scale", "expected"), [(1 / BOHR_ANGSTROM, None), (BOHR_ANGSTROM**-2, "no atom has"), (1, "too close")]
)
def test_the_g2_molecules_pass_in_the_right_unit_alone(scale, expected):
    molecules = [each for each in g2 if len(each) > 1]
    assert len(molecules) > 140
    for each in molecules:
        atoms = list(zip(each.symbols, each.positions * scale, strict=True))
        found = bond_warnings(atoms)
        if expected is None:
            assert found == [], each
        elif each.get_chemical_formula() != "F2" or scale != 1:  # its bond is unusually long
            assert expected in found[0], each


@pytest.mark.parametrize(
    ("symbols", "places", "expected"),
    [
        ("H H", [0, 1.057], ""),
        ("Ne Ne", [0, 3.1], ""),
        ("O H H", [0, 0.96, 9.6], "no bonded neighbour for atom 3 (H)"),
        ("O Hg", [0, 0.96], "atoms 1 (O) and 2 (Hg) are far too close"),
    ],
)
def test_the_atoms_are_named(symbols, places, expected):
    found = check_bonds(Job(on_axis(symbols, places)))
    assert [expected in message for message in found] == [True] * bool(expected)


def test_the_warning_reaches_the_user_and_the_dataset():
    with pytest.warns(nhqc.NhqcWarning, match="no atom has a bonded neighbour"):
        data = nhqc.compute(Job(on_axis("H H", [0, 1.4]), **SMALL))
    assert "bonded neighbour" in data.caveats[0]


def test_a_stretch_in_a_scan_is_said_once(tmp_path):
    (tmp_path / "job.toml").write_text(
        'geometry = "H 0 0 0; H 0 0 {r}"\nbasis = "6-31g"\nmethod = "cis"\n'
        "diffuse = { lmax = 1, smallest = 0.05 }\n[scan]\nr = [1.0, 1.2, 1.3, 1.4]"
    )
    with collected_warnings() as messages:
        nhqc.scan(tmp_path / "job.toml", tmp_path / "out", workers=1)
    (message,) = (each for each in messages if "bonded" in each)
    assert message.startswith("r = 1.2; r = 1.3")
