"""nhqc photoelectrons: the channels of a dataset, at one photon energy or over a window."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.arguments import (
    add_output_arguments,
    add_units_argument,
    add_window_arguments,
    window_of,
)
from nhqc_plugin.cli.electron_energies import (
    add_kinetic_arguments,
    kinetic_writers,
    require_kinetic_arguments,
)
from nhqc_plugin.cli.inputs import add_input_arguments, dyson_reader_of, load_input, refuse_reading_options
from nhqc_plugin.cli.progress_line import erase_progress
from nhqc_plugin.cli.report import print_notes
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV, in_hartree, parse_energy
from nhqc_plugin.support.writing import Writer, write_csv

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.spectra.channels import Photoelectrons
    from nhqc_plugin.support.table_units import TableUnits


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "photoelectrons",
        help="give partial cross sections, β and the photoelectron spectrum",
        description="The spectrum and its velocity-map image at --photon, or the channels over a window.",
    )
    add_input_arguments(parser)
    parser.add_argument("--photon", metavar="E", help="one photon energy: 21.2 (eV), 355nm")
    parser.add_argument(
        "--gaussian",
        metavar="FWHM",
        help="broadening of the spectrum (default: 3%% of its range, or less to show levels)",
    )
    parser.add_argument("--kinetic", action="store_true", help="plot against kinetic, not binding energy")
    parser.add_argument(
        "--dyson", action="store_true", help="also write the Dyson orbitals, as Molden and cube files"
    )
    add_kinetic_arguments(parser)
    group = parser.add_argument_group(
        "for files of Dyson orbitals, on which the job of nhqc run is run first"
    )
    group.add_argument("--charge", type=int, metavar="N", help="of the initial state, if the files lack it")
    group.add_argument("--spin", type=int, metavar="N", help="its unpaired electrons, 2S")
    group.add_argument("--waves", metavar="KIND", help="plane or coulomb, in place of the molecule's field")
    group.add_argument("--spin-orbit", metavar="HOW", help="on, off, or measured splittings")
    add_window_arguments(parser)
    add_units_argument(parser)
    add_output_arguments(parser, "folder for the tables and plots")
    parser.set_defaults(handler=_photoelectrons)


def _photoelectrons(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli import channel_results, results
    from nhqc_plugin.dataset.ion import require_ion
    from nhqc_plugin.spectra.channels import photoelectrons
    from nhqc_plugin.spectra.default_grid import channel_grid, default_window, grid_for
    from nhqc_plugin.support.table_units import TableUnits

    edges, units = window_of(args), TableUnits.of(args.units)
    require_kinetic_arguments(args)
    if args.photon is None and (args.kinetic or (args.gaussian is not None and not args.map)):
        raise InputError("--gaussian and --kinetic are for the spectrum at one photon energy; give --photon")
    if args.photon is not None and (edges != (None, None) or args.points):
        raise InputError("--photon does not go with --from, --to or --points; give one energy or a window")
    if args.dyson and not args.output:
        raise InputError("--dyson writes files; name their folder with -o")
    data = _dataset(args, edges)
    require_ion(data)
    name = str(data.provenance.get("system", Path(args.files[0]).name))
    if args.photon is None:
        omega = grid_for(data, 0, default_window(data, 0, *edges), args.points)
        electrons = photoelectrons(data, channel_grid(data, omega, args.points))
        channel_results.print_window(electrons)
        writers = channel_results.channel_writers(electrons, name, units)
        writers |= kinetic_writers(data, electrons, name, args)
    else:
        electrons = photoelectrons(data, parse_energy(args.photon))
        writers = _spectrum_writers(electrons, name, args, units)
        channel_results.print_channels(electrons)
    print_notes([*data.notes, *channel_results.unassigned_notes(electrons)])
    if args.output:
        writers |= _orbital_writers(data) if args.dyson else {}
        results.write_together(Path(args.output), writers, overwrite=args.overwrite)


def _dataset(args: argparse.Namespace, edges: tuple[float | None, float | None]) -> "Dataset":
    """Return the dataset in the files, or the one that a job on their Dyson orbitals gives."""
    options = {name: getattr(args, name) for name in ("charge", "spin", "waves", "spin_orbit")}
    if dyson_reader_of(args) is None:
        for name, value in options.items():
            if value is not None:
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} applies to files of Dyson orbitals only; leave it out")
        return load_input(args)
    from nhqc_plugin.jobs.run import compute

    refuse_reading_options(args)
    start, stop = edges
    if args.photon is not None:
        stop = parse_energy(args.photon)
    data = compute(args.files, start=start, stop=stop, **options)
    erase_progress()
    return data


def _spectrum_writers(
    electrons: "Photoelectrons", name: str, args: argparse.Namespace, units: "TableUnits"
) -> dict[str, Writer]:
    import numpy as np

    from nhqc_plugin.cli.channel_results import figure_writer, write_channels
    from nhqc_plugin.spectra.electron_spectrum import electron_spectrum

    spectrum = electron_spectrum(electrons, in_hartree(args.gaussian, wavelengths=False))
    title, kinetic = f"{name} at {spectrum.photon * HARTREE_EV:.4g} eV", spectrum.kinetic * HARTREE_EV
    columns = (
        spectrum.photon * HARTREE_EV - kinetic,
        kinetic,
        spectrum.intensity * BOHR2_MEGABARN / HARTREE_EV,
    )
    rows = np.column_stack([*columns, spectrum.beta])[:: 1 if args.kinetic else -1].tolist()
    header = "binding_energy_ev", "kinetic_energy_ev", "intensity_mb_per_ev", "beta"
    return {
        "peaks.csv": partial(write_channels, electrons, units),
        "photoelectrons.csv": lambda path: write_csv(path, header, rows),
        "photoelectrons.png": figure_writer(
            lambda plots: plots.plot_electron_spectrum(spectrum, electrons, title, args.kinetic)
        ),
        "image.png": figure_writer(lambda plots: plots.plot_image(spectrum, title)),
    }


def _orbital_writers(data: "Dataset") -> dict[str, Writer]:
    from nhqc_plugin.formats.dyson_orbitals import dyson_orbitals

    orbitals = dyson_orbitals(data)
    cubes = {
        f"dyson-{k + 1}.cube": partial(orbitals.write_cube, orbital=k) for k in range(len(orbitals.labels))
    }
    return {"dyson.molden": orbitals.write_molden, **cubes}
