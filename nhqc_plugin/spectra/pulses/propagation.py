"""A dataset's amplitudes in a time-dependent field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import BOUND, RESONANCE, Dataset, State
from nhqc_plugin.spectra.checks import dataset_warnings, require_dataset
from nhqc_plugin.spectra.floquet.level_checks import nuclei_warnings
from nhqc_plugin.spectra.pulses.checks import LEAST_YIELD, checked_tolerance, omissions, yield_warnings
from nhqc_plugin.spectra.pulses.field import TOO_LONG, Field, Fields, field_of, listed
from nhqc_plugin.spectra.pulses.model import Model
from nhqc_plugin.spectra.pulses.pulse import Pulse
from nhqc_plugin.spectra.pulses.selection import Question, Trial, choose_states, driven_weights, spread
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message, warning, warnings_among
from nhqc_plugin.support.times import AU_FEMTOSECOND, times_of
from nhqc_plugin.support.units import HARTREE_EV

_DEFAULT_TIMES = 401
# A final population below this share of the most that ever leaves the initial state is measured against that.
_VIRTUAL = 1e-2
_EXCESS = 1e-3
# Those of a spectrum's warnings that hold for a field's photon energies too.
_OF_PHOTONS = ("continuum-state", "truncated-state", "outside-window", "beyond-reach")


@dataclass(frozen=True, repr=False)
class Propagation(Drawable):
    """A propagation holds in ``amplitudes[s, k]`` the amplitude of the dataset's state s at ``times[k]``.

    They are in the Schrödinger picture, with energies counted from the initial state's position. They are
    zero for a state that is not among `states`, those that were propagated. `populations` has the same shape,
    with NaN for a pole that is neither bound nor a resonance. `ionization` is one minus the bound
    populations; it counts resonances as ionized, and is a yield only where the field is off. The
    uncertainties are spreads between the dataset's scaling angles (or η), and None if it has one only.
    `field` has the shape (times, 3).
    """

    data: Dataset
    times: RealArray
    field: RealArray
    amplitudes: ComplexArray
    populations: RealArray
    ionization: RealArray
    populations_uncertainty: RealArray | None
    ionization_uncertainty: RealArray | None
    states: tuple[str, ...]
    notes: tuple[str, ...]

    _drawing = "pulses:draw_propagation"

    def __repr__(self) -> str:
        length = np.ptp(self.times) * AU_FEMTOSECOND
        return f"<Propagation over {length:.4g} fs: yield {self.ionization_yield:.4g}>"

    @property
    def ionization_yield(self) -> float:
        """Return the ionization at the last time."""
        return float(self.ionization[-1])

    def population(self, state: State) -> RealArray:
        """Return the population of a bound state or a resonance at each time."""
        index = self.data.index(state)
        if self.data.kinds[index] not in (BOUND, RESONANCE):
            raise InputError(
                f"{self.data.labels[index]!r} is neither bound nor a resonance, so it has no population"
            )
        return self.populations[index]


@dataclass(frozen=True, eq=False)
class _Run:
    amplitudes: ComplexArray  # (times, kept)
    squares: RealArray  # the same as populations
    sampled_squares: RealArray  # at the field's sample times
    ionization: RealArray
    departure: float  # the most that ever leaves the initial state


@dataclass(eq=False)
class _FromState:
    """The values are the final populations, and last the yield."""

    data: Dataset
    field: Field
    seeds: Sequence[int]
    times: RealArray
    tolerance: float
    hardest_photon: float
    probe: ComplexArray | None = None
    measure: str = "the yield or the excitation"

    def for_alternate(self, other: Dataset) -> "_FromState":
        return replace(self, data=other, seeds=[self.data.counterpart(self.seeds[0], other)])

    def trial(self, model: Model) -> Trial[_Run]:
        initial = model.kept == self.seeds[0]
        every = np.union1d(self.times, self.field.sample_times)
        history = model.evolve(initial[None].astype(complex), every, self.tolerance)
        amplitudes = history[np.searchsorted(every, self.times), 0]
        samples = history[np.searchsorted(every, self.field.sample_times)]
        norms = model.norms / model.norms[initial]
        squares = np.abs(amplitudes) ** 2 * norms
        sampled = np.abs(samples[:, 0]) ** 2 * norms
        ionization = 1 - squares[:, model.of_kind(BOUND)].sum(axis=1)
        departure = max(np.abs(1 - sampled[:, initial]).max(), LEAST_YIELD / _VIRTUAL)

        values = np.zeros(len(self.data) + 1)
        values[model.kept] = squares[-1] * model.of_kind(BOUND, RESONANCE)
        values[-1] = ionization[-1]
        scales = np.full(len(values), max(abs(1 - values[self.seeds[0]]), _VIRTUAL * departure))
        scales[-1] = max(abs(ionization[-1]), _VIRTUAL * departure)
        run = _Run(amplitudes, squares, sampled, ionization, departure)
        return Trial(model, values, scales, run, lambda: driven_weights(model, samples))


def propagate(
    data: Dataset,
    pulses: Fields,
    times: ArrayLike | None = None,
    initial: State = 0,
    *,
    states: Sequence[State] | None = None,
    tolerance: float = 1e-8,
    uncertainty: bool = True,
) -> Propagation:
    """Solve i dc/dt = [diag(E) + F(t)·mu] c, from c = 1 in the initial state at the first time.

    Args:
        pulses: a Pulse, a list of them, or a function of the time that returns the field in atomic units:
            one number, along z, or three.
        times: rising, in atomic units or as text. By default, 401 from the start of the first pulse to the
            end of the last. A function needs them, and none of its pulses may be shorter than their spacing.
        initial: the state to start from, by index or label.
        states: those to propagate. By default all of a small dataset, and of a large one as many as matter.
        tolerance: the integrator's relative error in one step.
        uncertainty: whether to repeat the propagation for the dataset's alternates.

    Returns:
        The Propagation.

    Raises:
        MissingDipoleError: if an unknown dipole matters.
        InputError: if a pole with a negative width would take over.
        MemoryLimitError: if the propagation is too long to hold.
    """
    require_dataset(data, "propagate")
    start = data.index(initial)
    chosen = None if states is None else data.indices(states).tolist()
    given = None if times is None else times_of(times, "times")
    pulses = listed(pulses)
    field = field_of(pulses, given)
    grid = np.linspace(field.start, field.stop, _DEFAULT_TIMES) if given is None else given
    step = f"a result of {len(data):,} states at {len(grid):,} times"
    require_memory(56.0 * len(data) * len(grid), None, step, TOO_LONG)

    question = _FromState(data, field, [start], grid, checked_tolerance(tolerance), field.highest)
    trial, messages = choose_states(question, chosen)
    model = trial.model
    run = trial.detail
    messages += omissions(model, run.sampled_squares / run.departure, question.measure, grid[-1] - field.stop)
    messages += yield_warnings(model, start, run.squares[-1], run.ionization[-1])
    messages += field_warnings(data, field, start)
    messages += _norm_warnings(model, run)
    if not callable(pulses):
        messages += _late_start(pulses, grid[0])

    def table(_: Question[_Run], each: Trial[_Run]) -> RealArray:
        """Return the populations, in the order of `data`, and the ionization as a last row."""
        other = each.model.data
        rows = np.zeros((len(data) + 1, len(grid)))
        for state in data.of_kind(BOUND, RESONANCE):
            index = other.index_of_id.get(int(data.ids[state]))
            if index is None:
                rows[state] = np.nan
            elif index in each.model.kept:
                rows[state] = each.detail.squares[:, np.searchsorted(each.model.kept, index)]
        rows[np.setdiff1d(data.indices(), data.of_kind(BOUND, RESONANCE))] = np.nan
        rows[-1] = each.detail.ionization
        return rows

    rows = table(question, trial)
    band, notes = spread(question, trial, rows, table) if uncertainty else (None, [])
    for message in warnings_among(messages):
        warn(message)
    amplitudes = np.zeros((len(data), len(grid)), complex)
    amplitudes[model.kept] = run.amplitudes.T
    return Propagation(
        data,
        grid,
        np.array([field.strengths(time) for time in grid.tolist()]) @ field.directions,
        amplitudes,
        rows[:-1],
        rows[-1],
        None if band is None else band[:-1],
        None if band is None else band[-1],
        tuple(data.labels[state] for state in model.kept),
        tuple(dict.fromkeys([*messages, *notes])),
    )


def field_warnings(data: Dataset, field: Field, initial: int) -> list[Message]:
    """Return the warnings that follow from the dataset and the field's photon energies alone."""
    of_spectra = dataset_warnings(data, initial, np.array(field.carriers))
    messages = [*data.caveats, *(each for each in of_spectra if each.code in _OF_PHOTONS)]
    # A resolution Γ (FWHM) stands for a memory of 2/Γ.
    if data.resolution and data.resolution * max(each.length for each in field.stretches) > 2 * np.pi:
        messages.append(
            warning(
                "longer-than-resolution",
                f"the dataset holds no structure finer than {data.resolution * HARTREE_EV:.2g} eV, which a "
                "field of this length resolves; repeat the calculation without a resolution",
            )
        )
    return messages + nuclei_warnings(data, initial)


def _norm_warnings(model: Model, run: _Run) -> list[Message]:
    excess = run.squares[-1, model.of_kind(BOUND)].sum() - 1
    if excess <= max(_EXCESS * run.departure, 10 * LEAST_YIELD):
        return []
    return [
        warning(
            "negative-yield",
            f"the bound populations end {excess:.1e} above one, which is an error of the dipoles or of a "
            "missing continuum; trust no population or yield to better than that",
        )
    ]


def _late_start(pulses: list[Pulse], first: float) -> list[Message]:
    # At 2.2 durations from its centre, the field is a thousandth of its peak.
    if all(first < pulse.delay - 2.2 * pulse.duration for pulse in pulses):
        return []
    return [
        warning(
            "late-start",
            "a pulse has begun before the first time, so the propagation misses its start; "
            "begin earlier, and mind that a pulse's delay is the time of its centre",
        )
    ]
