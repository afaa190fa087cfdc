"""Effective core potentials between the inner functions, for which PySCF has no integrals."""

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.hamiltonian.sphere.functions import InnerFunctions
from nhqc_plugin.hamiltonian.sphere.grid import lebedev
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.partial_waves import harmonics
from nhqc_plugin.support.pyscf_private import ecp_table, number_table

_RADIAL_POINTS = 50
_DEGREE = 23
# The radial grid ends where the widest Gaussian of the potential has fallen to exp of minus this.
_EXTENT = 18.0


def core_potential_matrices(functions: InnerFunctions) -> list[RealArray]:
    """Return, for each irrep, the matrix of U(r) + Σ_lm |lm) U_l(r) (lm| about every atom that has one."""
    mol = functions.mol
    matrices = [np.zeros((count, count)) for count in functions.counts]
    directions, solid_angles = lebedev(_DEGREE)
    nodes, weights = np.polynomial.legendre.leggauss(_RADIAL_POINTS)
    table = ecp_table(mol)
    scalar = table[table[:, gto.SO_TYPE_OF] == 0]
    for atom in np.unique(scalar[:, gto.ATOM_OF]):
        shells = scalar[scalar[:, gto.ATOM_OF] == atom]
        terms = [_exponents_and_coefficients(mol, shell) for shell in shells]
        reach = np.sqrt(_EXTENT / min(exponents.min() for exponents, _ in terms))
        x = (nodes + 1) / 2
        radii = reach * x**2
        volumes = radii**2 * reach * x * weights
        centre = (mol.atom_coord(atom) - charge_centre(mol)) @ functions.group.axes.T
        points = centre + (radii[:, None, None] * directions).reshape(-1, 3)
        for matrix, flat in zip(matrices, functions.at(points).values, strict=True):
            values = flat.reshape(len(flat), len(radii), len(directions))
            for shell, (exponents, coefficients) in zip(shells, terms, strict=True):
                potential = radii ** (shell[gto.RADI_POWER] - 2.0) * (
                    coefficients @ np.exp(-np.outer(exponents, radii**2))
                )
                l = shell[gto.ANG_OF]
                if l < 0:
                    parts = values * np.sqrt(solid_angles)
                else:
                    parts = values @ (harmonics(l, directions)[l**2 :] * solid_angles).T
                matrix += np.tensordot(parts * (volumes * potential)[:, None], parts, ((1, 2), (1, 2)))
    return matrices


def _exponents_and_coefficients(mol: gto.Mole, shell: RealArray) -> tuple[RealArray, RealArray]:
    terms = np.arange(shell[gto.NPRIM_OF])
    return number_table(mol)[shell[gto.PTR_EXP] + terms], number_table(mol)[shell[gto.PTR_COEFF] + terms]
