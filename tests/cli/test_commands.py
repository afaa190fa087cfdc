import csv
import subprocess
import sys

import numpy as np
import pytest

import nhqc_plugin as nhqc
from benchmarks.validation.atoms import hydrogenic_megabarn
from nhqc_plugin.cli import results
from nhqc_plugin.cli.main import main
from nhqc_plugin.jobs import run
from nhqc_plugin.support.units import HARTREE_EV


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(path):
    with open(path, encoding="utf-8") as stream:
        return list(csv.reader(stream))


def test_run_writes_files_that_the_other_commands_read(tmp_path, capsys):
    assert main(["run", "H", "--from", "15", "--to", "24.8nm", "--points", "8", "-o", "h"]) == 0
    assert "integrals" in capsys.readouterr().err
    assert {path.name for path in tmp_path.glob("h/*")} == {
        "channels.csv",
        "channels.png",
        "dataset.h5",
        "resonances.csv",
        "spectrum.csv",
        "spectrum.png",
    }
    header, *table = rows("h/spectrum.csv")
    energy, megabarn, uncertainty = np.array(table, float).T
    assert header == ["photon_energy_ev", "cross_section_mb", "uncertainty_mb"]
    np.testing.assert_allclose(megabarn, hydrogenic_megabarn(energy / HARTREE_EV), rtol=1e-3)
    assert (uncertainty > 0).all()
    assert rows("h/resonances.csv")[0][:5] == ["label", "photon_energy_ev", "width_ev", "q", "rho2"]
    assert (
        main(["absorption", "h/dataset.h5", "--from", "15", "--to", "24.8nm", "--points", "8", "-o", "again"])
        == 0
    )
    assert rows("again/spectrum.csv") == rows("h/spectrum.csv")
    assert float(rows("again/lines.csv")[1][2]) == pytest.approx(0.4162, abs=1e-4)
    assert main(["info", "h"]) == 0
    assert "threshold ionization" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("Xx", "neither an atom"),
        ("C60H2", "geometry file"),
        ("He --units furlong", "cannot use the units"),
        ("He --compare missing.csv", "no such file"),
        ("He --optimize", "no geometry to optimise"),
        ("missing.xyz", "no such file"),
        ("He --charge 2", "leaves no electron"),
        ("He --charge -3", "impossible"),
        ("Li+ --charge 2", "has the charge +1"),
        ("He --spin 1", "spin 1 is impossible"),
        ("He --from 65 --to 25", "reversed"),
        ("He --from 25kg", "unknown energy unit"),
        ("F --method eom-ea", "give the neutral"),
        ("He --theta 0.8", "π/4"),
        ("He --theta 0", "π/4"),
        ("He --points 1", "number of points"),
        ("He --method rap", "did you mean 'rpa'"),
        ("He -o file/he", "cannot be written"),
        ("He -o done", "already exists"),
    ],
)
def test_bad_runs_fail_in_one_line_before_any_work(tmp_path, monkeypatch, capsys, arguments, cause):
    (tmp_path / "file").write_text("")
    (tmp_path / "done").mkdir()
    (tmp_path / "done/spectrum.csv").write_text("")
    monkeypatch.setattr(run, "_fixed", lambda *_, **__: pytest.fail("the work began"))
    assert main(["run", *arguments.split()]) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message


def test_an_interrupted_run_leaves_earlier_results_whole(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    assert main(["run", "H", "-o", "h"]) == 0
    before = {path: path.read_bytes() for path in tmp_path.glob("h/*")}
    monkeypatch.setattr(results, "write_resonances", interrupt)
    assert main(["run", "He+", "-o", "h", "--overwrite"]) == 130
    assert {path: path.read_bytes() for path in (tmp_path / "h").iterdir()} == before


def test_labels_stay_text_in_tables_and_plots(capsys):
    table = nhqc.helium()
    table.replace(labels=[label.replace("2s2p", "=A1, $\\x$\x1b") for label in table.labels]).save("odd.h5")
    assert main(["fano", "odd.h5", "-o", "out"]) == 0
    assert rows("out/resonances.csv")[1][0] == "'=A1, $\\x$\x1b"
    assert float(rows("out/resonances.csv")[1][3]) == pytest.approx(-2.7706, abs=1e-4)
    assert main(["absorption", "odd.h5", "-o", "out"]) == 0
    assert "\x1b" not in capsys.readouterr().out


@pytest.mark.parametrize(
    "code",
    [
        "import nhqc_plugin, nhqc_adapters",
        "from nhqc_plugin.cli.main import build_parser; build_parser().format_help()",
        "import nhqc_plugin as n; n.helium().save('a.h5'); n.absorption(n.load('a.h5'), 2.2); n.floquet",
    ],
)
def test_neither_pyscf_nor_matplotlib_is_loaded(code):
    check = "; import sys; sys.exit(bool({'pyscf', 'matplotlib'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code + check], check=True)
