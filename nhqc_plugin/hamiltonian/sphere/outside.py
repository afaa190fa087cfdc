"""The functions outside the sphere, with which an energy-independent Hamiltonian has outgoing waves.

Each is an exact solution in the ion's charge alone, at one of a few energies ε_j, and is 1 on the sphere.
With L_j its logarithmic derivative there, and Bloch's term, their Hamiltonian is H_jk = ε_k S_jk - L_k / 2.
Energies above the real axis hold the continuum, and negative ones hold the Rydberg series.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from nhqc_plugin.hamiltonian.sphere.coulomb import decaying_waves, log_derivative, momentum
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.linalg.eigen import eig_symmetric, inverse_root
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import (
    MULTIPOLE_ORDER,
    OUTER_ENERGY_ANGLE,
    OUTER_ENERGY_RATIO,
    RYDBERG_STEP,
)
from nhqc_plugin.support.partial_waves import harmonics, momenta_of_waves, sphere

# Combinations with less than this share of the largest norm are linearly dependent.
_DEPENDENT = 1e-7
# The radial grid has panels of so many Gauss points, each this much wider than the last.
PANEL_POINTS = 16
_PANEL_RATIO = 1.5
# It ends where the widest function has fallen by exp of minus this.
_EXTENT = 16.0
# In units of the last resolved line's binding energy: the slowest energy of the continuum, and those above
# the unresolved lines. Of these, each wave takes the first with which the lines' average does not emit.
_SLOWEST = 0.3
_AMONG_UNRESOLVED = np.array([0.55, 0.65, 0.45, 0.7, 0.5, 0.35]) * np.exp(
    1j * np.array([2.5, 2.7, 2.6, 2.3, 2.8, 2.4])
)
_HARMLESS_GAIN = 2e-3
# Outside a neutral atom the s and p waves go this much slower than the others, since they make Wigner's
# law. Without that, the cross section of O⁻ is 12% too low within 0.3 meV of its threshold. In a molecule's
# dipole field such slow functions spoil the whole spectrum.
_WITHOUT_BARRIER = 1e-3


class Outside:
    """The outer functions of all partial waves.

    In each wave the first function is the bridge, which is 1 on the sphere and continues the inner orbitals.
    The others vanish there, and are c-orthonormal to each other and orthogonal to the bridge.

    Args:
        size: of the sphere.
        charge: what the electron sees from afar.
    """

    def __init__(self, size: SphereSize, charge: float) -> None:
        self.radius = radius = size.radius
        self.lmax = lmax = size.lmax
        self.charge = charge
        energies = [_energies(l, charge, size) for l in range(lmax + 1)]
        self.radii, self.weights = _radial_grid(radius, np.concatenate(energies), charge, size.depth)

        l_of_energy = np.repeat(np.arange(lmax + 1), [len(each) for each in energies])
        flat = np.concatenate(energies)
        slopes = log_derivative(l_of_energy, charge, flat, radius)
        values = decaying_waves(l_of_energy, charge, flat, np.append(radius, self.radii))[1:].T
        overlaps = []
        hamiltonians = []
        radial = []
        for l in range(lmax + 1):
            own = np.flatnonzero(l_of_energy == l)
            choices = [own]
            if charge > 0:
                # Each choice has one of the energies above the unresolved lines, which come first.
                others = own[len(_AMONG_UNRESOLVED) :]
                choices = [np.append(first, others) for first in own[: len(_AMONG_UNRESOLVED)]]
            waves = [_Wave.of(flat[each], slopes[each], values[each], self.weights) for each in choices]
            unresolved = -0.5 * (charge / np.linspace(size.depth - 0.5, 2.5 * size.depth, 400)) ** 2
            wave = min(waves, key=lambda each: each.gain(unresolved)) if charge > 0 else waves[0]
            overlaps.append(wave.bridge_norm)
            hamiltonians.append(wave.hamiltonian)
            radial.append(wave.radial)

        l_of_wave = momenta_of_waves(lmax)
        counts = np.array([len(each) for each in radial])
        # The radial functions, on `radii`, by l.
        self.radial: ComplexArray = np.vstack(radial)
        # For each outer function: its partial wave, its row of `radial`, and whether it is a bridge.
        self.waves: IndexArray = np.repeat(np.arange(len(l_of_wave)), counts[l_of_wave])
        self.rows: IndexArray = np.concatenate([counts[:l].sum() + np.arange(counts[l]) for l in l_of_wave])
        self.is_bridge = np.diff(self.waves, prepend=-1) > 0
        self.bridge_norms: ComplexArray = np.array(overlaps)[l_of_wave]
        self._hamiltonian = scipy.linalg.block_diag(*hamiltonians)

    def hamiltonian(self, chosen: IndexArray) -> ComplexArray:
        """Return T - Z/r among these outer functions."""
        same_wave = self.waves[chosen, None] == self.waves[chosen]
        return self._hamiltonian[np.ix_(self.rows[chosen], self.rows[chosen])] * same_wave

    def multipole(self, component: int, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        """Return the matrix of Y_λμ (R/r)^(λ+1), whose `component` is λ² + λ + μ."""
        return self._matrix(component, self._multipole_integrals[math.isqrt(component)], bras, kets)

    def position(self, axis: int, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        """Return the matrix of x, y or z."""
        component = (3, 1, 2)[axis]
        return np.sqrt(4 * np.pi / 3) * self._matrix(component, self._position_integrals, bras, kets)

    def falloff(self, order: int) -> RealArray:
        """Return (R/r)^(order + 1) on the radial grid."""
        return (self.radius / self.radii) ** (order + 1)

    @cached_property
    def gaunt(self) -> RealArray:
        """The integrals of Y_λμ between partial waves, of shape (multipoles, waves, waves)."""
        directions, weights = sphere(2 * self.lmax + MULTIPOLE_ORDER)
        waves = harmonics(self.lmax, directions)
        integrals = (harmonics(MULTIPOLE_ORDER, directions)[:, None] * weights * waves) @ waves.T
        return np.where(np.abs(integrals) > 1e-12, integrals, 0)

    def _matrix(
        self, component: int, radial: ComplexArray, bras: IndexArray, kets: IndexArray
    ) -> ComplexArray:
        angular = self.gaunt[component][np.ix_(self.waves[bras], self.waves[kets])]
        return angular * radial[np.ix_(self.rows[bras], self.rows[kets])]

    @cached_property
    def _multipole_integrals(self) -> list[ComplexArray]:
        weighted = self.radial * self.weights
        return [weighted * self.falloff(order) @ self.radial.T for order in range(MULTIPOLE_ORDER + 1)]

    @cached_property
    def _position_integrals(self) -> ComplexArray:
        return self.radial * self.weights * self.radii @ self.radial.T


def _energies(l: int, charge: float, size: SphereSize) -> ComplexArray:
    """Return the energies of one wave's functions."""
    last_line = 0.5 * (charge / size.depth) ** 2
    slowest = _SLOWEST * last_line if charge > 0 else size.slowest
    if charge == 0 and l <= 1 and not size.extent:
        slowest *= _WITHOUT_BARRIER
    fastest = max(size.fastest, OUTER_ENERGY_RATIO * slowest)
    count = 1 + math.ceil(math.log(fastest / slowest, OUTER_ENERGY_RATIO))
    continuum = np.geomspace(slowest, fastest, count) * np.exp(1j * OUTER_ENERGY_ANGLE)
    if charge <= 0:
        closed = -np.geomspace(slowest, 1, 1 + math.ceil(-math.log(slowest, 2 * OUTER_ENERGY_RATIO)))
        return np.append(closed, continuum)
    # Below this quantum number a state hardly reaches the sphere, or lies within the centrifugal barrier.
    first = max(math.sqrt(charge * size.radius / 2) - RYDBERG_STEP, l - RYDBERG_STEP / 2, 1)
    numbers = np.arange(size.depth, min(first, size.depth) - RYDBERG_STEP / 2, -RYDBERG_STEP)
    rydberg = -0.5 * (charge / numbers) ** 2
    closed = np.geomspace(rydberg[-1], min(-1, 4 * rydberg[-1]), 3)[1:]
    return np.concatenate([_AMONG_UNRESOLVED * last_line, closed, rydberg, continuum])


def _radial_grid(
    radius: float, energies: ComplexArray, charge: float, depth: float
) -> tuple[RealArray, RealArray]:
    momenta = momentum(energies)
    length = _EXTENT / momenta.imag.min()
    if charge > 0:
        length += 4 * depth**2 / charge
    first_width = min(6 / np.abs(momenta).max(), radius)
    offset = first_width / (_PANEL_RATIO - 1)
    panels = math.ceil(math.log(1 + length / offset, _PANEL_RATIO))
    edges = radius + offset * (_PANEL_RATIO ** np.arange(panels + 1) - 1)
    nodes, weights = np.polynomial.legendre.leggauss(PANEL_POINTS)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


class _Wave(NamedTuple):
    """The bridge and the other functions of one l."""

    bridge_norm: complex
    hamiltonian: ComplexArray
    radial: ComplexArray

    @classmethod
    def of(
        cls, energies: ComplexArray, slopes: ComplexArray, values: ComplexArray, weights: RealArray
    ) -> "_Wave":
        """Return them from the solutions at these energies: their L, and their values on the radial grid."""
        overlap = values * weights @ values.T
        half = overlap * energies - slopes / 2
        hamiltonian = (half + half.T) / 2
        mixtures = _bridge_and_others(overlap, hamiltonian)
        bridge = mixtures[:, 0]
        norm = complex(bridge @ overlap @ bridge)
        return cls(norm, mixtures.T @ hamiltonian @ mixtures, mixtures.T @ values)

    def gain(self, energies: RealArray) -> float:
        """Return how much more than it receives this boundary sends back, at the worst of these energies."""
        poles = np.diagonal(self.hamiltonian)[1:]
        coupled = np.sum(self.hamiltonian[0, 1:] ** 2 / (poles - energies[:, None]), axis=1)
        slopes = -2 * (self.hamiltonian[0, 0] - energies * self.bridge_norm - coupled)
        return max(float(np.max(-slopes.imag / (1 + np.abs(slopes) ** 2))), _HARMLESS_GAIN)


def _bridge_and_others(overlap: ComplexArray, hamiltonian: ComplexArray) -> ComplexArray:
    """Return the combinations, as columns, from the overlap of functions that are all 1 on the sphere."""
    scales = np.abs(np.diagonal(overlap)) ** -0.5
    shortest = scales.argmax()
    units = np.eye(len(overlap))
    vanishing = np.delete((units - units[:, [shortest]]) * scales, shortest, axis=1)
    _, norms, directions = np.linalg.svd(vanishing.T @ overlap @ vanishing)
    vanishing = vanishing @ directions[norms > _DEPENDENT * norms[0]].conj().T
    vanishing = vanishing @ inverse_root(vanishing.T @ overlap @ vanishing)
    among_them = vanishing.T @ hamiltonian @ vanishing
    vanishing = vanishing @ eig_symmetric((among_them + among_them.T) / 2).right
    bridge = units[shortest] - vanishing @ (vanishing.T @ overlap[shortest])
    return np.column_stack([bridge, vanishing])
