"""Giving a job's channels their terms and their spin-orbit lines."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.adjustments import THRESHOLD
from nhqc_plugin.dataset.ion import require_ion
from nhqc_plugin.dataset.level_details import FineStructure
from nhqc_plugin.finish import Channel
from nhqc_plugin.finish.progressions import shifted
from nhqc_plugin.formats.dyson_orbitals import dyson_orbitals
from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.spin_orbit_choice import INITIAL
from nhqc_plugin.methods.ion.multiplets import Sublevel
from nhqc_plugin.methods.ion.spin_orbit import (
    SpinOrbitState,
    Splitter,
    Splittings,
    has_fine_structure,
    span,
    spin_orbit_states,
)
from nhqc_plugin.methods.ion.state import BETA, IonState, IonStates
from nhqc_plugin.methods.ion.terms import Assignment, Level, assign_terms
from nhqc_plugin.spectra.checks import first_threshold
from nhqc_plugin.support.constants import FINE_STRUCTURE_TEMPERATURE, SPIN_ORBIT_DEFAULT
from nhqc_plugin.support.errors import ConvergenceError, InputError, first_few, suggestion, warn
from nhqc_plugin.support.messages import Message, note, warning, warnings_among
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV, HARTREE_KELVIN

# The initial state's orbitals give at least this share of a splitting.
_UNRELAXED_SHARE = 0.7
# A smaller splitting is not worth a word, and a larger shift by other levels is worth a warning.
_NEGLIGIBLE = 5e-4 / HARTREE_EV
_NOTABLE_MIXING = 0.1 / HARTREE_EV
# No valence level of a lighter element than potassium is split by default, but L shells from silicon on are.
_FIRST_HEAVY = 19
_FIRST_WITH_SPLIT_CORE = 14
_L_EDGES = 90 / HARTREE_EV
_NOT_SPLIT = "bound lines, resonances and Rydberg series are not split"


def window_margin(job: Job) -> float:
    """Return how far past the window the lines need their level's amplitudes; 0 if none can be split."""
    heaviest = max(nuclear_charge(symbol) for symbol, _ in job.atoms)
    at_core = heaviest >= _FIRST_WITH_SPLIT_CORE and (job.stop or 0) > _L_EDGES
    if (
        job.spin_orbit is False
        or job.row.attaches
        or not (_is_asked(job) or at_core or heaviest >= _FIRST_HEAVY)
    ):
        return 0.0
    # The lowest line lies up to 0.4 of the splitting below its level: 0.8 eV for xenon's 4d.
    return (3.0 if at_core else max((heaviest / 50) ** 2, 0.15)) / HARTREE_EV


def with_margin(job: Job) -> Job:
    """Return the job with its window wider by `window_margin`, and by twice that below."""
    margin = window_margin(job)
    if not margin:
        return job
    start = job.start - 2 * margin if job.start and job.start > 2 * margin else None
    return replace(job, start=start, stop=job.stop and job.stop + margin)


def with_level_details(job: Job, data: Dataset, channels: Sequence[Channel], whole: Job) -> Dataset:
    """Return the dataset with the terms of its channels, and with their lines if these are wanted.

    Args:
        job: with fixed nuclei. `data` is the result of `with_margin(job)`.
        data: the finished dataset.
        channels: those of its method, which say whether their spins are pure.
        whole: the job of which this one is a part, with its nuclei and temperature.
    """
    data = _without_margin(job, data)
    if data.ion is None or job.electrons == 1:
        return data
    ion = _ion_states(job, data, channels)
    terms = assign_terms(ion, job.spin or 0)
    level_ids = [each.level_id for each in data.ion.states]
    details = dict(data.ion.details)
    for level in terms.levels:
        for level_id in {level_ids[each.id] for each in level.states}:
            details[level_id] = replace(data.ion.details_of(level_id), term=level.name)

    messages: list[Message] = []
    splittings = _wanted_splittings(whole, terms, messages)
    if splittings is not None:
        kelvin = whole.temperature
        if kelvin is None:
            kelvin = 0.0 if whole.nuclei else FINE_STRUCTURE_TEMPERATURE
        split = spin_orbit_states(ion, terms, splittings, kelvin / HARTREE_KELVIN)
        for number, level_id in enumerate(level_ids):
            if lines := [
                each for each in split.states if isinstance(each, SpinOrbitState) and each.parent == number
            ]:
                details[level_id] = replace(details[level_id], fine_structure=_fine_structure(lines))
        messages.append(_described(whole, terms, splittings, kelvin))
    for message in warnings_among(messages):
        warn(message)
    data = data.replace(ion=replace(data.ion, details=details), messages=[*data.messages, *messages])
    return data if splittings is None else _from_lowest_line(job, data)


def _is_asked(job: Job) -> bool:
    if job.spin_orbit is None:
        return job.temperature is not None and job.nuclei is None
    return job.spin_orbit is not False


def _without_margin(job: Job, data: Dataset) -> Dataset:
    margin = window_margin(job)
    if not margin or data.photon_window is None:
        return data
    start, stop = data.photon_window
    if job.stop:
        stop -= margin
    if job.start:
        start = job.start
    return data.replace(photon_window=(start, stop)) if start < stop else data


def _ion_states(job: Job, data: Dataset, channels: Sequence[Channel]) -> IonStates:
    """Return a state for each channel's amplitudes, whose id is their place in the dataset's ion."""
    dyson = dyson_orbitals(data)
    pure = {each.id for each in channels if each.multiplet or not each.hole}
    states = []
    for number, amplitudes in enumerate(require_ion(data).states):
        multiplicity = None
        if amplitudes.level_id in pure:
            multiplicity = (job.spin or 0) + (2 if amplitudes.electron == BETA else 0)
        orbital = dyson.coefficients[:, number]
        states.append(
            IonState(
                float(dyson.binding_energies[number]),
                orbital,
                orbital,
                electron=amplitudes.electron,
                multiplicity=multiplicity,
                hole_name=amplitudes.level,
            )
        )
    return IonStates(dyson.mol, states, str(job.method))


def _wanted_splittings(job: Job, terms: Assignment, messages: list[Message]) -> Splittings | None:
    """Return the components if the levels are to be split. What is left out is added to `messages`."""
    asked = _is_asked(job)
    heavy = max(nuclear_charge(symbol) for symbol, _ in job.atoms) >= _FIRST_HEAVY
    every = [terms.initial, *(term for level in terms.levels for term in level.terms)]
    if not (asked or heavy or any(term and has_fine_structure(term) for term in every)):
        return None
    try:
        rough = Splitter(terms, job.charge, relaxed=False)
    except ConvergenceError as error:
        messages.append(warning("no-spin-orbit", f"spin-orbit coupling is left out, because {error}"))
        return None
    splittings = _computed(rough, terms, messages)
    if (heavy or asked) and (mixing := rough.shift_by_other_levels()) > _NOTABLE_MIXING:
        text = (
            "spin-orbit coupling between different levels is left out, and would move a peak by about "
            f"{mixing * HARTREE_EV:.1g} eV; give measured thresholds if you have them"
        )
        messages.append(warning("spin-orbit-mixing", text))
    possible = job.spin_orbit is not False and job.nuclei != "ensemble"
    failures: list[Message] = []
    if possible and (asked or splittings.largest > _UNRELAXED_SHARE * SPIN_ORBIT_DEFAULT):
        progress("Spin-orbit splitting")
        splittings = _computed(Splitter(terms, job.charge, relaxed=True), terms, failures)
        messages += failures
    wanted = possible and (asked or splittings.largest > SPIN_ORBIT_DEFAULT)
    if wanted:
        splittings = _with_measured(job, terms, splittings)
    if wanted or heavy:
        messages += _beyond_the_model(terms, splittings, is_warning=heavy and job.spin_orbit is not False)
    if wanted and (splittings.initial or any(splittings.levels)):
        return splittings
    if splittings.largest > _NEGLIGIBLE:
        messages.append(_left_out(job, terms, splittings))
    elif asked:
        messages.append(note("spin-orbit-left-out", "no level in the window is split by spin-orbit coupling"))
    return None


def _computed(splitter: Splitter, terms: Assignment, messages: list[Message]) -> Splittings:
    def attempt(name: str, compute: Callable[[], list[Sublevel]]) -> list[Sublevel]:
        try:
            return compute()
        except ConvergenceError as error:
            messages.append(warning("no-spin-orbit", f"{name} is not split, because {error}"))
            return []

    return Splittings(
        attempt("the initial state", splitter.of_initial_state),
        [attempt(level.name, partial(splitter.of_level, level)) for level in terms.levels],
    )


def _with_measured(job: Job, terms: Assignment, computed: Splittings) -> Splittings:
    """Return the splittings with the user's in place of the computed ones. Zero alone stands for all."""
    given = job.spin_orbit
    if given is None or isinstance(given, bool):
        return computed
    parts = [*computed.levels, computed.initial]
    names = [*(level.name for level in terms.levels), INITIAL]
    split = [k for k, each in enumerate(parts) if each]
    if not split:
        raise InputError(
            "spin_orbit: no level in the window is split, so a measured splitting does not apply"
        )
    if isinstance(given, dict):
        chosen = {_level_named(key, names, split): energies for key, energies in given.items()}
    else:
        chosen = dict.fromkeys(split[:1] if given else split, (given,))
    for k, energies in chosen.items():
        parts[k] = _moved_to(parts[k], energies, names[k])
    return Splittings(parts[-1], parts[:-1])


def _level_named(key: str, names: Sequence[str], split: Sequence[int]) -> int:
    """Return the lowest split level that has this term, with or without its letter."""
    for k in split:
        if key in (names[k], names[k].rpartition(" ")[2]):
            return k
    raise InputError(
        f"spin_orbit: no split level is called {key!r}; {suggestion(key, [names[k] for k in split])}"
    )


def _moved_to(sublevels: Sequence[Sublevel], energies: Sequence[float], name: str) -> list[Sublevel]:
    """Return the components at these energies above the lowest, about the same centre of gravity."""
    old = np.array([each.energy for each in sublevels])
    if len(energies) == len(sublevels) - 1:
        new = np.array([0.0, *energies])
    elif len(energies) == 1:
        new = (old - old[0]) / span(sublevels) * energies[0]
    else:
        raise InputError(
            f"spin_orbit: {name} has {len(old)} components; give {len(old) - 1} energies, or the last"
        )
    if new[-1] > 5 * span(sublevels) + 0.1 / HARTREE_EV:
        raise InputError(
            f"spin_orbit: {new[-1] * HARTREE_EV:.4g} eV for {name} is far from the computed "
            f"{span(sublevels) * HARTREE_EV:.3g} eV; check the unit: commands take eV, and Python hartree"
        )
    new -= np.average(new, weights=[each.degeneracy for each in sublevels])
    return [each._replace(energy=energy) for each, energy in zip(sublevels, new.tolist(), strict=True)]


def _fine_structure(states: Sequence[SpinOrbitState]) -> FineStructure:
    lines = sorted(states, key=lambda each: each.shift)
    return FineStructure(
        tuple(each.term for each in lines),
        np.array([each.shift for each in lines]),
        np.array([each.share for each in lines]),
        np.array([each.initial for each in lines]),
    )


def _from_lowest_line(job: Job, data: Dataset) -> Dataset:
    """Move a known threshold to the lowest component, and start the default window at the first line."""
    structures = require_ion(data).fine_structure
    lowest = min(each.shifts.min() for each in structures.values())
    unsplit = min(data.thresholds.values()) - data.energies[0].real
    origin = first_threshold(data, 0) or unsplit
    window = data.photon_window
    shift = 0.0
    if THRESHOLD in data.adjustments:
        shift = unsplit - origin
        text = f"a further shift of {shift * HARTREE_EV:+.3f} eV makes the given threshold the lowest line's"
        data = shifted(data, shift)
        data = data.replace(messages=[*data.messages, note("lowest-component-threshold", text)])
    if window is None:
        return data
    onsets = [data.level_energies[level] + each.shifts.min() for level, each in structures.items()]
    start = job.start or max(min(window[0] + shift, min(onsets) - data.energies[0].real), 0.0)
    stop = job.stop or window[1] + shift + lowest
    converged = data.window
    if converged is not None and converged[0] <= unsplit + shift:
        # The level's amplitudes are good from its threshold, wherever a line puts that.
        converged = (min(converged[0], start), converged[1])
    return data.replace(photon_window=(start, stop), window=converged) if start < stop else data


def _sizes(terms: Assignment, splittings: Splittings) -> list[str]:
    """Return texts such as "2P by 0.94 eV", the widest first."""
    names = [f"the initial {terms.initial}", *(level.name for level in terms.levels)]
    spans = [span(each) for each in (splittings.initial, *splittings.levels)]
    widest = sorted(zip(spans, names, strict=True), reverse=True)
    return [f"{name} by {size * HARTREE_EV:.2g} eV" for size, name in widest if size > _NEGLIGIBLE]


def _described(job: Job, terms: Assignment, splittings: Splittings, kelvin: float) -> Message:
    source = (
        "computed to about 10%" if isinstance(job.spin_orbit, bool | None) else "as given, or else computed"
    )
    sizes = first_few(_sizes(terms, splittings), 4) or "the levels by less than 1 meV"
    heat = f", at {kelvin:g} K" if splittings.initial else ""
    return note("spin-orbit", f"spin-orbit coupling splits {sizes} ({source}){heat}; {_NOT_SPLIT}")


def _left_out(job: Job, terms: Assignment, splittings: Splittings) -> Message:
    sizes = first_few(_sizes(terms, splittings), 3)
    text = f"spin-orbit coupling is left out, and would split {sizes}, roughly"
    if job.nuclei == "ensemble":
        kind = warning if splittings.largest > SPIN_ORBIT_DEFAULT else note
        return kind("spin-orbit-left-out", f"{text}; only fixed or vibrating nuclei have it")
    return note("spin-orbit-left-out", f"{text}; ask for spin_orbit to have it")


def _beyond_the_model(terms: Assignment, splittings: Splittings, *, is_warning: bool) -> list[Message]:
    """Return a message about the states that may have a fine structure, and got none."""

    def may_split(level: Level) -> bool:
        return not level.terms or any(map(has_fine_structure, level.terms))

    pairs = zip(terms.levels, splittings.levels, strict=True)
    names = [level.name or level.states[0].hole_name for level, own in pairs if may_split(level) and not own]
    if terms.initial is not None and has_fine_structure(terms.initial) and not splittings.initial:
        names.insert(0, f"the initial {terms.initial}")
    if not names:
        return []
    text = f"any spin-orbit splitting of {first_few(names, 4)} is not computed, so each stands for its mean"
    return [(warning if is_warning else note)("spin-orbit-not-computed", text)]
