"""--compare: the user's measured curve beside the computed one."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.report import printable
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV, parse_energy

if TYPE_CHECKING:
    from nhqc_plugin.spectra.comparison import Measured
    from nhqc_plugin.spectra.spectrum import Spectrum
    from nhqc_plugin.support.arrays import RealArray
    from nhqc_plugin.support.table_units import TableUnits
    from nhqc_plugin.support.writing import Writer

FILES = ("comparison.csv", "comparison.png")


def add_compare_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--compare",
        metavar="FILE",
        help="a measured curve, with columns headed like 'wavelength (nm),cross section (cm2)'",
    )
    parser.add_argument(
        "--compare-resolution",
        metavar="FWHM",
        help="its Gaussian resolution (default: as stated above its header, or the spacing of its points)",
    )


def measurement_of(args: argparse.Namespace) -> "Measured | None":
    from nhqc_plugin.formats.measured import read_measured
    from nhqc_plugin.spectra.comparison import Measured

    if args.compare is None:
        if args.compare_resolution is not None:
            raise InputError("--compare-resolution goes with --compare")
        return None
    measured = Measured(Path(args.compare).name, *read_measured(Path(args.compare)))
    if args.compare_resolution is None:
        return measured
    if (resolution := parse_energy(args.compare_resolution, wavelengths=False)) < 0:
        raise InputError("--compare-resolution must not be negative")
    return measured._replace(resolution=resolution)


def compare(
    measured: "Measured",
    drawn: "Spectrum",
    spectrum_at: "Callable[[RealArray, float], Spectrum]",
    title: str,
    units: "TableUnits",
) -> "dict[str, Writer]":
    """Print the deviation over the range of `drawn`. `spectrum_at` takes energies and a Gaussian's FWHM."""
    import numpy as np

    from nhqc_plugin.cli.results import spectrum_plot
    from nhqc_plugin.support.writing import write_csv

    measured = measured.within((drawn.omega.min(), drawn.omega.max()))
    width = measured.spacing if measured.resolution is None else measured.resolution
    ours, (low, high) = spectrum_at(measured.omega, width), measured.omega[[0, -1]] * HARTREE_EV
    seen = f"a resolution of {width * HARTREE_EV:.2g} eV" if width else "no broadening"
    seen += " (the spacing of its points)" * bool(width and measured.resolution is None)
    ratio = ours.cross_section.sum() / measured.cross_section.sum()
    deviation = measured.deviation(ours.cross_section)
    print(f"deviation from {printable(measured.name)}: {deviation:.1%} (computed / measured: {ratio:.3f}),")
    print(f"  over {len(measured.omega)} points from {low:.4g} to {high:.4g} eV, with {seen}")
    header = (*units.spectrum_columns, f"measured_{units.area}")
    rows = np.column_stack([ours.table(units), measured.cross_section * units.per_bohr2]).tolist()
    plot = spectrum_plot(spectrum_at(drawn.omega, width), [], title, [], units, measured)
    return dict(zip(FILES, (lambda path: write_csv(path, header, rows), plot), strict=True))
