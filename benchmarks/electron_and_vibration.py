"""One electron and one vibration, after Houfek, Rescigno and McCurdy, Phys. Rev. A 73, 032721 (2006).

    V(R, r) = Morse(R) + l(l + 1)/(2r²) - λ(R) exp(-b r²)

`electronic` solves it at fixed R in Gaussians. `Exact` solves it in two dimensions by finite differences, at
another angle and with no electronic states, so the two share nothing but the potential.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import eigs, spsolve
from scipy.special import gamma

import nhqc_plugin as nhqc
from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.units import SPEED_OF_LIGHT


@dataclass(frozen=True)
class Model:
    mass: float
    momentum: int
    morse: tuple[float, float, float]  # D, a, R0
    attraction: Callable[[Array], Array]  # λ(R)
    exponent: float  # b
    span: tuple[float, float]

    def neutral(self, distance: Array) -> Array:
        depth, stiffness, minimum = self.morse
        return depth * ((1 - np.exp(-stiffness * (distance - minimum))) ** 2 - 1)


def _nitrogen_attraction(distance: Array) -> Array:
    step = (1 + np.exp(1.05708 * (2.405 + 27.9833))) / (1 + np.exp(1.05708 * (distance + 27.9833)))
    return 6.21066 + (5.38022 - 6.21066) * step


# The published N2-like model, whose anion is a shape resonance.
DECAYING = Model(12766.36, 2, (0.75102, 1.1535, 2.01943), _nitrogen_attraction, 0.4, (1.65, 2.75))
# The neutral of the NO-like model, with an attraction that binds the electron at every R.
BOUND = Model(
    13614.16, 1, (0.2363, 1.571, 2.157), lambda r: 6.13 + 0.05 * np.tanh(3 * (r - 2.157)), 1, (1.75, 2.8)
)


def electronic(
    model: Model, distances: RealArray, theta: float = 0.35
) -> tuple[list[nhqc.Dataset], list[Array]]:
    """Return the datasets and their overlaps. The dipole is r, along z."""
    exponents, power = np.geomspace(2e-5, 6, 26), model.momentum + 1.5
    sums, products = np.add.outer(exponents, exponents), np.outer(exponents, exponents)
    overlap = (2 * np.sqrt(products) / sums) ** power
    norms, vectors = np.linalg.eigh(overlap)
    basis, turn = vectors / np.sqrt(norms), np.exp(1j * theta)
    kinetic, well, dipole = (
        basis.T @ (overlap * factor) @ basis
        for factor in (
            2 * power * products / sums / turn**2,
            (1 + model.exponent * turn**2 / sums) ** -power,
            turn * gamma(power + 0.5) / gamma(power) / np.sqrt(sums),
        )
    )
    datasets, systems = [], [eig_symmetric(kinetic - each * well) for each in model.attraction(distances)]
    for system, threshold in zip(systems, model.neutral(distances), strict=True):
        energies, inside = system.values.copy(), np.diagonal(system.left @ well @ system.right)
        anion = np.abs(inside * (np.abs(energies) < 0.3) * (energies.imag > -0.5 * np.abs(energies))).argmax()
        kinds = ["continuum"] * len(energies)
        kinds[anion] = "bound" if energies[anion].real < 0 else "resonance"
        if kinds[anion] == "bound":
            energies[anion] = energies[anion].real
        dipoles = np.full((3, *well.shape), np.nan, complex)
        dipoles[2] = system.left @ dipole @ system.right
        labels = ["anion" if state == anion else str(state) for state in range(len(energies))]
        datasets.append(
            nhqc.Dataset(
                threshold + energies, dipoles, labels, kinds=kinds, thresholds={"neutral": threshold}
            )
        )
    return datasets, [first.left @ second.right for first, second in pairwise(systems)]


def _kinetic(points: RealArray) -> scipy.sparse.spmatrix:
    """Return -½ d²/dx², to eighth order."""
    weights = np.array([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])[np.abs(np.arange(-4, 5))]
    second = scipy.sparse.diags(weights, range(-4, 5), (len(points), len(points)))
    return -second / (2 * (points[1] - points[0]) ** 2)


class Exact:
    """The two-dimensional Hamiltonian, on a grid that is even in R and in ln r."""

    def __init__(self, model: Model, theta: float = 0.4, points: tuple[int, int] = (60, 140)) -> None:
        distances, logarithms = np.linspace(*model.span, points[0]), np.linspace(-7.5, 6.5, points[1])
        radii = np.exp(logarithms + 1j * theta)
        inverse, barrier = scipy.sparse.diags(1 / radii), (model.momentum + 0.5) ** 2 / (2 * radii**2)
        well = np.outer(model.attraction(distances), np.exp(-model.exponent * radii**2))
        potential = model.neutral(distances)[:, None] + barrier - well
        kinetic = scipy.sparse.kronsum(
            inverse @ _kinetic(logarithms) @ inverse, _kinetic(distances) / model.mass
        )
        self._matrix = (kinetic + scipy.sparse.diags(potential.ravel())).tocsc()
        self._dipole = np.tile(radii, len(distances))

    def _nearest(self, energy: complex) -> tuple[complex, Array]:
        values, vectors = eigs(self._matrix, 1, sigma=energy, v0=np.ones(len(self._dipole)), ncv=6, tol=1e-9)
        return values[0], vectors[:, 0] / np.sqrt(np.sum(vectors**2))

    def pole(self, near: complex) -> complex:
        return self._nearest(near)[0]

    def absorption(self, initial: float, omega: RealArray) -> RealArray:
        """Return the cross section in bohr², from the level nearest to the energy `initial`."""
        energy, wave = self._nearest(initial)
        source, unit = self._dipole * wave, scipy.sparse.identity(len(wave), format="csc")
        responses = [source @ spsolve(self._matrix - (energy.real + each) * unit, source) for each in omega]
        return 4 * np.pi * omega / SPEED_OF_LIGHT * np.imag(responses)
