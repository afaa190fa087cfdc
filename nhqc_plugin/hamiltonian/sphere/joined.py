"""One electron's orbitals through all space: those inside the sphere, continued by the outer functions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nhqc_plugin.hamiltonian.sphere.inside import InnerOrbitals, Inside
from nhqc_plugin.hamiltonian.sphere.outside import Outside
from nhqc_plugin.linalg.eigen import inverse_root
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray


@dataclass(frozen=True)
class JoinedOrbitals:
    """The c-orthonormal orbitals of one irrep. The first are the inner ones, each continued by the bridges.

    The others are the outer functions that vanish on the sphere.
    """

    inner: InnerOrbitals
    to_inner: ComplexArray  # the first orbitals over the inner ones
    outer_functions: IndexArray  # those of this irrep, among all of `Outside`
    to_outer: ComplexArray  # all orbitals over these

    def __len__(self) -> int:
        return self.to_outer.shape[1]

    @property
    def count_inside(self) -> int:
        return len(self.to_inner)

    def inner_part(self, vectors: Array) -> ComplexArray:
        """Return the coefficients over the inner orbitals, for rows over these."""
        return vectors[..., : self.count_inside] @ self.to_inner.T

    def from_inside(self, integrals: Array) -> ComplexArray:
        """Return rows over these orbitals, from integrals with the inner ones."""
        result = np.zeros((*integrals.shape[:-1], len(self)), complex)
        result[..., : self.count_inside] = integrals @ self.to_inner
        return result


class ElectronSpace:
    """The orbitals of each irrep for an electron of one spin, and the matrices between them.

    Args:
        inside, outside: the two regions.
        orbitals: the inner ones of each irrep.
    """

    def __init__(self, inside: Inside, outside: Outside, orbitals: Sequence[InnerOrbitals]) -> None:
        self.outside = outside
        self.group = inside.group
        self.wave_irreps = inside.wave_irreps
        self.blocks = [
            _joined(each, outside, inside.wave_irreps, irrep) for irrep, each in enumerate(orbitals)
        ]
        self.multipole = cache(self._multipole)

    def release_grid(self) -> None:
        """Free the orbitals' values on the grid."""
        self.blocks = [replace(each, inner=replace(each.inner, values=np.zeros(0))) for each in self.blocks]

    def matrix(self, bra: int, ket: int, inside: Array) -> ComplexArray:
        """Return the matrix between two irreps of an operator that acts inside the sphere alone."""
        return self.blocks[bra].from_inside(self.blocks[ket].from_inside(inside).T).T

    def hamiltonian(self, irrep: int, inside: RealArray, multipoles: RealArray) -> ComplexArray:
        """Return the Hamiltonian of one irrep, from its inner matrix and the multipoles of its field."""
        block = self.blocks[irrep]
        outer = self.outside.hamiltonian(block.outer_functions)
        for component in np.flatnonzero(multipoles).tolist():
            own = block.outer_functions
            outer = outer + multipoles[component] * self.outside.multipole(component, own, own)
        return self.matrix(irrep, irrep, inside) + block.to_outer.T @ outer @ block.to_outer

    def position(self, axis: int, ket: int, inside: RealArray) -> ComplexArray:
        """Return x, y or z of the group's frame from the irrep `ket`, given its inner matrix."""
        bra = ket ^ self.group.axis_irreps[axis]
        left, right = self.blocks[bra], self.blocks[ket]
        outer = self.outside.position(axis, left.outer_functions, right.outer_functions)
        return self.matrix(bra, ket, inside) + left.to_outer.T @ outer @ right.to_outer

    def _multipole(self, component: int, ket: int) -> ComplexArray:
        """Return the matrix of one multipole field outside the sphere, from the irrep `ket`."""
        left, right = self.blocks[ket ^ self.wave_irreps[component]], self.blocks[ket]
        outer = self.outside.multipole(component, left.outer_functions, right.outer_functions)
        return left.to_outer.T @ outer @ right.to_outer


def _joined(inner: InnerOrbitals, outside: Outside, wave_irreps: IndexArray, irrep: int) -> JoinedOrbitals:
    own = np.flatnonzero(wave_irreps[outside.waves] == irrep)
    bridges = outside.is_bridge[own]
    waves = outside.waves[own[bridges]]
    surface = inner.surface[waves]
    # Only the few combinations that reach the sphere gain any norm outside it.
    reaching, sizes = np.linalg.qr(surface.T)
    gained = np.eye(len(sizes)) + sizes * outside.bridge_norms[waves] @ sizes.T
    to_inner = np.eye(surface.shape[1], dtype=complex)
    if len(gained):
        to_inner += reaching @ (inverse_root(gained) - np.eye(len(gained))) @ reaching.T
    to_outer = np.zeros((len(own), len(to_inner) + np.sum(~bridges)), complex)
    to_outer[bridges, : len(to_inner)] = surface @ to_inner
    to_outer[~bridges, len(to_inner) :] = np.eye(np.sum(~bridges))
    return JoinedOrbitals(inner, to_inner, own, to_outer)
