"""Running a job, from its target to a Dataset."""

import os
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.finish import RawPoles, finish
from nhqc_plugin.jobs.accuracy import method_notes
from nhqc_plugin.jobs.geometry.bonds import check_bonds
from nhqc_plugin.jobs.given import GivenJob
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.targets import checked_options, make_job
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.writing import PathLike


def compute(
    target: Any,
    *,
    optimize: bool = False,
    checkpoints: PathLike | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Dataset:
    """Return what ``nhqc run`` computes. It runs at two angles, so that every result has an uncertainty.

    Args:
        target: an atom, ion or small molecule ("He", "OH-", "water"), a geometry file, a Molden file of Dyson
            orbitals, a TOML file or a Job. Or PySCF's Mole or SCF object, whose basis, core potentials,
            charge and spin are kept. A finished SCF also fixes the state, and RKS or UKS means TDDFT.
        optimize: relax the geometry first.
        checkpoints: a folder from which an interrupted coupled-cluster job or ensemble resumes.
        executor: where the geometries of an ensemble run. By default, one after another in this process.
        options: fields of Job, such as ``charge``, ``method``, ``start`` and ``stop``.

    Returns:
        The Dataset at the first angle or η, with the others as its alternates.
    """
    given = None
    if isinstance(target, Job):
        job = replace(target, **options)
    elif isinstance(target, str | os.PathLike):
        job = make_job(target, **options)
    else:
        from nhqc_plugin.jobs.own_molecule import job_of_pyscf

        job, given = job_of_pyscf(target, checked_options(options))
    if optimize:
        from nhqc_plugin.jobs.nuclei.minimum import optimised

        job, given = optimised(job), None
    return run_job(job, checkpoints, job.read_source() if isinstance(job, GivenJob) else given, executor)


def run_job(
    job: Job, checkpoints: PathLike | None, given: object, executor: Executor | None = None
) -> Dataset:
    """Return the Dataset of a job. `given` is PySCF's SCF, what the method would compute first, or None."""
    folder = None if checkpoints is None else Path(checkpoints)
    if job.nuclei == "ensemble":
        from nhqc_plugin.jobs.nuclei.ensemble import ensemble

        if given is not None:
            raise InputError(
                "given orbitals hold at one geometry only, so they make no ensemble; use vibrating"
            )
        return ensemble(job, _fixed, folder, executor)
    if executor is not None:
        raise InputError("workers, a scheduler or an executor serve only nuclei = ensemble; leave them out")
    if job.nuclei == "vibrating":
        from nhqc_plugin.jobs.nuclei.vibrating import vibrating

        return vibrating(job, partial(_fixed, checkpoints=folder, given=given))
    return _fixed(job, folder, given)


def _fixed(job: Job, checkpoints: Path | None, given: object = None) -> Dataset:
    progress(f"{job.name}: {job.method} with {job.hamiltonian}")
    doubts = check_bonds(job)
    for doubt in doubts:
        warn(doubt)
    first, *others = _raw_poles(job, checkpoints, given)
    first = replace(first, notes=[*first.notes, *method_notes(job)])
    record = {"system": job.name, **first.provenance, "settings": asdict(job)}
    return finish(
        [replace(first, provenance=record, caveats=[*doubts, *first.caveats]), *others], job.threshold
    )


def discard_checkpoints(folder: Path) -> None:
    """Once the result is stored. Any file that is no checkpoint stays, and the folder with it."""
    for path in folder.glob("[0-9a-f]" * 16 + "-*.h5"):
        path.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def _raw_poles(job: Job, checkpoints: Path | None, given: object) -> list[RawPoles]:
    # Imported here, so that a bad job is refused before PySCF loads.
    from nhqc_plugin.jobs import atom, molecule

    exact = job.row.exact_atoms and job.hamiltonian == "complex-scaling"
    return atom.raw_poles(job) if exact else molecule.raw_poles(job, checkpoints, given)
