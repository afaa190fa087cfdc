"""What nhqc run prints of a finished job, on one screen, and the files that hold the rest."""

import textwrap

from nhqc_plugin.cli import results
from nhqc_plugin.cli.channel_results import channel_writers
from nhqc_plugin.cli.compare import compare
from nhqc_plugin.cli.report import print_notes, printable
from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.dataset.adjustments import THRESHOLD
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.resonances.summary import POLE_COLUMNS
from nhqc_plugin.spectra.channels import photoelectrons
from nhqc_plugin.spectra.checks import first_threshold, resolution_notes
from nhqc_plugin.spectra.comparison import Measured
from nhqc_plugin.spectra.cross_section import absorption
from nhqc_plugin.spectra.default_grid import channel_grid, grid_for, photon_window, reached
from nhqc_plugin.spectra.landmarks import known_bound_lines, strong_lines, thresholds_of
from nhqc_plugin.spectra.line_shape import Fano, fano_lines
from nhqc_plugin.spectra.spectrum import Spectrum
from nhqc_plugin.support.errors import InputError, collected_warnings, first_few, warn
from nhqc_plugin.support.messages import FEW_DIPOLES, UNRELAXED_DIPOLES, note, warnings_among
from nhqc_plugin.support.table_units import TableUnits
from nhqc_plugin.support.units import HARTREE_EV
from nhqc_plugin.support.writing import Writer, write_csv

_WIDTH = 100
# Notes on the dipoles between excited states bear on nothing that a run draws. nhqc info lists them.
_UNPRINTED_NOTES = (UNRELAXED_DIPOLES, FEW_DIPOLES)


def spectrum_results(
    job: Job, data: Dataset, units: TableUnits, measured: Measured | None
) -> dict[str, Writer]:
    window = photon_window(data, 0, job.start, job.stop)
    spectrum = results.with_lines_below(absorption(data, grid_for(data, 0, window, job.points)), job.start)
    lines = fano_lines(data, window=window)
    title = f"{job.name}, {job.method}" + (f" with {job.xc}" if job.xc else "")
    if job.threshold is not None:
        title += f", shifted by {data.adjustments[THRESHOLD] * HARTREE_EV:+.3f} eV"
    threshold = (first_threshold(data, 0) or 0.0) * HARTREE_EV
    # Free waves need no total energy, and have no resonances.
    ground = f"{job.waves} waves" if job.waves else f"ground state {data.energies[0].real:.6f} hartree"
    print(f"{printable(title)}: {ground}, first threshold {threshold:.3f} eV")
    _print_thresholds(data, window[1])
    print()
    results.print_spectrum(spectrum, units=units)
    print()
    if not job.waves:
        _print_resonances(data, lines, strong_lines(lines, spectrum), window)
    writers = results.spectrum_writers(spectrum, lines, title, known_bound_lines(data), units)
    writers["resonances.csv"] = lambda path: results.write_resonances(path, lines)
    writers |= _channel_results(data, spectrum, job.points, title, units)
    if measured is not None:
        try:
            writers |= compare(
                measured,
                spectrum,
                lambda omega, width: absorption(data, omega, gaussian=width),
                title,
                units,
                data,
            )
        except InputError as error:
            warn(f"nothing is compared: {error}", "no-comparison")
    notes = [each for each in data.notes if each.code not in _UNPRINTED_NOTES]
    print_notes([*notes, *resolution_notes(data, True), *results.unsettled_ranges(spectrum)])
    return writers


def _print_thresholds(data: Dataset, stop: float) -> None:
    opened = {
        name: energy for name, energy in thresholds_of(data, 0, with_holes=True).items() if energy < stop
    }
    # A space that does not break keeps each name with its energy.
    listed = [
        printable(f"{name} {energy * HARTREE_EV:.2f}").replace(" ", "\0") for name, energy in opened.items()
    ]
    if listed:
        text = textwrap.fill(
            f"thresholds (eV): {'; '.join(listed)}", _WIDTH, subsequent_indent="  ", max_lines=2
        )
        print(text.replace("\0", " "))


def _print_resonances(
    data: Dataset, lines: list[Fano], strong: list[Fano], window: tuple[float, float]
) -> None:
    if not data.alternates:
        print("one angle or η gives no uncertainty, and cannot tell resonances from the continuum")
        return
    if strong or not lines:
        results.print_resonances(strong)
    if others := len(lines) - len(strong):
        print(f"resonances.csv has {others} {'more ' * bool(strong)}that are weak, or of uncertain width")
    states = reached(data, 0, data.of_kind(UNCLASSIFIED)) if data.theta and not lines else data.indices([])
    gaps = [data.energies[level[0]].real - data.energies[0].real for level in data.levels(states)]
    if inside := [f"{gap * HARTREE_EV:.3f}" for gap in gaps if window[0] < gap < window[1]]:
        print(f"poles at {first_few(inside, 4)} eV keep their position but not their width")


def _channel_results(
    data: Dataset, spectrum: Spectrum, points: int | None, title: str, units: TableUnits
) -> dict[str, Writer]:
    try:
        with collected_warnings() as messages:
            electrons = photoelectrons(data, channel_grid(data, spectrum.omega, points))
    except InputError as error:
        # The total stands without them.
        if data.ion is not None:
            warn(f"no channels are written: {error}", "no-channels")
        return {}
    for message in messages:
        if message not in spectrum.notes:  # the total has issued these already
            warn(message)
    return channel_writers(electrons, title, units)


def attachment_results(job: Job, data: Dataset) -> dict[str, Writer]:
    print(f"{job.name} plus one electron, {job.method}\n")
    poles = results.print_poles(data, (BOUND, RESONANCE))
    for message in warnings_among(data.messages):
        warn(message)
    print_notes(data.notes)
    if not poles:
        print_notes([note("no-poles", "no bound state or stable resonance was found")])
    return {"resonances.csv": lambda path: write_csv(path, POLE_COLUMNS, poles)}
