"""The job over complex Gaussians: real reference, ion states, plan, and then poles."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.jobs.checkpoints import Checkpoints, job_fingerprint
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.reference import References, real_reference
from nhqc_plugin.jobs.request import request_of
from nhqc_plugin.linalg.threads import only_workers
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Plan, Request
from nhqc_plugin.methods.stages import Stages
from nhqc_plugin.support.pyscf_private import parsed_basis

# With fewer, the matrices of single excitations, or of coupled cluster, are too small for a threaded BLAS.
_FEW_FUNCTIONS = 300
_FEW_FOR_DOUBLES = 130


def raw_poles(
    job: Job, folder: Path | None, initial_scf: Any = None, given_ion: IonStates | None = None
) -> list[RawPoles]:
    """Return a record for each of the job's angles or η.

    Args:
        job: with fixed nuclei.
        folder: where a long job keeps its checkpoints.
        initial_scf: PySCF's finished SCF, if the user has one.
        given_ion: the states of the ion, if the user has them.
    """
    references = References(job, real_reference(job, initial_scf))
    request = request_of(job, references.sizes, references.unrotated, given_ion)
    references.reserve(job.row.recipe.memory(request))
    checkpoints = None
    if folder is not None and job.row.resumes:
        basis = [parsed_basis(references.mol), references.added, references.hamiltonians]
        checkpoints = partial(Checkpoints, folder, job_fingerprint(job, basis))
    small = references.functions < (_FEW_FOR_DOUBLES if job.row.resumes else _FEW_FUNCTIONS)
    with only_workers() if small else nullcontext():
        make_plan = partial(_plan, references, request)
        plan = checkpoints("plan").recall_plan(make_plan) if checkpoints else make_plan()
        references = _for_plan(references, plan)
        memory = references.reserve(job.row.recipe.memory(replace(request, sizes=references.sizes)))
        points = range(len(references.hamiltonians))
        stores = {point: checkpoints(str(point)) for point in points} if checkpoints else {}
        return _poles(references, plan, stores, memory)


def _plan(references: References, request: Request) -> Plan:
    recipe = references.job.row.recipe
    ion = recipe.ion_states(references.real, request)
    references.real.forget_other_bases()
    return recipe.plan(references.real, ion, request)


def _for_plan(references: References, plan: Plan) -> References:
    """Return the references whose field the electron feels, with the functions that the plan asks for."""
    job = references.job
    if plan.ion is not None and plan.ion.attached:
        return References(replace(job, charge=job.charge + 1, spin=0), smallest=plan.smallest_exponent)
    if plan.smallest_exponent is not None:
        return References(job, references.real, plan.smallest_exponent)
    return references


def _poles(
    references: References, plan: Plan, stores: dict[int, Checkpoints], memory: float
) -> list[RawPoles]:
    """Solve at each angle or η that has no stored result. None of them knows of another."""
    points = range(len(references.hamiltonians))
    found = {point: raw for point, store in stores.items() if (raw := store.stored_result())}
    missing = [point for point in points if point not in found]
    for point, (mf, adjustments) in zip(missing, references.at(missing), strict=True):
        raw = references.job.row.recipe.solve(mf, plan, stores.get(point, Stages()))
        found[point] = replace(
            raw.with_validity(photon_window=plan.window),
            adjustments=adjustments | raw.adjustments,
            messages=[*raw.messages, *plan.messages],
            provenance=raw.provenance | {"estimated_megabytes": round(memory / 1e6)},
        )
        mf.reset()
        if stores:
            stores[point].finish(found[point])
    return [found[point] for point in points]
