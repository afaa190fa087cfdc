"""Coupled-cluster jobs from the command line, and their checkpoints."""

import logging
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.jobs.checkpoints import Checkpoints
from nhqc_plugin.methods.cc import eom_ee
from nhqc_plugin.methods.cc.ccsd import CCSD

SMALL = {"basis": "sto-3g", "diffuse": {"lmax": 0, "s": [0.2, 0.05], "p": [0.2, 0.05]}, "density_fit": False}
JOB = nhqc.Job((("H", (0, 0, 0)), ("H", (0, 0, 1.4))), method="eom-ccsd", **SMALL)
TOML = """
target = "hydroxide.xyz"
charge = -1
method = "eom-ccsd"
basis = "6-31g"
[diffuse]
lmax = 0
s = [0.08, 0.02, 0.005]
p = [0.08, 0.02, 0.005]
"""


class Killed(BaseException):
    pass


@pytest.fixture(scope="module")
def expected():
    return nhqc.compute(JOB)


@pytest.fixture(scope="module")
def interrupted(tmp_path_factory):
    """The checkpoints of a run that stopped in the second spectrum of its second angle."""
    folder, solve, calls = tmp_path_factory.mktemp("killed"), eom_ee.solve_response, []

    def dying(*arguments):
        calls.append(None)
        if len(calls) == 4:
            raise Killed
        return solve(*arguments)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        patch.setattr(eom_ee, "solve_response", dying)
        nhqc.compute(JOB, checkpoints=folder)
    return folder


@pytest.fixture
def folder(interrupted, tmp_path, caplog):
    caplog.set_level(logging.INFO, "nhqc_plugin")
    return shutil.copytree(interrupted, tmp_path / "checkpoints")


def assert_same(data, expected):
    for ours, theirs in zip((data, *data.alternates), (expected, *expected.alternates), strict=True):
        np.testing.assert_allclose(ours.energies, theirs.energies, atol=1e-7)
        np.testing.assert_allclose(nhqc.sum_rule(ours), nhqc.sum_rule(theirs), atol=1e-6)


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
def test_a_run_resumes_from_its_last_stage(folder, expected, caplog, monkeypatch):
    monkeypatch.setattr(CCSD, "_solve", None)
    assert_same(nhqc.compute(JOB, checkpoints=folder, points=50, name="renamed"), expected)
    assert "θ = 0.25" not in caplog.text and "stored spectrum-B1u" in caplog.text
    assert len(list(folder.iterdir())) == 3  # the plan, and each angle's result


@pytest.mark.parametrize(
    "change",
    [
        {"atoms": (("H", (0, 0, 0)), ("H", (0, 0, 1.4001)))},
        {"stop": 1.0},
        {"angles": (0.25, 0.3)},
        {"basis": "sto-6g"},
    ],
)
def test_a_changed_job_starts_afresh(folder, change, caplog, monkeypatch):
    def dying(*_):
        raise Killed

    monkeypatch.setattr(CCSD, "_solve", dying)
    before = set(folder.iterdir())
    with pytest.raises(Killed):
        nhqc.compute(replace(JOB, **change), checkpoints=folder)
    assert "Resuming" not in caplog.text and "other settings" in caplog.text
    assert before <= set(folder.iterdir())


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
@pytest.mark.parametrize("stage", ["0-result", "1-orbitals", "1-lambda"])
def test_a_damaged_stage_is_computed_again(folder, expected, stage, caplog):
    (path,) = folder.glob(f"*-{stage}.h5")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.warns(nhqc.NhqcWarning, match="damaged"):
        data = nhqc.compute(JOB, checkpoints=folder)
    assert_same(data, expected)
    assert ("stored spectrum" in caplog.text) == (stage == "0-result")


def test_an_unconverged_stage_is_not_kept(tmp_path):
    Checkpoints(tmp_path, "job", "0").recall("amplitudes", lambda: {"converged": False})
    assert not list(tmp_path.iterdir())


def test_two_electrons_have_the_exact_spectrum(expected):
    omega = np.linspace(*expected.provenance["photon_window"], 20)
    with pytest.warns(nhqc.NhqcWarning):
        ours, exact = (
            nhqc.absorption(data, omega).megabarn for data in (expected, nhqc.compute(JOB, method="fci"))
        )
    # The two methods take the spurious imaginary part of the ground state away differently.
    np.testing.assert_allclose(ours, exact, atol=0.02 * exact.max())


@pytest.mark.parametrize("method", ["eom-ccsd", "eom-ea"])
def test_a_job_with_an_absorber_resumes_too(method, tmp_path, caplog):
    job = replace(JOB, method=method, hamiltonian="cap")
    first = nhqc.compute(job, checkpoints=tmp_path)
    with caplog.at_level(logging.INFO, "nhqc_plugin"):
        again = nhqc.compute(job, checkpoints=tmp_path)
    assert "Hartree-Fock" not in caplog.text and first.energies.imag.min() < -1e-3
    np.testing.assert_array_equal(again.energies, first.energies)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Li"], "open shell"),
        (["He", "--charge", "-1"], "open shell"),
        (["H-", "--max-memory", "1"], "max_memory"),
    ],
)
def test_refusals_are_one_line(arguments, message, tmp_path, capsys):
    assert main(["run", *arguments, "--method", "eom-ccsd", "-o", str(tmp_path)]) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_a_job_that_does_not_converge_names_the_stage(monkeypatch, recwarn):
    monkeypatch.setattr(CCSD, "max_cycle", 2)
    with pytest.raises(nhqc.NhqcError, match=r"CCSD did not converge in 2 cycles.*smaller angles"):
        nhqc.compute(JOB)
    assert not [each for each in recwarn if each.category is nhqc.NhqcWarning]


@pytest.mark.slow
def test_a_killed_command_resumes(tmp_path):
    (tmp_path / "hydroxide.xyz").write_text("2\n\nO 0 0 0\nH 0 0 0.964\n")
    (tmp_path / "job.toml").write_text(TOML)
    command = [sys.executable, "-m", "nhqc_plugin", "run", "job.toml", "-o", "out"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, encoding="utf-8") as process:
        next(line for line in process.stderr if "Spectrum of" in line)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    second = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True)
    assert "stored amplitudes" in second.stderr and "stored lambda" in second.stderr
    assert (tmp_path / "out" / "spectrum.csv").exists()


@pytest.mark.slow
def test_neon_with_the_defaults():
    data = nhqc.compute("Ne", method="eom-ccsd", start=25 / 27.211386, stop=46.5 / 27.211386)
    (line,) = nhqc.fano_lines(data)
    assert line.omega * 27.211386 == pytest.approx(45.546, abs=0.2)  # NIST
    assert line.width_uncertainty < 0.1 * line.width and line.q < 0 and 0 < line.rho2 < 1
    # Chan et al., Phys. Rev. A 45, 1420 (1992)
    curve = nhqc.absorption(data, np.array([25, 30, 35, 40]) / 27.211386).megabarn
    np.testing.assert_allclose(curve, [7.924, 8.879, 8.868, 8.473], rtol=0.1)
