"""nhqc fano: the resonance table of any dataset."""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.arguments import (
    add_output_arguments,
    add_probe_arguments,
    add_window_arguments,
    polarization_of,
    state_of,
    window_of,
)
from nhqc_plugin.cli.inputs import add_input_arguments, dipole_notes, load_input
from nhqc_plugin.cli.report import print_notes
from nhqc_plugin.support.errors import InputError, MissingDipoleError, warn
from nhqc_plugin.support.messages import note
from nhqc_plugin.support.writing import require_writable

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.spectra.line_shape import Fano


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "fano",
        help="list positions, widths, q and rho^2",
        description="The Fano parameters of every resonance that one photon reaches, or of one state.",
    )
    add_input_arguments(parser)
    parser.add_argument("--state", metavar="STATE", help="only this final state, by label or index")
    add_window_arguments(parser, points=False)
    add_probe_arguments(parser)
    add_output_arguments(parser, "folder for resonances.csv")
    parser.set_defaults(handler=_fano)


def _fano(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli import results
    from nhqc_plugin.spectra.checks import reading_notes

    start, stop = window_of(args)
    if args.state is not None and (start, stop) != (None, None):
        raise InputError("give either --state or a window, not both")
    if args.output:
        require_writable(Path(args.output, "resonances.csv"), overwrite=args.overwrite)
    data = load_input(args)
    print_notes([*data.notes, *dipole_notes(data), *reading_notes(data, polarization_of(args.polarization))])
    initial, window = state_of(data, args.initial), (start or 0.0, stop or math.inf)
    try:
        lines = _with_sound_rho2(data, initial, _lines(data, args, initial, window))
    except MissingDipoleError as error:
        lines = _list_without_dipoles(data, args, initial, window, error)
    else:
        _print_lines(data, args, initial, lines)
    if args.output:
        writers = {"resonances.csv": lambda path: results.write_resonances(path, lines)}
        results.write_together(Path(args.output), writers, overwrite=args.overwrite)


def _with_sound_rho2(data: "Dataset", initial: int, lines: "list[Fano]") -> "list[Fano]":
    from nhqc_plugin.spectra.checks import has_background

    if not lines or has_background(data) or data.dipoles.profiles_from(initial):
        return lines
    print_notes(
        [
            note(
                "no-background",
                "ρ² is left out, because the dataset has no continuum states to give a background",
            )
        ]
    )
    return [replace(line, rho2=math.nan, rho2_uncertainty=math.nan) for line in lines]


def _print_lines(data: "Dataset", args: argparse.Namespace, initial: int, lines: "list[Fano]") -> None:
    from nhqc_plugin.cli import results
    from nhqc_plugin.dataset import RESONANCE

    print(f"from {data.labels[initial]!r}\n")
    if lines:
        results.print_resonances(lines)
        if data.kinds[initial] == RESONANCE and args.state is None:
            print("\nthe initial state is a resonance itself; the dataset holds:\n")
            results.print_poles(_with_origin(data), (RESONANCE,))
    elif not data.energies.imag.any():
        print("no state has a width, so there is no Fano profile; nhqc absorption lists the lines")
    else:
        where = "" if window_of(args) == (None, None) else " in this window"
        print(f"no resonance{where} is reached by one photon from this state; the dataset holds:\n")
        results.print_poles(_with_origin(data))


def _list_without_dipoles(
    data: "Dataset",
    args: argparse.Namespace,
    initial: int,
    window: tuple[float, float],
    error: MissingDipoleError,
) -> "list[Fano]":
    """Print every position and width, and q where it is known. Return the lines for the file."""
    from nhqc_plugin.cli import results
    from nhqc_plugin.spectra.line_shape import lines_as_far_as_known

    listed = results.print_poles(_with_origin(data))
    has_dipoles = data.dipoles.known_axes()
    if not listed or (has_dipoles and (args.state is not None or args.polarization is not None)):
        raise error
    if has_dipoles:
        warn(f"some q and ρ² are left out, because {error}", "missing-dipoles")
    lines = lines_as_far_as_known(data, initial, None, window)
    if args.state is not None:
        level = data.partners(state_of(data, args.state))
        lines = [line for line in lines if data.index(line.label) in level]
    if not all(math.isnan(line.q) for line in lines):
        lines = _with_sound_rho2(data, initial, lines)
        print(f"\nfrom {data.labels[initial]!r}\n")
        results.print_resonances([line for line in lines if not math.isnan(line.q)])
    return lines


def _with_origin(data: "Dataset") -> "Dataset":
    """Positive energies are no total ones. With no state to count from, they are shown as they came."""
    if data.thresholds or not data.energies[0].imag or data.energies.real.min() <= 0:
        return data
    return data.replace(thresholds={"the origin": 0.0})


def _lines(
    data: "Dataset", args: argparse.Namespace, initial: int, window: tuple[float, float]
) -> "list[Fano]":
    from nhqc_plugin.dataset import UNCLASSIFIED
    from nhqc_plugin.spectra.line_shape import fano, fano_lines

    polarization = polarization_of(args.polarization)
    if args.state is not None:
        return [fano(data, state_of(data, args.state), initial, polarization)]
    lines = fano_lines(data, initial, polarization, window)
    if not lines and (lines := fano_lines(data, initial, polarization, window, (UNCLASSIFIED,))):
        warn(
            "no stable resonance is reached, so those listed are unclassified poles, which may be continuum"
            + ("" if data.alternates else ": one angle or η cannot tell"),
            "unclassified-poles",
        )
    return lines
