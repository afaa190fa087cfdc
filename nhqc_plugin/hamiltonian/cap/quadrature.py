"""Integrals of any potential over the AOs, on a Becke grid that reaches the most diffuse functions."""

from collections.abc import Callable

import numpy as np
from pyscf import gto
from pyscf.dft import gen_grid
from scipy.special import gammainccinv

from nhqc_plugin.support.arrays import RealArray

_ANGULAR_POINTS = 974
_LOGARITHMIC_STEP = 0.2
# An onset is a kink, so the range where onsets lie gets evenly spaced shells as well.
_EVEN_STEP = 0.15
_EVEN_RANGE = 6.0
_NEGLECTED_TAIL = 1e-10
_POINTS_AT_ONCE = 4096


def potential_integrals(mol: gto.Mole, potential: Callable[[RealArray], RealArray]) -> RealArray:
    """∫ χ_p W χ_q, for a W ≥ 0 given as a function of points of shape (n, 3)."""
    points, weights = _grid(mol)
    matrix = np.zeros((mol.nao, mol.nao))
    for first in range(0, len(points), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        weighted = weights[part] * potential(points[part])
        inside = weighted > 0
        if inside.any():
            orbitals = mol.eval_gto("GTOval", points[part][inside])
            orbitals *= np.sqrt(weighted[inside])[:, None]
            matrix += orbitals.T @ orbitals
    return matrix


def _grid(mol: gto.Mole) -> tuple[RealArray, RealArray]:
    # A ghost atom that sits on another atom needs no cell of its own.
    _, distinct = np.unique(mol.atom_coords().round(4) + 0.0, axis=0, return_index=True)
    centres = mol.atom_coords()[distinct]
    skeleton = gto.M(atom=[("He", centre) for centre in centres], unit="bohr", basis="sto-3g", verbose=0)
    radii, steps = _radial_grid(mol, float(np.linalg.norm(np.ptp(centres, axis=0))))
    atomic = gen_grid.gen_atomic_grids(
        skeleton, {"He": (len(radii), _ANGULAR_POINTS)}, lambda *_, **__: (radii, steps), prune=None
    )
    return gen_grid.get_partition(skeleton, atomic)


def _radial_grid(mol: gto.Mole, diameter: float) -> tuple[RealArray, RealArray]:
    """Radii at whole values of n(r) = ln(r)/h + (R/Δ) arctan(r/R), and their weights dr/dn."""
    shells = [(mol.bas_angular(shell), mol.bas_exp(shell)) for shell in range(mol.nbas)]
    # A shell's integrand for a quadratic W is r^(2l+4) exp(-2ar²).
    reach = max(
        np.sqrt(gammainccinv(momentum + 2.5, _NEGLECTED_TAIL) / (2 * a.min())) for momentum, a in shells
    )
    nearest = 3e-3 / np.sqrt(max(exponents.max() for _, exponents in shells))

    def count(r: RealArray) -> RealArray:
        return np.log(r) / _LOGARITHMIC_STEP + _EVEN_RANGE / _EVEN_STEP * np.arctan(r / _EVEN_RANGE)

    def density(r: RealArray) -> RealArray:
        return 1 / (_LOGARITHMIC_STEP * r) + 1 / (_EVEN_STEP * (1 + (r / _EVEN_RANGE) ** 2))

    table = np.geomspace(nearest, reach + diameter, 2000)
    counts = count(table)
    wanted = np.arange(np.ceil(counts[0]), counts[-1] + 1)
    radii = np.interp(wanted, counts, table)
    for _ in range(4):
        radii -= (count(radii) - wanted) / density(radii)
    return radii, 1 / density(radii)
