"""Running a job, from its target to a Dataset."""

import os
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import asdict, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.finish import RawPoles, finish
from nhqc_plugin.jobs.accuracy import method_notes
from nhqc_plugin.jobs.geometry.bonds import check_bonds
from nhqc_plugin.jobs.given import GivenJob
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.named import needs_own_geometry
from nhqc_plugin.jobs.option_types import typed_option
from nhqc_plugin.jobs.targets import checked_options, make_job
from nhqc_plugin.support.errors import InputError, suggestion, warn
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.writing import PathLike

if TYPE_CHECKING:
    from nhqc_plugin.methods.ion.state import IonStates


def compute(
    target: Any,
    *,
    optimize: bool = False,
    checkpoints: PathLike | None = None,
    executor: Executor | None = None,
    vibrations: Any = None,
    **options: Any,
) -> Dataset:
    """Return what ``nhqc run`` computes. It runs at two angles, so that every result has an uncertainty.

    Args:
        target: an atom, ion or small molecule ("He", "OH-", "water"), a geometry file, a file of Dyson
            orbitals or a list of such files, a TOML file or a Job.
            Or PySCF's Mole or SCF object, whose basis, core potentials,
            charge and spin are kept. A finished SCF also fixes the state, and RKS or UKS means TDDFT.
        optimize: relax the geometry first. An anion that is given by name is always relaxed.
        checkpoints: a folder from which an interrupted job resumes, if it is one of coupled cluster
            or of moving nuclei.
        executor: where the geometries of an ensemble run. By default, one after another in this process.
        vibrations: your own surfaces, which make the nuclei vibrate: an ezFCF input, or a list of PySCF's
            finished Hessian of the initial state and a Hessian or gradient for each level of the ion.
        options: fields of Job, such as ``charge``, ``method``, ``start`` and ``stop``.

    Returns:
        The Dataset at the first angle or η, with the others as its alternates.
    """
    options = {name: typed_option(name, value) for name, value in options.items()}
    optimize = typed_option("optimize", optimize)
    if not isinstance(checkpoints, str | os.PathLike | None):
        raise InputError(f"checkpoints must name a folder, not {checkpoints!r}")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor, such as a ProcessPoolExecutor, not {executor!r}")
    if vibrations is not None and options.get("nuclei") is None:
        options["nuclei"] = "vibrating"
    initial_scf = None
    if isinstance(target, Job):
        known = [option.name for option in fields(target)]
        for name in options.keys() - set(known):
            raise InputError(f"unknown option {name!r}; {suggestion(name, known)}")
        job = replace(target, **options)
    elif isinstance(target, str | os.PathLike | list | tuple):
        job = make_job(target, **options)
    else:
        from nhqc_plugin.jobs.own_molecule import job_of_pyscf

        job, initial_scf = job_of_pyscf(target, checked_options(options), optimize=optimize)
    if optimize or (vibrations is None and needs_own_geometry(job)):
        from nhqc_plugin.jobs.nuclei.minimum import optimised

        job = optimised(job, None if checkpoints is None else Path(checkpoints))
    given_ion = job.read_source() if isinstance(job, GivenJob) else None
    return run_job(
        job, checkpoints, executor, initial_scf=initial_scf, given_ion=given_ion, vibrations=vibrations
    )


def run_job(
    job: Job,
    checkpoints: PathLike | None = None,
    executor: Executor | None = None,
    *,
    initial_scf: Any = None,
    given_ion: "IonStates | None" = None,
    vibrations: Any = None,
) -> Dataset:
    """Return the Dataset of a job.

    Args:
        job, checkpoints, executor, vibrations: as for `compute`.
        initial_scf: PySCF's finished SCF of the job's molecule, which fixes the state.
        given_ion: the states of the ion with their Dyson orbitals, in place of the job's own.
    """
    if vibrations is not None and job.nuclei != "vibrating":
        raise InputError("given vibrations serve only nuclei = vibrating; set that, or leave them out")
    folder = None if checkpoints is None else Path(checkpoints)
    if job.nuclei == "ensemble":
        from nhqc_plugin.jobs.nuclei.ensemble import ensemble

        if initial_scf is not None or given_ion is not None:
            raise InputError(
                "given orbitals hold at one geometry only, so they make no ensemble; use vibrating"
            )
        return ensemble(job, partial(_fixed, whole=job), folder, executor)
    if executor is not None:
        raise InputError("workers, a scheduler or an executor serve only nuclei = ensemble; leave them out")
    fixed = partial(_fixed, checkpoints=folder, initial_scf=initial_scf, given_ion=given_ion, whole=job)
    if job.nuclei == "vibrating":
        from nhqc_plugin.jobs.nuclei.vibrating import vibrating

        # The fingerprint of the checkpoints does not hold the user's own orbitals.
        own = initial_scf is None and given_ion is None
        return vibrating(job, fixed, vibrations, folder if own else None)
    return fixed(job)


def _fixed(
    job: Job,
    checkpoints: Path | None,
    initial_scf: Any = None,
    given_ion: "IonStates | None" = None,
    *,
    whole: Job,
) -> Dataset:
    """Return the Dataset of a job with fixed nuclei, which is all or a part of the job `whole`."""
    progress(f"{job.name}: {job.method} with {f'{job.waves} waves' if job.waves else job.hamiltonian}")
    bond_warnings = check_bonds(job)
    for message in bond_warnings:
        warn(message)
    # Imported here, so that a bad job is refused before PySCF loads.
    from nhqc_plugin.jobs import atom, free_waves, molecule, sphere, spin_orbit

    wider = spin_orbit.with_margin(job)
    adiabatic = whole.nuclei == "vibrating"
    if job.waves:
        first, *others = free_waves.raw_poles(wider, initial_scf, given_ion)
    elif job.row.exact_atoms and job.hamiltonian == "complex-scaling":
        first, *others = atom.raw_poles(wider)
    elif job.hamiltonian == "r-matrix":
        first, *others = sphere.raw_poles(wider, initial_scf, given_ion, adiabatic=adiabatic)
    else:
        first, *others = molecule.raw_poles(wider, checkpoints, initial_scf, given_ion)
    first, *others = _at_given_thresholds(job, [first, *others], adiabatic=adiabatic)
    first = replace(
        first,
        messages=[*bond_warnings, *first.messages, *method_notes(job)],
        provenance={"system": job.name, **first.provenance, "settings": asdict(job)},
    )
    data = finish([first, *others], job.threshold)
    return spin_orbit.with_level_details(job, data, first.channels, whole)


def _at_given_thresholds(job: Job, records: list[RawPoles], *, adiabatic: bool) -> list[RawPoles]:
    """Move the channels of a method that has not placed them itself, and check a known vertical threshold."""
    from nhqc_plugin.methods.ion.measured import shift_warnings, with_moved_channels

    placed = job.row.moves_holes or (job.row.free_waves and job.hamiltonian == "r-matrix" and not job.waves)
    if isinstance(job.thresholds, dict) and not placed:
        records = [
            with_moved_channels(raw, job.thresholds, follow_window=job.start is None) for raw in records
        ]
    first, *others = records
    messages = []
    if job.threshold is not None and first.channels and not adiabatic:
        computed = np.nanmin(np.real([each.energy for each in first.channels])) - first.poles[0].real
        messages = shift_warnings("the first threshold", job.threshold, computed)
    for message in messages:
        warn(message)
    return [replace(first, messages=[*first.messages, *messages]), *others]


def discard_checkpoints(folder: Path) -> None:
    """Delete the checkpoint files in this folder, and the folder unless it holds other files."""
    for path in folder.glob("[0-9a-f]" * 16 + "-*.h5"):
        path.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()
