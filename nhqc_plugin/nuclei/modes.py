"""Normal modes, the map between two sets of them, and the Wigner distribution."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.special import ndtri
from scipy.stats import qmc

from nhqc_plugin.support.arrays import RealArray

# A molecule is linear if its smallest moment of inertia is less than this share of its largest.
_LINEAR = 1e-4


@dataclass(frozen=True)
class Modes:
    """The vibrations about `positions`, in atomic units, from the highest frequency down.

    An imaginary frequency is negative. `vectors` has a mass-weighted unit column for each mode.
    """

    positions: RealArray
    masses: RealArray
    frequencies: RealArray
    vectors: RealArray

    @classmethod
    def of(cls, positions: RealArray, masses: RealArray, hessian: RealArray) -> "Modes":
        """Return the modes of a Cartesian Hessian of shape (3N, 3N), without translations and rotations."""
        roots, arms = np.repeat(np.sqrt(masses), 3), positions - np.average(positions, 0, masses)
        shifts = np.tile(np.eye(3), len(masses))
        turns = np.cross(np.eye(3)[:, None], arms).reshape(3, -1)
        turns = scipy.linalg.orth((turns * roots).T, np.sqrt(_LINEAR)).T
        internal = scipy.linalg.null_space(np.vstack([shifts * roots, turns]))
        weighted = (hessian + hessian.T) / 2 / np.outer(roots, roots)
        squares, vectors = np.linalg.eigh(internal.T @ weighted @ internal)
        frequencies = np.sign(squares) * np.sqrt(np.abs(squares))
        return cls(positions, masses, frequencies[::-1], internal @ vectors[:, ::-1])

    @property
    def _roots(self) -> RealArray:
        return np.repeat(np.sqrt(self.masses), 3)

    def variances(self, thermal: float) -> RealArray:
        """Return <Q²> of each mode at kT = `thermal`."""
        return 0.5 / self.frequencies / (np.tanh(self.frequencies / (2 * thermal)) if thermal else 1)

    def cartesian(self, coordinates: RealArray) -> RealArray:
        """Return the atoms' displacements for these normal coordinates."""
        return (self.vectors @ coordinates / self._roots).reshape(-1, 3)

    def slopes(self, gradient: RealArray) -> RealArray:
        """Return the derivatives along the modes, from Cartesian ones."""
        return (gradient.ravel() / self._roots) @ self.vectors

    def duschinsky(self, final: "Modes") -> tuple[RealArray, RealArray]:
        """Return J and K of Q' = J Q + K, with `final` turned to meet Eckart's conditions."""
        rotation, moved = aligned(final.positions, self.positions, self.masses)
        vectors = np.einsum("axm,xy->aym", final.vectors.reshape(len(moved), 3, -1), rotation)
        vectors = vectors.reshape(final.vectors.shape)
        # A change of shape mixes a little rotation into the vibrations, which would lose intensity.
        mixing = scipy.linalg.polar(vectors.T @ self.vectors)[0]
        return mixing, ((self.positions - moved).ravel() * self._roots) @ vectors

    def wigner_displacements(self, count: int, seed: int, thermal: float) -> RealArray:
        """Return Cartesian samples, of shape (count, atoms, 3), from a scrambled Sobol sequence.

        More samples extend fewer, and none depends on the signs or the mixing of degenerate modes.
        """
        sequence = qmc.Sobol(len(self.vectors), seed=seed).random_base2((count - 1).bit_length())[:count]
        normal = ndtri(np.clip(sequence, 1e-9, 1 - 1e-9))
        root = self.vectors * np.sqrt(self.variances(thermal)) @ self.vectors.T
        return (normal @ root / self._roots).reshape(count, -1, 3)


def aligned(positions: RealArray, target: RealArray, masses: RealArray) -> tuple[RealArray, RealArray]:
    """Return the rotation of rows that brings `positions` closest to `target`, and where it puts them."""
    own, centre = (np.average(each, 0, masses) for each in (positions, target))
    overlap = (positions - own).T * masses @ (target - centre)
    # The small unit matrix leaves alone the axes that a linear or planar molecule does not fix.
    left, _, right = np.linalg.svd(overlap + 1e-6 * np.abs(overlap).max() * np.eye(3))
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return left @ right, (positions - own) @ left @ right + centre
