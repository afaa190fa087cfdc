"""A job's energy window, and what it asks of the diffuse set."""

import math
from dataclasses import replace

import numpy as np
from pyscf import gto, scf

from nhqc_plugin.hamiltonian.diffuse import overrides_for
from nhqc_plugin.hamiltonian.fitting import fitting_basis
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.methods.window import default_window
from nhqc_plugin.support.errors import InputError

# Below this photon energy, no photoelectron is too fast for the usual diffuse set.
_USUAL_STOP = 1.5


def photon_window(job: Job, threshold: float) -> tuple[float, float]:
    """The job's window before any shift to a known threshold; `threshold` is the computed one."""
    shift = 0.0 if job.threshold is None else job.threshold - threshold
    start, stop = default_window(threshold, job.charge)
    span = stop - start
    if job.stop is not None:
        stop = job.stop - shift
        start = start if start < stop else max(0.0, stop - span)
    if job.start is not None:
        start = max(0.0, job.start - shift)
        stop = stop if job.stop is not None or stop > start + span / 4 else start + span
    if stop <= start:
        raise InputError(
            "after the shift to the known threshold, the window holds no photon energy; raise it"
        )
    return start, stop


def window_overrides(job: Job, mol: gto.Mole) -> dict[str, float]:
    """The ends of the diffuse set's ladder, where the window needs a longer one than usual."""
    slowest, fastest = math.inf, 0.0
    if job.start is not None and job.threshold is not None:
        slowest = job.start - job.threshold
    if job.hamiltonian != "complex-scaling" and max(job.start or 0, job.stop or 0) > _USUAL_STOP:
        # The electrons that matter come from the deepest shell that is open throughout the window.
        rough = (scf.UHF if mol.spin else scf.RHF)(mol).density_fit(fitting_basis(mol).basis)
        rough.run(conv_tol=1e-3, max_cycle=5, chkfile=None)
        binding = -np.ravel(rough.mo_energy)[np.ravel(rough.mo_occ) > 0]
        start, stop = photon_window(replace(job, threshold=None), binding.min())
        fastest = stop - max([binding.min(), *binding[binding < start + 1]])
    return overrides_for(mol, slowest, fastest)
