"""The sinc grid of one vibration (Colbert and Miller's): its kinetic matrix, and the levels of a curve."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from nhqc_plugin.linalg.eigen import Eigensystem, eig_symmetric
from nhqc_plugin.support.arrays import Array, RealArray

SHORT_BELOW = "the grid is too short at its lower end"
SHORT_ABOVE = "the grid is too short at its upper end"
COARSE = "the grid is too coarse"
# The error that a level may owe to the grid, as a share of its kinetic energy.
_TOLERANCE = 2e-3
# Momenta beyond this share of the largest that the grid holds are taken to be wrong.
_SAFE_MOMENTA = 0.85
# A level with this share of its mean density at an end has no tail there: it is a level of the box.
_REACHED = 0.1


@dataclass(frozen=True)
class Grid:
    """Evenly spaced, rising `points` and the mass that moves on them, in atomic units.

    A wave function is a column of its values at the points, with a sum of squares of one.
    """

    points: RealArray
    mass: float

    @classmethod
    def resolving(cls, start: float, stop: float, mass: float, depth: float) -> "Grid":
        """Return a grid that is fine enough for a kinetic energy of `depth`."""
        waves = (stop - start) * math.sqrt(2 * mass * depth) / math.pi
        return cls(np.linspace(start, stop, 8 + math.ceil(waves / _SAFE_MOMENTA)), mass)

    @property
    def step(self) -> float:
        return float(self.points[1] - self.points[0])

    @cached_property
    def kinetic(self) -> RealArray:
        apart = np.arange(1, len(self.points))
        row = np.append(np.pi**2 / 6, (-1.0) ** apart / apart**2)
        return scipy.linalg.toeplitz(row) / (self.mass * self.step**2)

    def levels(self, curve: Array) -> Eigensystem:
        """Return all levels of a real or complex curve, in rising order. `faults` says which are sound."""
        return eig_symmetric(self.kinetic + np.diag(curve))

    def kinetic_energies(self, waves: Array) -> RealArray:
        """Return <T> for `waves` of shape (points, levels) or (points, electronic states, levels)."""
        energies, weights = self._momentum_weights(waves)
        return energies @ weights

    def faults(self, waves: Array) -> list[str]:
        """Return for each level why the grid does not hold it, or an empty text if it does."""
        energies, weights = self._momentum_weights(waves)
        kinetic, largest = energies @ weights, (np.pi / self.step) ** 2 / (2 * self.mass)
        aliasing = largest * weights[energies > _SAFE_MOMENTA**2 * largest].sum(axis=0)
        # A wall a step beyond the end presses with ψ'²/2m, over the length in which the tail would fade.
        ends = _shares(waves)[[0, -1]]
        walls = ends / (2 * self.mass * self.step**3) / (2 * np.sqrt(2 * self.mass * kinetic))
        walls += kinetic * (ends * len(self.points) > _REACHED)
        errors = np.vstack([walls, aliasing])
        causes = np.array([SHORT_BELOW, SHORT_ABOVE, COARSE])[errors.argmax(axis=0)]
        return np.where(errors.sum(axis=0) > _TOLERANCE * kinetic, causes, "").tolist()

    def _momentum_weights(self, waves: Array) -> tuple[RealArray, RealArray]:
        energies, modes = np.linalg.eigh(self.kinetic)
        return energies, _shares(np.tensordot(modes.T, waves, 1))


def _shares(waves: Array) -> RealArray:
    """Return |ψ|² over the first axis for each level, adding up to one."""
    squares = (np.abs(waves) ** 2).reshape(len(waves), -1, waves.shape[-1]).sum(axis=1)
    return squares / squares.sum(axis=0)
