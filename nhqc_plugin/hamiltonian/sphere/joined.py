"""One electron's orbitals through all space: those inside the sphere, continued by the outer functions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.hamiltonian.sphere.grid import lebedev
from nhqc_plugin.hamiltonian.sphere.inside import InnerOrbitals, Inside
from nhqc_plugin.hamiltonian.sphere.outside import Outside
from nhqc_plugin.linalg.eigen import inverse_root
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.partial_waves import harmonics

# In radii of the sphere. No orbital that the sphere holds reaches further.
_TAIL_EXTENT = 2.5


@dataclass(frozen=True)
class JoinedOrbitals:
    """The c-orthonormal orbitals of one irrep. The first are the inner ones, each continued by the bridges.

    The others are the outer functions that vanish on the sphere.
    """

    inner: InnerOrbitals
    outer_functions: IndexArray  # those of this irrep, among all of `Outside`
    is_bridge: Array  # for each of them
    # Only the few combinations that reach the sphere gain any norm outside it. So the first orbitals are
    # 1 + reaching correction reachingᵀ over the inner ones, and `on_sphere` over the bridges.
    reaching: RealArray
    correction: ComplexArray
    on_sphere: ComplexArray

    def __len__(self) -> int:
        return self.count_inside + len(self.is_bridge) - len(self.on_sphere)

    @property
    def count_inside(self) -> int:
        return len(self.reaching)

    def inner_part(self, vectors: Array) -> ComplexArray:
        """Return the coefficients over the inner orbitals, for rows over these."""
        own = vectors[..., : self.count_inside]
        return own + times(times(own, self.reaching @ self.correction), self.reaching.T)

    def from_inside(self, integrals: Array) -> ComplexArray:
        """Return rows over these orbitals, from integrals with the inner ones."""
        result = np.zeros((*integrals.shape[:-1], len(self)), complex)
        result[..., : self.count_inside] = self.inner_part(integrals)
        return result

    def outer_part(self, vectors: Array) -> ComplexArray:
        """Return the coefficients over `outer_functions`, for rows over these orbitals."""
        result = np.empty((*vectors.shape[:-1], len(self.is_bridge)), complex)
        result[..., self.is_bridge] = times(vectors[..., : self.count_inside], self.on_sphere.T)
        result[..., ~self.is_bridge] = vectors[..., self.count_inside :]
        return result

    def from_outside(self, integrals: Array) -> ComplexArray:
        """Return rows over these orbitals, from integrals with `outer_functions`."""
        continued = times(integrals[..., self.is_bridge], self.on_sphere)
        return np.concatenate([continued, integrals[..., ~self.is_bridge]], axis=-1)


def times(stack: Array, matrix: Array) -> Array:
    """Return ``stack @ matrix`` as one product, which NumPy would split into many."""
    flat = stack.reshape(math.prod(stack.shape[:-1]), stack.shape[-1])
    return (flat @ matrix).reshape(*stack.shape[:-1], matrix.shape[1])


class ElectronSpace:
    """The orbitals of each irrep for an electron of one spin, and the matrices between them.

    Args:
        inside, outside: the two regions.
        orbitals: the inner ones of each irrep.
    """

    def __init__(self, inside: Inside, outside: Outside, orbitals: Sequence[InnerOrbitals]) -> None:
        self.outside = outside
        self.group = inside.group
        self._centre = charge_centre(inside.mol)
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

    def outer_matrix(self, bra: int, ket: int, outside: Array) -> ComplexArray:
        """Return the matrix between two irreps of an operator that acts outside the sphere alone."""
        return self.blocks[bra].from_outside(self.blocks[ket].from_outside(outside).T).T

    def hamiltonian(self, irrep: int, inside: RealArray, multipoles: RealArray) -> ComplexArray:
        """Return the Hamiltonian of one irrep, from its inner matrix and the multipoles of its field."""
        block = self.blocks[irrep]
        outer = self.outside.hamiltonian(block.outer_functions)
        for component in np.flatnonzero(multipoles).tolist():
            own = block.outer_functions
            outer = outer + multipoles[component] * self.outside.multipole(component, own, own)
        return self.matrix(irrep, irrep, inside) + self.outer_matrix(irrep, irrep, outer)

    def tail_dipoles(self, mol: gto.Mole, orbitals: RealArray) -> RealArray:
        """Return the radial functions of r·φ outside the sphere, for these columns over the AOs of `mol`.

        A tail is faint, but r is large. The shape is (orbitals, x y z of the group's frame, waves, radii).
        """
        outside = self.outside
        radii = outside.radii[outside.radii < _TAIL_EXTENT * outside.radius]
        directions, solid_angles = lebedev(2 * outside.lmax + 9)
        points = (radii[:, None, None] * directions).reshape(-1, 3) @ self.group.axes + self._centre
        values = (mol.eval_gto("GTOval", points) @ orbitals).T.reshape(-1, 1, len(radii), len(directions))
        angular = directions.T[:, None] * harmonics(outside.lmax, directions) * solid_angles
        return angular @ values.swapaxes(2, 3) * radii**2

    def from_tail(self, irrep: int, tail: RealArray) -> ComplexArray:
        """Return the integrals of one irrep's orbitals with a function outside, of shape (waves, radii)."""
        outside = self.outside
        block = self.blocks[irrep]
        own = block.outer_functions
        radial = (outside.radial * outside.weights)[outside.rows[own], : tail.shape[1]]
        return block.from_outside(np.sum(radial * tail[outside.waves[own]], axis=1))

    def position(self, axis: int, ket: int, inside: RealArray) -> ComplexArray:
        """Return x, y or z of the group's frame from the irrep `ket`, given its inner matrix."""
        bra = ket ^ self.group.axis_irreps[axis]
        left, right = self.blocks[bra], self.blocks[ket]
        outer = self.outside.position(axis, left.outer_functions, right.outer_functions)
        return self.matrix(bra, ket, inside) + self.outer_matrix(bra, ket, outer)

    def _multipole(self, component: int, ket: int) -> ComplexArray:
        """Return one multipole field among the outer functions, from those of the irrep `ket`."""
        left, right = self.blocks[ket ^ self.wave_irreps[component]], self.blocks[ket]
        return self.outside.multipole(component, left.outer_functions, right.outer_functions)


def _joined(inner: InnerOrbitals, outside: Outside, wave_irreps: IndexArray, irrep: int) -> JoinedOrbitals:
    own = np.flatnonzero(wave_irreps[outside.waves] == irrep)
    bridges = outside.is_bridge[own]
    waves = outside.waves[own[bridges]]
    surface = inner.surface[waves]
    reaching, sizes = np.linalg.qr(surface.T)
    unit = np.eye(len(sizes))
    overlap = unit + sizes * outside.bridge_norms[waves] @ sizes.T
    correction = inverse_root(overlap) - unit if len(overlap) else overlap
    on_sphere = surface + surface @ reaching @ correction @ reaching.T
    return JoinedOrbitals(inner, own, bridges, reaching, correction, on_sphere)
