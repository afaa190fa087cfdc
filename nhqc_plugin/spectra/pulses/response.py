"""The dipole that a short probe leaves ringing in a pumped target, as a function of the frequency."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import OdeSolution

from nhqc_plugin.dataset import BOUND
from nhqc_plugin.spectra.pulses.model import Model, steps
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.memory import require_memory

# Gauss's rule within each step of the integrator, which turns the probe's phase by at most _TURN radians.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_TURN = 3.0
# An amplitude below this is the integrator's error.
_EMPTY = 1e-7
# In hartree. It keeps a photon energy off a line of no width.
_OFF_AXIS = 1e-12j
_LEAST_SURVIVAL = 1e-6


@dataclass(frozen=True, eq=False)
class Pumped:
    """The target in the pump alone, on the pump's own clock.

    The conjugate of a continuum pole's amplitude has no meaning. So the bra is the conjugate of the bound
    part that is left after the pump, taken back in time as a left vector. Among bound states it is
    conj(c⁰), and in a steady pump the left Floquet vector. `survival` restores what is ionized later.
    """

    model: Model
    initial: int  # its place among the kept states
    samples: ComplexArray  # c⁰ at the field's sample times
    survival: RealArray  # the part that is not yet ionized, at the same times
    kets: dict[float, ComplexArray]  # c⁰ at each time of the probe, from the pump's start on
    left: OdeSolution

    def bras(self, times: RealArray) -> ComplexArray:
        """Return the bra at these times within the pump, as rows."""
        survival = np.interp(times, self.model.field.stretches[0].times, self.survival)
        return (self.left(times) * (survival / self.survival[-1])).T


def pumped_target(model: Model, initial: int, probe_times: RealArray, tolerance: float) -> Pumped:
    """Propagate the initial state through the pump, and its bra back again."""
    field = model.field
    bound = model.of_kind(BOUND)
    start = model.kept == initial
    later = probe_times[probe_times > field.start]
    # Growth is checked only while the pump lasts, since the decay after it is a sum over poles.
    every = np.union1d(field.sample_times, later[later < field.stop])
    history = model.evolve(start[None].astype(complex), every, tolerance)[:, 0]
    samples = history[np.searchsorted(every, field.sample_times)]
    norms = model.norms / model.norms[start] * bound
    # What the field only borrows from the bound states comes back, and was never ionized.
    survival = np.maximum.accumulate((np.abs(samples) ** 2 @ norms)[::-1])[::-1]
    if survival[-1] < _LEAST_SURVIVAL:
        raise InputError("the pump leaves nothing in the bound states to absorb the probe; use a weaker one")

    kets = {}
    for time in later.tolist():
        if time < field.stop:
            kets[time] = history[np.searchsorted(every, time)]
        else:
            kets[time] = bound * history[-1] * np.exp(-1j * model.energies.real * (time - field.stop))
    ends = [field.stop]
    pieces = []
    final = history[-1].conj() * norms
    for solver in steps(
        model.slope(bras=True), field.stop, field.start, final, tolerance, field.longest_step
    ):
        ends.append(solver.t)
        pieces.append(solver.dense_output())
    return Pumped(model, int(start.argmax()), samples, survival, kets, OdeSolution(ends, pieces))


def response(
    pumped: Pumped,
    direction: ComplexArray,
    probe_times: RealArray,
    frequencies: ComplexArray,
    tolerance: float,
) -> ComplexArray:
    """Return what the pump adds to χ = i ∫ exp(iω(t - t₀)) <c⁰|mu|c¹> dt, as (probe times t₀, frequencies).

    One propagation serves all probes: each joins it as one more vector when its time comes.
    """
    model = pumped.model
    field = model.field
    frequencies = frequencies + _OFF_AXIS
    times, places = np.unique(probe_times, return_inverse=True)
    size = 16.0 * len(model.kept) * (40 * len(times) + 4 * len(frequencies))
    require_memory(size, None, "the propagation of all delays", "use fewer delays or photon energies")
    raising = model.along(direction)
    lowering = model.along(direction.conj())
    poles = 1 / (model.energies[:, None] - frequencies)
    excited = raising[:, pumped.initial]
    unpumped = (lowering[pumped.initial] * excited) @ poles

    # Probes that come first ring freely until the pump starts.
    waits = field.start - times[times <= field.start]
    model.require_no_runaway(field.stop - min(times[0], field.start))
    vectors = excited * np.exp(-1j * np.outer(waits, model.energies))
    phases = np.exp(1j * np.outer(waits, frequencies))
    result = np.zeros((len(times), len(frequencies)), complex)
    result[: len(waits)] = unpumped - phases * ((lowering[pumped.initial] * vectors) @ poles)

    ringing = _Ringing(pumped, lowering, frequencies, tolerance, vectors, phases, result)
    for time in times[(field.start < times) & (times < field.stop)].tolist():
        ringing.advance(time)
        ringing.join(raising @ pumped.kets[time])
    ringing.advance(field.stop)

    # After the pump, each pair of an occupied bound state and a kept one is a pole.
    late = times[times >= field.stop]
    late_vectors = [raising @ pumped.kets[time] for time in late.tolist()]
    vectors = np.vstack([ringing.vectors, *late_vectors])
    phases = np.vstack([ringing.phases, np.ones((len(late), len(frequencies)))])
    elapsed = np.maximum(times - field.stop, 0)
    bra = pumped.bras(np.array([field.stop]))[0]
    for state in np.flatnonzero(np.abs(bra) > _EMPTY):
        energy = model.energies[state].real
        weights = bra[state] * np.exp(1j * energy * elapsed)
        poles = 1 / (model.energies[:, None] - energy - frequencies)
        result += phases * ((weights[:, None] * vectors * lowering[state]) @ poles)
    return (result - unpumped)[places]


class _Ringing:
    """The vectors c¹ of the probes that have come so far, carried through the pump.

    `phases` holds exp(iω(t - t₀)) for each, and the first rows of `result` gather their integrals.
    """

    def __init__(
        self,
        pumped: Pumped,
        lowering: ComplexArray,
        frequencies: ComplexArray,
        tolerance: float,
        vectors: ComplexArray,
        phases: ComplexArray,
        result: ComplexArray,
    ) -> None:
        self.pumped = pumped
        self.lowering = lowering
        self.tolerance = tolerance
        self.vectors = vectors
        self.phases = phases
        self.result = result
        self.time = pumped.model.field.start
        # Counted from the middle of the window, the amplitudes that matter turn slowly.
        self.frame = float(frequencies.real.min() + frequencies.real.max()) / 2
        self.detunings = frequencies - self.frame
        self.slope = pumped.model.slope(self.frame)
        self.longest = min(pumped.model.field.longest_step, _TURN / np.abs(self.detunings).max())
        self.step: float | None = None

    def join(self, vector: ComplexArray) -> None:
        self.vectors = np.vstack([self.vectors, vector])
        self.phases = np.vstack([self.phases, np.ones(len(self.detunings))])

    def advance(self, until: float) -> None:
        begin = self.time
        self.time = until
        if not len(self.vectors):
            return
        shape = self.vectors.shape
        integral = np.zeros(self.phases.shape, complex)
        for solver in steps(self.slope, begin, until, self.vectors, self.tolerance, self.longest, self.step):
            half = solver.step_size / 2
            nodes = solver.t_old + half * (1 + _NODES)
            vectors = solver.dense_output()(nodes).T.reshape(len(nodes), *shape)
            bras = self.pumped.bras(nodes) @ self.lowering
            signals = (vectors @ bras[:, :, None])[:, :, 0].T * (half * _NODE_WEIGHTS)
            integral += signals @ np.exp(1j * np.outer(nodes - begin, self.detunings))
            if solver.status == "running":
                self.step = solver.step_size
        self.result[: shape[0]] += 1j * self.phases * integral
        self.vectors = solver.y.reshape(shape) * np.exp(-1j * self.frame * (until - begin))
        self.phases = self.phases * np.exp(1j * (self.detunings + self.frame) * (until - begin))
