"""Mirrors that exchange two axes of the point group, as atoms and linear molecules have.

The states that light along one axis reaches are then the images of those for the other.
"""

from dataclasses import dataclass, replace

import numpy as np

from nhqc_plugin.hamiltonian.base import Integrals
from nhqc_plugin.hamiltonian.symmetry import representation
from nhqc_plugin.methods.cc.amplitudes import Amplitudes
from nhqc_plugin.methods.cc.ion import IonVectors
from nhqc_plugin.methods.cc.properties import States
from nhqc_plugin.methods.cc.tensors import Tensor
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.support.arrays import Array, RealArray

_BROKEN = 1e-6


@dataclass(frozen=True)
class Mirror:
    """The images of the occupied and of the virtual orbitals, as columns."""

    holes: Array
    particles: Array

    def image(self, transformed: Transformed, states: States, irrep: int) -> States:
        source, target = transformed.sector(states.irrep).amplitudes, transformed.sector(irrep).amplitudes
        right, left = np.zeros((2, len(states), target.size), complex)
        for k in range(len(states)):
            right[k] = target.pack(*self._turn(source.unpack(states.right[k, :, None]), target))[:, 0]
            left[k] = target.pack_left(*self._turn(source.unpack_left(states.left[k, :, None]), target))[:, 0]
        return replace(states, irrep=irrep, right=right, left=left)

    def projections_image(
        self, transformed: Transformed, projections: Array, ion: IonVectors, source: int, target: int
    ) -> Array:
        """Return what the `projector` of the target irrep makes of the images of some right vectors."""
        before, after = (transformed.sector(irrep).amplitudes.single_orbitals() for irrep in (source, target))
        count, virtual, projections = (
            projections.shape[1] * 2,
            len(self.particles),
            np.vstack(list(projections)),
        )
        dense = np.zeros((count, len(self.holes), virtual), complex)
        dense[:, before[0], before[1]] = projections[:, : len(before[0])]
        # The ion's states turn among themselves as their singles do.
        left = ion.singles.reshape(-1, len(self.holes))
        mixing = np.linalg.lstsq(left.T, (left @ self.holes).T, rcond=None)[0].T
        orbitals = (
            mixing @ projections[:, len(before[0]) :].reshape(count, len(left), virtual) @ self.particles.T
        )
        singles = (self.holes @ dense @ self.particles.T)[:, after[0], after[1]]
        return np.array(np.split(np.hstack([singles, orbitals.reshape(count, len(left) * virtual)]), 2))

    def _turn(self, tensors: tuple[Tensor, Tensor], target: Amplitudes) -> tuple[Tensor, Tensor]:
        singles, doubles = (tensor.dense()[..., 0] for tensor in tensors)
        o, v = self.holes, self.particles
        doubles = v @ np.einsum("ik,jl,klab->ijab", o, o, doubles, optimize=True) @ v.T
        occupied, virtual = target.occupied, target.virtual
        return (
            Tensor.from_dense(o @ singles @ v.T, (occupied, virtual), target.irrep),
            Tensor.from_dense(doubles, (occupied, occupied, virtual, virtual), target.irrep),
        )


def find_mirror(
    transformed: Transformed, integrals: Integrals, first: RealArray, second: RealArray
) -> Mirror | None:
    """Return the mirror from one unit vector to the other, if the Hamiltonian and the orbitals have it."""
    normal = first - second
    over_aos = representation(integrals.mol, np.eye(3) - np.outer(normal, normal))
    if over_aos is None or np.abs(over_aos.T @ integrals.core @ over_aos - integrals.core).max() > _BROKEN:
        return None
    space = transformed.space
    turns = [
        orbitals.T @ integrals.overlap @ over_aos @ orbitals for orbitals in (space.holes, space.particles)
    ]
    if any(np.abs(turn.T @ turn - np.eye(len(turn))).max() > _BROKEN for turn in turns):
        return None
    return Mirror(*turns)
