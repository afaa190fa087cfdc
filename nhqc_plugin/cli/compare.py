"""--compare: the user's measured curve beside the computed one."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.report import number, printable
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.units import HARTREE_EV, parse_energy

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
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
        help="a measured curve, with columns headed like 'wavelength (nm),cross section (cm2)'; a file of "
        "the Leiden, MPI-Mainz or PHIDRATES database; or the output of ezDyson or ePolyScat",
    )
    parser.add_argument(
        "--compare-channel",
        metavar="LABEL",
        help="the channel that it is of (default: the total, or for those outputs the nearest threshold's)",
    )
    parser.add_argument(
        "--compare-resolution",
        metavar="FWHM",
        help="its Gaussian resolution (default: as stated above its header, or the spacing of its points)",
    )


def measurement_of(args: argparse.Namespace) -> "Measured | None":
    from nhqc_plugin.formats.measured import read_curve
    from nhqc_plugin.spectra.comparison import Measured

    if args.compare is None:
        for name in ("resolution", "channel"):
            if getattr(args, f"compare_{name}") is not None:
                raise InputError(f"--compare-{name} goes with --compare")
        return None
    path = Path(args.compare)
    measured = Measured(path.name, **read_curve(path)._asdict(), channel=args.compare_channel)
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
    data: "Dataset | None" = None,
) -> "dict[str, Writer]":
    """Print the deviation over the range of `drawn`, and return the writers of the comparison's files.

    Args:
        measured: the user's curve.
        drawn: the computed total.
        spectrum_at: gives that at other energies, and with a Gaussian of this FWHM.
        title, units: of the plot.
        data: the dataset, if its channels are those of `drawn`.
    """
    from nhqc_plugin.cli.results import spectrum_plot
    from nhqc_plugin.support.writing import write_csv

    measured = measured.within((drawn.omega.min(), drawn.omega.max()))
    is_partial = measured.binding is not None or measured.channel is not None
    if is_partial or measured.beta is not None:
        if data is not None and data.ion is not None:
            return _compare_channel(measured, data, title, units)
        if measured.channel is not None:
            raise InputError("--compare-channel needs a dataset with channels, from state 0 and unpolarized")
        warn(
            f"{measured.name} holds β or a single channel, but there are no computed channels, so its cross "
            "section is set against the total",
            "compared-with-total",
        )
    width = measured.spacing if measured.resolution is None else measured.resolution
    ours = spectrum_at(measured.omega, width)
    seen = f"a resolution of {width * HARTREE_EV:.2g} eV" if width else "no broadening"
    if width and measured.resolution is None:
        seen += " (the spacing of its points)"
    _print_deviation(measured, ours.cross_section, seen)
    header = (*units.spectrum_columns, f"measured_{units.area}")
    theirs = measured.cross_section * units.per_bohr2
    rows = [[*row, value] for row, value in zip(ours.table(units), theirs.tolist(), strict=True)]
    plot = spectrum_plot(spectrum_at(drawn.omega, width), [], title, [], units, measured)
    return dict(zip(FILES, (lambda path: write_csv(path, header, rows), plot), strict=True))


def _print_deviation(measured: "Measured", computed: "RealArray", seen: str) -> None:
    low, high = measured.omega[[0, -1]] * HARTREE_EV
    deviation = measured.deviation(computed)
    ratio = measured.ratio(computed)
    print(f"deviation from {printable(measured.name)}: {deviation:.1%} (computed / measured: {ratio:.3f}),")
    print(f"  over {len(measured.omega)} points from {low:.4g} to {high:.4g} eV, with {printable(seen)}")


def _compare_channel(
    measured: "Measured", data: "Dataset", title: str, units: "TableUnits"
) -> "dict[str, Writer]":
    """Compare σ and β with those of one channel, or of all together."""
    import numpy as np

    from nhqc_plugin.spectra.channel_comparison import counterpart
    from nhqc_plugin.support.writing import write_csv

    ours = counterpart(data, measured)
    _print_deviation(measured, ours.cross_section, f"{ours.name} and no broadening")
    header = [*units.spectrum_columns[:2], f"measured_{units.area}"]
    columns = [
        units.photons(measured.omega),
        ours.cross_section * units.per_bohr2,
        measured.cross_section * units.per_bohr2,
    ]
    if measured.beta is not None:
        print(f"  β differs by {number(measured.beta_deviation(ours.beta), '.3f')} on average")
        header += ["beta", "measured_beta"]
        columns += [ours.beta, measured.beta]
    rows = np.column_stack(columns).tolist()

    def plot(path: Path) -> None:
        from nhqc_plugin.plots.canvas import save_figure
        from nhqc_plugin.plots.comparison import plot_comparison

        save_figure(plot_comparison(ours, measured, title, units), path)

    return dict(zip(FILES, (lambda path: write_csv(path, header, rows), plot), strict=True))
