import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from readers_support import put
from stabilization_support import SCALES, exact, graph

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.formats.graph_table import read_graph
from nhqc_plugin.support.units import HARTREE_EV


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_table(*blocks, header):
    np.savetxt("graph.csv", np.column_stack([SCALES, *blocks]), delimiter=",", header=header)


def test_a_table_with_dipoles_gives_three_files(capsys):
    energies, dipoles = graph()
    header = ["alpha", *(f"E{k} (hartree)" for k in range(12)), *(f"mu{k}" for k in range(1, 12))]
    save_table(energies, dipoles[:, 1:], header=",".join(header))
    assert main(["stabilization", "graph.csv", "-o", "out"]) == 0
    assert "absorption from 'bound 1'" in capsys.readouterr().out
    (row,) = csv.DictReader(Path("out/poles.csv").read_text().splitlines())
    error = float(row["width_ev"]) + 2 * exact()[0].imag * HARTREE_EV
    assert abs(error) < float(row["width_uncertainty_ev"]) < 0.06
    assert nhqc.fano(nhqc.load("out"), 1).residue == pytest.approx(exact()[1] ** 2, rel=0.03)
    assert Path("out/stabilization.png").stat().st_size
    assert main(["stabilization", "graph.csv", "-o", "out"]) == 1


def test_a_graph_without_a_resonance_is_drawn_and_fails(capsys):
    save_table(graph()[0][:, :4], header="")
    assert main(["stabilization", "graph.csv", "--unit", "hartree", "-o", "out"]) == 1
    assert "no plateau" in capsys.readouterr().err
    assert [path.name for path in Path("out").iterdir()] == ["stabilization.png"]


@pytest.mark.slow
def test_a_series_of_files_of_two_symmetries(capsys):
    names = [f"run2-{scale:.4f}.h5" for scale in SCALES]
    for name, scale, energies, dipoles in zip(names, SCALES, *graph(), strict=True):
        matrix = np.full((3, 13, 13), np.nan)
        matrix[2, 0, :12] = matrix[2, :12, 0] = dipoles
        labels = ["ground", *(f"{k} Singlet-B1u" for k in range(11)), "1 Triplet-B1u"]
        nhqc.Dataset([*energies, 0.12 * scale], matrix, labels).save(name)
    assert main(["stabilization", *names[::-1], "--symmetry", "singlet b1u", "-o", "out"]) == 0
    expected = nhqc.stabilization(SCALES, *graph())
    assert_allclose(nhqc.load("out").energies, expected.energies)
    assert nhqc.fano(nhqc.load("out"), 1).q == pytest.approx(nhqc.fano(expected, 1).q)
    for flags, cause in [
        (["--scales", "1,2"], "2 scales for 45 files"),
        (["--symmetry", "Ag"], "no excited state of that symmetry"),
        (["--unit", "eV"], "does not apply"),
    ]:
        assert main(["stabilization", *names, *flags]) == 1
        assert cause in capsys.readouterr().err
    assert main(["stabilization", "job1.out", "job2.out"]) == 1
    assert "give --scales" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        "L,z,E1,E2\n0.5,4,1.5,2\n0.6,2.8,1.6,2.5\n",
        "2 levels\n\nscale;root 1;root 2\n0,5;1,5;2\n0,6;1,6;2,5\n;;\n",
        "# energies in meV\n0.5 1500 2000\n0.6 1.6D3 2500\n",
        "alpha  E1 (meV)  E2 (meV)\n0.5  1500  2000\n0.6  1600  2500\n",
        ",alpha,0,1\n0,0.5,1.5,2\n1,0.6,1.6,2.5\n",
        "E1,E2,alpha\n1.5,2,0.5\n1.6,2.5,0.6\n",
        ",0,1\n0.5,1.5,2\n0.6,1.6,2.5\n",
        "L,1/L^2,1,2\n0.5,4,1.5,2\n0.6,2.8,1.6,2.5\n",
        "alpha,E1,E2,f2\n0.5,1.5,2,0.1\n0.6,1.6,2.5,0.2\n",
        "# the anion of Au\nalpha,E1,E2\n0.5,1.5,2\n0.6,1.6,2.5\n",
        "alpha,E1,E2\n,meV,meV\n0.5,1500,2000\n0.6,1600,2500\n",
    ],
)
def test_layouts_of_a_table(tmp_path, text):
    read = read_graph(put(tmp_path, "graph", text))
    assert_allclose(read.parameters, [0.5, 0.6])
    assert_allclose(read.energies * HARTREE_EV, [[1.5, 2], [1.6, 2.5]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,E1,E2\n0.5,1,2\n0.6,1,2\n0.7,1\n", "line 4: the row has 2 cells"),
        ("a,E1,E2\n0.4,1\n0.5,1,2\n0.6,1,2\n", "line 2: the row has 2 cells"),
        ("a,E1,E2\n0.5,1,2\n0.6,***,2\n", "line 3: cannot read"),
        ("a,E1 (eV),E2 (au)\n0.5,1,2\n0.6,1,2\n", "keep to one"),
        ("a,E1 (kcal/mol)\n0.5,1\n0.6,1\n", "not understood"),
        ("a,E1 (10^-3 au)\n0.5,1\n0.6,1\n", "not understood"),
        ("a,E1,E2\nn/a,1.5,2.5\n0.5,1,2\n0.6,1,2\n", "line 2: cannot read"),
        ("# in 10^-3 hartree\na,E1,E2\n0.5,1,2\n0.6,1,2\n", "power of ten"),
        ("a,E1,E2,mu2 (D)\n0.5,1,2,3\n0.6,1,2,3\n", "give dipoles in atomic units"),
        ("a,E1,E2,mu2/D\n0.5,1,2,3\n0.6,1,2,3\n", "give dipoles in atomic units"),
        ("a,E1,E2,mu2 (10^-3 au)\n0.5,1,2,3\n0.6,1,2,3\n", "give dipoles in atomic units"),
        ("# dipoles in debye\na,E1,E2,mu2\n0.5,1,2,3\n0.6,1,2,3\n", "give dipoles in atomic units"),
        ("a,E2,E1,mu2\n0.5,2,1,3\n0.6,2,1,3\n", "line 2: the first level is not the lowest"),
        ("a,E1,E2\n#DIV/0!,1.5,2.5\n0.5,1,2\n0.6,1,2\n", "line 2: cannot read"),
        ("Dear reader\n", "no rows of numbers"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, cause):
    with pytest.raises(nhqc.FileError, match=cause):
        read_graph(put(tmp_path, "graph", text))


def test_dipoles_find_their_levels_by_number(tmp_path):
    text = "a,E1,E2,E3,mu3 (a.u.),mu2\n0.5,1,2,3,0.3,0.2\n0.6,1,2,3,0.3,0.2\n"
    assert_allclose(read_graph(put(tmp_path, "graph", text)).dipoles, [[np.nan, 0.2, 0.3]] * 2)


def test_a_column_that_only_its_unit_makes_a_level_is_named(tmp_path):
    text = "a,E1 (eV),E2 (eV),threshold (eV)\n0.5,1,2,3\n0.6,1,2,3\n"
    assert "graph: these columns were taken as levels too: threshold (eV)" in (
        read_graph(put(tmp_path, "graph", text)).notes
    )
