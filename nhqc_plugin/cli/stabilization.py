"""nhqc stabilization: resonances from real levels along a scale of the basis."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.arguments import add_output_arguments
from nhqc_plugin.cli.report import number, print_notes, print_table
from nhqc_plugin.support.errors import ConvergenceError, FileError, InputError
from nhqc_plugin.support.units import HARTREE_EV
from nhqc_plugin.support.writing import require_writable, write_csv

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.formats.graph_table import Graph
    from nhqc_plugin.resonances.stabilization.graph import Stabilization

_FILES = ("dataset.h5", "poles.csv", "stabilization.png")
_COLUMNS = ("label", "energy_ev", "width_ev", "energy_uncertainty_ev", "width_uncertainty_ev", "plateaus")


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "stabilization",
        help="find resonances in real levels that were computed along a scale of the basis",
        description="Continue the plateaus of a stabilization graph to complex energies and dipoles.",
    )
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a table with a row for each scale and a column for each level, or a file for each scale",
    )
    table = parser.add_argument_group("for a table")
    table.add_argument(
        "--parameter", metavar="COLUMN", help="the scales (default: the first that is no level)"
    )
    table.add_argument("--unit", help="of the levels, where the table names none (default: eV)")
    series = parser.add_argument_group("for a series of files")
    series.add_argument(
        "--scales", metavar="LIST", help="one for each file, with commas (default: the number in each name)"
    )
    series.add_argument(
        "--symmetry", metavar="WORDS", help="keep the states with these words in their labels"
    )
    series.add_argument("--job", type=int, metavar="N", help="which job of each log, counted from 1")
    series.add_argument("--method", metavar="NAME", help="which energies, where the files hold several kinds")
    add_output_arguments(parser, f"folder for {', '.join(_FILES)}")
    parser.set_defaults(handler=_stabilization)


def _stabilization(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli.results import write_together
    from nhqc_plugin.resonances.stabilization.graph import Stabilization

    for name in _FILES if args.output else ():
        require_writable(Path(args.output, name), overwrite=args.overwrite)
    scales, energies, dipoles, notes = _read(args)
    try:
        graph = Stabilization(scales, energies, dipoles, notes=notes)
    except InputError as error:
        raise (FileError(args.files[0], str(error)) if len(args.files) == 1 else error) from None

    def plot(path: Path) -> None:
        from nhqc_plugin.plots.canvas import save_figure
        from nhqc_plugin.plots.stabilization import draw_stabilization

        save_figure(draw_stabilization(graph).figure, path)  # type: ignore[arg-type]

    try:
        data = graph.to_dataset()
    except ConvergenceError:
        print_notes(notes)
        # The graph shows why, but must not stand beside the results of another.
        if args.output and not Path(args.output, "dataset.h5").exists():
            write_together(Path(args.output), {"stabilization.png": plot}, overwrite=args.overwrite)
        raise
    print_notes(data.notes)
    rows = _report(graph, data)
    if args.output:
        writers = data.save, lambda path: write_csv(path, _COLUMNS, rows), plot
        write_together(Path(args.output), dict(zip(_FILES, writers, strict=True)), overwrite=args.overwrite)


def _read(args: argparse.Namespace) -> "Graph":
    from nhqc_plugin.formats.graph_series import graph_of_series, scales_in_names
    from nhqc_plugin.formats.graph_table import read_graph
    from nhqc_plugin.formats.loading import load
    from nhqc_plugin.support.reading import parse_real

    paths, is_table = [Path(name) for name in args.files], len(args.files) == 1
    for flag in ("scales", "symmetry", "job", "method") if is_table else ("parameter", "unit"):
        if getattr(args, flag) is not None:
            raise InputError(
                f"--{flag} does not apply to {'a table' if is_table else 'a series'}; leave it out"
            )
    if is_table:
        return read_graph(paths[0], args.parameter, args.unit)
    try:
        scales = list(map(parse_real, args.scales.split(","))) if args.scales else None
    except ValueError as error:
        raise InputError(f"--scales: {error}; separate the numbers by commas") from None
    scales = scales or scales_in_names(paths)
    datasets = [load(path, job=args.job, method=args.method) for path in paths]
    return graph_of_series(paths, scales, datasets, args.symmetry)


def _report(graph: "Stabilization", data: "Dataset") -> list[tuple[str, float, float, float, float, int]]:
    """Print the resonances, and their Fano parameters if there are dipoles. Return the rows of poles.csv."""
    from nhqc_plugin.cli.results import print_resonances
    from nhqc_plugin.spectra.line_shape import lines_as_far_as_known

    rows = []
    for label, each in zip(graph.labels, graph.resonances, strict=True):
        energy, error = each.energy * HARTREE_EV, each.uncertainty * HARTREE_EV
        rows.append((label, energy.real, -2 * energy.imag, error.real, 2 * error.imag, len(each.clouds)))
    print_table(
        ("state", "energy (eV)", "width (eV)", "plateaus"),
        [
            (label, number(energy, ".4f", spread), number(width, ".4g", blur), str(count))
            for label, energy, width, spread, blur, count in rows
        ],
    )
    if data.dipoles.known_axes():
        print(f"\nabsorption from {data.labels[0]!r}")
        print_resonances(lines_as_far_as_known(data, 0, None, (0.0, float("inf"))))
    return rows
