"""A chirped pulse that circles an exceptional point, and what it does to the two states."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.floquet.exceptional import ExceptionalPoint
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.spectra.floquet.scans import PumpScan, pump_scan
from nhqc_plugin.spectra.floquet.two_level import RotatingWave, rotating_wave
from nhqc_plugin.spectra.pulses.checks import omissions
from nhqc_plugin.spectra.pulses.field import Field, field_of
from nhqc_plugin.spectra.pulses.model import Model
from nhqc_plugin.spectra.pulses.selection import Trial, choose_states, driven_weights, spread
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import warning, warnings_among
from nhqc_plugin.support.times import time_of

SENSES = ("counterclockwise", "clockwise")

# The largest value of s³ sin(πs).
_HIGHEST = 0.302564
# The default duration, times half the difference of the widths.
_DURATION = 16.0
_TIMES = 401
_PUMPS = 81
_TOLERANCE = 1e-8
# A population below this is the integrator's error.
_LEAST_SURVIVAL = 1e-16


@dataclass(frozen=True)
class LoopPulse:
    """The pulse of a loop, which is called with a time and returns the field, as `propagate` wants it.

    Its photon energy is ``centre.omega - sweep cos(2πs)``, and its amplitude ``peak s³ sin(πs)/0.3026``.
    Here s runs from 0 to 1 if the loop is counterclockwise, and else from 1 to 0. So the field is off at both
    ends, and passes the resonance once weak and once strong. A loop that is symmetric in time could not tell
    its senses apart.
    """

    centre: Pump
    duration: float
    peak: float
    sweep: float
    clockwise: bool

    def __call__(self, time: float) -> RealArray:
        turn = 2 * math.pi / self.duration
        phase = self.centre.omega * time - self.sweep / turn * math.sin(turn * time)
        return (self._amplitude(time) * cmath.exp(-1j * phase) * self.centre.direction).real

    def pump(self, time: float) -> Pump:
        """Return the steady pump that the pulse resembles at this time."""
        omega = self.centre.omega - self.sweep * math.cos(2 * math.pi * time / self.duration)
        return replace(self.centre, omega=omega, amplitude=self._amplitude(time))

    @property
    def encloses(self) -> bool:
        """Return whether the centre lies between the two passes of the resonance."""
        weak, strong = sorted(self._amplitude(share * self.duration) for share in (0.25, 0.75))
        return weak < self.centre.amplitude < strong

    def _amplitude(self, time: float) -> float:
        s = 1 - time / self.duration if self.clockwise else time / self.duration
        return self.peak * s**3 * math.sin(math.pi * s) / _HIGHEST if 0 < s < 1 else 0.0


@dataclass(frozen=True, repr=False)
class Loop(Drawable):
    """A loop holds in ``populations[i, f, k]`` the population of state f at ``times[k]``, from state i.

    The two states are `labels`, the lower first. `pulse` is the field as a function of time, with the
    members `duration`, `pump(time)` and `encloses`. `scan` is the PumpScan of the two quasi-energies along
    the loop, and `exchanged` says whether each ends as the other began. `shares_uncertainty` is the spread of
    `shares` between the dataset's scaling angles (or η), and None if it has one only.
    """

    pulse: LoopPulse
    labels: tuple[str, ...]
    times: RealArray
    populations: RealArray
    shares_uncertainty: RealArray | None
    scan: PumpScan
    exchanged: bool
    notes: tuple[str, ...]

    _drawing = "pulses:draw_loop"

    def __repr__(self) -> str:
        ends = [
            f"{start!r} ends {row.max():.1%} in {self.labels[row.argmax()]!r}"
            for start, row in zip(self.labels, self.shares, strict=True)
        ]
        return f"<Loop, {SENSES[self.pulse.clockwise]}: {', '.join(ends)}>"

    @property
    def survival(self) -> RealArray:
        """Return, for each initial state, the population that is left in the two at the end."""
        return self.populations[:, :, -1].sum(axis=1)

    @property
    def shares(self) -> RealArray:
        """Return in ``shares[i, f]`` the part of what survives from state i that is in state f."""
        return self.populations[:, :, -1] / self.survival[:, None]


@dataclass(frozen=True, eq=False)
class _Run:
    populations: RealArray
    sampled_shares: RealArray  # of what is left at each of the field's sample times, in each kept state


@dataclass(eq=False)
class _FromPair:
    """The values are the final shares."""

    pair: RotatingWave
    field: Field
    times: RealArray
    probe: ComplexArray | None = None
    measure: str = "what survives"

    def __post_init__(self) -> None:
        self.data: Dataset = self.pair.data
        self.seeds: Sequence[int] = [self.pair.lower, self.pair.upper]
        self.hardest_photon: float = self.field.highest

    def for_alternate(self, other: Dataset) -> "_FromPair":
        lower, upper = (self.data.counterpart(state, other) for state in self.seeds)
        return replace(self, pair=rotating_wave(other, lower, upper, self.pair.direction))

    def trial(self, model: Model) -> Trial[_Run]:
        kets = self.pair.kets[:, model.kept]
        lengths = np.abs(kets) ** 2 @ model.norms
        every = np.union1d(self.times, self.field.sample_times)
        history = model.evolve(kets, every, _TOLERANCE)
        amplitudes = history[np.searchsorted(every, self.times)] @ self.pair.bras[:, model.kept].T
        populations = (np.abs(amplitudes) ** 2 * lengths / lengths[:, None]).transpose(1, 2, 0)
        final = populations[:, :, -1]
        samples = history[np.searchsorted(every, self.field.sample_times)]
        samples /= np.linalg.norm(samples, axis=2, keepdims=True)
        run = _Run(populations, np.mean(np.abs(samples) ** 2, axis=1))
        shares = final / final.sum(axis=1, keepdims=True)
        return Trial(model, shares, 1.0, run, lambda: driven_weights(model, samples))


def encircle(
    point: ExceptionalPoint,
    sense: str = "counterclockwise",
    duration: float | str | None = None,
    *,
    height: float = 12.0,
    width: float = 12.0,
    uncertainty: bool = True,
) -> Loop:
    """Lead a pump once around an exceptional point, from each of its two states.

    The pulse starts and ends with no field, below the point's photon energy. It is propagated in full, with
    no rotating-wave approximation. Below, g is half the difference of the two states' widths.

    Args:
        point: from `exceptional_point`.
        sense: "counterclockwise" or "clockwise", with the photon energy to the right and the amplitude
            upwards. The first passes the resonance with a weak field and then with a strong one.
        duration: of the whole loop. By default, 16/g.
        height: the peak amplitude over the point's. Between 1.02 and 27, the loop encloses the point.
        width: how far the photon energy swings to either side, in units of g.
        uncertainty: whether to repeat the same pulse for the dataset's alternates.

    Returns:
        The Loop.
    """
    if not isinstance(point, ExceptionalPoint) or point.model is None:
        raise InputError(f"a loop needs the result of exceptional_point, not {point!r}")
    pair = point.model
    pulse = _pulse_around(point.pump, pair, sense, duration, height, width)
    times = np.linspace(0, pulse.duration, _TIMES)
    question = _FromPair(pair, field_of(pulse, times), times)
    trial, messages = choose_states(question, None)
    populations = trial.detail.populations
    messages += omissions(trial.model, trial.detail.sampled_shares, question.measure)
    if populations[:, :, -1].sum(axis=1).min() < _LEAST_SURVIVAL:
        messages.append(
            warning(
                "nothing-survives",
                f"less than {_LEAST_SURVIVAL:g} survives the loop, so its shares may be the integrator's "
                "error; take a shorter duration",
            )
        )
    band = None
    if uncertainty:
        band, notes = spread(question, trial, trial.values, lambda _, each: each.values)
        messages += notes
    for message in warnings_among(messages):
        warn(message)

    pumps = [pulse.pump(time) for time in np.linspace(0, pulse.duration, _PUMPS)]
    scan = pump_scan(pair.data, pumps, question.seeds, states=point.states)
    # The widths tell the two states apart, whatever the number of photons.
    first_widths = scan.quasienergies[0].imag
    successors = np.abs(scan.quasienergies[-1].imag[:, None] - first_widths).argmin(axis=1)
    exchanged = successors.tolist() == [1, 0]
    said = tuple(dict.fromkeys([*messages, *scan.notes]))
    return Loop(pulse, scan.labels, times, populations, band, scan, exchanged, said)


def _pulse_around(
    centre: Pump, pair: RotatingWave, sense: str, duration: float | str | None, height: float, width: float
) -> LoopPulse:
    if sense not in SENSES:
        raise InputError(f"the sense must be {SENSES[0]!r} or {SENSES[1]!r}, not {sense!r}")
    for name, value in (("height", height), ("width", width)):
        if not isinstance(value, Real) or not 0 < value < math.inf:
            raise InputError(f"the loop's {name} must be a positive number, not {value!r}")
    gap = float(abs((pair.data.energies[pair.upper] - pair.data.energies[pair.lower]).imag))
    length = _DURATION / gap if duration is None else time_of(duration, "the loop's duration")
    if length <= 0:
        raise InputError(f"the loop's duration must be positive, not {duration!r}")
    if width * gap >= centre.omega:
        raise InputError(
            f"the widths of {pair.names} differ so much that this loop would reach negative photon "
            f"energies; give a width well below {centre.omega / gap:.3g}"
        )
    return LoopPulse(centre, length, height * centre.amplitude, width * gap, sense == SENSES[1])
