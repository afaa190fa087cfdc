"""What a job says of its method: why it was taken, and how far it is off for this kind of system."""

from enum import Enum

import numpy as np
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.jobs.geometry.bonds import distances_and_bond_lengths
from nhqc_plugin.jobs.given import GivenJob
from nhqc_plugin.jobs.job import Job, default_method
from nhqc_plugin.methods.ion.choice import KOOPMANS
from nhqc_plugin.support.constants import TRIPLE_ZETA_ATOMS
from nhqc_plugin.support.messages import GEOMETRY_SOURCE, METHOD_CHOICE, METHOD_ERROR, Message, note

_WITH_KOOPMANS = "with Koopmans' thresholds is 10% or more from measurement, and they are up to 3 eV off"
# Of the sum of two covalent radii. Atoms that are nearer are bonded.
_BOND = 1.25
# Butadiene is the smallest conjugated molecule.
_SHORTEST_CONJUGATION = 4


class System(Enum):
    """The kinds of system whose errors differ, as a note names them."""

    SMALL = "small molecules"
    CONJUGATED = "conjugated molecules"
    LARGE = "molecules of this size"
    ANION = "anions"


def method_notes(job: Job) -> list[Message]:
    """Return the notes on the geometry's source, the choice of the method and its error."""
    method, reason = default_method(job)
    notes = []
    if job.geometry_source:
        notes.append(note(GEOMETRY_SOURCE, job.geometry_source))
    if reason and method == job.method and not isinstance(job, GivenJob):
        notes.append(note(METHOD_CHOICE, f"the method is {method}, since {reason}"))
    if job.waves:
        return notes
    # A mean-field anion has its own warning.
    validated = job.row.typical_error or job.row.anion_error
    if validated and not (job.row.moves_holes and job.charge < 0) and job.hamiltonian != "cap":
        errors = [_error_of_total(job), job.row.threshold_error, _error_of_resonances(job)]
        text = f"the uncertainty is that of the basis; {job.method} itself {'; '.join(filter(None, errors))}"
        notes.append(note(METHOD_ERROR, text))
    return notes


def kind_of_system(job: Job) -> System:
    """Return the kind of the job's molecule, from its charge and its bonds."""
    if job.charge < 0:
        return System.ANION
    symbols = np.array([symbol for symbol, _ in job.atoms])
    distances, lengths = distances_and_bond_lengths(job.atoms)
    bonded = distances < _BOND * lengths
    neighbours = bonded.sum(axis=1)
    # A carbon with three neighbours, a nitrogen with two and an oxygen with one have a p orbital to spare.
    unsaturated = neighbours < np.select([symbols == "C", symbols == "N", symbols == "O"], [4, 3, 2], 0)
    chains = connected_components(bonded & np.outer(unsaturated, unsaturated))[1]
    if np.bincount(chains).max() >= _SHORTEST_CONJUGATION:
        return System.CONJUGATED
    return System.SMALL if np.count_nonzero(symbols != "H") <= TRIPLE_ZETA_ATOMS else System.LARGE


def _error_of_total(job: Job) -> str:
    if job.thresholds == KOOPMANS and job.row.moves_holes:
        return _WITH_KOOPMANS
    kind = kind_of_system(job)
    known = {
        System.SMALL: job.row.typical_error,
        System.CONJUGATED: job.row.conjugated_error,
        System.ANION: job.row.anion_error,
    }
    return known.get(kind) or f"has not been compared with measurement for {kind.value}"


def _error_of_resonances(job: Job) -> str | None:
    if not (job.row.moves_holes or job.row.kohn_sham):
        return None
    error = "the widths and q of resonances can be off by a factor of several"
    if job.spin == 0 and sum(symbol != "H" for symbol, _ in job.atoms) <= 2:
        return f"{error}, and eom-ccsd gives better ones"
    return error
