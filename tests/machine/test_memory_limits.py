import os
import sys

import pytest
from process_support import succeed
from pyscf import gto

import nhqc_plugin as nhqc
from nhqc_plugin.support import memory

V1, V2 = "/sys/fs/cgroup/memory/{}memory.limit_in_bytes", "/sys/fs/cgroup/{}memory.max"
OWN = "/proc/self/cgroup"


@pytest.fixture
def files(monkeypatch):
    """Stands in for what the kernel shows, outside any batch job."""
    shown = {}
    monkeypatch.setattr(memory, "_text", lambda path: shown.get(str(path), ""))
    for name in [name for name in os.environ if name.startswith(("SLURM_", "PYSCF_MAX"))]:
        monkeypatch.delenv(name)
    return shown


@pytest.mark.parametrize(
    "shown",
    [
        {V2.format(""): "500000000\n"},
        {OWN: "4:memory:/docker/abc\n", V1.format(""): "500000000\n"},
        {
            OWN: "0::/slurm/job/step\n",
            V2.format("slurm/job/step/"): "max",
            V2.format("slurm/job/"): "500000000",
        },
        {
            OWN: "5:cpu:/other\n4:blkio,memory:/slurm/job:7/step\n0::/\n",
            V1.format("slurm/job:7/step/"): "9223372036854771712",
            V1.format("slurm/job:7/"): "500000000",
            V1.format("other/"): "1000",
        },
    ],
)
def test_the_tightest_enclosing_control_group_counts(files, shown):
    files.update(shown)
    assert memory.default_max_memory() == pytest.approx(350)


@pytest.mark.parametrize("allocation", [{"MEM_PER_NODE": "400"}, {"MEM_PER_CPU": "100", "CPUS_ON_NODE": "4"}])
def test_a_slurm_allocation_counts(files, monkeypatch, allocation):
    for name, value in allocation.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert memory.default_max_memory() == pytest.approx(0.7 * 400 * 1.048576)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_the_default_can_be_allocated_under_ulimit(tmp_path, flag):
    script = (
        "import mmap; from nhqc_plugin.support.memory import default_max_memory as limit;"
        "take = lambda size: mmap.mmap(-1, int(size * 1e6), mmap.MAP_PRIVATE);"
        "held = take(400); print(size := limit()); take(size)"
    )
    command = ["bash", "-c", f'ulimit {flag} 1000000; "$@"', "-", sys.executable, "-c", script]
    assert 100 < float(succeed(command, tmp_path, OPENBLAS_NUM_THREADS="1")) < 0.7 * 624


def test_pyscf_s_default_counts_only_when_it_was_asked_for(files):
    files[V2.format("")] = "500000000"
    scaled = nhqc.ComplexScaling(0.2)
    assert nhqc.RHF(gto.M(atom="He"), scaled).max_memory == pytest.approx(350)
    assert nhqc.RPA(nhqc.RHF(gto.M(atom="He", max_memory=4000), scaled)).max_memory == 4000
