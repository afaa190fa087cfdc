"""Integrals over Gaussians with complex exponents, in closed form: the yardstick for the continued ones."""

import numpy as np
from pyscf import gto
from scipy.special import erf, gamma

from nhqc_plugin.hamiltonian.base import Integrals
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.support.arrays import Array, ComplexArray


def exponents(integrals: Integrals) -> ComplexArray:
    """Of each shell, which must have one primitive."""
    mol = integrals.mol
    real = np.isin(mol.ao_loc[:-1], [] if integrals.compact is None else integrals.compact)
    turn = np.where(real, 1, np.exp(-2j * integrals.provenance["theta"]))
    return np.array([mol.bas_exp(shell).item() for shell in range(mol.nbas)]) * turn


def _boys(x: Array) -> ComplexArray:
    root = np.sqrt(x + 1e-30 + 0j)
    return np.sqrt(np.pi) / 2 * erf(root) / root


def _squares(vectors: Array) -> Array:
    return np.sum(vectors**2, axis=-1)


def s_integrals(mol: gto.Mole, alpha: ComplexArray) -> dict[str, ComplexArray]:
    """Over s functions on any centres."""
    places = np.array([mol.bas_coord(shell) for shell in range(mol.nbas)])
    total = alpha[:, None] + alpha
    reduced, apart = np.outer(alpha, alpha) / total, _squares(places[:, None] - places)
    middle = ((alpha[:, None] * places)[:, None] + alpha[:, None] * places) / total[..., None]
    norms = (2 * alpha / np.pi) ** 0.75
    overlap = np.outer(norms, norms) * (np.pi / total) ** 1.5 * np.exp(-reduced * apart)
    potential = sum(
        -charge * 2 * np.sqrt(total / np.pi) * _boys(total * _squares(middle - place))
        for charge, place in zip(mol.atom_charges(), mol.atom_coords(), strict=True)
    )
    rho = 1 / np.add.outer(1 / total, 1 / total)
    coulomb = 2 * np.sqrt(rho / np.pi) * _boys(rho * _squares(middle[:, :, None, None] - middle))
    return {
        "overlap": overlap,
        "core": overlap * (reduced * (3 - 2 * reduced * apart) + potential),
        "dipole": overlap * (middle - charge_centre(mol)).transpose(2, 0, 1),
        "repulsion": np.multiply.outer(overlap, overlap) * coulomb,
    }


def atomic_integrals(mol: gto.Mole, alpha: ComplexArray) -> dict[str, ComplexArray]:
    """Over functions of any angular momentum on one nucleus."""
    sizes = np.diff(mol.ao_loc)
    a, l = np.repeat(alpha, sizes), np.repeat(sizes // 2, sizes)
    m = np.concatenate([np.arange(size) for size in sizes])
    total, product = a[:, None] + a, np.outer(a, a)
    overlap = (2 * np.sqrt(product) / total) ** (l + 1.5) * (l[:, None] == l) * (m[:, None] == m)
    potential = -mol.atom_charge(0) * np.sqrt(total) * gamma(l + 1) / gamma(l + 1.5)
    return {"overlap": overlap, "core": overlap * ((2 * l + 3) * product / total + potential)}


def largest_error(integrals: Integrals) -> float:
    """Of integrals over s functions, or over the functions of one atom."""
    mol, unit = integrals.mol, np.eye(integrals.mol.nao, dtype=complex)
    closed = (s_integrals if mol.nao == mol.nbas else atomic_integrals)(mol, exponents(integrals))
    errors = []
    for name, exact in closed.items():
        found = getattr(integrals, name)
        errors.append(np.abs((found.transform(*[unit] * 4) if name == "repulsion" else found) - exact).max())
    return float(max(errors))
