"""The job with waves = "plane" or "coulomb". With given Dyson orbitals it needs no SCF."""

from dataclasses import replace
from typing import Any

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.reference import real_reference
from nhqc_plugin.methods.free_waves import free_wave_poles
from nhqc_plugin.methods.ion.dyson_orbitals import dyson_states
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.window import photon_window
from nhqc_plugin.support.messages import Message, note, warning


def raw_poles(job: Job, initial_scf: Any = None, given_ion: IonStates | None = None) -> list[RawPoles]:
    """Return the job's one record, from the given states of the ion or else from those of the Dyson model."""

    def window(threshold: float) -> tuple[float, float]:
        return photon_window(threshold, job.charge, job.start, job.stop, job.threshold)

    def reach(threshold: float) -> float:
        return window(threshold)[1] - (0 if job.stop else threshold)

    ion = given_ion
    if ion is None:
        ion = dyson_states(real_reference(job, initial_scf), job.basis is not None, job.frozen, reach)
    charge = job.charge + 1 if job.waves == "coulomb" else 0
    start, stop = window(ion.require_bound().threshold)
    if job.stop is None and ion.missing > start + (stop - start) / 10:
        stop = min(stop, ion.missing)
    raw = free_wave_poles(ion, charge, (start, stop))
    messages = [*raw.messages, *_model_messages(job, charge, given_ion is not None)]
    provenance = {"method": job.method, "waves": job.waves, **raw.provenance}
    return [replace(raw, messages=messages, provenance=provenance)]


def _model_messages(job: Job, charge: int, given: bool) -> list[Message]:
    wave = f"Coulomb wave of the charge {charge:+d}" if charge else "plane wave"
    text = (
        f"the electron is a {wave}, which feels no more of the molecule and is not orthogonal to its "
        "orbitals; there is no estimate of the error"
    )
    messages = [note("free-waves", text)]
    if given:
        text = "the total is that of the given states alone, and nothing checks whether others are open"
        messages.append(note("given-states-only", text))
    if charge != job.charge + 1:
        text = (
            f"the ion has the charge {job.charge + 1:+d}, so plane waves give the wrong threshold law; "
            "use Coulomb waves"
        )
        messages.append(warning("plane-waves-for-ion", text))
    return messages
