"""The valence basis of a job, with the tight polarisation functions that a cross section needs."""

from dataclasses import replace

from pyscf import gto

from nhqc_plugin.hamiltonian.polarisation import polarised
from nhqc_plugin.jobs.elements import element
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.valence_basis import build_molecule

_SUFFIX = "+tight"
# In hartree. Every valence shell is bound by less.
_VALENCE = 2.0


def response_molecule(job: Job) -> gto.Mole:
    """Return the job's Mole. A default basis is polarised, and so is one whose name ends in "+tight"."""
    symbols = dict.fromkeys(symbol for symbol, _ in job.atoms)
    given = dict.fromkeys(symbols, job.basis) if isinstance(job.basis, str) else job.basis or {}
    names = {element(key): name for key, name in given.items()}
    asked = [symbol for symbol, name in names.items() if name.lower().endswith(_SUFFIX)]
    mol = build_molecule(
        replace(job, basis=names | {each: names[each][: -len(_SUFFIX)] for each in asked}) if asked else job
    )
    if not job.row.attaches and job.hamiltonian != "complex-scaling":
        asked += [symbol for symbol in symbols if symbol not in names]
    return polarised(mol, asked, max(_VALENCE, job.stop or 0.0, job.start or 0.0))
