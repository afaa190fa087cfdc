"""Importing and the main job need nothing that only Linux, or only Unix, has."""

import sys

from process_support import succeed

SCRIPT = """
import os, pkgutil, sys
from importlib import import_module

import h5py, matplotlib.figure, pyscf.scf, pyscf.dft, scipy.optimize  # they make their own choices

pyscf.lib.current_memory = lambda: (0, 0)  # as PySCF has it on other systems

for name in ("resource", "fcntl", "pwd", "grp", "termios"):
    sys.modules[name] = None
for name in ("sysconf", "chown", "sched_getaffinity", "fork", "getuid", "killpg", "setsid"):
    if hasattr(os, name):
        delattr(os, name)

import nhqc_adapters, nhqc_plugin
from nhqc_plugin.cli.main import main
from nhqc_plugin.support import memory

for package in (nhqc_plugin, nhqc_adapters):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
memory._text = lambda path: ""
os.mkdir("out")
open("out/dataset.h5", "w").close()
sys.exit(main("run He --method rpa --basis 6-31g --thresholds koopmans -o out --overwrite".split()))
"""


def test_a_job_runs_without_the_calls_of_unix(tmp_path):
    succeed([sys.executable, "-c", SCRIPT], tmp_path)
    assert (tmp_path / "out" / "dataset.h5").stat().st_size > 1000
