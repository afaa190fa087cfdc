"""nhqc absorption: the cross section of any dataset."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.arguments import (
    add_output_arguments,
    add_probe_arguments,
    add_units_argument,
    add_window_arguments,
    polarization_of,
    state_of,
    window_of,
)
from nhqc_plugin.cli.compare import FILES, add_compare_arguments, compare, measurement_of
from nhqc_plugin.cli.inputs import add_input_arguments, dipole_notes, load_input
from nhqc_plugin.cli.report import number, print_notes, print_table
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import DYSON_MODEL
from nhqc_plugin.support.units import HARTREE_EV, parse_energy, thermal_speed
from nhqc_plugin.support.writing import require_writable, write_csv

if TYPE_CHECKING:
    from nhqc_plugin.spectra.spectrum import Spectrum
    from nhqc_plugin.support.arrays import RealArray


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "absorption",
        help="draw the cross section of a dataset or an output file",
        description="The absolute cross section, and the oscillator strengths of the bound lines.",
    )
    add_input_arguments(parser)
    add_window_arguments(parser)
    add_probe_arguments(parser)
    parser.add_argument("--gaussian", default="0", metavar="FWHM", help="Gaussian broadening: 0.1 (eV), 5meV")
    parser.add_argument("--lorentzian", default="0", metavar="FWHM", help="Lorentzian broadening")
    parser.add_argument("--doppler", type=float, metavar="KELVIN", help="Doppler broadening; needs --mass")
    parser.add_argument("--mass", type=float, metavar="DALTON", help="the target's mass")
    add_compare_arguments(parser)
    add_units_argument(parser)
    add_output_arguments(parser, "folder for spectrum.csv, spectrum.png and lines.csv")
    parser.set_defaults(handler=_absorption)


def _absorption(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli import results
    from nhqc_plugin.spectra.checks import first_threshold, reading_notes, resolution_notes
    from nhqc_plugin.spectra.cross_section import absorption
    from nhqc_plugin.spectra.default_grid import blur_at, default_window, grid_for
    from nhqc_plugin.spectra.line_shape import fano_lines
    from nhqc_plugin.spectra.lines import oscillator_strengths
    from nhqc_plugin.spectra.poles import at_resolution
    from nhqc_plugin.support.errors import MissingDipoleError, warn
    from nhqc_plugin.support.table_units import TableUnits

    edges, polarization = window_of(args), polarization_of(args.polarization)
    gaussian, lorentzian = (
        parse_energy(text, wavelengths=False) for text in (args.gaussian, args.lorentzian)
    )
    if (args.doppler is None) != (args.mass is None):
        raise InputError("--doppler and --mass go together")
    doppler = 0.0 if args.doppler is None else thermal_speed(args.doppler, args.mass)
    units, measured = TableUnits.of(args.units), measurement_of(args)
    for name in ("spectrum.csv", "spectrum.png", "lines.csv", *FILES * bool(measured)) if args.output else ():
        require_writable(Path(args.output, name), overwrite=args.overwrite)
    data = load_input(args)
    print_notes([*data.notes, *dipole_notes(data), *reading_notes(data, polarization)])
    initial = state_of(data, args.initial)
    window = default_window(data, initial, *edges)
    blur = blur_at(window[1], gaussian, lorentzian, doppler)
    omega = grid_for(data, initial, window, args.points, blur)

    def spectrum_at(energies: "RealArray", instrument: float = 0.0) -> "Spectrum":
        widths = {"gaussian": math.hypot(gaussian, instrument), "lorentzian": lorentzian}
        return absorption(data, energies, initial, polarization, doppler=doppler, **widths)

    spectrum = results.with_lines_below(spectrum_at(omega), edges[0])
    only_lines = not (blur or data.energies.imag.any())
    try:
        bound = oscillator_strengths(data, initial, polarization)
    except MissingDipoleError as error:
        if only_lines:
            raise
        warn(f"the bound lines are left out, because {error}", "no-bound-lines")
        bound = []
    print(f"absorption from {data.labels[initial]!r}\n")
    threshold = first_threshold(data, initial) or 0.0
    lacks_lines = any(each.code == DYSON_MODEL for each in data.messages) and omega.min() < 0.99 * threshold
    if lacks_lines:
        print("note: the Dyson model lacks many bound excited states, and their lines; rpa has them")
    if only_lines and bound:
        print("there is no curve; --gaussian or --lorentzian draws one from these lines")
    elif lacks_lines and not bound and omega.max() < threshold:
        print("there is no absorption here, below the first threshold")
    elif not (bound or spectrum.cross_section.any()):
        print("no state above it is reached by one photon: those dipoles are zero")
    else:
        results.print_spectrum(spectrum, whole=args.points is not None and not args.output, units=units)
        drawn = resolution_notes(data, at_resolution(data, gaussian, lorentzian) > lorentzian)
        print_notes([*drawn, *results.unsettled_ranges(spectrum)])
    rows = [(line.label, line.omega * HARTREE_EV, line.strength) for line in bound]
    if rows:
        print()
        print_table(
            ("bound line", "photon energy (eV)", "oscillator strength"),
            [(label, number(energy, ".4f"), number(strength)) for label, energy, strength in rows],
        )
    title = f"{data.provenance.get('system', Path(args.files[0]).name)}, from {data.labels[initial]}"
    compared = (
        compare(
            measured,
            spectrum,
            spectrum_at,
            title,
            units,
            data if initial == 0 and polarization is None else None,
        )
        if measured
        else {}
    )
    if args.output:
        resonances = fano_lines(data, initial, polarization, window)
        writers = results.spectrum_writers(spectrum, resonances, title, bound, units) | compared
        header = ("label", "photon_energy_ev", "oscillator_strength")
        writers["lines.csv"] = lambda path: write_csv(path, header, rows)
        results.write_together(Path(args.output), writers, overwrite=args.overwrite)
