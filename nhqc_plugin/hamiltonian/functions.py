"""The AOs as functions in space, some of them with complex exponents."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.base import Integrals
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.hamiltonian.repulsion import SummedERI
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray


@dataclass(frozen=True)
class Functions:
    """The AOs of `mol`. Those marked `scaled` have their exponents times exp(-2iθ).

    Complex scaling is the case in which all are. `matrices` is that of `Integrals`.
    """

    mol: gto.Mole
    scaled: Array
    theta: float
    matrices: Callable[[Callable[[gto.Mole], RealArray], int], ComplexArray]
    absorber: Array | float = 0.0  # -iηW

    @classmethod
    def of(cls, integrals: Integrals) -> "Functions":
        scaled = ~np.isin(
            np.arange(integrals.mol.nao), [] if integrals.compact is None else integrals.compact
        )
        absorber = 1j * integrals.core.imag if integrals.eta else 0.0
        # Results keep these functions, and must not keep the two-electron integrals with them.
        light = replace(integrals, repulsion=SummedERI([]))
        return cls(integrals.mol, scaled, integrals.theta or 0.0, light.matrices, absorber)

    def free_hamiltonian(self, charge: int) -> tuple[ComplexArray, ComplexArray]:
        """Return T - Z/r, about the centre of nuclear charge, and the overlap."""

        def attraction(mol: gto.Mole) -> RealArray:
            with mol.with_rinv_origin(charge_centre(mol)):
                return -charge * mol.intor_symmetric("int1e_rinv")

        kinetic = self.matrices(lambda mol: mol.intor_symmetric("int1e_kin"), -2)
        overlap = self.matrices(lambda mol: mol.intor_symmetric("int1e_ovlp"), 0)
        return kinetic + self.matrices(attraction, -1) + self.absorber, overlap

    def values(self, points: RealArray) -> ComplexArray:
        """Return the functions at these points, of shape (nao, points)."""
        return self.derivatives(points, 0)[0]

    def derivatives(self, points: RealArray, order: int) -> ComplexArray:
        """Return the values and, for order 1, the gradients after them: (1 or 4, nao, points)."""
        mol, result = self.mol, np.empty((1 + 3 * order, self.mol.nao, len(points)), complex)
        offsets = points.T - mol.atom_coords()[:, :, None]
        squares = np.sum(offsets**2, axis=1)
        angular = cache(lambda atom, l: _polynomials(l, offsets[atom], mol.cart, order))
        # Shells of all angular momenta share the diffuse set's exponents.
        gaussians = cache(lambda atom, exponents: np.exp(-np.outer(exponents, squares[atom])))
        for shell, (start, stop) in enumerate(zip(mol.ao_loc[:-1], mol.ao_loc[1:], strict=True)):
            atom, l, exponents = mol.bas_atom(shell), mol.bas_angular(shell), mol.bas_exp(shell)
            scale = np.exp(-2j * self.theta) if self.theta and self.scaled[start] else 1.0
            weights = mol.bas_ctr_coeff(shell).T * gto.gto_norm(l, exponents) * scale ** ((2 * l + 3) / 4)
            primitives = gaussians(atom, tuple(scale * exponents))
            block = (weights @ primitives)[:, None] * angular(atom, l)[:, None]
            if order:
                slope = (-2 * scale * exponents * weights) @ primitives
                block[1:] += slope[:, None] * angular(atom, l)[0] * offsets[atom][:, None, None]
            result[:, start:stop] = block.reshape(len(block), stop - start, -1)
        return result


def described(mol: gto.Mole) -> dict[str, Any]:
    """Return the arguments with which pyscf.gto.M builds these functions, in JSON's types."""
    labels = [
        f"{mol.atom_pure_symbol(atom) if mol.atom_charge(atom) else 'X'}{atom + 1}"
        for atom in range(mol.natm)
    ]
    basis = {
        label: [
            [int(mol.bas_angular(k)), *np.column_stack([mol.bas_exp(k), mol.bas_ctr_coeff(k)]).tolist()]
            for k in mol.atom_shell_ids(atom)
        ]
        for atom, label in enumerate(labels)
    }
    atoms = [[label, place] for label, place in zip(labels, mol.atom_coords().tolist(), strict=True)]
    return {"atom": atoms, "basis": {k: v for k, v in basis.items() if v}, "cart": bool(mol.cart)}


def _polynomials(l: int, offsets: RealArray, cartesian: bool, order: int) -> RealArray:
    """Return the polynomial factors of a shell as libcint has them, and their gradients for order 1."""
    powers = np.array([(a, b, l - a - b) for a in range(l, -1, -1) for b in range(l - a, -1, -1)])
    table = np.cumprod([np.ones_like(offsets), *[offsets] * l], axis=0)

    def products(exponents: Array) -> RealArray:
        return table[exponents[:, 0], 0] * table[exponents[:, 1], 1] * table[exponents[:, 2], 2]

    slopes = [
        (powers @ axis)[:, None] * products(powers - axis) for axis in np.eye(3, dtype=int)[: 3 * order]
    ]
    monomials = np.array([products(powers), *slopes])
    return monomials if cartesian and l > 1 else gto.cart2sph(l).T @ monomials
