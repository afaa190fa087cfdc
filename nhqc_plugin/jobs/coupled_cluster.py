"""The job for EOM-CCSD spectra and EOM-EA temporary anions, which resumes from its checkpoints."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from pyscf.data.elements import chemcore

from nhqc_plugin.dataset import CONTINUUM, UNCLASSIFIED, Dataset
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.jobs.checkpoints import Checkpoints, job_fingerprint
from nhqc_plugin.jobs.combining import combine
from nhqc_plugin.jobs.job import Job, origin
from nhqc_plugin.jobs.reference import ANGLES, ETAS, References, frozen_core
from nhqc_plugin.jobs.windows import attachment_window, beyond_reach, photon_window
from nhqc_plugin.methods.cc.ccsd import CCSD, require_closed_shell, unbound_reference
from nhqc_plugin.methods.cc.eom import LEAST_VECTORS
from nhqc_plugin.methods.cc.eom_charged import EOMEA
from nhqc_plugin.methods.cc.eom_ee import EOMCCSD
from nhqc_plugin.methods.cc.integrals import least_bytes
from nhqc_plugin.methods.cc.stages import Stages
from nhqc_plugin.methods.scf import RHF
from nhqc_plugin.support.errors import ConvergenceError, InputError, collected_warnings, first_few, warn
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV

# A pole that moves by less than this share of the continuum's motion is worth a note.
_SLOW = 0.6


def compute(job: Job, checkpoints: Path | None) -> Dataset:
    require_closed_shell(job.spin or 0)
    references = _reserved(job)
    points = range(len(references.hamiltonians))
    stores: dict[int, Checkpoints] = {}
    if checkpoints is not None:
        fingerprint = job_fingerprint(job, [references.mol._basis, references.added, references.hamiltonians])
        stores = {point: Checkpoints(checkpoints, fingerprint, point) for point in points}
    found = {point: data for point, store in stores.items() if (data := store.stored_dataset())}
    missing = [point for point in points if point not in found]
    solve = _attachment if job.method == "eom-ea" else _spectrum
    for point, mf in zip(missing, _references_at(job, missing), strict=True):
        with _remedies_of_a_job():
            found[point] = solve(job, mf, stores.get(point, Stages()), found.get(0))
        mf.reset()
        if stores:
            stores[point].finish(found[point])
    datasets = [found[point] for point in points]
    data = combine(job, datasets)
    data = data.replace(notes=[*data.notes, *_undecided(job, data, datasets)])
    if job.method == "eom-ea":
        return data
    too_fast = beyond_reach(data, references.added, data.provenance["photon_window"])
    return data.replace(caveats=[*data.caveats, *too_fast])


def _undecided(job: Job, data: Dataset, datasets: list[Dataset]) -> list[str]:
    """Notes on the converged states that may be resonances, though the comparison could not show it."""
    if job.hamiltonian == "cap":
        return [
            "an absorbing potential tells resonances apart only along a trajectory; run nhqc scan over eta"
        ]
    if len(datasets) < 2:
        return []
    first, second = datasets[:2]
    ours, theirs = (each.energies - origin(job, each) for each in (first, second))
    angles = first.provenance["theta"], second.provenance["theta"]
    start, stop = data.provenance["photon_window"]
    rivals, places = second.of_kind(UNCLASSIFIED), []
    for state, *_ in first.levels(np.intersect1d(first.of_kind(UNCLASSIFIED), data.of_kind(CONTINUUM))):
        alike = rivals[second.dipoles.sectors[rivals] == first.dipoles.sectors[state]]
        motion = np.abs(theirs[alike] - ours[state]).min(initial=np.inf)
        # A pole of the continuum would move by |Im E| Δθ/θ, counted from the smaller angle.
        slow = motion < _SLOW * np.ptp(angles) / min(angles) * -ours[state].imag
        if slow and start < ours[state].real < stop:
            pole = ours[state] * HARTREE_EV
            places.append(f"{pole.real:.2f} eV (Γ = {-2 * pole.imag:.2g} eV)")
    if not places:
        return []
    return [
        f"poles at {first_few(places)} move less than the continuum, but too much to be listed; "
        "a broad resonance needs larger angles, such as 0.35 and 0.45"
    ]


def _reserved(job: Job) -> References:
    references = References(job)
    mol = references.mol
    filled = mol.nelectron // 2
    occupied = max(filled - (chemcore(mol) if job.frozen is None else job.frozen), 1)
    virtual, order = references.functions - filled, detect_group(mol).order
    subspace = 16 * LEAST_VECTORS * (occupied * virtual) ** 2 / (2 * order)
    references.reserve(least_bytes(occupied, virtual, order) + subspace)
    return references


def _references_at(job: Job, points: list[int]) -> Iterator[RHF]:
    """The SCF at those of the job's angles or η that are still to do."""
    if not points:
        return
    if job.hamiltonian == "cap":
        job = replace(job, etas=tuple((job.etas or ETAS)[point] for point in points))
    else:
        job = replace(job, angles=tuple((job.angles or ANGLES)[point] for point in points))
    for mf in _reserved(job):
        assert isinstance(mf, RHF)
        yield mf


@contextmanager
def _remedies_of_a_job() -> Iterator[None]:
    """A job has no max_cycle to raise. A failure is said once, with what its user can change."""
    try:
        with collected_warnings() as messages:
            yield
    except ConvergenceError as error:
        raise ConvergenceError(
            f"{str(error).partition(';')[0]}; try smaller angles, a narrower window or more memory"
        ) from None
    for message in messages:
        warn(message)


def _spectrum(job: Job, mf: RHF, stages: Stages, first: Dataset | None) -> Dataset:
    """`first` is the result at the first angle, whose frozen core and window the others take over."""
    if (doubt := unbound_reference(mf)) is not None:
        raise InputError(doubt)
    notes = []
    if first is None:
        koopmans = -mf.mo_energy[mf.mo_occ > 0].real.max()
        rough_stop = job.stop or photon_window(job, koopmans)[1]
        ccsd = CCSD(mf, frozen=frozen_core(job, mf, rough_stop), stages=stages)
        eom = EOMCCSD(ccsd)
        start, stop = photon_window(job, eom.first_threshold())
        if (affordable := eom.affordable_stop(start, stop)) < stop:
            doubles = f"doubly excited states crowd the spectrum above about {affordable * HARTREE_EV:.0f} eV"
            if job.stop is None:
                stop, notes = affordable, [f"{doubles}, so the window ends there; give its end to go on"]
            else:
                progress(f"The solver may be slow, or fail: {doubles}")
    else:
        ccsd = CCSD(mf, frozen=first.provenance["frozen"], stages=stages)
        start, stop = first.provenance["photon_window"]
    # Unless the user chose where to begin, the bound lines are wanted too.
    data = EOMCCSD(ccsd, window=(0.0 if job.start is None else start, stop)).run().to_dataset()
    return data.replace(
        provenance={**data.provenance, "photon_window": (start, stop)}, notes=[*data.notes, *notes]
    )


def _attachment(job: Job, mf: RHF, stages: Stages, first: Dataset | None) -> Dataset:
    start, stop = attachment_window(job, EOMEA.highest)
    frozen = frozen_core(job, mf, stop) if first is None else first.provenance["frozen"]
    data = EOMEA(CCSD(mf, frozen=frozen, stages=stages), highest=stop).run().to_dataset()
    note = f"only states with one electron in a virtual orbital were sought, up to {stop * HARTREE_EV:.3g} eV"
    return data.replace(provenance={**data.provenance, "photon_window": (start, stop)}, notes=[note])
