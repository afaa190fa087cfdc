import gzip
import re
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
import readers_support as files
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from readers_support import DATA, LEVELS, PAIRS, put

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.formats import registry
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import MAX_LINE, parse_complex

SAVED_AS = {
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "after a batch header": lambda text: ("Job 17 started\n\n" + text).encode(),
}


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("text", [files.tddft_log(), LEVELS], ids=["log", "table"])
def test_content_counts_and_not_the_name_or_encoding(tmp_path, text, saved):
    (tmp_path / "other.h5").write_bytes(SAVED_AS[saved](text))
    assert_array_equal(
        nhqc.load(tmp_path / "other.h5").energies, nhqc.load(put(tmp_path, "a", text)).energies
    )


@given(st.complex_numbers(max_magnitude=1e9), st.sampled_from(["{:.17e}{:+.17e}i", "({:.17E} , {:.17E})"]))
def test_spelled_numbers_read_back(value, form):
    assert parse_complex(form.format(value.real, value.imag).replace("E", "D").replace("-", "−")) == value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \n\n", "is empty"),
        (b"\nDear reader,\n", "line 2: unknown format.*Q-Chem log"),
        (b"PK\x03\x04....", "save the sheet as CSV"),
        (bytes(range(32)), "binary"),
        (b"\x89HDF\r\n\x1a\n" + bytes(20), "truncated|damaged"),
        (b"Welcome to Q-Chem\nSCF\n", "line 2: .*truncated, crashed or still running"),
        (b"Welcome to Q-Chem\n" + b"x" * 2 * MAX_LINE, "line 2: .*longer than the limit"),
        (b"Welcome to OpenCAP\nNumber of states: 999999\n", "line 2: .*the limits are"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(tmp_path, content, cause):
    (tmp_path / "job.out").write_bytes(content)
    with pytest.raises(FileError, match=rf"job\.out.*({cause})"):
        nhqc.load(tmp_path / "job.out")


@pytest.mark.parametrize("option", [{"eta": 0.1}, {"cap": "box"}, {"onset": 3}, {"corrected": True}])
def test_an_option_that_would_be_ignored_is_refused(tmp_path, option):
    with pytest.raises(FileError, match="does not apply"):
        nhqc.load(put(tmp_path, "job.out", files.tddft_log()), **option)


@pytest.mark.parametrize("other", [files.projected_log(), files.opencap_output()], ids=["same", "another"])
def test_separate_runs_are_not_joined(tmp_path, other):
    with pytest.raises(FileError, match="one at a time"):
        nhqc.load(put(tmp_path, "a.out", files.projected_log()), put(tmp_path, "b.out", other))


def test_a_broken_adapter_does_not_stop_the_others(tmp_path, monkeypatch):
    found = [
        *registry.entry_points(group=registry.GROUP),
        EntryPoint("broken", "no_such:FORMAT", registry.GROUP),
    ]
    monkeypatch.setattr(registry, "entry_points", lambda group: found)
    monkeypatch.setattr(registry, "_discover", registry._discover.__wrapped__)
    assert len(nhqc.load(put(tmp_path, "levels", LEVELS))) == 3
    with pytest.raises(FileError, match="'broken' failed to load"):
        nhqc.load(put(tmp_path, "letter", "Dear reader"))


def test_the_manual_lists_every_layout_as_it_is_declared():
    page = (Path(__file__).parents[2] / "docs/formats.md").read_text("utf-8")
    checked, unchecked = re.findall(
        r"(?s)\n### (?:Checked on real|Written without a real) file(.*?)(?=\n##)", page
    )
    for each in registry.installed_formats():
        for layout in each.layouts:
            assert f"| {each.title} | {layout.name} | {layout.delivers} |" in (
                checked if layout.checked else unchecked
            )


def test_reading_without_a_cap_does_not_import_pyscf(tmp_path):
    code = "import sys, nhqc_plugin as n; [n.load(p) for p in sys.argv[1:]]; sys.exit('pyscf' in sys.modules)"
    paths = [put(tmp_path, "job.out", files.projected_log()), DATA / "lih-casscf.h5"]
    subprocess.run([sys.executable, "-c", code, *paths], check=True)


def test_convert_through_every_written_format(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    expected = nhqc.load(put(tmp_path, "job.log", files.projected_log()), eta=0.004)
    assert main(["convert", "job.log", "--model", "-o", "model.h5"]) == 0
    assert main(["convert", "model.h5", "-o", "matrices.out"]) == 0
    assert "no room for the dipoles" in capsys.readouterr().err
    assert main(["convert", "model.h5", "--eta", "0.004", "-o", "dataset.h5"]) == 0
    assert main(["convert", "dataset.h5", "-o", "states.tsv"]) == 0
    assert_array_equal(
        nhqc.load("states.tsv", "states_dipoles.tsv").dipole_matrix(), expected.dipole_matrix()
    )
    assert_allclose(nhqc.load("matrices.out", eta=0.004).energies, expected.energies)


def test_convert_selects_and_replaces_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    put(tmp_path, "in.csv", LEVELS + PAIRS)
    assert main(["convert", "in.csv", "--states", "second,0", "-o", "out.h5"]) == 0
    assert nhqc.load("out.h5").labels == ("second", "ground")
    put(tmp_path, "new_dipoles.csv", "mine")
    for arguments, cause in [
        (["out.h5"], "already exists"),
        (["new.csv"], "already exists"),
        (["in.csv", "--overwrite"], "one of the files to read"),
        (["out.xlsx"], "selects no format"),
        (["out.out"], "no CAP matrix"),
    ]:
        assert main(["convert", "in.csv", "-o", *arguments]) == 1
        assert cause in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "new_dipoles.csv", "out.h5"]


def test_the_cap_option_reaches_the_reader(capsys):
    assert main(["info", str(DATA / "lih-casscf.h5"), "--cap", "box:3,3,5", "--eta", "0.01"]) == 0
    assert "cap: box:3,3,5" in capsys.readouterr().out
