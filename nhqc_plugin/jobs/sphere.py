"""The job on the R-matrix sphere: real reference, ion states, plan, and the poles in two spheres."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.sphere.size import RMatrix
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.reference import geometry_adjustments, real_reference
from nhqc_plugin.jobs.request import request_of
from nhqc_plugin.linalg.threads import only_workers
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Sizes
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.support.memory import require_memory

# With fewer, the matrices are too small for a threaded BLAS.
_FEW_FUNCTIONS = 180


def raw_poles(
    job: Job, initial_scf: Any = None, given_ion: IonStates | None = None, *, adiabatic: bool = False
) -> list[RawPoles]:
    """Return the poles in the job's sphere, and in a smaller one for their uncertainty.

    Args:
        job: with fixed nuclei.
        initial_scf: PySCF's finished SCF, if the user has one.
        given_ion: the states of the ion, if the user has them.
        adiabatic: the job's known threshold is no vertical one.
    """
    recipe = job.row.recipe
    reference = real_reference(job, initial_scf)
    settings = RMatrix.of(job.sphere)
    sizes = Sizes(reference.mol, reference.mol.nao, None)
    request = replace(
        request_of(job, sizes, lambda: reference, given_ion), sphere=settings, adiabatic=adiabatic
    )
    remedy = "lower the window's upper end, give the thresholds, or raise max_memory"
    require_memory(recipe.memory(request), reference.mol.max_memory, "this job", remedy)
    ion = recipe.ion_states(reference, request)
    reference.forget_other_bases()
    plan = recipe.plan(reference, ion, request)
    records = []
    for smaller in (False, True):
        with only_workers() if reference.mol.nao < _FEW_FUNCTIONS else nullcontext():
            raw = recipe.solve_in_sphere(SphereReference(reference, settings, smaller=smaller), plan)
        raw = replace(
            raw.with_validity(photon_window=plan.window),
            adjustments=geometry_adjustments(job, reference.mol) | raw.adjustments,
            messages=[*raw.messages, *plan.messages],
        )
        records.append(raw)
    return records
