"""Stabilization graphs of one particle in a radial well, whose poles complex scaling gives independently."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig, eigh, eigvals


@dataclass(frozen=True)
class Well:
    potential: Callable[[np.ndarray], np.ndarray]
    l: int = 0

    def in_boxes(self, lengths: np.ndarray, levels: int = 14, count: int = 120) -> np.ndarray:
        """Return the lowest levels for each length of the box, from the sine DVR."""
        n = np.arange(1, count + 1)
        sines = np.sqrt(2 / (count + 1)) * np.sin(np.pi * np.outer(n, n) / (count + 1))
        kinetic = (sines * (np.pi * n) ** 2 / 2) @ sines
        matrices = [kinetic / L**2 + np.diag(self._effective(L * n / (count + 1))) for L in lengths]
        return np.linalg.eigvalsh(matrices)[:, :levels]

    def in_gaussians(self, exponents: np.ndarray, levels: int = 12) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest levels for each row of exponents, and r between the first level and each."""
        energies, moments = [], []
        for row in exponents:
            hamiltonian, overlap, r = self._matrices(row)
            values, vectors = eigh(hamiltonian, overlap, subset_by_index=(0, levels - 1))
            energies.append(values)
            moments.append(vectors[:, 0] @ r @ vectors)
        return np.array(energies), np.array(moments)

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the resonances that two angles of complex scaling share, and r from the lowest level."""
        exponents = 2e-4 * 1.4 ** np.arange(42)
        other = eigvals(*self._matrices(exponents, np.exp(0.36j))[:2])
        hamiltonian, overlap, r = self._matrices(exponents, np.exp(0.3j))
        values, vectors = eig(hamiltonian, overlap)
        vectors /= np.sqrt(np.sum(vectors * (overlap @ vectors), axis=0))
        shared = (np.abs(values[:, None] - other).min(axis=1) < 2e-3 * np.abs(values)) & (values.real > 0)
        chosen = np.flatnonzero(shared)[np.argsort(values[shared])]
        return values[chosen], vectors[:, values.real.argmin()] @ r @ vectors[:, chosen]

    def _effective(self, r: np.ndarray) -> np.ndarray:
        return self.potential(r) + self.l * (self.l + 1) / (2 * r**2)

    def _matrices(self, exponents: np.ndarray, phase: complex = 1.0) -> tuple[np.ndarray, ...]:
        r, a = np.geomspace(1e-12, 2e3, 700), exponents[:, None]
        weights = r * np.log(r[1] / r[0])
        values = r ** (self.l + 1) * np.exp(-a * r**2)
        values /= np.sqrt(values**2 @ weights)[:, None]
        slopes = values * ((self.l + 1) / r - 2 * a * r)
        kinetic = (slopes * weights) @ slopes.T / (2 * phase**2)
        potential = (values * weights * self._effective(phase * r)) @ values.T
        return kinetic + potential, (values * weights) @ values.T, phase * (values * weights * r) @ values.T


def barrier(height: float) -> Well:
    """Return the s-wave potential height · r² exp(-r)."""
    return Well(lambda r: height * r**2 * np.exp(-r))


def gaussian_well(a: float, depth: float = 1.0, l: int = 1) -> Well:
    """Return the potential (a r² - depth) exp(-a r²)."""
    return Well(lambda r: (a * r**2 - depth) * np.exp(-a * r**2), l)
