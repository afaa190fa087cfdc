"""nhqc run: from a molecule to its spectrum."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.arguments import (
    add_output_arguments,
    add_units_argument,
    add_window_arguments,
    window_of,
)
from nhqc_plugin.cli.compare import FILES as COMPARISON_FILES, add_compare_arguments, measurement_of
from nhqc_plugin.cli.nuclei import add_nuclei_arguments, executor_of
from nhqc_plugin.cli.progress_line import erase_progress
from nhqc_plugin.cli.report import printable
from nhqc_plugin.support.errors import InputError, collected_warnings, warn
from nhqc_plugin.support.messages import Message
from nhqc_plugin.support.units import BOHR_ANGSTROM, parse_energy
from nhqc_plugin.support.writing import Writer, atomic_path, require_writable

if TYPE_CHECKING:
    from nhqc_plugin.jobs.job import Job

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
    "waves",
    "spin_orbit",
)


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "run",
        help="compute the spectrum of an atom, ion or molecule",
        description=f"Compute a spectrum, and write {', '.join(_FILES)}. Flags win over a TOML job's keys.",
    )
    parser.add_argument(
        "target",
        nargs="+",
        metavar="TARGET",
        help="an atom or ion (He, H-), a small molecule (H2O, OH-, water), a geometry file, a TOML job, "
        "or files of Dyson orbitals: a Q-Chem log and its .fchk, an ezDyson input, a Molden file",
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
    parser.add_argument(
        "--waves",
        metavar="KIND",
        help="plane or coulomb, for dyson's electron in place of the molecule's field",
    )
    parser.add_argument("--optimize", action="store_true", help="relax the geometry first, with B3LYP")
    parser.add_argument(
        "--hamiltonian", metavar="NAME", help="r-matrix, complex-basis, complex-scaling or cap"
    )
    parser.add_argument(
        "--sphere", metavar="SETTINGS", help="of r-matrix, as in radius=12,lmax=7,kmax=2.3; each is automatic"
    )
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
        help="energies by hole, as in 1b1=12.6,3a1=14.8; for rpa and cis also correlated or koopmans",
    )
    parser.add_argument(
        "--spin-orbit",
        metavar="HOW",
        help="on, off, or measured splittings: 0.94 (eV), 3P=158cm-1:227cm-1,initial=177cm-1 "
        "(default: on above 0.25 eV)",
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
    add_compare_arguments(parser)
    add_units_argument(parser)
    add_output_arguments(parser, "folder for the results (default: named after the target)")
    parser.set_defaults(handler=_run)


def _sphere_of(text: str) -> dict[str, float]:
    try:
        pairs = (part.split("=") for part in text.replace(" ", "").lower().split(","))
        return {name: int(value) if value.isdigit() else float(value) for name, value in pairs}
    except ValueError:
        raise InputError(f"cannot read the sphere {text!r}; give settings such as radius=12,lmax=7") from None


def _job_of(args: argparse.Namespace) -> "Job":
    from nhqc_plugin.jobs.targets import make_job

    start, stop = window_of(args)
    if args.vibrations and args.nuclei is None:
        args.nuclei = "vibrating"
    try:
        angles = None if args.theta is None else tuple(map(float, args.theta.split(",")))
    except ValueError:
        raise InputError(f"cannot read the angles {args.theta!r}; give radians, as in 0.25,0.2") from None
    return make_job(
        args.target,
        start=start,
        stop=stop,
        angles=angles,
        sphere=None if args.sphere is None else _sphere_of(args.sphere),
        threshold=None if args.threshold is None else parse_energy(args.threshold),
        resolution=None if args.resolution is None else parse_energy(args.resolution, wavelengths=False),
        **{name: getattr(args, name) for name in _PLAIN_OPTIONS},
    )


def _run(args: argparse.Namespace) -> None:
    from nhqc_plugin.cli.results import write_together
    from nhqc_plugin.cli.summary import attachment_results, spectrum_results
    from nhqc_plugin.jobs.geometry.bonds import check_bonds
    from nhqc_plugin.jobs.run import compute, discard_checkpoints
    from nhqc_plugin.jobs.valence_basis import described
    from nhqc_plugin.support.table_units import TableUnits

    job, units, measured = _job_of(args), TableUnits.of(args.units), measurement_of(args)
    if measured and job.row.attaches:
        raise InputError(f"the method {job.method} gives no cross section; leave --compare out")
    folder = Path(args.output or re.sub(r"[^\w+-]", "_", Path(args.target[0]).stem) + "-spectrum")
    for name in (*_FILES, *COMPARISON_FILES * bool(measured), *["geometry.xyz"] * args.optimize):
        require_writable(folder / name, overwrite=args.overwrite)
    print(printable(described(job)), flush=True)
    # These may be a reason to stop, so they do not wait for the results.
    for message in check_bonds(job):
        warn(message)
    writers: dict[str, Writer] = {}
    with _warnings_last():
        if args.optimize:
            from nhqc_plugin.jobs.nuclei.minimum import optimised

            job = optimised(job)
            writers["geometry.xyz"] = partial(_write_geometry, job)
        with executor_of(args, job) as (job, executor):
            data = compute(
                job, checkpoints=folder / "checkpoints", executor=executor, vibrations=args.vibrations
            )
        erase_progress()
        writers = {"dataset.h5": data.save, **writers}
        try:
            writers |= (
                attachment_results(job, data)
                if job.row.attaches
                else spectrum_results(job, data, units, measured)
            )
        except InputError:
            # The long work is done. Keep it, unless that would put it among an earlier run's files.
            if not any((folder / name).exists() for name in _FILES):
                write_together(folder, writers, overwrite=False)
            raise
        write_together(folder, writers, overwrite=args.overwrite, inputs=_inputs_in(folder, job))
    for name in set(_FILES) - set(writers):
        (folder / name).unlink(missing_ok=True)
    discard_checkpoints(folder / "checkpoints")


@contextmanager
def _warnings_last() -> Iterator[None]:
    messages: list[Message] = []
    try:
        with collected_warnings() as messages:
            yield
    finally:
        for message in messages:
            warn(message)


def _inputs_in(folder: Path, job: "Job") -> list[str]:
    """Return the names of earlier results that may be this job's own input, and so must stay."""
    from nhqc_plugin.cli.stale_files import GEOMETRY, ORBITALS, start_of
    from nhqc_plugin.jobs.given import GivenJob

    names = [ORBITALS] if isinstance(job, GivenJob) else []
    if start_of(folder / GEOMETRY).splitlines()[2:] == _geometry_rows(job):
        names.append(GEOMETRY)
    return names


def _geometry_rows(job: "Job") -> list[str]:
    return [
        f"{name} " + " ".join(f"{each * BOHR_ANGSTROM:z.8f}" for each in place) for name, place in job.atoms
    ]


def _write_geometry(job: "Job", path: Path) -> None:
    rows = _geometry_rows(job)
    comment = f"charge={job.charge} multiplicity={(job.spin or 0) + 1}"
    with atomic_path(path) as scratch:
        scratch.write_text("\n".join([str(len(rows)), comment, *rows, ""]), "utf-8")
