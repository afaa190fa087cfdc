"""The committed project, installed into clean environments outside the checkout."""

import sys

import pytest
from manual_support import blocks
from process_support import ROOT, succeed
from scan_support import rows

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout"),
]


@pytest.fixture
def clone(tmp_path):
    succeed(["git", "clone", "--quiet", ROOT, "clone"], tmp_path)
    return tmp_path / "clone"


def assert_helium(folder):
    line = rows(folder / "resonances.csv")[0]
    assert float(line["photon_energy_ev"]) == pytest.approx(60.15, abs=0.02)


def install_and_use(folder, *requirements):
    succeed([sys.executable, "-m", "venv", "clean"], folder)
    succeed([folder / "clean/bin/pip", "install", "--no-compile", *requirements], folder)
    nhqc = folder / "clean/bin/nhqc"
    succeed([nhqc, "run", "He"], folder)
    assert_helium(folder / "He-spectrum")
    (folder / "levels.csv").write_text("label,energy (eV),width (eV)\nground,0,0\nmine,60.15,0.037\n")
    assert "mine" in succeed([nhqc, "info", "levels.csv"], folder)


def test_the_readmes_first_command(clone):
    command = next(code for language, _, code in blocks(clone / "README.md") if language == "sh")
    succeed(["bash", "-ec", command], clone)
    assert_helium(clone / "he")


def test_a_wheel_with_the_lowest_dependencies(clone, tmp_path):
    succeed([sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, clone], tmp_path)
    lowest = succeed([sys.executable, clone / ".ci/lowest_versions.py"], tmp_path).split()
    # The oldest releases have no wheels for later Pythons.
    install_and_use(tmp_path, *tmp_path.glob("*.whl"), *(lowest if sys.version_info < (3, 12) else []))


def test_a_git_url_without_and_with_the_extras(clone, tmp_path):
    install_and_use(tmp_path, f"git+{clone.as_uri()}")
    succeed([tmp_path / "clean/bin/pip", "install", "--no-compile", "nhqc-plugin[cclib,cluster]"], tmp_path)
    check = "import cclib, distributed, nhqc_plugin; nhqc_plugin.from_pyscf"
    succeed([tmp_path / "clean/bin/python", "-c", check], tmp_path)
