"""Choosing the states to propagate, and repeating a result at the dataset's other angles."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.dataset import CONTINUUM, Dataset
from nhqc_plugin.spectra.floquet.convergence import ENOUGH_STATES, FEW_STATES, WHOLE
from nhqc_plugin.spectra.pulses.field import Field
from nhqc_plugin.spectra.pulses.model import Model
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import ConvergenceError, InputError
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.progress import progress

T = TypeVar("T")

_SIZES = (8, 16, 32, 64, 128, 256, 512)
# Among fewer states, a small change can be an accident.
_LEAST_SIZE = 64
# A state is never propagated if it lies more than so many hartree, and so many of the hardest photons, away.
_FAR_HARTREE = 10.0
_FAR_PHOTONS = 4
_STRONGEST_FREQUENCIES = 256


@dataclass(frozen=True, eq=False)
class Trial(Generic[T]):
    """A result from one set of states. Changes of `values` are measured against `scales`."""

    model: Model
    values: Array
    scales: Array | float
    detail: T
    # For each state of the dataset, how much it would take part.
    find_weights: Callable[[], RealArray]

    def change_from(self, other: "Trial[T]") -> float:
        return float(np.max(np.abs(self.values - other.values) / self.scales))


class Question(Protocol[T]):
    """Something to compute by propagation."""

    data: Dataset
    field: Field
    seeds: Sequence[int]  # the states that must be kept; energies are counted from the first
    measure: str  # what the scales stand for, as in "3% of the peak"
    hardest_photon: float
    probe: ComplexArray | None  # the direction of a probe, which reaches further states

    def trial(self, model: Model) -> Trial[T]: ...

    def for_alternate(self, other: Dataset) -> Self: ...


Q = TypeVar("Q", bound=Question[Any])


def choose_states(question: Question[T], states: Sequence[int] | None) -> tuple[Trial[T], list[Message]]:
    """Answer the question with enough states, or with those given, and say how far that can be trusted."""
    data = question.data
    if states is None:
        trial, error = _grown(question)
    else:
        trial = question.trial(_model(question, np.array(states, np.intp)))
        size = len(trial.model.kept)
        try:
            wider = _widened(question, trial, size + min(max(size, _LEAST_SIZE), _SIZES[-2]))
            error = wider.change_from(trial) if wider else None
        except ConvergenceError:
            error = math.inf
    if error is None:
        return trial, []
    count = f"{len(trial.model.kept)} of the {len(data)} states were propagated"
    if error == math.inf:
        text = (
            f"{count}, since with more the field makes diffuse continuum states grow without bound; "
            "the result is not converged, so use a weaker field or a shorter wavelength"
        )
        return trial, [warning("unstable-continuum", text)]
    messages = [
        note("propagated-states", f"{count}; the estimated error is {error:.1e} of {question.measure}")
    ]
    if error > FEW_STATES:
        size_of_change = f"{error:.1%}" if error < 1 else "all"
        messages.append(
            warning(
                "too-few-propagated-states",
                f"the result changes by {size_of_change} of {question.measure} with the number of "
                "propagated states; name more of them, or use a weaker field",
            )
        )
    return trial, messages


def spread(
    question: Q,
    trial: Trial[T],
    value: RealArray,
    read: Callable[[Q, Trial[T]], RealArray],
) -> tuple[RealArray | None, list[Message]]:
    """Return the range of `read` over the alternates, or None if there are none, and notes on it.

    `value` is what `read` gives for `trial`. An alternate may not know the dipoles between pieces of the
    continuum. They are then left out at every angle, so that like is compared with like.
    """
    others = question.data.counterparts(*question.seeds)
    if not others:
        return None, []
    size = max((each for each in _SIZES if each <= len(trial.model.kept)), default=_SIZES[0])
    discrete_only = not all(_knows_continuum(other, question.field) for other in others)
    notes = []
    try:
        if discrete_only:
            same = _model(question, trial.model.kept, discrete_only=True)
            value = read(question, question.trial(same))
            notes.append(
                note(
                    "uncertainty-of-discrete-states",
                    "the uncertainty was found without the dipoles between continuum states, "
                    "which the other angles lack",
                )
            )
        values = [value]
        for other in others:
            asked = question.for_alternate(other)
            values.append(read(asked, _grown(asked, size, discrete_only)[0]))
    except (InputError, ConvergenceError) as error:
        return None, [note("no-uncertainty", f"there is no uncertainty, since at another angle or η {error}")]
    return np.ptp(values, axis=0), notes


def driven_weights(model: Model, samples: ComplexArray, frame: float = 0.0) -> RealArray:
    """Return ∫|c|² dt of each state of the dataset, if the kept ones drove it and it did not act back.

    Args:
        samples: the kept amplitudes at the field's sample times, as (times, vectors, kept).
        frame: the energy that was taken off every state's when they were propagated.
    """
    energies = model.data.energies - model.origin - frame
    weights = np.zeros(len(energies))
    ends = np.cumsum([len(stretch.times) for stretch in model.field.stretches])
    for stretch, part in zip(model.field.stretches, np.split(samples, ends[:-1]), strict=True):
        for amplitudes in part.transpose(1, 0, 2):
            sources = np.fft.fft(stretch.strengths.T[:, :, None] * amplitudes, axis=1)
            strongest = np.argsort(-np.linalg.norm(sources, axis=(0, 2)))[:_STRONGEST_FREQUENCIES]
            pairs = zip(model.couplings, sources[:, strongest], strict=True)
            drive = sum(coupling.columns @ source.T for coupling, source in pairs)
            detunings = np.abs(energies[:, None] - stretch.frequencies[strongest]) + 1 / stretch.length
            weights += np.sum(np.abs(drive / detunings) ** 2, axis=1) * stretch.step / len(stretch.times)
    return weights


def _model(question: Question[T], states: IndexArray, discrete_only: bool = False) -> Model:
    data = question.data
    # A field mixes the components of a level however weak it is.
    kept = np.concatenate([states, *map(data.partners, question.seeds)])
    return Model.build(data, question.field, data.energies[question.seeds[0]].real, kept, discrete_only)


def _near(question: Question[T]) -> Array:
    energies = question.data.energies
    return np.abs(energies - energies[question.seeds[0]]) < (
        _FAR_HARTREE + _FAR_PHOTONS * question.hardest_photon
    )


def _reached(question: Question[T]) -> IndexArray:
    """Return the states that any number of photons reach from the seeds, in a small dataset."""
    used = question.field.directions.any(axis=0)
    if question.probe is not None:
        used = used | (question.probe != 0)
    links = np.nan_to_num(question.data.dipole_matrix()[used]).any(axis=0)
    _, groups = connected_components(links, directed=False)
    return np.flatnonzero(np.isin(groups, groups[list(question.seeds)]) & _near(question))


def _grown(
    question: Question[T], wanted: int | None = None, discrete_only: bool = False
) -> tuple[Trial[T], float | None]:
    """Return the trial with enough states, or the number wanted, and its change under the last doubling.

    The change is None if no state that counts is left out, and infinite if the next doubling broke down.
    """
    if len(question.data) <= WHOLE:
        return question.trial(_model(question, _reached(question), discrete_only)), None
    trial = question.trial(_model(question, np.array([], np.intp), discrete_only))
    error = None
    for size in _SIZES:
        if size <= len(trial.model.kept):
            continue
        try:
            wider = _widened(question, trial, size)
        except ConvergenceError:
            if size <= _LEAST_SIZE:
                raise
            return trial, math.inf
        if wider is None:
            return trial, None
        error = wider.change_from(trial)
        trial = wider
        if wanted is not None:
            if size >= wanted:
                break
        # The last doubling costs more than all the others, and is made only to avoid a warning.
        elif size >= _LEAST_SIZE and error < (ENOUGH_STATES if size < _SIZES[-2] else FEW_STATES):
            break
    return trial, error


def _widened(question: Question[T], trial: Trial[T], size: int) -> Trial[T] | None:
    """Return the trial with the weightiest other states added, up to this size; None if no other counts."""
    model = trial.model
    weights = trial.find_weights() * _near(question)
    weights[model.kept] = 0
    added = np.argsort(-weights)[: min(size - len(model.kept), np.count_nonzero(weights))]
    if not len(added):
        return None
    # Half of a level would break the symmetry between its components.
    partners = np.concatenate([model.data.partners(state) for state in added])
    kept = np.union1d(model.kept, partners[weights[partners] > 0])
    if len(kept) > _LEAST_SIZE:
        progress(f"propagating {len(kept)} states")
    return question.trial(model.with_states(kept))


def _knows_continuum(data: Dataset, field: Field) -> bool:
    """Return whether the dipoles between pieces of the continuum are known, to judge by the lowest ones."""
    continuum = data.of_kind(CONTINUUM)[:WHOLE]
    return not np.isnan(data.dipoles.block(continuum, continuum)[field.directions.any(axis=0)]).any()
