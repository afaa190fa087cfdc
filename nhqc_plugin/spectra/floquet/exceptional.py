"""Exceptional points of the full Floquet matrix, with their Jordan chains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nhqc_plugin.dataset import CONTINUUM, Dataset, State
from nhqc_plugin.spectra.floquet.basis import Basis
from nhqc_plugin.spectra.floquet.convergence import converge
from nhqc_plugin.spectra.floquet.jordan import JordanChain, jordan_chain
from nhqc_plugin.spectra.floquet.matrix import FloquetMatrix, Resolvent
from nhqc_plugin.spectra.floquet.pairs import Pair, dual_vectors, right_pair
from nhqc_plugin.spectra.floquet.pump import Pump, briefly
from nhqc_plugin.spectra.floquet.sensitivity import Sensitivity
from nhqc_plugin.spectra.floquet.task import Limits, Outcome
from nhqc_plugin.spectra.floquet.two_level import RotatingWave, rotating_wave
from nhqc_plugin.spectra.floquet.uncertainty import spread
from nhqc_plugin.spectra.poles import Polarization
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.units import HARTREE_EV

_MOST_ITERATIONS = 40
_DIFFERENCE = 1e-5
# For (gap / the field-free gap)²: the aim, and what is accepted when rounding errors end the descent.
_SQUARED_GAP = 1e-14
_SQUARED_GAP_ACCEPTED = 1e-8
# Below this, the coalesced state is mostly made of other states than the two that were named.
_LEAST_SHARE = 0.25
_FAR_FROM_GUESS = 0.5


@dataclass(frozen=True, repr=False)
class ExceptionalPoint(Drawable):
    """At an exceptional point, two Floquet states coalesce in the field of `pump`.

    `quasienergy` belongs to the lower state's channel 0; add the pump frequency for the upper's.
    `guess` is the rotating-wave pump. `gap` is what rounding errors leave of |ε₁ - ε₂|. The
    uncertainties are spreads between the dataset's scaling angles (or η), and NaN if it has one only.
    `chain` is the Jordan chain. The plot marks the point among the curves of `model`, the RotatingWave.
    """

    pump: Pump
    quasienergy: complex
    guess: Pump
    gap: float
    omega_uncertainty: float
    amplitude_uncertainty: float
    channels: int
    states: tuple[str, ...]
    chain: JordanChain
    notes: tuple[str, ...]
    model: RotatingWave | None = field(default=None, compare=False)

    _drawing = "floquet:draw_exceptional_point"

    def __repr__(self) -> str:
        width = -2 * self.quasienergy.imag * HARTREE_EV
        return f"<ExceptionalPoint at {briefly(self.pump)}, width {width:.4g} eV>"


@dataclass(frozen=True, eq=False)
class _Found:
    pump: Pump
    pair: Pair
    right: ComplexArray
    left: ComplexArray


class _Search:
    """Newton's method on (ε₁ - ε₂)² = 0, as a task to converge.

    The values are the frequency in units of the field-free gap, and the amplitude in units of its guess.
    """

    measure = "the amplitude"
    least_channels = 3

    def __init__(self, model: RotatingWave, start: Pump | None = None) -> None:
        self.model, self.data, self.direction = model, model.data, model.direction
        self.guess = model.exceptional_pump()
        self.seeds: Sequence[int] = np.flatnonzero(model.kets.any(axis=0)).tolist()
        self.axes: Sequence[int] = np.flatnonzero(self.direction).tolist()
        self._gap = self.guess.amplitude * abs(model.dipole)
        self._given, start = start, start or self.guess
        self._centre = np.trace(model.matrix(start)) / 2
        self._start = np.array(
            [(start.omega - self.guess.omega) / self._gap, start.amplitude / self.guess.amplitude]
        )

    def evaluate(self, basis: Basis, previous: Outcome[_Found] | None) -> Outcome[_Found]:
        plane = np.zeros((2, len(basis.photons), len(self.data)), complex)
        plane[0, basis.channels], plane[1, basis.channels - 1] = self.model.kets
        matrix = FloquetMatrix(basis, basis.sector(plane.sum(axis=0)))
        starts = np.array([matrix.pack(vector) for vector in plane])
        point = previous.values if previous else self._start
        point, pair = self._newton(
            matrix, starts, point, previous.detail.pair.mean if previous else self._centre
        )
        if np.linalg.norm(np.linalg.qr(starts.T)[0].conj().T @ pair.vectors[0]) ** 2 < _LEAST_SHARE:
            raise self._failure("ended on a point that belongs to other states")
        if np.linalg.norm(pair.traceless) < 1e-3 * self._gap:
            raise self._failure("ended on a diabolical point, where the eigenvectors stay independent")
        left = dual_vectors(self._resolvent(matrix, point, pair.mean), pair)
        right, left = (np.array([matrix.unpack(row) for row in rows]) for rows in (pair.vectors, left))
        found = _Found(self._pump(point), pair, right, left)
        return Outcome(basis, point, 1.0, found, lambda: self._sensitivities(found))

    def for_alternate(self, other: Dataset) -> "_Search":
        lower, upper = (self.data.counterpart(state, other) for state in (self.model.lower, self.model.upper))
        return _Search(rotating_wave(other, lower, upper, self.direction), self._given)

    def spot_check(self, basis: Basis, previous: Outcome[_Found]) -> Outcome[_Found]:
        return self.evaluate(basis, previous)

    def _pump(self, point: RealArray) -> Pump:
        return Pump(self.guess.omega + point[0] * self._gap, point[1] * self.guess.amplitude, self.direction)

    def _resolvent(self, matrix: FloquetMatrix, point: RealArray, centre: complex) -> Resolvent:
        # Closer to the double pole, the solves would lose digits as the square of the distance.
        return matrix.resolvent(self._pump(point), centre + (0.06 + 0.2j) * self._gap)

    def _newton(
        self, matrix: FloquetMatrix, starts: ComplexArray, point: RealArray, centre: complex
    ) -> tuple[RealArray, Pair]:
        def pair_at(where: RealArray) -> Pair:
            return right_pair(self._resolvent(matrix, where, centre), starts)

        pair = pair_at(point)
        for _ in range(_MOST_ITERATIONS):
            centre, value = pair.mean, pair.squared_gap
            if abs(value) < _SQUARED_GAP * self._gap**2:
                break
            slopes = np.array([pair_at(point + step).squared_gap - value for step in _DIFFERENCE * np.eye(2)])
            step = (
                _DIFFERENCE * np.linalg.lstsq([slopes.real, slopes.imag], [-value.real, -value.imag], None)[0]
            )
            step /= max(
                1, 2 * abs(step[1]) / point[1], 2 * abs(step[0]) * self._gap / self._pump(point).omega
            )
            close = abs(value) < _SQUARED_GAP_ACCEPTED * self._gap**2
            for trial in point + step * 0.5 ** np.arange(1 if close else 8)[:, None]:
                if abs((better := pair_at(trial)).squared_gap) < abs(value):
                    point, pair = trial, better
                    break
            else:
                break
        if abs(pair.squared_gap) > _SQUARED_GAP_ACCEPTED * self._gap**2:
            pump, gap = self._pump(point), abs(pair.squared_gap) ** 0.5
            raise self._failure(
                f"did not converge: it stopped at ω = {pump.omega:.6g}, F = {pump.amplitude:.6g} with a gap "
                f"of {gap:.1e} hartree"
            )
        return point, pair

    def _failure(self, what: str) -> ConvergenceError:
        return ConvergenceError(
            f"the search for the exceptional point of {self.model.names} {what}; "
            "scan the pump to see how other states interfere, and start from where the two come close"
        )

    def _sensitivities(self, found: _Found) -> list[Sensitivity]:
        """δ(gap²) = 4 tr(N W δH V), and gap² changes by 2 (field-free gap)² with the amplitude."""
        weighted = 2 * np.tensordot(found.pair.traceless, found.left, 1) / self._gap**2
        pairs = zip(weighted, found.right, strict=True)
        return [Sensitivity(found.pump, found.pair.mean, left, right) for left, right in pairs]


def exceptional_point(
    data: Dataset,
    a: State,
    b: State,
    polarization: Polarization = None,
    *,
    start: Pump | None = None,
    channels: int | None = None,
    states: Sequence[State] | None = None,
) -> ExceptionalPoint:
    """Find the pump at which the Floquet states of `a` and `b`, which one photon couples, coalesce.

    Newton's method solves (ε₁ - ε₂)² = 0 in the full Floquet matrix, from the rotating-wave value.
    `start` is another pump to search from. The polarization is by default that of `start`, or else z or
    the only axis for which the dataset is known. `channels` and `states` are as in `floquet`. Raises
    InputError for states that are not coupled or have equal widths, and ConvergenceError if the search fails.
    """
    limits = Limits.checked(data, channels, states)
    if channels == 0:
        raise InputError("too few channels: the two states lie one photon apart, so at least 1 is needed")
    if start is not None and not (isinstance(start, Pump) and start.amplitude):
        raise InputError(f"the search must start from a Pump with some amplitude, not from {start!r}")
    if start is not None and polarization is None:
        polarization = start.direction
    search = _Search(model := rotating_wave(data, a, b, polarization), start)
    result = converge(search, limits)
    found = result.outcome.detail
    ranges, notes = spread(
        search, result.outcome, lambda each: np.array([each.detail.pump.omega, each.detail.pump.amplitude])
    )
    spreads = [math.nan] * 2 if ranges is None else ranges.tolist()
    warnings = [*result.warnings, *_model_warnings(model, result.outcome.values[1])]
    for message in warnings:
        warn(message)
    return ExceptionalPoint(
        found.pump,
        complex(found.pair.mean),
        search.guess,
        abs(found.pair.squared_gap) ** 0.5,
        float(spreads[0]),
        float(spreads[1]),
        result.channels,
        result.states,
        jordan_chain(complex(found.pair.mean), found.pair.traceless, found.right, found.left),
        (*result.notes, *notes, *warnings),
        model,
    )


def _model_warnings(model: RotatingWave, ratio: float) -> list[Message]:
    data = model.data
    messages = [
        warning(
            "continuum-state",
            f"{data.labels[state]!r} is a piece of the continuum, so this point moves with the angle or η",
        )
        for state in (model.lower, model.upper)
        if data.kinds[state] == CONTINUUM
    ]
    if abs(math.log(ratio)) > _FAR_FROM_GUESS:
        messages.append(
            warning(
                "far-from-rotating-wave",
                f"the amplitude is {ratio:.3g} times the rotating-wave value, so other states matter much, "
                f"and {model.names} may have further exceptional points",
            )
        )
    return messages
