"""Time and memory of a default job against the molecule's size: ``python -m benchmarks.sizes``."""

import argparse

from benchmarks.large import MOLECULES, measured_job
from benchmarks.topics import print_header, print_row

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecules", nargs="*", default=list(MOLECULES), help=", ".join(MOLECULES))
    parser.add_argument("--method")
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    sizes = ("molecule", "method", "functions", "fitting functions", "solver")
    print_header((*sizes, "time (s)", "peak (GB)", "estimate (GB)", "median uncertainty", "ninth decile"))
    for name in args.molecules:
        job = measured_job(name, args.threads, method=args.method)
        facts = (str(job[key]) for key in ("method", "functions", "fitting_functions", "solver"))
        memory = (f"{each:.2f}" for each in (job["gigabytes"], job["estimated_megabytes"] / 1e3))
        print_row(
            (
                name,
                *facts,
                f"{job['seconds']:.0f}",
                *memory,
                *(f"{each:.1%}" for each in job["uncertainties"]),
            )
        )
