"""Time and memory of a default job against the molecule's size: ``python -m benchmarks.sizes``."""

import argparse

from benchmarks.large import ANIONS, MOLECULES, measured_job
from benchmarks.topics import print_header, print_row
from nhqc_plugin.support.units import HARTREE_EV

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecules", nargs="*", help=", ".join(MOLECULES | ANIONS))
    parser.add_argument("--anions", action="store_true", help="all of those, by dyson")
    parser.add_argument("--method")
    parser.add_argument("--hamiltonian")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--max-memory", type=float, help="in MB")
    args = parser.parse_args()
    sizes = ("molecule", "method", "functions", "fitting functions", "solver or orbitals", "threshold (eV)")
    print_header((*sizes, "time (s)", "peak (GB)", "estimate (GB)", "median uncertainty", "ninth decile"))
    for name in args.molecules or (ANIONS if args.anions else MOLECULES):
        options = {"method": args.method, "hamiltonian": args.hamiltonian, "max_memory": args.max_memory}
        if name in ANIONS:
            options |= {"charge": -1, "method": args.method or "dyson"}
        job = measured_job(name, args.threads, **options)
        facts = (str(job.get(key, "")) for key in ("method", "functions", "fitting_functions"))
        memory = (
            f"{each:.2f}" for each in (job["gigabytes"], job.get("estimated_megabytes", float("nan")) / 1e3)
        )
        print_row(
            (
                name,
                *facts,
                job.get("dyson_orbitals") or job.get("solver", ""),
                f"{job['threshold'] * HARTREE_EV:.3f}",
                f"{job['seconds']:.0f}",
                *memory,
                *(f"{each:.1%}" for each in job["uncertainties"]),
            )
        )
