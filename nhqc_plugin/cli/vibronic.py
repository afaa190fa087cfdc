"""nhqc vibronic: the vibrational levels of a scan or of a table of curves, with their widths."""

import argparse
import math
from pathlib import Path

from nhqc_plugin.cli.arguments import add_output_arguments
from nhqc_plugin.cli.progress_line import erase_progress
from nhqc_plugin.cli.report import number, print_notes, print_table
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import DALTON, HARTREE_EV
from nhqc_plugin.support.writing import require_writable, write_csv

_FILES = ("dataset.h5", "levels.csv")
_PRINTED = 40
# In dalton. The lightest reduced mass of a molecule, that of H2, is 918 electron masses.
_HEAVIEST = 900


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "vibronic",
        help="let the nuclei move along a scan, or on curves from a table",
        description="Find the vibronic levels and their widths. The other commands read the dataset.",
    )
    parser.add_argument("source", metavar="SCAN_DIR|TABLE")
    parser.add_argument(
        "--mass",
        type=float,
        nargs="+",
        metavar="M",
        help="in dalton: of each atom, or for a table the reduced mass (default: a scan's own)",
    )
    parser.add_argument("--levels", type=int, metavar="N", help="fail unless each curve has so many levels")
    parser.add_argument(
        "--points", type=int, metavar="N", help="of the nuclei's grid (default: by the curves)"
    )
    parser.add_argument("--local", action="store_true", help="leave the curves of a scan uncoupled")
    add_output_arguments(parser, f"folder for {' and '.join(_FILES)}")
    parser.set_defaults(handler=_vibronic)


def _vibronic(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli.results import write_together
    from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED
    from nhqc_plugin.jobs.vibronic import vibronic
    from nhqc_plugin.resonances.summary import POLE_COLUMNS, discrete_states, pole_of

    for name in _FILES if args.output else ():
        require_writable(Path(args.output) / name, overwrite=args.overwrite)
    data = vibronic(args.source, mass=_mass(args), levels=args.levels, points=args.points, local=args.local)
    name, zero = next(iter(data.thresholds.items()), (data.labels[0], data.energies[0].real))
    states = discrete_states(data, (BOUND, RESONANCE, UNCLASSIFIED))
    poles = [pole_of(data, state, zero).in_ev() for state in states]
    kinds = [data.kinds[state] for state in states]
    erase_progress()
    print_table(
        ("level", "kind", f"eV above {name}", "width (meV)"),
        [
            (
                pole.label,
                kind,
                number(pole.position, ".4f", pole.position_uncertainty),
                "-" if kind == BOUND else number(1e3 * pole.width, ".4g", 1e3 * pole.width_uncertainty),
            )
            for pole, kind in zip(poles[:_PRINTED], kinds, strict=False)
        ],
    )
    if len(poles) > _PRINTED:
        print(f"and {len(poles) - _PRINTED} more, which -o writes to {_FILES[1]}")
    print_notes(data.notes)
    if args.output:
        header = [*POLE_COLUMNS, "kind", "total_hartree"]
        rows = [
            [*pole, kind, zero + pole.position / HARTREE_EV] for pole, kind in zip(poles, kinds, strict=True)
        ]
        writers = {_FILES[0]: data.save, _FILES[1]: lambda path: write_csv(path, header, rows, digits=12)}
        write_together(Path(args.output), writers, overwrite=args.overwrite)


def _mass(args: argparse.Namespace) -> float | list[float] | None:
    if args.mass is None:
        return None
    if not all(0 < mass < math.inf for mass in args.mass):
        raise InputError("--mass takes positive numbers, in dalton")
    if (lightest := min(args.mass)) > _HEAVIEST:
        raise InputError(
            f"--mass takes dalton, and {lightest:g} is too heavy for a vibration; "
            f"if it is in electron masses, give {' '.join(f'{mass / DALTON:.6g}' for mass in args.mass)}"
        )
    if Path(args.source).is_dir():
        return [DALTON * mass for mass in args.mass]
    if len(args.mass) > 2:
        raise InputError("for a table, --mass takes the reduced mass, or the masses of two atoms")
    return DALTON / sum(1 / mass for mass in args.mass)
