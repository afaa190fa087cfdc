"""What a job says of its method: why it was taken, and how far it usually is from measurement."""

from nhqc_plugin.jobs.given import GivenJob
from nhqc_plugin.jobs.job import Job, default_method
from nhqc_plugin.methods.ion.choice import KOOPMANS
from nhqc_plugin.support.messages import GEOMETRY_SOURCE, METHOD_CHOICE, METHOD_ERROR, Message, note

_WITH_KOOPMANS = "with Koopmans' thresholds is 10% or more from measurement, and they are up to 3 eV off"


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
    # The validation is of neutrals, and an anion has its own warning.
    if job.row.typical_error and not (job.row.moves_holes and job.charge < 0) and job.hamiltonian != "cap":
        error = _WITH_KOOPMANS if job.thresholds == KOOPMANS else job.row.typical_error
        notes.append(note(METHOD_ERROR, f"the uncertainty is that of the basis; {job.method} itself {error}"))
    return notes
