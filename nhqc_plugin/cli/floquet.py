"""nhqc floquet: quasi-energies and probe spectra, for one pump or a scan."""

import argparse
from collections.abc import Callable
from pathlib import Path

from nhqc_plugin.cli.arguments import (
    add_output_arguments,
    add_window_arguments,
    polarization_of,
    state_of,
    window_of,
)
from nhqc_plugin.cli.inputs import add_input_arguments, load_input
from nhqc_plugin.cli.pumps import add_pump_arguments, pump_direction
from nhqc_plugin.cli.report import print_notes
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import parse_energy
from nhqc_plugin.support.writing import require_writable

_STEPS = 41
_MOST_STEPS = 10_000
_POINTS = 2001


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "floquet",
        help="drive a dataset with a laser",
        description="Shifts and ionization rates in a pump and, with --from or --to, a probe's spectrum. "
        "A range FIRST:LAST for --omega or --amplitude makes a scan.",
    )
    add_input_arguments(parser)
    parser.add_argument(
        "--omega", required=True, metavar="E", help="the pump's photon energy: 2.3 (eV), 532nm"
    )
    parser.add_argument(
        "--amplitude", required=True, metavar="F", help="its amplitude or intensity: 1e-3 (a.u.), 1e12W/cm2"
    )
    parser.add_argument("--steps", type=int, metavar="N", help=f"pumps in a scan (default: {_STEPS})")
    add_pump_arguments(parser)
    parser.add_argument(
        "--follow",
        action="append",
        metavar="STATE",
        help="a state whose quasi-energy is wanted; repeat it for more (default: the initial state)",
    )
    parser.add_argument(
        "--closest", action="store_true", help="find and classify the closest approach of two followed states"
    )
    add_window_arguments(parser, points=False)
    parser.add_argument(
        "--points", type=int, metavar="N", help=f"even steps of the probe (default: {_POINTS})"
    )
    parser.add_argument("--initial", default="0", metavar="STATE", help="label or index (default: 0)")
    parser.add_argument("--polarization", metavar="E", help="the probe's polarization (default: the pump's)")
    parser.add_argument("--lorentzian", metavar="FWHM", help="Lorentzian broadening: 0.1 (eV), 5meV")
    add_output_arguments(parser, "folder for the tables and plots")
    parser.set_defaults(handler=_floquet)


def _floquet(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli import driven, results
    from nhqc_plugin.spectra.default_grid import photon_window
    from nhqc_plugin.spectra.floquet import Pump
    from nhqc_plugin.spectra.grid import photon_grid

    path, edges, polarization = _path(args), window_of(args), polarization_of(args.polarization)
    lorentzian = parse_energy(args.lorentzian or 0, wavelengths=False)
    scanned, probed = len(path) > 1, edges != (None, None)
    for name in () if probed else ("points", "polarization", "lorentzian"):
        if getattr(args, name) is not None:
            hint = ", or use --pump-polarization for the pump" if name == "polarization" else ""
            raise InputError(f"--{name} belongs to the probe; give its window with --from and --to{hint}")
    if args.closest and not (scanned and len(args.follow or ()) == 2):
        raise InputError("--closest needs a scan, and --follow twice")
    for name in driven.file_names(scanned=scanned, probed=probed) if args.output else ():
        require_writable(Path(args.output, name), overwrite=args.overwrite)

    data = load_input(args)
    print_notes(data.notes)
    direction, initial = pump_direction(data, args.pump_polarization), state_of(data, args.initial)
    drive = driven.Drive(
        data,
        [Pump(omega, amplitude, direction) for omega, amplitude in path],
        args.channels,
        args.dress and [state_of(data, text) for text in args.dress],
        str(data.provenance.get("system", Path(args.files[0]).name)),
    )
    points = _POINTS if args.points is None else args.points
    omega = photon_grid(*photon_window(data, initial, *edges), points) if probed else None
    followed = list(dict.fromkeys(state_of(data, text) for text in args.follow or [args.initial]))
    writers = drive.scan(followed) if scanned else drive.levels(followed)
    if args.closest:
        drive.closest(followed[0], followed[-1])
    if omega is not None:
        whole = args.points is not None and not args.output
        writers |= drive.probe(omega, initial, polarization, lorentzian, whole=whole)
    if args.output:
        results.write_together(Path(args.output), writers, overwrite=args.overwrite)


def _path(args: argparse.Namespace) -> list[tuple[float, float]]:
    """Frequency and amplitude, in even steps of each along the straight line between their ends."""
    from nhqc_plugin.spectra.floquet.pump import amplitude_of, frequency_of

    omega, amplitude = _ends(args.omega, frequency_of), _ends(args.amplitude, amplitude_of)
    if omega[0] == omega[1] and amplitude[0] == amplitude[1]:
        if args.steps is not None:
            raise InputError("--steps needs a range, such as --amplitude 0:1e12W/cm2 or --omega 500nm:560nm")
        return [(omega[0], amplitude[0])]
    steps = _STEPS if args.steps is None else args.steps
    if not 2 <= steps <= _MOST_STEPS:
        raise InputError(f"--steps must be from 2 to {_MOST_STEPS:,}, not {steps}")
    shares = [step / (steps - 1) for step in range(steps)]
    return [
        (omega[0] + share * (omega[1] - omega[0]), amplitude[0] + share * (amplitude[1] - amplitude[0]))
        for share in shares
    ]


def _ends(text: str, read: Callable[[str], float]) -> tuple[float, float]:
    parts = text.split(":")
    if len(parts) > 2:
        raise InputError(f"cannot read {text!r}; a range is FIRST:LAST, and --steps gives its length")
    if len({_is_bare(part) for part in parts if not _is_bare(part) or float(part)}) > 1:
        raise InputError(f"one end of {text!r} has a unit and the other has none; give it for both")
    return read(parts[0]), read(parts[-1])


def _is_bare(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
