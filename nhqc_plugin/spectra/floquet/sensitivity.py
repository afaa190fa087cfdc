"""How a result depends on the Floquet matrix: which states matter, and which unknown dipoles would."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.spectra.floquet.basis import Basis, projected
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray

_STATES_EXAMINED = 64
_LENDING_PHOTONS = 3


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A change δH of the Floquet matrix changes a result by left·δH·right, as a share of its size.

    `z` is the energy at which the vectors were found. It may be one energy for each site, and the
    vectors then say nothing about pairs of sites. `probed` holds further pairs of vectors, which a
    change of the probe's dipole along `probe` joins in the same way.
    """

    pump: Pump
    z: complex | ComplexArray
    left: ComplexArray
    right: ComplexArray
    probe: ComplexArray | None = None
    probed: tuple[tuple[ComplexArray, ComplexArray], ...] = ()


@dataclass(frozen=True)
class UnknownDipole:
    bra: int
    ket: int
    axis: int
    effect: float


class Mixing:
    """The share of a core state that one pump photon moves into each other state, as if they were alone."""

    def __init__(self, basis: Basis, pump: Pump) -> None:
        self._core = basis.core
        gaps = basis.data.energies - basis.data.energies[basis.core, None]
        self._shares = []
        for coupling, photon in ((basis.absorbing, -pump.omega), (basis.emitting, pump.omega)):
            squares = np.abs(pump.amplitude / 2 * coupling.columns.T) ** 2
            self._shares.append(squares / (squares + np.abs(gaps + photon) ** 2 + 1e-300))

    def lent(self, weights: RealArray) -> RealArray:
        """For each site its own weight, or what a few photons bring it from other sites if that is more."""
        for _ in range(_LENDING_PHOTONS):
            borrowed = np.zeros_like(weights)
            borrowed[:-1] = weights[1:, self._core] @ self._shares[0]
            borrowed[1:] += weights[:-1, self._core] @ self._shares[1]
            weights = np.maximum(weights, np.minimum(borrowed, weights.max()))
        return weights


def importance(sensitivities: Sequence[Sensitivity]) -> RealArray:
    """For each state, how fast the result changes with its energy."""
    return np.max([np.abs(item.left * item.right).sum(axis=0) for item in sensitivities], axis=0)


def worst_unknown(basis: Basis, sensitivities: Sequence[Sensitivity]) -> UnknownDipole | None:
    """The unknown dipole that would change the result most, if it had an oscillator strength of one."""
    data, every = basis.data, np.arange(len(basis.data))
    weights = importance(sensitivities)
    states = np.argsort(-weights)[: min(_STATES_EXAMINED, np.count_nonzero(weights))]
    probe = next((item.probe for item in sensitivities if item.probe is not None), basis.direction)
    unknown = _unknown(basis, basis.direction, states)
    unknown_probe = unknown if np.array_equal(probe, basis.direction) else _unknown(basis, probe, states)
    if not unknown.any() and not unknown_probe.any():
        return None
    gaps = np.abs(data.energies[states, None] - data.energies)
    effects = np.zeros((2, len(states), len(every)))
    for item in sensitivities:
        dipoles = 1 / np.sqrt(2 * np.maximum(gaps, item.pump.omega))
        effects[0] = np.maximum(effects[0], unknown * _pump_effects(basis, item, states, dipoles))
        for left, right in item.probed:
            effects[1] = np.maximum(effects[1], unknown_probe * dipoles * _joined(left, right, states))
    field, row, other = np.unravel_index(effects.argmax(), effects.shape)
    effect, pair = effects[field, row, other], (int(states[row]), int(other))
    if not effect:
        return None
    used = (basis.direction, probe)[field] != 0
    bra, ket = pair if (np.isnan(data.dipole(*pair)) & used).any() else pair[::-1]
    return UnknownDipole(bra, ket, int((np.isnan(data.dipole(bra, ket)) & used).argmax()), float(effect))


def _unknown(basis: Basis, direction: ComplexArray, states: IndexArray) -> Array:
    data, every = basis.data, np.arange(len(basis.data))
    return np.isnan(projected(data, direction, states, every) + projected(data, direction, every, states).T)


def _joined(left: ComplexArray, right: ComplexArray, states: IndexArray) -> RealArray:
    """Σ_n |left[n, a] right[n, b]| + |left[n, b] right[n, a]|, for a in `states` and every b."""
    bra, ket = np.abs(left), np.abs(right)
    return bra[:, states].T @ ket + ket[:, states].T @ bra


def _pump_effects(basis: Basis, item: Sensitivity, states: IndexArray, dipoles: RealArray) -> RealArray:
    """To second order in the coupling that each of these dipoles would make."""
    coupling = item.pump.amplitude / 2 * dipoles
    populations = np.abs(item.left * item.right)[:, states]
    z = np.broadcast_to(item.z, item.right.shape)[:, states, None]
    shifts = np.zeros_like(coupling)
    for row in np.flatnonzero((populations > 1e-6 * populations.max(axis=0)).any(axis=1)):
        for photons in (basis.photons[row] - 1, basis.photons[row] + 1):
            detunings = np.abs(basis.data.energies + photons * item.pump.omega - z[row])
            # On resonance, the shift is no larger than the coupling itself.
            shifts += populations[row, :, None] * coupling**2 / (detunings + coupling + 1e-300)
    if np.ndim(item.z):
        return shifts
    crossed = _joined(item.left[1:], item.right[:-1], states) + _joined(
        item.left[:-1], item.right[1:], states
    )
    # A permanent dipole displaces its state, and the terms of the two photons cancel to second order.
    permanent = states[:, None] == np.arange(len(basis.data))
    return shifts * np.where(permanent, np.minimum(1, coupling / item.pump.omega), 1) + coupling * crossed
