"""What a job says of its method: why it was taken, and how far it usually is from measurement."""

from nhqc_plugin.jobs.job import Job, default_method
from nhqc_plugin.methods.ionization.choice import KOOPMANS

_WITH_KOOPMANS = "with Koopmans' thresholds is 10% or more from measurement, and they are up to 3 eV off"


def method_notes(job: Job) -> list[str]:
    method, reason = default_method(job)
    notes = [f"the method is {method}, since {reason}"] if reason and method == job.method else []
    notes = [job.geometry_source, *notes] if job.geometry_source else notes
    # The validation is of neutrals, and an anion has its own warning.
    if job.row.typical_error and not (job.row.moves_holes and job.charge < 0) and job.hamiltonian != "cap":
        error = _WITH_KOOPMANS if job.thresholds == KOOPMANS else job.row.typical_error
        notes.append(f"the uncertainty is that of the basis; {job.method} itself {error}")
    return notes
