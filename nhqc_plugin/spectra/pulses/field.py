"""The whole field of a propagation, whether it is made of pulses or is the user's own function."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.spectra.pulses.pulse import Pulse
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.memory import require_memory

FieldFunction = Callable[[float], ArrayLike]
# What a user may give as a field.
Fields = Pulse | Sequence[Pulse] | FieldFunction

# In atomic units of time. The first resolves 2 hartree, for many soft photons; the second 12, for any field.
_COARSEST_SAMPLING = 1.5
_FUNCTION_SAMPLING = 0.25
# The share of a function's power that may lie above its highest frequency. A sudden end has a long tail.
_SPECTRAL_TAIL = 0.01
TOO_LONG = "use shorter pulses or fewer times, and mind that Python takes atomic units of time"


@dataclass(frozen=True, eq=False)
class Stretch:
    """A stretch of time in which the field is on, with evenly spaced samples of it."""

    times: RealArray
    strengths: RealArray  # (times, directions)

    @property
    def step(self) -> float:
        return float(self.times[1] - self.times[0])

    @property
    def length(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def frequencies(self) -> RealArray:
        """The ν of exp(-iνt) that each entry of a discrete Fourier transform stands for."""
        return -2 * np.pi * np.fft.fftfreq(len(self.times), self.step)


@dataclass(frozen=True, eq=False)
class Field:
    """The field F(t) = strengths(t) @ directions, which is zero outside its stretches."""

    directions: RealArray  # orthonormal rows; one for linear light
    strengths: Callable[[float], RealArray]
    stretches: tuple[Stretch, ...]
    carriers: tuple[float, ...]  # the central photon energies
    highest: float  # the highest photon energy that counts
    longest_step: float  # with which an integrator cannot step over anything

    @property
    def start(self) -> float:
        return float(self.stretches[0].times[0])

    @property
    def stop(self) -> float:
        return float(self.stretches[-1].times[-1])

    @property
    def sample_times(self) -> RealArray:
        return np.concatenate([stretch.times for stretch in self.stretches])


def listed(given: Fields) -> list[Pulse] | FieldFunction:
    """Return a function as it is, and any number of pulses as a list, which can be read more than once."""
    if callable(given):
        return given
    pulses = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(pulse, Pulse) for pulse in pulses):
        raise InputError(f"the field must be a Pulse, a list of them or a function of time, not {given!r}")
    return pulses


def field_of(given: list[Pulse] | FieldFunction, times: RealArray | None, *, gaps: bool = True) -> Field:
    """Return the Field of some pulses, or of a function.

    Args:
        times: rising. The field is cut to their range. A function needs them.
        gaps: whether to leave out the dark time between pulses.
    """
    if times is not None and (len(times) < 2 or np.any(np.diff(times) <= 0)):
        raise InputError("the times must rise, and there must be at least two: the start and the end")
    if callable(given):
        if times is None:
            raise InputError("a field that is given as a function needs times, at least a start and an end")
        return _function_field(given, times)
    if not given and times is None:
        raise InputError("give at least one Pulse, or the times for a propagation without a field")
    return _pulse_field(given, times, gaps)


def _pulse_field(pulses: list[Pulse], times: RealArray | None, gaps: bool) -> Field:
    polarizations = np.array([pulse.polarization for pulse in pulses], complex).reshape(-1, 3)
    directions = _spanning(np.vstack([polarizations.real, polarizations.imag]))
    shares = list(zip(pulses, polarizations @ directions.T, strict=True))
    dark = np.zeros(len(directions))

    def strengths(time: float) -> RealArray:
        total = dark
        for pulse, share in shares:
            total = total + (pulse.complex_field(time) * share).real
        return total

    spans: list[tuple[float, float]] = []
    for start, stop in sorted(pulse.span for pulse in pulses):
        if spans and (start <= spans[-1][1] or not gaps):
            spans[-1] = (spans[-1][0], max(stop, spans[-1][1]))
        else:
            spans.append((start, stop))
    if times is not None:
        spans = [(max(start, times[0]), min(stop, times[-1])) for start, stop in spans]
        spans = [(start, stop) for start, stop in spans if start < stop]
        if not spans:
            spans = [(times[0], min(times[0] + 1, times[-1]))]
    highest = max((pulse.omega + pulse.bandwidth for pulse in pulses), default=1.0)
    stretches = tuple(_sampled(strengths, *span, _sampling_step(highest)) for span in spans)
    carriers = tuple(pulse.omega for pulse in pulses if pulse.amplitude)
    return Field(directions, strengths, stretches, carriers, highest, 2 / highest)


def _function_field(function: FieldFunction, times: RealArray) -> Field:
    def vector(time: float) -> RealArray:
        value = np.asarray(function(time))
        if value.dtype.kind not in "fi" or value.shape not in ((), (3,)) or not np.isfinite(value).all():
            raise InputError(
                f"the field must be one finite real number (along z) or three, but at t = {time:.6g} "
                f"it is {value.tolist()!r}"
            )
        return value if value.ndim else np.array([0.0, 0.0, value])

    spacing = float(np.median(np.diff(times)))
    fine = _sampled(vector, times[0], times[-1], min(spacing, _FUNCTION_SAMPLING))
    directions = _spanning(fine.strengths)
    power = np.sum(np.abs(np.fft.rfft(fine.strengths, axis=0)) ** 2, axis=1)
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(fine.times), fine.step)
    edge = np.searchsorted(np.cumsum(power), (1 - _SPECTRAL_TAIL) * power.sum())
    highest = float(frequencies[edge] + frequencies[1])
    carriers = (float(frequencies[max(power.argmax(), 1)]),) if power.any() else ()

    def strengths(time: float) -> RealArray:
        return directions @ vector(time)

    stretch = _sampled(strengths, times[0], times[-1], max(fine.step, min(spacing, _sampling_step(highest))))
    return Field(directions, strengths, (stretch,), carriers, highest, min(2 / highest, spacing))


def _sampling_step(highest: float) -> float:
    """Return a step that resolves four of the hardest photons."""
    return min(math.pi / (4 * highest), _COARSEST_SAMPLING)


def _sampled(strengths: Callable[[float], RealArray], start: float, stop: float, step: float) -> Stretch:
    count = math.ceil((stop - start) / step) + 1
    require_memory(500.0 * count, None, f"a field that lasts {stop - start:.3g} atomic units", TOO_LONG)
    times = np.linspace(start, stop, count)
    return Stretch(times, np.array([strengths(time) for time in times.tolist()]))


def _spanning(vectors: RealArray) -> RealArray:
    """Return orthonormal rows that span these, with exact zeros along the axes that none of them uses."""
    used = vectors.any(axis=0)
    if not used.any():
        return np.array([[0.0, 0.0, 1.0]])
    _, sizes, rows = np.linalg.svd(vectors[:, used], full_matrices=False)
    rows = rows[sizes > 1e-12 * sizes[0]]
    directions = np.zeros((len(rows), 3))
    directions[:, used] = rows
    return directions
