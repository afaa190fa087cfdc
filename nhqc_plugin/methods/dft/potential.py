"""The exchange-correlation potential of a real density, over complex functions."""

import numpy as np
from pyscf import gto
from scipy.special import erf

from nhqc_plugin.hamiltonian.base import ERI, Integrals
from nhqc_plugin.hamiltonian.fitting import inverse_root_metric
from nhqc_plugin.hamiltonian.functions import Functions
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.dft.functional import LB94, Functional
from nhqc_plugin.methods.dft.grid import Patch
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.constants import TAIL_DENSITY

# The exponent of the charges that make the tail. They are points where it takes over.
_CHARGE_EXPONENT = 1.0
_NO_INTERACTION = 1e-7


def local_potential(
    integrals: Integrals, functional: Functional, grid: list[Patch], spins: int
) -> ComplexArray:
    """Return the matrix of each spin. Only its totally symmetric part is right."""
    functions, mol, with_tail = Functions.of(integrals), integrals.mol, functional.name == LB94

    def part(patch: Patch) -> ComplexArray:
        field = functional.derivative(patch.densities, 1)[:spins]
        if with_tail:
            squared = patch.densities[:spins, :1] ** 2
            field = (field - _tail_at(mol, patch.points)) * squared / (squared + TAIL_DENSITY**2)
        field[:, 0] /= 2
        values = functions.derivatives(patch.points, functional.gradients)
        return np.einsum("sxg,xpg->spg", field * patch.weights, values) @ values[0].T

    half = sum(side_by_side(part, grid), np.zeros((spins, mol.nao, mol.nao), complex))
    return half + half.swapaxes(1, 2) + (integrals.matrices(_tail_matrix, -1) if with_tail else 0)


def _tail_charges(mol: gto.Mole) -> list[tuple[float, RealArray]]:
    """Return one unit of charge, shared among the nuclei as theirs is."""
    shares = mol.atom_charges() / mol.atom_charges().sum()
    return [(share, place) for share, place in zip(shares, mol.atom_coords(), strict=True) if share]


def _tail_at(mol: gto.Mole, points: RealArray) -> RealArray:
    shares, places = map(np.array, zip(*_tail_charges(mol), strict=True))
    distances = np.maximum(np.linalg.norm(points - places[:, None], axis=2), 1e-12)
    return -shares @ (erf(np.sqrt(_CHARGE_EXPONENT) * distances) / distances)


def _tail_matrix(mol: gto.Mole) -> RealArray:
    total = np.zeros((mol.nao, mol.nao))
    for share, place in _tail_charges(mol):
        with mol.with_rinv_origin(place), mol.with_rinv_zeta(_CHARGE_EXPONENT):
            total -= share * mol.intor_symmetric("int1e_rinv")
    return total


def fitted_exchange(repulsion: ERI, functional: Functional) -> ERI:
    """Return the integrals of the exact exchange, from the Coulomb fit of each density.

    The long-range interaction is smooth, so it needs no fit of its own, and few combinations of this one.
    """
    auxmol = repulsion.auxmol
    assert auxmol is not None
    metric = inverse_root_metric(auxmol)
    interaction = functional.short_range * np.eye(len(metric))
    if functional.omega:
        with auxmol.with_range_coulomb(functional.omega):
            smooth = metric @ auxmol.intor("int2c2e", hermi=1) @ metric.T
        interaction += (functional.long_range - functional.short_range) * smooth
    values, vectors = np.linalg.eigh(interaction)
    kept = values > _NO_INTERACTION
    return repulsion.recombined((vectors[:, kept] * np.sqrt(values[kept])).T)
