"""nhqc ep: the pump at which two states coalesce."""

import argparse
from pathlib import Path

from nhqc_plugin.cli.arguments import add_output_arguments, state_of
from nhqc_plugin.cli.inputs import add_input_arguments, load_input
from nhqc_plugin.cli.pumps import (
    PUMP_COLUMNS,
    add_pump_arguments,
    polarization_text,
    pump_cells,
    pump_direction,
    reported,
)
from nhqc_plugin.cli.report import number, print_notes, print_table
from nhqc_plugin.support.units import HARTREE_EV
from nhqc_plugin.support.writing import require_writable, write_csv

_FILE = "exceptional_point.csv"
_ROWS = ("photon energy (eV)", "wavelength (nm)", "amplitude (a.u.)", "intensity (W/cm2)")
_COLUMNS = (
    "lower",
    "upper",
    *PUMP_COLUMNS,
    "quasienergy_hartree",
    "width_ev",
    "pump_omega_uncertainty_ev",
    "pump_amplitude_uncertainty_au",
    "channels",
)


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "ep",
        help="find the pump at which two states coalesce",
        description="The exceptional point of two states: the rotating-wave value, and the full Floquet one.",
    )
    add_input_arguments(parser)
    parser.add_argument(
        "--pair", nargs=2, required=True, metavar="STATE", help="the two states, by label or index"
    )
    start = "to search from (default: the rotating-wave value)"
    parser.add_argument("--omega", metavar="E", help=f"a photon energy {start}: 2.3 (eV), 532nm")
    parser.add_argument("--amplitude", metavar="F", help=f"an amplitude {start}: 1e-3 (a.u.), 4e10W/cm2")
    add_pump_arguments(parser)
    add_output_arguments(parser, f"folder for {_FILE}")
    parser.set_defaults(handler=_ep)


def _ep(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli import results
    from nhqc_plugin.spectra.floquet import Pump, exceptional_point, rotating_wave
    from nhqc_plugin.spectra.floquet.pump import amplitude_of, frequency_of

    omega = None if args.omega is None else frequency_of(args.omega)
    amplitude = None if args.amplitude is None else amplitude_of(args.amplitude)
    if args.output:
        require_writable(Path(args.output, _FILE), overwrite=args.overwrite)
    data = load_input(args)
    print_notes(data.notes)
    direction = pump_direction(data, args.pump_polarization)
    model = rotating_wave(data, state_of(data, args.pair[0]), state_of(data, args.pair[1]), direction)
    guess = model.exceptional_pump()
    start = Pump(omega or guess.omega, guess.amplitude if amplitude is None else amplitude, direction)
    states = args.dress and [state_of(data, text) for text in args.dress]
    point = reported(
        lambda: exceptional_point(
            data, model.lower, model.upper, direction, start=start, channels=args.channels, states=states
        )
    )

    cells = pump_cells(point.pump)
    shares = point.omega_uncertainty / point.pump.omega, point.amplitude_uncertainty / point.pump.amplitude
    spreads = [
        cell * share
        for cell, share in zip(cells, (shares[0], shares[0], shares[1], 2 * shares[1]), strict=True)
    ]
    print(f"exceptional point of {model.names}, polarization {polarization_text(point.pump)}\n")
    print_table(
        ("pump", "rotating wave", "full Floquet"),
        [
            (name, number(rough, ".7g"), number(full, ".7g", spread))
            for name, rough, full, spread in zip(_ROWS, pump_cells(guess), cells, spreads, strict=True)
        ],
    )
    width = -2 * point.quasienergy.imag * HARTREE_EV
    print(f"\nquasi-energy {point.quasienergy.real:.8f} hartree, width {width:.6g} eV")
    if args.output:
        names = data.labels[model.lower], data.labels[model.upper]
        row = [*names, *cells, point.quasienergy.real, width, spreads[0], spreads[2], point.channels]
        writers = {_FILE: lambda path: write_csv(path, _COLUMNS, [row], digits=13)}
        results.write_together(Path(args.output), writers, overwrite=args.overwrite)
