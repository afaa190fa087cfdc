import os
import shutil
import stat
import sys

import h5py
import pytest
from numpy.testing import assert_array_equal
from process_support import started, succeed

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.support.errors import FileError

NHQC = [sys.executable, "-m", "nhqc_plugin"]


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("locking", [None, True, False, "best-effort"])
def test_a_file_that_is_open_in_h5py_is_read(tmp_path, mode, locking):
    nhqc.helium().save(path := tmp_path / "he.h5")
    with h5py.File(path, mode, locking=locking) as held:
        assert_array_equal(nhqc.load(path).energies, held["energies"][()])


@pytest.mark.parametrize(
    ("command", "name"), [("convert helium -o new/he.h5", "he.h5"), ("absorption helium -o new", "spectrum")]
)
def test_a_limit_on_file_size_gives_one_line_and_no_litter(tmp_path, command, name):
    with started(["bash", "-c", 'ulimit -f 8; "$@"', "-", *NHQC, *command.split()], tmp_path) as process:
        assert process.wait(120) == 1
        output = process.output()
    assert f"nhqc: error: new/{name}" in output
    assert "ulimit -f" in output
    assert "Traceback" not in output
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD and cc")
def test_a_file_system_without_locks(tmp_path):
    source = "#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }\n"
    (tmp_path / "no_locks.c").write_text(source)
    succeed(["cc", "-shared", "-fPIC", "no_locks.c", "-o", "no_locks.so"], tmp_path)
    script = "import nhqc_plugin as n; n.helium().save('a.h5'); n.load('a.h5').save('b.h5')"
    succeed([sys.executable, "-c", script], tmp_path, LD_PRELOAD=str(tmp_path / "no_locks.so"))
    assert_array_equal(nhqc.load(tmp_path / "b.h5").energies, nhqc.helium().energies)


@pytest.mark.parametrize(
    ("command", "name"), [("convert helium -o out/he.h5", "he.h5"), ("fano helium -o out", "resonances.csv")]
)
def test_overwriting_keeps_a_link_and_a_mode(tmp_path, monkeypatch, command, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    (target := tmp_path / "archived").write_text("old")
    target.chmod(0o600)
    (link := tmp_path / "out" / name).symlink_to("../archived")
    assert main(command.split()) == 1
    assert target.read_text() == "old"
    assert main([*command.split(), "--overwrite"]) == 0
    assert link.is_symlink()
    assert b"2s2p" in target.read_bytes()
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
    assert sorted(path.name for path in tmp_path.rglob("*")) == sorted(["archived", "out", name])


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(FileError, match="a device or a pipe"):
        nhqc.helium().save(pipe, overwrite=True)
    assert pipe.is_fifo()
