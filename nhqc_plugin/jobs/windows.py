"""What a job's window asks of the diffuse set."""

import math

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.diffuse import overrides_for
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.methods.real_basis import RealBasis
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.window import photon_window


def window_overrides(job: Job, mol: gto.Mole, reference: RealReference | None = None) -> dict[str, float]:
    """Return the ends of the diffuse set's ladder, where the window needs a longer one than usual.

    A high window needs the orbital energies of `mol`, from its `reference` if there is one already.
    """
    slowest = math.inf
    if job.start is not None and job.threshold is not None:
        slowest = job.start - job.threshold
    # No electron is faster than the photon that frees it.
    fastest = max(job.start or 0, job.stop or 0)
    if job.hamiltonian == "complex-scaling" or not overrides_for(mol, math.inf, fastest):
        return overrides_for(mol, slowest, 0.0)
    reference = reference or RealReference(RealBasis("the job's basis", mol))
    binding = -np.concatenate([spin.energies.real for spin in reference.orbitals])
    start, stop = photon_window(binding.min(), job.charge, job.start, job.stop, None)
    # The electrons that matter come from the deepest shell that is open throughout the window.
    return overrides_for(mol, slowest, stop - max([binding.min(), *binding[binding < start + 1]]))
