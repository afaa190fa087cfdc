"""The job for FCI, CIS, RPA or Koopmans states of a molecule or a many-electron atom."""

import numpy as np
from pyscf.data.elements import chemcore

from nhqc_plugin.dataset import CONTINUUM, Dataset
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.jobs.combining import combine
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.reference import References, frozen_core, require_bound
from nhqc_plugin.jobs.windows import beyond_reach, job_window, photon_window
from nhqc_plugin.methods.fci import FCI
from nhqc_plugin.methods.fci.exact import fci_bytes
from nhqc_plugin.methods.koopmans import Koopmans
from nhqc_plugin.methods.response import CIS, RPA
from nhqc_plugin.methods.response.linear import response_bytes
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.states import StateMethod
from nhqc_plugin.support.errors import InputError


def compute(job: Job) -> Dataset:
    if job.frozen and job.method in ("fci", "koopmans"):
        raise InputError(f"'frozen' does not apply to the method {job.method}; leave it out")
    references = References(job)
    references.reserve(_method_bytes(job, references))
    methods: list[StateMethod] = []
    for mf in references:
        methods.append(_solve(job, mf, methods[0] if methods else None))
        mf.reset()
    data = _combined(job, methods)
    window = job_window(job, data)
    too_fast = [] if job.method == "koopmans" else beyond_reach(data, references.added, window)
    return data.replace(
        provenance={**data.provenance, "photon_window": window}, caveats=[*data.caveats, *too_fast]
    )


def _solve(job: Job, mf: SCF, first: StateMethod | None) -> StateMethod:
    if job.method == "koopmans":
        return Koopmans(mf).run()
    if job.method == "fci":
        return FCI(mf, solver="auto", window=lambda threshold: photon_window(job, threshold)).run()
    window = photon_window(job, require_bound(mf))
    frozen = first.frozen if isinstance(first, CIS | RPA) else frozen_core(job, mf, window[1])
    return (CIS if job.method == "cis" else RPA)(mf, frozen=frozen, window=window).run()


def _combined(job: Job, methods: list[StateMethod]) -> Dataset:
    """One dataset, with the dipoles of the bound states and resonances, now that these are known."""
    data = combine(job, [method.to_dataset(states=()) for method in methods])
    tables = []
    for method, each in zip(methods, [data, *data.alternates], strict=True):
        physical = np.flatnonzero((np.array(each.kinds) != CONTINUUM) & method.eigenstates)
        tables.append(method.dipole_table(physical[: method.affordable_states()]))
    alternates = [
        other.replace(dipoles=table) for other, table in zip(data.alternates, tables[1:], strict=True)
    ]
    return data.replace(dipoles=tables[0], alternates=alternates)


def _method_bytes(job: Job, references: References) -> float:
    """An estimate from the sizes alone, with symmetry blocks taken to be equal."""
    mol, functions = references.mol, references.functions
    order = detect_group(mol).order
    if job.method == "koopmans":
        return 0.0
    if job.method == "fci":
        return fci_bytes([(functions if mol.nelectron == 1 else functions**2 / 2) / order] * order)
    frozen = chemcore(mol) if job.frozen is None else job.frozen
    size = sum(max(count - frozen, 0) * (functions - count) for count in mol.nelec[: 2 if mol.spin else 1])
    return response_bytes(size, [size / order] * order, job.method == "rpa")
