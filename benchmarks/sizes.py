"""Time and memory of the default job against the molecule's size: ``python -m benchmarks.sizes``."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.topics import print_header, print_row
from benchmarks.validation.molecules import GEOMETRIES, job
from nhqc_plugin.support.errors import collected_warnings


def ring(element: str, count: int, radius: float, height: float = 0.0) -> str:
    angles = 2 * np.pi * np.arange(count) / count
    return "; ".join(
        f"{element} {radius * np.cos(a):.10f} {radius * np.sin(a):.10f} {height}" for a in angles
    )


MOLECULES = {
    **{name: GEOMETRIES[name] for name in ("Ne", "H2", "H2O", "N2")},
    "CO2": "C 0 0 0; O 0 0 1.16; O 0 0 -1.16",
    "C2H4": "C 0 0 0.6695; C 0 0 -0.6695; "
    + "; ".join(f"H 0 {y} {z}" for y in (0.9289, -0.9289) for z in (1.2321, -1.2321)),
    "C6H6": f"{ring('C', 6, 1.397)}; {ring('H', 6, 2.481)}",
}


def measure(name: str) -> tuple[str, ...]:
    start = time.process_time()
    data = nhqc.compute(job(MOLECULES[name]))
    seconds, facts = time.process_time() - start, data.provenance
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    with collected_warnings():
        spectrum = nhqc.absorption(data, np.linspace(*facts["photon_window"], 300))
    spreads = np.quantile(spectrum.uncertainty / np.abs(spectrum.cross_section), [0.5, 0.9])
    sizes = (str(facts[key]) for key in ("method", "functions", "fitting_functions", "solver"))
    return name, *sizes, f"{seconds:.1f}", f"{gigabytes:.2f}", *(f"{spread:.1%}" for spread in spreads)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecules", nargs="*", default=list(MOLECULES), help=", ".join(MOLECULES))
    names = parser.parse_args().molecules
    sizes = ("molecule", "method", "functions", "fitting functions", "solver")
    print_header((*sizes, "CPU time (s)", "peak memory (GB)", "median spread", "ninth decile"))
    # A fresh process for each, since peak memory never falls.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for row in pool.map(measure, names):
            print_row(row)
