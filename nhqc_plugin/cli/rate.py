"""nhqc rate: how often a field of radiation ionizes the target."""

import argparse
from pathlib import Path

from nhqc_plugin.cli.arguments import add_output_arguments
from nhqc_plugin.cli.inputs import add_input_arguments, load_input
from nhqc_plugin.cli.report import number, print_notes, print_table
from nhqc_plugin.support.messages import METHOD_ERROR, THRESHOLDS_SOURCE
from nhqc_plugin.support.units import HARTREE_EV
from nhqc_plugin.support.writing import write_csv

_COLUMNS = ("field", "rate_per_s", "uncertainty_per_s", "from_ev", "to_ev", "share_of_field_outside")


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "rate",
        help="give the rate of ionization or detachment in a field of radiation",
        description="The cross section times the photon flux, integrated over the dataset's window.",
    )
    add_input_arguments(parser)
    parser.add_argument(
        "--field",
        default="draine",
        metavar="FIELD",
        help="draine (default), a black body such as 5800K, or a table of the photon flux",
    )
    parser.add_argument(
        "--scale", type=float, default=1.0, metavar="X", help="multiplies the field, as a dilution does"
    )
    add_output_arguments(parser, "folder for rate.csv")
    parser.set_defaults(handler=_rate)


def _rate(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli.results import write_together
    from nhqc_plugin.formats.laboratory_tables import read_flux
    from nhqc_plugin.spectra.radiation_fields import tabulated_field
    from nhqc_plugin.spectra.rates import rate

    field = args.field
    path = Path(field)
    if path.is_file() or path.suffix[1:].isalpha():
        field = tabulated_field(path.name, *read_flux(path))
    data = load_input(args)
    result = rate(data, field, scale=args.scale)
    name = result.field if args.scale == 1 else f"{result.field}, times {args.scale:g}"
    spread = float("nan") if result.uncertainty_per_second is None else result.uncertainty_per_second
    start, stop = (edge * HARTREE_EV for edge in result.window)
    print_table(
        ("field", "rate (1/s)", "photon energies (eV)", "ionizing photons outside"),
        [
            (
                name,
                number(result.per_second, ".3g", spread),
                f"{start:.4g} to {stop:.4g}",
                f"{result.outside:.1%}",
            )
        ],
    )
    print_notes(each for each in data.notes if each.code in (THRESHOLDS_SOURCE, METHOD_ERROR))
    if args.output:
        row = [name, result.per_second, spread, start, stop, result.outside]
        writers = {"rate.csv": lambda target: write_csv(target, _COLUMNS, [row])}
        write_together(Path(args.output), writers, overwrite=args.overwrite)
