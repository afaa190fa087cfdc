"""Real processes, killed at work."""

import json
import os
import signal
from contextlib import contextmanager

import pytest
from process_support import started, succeed, wait_until
from scan_support import SMALL, Serial, job_file, rows

import nhqc_plugin as nhqc

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")]

POINTS = 16
JOB = SMALL + f"r = {{ from = 0.8, to = 1.4, points = {POINTS} }}"


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    nhqc.scan(job_file(folder, JOB), folder, executor=Serial())
    return folder


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("points/[!.]*.h5")}


def assert_same(folder, serial):
    assert stored(folder).keys() == stored(serial).keys() and len(stored(folder)) == POINTS
    for name in stored(serial):
        ours, theirs = (nhqc.load(each / "points" / name) for each in (folder, serial))
        assert ours.energies == pytest.approx(theirs.energies, abs=1e-9)
    ours, theirs = (
        [float(row["cross_section_mb"]) for row in rows(each / "spectra.csv")] for each in (folder, serial)
    )
    assert ours == pytest.approx(theirs, rel=1e-6, abs=1e-9)


def test_a_killed_scan_recomputes_no_finished_point(tmp_path, serial):
    command, out = ["nhqc", "scan", job_file(tmp_path, JOB), "-o", "out"], tmp_path / "out"
    with started(command, tmp_path) as process:
        wait_until(lambda: len(stored(out)) >= 3)
        process.kill()
        process.wait()
    finished = stored(out)
    assert len(finished) < POINTS
    output = succeed(command, tmp_path)
    assert output.count(": stored") == POINTS - len(finished)
    assert finished.items() <= stored(out).items()
    assert_same(out, serial)


@contextmanager
def scheduler(folder):
    """Its process, its address, and the command that starts a worker for it."""
    pytest.importorskip("distributed")
    card = folder / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with started(["dask", "scheduler", "--port", 0, "--scheduler-file", card, *loopback], folder) as process:
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        yield process, address, ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *loopback]


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGTERM], ids=["killed", "shut down"])
def test_a_scan_waits_aloud_for_a_worker_and_ends_in_one_line_without_its_scheduler(tmp_path, end):
    out = tmp_path / "out"
    with scheduler(tmp_path) as (head, address, worker), started(worker, tmp_path) as only:
        command = ["nhqc", "scan", job_file(tmp_path, JOB), "--scheduler", address, "-o", out]
        with started(command, tmp_path) as process:
            wait_until(lambda: ": stored" in process.output())
            only.kill()
            wait_until(lambda: "waiting for one" in process.output().rpartition(": stored")[2], 60)
            before = len(stored(out))
            with started(worker, tmp_path):
                wait_until(lambda: len(stored(out)) > before)
                head.send_signal(end)
                assert process.wait(120) == 1
            output = process.output()
    ending = output.rpartition(": stored")[2].strip().splitlines()
    assert len(ending) == 1 and "scheduler no longer answers" in ending[0], output
    assert before < len(stored(out)) == output.count(": stored") < POINTS


@pytest.mark.parametrize("kill", [False, True], ids=["calm", "killed worker"])
def test_a_dask_cluster_gives_the_serial_result(tmp_path, serial, kill):
    distributed = pytest.importorskip("distributed")
    out = tmp_path / "out"
    with (
        scheduler(tmp_path) as (_, address, worker),
        started(worker, tmp_path) as victim,
        started(worker, tmp_path),
        distributed.Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=300)
        command = ["nhqc", "scan", job_file(tmp_path, JOB), "--scheduler", address, "-o", out]
        with started(command, tmp_path) as process:
            if kill:
                wait_until(lambda: len(stored(out)) >= 2 and all(client.processing().values()))
                os.kill(victim.pid, signal.SIGKILL)
                assert len(stored(out)) < POINTS
            assert process.wait(300) == 0, process.output()
        assert len(client.nthreads()) == 2 - kill
    assert_same(out, serial)
