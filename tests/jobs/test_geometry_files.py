"""Each format gives the molecule that it describes, or says why not."""

import io
import subprocess
import sys

import numpy as np
import pytest
from ase.build import molecule
from ase.io import write
from hypothesis import given, strategies as st
from pyscf import gto
from scipy.spatial.distance import pdist

from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.support.errors import FileError, NhqcError, collected_warnings
from nhqc_plugin.support.units import BOHR_ANGSTROM

# The amide anion, or its radical.
PLACES = np.array([[0.0, 0.0, 0.143], [0.0, 0.802, -0.497], [0.0, -0.802, -0.497]])


def rows(form="{s} {x} {y} {z}", labels="N H H", scale=1.0, digits=".6f"):
    lines = []
    for label, protons, place in zip(labels.split(), (7, 1, 1), PLACES * scale, strict=True):
        x, y, z = (format(value, digits) for value in place)
        lines.append(form.format(s=label, n=protons, x=x, y=y, z=z) + "\n")
    return "".join(lines)


def xyz(comment="", *arguments, **options):
    return f"3\n{comment}\n{rows(*arguments, **options)}"


def gaussian(atoms, route="", state="-1 1"):
    return f"%chk=amide\n#P HF/6-31G* {route}\n\n0 1\n\n{state}\n{atoms}\n"


def gamess(atoms, control="", group="C1", basis=" $BASIS GBASIS=STO NGAUSS=3 $END\n"):
    return f" $CONTRL SCFTYP=RHF\n  ICHARG=-1 {control} $END\n{basis} $DATA\namide\n{group}\n{atoms} $END\n"


def molfile(properties="M  CHG  1   1  -1\n", code=0, header="3D"):
    atoms = rows("{x:>10}{y:>10}{z:>10} {s}   0  0", digits=".4f").replace("N   0  0", f"N   0  {code}")
    counts = "  3  2  0  0  0  0  0  0  0  0999 V2000"
    bonds = "  1  2  1  0\n  1  3  1  0\n"
    return f"amide\n  program 0101260000{header}\n\n{counts}\n{atoms}{bonds}{properties}M  END\n"


def pdb(names=(" N  ", " HO ", "HG11"), ends=(" N1-", " H", " H")):
    return "".join(
        f"HETATM{k:5} {name} AMD A   1    {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00{'':10}{end}\n"
        for k, (name, end, (x, y, z)) in enumerate(zip(names, ends, PLACES, strict=True), 1)
    )


IN_BOHR = {"scale": 1 / BOHR_ANGSTROM}
GAMESS_ROW = "{s} {n}.0 {x} {y} {z}"
ZMATRIX = "C\nX 1 1.0\nO1 1 co 2 90.\nH 1 ch O1 hco 2 dih\nH(Iso=2) 1 ch 3 hco 2 -dih 0\n"
VARIABLES = "co=1.2\nCH 1.1\nhco = 122.\ndih 90.\n"


@pytest.fixture
def read(tmp_path):
    def job_and_warnings(content, name="geometry.txt", **options):
        (tmp_path / name).write_text(content, "utf-8")
        with collected_warnings() as messages:
            return make_job(tmp_path / name, **options), messages

    return job_and_warnings


def angstroms(job):
    return np.array([place for _, place in job.atoms]) * BOHR_ANGSTROM


def assert_amide(job, charge, spin):
    assert ([symbol for symbol, _ in job.atoms], job.charge, job.spin) == (["N", "H", "H"], charge, spin)
    np.testing.assert_allclose(angstroms(job), PLACES, atol=1e-6)


ROWS = [
    rows("{s} 0 {x} {y} {z}"),
    rows("{s} -1 {x} {y} {z} H"),
    rows("{s} 0 {x} {y} {z}", digits=""),
    rows().replace("N ", "N -1 "),
    rows("{s} {n} {x} {y} {z}", digits="g"),
    rows(GAMESS_ROW),
    rows(GAMESS_ROW, "NITROGEN HO HYDROGEN"),
    rows("{s} {x} {y} {z} 0.25"),
    rows("{s} {x} {y} {z} 0.01 0.02 -0.01").replace("0.000000", "0"),
    rows("{s} {x} {y} {z} # was H 0 0 1", "N_1 H2a H(3)"),
    rows().replace("0.143000", "1.43*^-1"),
]


@pytest.mark.parametrize("atoms", ROWS, ids=range(len(ROWS)))
def test_the_coordinates_are_found_among_other_columns(read, atoms):
    for job, messages in (read(f"3\n\n{atoms}"), read(atoms), read(f'geometry = """\n{atoms}"""', "a.toml")):
        assert_amide(job, 0, 1)
        assert (messages, job.masses) == ([], None)


SOUND = [
    (xyz("Properties=species:S:1:Z:I:1:pos:R:3", "{s} {n} {x} {y} {z}"), 0, 1),
    (xyz("Properties=forces:R:3:pos:R:3:Z:I:1 charge=1.0 mult=3", "0.1 0.2 0.3 {x} {y} {z} {n}"), 1, 2),
    (xyz('Properties="species:S:1:charge:R:1:pos:R:3"', "{s} 0.0 {x} {y} {z}"), 0, 1),
    (xyz("units=bohr", **IN_BOHR), 0, 1),
    (xyz("a.u.", **IN_BOHR), 0, 1),
    (xyz("converted from bohr, units: Angstrom"), 0, 1),
    (xyz("E = -55.87 a.u., energy in atomic units, on Au"), 0, 1),
    (xyz("charge=-1 multiplicity=1"), -1, 0),
    (xyz("Charge: +1, Mult: 3"), 1, 2),
    (xyz("net charge 1−"), -1, 0),
    ("# chrg=1 uhf=2\n" + rows(), 1, 2),
    (gaussian(rows()), -1, 0),
    (gaussian(rows("{s} -1 {x} {y} {z}", digits="g"), "opt=modredundant", "1,3"), 1, 2),
    (gaussian(rows(**IN_BOHR, labels="7 1 H(Fragment=2)"), "Units=(Deg,AU)", "-1 1 0 2 -1 2"), -1, 0),
    (gaussian(rows()) + "--Link1--\n# geom=check\n\nnext\n\n0 2\n", -1, 0),
    (gamess(rows(GAMESS_ROW, "AZOTE X1 X2")), -1, 0),
    (gamess(rows(GAMESS_ROW, **IN_BOHR), "MULT=3 UNITS=BOHR").lower(), -1, 2),
    (gamess(rows(GAMESS_ROW + "\nS 1\n1 0.5 1.0\nL 1\n1 0.2 1.0 1.0\n"), basis=""), -1, 0),
    (gamess("N 7. 0 0 0.143\nH 1. 0 0.802 -0.497\n", group="Cnv 2\n"), -1, 0),
    (molfile(), -1, 0),
    (molfile("", code=5) + "> <name>\namide\n\n$$$$\n", -1, 0),
    (molfile("M  CHG  1   1   1\nM  RAD  1   1   3\n"), 1, 2),
    (molfile("", code=4), 0, 1),
    (pdb() + "END\n", -1, 0),
    (pdb(ends=("", "", "")), 0, 1),
]


@pytest.mark.parametrize(("content", "charge", "spin"), SOUND, ids=range(len(SOUND)))
def test_each_format_gives_the_atoms_charge_and_spin(read, content, charge, spin):
    job, messages = read(content)
    assert_amide(job, charge, spin)
    assert messages == []


@pytest.mark.parametrize("form", ["extxyz", "xyz", "proteindatabank", "gaussian-in", "gamess-us-in"])
def test_files_that_ase_writes(read, form):
    atoms, stream = molecule("CH3CH2OH"), io.StringIO()
    write(stream, atoms, format=form)
    job, messages = read(stream.getvalue())
    assert ([symbol for symbol, _ in job.atoms], messages) == (list(atoms.symbols), [])
    np.testing.assert_allclose(angstroms(job), atoms.positions, atol=6e-4)


def test_charges_and_moments_of_atoms_add_up(read):
    atoms, stream = molecule("NH2"), io.StringIO()
    atoms.set_initial_charges([0.4, 0.3, 0.3])
    atoms.set_initial_magnetic_moments([2, 0, 0])
    write(stream, atoms, format="extxyz")
    job, _ = read(stream.getvalue())
    assert (job.charge, job.spin) == (1, 2)


@pytest.mark.parametrize(
    "content",
    [
        gaussian(ZMATRIX + "\n" + VARIABLES, state="0 1"),
        gaussian(ZMATRIX + "  Variables:\n" + VARIABLES, state="0 1"),
        gamess(
            ZMATRIX.replace("(Iso=2)", "") + "\n" + VARIABLES.replace("H ", "H=").replace("h ", "h="),
            "COORD=ZMT",
        ),
    ],
    ids=range(3),
)
def test_a_z_matrix_agrees_with_pyscf(read, content):
    expected = gto.M(atom="C\nO 1 1.2\nH 1 1.1 2 122\nH 1 1.1 2 122 3 180").atom_coords(unit="angstrom")
    job, _ = read(content.replace("-1", "0"))
    assert [symbol for symbol, _ in job.atoms] == ["C", "O", "H", "H"]
    np.testing.assert_allclose(pdist(angstroms(job)), pdist(expected), atol=1e-6)


def test_gamess_generates_the_atoms_of_a_point_group(read):
    job, _ = read(gamess("C 6.0 1.39 0 0\nH 1.0 2.48 0 0\n", "MULT=2", "DNH 6\n"))
    ring = np.exp(1j * np.pi / 3 * np.arange(6))
    np.testing.assert_allclose(angstroms(job) @ [1, 1j, 0], [*1.39 * ring, *2.48 * ring], atol=1e-9)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (xyz(labels="N D T"), "a.xyz"),
        (f'geometry = """\n{rows(labels="N d T1")}"""', "a.toml"),
        (gaussian(rows(labels="N H(Iso=2) H(Fragment=1,Iso=3)")), "a.gjf"),
        (molfile("M  RAD  1   1   2\nM  ISO  2   2   2   3   3\n"), "a.mol"),
        (pdb(ends=(" N", " D", " T")), "a.pdb"),
    ],
    ids=range(5),
)
def test_isotopes_give_masses(read, content, name):
    job, _ = read(content, name)
    assert [symbol for symbol, _ in job.atoms] == ["N", "H", "H"]
    assert job.masses == pytest.approx([14.003074, 2.014102, 3.016049], abs=1e-6)


def test_atoms_inline(read):
    job, _ = read('geometry = "-1 1; 8 0 0 0; 1 0 0 1.8"\nunits = "bohr"', "a.toml")
    assert (job.atoms, job.charge) == ((("O", (0, 0, 0)), ("H", (0, 0, 1.8))), -1)
    with pytest.raises(FileError, match=r"line 1: geometry: .*ghost"):
        read('geometry = "He 0 0 0; @He 0 0 1"', "a.toml")


@pytest.mark.parametrize(
    ("atoms", "symbols"),
    [("HE 0 0 0\nH 0 0 0.77", "He H"), ("CL 0 0 0\nHG 0 0 2.25\nCL 0 0 4.5", "Cl Hg Cl")],
)
def test_elements_in_capitals_are_still_elements(read, atoms, symbols):
    assert [symbol for symbol, _ in read(atoms)[0].atoms] == symbols.split()


WARNED = [
    (xyz("amide anion"), {}, 0, 1, "says 'anion'"),
    (xyz("NH2- at equilibrium"), {}, 0, 1, "says 'NH2-'"),
    (xyz("triplet, charge=1"), {}, 1, 0, "says 'triplet'"),
    (xyz("-1 1"), {}, -1, 0, "taken as the charge and the multiplicity"),
    (xyz("charge=1 spin=3"), {}, 1, 2, "taken as 2S = 2"),
    (xyz("charge=1 spin=2"), {}, 1, 2, "taken as 2S = 2"),
    (xyz('Lattice="9 0 0 0 9 0 0 0 9"'), {}, 0, 1, "lattice is ignored"),
    (gaussian(rows()), {"charge": 0}, 0, 1, "charge 0 that was asked for replaces"),
    (xyz("", "{s} {x} {y} {z} 0", digits="g"), {}, 0, 1, "the axes are turned"),
    (molfile(""), {}, 0, 1, "open valence"),
]


@pytest.mark.parametrize(("content", "options", "charge", "spin", "warning"), WARNED, ids=range(len(WARNED)))
def test_a_doubt_is_a_warning(read, content, options, charge, spin, warning):
    job, (message,) = read(content, **options)
    assert_amide(job, charge, spin)
    assert warning in message


REFUSED = [
    (xyz("", "{s} 0 {x} {y} {z}", digits="g"), "line 3: cannot tell which three of 4 numbers"),
    ("N 0 0.0 0.14 -0.6\nH 0 0.8 -0.5 0.3\nH 0 -0.8 -0.5 0.3", "cannot tell which three"),
    (xyz("", "{s} 1{n}.5 {x} {y} {z}"), "cannot tell which three"),
    (xyz("", "{s} {n} 0 {x} {y} {z}", "1 2 3"), "count the atoms"),
    ("H 0 0 0; H 0 0 0.7", "second atom"),
    (xyz("geometry in atomic units", **IN_BOHR), "line 2: .*add units=bohr"),
    (xyz("amide (a.u.)", **IN_BOHR), "add units=bohr"),
    (xyz("in pm", scale=100), "says 'in pm'"),
    (xyz("charge=0, then charge=1"), "more than one charge"),
    (xyz("charge=-1 mult=2"), "spin 1 is impossible"),
    *((xyz(labels=f"N H {name}"), "line 5: .*atom name") for name in ("HE2", "HG", "ho", "HF")),
    ("C 0 0 0\nCD 0 0 1.52\nNE 0 1.4 2.0", "line 2: 'CD' spells the element Cd"),
    *((xyz(labels=f"N H {name}"), "line 5: .*ghost") for name in ("Bq", "X1", "Gh(H)", "ghost-H", "H:", "0")),
    (xyz("Properties=species:S:1:pos:R:3:tags:I:1"), "line 3: Properties names 5 columns"),
    (gaussian("N\nH 1 nh\n"), "line 8: the variable 'nh' has no value"),
    (gaussian("N\nH 1 exit()\n"), "has no value"),
    (gaussian(""), "checkpoint"),
    (gamess(rows(GAMESS_ROW), group="TD\n"), "point group 'TD'"),
    (gamess(rows(GAMESS_ROW).replace("7.0", "-7.0")), "ghost"),
    (gamess(rows(GAMESS_ROW)).removesuffix(" $END\n"), "cut short"),
    (molfile(header="2D"), "line 2: this is a 2D drawing"),
    (molfile().replace("V2000", "V3000"), "V3000"),
    (molfile("").replace(" H ", " C "), "implies a hydrogen"),
    (molfile() + "$$$$\n" + molfile(), "second molecule"),
    (pdb(ends=(" N 7", " H", " H")), "line 1: cannot read '7'"),
    ("H 0 0 0\nH 0 0 1e308", "a coordinate is beyond"),
    (pdb() + "ENDMDL\n" + pdb(), "line 5: a second model"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_what_cannot_be_known_is_refused(read, content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


@given(
    st.sampled_from([each[0] for each in SOUND] + [gaussian(ZMATRIX + "\n" + VARIABLES)]),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text("0123456789 .-\n,;()=HXe$#!", max_size=4),
)
def test_a_damaged_file_raises_only_our_error(tmp_path_factory, content, fraction, lost, insert):
    place, path = int(fraction * len(content)), tmp_path_factory.mktemp("damaged") / "geometry.txt"
    path.write_text(content[:place] + insert + content[place + lost :], "utf-8")
    with collected_warnings():
        try:
            job = make_job(path)
        except NhqcError as error:
            assert "\n" not in str(error)
        else:
            assert np.isfinite(angstroms(job)).all()


@pytest.mark.parametrize(("text", "charge"), [("N2+", 2), ("o2+", 2), ("Cl2+", 2)])
def test_an_ion_that_a_molecule_also_spells_is_the_atom_with_a_warning(text, charge):
    with collected_warnings() as messages:
        job = make_job(text)
    assert (len(job.atoms), job.charge) == (1, charge)
    assert f"write {text[:-1].capitalize()}^+" in messages[0]


def test_other_ions_give_no_warning():
    with collected_warnings() as messages:
        assert [make_job(text).charge for text in ("Be2+", "N+2", "O++", "O+")] == [2, 2, 2, 1]
    assert messages == []


def test_reading_a_dataset_imports_neither_ase_nor_pyscf(tmp_path):
    code = (
        "import sys, nhqc_plugin as n; n.helium().save('a.h5'); n.load('a.h5'); n.compute; "
        "sys.exit(bool({'ase', 'pyscf'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0
