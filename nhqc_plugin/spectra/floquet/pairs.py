"""Two Floquet states taken together, which stays well-conditioned where they coalesce."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from nhqc_plugin.linalg.following import match_values
from nhqc_plugin.spectra.floquet.arnoldi import Arnoldi
from nhqc_plugin.spectra.floquet.matrix import Resolvent
from nhqc_plugin.support.arrays import ComplexArray, IndexArray
from nhqc_plugin.support.errors import ConvergenceError

_KRYLOV_STEPS = 96
_RESIDUAL = 1e-13


@dataclass(frozen=True, eq=False)
class Pair:
    """An invariant plane: two orthonormal packed vectors, as rows, and H in it as mean + traceless."""

    vectors: ComplexArray
    mean: complex
    traceless: ComplexArray

    @property
    def squared_gap(self) -> complex:
        """(ε₁ - ε₂)², which is smooth in the pump where the gap itself is not."""
        return complex(-4 * np.linalg.det(self.traceless))

    @property
    def values(self) -> ComplexArray:
        return self.mean + np.array([-0.5, 0.5]) * np.sqrt(self.squared_gap)


def right_pair(resolvent: Resolvent, model: ComplexArray) -> Pair:
    """The two states that lie most within the plane of the two rows of `model`."""

    def choose(values: ComplexArray, vectors: ComplexArray) -> IndexArray:
        return np.argsort(-np.linalg.norm(vectors[:2], axis=0))[:2]

    return _pair(resolvent.on_ket, resolvent.z, model, choose)


def dual_vectors(resolvent: Resolvent, pair: Pair) -> ComplexArray:
    """The rows W that span the pair's left invariant plane, with W·Vᵀ = 1."""
    left = _pair(
        resolvent.on_bra,
        resolvent.z,
        pair.vectors.conj(),
        lambda values, _: match_values(pair.values, values),
    )
    return np.linalg.solve(left.vectors @ pair.vectors.T, left.vectors).astype(complex)


def _pair(
    apply: Callable[[ComplexArray], ComplexArray],
    shift: complex,
    starts: ComplexArray,
    choose: Callable[[ComplexArray, ComplexArray], IndexArray],
) -> Pair:
    space = Arnoldi(apply, starts, min(_KRYLOV_STEPS, starts.shape[1]))
    for steps in space.grow(8):
        inverse = space.projection[:steps, :steps]
        values, vectors = np.linalg.eig(inverse)
        triangle, plane = _leading_plane(inverse, values, choose(shift + 1 / values, vectors))
        if space.residuals(plane).max() <= _RESIDUAL * np.abs(triangle).max():
            relative = np.linalg.inv(triangle)
            middle = np.trace(relative) / 2
            return Pair(plane.T @ space.vectors[:steps], shift + middle, relative - middle * np.eye(2))
    raise ConvergenceError("the two states could not be told apart from the many others around them")


def _leading_plane(
    matrix: ComplexArray, values: ComplexArray, chosen: IndexArray
) -> tuple[ComplexArray, ComplexArray]:
    """The Schur form and Schur vectors of the two chosen eigenvalues."""
    triangle, vectors, _ = scipy.linalg.schur(
        matrix, output="complex", sort=lambda value: np.abs(values - value).argmin() in chosen
    )
    return triangle[:2, :2], vectors[:, :2]
