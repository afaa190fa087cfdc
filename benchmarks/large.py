"""Larger molecules, and jobs measured in a process of their own, by this version or a release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import gto

from benchmarks.validation.molecules import GEOMETRIES, job

ROOT = Path(__file__).parent.parent
SECOND_RELEASE = "f091776"
# It uses only what the first release had. The response is what lies between its message and the next stage's.
_SCRIPT = """
import json, logging, resource, sys, time, warnings
import numpy as np
import nhqc_plugin as nhqc

marks = []
class Marks(logging.Handler):
    def emit(self, record):
        if not hasattr(record, "passing"):
            marks.append((record.getMessage(), time.perf_counter()))
logging.getLogger("nhqc_plugin").addHandler(Marks())
logging.getLogger("nhqc_plugin").setLevel(logging.INFO)
warnings.simplefilter("ignore")
atoms, options = json.loads(sys.argv[1])
start = time.perf_counter()
data = nhqc.compute(nhqc.Job(atoms, **options))
ends = [*(when for _, when in marks[1:]), time.perf_counter()]
response = sum(end - when for (text, when), end in zip(marks, ends) if " excitations in " in text)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
blur = {} if options.get("charge") else {"gaussian": 1 / 27.2114}
curve = nhqc.absorption(data, np.linspace(*data.provenance["photon_window"], 300), **blur)
shares = np.quantile(curve.uncertainty / curve.cross_section, [0.5, 0.9]).tolist()
found = {"seconds": ends[-1] - start, "response": response, "gigabytes": peak, "uncertainties": shares}
found["threshold"] = min(data.thresholds.values()) - data.energies[0].real
print(json.dumps({**data.provenance, **found}))
"""


def ring(element: str, count: int, radius: float, height: float = 0.0) -> str:
    angles = 2 * np.pi * np.arange(count) / count
    return "; ".join(
        f"{element} {radius * np.cos(a):.10f} {radius * np.sin(a):.10f} {height}" for a in angles
    )


def _cartesian(z_matrix: str) -> str:
    return "; ".join(f"{name} {x:.6f} {y:.6f} {z:.6f}" for name, (x, y, z) in gto.mole.from_zmatrix(z_matrix))


def _in_d2h(*atoms: tuple[str, float, float]) -> str:
    images = {(name, p * x, q * y) for name, x, y in atoms for p in (1, -1) for q in (1, -1)}
    return "; ".join(f"{name} {x} {y} 0" for name, x, y in sorted(images))


# In ångström, from usual bond lengths and angles. Ethanol is gauche, and glycine's amino group is turned.
MOLECULES = {
    **{name: GEOMETRIES[name] for name in ("Ne", "H2", "H2O", "N2")},
    "CO2": "C 0 0 0; O 0 0 1.16; O 0 0 -1.16",
    "C2H4": _in_d2h(("C", 0.6695, 0), ("H", 1.2321, 0.9289)),
    "ethanol": _cartesian(
        "C; C 1 1.52; O 2 1.43 1 112; H 3 0.965 2 107.5 1 60; "
        "H 2 1.095 1 110 3 117; H 2 1.095 1 110 3 -124; "
        "H 1 1.093 2 110.5 3 180; H 1 1.093 2 110.5 3 60; H 1 1.093 2 110.5 3 -60"
    ),
    "benzene": f"{ring('C', 6, 1.397)}; {ring('H', 6, 2.481)}",
    "glycine": _cartesian(
        "C; C 1 1.52; N 2 1.45 1 110; O 1 1.205 2 125 3 20; O 1 1.355 2 112 3 -162; "
        "H 5 0.97 1 106 4 0; "
        "H 2 1.095 1 107 3 120; H 2 1.095 1 107 3 -125; "
        "H 3 1.012 2 110 1 -40; H 3 1.012 2 110 1 -160"
    ),
    "naphthalene": _in_d2h(
        ("C", 0, 0.713), ("C", 1.243, 1.400), ("C", 2.428, 0.707), ("H", 1.241, 2.487), ("H", 3.373, 1.244)
    ),
}


def _with_mirror_images(*atoms: tuple[str, float, float]) -> str:
    images = {(name, sign * y + 0.0, z) for name, y, z in atoms for sign in (1, -1)}
    return "; ".join(f"{name} 0 {y} {z}" for name, y, z in sorted(images))


# Closed shells first, then open ones. The last two are bound by the dipole of a closed shell.
ANIONS = {
    "F-": GEOMETRIES["F"],
    "OH-": GEOMETRIES["OH"],
    "formate": _with_mirror_images(("C", 0, 0), ("O", 1.138, 0.531), ("H", 0, -1.127)),
    "acetate": _cartesian(
        "C; C 1 1.56; O 1 1.26 2 115.5; O 1 1.26 2 115.5 3 180; "
        "H 2 1.095 1 112 3 0; H 2 1.097 1 109.5 3 121; H 2 1.097 1 109.5 3 -121"
    ),
    "phenolate": _with_mirror_images(
        *[("O", 0, 2.350), ("C", 0, 1.081), ("C", 1.212, 0.288), ("C", 1.200, -1.100), ("C", 0, -1.828)],
        *[("H", 2.155, 0.832), ("H", 2.149, -1.637), ("H", 0, -2.914)],
    ),
    "O-": GEOMETRIES["O"],
    "O2-": "O 0 0 0; O 0 0 1.348",
    "LiH-": "Li 0 0 0; H 0 0 1.6",
    "CH3CN-": f"N 0 0 2.615; C 0 0 1.458; C 0 0 0; {ring('H', 3, 1.025, -0.365)}",
}


def measured_job(name: str, threads: int = 1, source: Path = ROOT, **options: Any) -> dict[str, Any]:
    """Return the provenance with the wall "seconds", those of the "response", and the peak "gigabytes"."""
    limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), str(threads))
    environment = {**os.environ, **limits, "PYTHONPATH": f"{source}{os.pathsep}{source / 'adapters'}"}
    atoms = job((MOLECULES | ANIONS)[name]).atoms
    command = [sys.executable, "-c", _SCRIPT, json.dumps([atoms, options])]
    output = subprocess.run(command, cwd=source, env=environment, check=True, stdout=subprocess.PIPE).stdout
    return json.loads(output.splitlines()[-1])


@contextmanager
def release(commit: str) -> Iterator[Path]:
    """Yield a folder with its source, from this clone's history."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)
