"""Flags that several commands share."""

import argparse
from typing import TYPE_CHECKING

from nhqc_plugin.support.units import parse_polarization, window_in_hartree

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset


def add_window_arguments(parser: argparse.ArgumentParser, *, points: bool = True) -> None:
    parser.add_argument(
        "--from", dest="start", metavar="E", help="lowest photon energy: 25 (eV), 2.21au, 532nm"
    )
    parser.add_argument("--to", dest="stop", metavar="E", help="highest photon energy")
    if points:
        parser.add_argument(
            "--points", type=int, metavar="N", help="an even grid (default: finer around resonances)"
        )


def window_of(args: argparse.Namespace) -> tuple[float | None, float | None]:
    """--from and --to in hartree, checked. Two wavelengths may come in either order."""
    from nhqc_plugin.spectra.grid import require_window

    start, stop = window_in_hartree((args.start, args.stop))
    require_window(start, stop, getattr(args, "points", None))
    return start, stop


def add_units_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--units",
        metavar="U,U",
        help="of curves and their plots: eV, nm, Å or cm-1, and Mb or cm2 (default: eV,Mb)",
    )


def add_probe_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--initial", default="0", metavar="STATE", help="label or index (default: 0)")
    parser.add_argument(
        "--polarization",
        metavar="E",
        help="x, y, z, or components such as 1,1i,0 (default: a randomly oriented target)",
    )


def add_output_arguments(parser: argparse.ArgumentParser, what: str, metavar: str = "DIR") -> None:
    parser.add_argument("-o", "--output", metavar=metavar, help=what)
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")


def state_of(data: "Dataset", text: str) -> int:
    """The index of the state that a flag names. A label wins over an index."""
    return data.index(int(text) if text.isdecimal() and not data.has_label(text) else text)


def polarization_of(text: str | None) -> str | list[complex] | None:
    return None if text is None else parse_polarization(text)
