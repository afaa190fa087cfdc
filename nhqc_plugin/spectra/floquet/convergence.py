"""Raising the channels and the number of dressed states until a result stops changing."""

import numpy as np

from nhqc_plugin.spectra.floquet.basis import Basis
from nhqc_plugin.spectra.floquet.omissions import omissions
from nhqc_plugin.spectra.floquet.sensitivity import importance
from nhqc_plugin.spectra.floquet.task import MOST_CHANNELS, Converged, Limits, Outcome, T, Task
from nhqc_plugin.support.arrays import IndexArray
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.progress import progress

# Up to this many states, all are dressed and nothing is approximated.
WHOLE = 150
_CORE_SIZES = (16, 32, 64, 128, 256)
_WORTH_REPORTING = 128
# Tolerances and thresholds, as shares of the size of the result.
_EXACT = 1e-8
_FEW_CHANNELS = 1e-5
_ROUGH_CHANNELS = 1e-4
ENOUGH_STATES = 1e-3
FEW_STATES = 1e-2
# Rounding error is what stays below this size for so many steps.
_ROUNDING = ((3, 1e-7), (7, 1e-5))


def converge(task: Task[T], limits: Limits) -> Converged[T]:
    """Evaluate `task`, and say how far the result can be trusted."""
    data, notes, warnings = task.data, [], list(task.data.caveats)
    channels = task.least_channels if limits.channels is None else limits.channels
    outcome = task.evaluate(Basis.build(data, task.direction, _first_core(task, limits), channels), None)
    error = 0.0
    if not outcome.basis.whole:
        outcome, error = _choose_states(task, outcome, limits)
    if not outcome.basis.whole:
        notes.append(
            note(
                "dressed-states",
                f"{len(outcome.basis.core)} of the {len(data)} states were dressed in full, and the others "
                f"coupled to these only; the estimated error is {error:.1e} of {task.measure}",
            )
        )
    if error > FEW_STATES:
        warnings.append(
            warning(
                "too-few-dressed-states",
                f"the result changes by {error:.1%} of {task.measure} with the number of dressed states; "
                "dress more of them, or use a weaker pump or a narrower window",
            )
        )
    if limits.channels is not None:
        warnings += _channel_warnings(task, outcome)
    elif outcome.basis.whole:
        outcome = _raise_channels(task, outcome)
    else:
        outcome = _raise_channels_by_spots(task, outcome, min(max(error / 10, _EXACT), _ROUGH_CHANNELS))
    notes.append(
        note("floquet-channels", f"channels {-outcome.basis.channels} to {outcome.basis.channels} were used")
    )
    slight, serious = omissions(task, outcome, limits)
    return Converged(outcome, (*notes, *slight), (*warnings, *serious))


def _first_core(task: Task[T], limits: Limits) -> IndexArray:
    data = task.data
    if limits.states is None and len(data) <= WHOLE:
        return np.arange(len(data))
    # A pump mixes the components of a level however weak it is.
    return np.concatenate([data.indices(limits.states or ()), *map(data.partners, task.seeds)])


def _widened(task: Task[T], outcome: Outcome[T], size: int) -> Outcome[T] | None:
    """With the most important other states in the core, to this size; None if no other state counts."""
    basis, weights = outcome.basis, importance(outcome.sensitivities)
    weights[basis.core] = 0
    added = np.argsort(-weights)[: min(size - len(basis.core), np.count_nonzero(weights))]
    if not len(added):
        return None
    # Half of a level would break the symmetry between its components.
    partners = np.concatenate([basis.data.partners(state) for state in added])
    core = np.union1d(basis.core, np.union1d(added, partners[weights[partners] > 0]))
    if len(core) >= _WORTH_REPORTING:
        progress(f"dressing {len(core)} states in {len(basis.photons)} channels")
    return task.evaluate(basis.with_core(core), outcome)


def _choose_states(task: Task[T], outcome: Outcome[T], limits: Limits) -> tuple[Outcome[T], float]:
    """The outcome with enough states dressed, and its change under the last doubling."""
    if limits.states is not None:
        size = len(outcome.basis.core)
        wider = _widened(task, outcome, size + min(max(size, 2 * _CORE_SIZES[0]), _CORE_SIZES[-2]))
        return outcome, wider.change_from(outcome) if wider else 0.0
    error = 0.0
    for stage, size in enumerate(_CORE_SIZES):
        if size <= len(outcome.basis.core):
            continue
        if stage == 1 and limits.channels is None:
            outcome = _raise_channels_by_spots(task, outcome, ENOUGH_STATES)
        wider = _widened(task, outcome, size)
        if wider is None:
            return outcome, 0.0
        outcome, error = wider, wider.change_from(outcome)
        # Among the first few states, a small change can be an accident.
        if error < (ENOUGH_STATES if stage > 1 else _EXACT / 100):
            break
    return outcome, 0.0 if outcome.basis.whole else error


def _more(channels: int) -> int:
    return channels + max(2, channels // 3)


def _settled(changes: list[float], tolerance: float) -> bool:
    """Small changes that have stopped falling are rounding errors; a multiphoton plateau ends sooner."""
    return changes[-1] < tolerance or any(
        len(changes) > steps and max(changes[-steps:]) < size and changes[-1] > changes[-steps] / 10
        for steps, size in _ROUNDING
    )


def _too_many_channels(task: Task[T], change: float) -> ConvergenceError:
    return ConvergenceError(
        f"the result still changes by {change:.1e} of {task.measure} as the channels near their limit of "
        f"{MOST_CHANNELS}; use a weaker pump or a higher frequency"
    )


def _raise_channels(task: Task[T], outcome: Outcome[T]) -> Outcome[T]:
    """Until no value changes."""
    changes = [np.inf]
    while (channels := _more(outcome.basis.channels)) <= MOST_CHANNELS:
        higher = task.evaluate(outcome.basis.with_channels(channels), outcome)
        changes.append(higher.change_from(outcome))
        if _settled(changes, _EXACT):
            return higher
        outcome = higher
    raise _too_many_channels(task, changes[-1])


def _raise_channels_by_spots(task: Task[T], outcome: Outcome[T], tolerance: float) -> Outcome[T]:
    """Until the most exposed values stop changing. All values are computed only once those have."""
    last, changes = outcome, [np.inf]
    while (channels := _more(last.basis.channels)) <= MOST_CHANNELS:
        higher = task.spot_check(last.basis.with_channels(channels), outcome)
        changes.append(higher.change_from(last))
        if not _settled(changes, tolerance):
            last = higher
        elif last is outcome:
            return outcome
        else:
            outcome = last = task.evaluate(last.basis, outcome)
    raise _too_many_channels(task, changes[-1])


def _channel_warnings(task: Task[T], outcome: Outcome[T]) -> list[Message]:
    channels = outcome.basis.channels
    more = max(_more(channels), task.least_channels)
    change = task.spot_check(outcome.basis.with_channels(more), outcome).change_from(outcome)
    if change <= _FEW_CHANNELS:
        return []
    return [
        warning(
            "too-few-floquet-channels",
            f"too few channels: from {channels} to {more} the result changes by {change:.1e} of "
            f"{task.measure}; give more, or leave the number to be chosen",
        )
    ]
