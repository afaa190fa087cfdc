"""An orbital over Gaussians, continued on the sphere with the tail that its binding energy demands.

Away from the molecule a Dyson orbital φ obeys (T + V + B) φ = 0, and so falls as exp(-κr) in every partial
wave. Gaussians follow that only so far. With a mask m that rises from 0 to 1 where they end, φ lacks

    (T + m V + (1 - m) W + B) δ = -m (T + V + B) φ

The wall W keeps δ away from the molecule, where the Gaussians know better. An exact orbital has δ = 0.
"""

import math
from typing import NamedTuple

import numpy as np
from pyscf import dft, gto

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.methods.sphere.channel_field import ChannelField, GridOrbital
from nhqc_plugin.methods.sphere.field import MeanField
from nhqc_plugin.support.arrays import IndexArray, RealArray
from nhqc_plugin.support.constants import GAUSSIAN_REACH, TAIL_BEGINS_AT_DENSITY, TAIL_WALL


class GaussianOrbital(NamedTuple):
    """An orbital on the grid, normalised there, and -∇²/2 of it."""

    orbital: GridOrbital
    kinetic: RealArray


def sampled(field: MeanField, mol: gto.Mole, columns: RealArray, irreps: IndexArray) -> list[GaussianOrbital]:
    """Return, of each column over the AOs of `mol`, its part of the given irrep."""
    group = field.group
    inside = field.inside
    signs, characters = group.operations()

    def evaluated(patch: slice) -> RealArray:
        total = 0.0
        for sign, character in zip(signs, characters[irreps].T, strict=True):
            places = inside.grid.points[patch] * sign @ group.axes + charge_centre(inside.mol)
            aos = dft.numint.eval_ao(mol, places, deriv=2)
            total = total + np.array([aos[0], -(aos[4] + aos[7] + aos[9]) / 2]) @ (columns * character)
        return np.asarray(total)

    values, kinetic = np.concatenate(inside.over_patches(evaluated), axis=1).swapaxes(1, 2)
    norms = np.sqrt(values**2 @ inside.grid.weights)
    return [
        GaussianOrbital(GridOrbital(row / norm, int(irrep)), energy / norm)
        for row, energy, norm, irrep in zip(values, kinetic, norms, irreps, strict=True)
    ]


def beyond_the_gaussians(field: MeanField, mol: gto.Mole) -> RealArray:
    """Return a mask on the grid, which is 0 where the atoms' functions in `mol` hold, and 1 far away."""
    points = field.inside.grid.points @ field.group.axes + charge_centre(field.inside.mol)
    mask = np.ones(len(points))
    for place in mol.atom_coords()[mol.atom_charges() > 0]:
        own = [k for k in range(mol.nbas) if np.linalg.norm(mol.bas_coord(k) - place) < 1e-6]
        widest = [[mol.bas_exp(k).min() for k in own if mol.bas_angular(k) == l] for l in (0, 1)]
        exponent = min((min(each) for each in widest if each), default=math.inf)
        mask *= -np.expm1(-((exponent * np.sum((points - place) ** 2, axis=1) / GAUSSIAN_REACH) ** 3))
    return mask


def with_tail(
    given: GaussianOrbital, channel: ChannelField, binding: float, beyond: RealArray
) -> GridOrbital:
    """Return the normalised orbital with its true tail.

    Args:
        given: the orbital.
        channel: the field of what stays behind when it is emptied.
        binding: its binding energy.
        beyond: from `beyond_the_gaussians`.
    """
    field = channel.mean_field
    weights = field.inside.grid.weights
    orbital = given.orbital
    inner = field.space(channel.spin).blocks[orbital.irrep].inner
    occupied = field.occupied[channel.spin]
    filled = occupied.values[0, occupied.irreps == orbital.irrep]
    functions = np.vstack([filled, inner.values[0]])

    # Kinetic energy and the reference's potential, with the slope of a decaying wave on the sphere.
    count = len(filled)
    matrix = np.diag(np.append(np.zeros(count), inner.energies))
    matrix[:count] = inner.with_occupied
    matrix[:, :count] = inner.with_occupied.T
    matrix -= inner.core_potential
    matrix[count:, count:] += math.sqrt(binding / 2) * inner.surface.T @ inner.surface

    mask = beyond / (1 + (channel.density / TAIL_BEGINS_AT_DENSITY) ** 2)
    potential = channel.electrostatic + channel.polarisation
    walled = mask * potential + (1 - mask) * TAIL_WALL + binding
    matrix += field.inside.integrals(functions, (walled - field.electrostatic) * weights, functions)
    residual = mask * (given.kinetic + (potential + binding) * orbital.values)
    values = orbital.values - np.linalg.solve(matrix, functions @ (residual * weights)) @ functions
    return GridOrbital(values / np.sqrt(values**2 @ weights), orbital.irrep)
