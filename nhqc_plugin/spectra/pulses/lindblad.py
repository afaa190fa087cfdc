"""The steady state of a few levels with dephasing, decay and pumping, and its probe spectrum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space, schur, solve_triangular

from nhqc_plugin.dataset import BOUND, RESONANCE, Dataset, State
from nhqc_plugin.spectra.checks import dataset_warnings, has_background, require_dataset
from nhqc_plugin.spectra.floquet.basis import denoised
from nhqc_plugin.spectra.floquet.level_checks import nuclei_warnings
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.spectra.poles import (
    PREFACTOR,
    Polarization,
    curve_states,
    photon_energies,
    pole_sum,
    probe_directions,
    transition_poles,
)
from nhqc_plugin.spectra.pulses.model import squared_norms
from nhqc_plugin.spectra.spectrum import Spectrum
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import DEGENERACY
from nhqc_plugin.support.errors import InputError, first_few, warn
from nhqc_plugin.support.messages import Message, note, warning, warnings_among
from nhqc_plugin.support.units import in_hartree

_MOST_STATES = 24
# The pump couples the pairs that it misses by less than this share of its photon energy.
_NEAR_RESONANCE = 0.25
# The share of a dipole that is imaginary, above which a line is visibly asymmetric.
_COMPLEX_DIPOLE = 0.05
# As a share of the largest rate or detuning.
_STATIONARY = 1e-14

Rate = float | str
# The places of the state that is left and of the one that is reached, and the rate.
_Jump = tuple[int, int, float]


@dataclass(frozen=True, eq=False)
class _Levels:
    """The chosen states in the frame that turns with the pump. A density matrix is flattened by rows."""

    data: Dataset
    states: IndexArray
    pump: Pump | None
    jumps: Sequence[_Jump]

    def for_alternate(self, other: Dataset) -> "_Levels":
        return replace(
            self, data=other, states=np.array([self.data.counterpart(k, other) for k in self.states])
        )

    @property
    def gaps(self) -> RealArray:
        """E_b - E_a at [b, a]."""
        positions = self.data.energies[self.states].real
        return np.subtract.outer(positions, positions)

    def dipoles(self, direction: ComplexArray, pairs: Array) -> tuple[ComplexArray, ComplexArray]:
        """Return e·mu upwards and conj(e)·mu downwards, for the pairs [upper, lower] that are marked."""
        size = len(self.states)
        raising = np.zeros((size, size), complex)
        lowering = np.zeros((size, size), complex)
        for upper, lower in np.argwhere(pairs):
            one, other = self.states[[upper]], self.states[[lower]]
            raising[upper, lower] = self.data.dipole_along(direction, one, other).item()
            lowering[lower, upper] = self.data.dipole_along(direction.conj(), other, one).item()
        lengths = np.sqrt(squared_norms(np.nan_to_num(self.data.dipoles.block(self.states, self.states))))
        balance = (lengths[:, None] / lengths).astype(complex)
        return denoised(raising * balance), denoised(lowering * balance)

    def hamiltonian(self) -> tuple[ComplexArray, IndexArray]:
        """Return the effective Hamiltonian, and how many pump photons were taken off each state."""
        energies = self.data.energies[self.states] - self.data.energies[self.states[0]].real
        if self.pump is None:
            return np.diag(energies), np.zeros(len(energies), np.intp)
        omega = self.pump.omega
        raising, lowering = self.dipoles(
            self.pump.direction, np.abs(self.gaps - omega) < _NEAR_RESONANCE * omega
        )
        if not raising.any():
            raise InputError(
                "the pump couples none of the chosen states: it needs a dipole-allowed pair "
                f"within {_NEAR_RESONANCE:.0%} of its photon energy"
            )
        photons = _photon_numbers(raising != 0)
        return np.diag(energies - omega * photons) + self.pump.amplitude / 2 * (raising + lowering), photons

    def liouvillian(self) -> ComplexArray:
        """Return L of dρ/dt = L ρ. What is ionized returns as a fresh target in the first state."""
        hamiltonian = self.hamiltonian()[0]
        one = np.eye(len(self.states))
        result = -1j * (np.kron(hamiltonian, one) - np.kron(one, hamiltonian.conj()))
        result[0] -= one.ravel() @ result
        for source, target, rate in self.jumps:
            jump = np.outer(one[target], one[source])
            leaving = jump.T @ jump
            result += rate * (np.kron(jump, jump) - (np.kron(leaving, one) + np.kron(one, leaving)) / 2)
        return result

    def density(self) -> ComplexArray:
        size = len(self.states)
        liouvillian = self.liouvillian()
        # Each row is scaled, or the coherences across wide gaps would hide slow rates.
        scales = np.abs(liouvillian).max(axis=1, keepdims=True)
        stationary = null_space(liouvillian / np.where(scales > 0, scales, 1), _STATIONARY)
        if stationary.shape[1] != 1:
            raise InputError(
                "there is no single steady state, since some of the chosen states keep whatever they start "
                "with; give each bound state but the first a decay"
            )
        density = stationary.reshape(size, size)
        return density / np.trace(density)

    def cross_section(self, omega: RealArray, directions: ComplexArray) -> RealArray:
        density = self.density()
        photons = self.hamiltonian()[1]
        steps = np.subtract.outer(photons, photons)
        triangle, vectors = schur(self.liouvillian(), "complex")
        response = np.zeros(len(omega), complex)
        for direction in directions:
            raising, lowering = self.dipoles(direction, self.gaps > DEGENERACY)
            # In the turning frame, each transition sees the probe less the pump photons that it spans.
            for step in np.unique(steps[raising != 0]):
                up = raising * (steps == step)
                down = lowering * (step == steps.T)
                source = vectors.conj().T @ (up @ density - density @ down.conj().T).ravel()
                readout = down.T.ravel() @ vectors
                shifted = omega - step * (self.pump.omega if self.pump else 0.0)
                response += [readout @ _resolved(triangle, frequency, source) for frequency in shifted]
        others = np.setdiff1d(curve_states(self.data, self.states[0]), self.states)
        poles = transition_poles(self.data, self.states[0], others, directions)
        background = density[0, 0].real * pole_sum(poles.frequencies, poles.residues, omega)
        return PREFACTOR * omega * response.imag / len(directions) + background


def _resolved(triangle: ComplexArray, frequency: float, source: ComplexArray) -> ComplexArray:
    """Return (iL - ω)⁻¹ source, in Schur's basis. The offset steps over the steady state's own pole."""
    matrix = 1j * triangle
    matrix[np.diag_indices_from(matrix)] -= frequency + 1e-15j
    return solve_triangular(matrix, source, check_finite=False)


def _photon_numbers(coupled: Array) -> IndexArray:
    """Return numbers that differ by one within each coupled pair [upper, lower]."""
    uppers, lowers = np.nonzero(coupled)
    numbers = np.zeros(len(coupled), np.intp)
    for _ in range(len(coupled) ** 2):
        if np.all(numbers[uppers] == numbers[lowers] + 1):
            return numbers
        np.maximum.at(numbers, uppers, numbers[lowers] + 1)
        np.maximum.at(numbers, lowers, numbers[uppers] - 1)
    raise InputError("the pump joins two of the states by different numbers of photons; choose fewer states")


@dataclass(frozen=True, repr=False)
class SteadyState:
    """A steady state holds the density matrix of the states `labels`, in the pump's rotating frame.

    `populations_uncertainty` is the spread between the dataset's scaling angles (or η), and None if it has
    one only.
    """

    labels: tuple[str, ...]
    density: ComplexArray
    populations_uncertainty: RealArray | None
    notes: tuple[str, ...]
    _levels: tuple[_Levels, ...] = field(compare=False)  # of the dataset, and then of its alternates

    def __repr__(self) -> str:
        shares = [
            f"{label!r} {share:.3g}" for label, share in zip(self.labels, self.populations, strict=True)
        ]
        return f"<SteadyState: {first_few(shares, 4)}>"

    @property
    def populations(self) -> RealArray:
        """Return the population of each of the chosen states."""
        return self.density.diagonal().real

    def absorption(self, omega: ArrayLike, polarization: Polarization = None) -> Spectrum:
        """Return a weak probe's absorption less its stimulated emission. It is negative where there is gain.

        The polarization is by default the pump's, or without one as in `absorption`. The continuum and the
        resonances that were not chosen absorb from the first state, in proportion to its population.
        """
        omega = photon_energies(omega)
        levels = self._levels[0]
        data = levels.data
        if polarization is None and levels.pump is not None:
            polarization = levels.pump.direction
        directions = probe_directions(data, polarization)
        curves = [each.cross_section(omega.ravel(), directions).reshape(omega.shape) for each in self._levels]
        first = int(levels.states[0])
        messages = [*dataset_warnings(data, first, omega, broadened=True), *nuclei_warnings(data, first)]
        messages += _complex_dipole_warnings(levels, directions)
        for message in messages:
            warn(message)
        band = np.ptp(curves, axis=0) if len(curves) > 1 else None
        return Spectrum(omega, curves[0], band, (*self.notes, *messages))


def steady_state(
    data: Dataset,
    states: Sequence[State],
    pump: Pump | None = None,
    *,
    dephasing: Mapping[State, Rate] | None = None,
    decay: Mapping[tuple[State, State], Rate] | None = None,
    pumping: Mapping[tuple[State, State], Rate] | None = None,
) -> SteadyState:
    """Solve 0 = -i(Hρ - ρH†) + Σ (JρJ† - {J†J, ρ}/2) among a few states, with their complex energies in H.

    What is ionized is replaced by a fresh target in the first state, so that the trace stays one. A rate is
    in atomic units, or is a width as text, such as "2 meV".

    Args:
        states: bound states and resonances, up to 24. The first must be bound.
        pump: a steady laser. In the rotating-wave approximation, it couples the pairs that lie within a
            quarter of its photon energy from resonance.
        dephasing: by state, the full width that each of its lines gains.
        decay: by (upper, lower), the rate of spontaneous decay.
        pumping: by (lower, upper), the rate of incoherent pumping, in that direction only.

    Returns:
        The SteadyState, whose `absorption` gives the probe's spectrum.
    """
    require_dataset(data, "steady_state")
    chosen = data.indices(states)
    _require_levels(data, chosen)
    if pump is not None and not isinstance(pump, Pump):
        raise InputError(f"the pump must be a Pump(omega, amplitude), not {pump!r}")
    jumps = [
        *_jumps(
            data, chosen, {(state, state): rate for state, rate in (dephasing or {}).items()}, "dephasing", 0
        ),
        *_jumps(data, chosen, decay or {}, "decay", -1),
        *_jumps(data, chosen, pumping or {}, "pumping", 1),
    ]
    levels = _Levels(data, chosen, pump, jumps)
    density = levels.density()
    others = [levels.for_alternate(other) for other in data.counterparts(*chosen)]
    band = None
    if others:
        band = np.ptp([density.diagonal().real, *(each.density().diagonal().real for each in others)], axis=0)
    messages = _pump_messages(levels, density)
    for message in warnings_among(messages):
        warn(message)
    labels = tuple(data.labels[state] for state in chosen)
    return SteadyState(labels, density, band, tuple(messages), (levels, *others))


def _require_levels(data: Dataset, chosen: IndexArray) -> None:
    if not 2 <= len(set(chosen.tolist())) == len(chosen) <= _MOST_STATES:
        raise InputError(f"choose from 2 to {_MOST_STATES} states, each once")
    if data.kinds[chosen[0]] != BOUND:
        raise InputError(
            f"the first state takes up what is ionized, so {data.labels[chosen[0]]!r} must be bound"
        )
    for state in chosen:
        label = data.labels[state]
        if data.kinds[state] not in (BOUND, RESONANCE):
            raise InputError(
                f"{label!r} is neither bound nor a resonance, so it has no population; leave it out"
            )
        if data.energies[state].imag > 0:
            raise InputError(f"the pole {label!r} has a negative width, so it would grow; leave it out")


def _jumps(
    data: Dataset, chosen: IndexArray, rates: Mapping[tuple[State, State], Rate], name: str, sign: int
) -> list[_Jump]:
    """Return the checked jumps. `sign` is that of the energy that each must gain."""
    places = {int(state): place for place, state in enumerate(chosen)}
    jumps = []
    for pair, given in rates.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"each key of {name} must be a pair of states, (from, to), not {pair!r}")
        source, target = (data.index(state) for state in pair)
        for state in (source, target):
            if state not in places:
                raise InputError(f"{name} names {data.labels[state]!r}, which is not among the chosen states")
        if sign * (data.energies[target] - data.energies[source]).real < -DEGENERACY:
            raise InputError(
                f"{name} cannot lead from {data.labels[source]!r} to {data.labels[target]!r}; "
                "write a pair as (from, to), with decay downwards and pumping upwards"
            )
        rate = in_hartree(given, wavelengths=False)
        if not isinstance(rate, Real) or not 0 <= float(rate) < np.inf:
            raise InputError(f"a rate of {name} must be finite and not negative, not {given!r}")
        jumps.append((places[source], places[target], float(rate)))
    return jumps


def _pump_messages(levels: _Levels, density: ComplexArray) -> list[Message]:
    if levels.pump is None:
        return []
    hamiltonian = levels.hamiltonian()[0]
    labels = [levels.data.labels[state] for state in levels.states]
    pairs = [f"{labels[a]!r} with {labels[b]!r}" for a, b in np.argwhere(np.triu(hamiltonian, 1))]
    messages = [
        note("pumped-pairs", f"the pump couples {first_few(pairs) or 'nothing'}, and no other states")
    ]
    losses = 1j * (hamiltonian - hamiltonian.conj().T)
    coupling = np.abs(np.triu(hamiltonian, 1)).max()
    if np.linalg.eigvalsh(losses).min() < -_COMPLEX_DIPOLE * coupling - 1e-15 or (
        np.linalg.eigvalsh(density).min() < -1e-3
    ):
        messages.append(
            warning(
                "not-lindblad",
                "the pump drives a transition with a complex dipole, whose direct ionization the chosen "
                "states lack; the equation then creates population, so gain may be false",
            )
        )
    if coupling > _COMPLEX_DIPOLE * levels.pump.omega:
        messages.append(
            warning("beyond-rotating-wave", "the pump is too strong for the rotating-wave approximation")
        )
    return messages


def _complex_dipole_warnings(levels: _Levels, directions: ComplexArray) -> list[Message]:
    """A complex dipole stands for interference with a continuum, on which no jump acts."""
    residues = np.zeros(levels.gaps.shape, complex)
    for direction in directions:
        raising, lowering = levels.dipoles(direction, levels.gaps > DEGENERACY)
        residues += raising * lowering.T
    dipoles = np.sqrt(residues)
    asymmetric = np.abs(dipoles.imag) > _COMPLEX_DIPOLE * np.abs(dipoles)
    occupied = levels.density().diagonal().real > _COMPLEX_DIPOLE**2
    # Only the first state's lines get a background.
    if has_background(levels.data):
        occupied[0] = False
    lines = np.argwhere(asymmetric & occupied)
    if not len(lines):
        return []
    upper, lower = (levels.data.labels[state] for state in levels.states[lines[0]])
    return [
        warning(
            "fano-dip-is-no-gain",
            f"the line from {lower!r} to {upper!r} has a complex dipole and no background here, "
            "so it dips below zero on one side; that dip is no gain",
        )
    ]
