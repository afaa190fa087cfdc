"""--overwrite leaves nothing of another run, and takes nothing of the user's."""

import pytest

from nhqc_plugin.cli.main import main
from nhqc_plugin.cli.stale_files import stale_files

QUICK = "--method rpa --basis sto-3g --thresholds koopmans --theta 0.25"
GEOMETRY = "1\ncharge=0 multiplicity=1\nHe 0.00000000 0.00000000 0.00000000\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "measured.csv").write_text("energy (eV),sigma (Mb)\n30,5.4\n40,3.2\n")

    def names_after(command):
        assert main(f"{command} -o out --overwrite".split()) == 0
        return {path.name for path in (tmp_path / "out").iterdir()}

    return names_after


def test_what_was_derived_from_the_old_dataset_goes(run, tmp_path):
    fresh = run(f"run He {QUICK}")
    assert "comparison.png" in run("absorption out/dataset.h5 --compare measured.csv")
    assert run("absorption out/dataset.h5") == fresh | {"lines.csv"}
    run("absorption out/dataset.h5 --compare measured.csv")
    run("photoelectrons out/dataset.h5 --photon 40")
    (tmp_path / "out/geometry.xyz").write_text(GEOMETRY)
    (tmp_path / "out/levels.csv").write_text("label,energy (eV)\nmine,1\n")
    assert run(f"run out/geometry.xyz {QUICK}") == fresh | {"geometry.xyz", "levels.csv"}
    assert run(f"run Li+ {QUICK}") == fresh | {"levels.csv"}


def test_nothing_is_stale_unless_something_is_replaced(tmp_path):
    (tmp_path / "geometry.xyz").write_text(GEOMETRY)
    assert stale_files(tmp_path, ["dataset.h5"]) == []
    (tmp_path / "dataset.h5").touch()
    assert stale_files(tmp_path, ["dataset.h5"]) == [tmp_path / "geometry.xyz"]
    (tmp_path / "geometry.xyz").write_text("1\nmy own\nHe 0 0 0\n")
    assert stale_files(tmp_path, ["dataset.h5"]) == []
