"""nhqc run: from a molecule to its spectrum."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.arguments import add_output_arguments, add_window_arguments, window_of
from nhqc_plugin.cli.nuclei import add_nuclei_arguments, executor_of
from nhqc_plugin.cli.progress_line import erase_progress
from nhqc_plugin.cli.report import print_notes, printable
from nhqc_plugin.support.errors import InputError, collected_warnings, warn
from nhqc_plugin.support.units import HARTREE_EV, parse_energy
from nhqc_plugin.support.writing import Writer, require_writable, write_csv

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.jobs.job import Job
    from nhqc_plugin.spectra.cross_section import Spectrum

_FILES = ("dataset.h5", "spectrum.csv", "resonances.csv", "spectrum.png", "channels.csv", "channels.png")
_PLAIN_OPTIONS = (
    "charge",
    "spin",
    "method",
    "xc",
    "hamiltonian",
    "basis",
    "frozen",
    "thresholds",
    "points",
    "max_memory",
    "nuclei",
    "temperature",
    "samples",
    "seed",
)


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "run",
        help="compute the spectrum of an atom, ion or molecule",
        description=f"Compute a spectrum, and write {', '.join(_FILES)}. Flags win over a TOML job's keys.",
    )
    parser.add_argument(
        "target",
        metavar="TARGET",
        help="an atom or ion (He, H-, Li+), a geometry file, a TOML job, or a Molden file of Dyson orbitals",
    )
    parser.add_argument("--charge", type=int, metavar="N")
    parser.add_argument("--spin", type=int, metavar="N", help="unpaired electrons, 2S: 2 for a triplet")
    parser.add_argument(
        "--method",
        metavar="NAME",
        help="fci (default up to two electrons), rpa (default for neutrals), tddft, cis, eom-ccsd or dyson "
        "(for anions); koopmans or eom-ea for the temporary anion",
    )
    parser.add_argument("--xc", metavar="NAME", help="the functional of tddft: lb94 (default), lc_wpbe, ...")
    parser.add_argument("--hamiltonian", metavar="NAME", help="complex-scaling, complex-basis or cap")
    parser.add_argument(
        "--basis", metavar="NAME", help="the valence basis; diffuse functions are added to it"
    )
    parser.add_argument("--frozen", type=int, metavar="N", help="number of frozen core orbitals")
    parser.add_argument(
        "--theta",
        metavar="A,B",
        help="scaling angles in radians; the first gives the result, the rest its spread",
    )
    parser.add_argument("--threshold", metavar="E", help="shift the spectrum to this known first threshold")
    parser.add_argument(
        "--thresholds",
        metavar="HOW",
        help="of rpa and cis: correlated (default), koopmans, or energies by hole, as in 1b1=12.6,3a1=14.8",
    )
    parser.add_argument(
        "--resolution",
        metavar="FWHM",
        help="converge and draw the spectrum at this resolution: 1 (eV), 50meV",
    )
    parser.add_argument(
        "--max-memory", type=float, metavar="MB", help="default: 70%% of what this process may use"
    )
    add_nuclei_arguments(parser)
    add_window_arguments(parser)
    add_output_arguments(parser, "folder for the results (default: named after the target)")
    parser.set_defaults(handler=_run)


def _job_of(args: argparse.Namespace) -> "Job":
    from nhqc_plugin.jobs.targets import make_job

    start, stop = window_of(args)
    try:
        angles = None if args.theta is None else tuple(map(float, args.theta.split(",")))
    except ValueError:
        raise InputError(f"cannot read the angles {args.theta!r}; give radians, as in 0.25,0.2") from None
    return make_job(
        args.target,
        start=start,
        stop=stop,
        angles=angles,
        threshold=None if args.threshold is None else parse_energy(args.threshold),
        resolution=None if args.resolution is None else parse_energy(args.resolution, wavelengths=False),
        **{name: getattr(args, name) for name in _PLAIN_OPTIONS},
    )


def _run(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli.results import write_together
    from nhqc_plugin.jobs.run import compute, discard_checkpoints
    from nhqc_plugin.jobs.valence_basis import described

    job = _job_of(args)
    folder = Path(args.output or re.sub(r"[^\w+-]", "_", Path(args.target).stem) + "-spectrum")
    for name in _FILES:
        require_writable(folder / name, overwrite=args.overwrite)
    print(printable(described(job)), flush=True)
    with executor_of(args, job) as (job, executor):
        data = compute(job, checkpoints=folder / "checkpoints", executor=executor)
    erase_progress()
    writers: dict[str, Writer] = {"dataset.h5": data.save}
    try:
        writers.update((_attachment_results if job.row.attaches else _spectrum_results)(job, data))
    except InputError:
        # The long work is done. Keep it, unless that would put it among an earlier run's files.
        if not any((folder / name).exists() for name in _FILES):
            write_together(folder, writers, overwrite=False)
        raise
    write_together(folder, writers, overwrite=args.overwrite)
    for name in set(_FILES) - set(writers):
        (folder / name).unlink(missing_ok=True)
    discard_checkpoints(folder / "checkpoints")


def _spectrum_results(job: "Job", data: "Dataset") -> "dict[str, Writer]":
    from nhqc_plugin.cli import results
    from nhqc_plugin.dataset.adjustments import THRESHOLD
    from nhqc_plugin.spectra.cross_section import absorption
    from nhqc_plugin.spectra.default_grid import grid_for, photon_window
    from nhqc_plugin.spectra.line_shape import fano_lines
    from nhqc_plugin.spectra.reservations import first_threshold, resolution_notes

    window = photon_window(data, 0, job.start, job.stop)
    spectrum = absorption(data, grid_for(data, 0, window, job.points))
    lines = fano_lines(data, window=window)
    title = f"{job.name}, {job.method}"
    if job.threshold is not None:
        title += f", shifted by {data.adjustments[THRESHOLD] * HARTREE_EV:+.3f} eV"
    threshold = (first_threshold(data, 0) or 0.0) * HARTREE_EV
    print(f"{title}: ground state {data.energies[0].real:.6f} hartree, first threshold {threshold:.3f} eV\n")
    results.print_spectrum(spectrum)
    print()
    if data.alternates:
        results.print_resonances(lines)
    else:
        print("one angle or η gives no uncertainty, and cannot tell resonances from the continuum")
    print_notes(
        [
            *data.notes,
            *resolution_notes(data, True),
            *results.unsettled_ranges(spectrum),
            *results.unresolved_lines(data, 0, window),
        ]
    )
    return {
        **results.spectrum_writers(spectrum, lines, title),
        "resonances.csv": lambda path: results.write_resonances(path, lines),
        **_channel_results(data, spectrum, job.points, title),
    }


def _channel_results(
    data: "Dataset", spectrum: "Spectrum", points: int | None, title: str
) -> "dict[str, Writer]":
    from nhqc_plugin.cli.channel_results import channel_writers
    from nhqc_plugin.spectra.channels import photoelectrons
    from nhqc_plugin.spectra.default_grid import channel_grid

    try:
        with collected_warnings() as messages:
            electrons = photoelectrons(data, channel_grid(data, spectrum.omega, points))
    except InputError as error:
        # The total stands without them.
        messages, electrons = [f"no channels are written: {error}"] * (data.ion is not None), None
    for message in (message for message in messages if message not in spectrum.notes):
        warn(message)
    return {} if electrons is None else channel_writers(electrons, title)


def _attachment_results(job: "Job", data: "Dataset") -> "dict[str, Writer]":
    from nhqc_plugin.cli.results import print_poles
    from nhqc_plugin.dataset import BOUND, RESONANCE
    from nhqc_plugin.resonances.summary import POLE_COLUMNS

    print(f"{job.name} plus one electron, {job.method}\n")
    poles = print_poles(data, (BOUND, RESONANCE))
    for caveat in data.caveats:
        warn(caveat)
    print_notes([*data.notes, *([] if poles else ["no bound state or stable resonance was found"])])
    return {"resonances.csv": lambda path: write_csv(path, POLE_COLUMNS, poles)}
