"""One reader serves levels, measured curves, stabilization graphs and potential curves."""

import random
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nhqc_plugin as nhqc
from nhqc_plugin.formats.graph_table import read_graph
from nhqc_plugin.formats.measured import read_measured
from nhqc_plugin.nuclei.table import read_curves
from nhqc_plugin.support.errors import FileError, collected_warnings
from nhqc_plugin.support.messages import UNCODED, code_of
from nhqc_plugin.support.tables import read_table
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV


def through_levels(path):
    data = nhqc.load(path)
    energies = data.energies * HARTREE_EV
    return np.column_stack([energies.real, -2 * energies.imag])


def through_measured(path):
    omega, sigma, *_ = read_measured(path)
    return np.column_stack([omega * HARTREE_EV, sigma * BOHR2_MEGABARN])


def through_graph(path):
    graph = read_graph(path)
    return np.column_stack([graph.parameters, 1000 * graph.energies * HARTREE_EV])


def through_curves(path):
    distances, points = read_curves(path)
    return np.column_stack([distances, [point.energies[0].real * HARTREE_EV for point in points]])


# Each user, with the names and units of its two columns.
USERS = {
    through_levels: [("energy", "eV"), ("line width", "eV")],
    through_measured: [("photon energy", "eV"), ("cross section", "Mb")],
    through_graph: [("box length", "bohr"), ("root 1", "meV")],
    through_curves: [("r", "bohr"), ("ground state", "eV")],
}
NUMBERS = np.column_stack([0.75 + 0.25 * np.arange(12), 0.5 + np.arange(12) ** 2 / 8])
JOINS = {
    "comma": ",".join,
    "comma and blank": ", ".join,
    "quoted": lambda cells: ",".join(f'"{cell}"' for cell in cells),
    "semicolon": ";".join,
    "padded": lambda cells: ";".join(["", *cells, "", ""]),
    "tab": "\t".join,
    "markdown": lambda cells: f"| {' | '.join(cells)} |",
    "latex": lambda cells: " & ".join(cells) + r" \\",
    "lined up": lambda cells: "".join(cell.ljust(24) for cell in cells),
    "blank": " ".join,
}
SPELLINGS = [
    "{:.4f}".format,
    "{:.6e}".format,
    "{:+.4f}".format,
    "{:.4f}(2)".format,
    lambda value: f"{value:.6E}".replace("E", "D"),
    lambda value: f"{10 * value:.4f}×10^-1",
]


def saved(path, columns, seed):
    """Write NUMBERS under these headings, in the way that the seed picks."""
    pick = random.Random(seed)
    name = pick.choice(list(JOINS))
    join = JOINS[name]
    spell = pick.choice(SPELLINGS)
    mark = "." if name.startswith("comma") else pick.choice(".,")
    comment = pick.choice(["#", "%", "!", "//"])
    header = [join([f"{heading} ({unit})" for heading, unit in columns])]
    if pick.random() < 0.3 and name != "blank":
        header = [join(cells) for cells in zip(*columns, strict=True)]
    rows = [join([spell(value).replace(".", mark) for value in row]) for row in NUMBERS]
    for extra in ([""], [f"{comment} checked, twice"], ["-----"], header):
        if pick.random() < 0.3:
            rows.insert(pick.randrange(1, 4), "\n".join(extra))
    if pick.random() < 0.3:
        header = [f"{comment} {line}" for line in header]
    title = pick.choice([[], ["Table 2. Our results"], ["Helium, second run", ""], [f"{comment} 12 points"]])
    footer = pick.choice([[], [""], ["Source: our notebook"], [f"{comment} end"]])
    ending = pick.choice(["\n", "\r\n", "\r"])
    encoding = pick.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
    path.write_text("\n".join(title + header + rows + footer), encoding, newline=ending)
    return path


@pytest.mark.parametrize("user", USERS)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, user):
    for seed in range(100):
        with collected_warnings() as warnings:
            read = user(saved(tmp_path / "table.txt", USERS[user], seed))
        assert_allclose(read, NUMBERS, rtol=1e-12, err_msg=f"seed {seed}")
        assert warnings == []


def written(tmp_path, text):
    path = Path(tmp_path, "table.csv")
    path.write_text(text, "utf-8")
    return path


@pytest.mark.parametrize("user", USERS)
@pytest.mark.parametrize(
    ("place", "row", "cause"),
    [
        (0, "1,~20.1", "cannot read '~20.1'"),
        (0, "#REF!,2.5", "cannot read '#REF!'"),
        (0, "0.5 2.5", "one cell"),
        (0, '"0.5,2.5', "one cell"),
        (3, "19,22,9", "the row has 3 cells"),
        (3, "1.3;2.5", "one cell"),
        (3, "1.3,(2.5)", "brackets may mark a negative"),
    ],
)
def test_a_faulty_row_is_refused_alike(tmp_path, user, place, row, cause):
    rows = [f"{a},{b}" for a, b in NUMBERS]
    rows.insert(place, row)
    header = ",".join(f"{heading} ({unit})" for heading, unit in USERS[user])
    with pytest.raises(FileError, match=cause) as error:
        user(written(tmp_path, "\n".join([header, *rows])))
    assert error.value.line == place + 2


@pytest.mark.parametrize("user", USERS)
def test_thousands_or_decimals_are_refused_alike(tmp_path, user):
    header = ";".join(f"{heading} ({unit})" for heading, unit in USERS[user])
    rows = [f"1,{200 + 50 * k};{k + 1}" for k in range(12)]
    with pytest.raises(FileError, match="line 2: the comma in '1,200' is ambiguous"):
        user(written(tmp_path, "\n".join([header, *rows])))


def test_the_record_keeps_all_text_with_its_lines(tmp_path):
    text = "Neon\n# times 2\nE,,σ\neV,,Mb\n20,,1.5,# weak\n# new lamp\n21\n22,,3\nSource: us\n"
    table = read_table(written(tmp_path, text), "")
    assert (table.line, table.headings, table.units) == (3, ("E", "σ"), ("eV", "Mb"))
    assert [(row.line, row.cells, row.absent) for row in table.rows] == [
        (5, ("20", "1.5"), 0),
        (7, ("21", ""), 1),
        (8, ("22", "3"), 0),
    ]
    assert table.title == ((1, "Neon"), (2, "# times 2"))
    assert table.comments == ((5, "# weak"), (6, "# new lamp"), (9, "Source: us"))


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("Photon energy (eV)   ion yield   Cross section (Mb)\n20 0.7 2.5\n40 0.9 0.25\n", []),
        ("energy,error,sigma\neV,Mb,Mb\n20,0.5,2.5\n40,0.5,0.25\n", []),
        ("E (eV),sigma (Mb)\n20 eV,2.5 Mb\n40 eV,0.25 Mb\n", []),
        ("Mb,eV\n2.5,20\n0.25,40\n", []),
        ("# cross section (Mb) against photon energy (eV)\n20 2.5\n40 0.25\n", []),
        ("E (eV),sigma (10^-2 Mb)\n20,250\n40,25\n", []),
        ("E (eV),sigma (Mb),note\n20,2.5,table 1 | row 1\n40,0.25,table 1 | row 2\n", []),
        ("# E (eV) sigma (Mb)\n20,  2.5\n40,  0.25\n", []),
        ("E (eV) sigma (Mb) error (Mb)\n20 2.5 -\n30 - 0.1\n40 0.25 0.1\n", []),
        ("E (eV) sigma (Mb) error (Mb)\n20 2.5\n40 0.25 0.1\n", ["measured-short-row"]),
        ("E (eV),sigma (Mb)\n20,2.5\n30,-999\n40,0.25\n", ["measured-gap-marker"]),
        ("E (eV),sigma (Mb)\n20,2.5,weak\n40,0.25\n", ["table-stray-cell"]),
        ("E (eV),sigma (Mb)\nNeon\n20,2.5\n40,0.25\n", ["table-stray-line"]),
        ("E (eV),absorption,ions (Mb)\n20,3,2.5\n40,1,0.25\n", ["measured-other-column"]),
        ("20 2.5\n40 0.25\n", ["measured-assumed-units"]),
    ],
)
def test_a_measured_curve_finds_its_columns(tmp_path, text, codes):
    with collected_warnings() as warnings:
        assert_allclose(through_measured(written(tmp_path, text)), [[20, 2.5], [40, 0.25]])
    assert [warning.code for warning in warnings] == codes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Photon energy (eV) ion yield Cross section (Mb)\n20 0.7 2.5\n", "line 1: .* cannot be matched"),
        ("energy,yield,sigma\n20,2.5\n40,0.25\n", "line 1: .* cannot be matched"),
        ("# in eV and Mb\nenergy,error,sigma\n20,0.5,2.5\n", "second column is no cross section"),
        ("E (eV),sigma (Mb)\nnm,Mb\n20,2.5\n", "different units"),
        ("E (eV),sigma (Mb)\n20,2.5\n40 nm,3\n", "cannot read '40 nm'"),
        ("E (eV),sigma (10^2 Mb)\n20,2.5\n", "multiply or divide"),
    ],
)
def test_a_doubtful_header_is_refused(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        read_measured(written(tmp_path, text))


@pytest.mark.parametrize(
    "title", ["0.05 eV resolution, from 16 eV to 22 eV", "16 to 22 eV\n# resolution: 50 meV"]
)
def test_a_range_is_no_resolution(tmp_path, title):
    resolution = read_measured(written(tmp_path, f"# {title}\nE (eV),sigma (Mb)\n20,2.5\n"))[3]
    assert resolution * HARTREE_EV == pytest.approx(0.05)


def test_a_graphs_notes_have_codes(tmp_path):
    notes = read_graph(written(tmp_path, "L,z,E1\n0.5,4,1.5\n0.6,3,1.6\n")).notes
    assert len(notes) == 3 and UNCODED not in map(code_of, notes)
