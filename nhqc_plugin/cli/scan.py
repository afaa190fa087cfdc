"""nhqc scan: one job over many settings."""

import argparse
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.progress_line import erase_progress
from nhqc_plugin.cli.report import number, print_notes, print_table, printable
from nhqc_plugin.support.errors import NhqcError
from nhqc_plugin.support.units import HARTREE_EV

if TYPE_CHECKING:
    from nhqc_plugin.resonances.curve import Curve


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "scan",
        help="run a job over geometries, angles, basis sets or pumps",
        description="Run the [scan] table of a TOML job. A second run computes only what is missing.",
    )
    parser.add_argument("job", metavar="JOB.toml")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one for each core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, on a network that you trust")
    parser.add_argument("-o", "--output", metavar="DIR", help="folder for the results (default: JOB-scan)")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the tables of a different scan; points are kept"
    )
    parser.set_defaults(handler=_scan)


def _scan(args: argparse.Namespace) -> None:
    from nhqc_plugin.jobs.scan.cluster import dask_executor
    from nhqc_plugin.jobs.scan.run import scan

    folder = args.output or f"{Path(args.job).stem}-scan"
    with dask_executor(args.scheduler) if args.scheduler else nullcontext() as executor:
        result = scan(args.job, folder, executor=executor, workers=args.workers, overwrite=args.overwrite)
    erase_progress()
    for place, curve in enumerate(result.curves, 1):
        _print_curve(place, curve)
    print_notes(result.notes)
    print(f"wrote {', '.join(path.name for path in result.files)} in {folder}")
    if result.failed:
        raise NhqcError(
            f"{len(result.failed)} of {len(result.points)} points failed, as points.csv says; "
            "the same command tries them again"
        )


def _print_curve(place: int, curve: "Curve") -> None:
    from nhqc_plugin.jobs.scan.axes import described

    title = f"curve {place}: {curve.label}"
    if curve.settings:
        title += f", {described(curve.settings)}"
    print(printable(title))
    print_table(
        (curve.axis, "kind", "energy (eV)", "width (eV)"),
        [
            (
                str(curve.coordinates[k]),
                curve.kinds[k],
                number(curve.positions[k] * HARTREE_EV, ".4f", curve.position_uncertainty[k] * HARTREE_EV),
                number(curve.widths[k] * HARTREE_EV, ".4g", curve.width_uncertainty[k] * HARTREE_EV),
            )
            for k in range(len(curve.kinds))
        ],
    )
    print()
