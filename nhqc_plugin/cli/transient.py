"""nhqc transient: a probe's absorption against the delay of a pump pulse."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.arguments import (
    add_output_arguments,
    add_window_arguments,
    polarization_of,
    state_of,
    window_of,
)
from nhqc_plugin.cli.inputs import add_input_arguments, load_input
from nhqc_plugin.cli.pumps import described, pump_direction, reported
from nhqc_plugin.cli.report import number, print_notes, print_table
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV
from nhqc_plugin.support.writing import require_writable, write_csv

if TYPE_CHECKING:
    from nhqc_plugin.spectra.pulses.transient import TransientAbsorption
    from nhqc_plugin.support.arrays import RealArray

_TABLE = "transient.csv"
_PLOT = "transient.png"
_COLUMNS = ("delay_fs", "photon_energy_ev", "cross_section_mb", "change_mb", "uncertainty_mb")
_POINTS = 401
_STEPS = 41
_MOST_STEPS = 10_000
_PRINTED_DELAYS = 9


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "transient",
        help="absorption of a short probe against the delay of a pump pulse",
        description="Transient absorption: a weak, short probe, and a Gaussian pump pulse at each delay.",
    )
    add_input_arguments(parser)
    pump = parser.add_argument_group("the pump")
    pump.add_argument("--omega", required=True, metavar="E", help="its photon energy: 1.7 (eV), 730nm")
    pump.add_argument("--amplitude", required=True, metavar="F", help="at its peak: 1e-3 (a.u.), 2e12W/cm2")
    pump.add_argument("--duration", required=True, metavar="T", help="FWHM of its intensity: 7 (fs), 200as")
    pump.add_argument(
        "--delays",
        required=True,
        metavar="T[:T]",
        help="after the probe: 5 (fs), 0:40fs. Write a negative one as --delays=-10:40",
    )
    pump.add_argument("--steps", type=int, metavar="N", help=f"delays in a range (default: {_STEPS})")
    pump.add_argument("--chirp", type=float, default=0.0, metavar="EV/FS", help="rise of its photon energy")
    pump.add_argument("--phase", type=float, default=0.0, metavar="RAD", help="of its carrier at the peak")
    pump.add_argument(
        "--pump-polarization",
        metavar="E",
        help="x, y, z, or components such as 1,1i,0 (default: z, or the only axis that is known)",
    )
    add_window_arguments(parser, points=False)
    parser.add_argument(
        "--points", type=int, default=_POINTS, metavar="N", help=f"photon energies (default: {_POINTS})"
    )
    parser.add_argument("--initial", default="0", metavar="STATE", help="label or index (default: 0)")
    parser.add_argument("--polarization", metavar="E", help="the probe's (default: the pump's)")
    parser.add_argument("--lorentzian", default="0", metavar="E", help="a FWHM to broaden with: 20meV")
    parser.add_argument("--no-uncertainty", action="store_true", help="do not repeat it at the other angles")
    add_output_arguments(parser, f"folder for {_TABLE} and {_PLOT}")
    parser.set_defaults(handler=_transient)


def _transient(args: argparse.Namespace) -> None:
    import numpy as np

    from nhqc_plugin.cli import results
    from nhqc_plugin.spectra.floquet import Pump
    from nhqc_plugin.spectra.pulses.pulse import Pulse
    from nhqc_plugin.spectra.pulses.transient import transient_absorption
    from nhqc_plugin.support.times import AU_FEMTOSECOND

    start, stop = window_of(args)
    if start is None or stop is None:
        raise InputError("give the probe's photon energies with --from and --to")
    delays = _delays(args.delays, args.steps)
    if args.output:
        for name in (_TABLE, _PLOT):
            require_writable(Path(args.output, name), overwrite=args.overwrite)
    data = load_input(args)
    print_notes(data.notes)
    carrier = Pump(args.omega, args.amplitude, pump_direction(data, args.pump_polarization))
    chirp = args.chirp * AU_FEMTOSECOND / HARTREE_EV
    pulse = Pulse(carrier.omega, carrier.amplitude, args.duration, 0, chirp, args.phase, carrier.direction)
    result = reported(
        lambda: transient_absorption(
            data,
            pulse,
            delays,
            np.linspace(start, stop, args.points),
            state_of(data, args.initial),
            polarization_of(args.polarization),
            lorentzian=args.lorentzian,
            uncertainty=not args.no_uncertainty,
        )
    )
    title = f"{pulse.duration * AU_FEMTOSECOND:.4g} fs at {described(carrier)}"
    print(f"pump: {title}\n")
    _print_peaks(result)

    def plot(path: Path) -> None:
        from nhqc_plugin.plots.canvas import new_figure, save_figure

        figure = new_figure(11, 4.5)
        figure.suptitle(title)
        whole, change = figure.subplots(1, 2)
        result.plot(whole)
        result.plot(change, change=True)
        save_figure(figure, path)

    if args.output:
        writers = {_TABLE: lambda path: write_csv(path, _COLUMNS, result.table().tolist()), _PLOT: plot}
        results.write_together(Path(args.output), writers, overwrite=args.overwrite)


def _delays(text: str, steps: int | None) -> "RealArray":
    """Return the delays of --delays and --steps. A unit at one end of a range serves both."""
    import numpy as np

    from nhqc_plugin.support.times import parse_time

    ends = [end.strip() for end in text.split(":")]
    if len(ends) == 1:
        if steps is not None:
            raise InputError("--steps needs a range of delays, such as --delays 0:40fs")
        return np.array([parse_time(text)])
    if len(ends) != 2:
        raise InputError(f"cannot read the delays {text!r}; give one, or FIRST:LAST with --steps")
    if steps is not None and not 2 <= steps <= _MOST_STEPS:
        raise InputError(f"--steps must be from 2 to {_MOST_STEPS}, not {steps}")
    units = [end.lstrip("+-−.0123456789eE ") for end in ends]
    first, last = (
        parse_time(end if unit else end + max(units)) for end, unit in zip(ends, units, strict=True)
    )
    return np.linspace(first, last, steps or _STEPS)


def _print_peaks(result: "TransientAbsorption") -> None:
    import numpy as np

    from nhqc_plugin.support.times import AU_FEMTOSECOND

    count = len(result.delays)
    rows = []
    for row in np.linspace(0, count - 1, min(count, _PRINTED_DELAYS)).round().astype(int):
        curve = result.megabarn[row]
        peak = curve.argmax()
        spread = np.nan if result.uncertainty is None else result.uncertainty[row, peak] * BOHR2_MEGABARN
        change = curve - result.unpumped * BOHR2_MEGABARN
        rows.append(
            (
                number(float(result.delays[row]) * AU_FEMTOSECOND, ".4g"),
                number(float(result.omega[peak]) * HARTREE_EV, ".4f"),
                number(float(curve[peak]), ".4g", spread),
                number(change[np.abs(change).argmax()], "+.3g"),
            )
        )
    print_table(("delay (fs)", "peak at (eV)", "cross section (Mb)", "largest change (Mb)"), rows)
