"""Whatever in a geometry file could state a charge, spin, mass or unit is read, or named."""

import json
import random

import numpy as np
import pytest
from alteration_support import alterations
from ase.data import atomic_masses_common

from nhqc_plugin.jobs.geometry.bonds import check_bonds
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.support.errors import FileError, collected_warnings
from nhqc_plugin.support.units import BOHR_ANGSTROM

OH = "O 0.0 0.0 0.0\nH 0.0 0.0 0.97\n"
OH_IN_BOHR = "O 0.0 0.0 0.0\nH 0.0 0.0 1.833\n"
WATER = "O 0.0 0.0 0.117\nH 0.0 0.757 -0.469\nH 0.0 -0.757 -0.469\n"
OXYGEN_16, DEUTERIUM = atomic_masses_common[8], 2.0141


@pytest.fixture
def read(tmp_path):
    def job_and_warnings(content, name="geometry.txt"):
        (tmp_path / name).write_text(content, "utf-8")
        with collected_warnings() as messages:
            return make_job(tmp_path / name), messages

    return job_and_warnings


def angstroms(job):
    return np.array([place for _, place in job.atoms]) * BOHR_ANGSTROM


def xyz(comment, atoms=OH):
    return f"{len(atoms.splitlines())}\n{comment}\n{atoms}"


def gaussian(route="", atoms=OH, later="", title="title"):
    return f"# hf/sto-3g {route}\n\n{title}\n\n-1 1\n{atoms}\n{later}\n"


def gamess(groups, atoms="O 8.0 0 0 0\nH 1.0 0 0 0.97\n", symmetry="C1"):
    return (
        f" $CONTRL SCFTYP=UHF $END\n{groups}\n $BASIS GBASIS=STO $END\n $DATA\nOH\n{symmetry}\n{atoms} $END\n"
    )


def molfile(properties="M  CHG  1   1  -1\n", comment="", items=""):
    atoms = "    0.0000    0.0000    0.0000 O   0  0\n    0.0000    0.0000    0.9700 H   0  0\n"
    counts = "  2  1  0  0  0  0  0  0  0  0999 V2000"
    return f"OH\n  program\n{comment}\n{counts}\n{atoms}  1  2  1  0\n{properties}M  END\n{items}"


def pdb(name, distance, end=""):
    return (
        f"HETATM    1 {name:4} UNK A   1       0.000   0.000   0.000  1.00  0.00{'':9}{end}\n"
        f"HETATM    2  H1  UNK A   1       0.000   0.000{distance:8.3f}\nEND\n"
    )


def cjson(**properties):
    atoms = {"elements": {"number": [8, 1]}, "coords": {"3d": [0, 0, 0, 0, 0, 0.97]}}
    return json.dumps({"chemicalJson": 1, "atoms": atoms, "properties": properties}, indent=1)


STATED = [
    (xyz("formal_charge=1 spin_mult=3"), 1, 2),
    (xyz("TotalCharge: -1"), -1, 0),
    (xyz("charge=1, 2S+1 = 3"), 1, 2),
    (xyz("charge=1 n_unpaired=2"), 1, 2),
    (xyz("") + "$chrg -1\n", -1, 0),
    (xyz("charge=-1 units=bohr", OH_IN_BOHR), -1, 0),
    (gaussian("units=bohr", OH_IN_BOHR), -1, 0),
    (gamess(" $CONTRL ICHARG=1 $END\n $CONTRL MULT=3 $END"), 1, 2),
    (gamess(" $CONTRL UNITS=BOHR MULT=2 $END", "O 8.0 0 0 0\nH 1.0 0 0 1.833\n"), 0, 1),
    (molfile(), -1, 0),
    (molfile("M  CHG  1   1   1\nM  RAD  1   1   3\n", items="> <TOTAL_CHARGE>\n1\n\n$$$$\n"), 1, 2),
    (pdb(" O", 0.97, "  O1-"), -1, 0),
    (f"! HF Bohrs\n* xyz -1 1\n{OH_IN_BOHR}*\n", -1, 0),
    (f"$molecule\n-1 1\n{OH_IN_BOHR}$end\n$rem\ninput_bohr true\n$end\n", -1, 0),
    (cjson(), 0, 1),
    (cjson(totalCharge=1, totalSpinMultiplicity=3), 1, 2),
    ("# charge=-1\nO\nH 1 oh\noh = 0.97\n", -1, 0),
]


@pytest.mark.parametrize(("content", "charge", "spin"), STATED, ids=range(len(STATED)))
def test_what_is_stated_is_read(read, content, charge, spin):
    job, messages = read(content)
    assert (job.charge, job.spin, messages) == (charge, spin, [])
    assert angstroms(job) == pytest.approx(np.array([[0, 0, 0], [0, 0, 0.97]]), abs=1e-4)


def test_a_charge_and_multiplicity_before_a_title_are_taken(read):
    job, (message,) = read(xyz("-1 1 hydroxide"))
    assert (job.charge, job.spin, message.code) == (-1, 0, "assumed-charge")


HEAVY = [
    gaussian("freq=ReadIsotopes", later="298.15 1.0\n16\n2\n"),
    gaussian("opt=modredundant freq(readiso)", later="B 1 2 F\n\n300. 1. 0.9\n15.9949\n2.0141\n"),
    gaussian(atoms=OH.replace("H ", "H(Iso=2) ")),
    gamess(" $CONTRL ICHARG=-1 $END\n $MASS AMASS(2)=2.0141 $END"),
    gamess(" $CONTRL ICHARG=-1 $END\n $MASS AMASS(1)=15.9949, 2.0141 $END"),
    molfile("M  CHG  1   1  -1\nM  ISO  1   2   2\n"),
    xyz("Properties=species:S:1:pos:R:3:masses:R:1", "O 0.0 0.0 0.0 15.9949\nH 0.0 0.0 0.97 2.0141\n"),
    cjson().replace('"elements"', '"isotopes": [0, 2], "elements"'),
]


@pytest.mark.parametrize("content", HEAVY, ids=range(len(HEAVY)))
def test_isotopes_are_read(read, content):
    job, messages = read(content)
    assert (job.masses, messages) == (pytest.approx((OXYGEN_16, DEUTERIUM), abs=1e-4), [])


COMMENTS = [
    *("hydroxide", "OH(-)", "[OH-]", "[OH]-", "OH⁻", "oh_anion", "OH -1", "OH -1 1", "-1 2", "q=-1", "Z=-1"),
    *(
        "nelec=10",
        "chrage -1",
        "charge is minus one",
        "mulliken_charge=-0.98",
        "1 3 OH",
        "deprotonated water",
    ),
    *(
        "quartet",
        "S=3/2",
        "M=4",
        "high spin",
        "X 4Sigma-",
        "0 4",
        "nopen=3",
        "OD",
        "18O",
        "mass=18",
        "scale=0.5",
    ),
]
NAMED = [
    *map(xyz, COMMENTS),
    xyz("doublet", WATER),
    xyz("charge=-1 mult=1 triplet"),
    xyz("", OH.replace("0.97", "0.97 mass=2")),
    xyz("", OH.replace("0.97", "0.97 # bohr")),
    xyz("", "O 0.0 0.0 0.0 15.995\nH 0.0 0.0 0.97 2.014\n"),
    xyz("", "O 0.0 0.0 0.0 -1.2\nH 0.0 0.0 0.97 0.2\n"),
    xyz("Properties=species:S:1:pos:R:3:formal_charge:I:1", "O 0.0 0.0 0.0 -1\nH 0.0 0.0 0.97 0\n"),
    gaussian(atoms=OH.replace("O ", "O(ZNuc=7.5) ")),
    gaussian("freq=readisotopes"),
    gaussian("charge", later="0.0 0.0 5.0 1.0\n"),
    gaussian(title="charge=0"),
    gaussian(title="in bohr"),
    gamess(" $CONTRL MULT=2 CHARGE=2 $END"),
    gamess(" $CONTRL MULT=2 $END\n $CONTROL ICHARG=2 $END"),
    gamess(" $CONTRL MULT=2 $END\n $MASS AMASS(2)=2.0 $END", symmetry="CNV 4\n"),
    molfile("M  CHG  1   1  -1\nM  ZCH  1   1   1\n"),
    molfile(comment="triplet"),
    "TITLE     HYDROXYL ANION\n" + pdb(" O", 0.97),
    cjson(charge=-1),
]


@pytest.mark.parametrize("content", NAMED, ids=range(len(NAMED)))
def test_what_is_not_read_is_named(read, content):
    assert {"unread-comment", "unread-keyword", "unread-column", "assumed-charge"} & {
        message.code for message in read(content)[1]
    }


HARMLESS = [
    "water, optimised with UB3LYP-D3/6-31+G(d,p)",
    "Coordinates from ORCA-job water_opt E -76.026760737",
    " energy: -5.070544440612 gnorm: 0.000123 xtb: 6.4.1 (afa7bdf)",
    " i =        3, time =        1.500, E =       -17.1634",
    "frame=2 of 5, C2v singlet, multireference, centre of mass at the origin",
    "generated by VMD, 2024-01-05 12:03:01",
    "1,2-dichloroethane's solvent at equilibrium",
    "1 -76.0267 0.0012 0.0003",
    "0 1 water",
    "UHF/cc-pVDZ, r=0.958, Angstrom",
]


@pytest.mark.parametrize("comment", HARMLESS)
def test_ordinary_comments_give_no_warning(read, comment):
    job, messages = read(xyz(comment, WATER))
    assert (job.charge, job.spin, messages) == (0, 0, [])


@pytest.mark.parametrize(
    ("name", "distance", "symbol"),
    [
        *((" SI", 1.48, "Si"), (" Cl", 1.27, "Cl"), (" CL1", 1.27, "Cl"), (" BR", 1.41, "Br")),
        *(
            (" LI", 1.6, "Li"),
            (" Se", 1.46, "Se"),
            (" CA", 1.09, "C"),
            (" NE2", 1.01, "N"),
            (" SG", 1.34, "S"),
        ),
    ],
)
def test_an_element_that_starts_in_column_14(read, name, distance, symbol):
    assert read(pdb(name, distance))[0].atoms[0][0] == symbol


REFUSED = [
    *((pdb(name, 1.9), "line 1: .*may be") for name in (" NA", " CA", " SE", " CU", " FE")),
    (pdb(" SI", 1.48, "SI"), "columns 77 and 78"),
    (pdb(" SI", 1.48, "  9"), "columns 77 and 78"),
    (pdb(" O", 0.97).replace("HETATM    2", "hetatm    2"), "line 2: this looks like an atom"),
    ("2\n" + WATER, "line 2: .*the comment is an atom"),
    (xyz("units=furlong"), "cannot read 'units=furlong'"),
    (gaussian("units=nm"), "Units must be"),
    (gaussian(atoms=OH.replace("\nH", "\n\nH")), "line 8: an atom follows the blank line"),
    (gamess(" $CONTRL MULT=2 $END\n $CONTRL MULT=4 $END"), "both 2 and 4"),
    (gamess(" $MASS AMASS(3)=2.0 $END"), "not among the 2"),
    (molfile("", items="M  CHG  1   1  -1\n"), "belongs between"),
    (cjson(totalCharge=0.5), "whole numbers"),
    (cjson()[:-9], "no valid JSON"),
    (" Entering Gaussian System\n 1 8 0 0.0 0.0 0.0\n", "is a Gaussian log.*formats read are XYZ"),
    ("@<TRIPOS>MOLECULE\nOH\n2 1\n", "is a Tripos mol2 file"),
    ("$coord\n 0.0 0.0 0.0 o\n$end\n", "is a Turbomole coord file"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_what_is_ambiguous_or_foreign_is_refused(read, content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


Z_MATRIX = "O\nO 1 1.45\nH 1 0.97 2 100.\nH 2 0.97 1 100. 3 120.\n"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (gaussian(atoms=Z_MATRIX).replace("-1 1", "0 1"), "a.gjf"),
        (f'geometry = """\n{Z_MATRIX}"""', "a.toml"),
        (f'geometry = "{Z_MATRIX.replace("0.97", "r").replace(chr(10), "; ")} r=0.97"', "a.toml"),
    ],
    ids=range(3),
)
def test_a_z_matrix_has_the_frame_and_the_hand_of_gaussian(read, content, name):
    across, along = 0.97 * np.sin(np.radians(100)), 0.97 * np.cos(np.radians(100))
    turn = np.radians(120)
    last = [across * np.cos(turn), across * np.sin(turn), 1.45 - along]
    expected = np.array([[0, 0, 0], [0, 0, 1.45], [across, 0, along], last])
    assert angstroms(read(content, name)[0]) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("ion", "spin"),
    [("NH2+", 2), ("PH2+", 0), ("CH3+", 0), ("CH3O+", 2), ("OH+", 2), ("NH2-", 0), ("H2O+", 1)],
)
def test_a_named_ion_has_its_observed_ground_state(ion, spin):
    with collected_warnings() as messages:
        assert make_job(ion).spin == spin
    assert messages == []


@pytest.mark.parametrize("ion", ["H2O++", "CO2++", "CN+"])
def test_a_named_ion_of_unknown_spin_says_so(ion):
    with collected_warnings() as messages:
        make_job(ion)
    assert [message.code for message in messages] == ["assumed-spin"]


SAMPLES = [content for content, *_ in STATED] + HEAVY
ALTERATIONS_TRIED = 40


def molecule_of(job):
    masses = job.masses or [0] * len(job.atoms)
    return job.charge, job.spin, sorted(zip(job.atoms, masses, strict=True))


@pytest.mark.parametrize("number", range(len(SAMPLES)))
def test_an_altered_file_gives_the_same_molecule_or_says_something(read, number):
    expected = molecule_of(read(SAMPLES[number])[0])
    altered = list(alterations(SAMPLES[number]))
    silent = []
    for content in random.Random(number).sample(altered, min(ALTERATIONS_TRIED, len(altered))):
        try:
            job, messages = read(content)
        except FileError:
            continue
        if molecule_of(job) != expected and not messages and not check_bonds(job):
            silent.append(content)
    assert silent == []
