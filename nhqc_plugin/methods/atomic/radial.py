"""PySCF's one-centre integrals, reduced to orthonormal radial orbitals."""

from dataclasses import dataclass

import numpy as np
from pyscf import gto

from nhqc_plugin.methods.atomic.angular import reduced
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.pyscf_private import atom_table, number_table, shell_table

# Rounding errors of the repulsion grow as the inverse square of the smallest overlap eigenvalue.
OVERLAP_FLOOR = 1e-7


@dataclass(frozen=True)
class Orbitals:
    """The radial orbitals of one angular momentum, which diagonalise the unscaled one-electron energy."""

    shells: tuple[int, int]
    coefficients: RealArray
    kinetic: RealArray
    attraction: RealArray

    def __len__(self) -> int:
        return self.coefficients.shape[1]

    @property
    def dropped(self) -> int:
        return self.coefficients.shape[0] - len(self)


class RadialBasis:
    """The orbitals of an atom for l = 0, 1, ..., and the integrals between them."""

    def __init__(self, mol: gto.Mole) -> None:
        self.mol = mol
        self._optimiser = gto.moleintor.make_cintopt(
            atom_table(mol), shell_table(mol), number_table(mol), "int2e_sph"
        )
        # PySCF sorts an atom's shells by angular momentum.
        momenta = [mol.bas_angular(shell) for shell in range(mol.nbas)]
        edges = np.searchsorted(momenta, np.arange(max(momenta) + 2))
        self.orbitals = [self._orbitals(l, (int(edges[l]), int(edges[l + 1]))) for l in range(len(edges) - 1)]

    def _orbitals(self, l: int, shells: tuple[int, int]) -> Orbitals:
        overlap, kinetic, attraction = (
            self.mol.intor(name, shls_slice=shells * 2)[:: 2 * l + 1, :: 2 * l + 1]
            for name in ("int1e_ovlp", "int1e_kin", "int1e_nuc")
        )
        weights, vectors = np.linalg.eigh(overlap)
        basis = vectors[:, weights > OVERLAP_FLOOR] / np.sqrt(weights[weights > OVERLAP_FLOOR])
        basis = basis @ np.linalg.eigh(basis.T @ (kinetic + attraction) @ basis)[1]
        return Orbitals(shells, basis, basis.T @ kinetic @ basis, basis.T @ attraction @ basis)

    def dipole(self, bra: int, ket: int) -> RealArray:
        """Return the reduced matrix of r between the orbitals of two momenta that differ by one."""
        left, right = self.orbitals[bra], self.orbitals[ket]
        with self.mol.with_common_origin(self.mol.atom_coord(0)):
            matrix = self.mol.intor("int1e_r", shls_slice=left.shells + right.shells)
        matrix = matrix.reshape(3, -1, 2 * bra + 1, len(right.coefficients), 2 * ket + 1)
        return left.coefficients.T @ reduced(matrix.transpose(0, 2, 4, 1, 3), bra, ket) @ right.coefficients

    def repulsion(self, momenta: tuple[int, int, int, int], weights: RealArray) -> RealArray:
        """Return Σ_m weights[k, m1, m2, m3, m4] (a m1, b m2 | c m3, d m4), of shape (k, a, b, c, d)."""
        sets = [self.orbitals[l] for l in momenta]
        result = np.zeros((len(weights), *(len(each.coefficients) for each in sets)))
        # On one centre the radial functions can be exchanged apart from their m, so a triangle is enough.
        same_pair, same_side = momenta[0] == momenta[1], momenta[:2] == momenta[2:]
        first = 0
        for shell in range(*sets[0].shells):
            ranges = [(shell, shell + 1), *(each.shells for each in sets[1:])]
            for axis in np.flatnonzero([False, same_pair, same_side, same_pair and same_side]):
                ranges[axis] = (ranges[axis][0], shell + 1)
            block = self._summed_over_m(momenta, ranges, weights)
            a, (b, c, d) = slice(first, first + block.shape[1]), map(slice, block.shape[2:])
            result[:, a, b, c, d] = block
            if same_pair:
                result[:, b, a, c, d] = block.transpose(0, 2, 1, 3, 4)
            if same_side:
                result[:, c, d, a, b] = block.transpose(0, 3, 4, 1, 2)
            if same_pair and same_side:
                result[:, c, d, b, a] = block.transpose(0, 3, 4, 2, 1)
            first = a.stop
        for each in sets:
            result = np.tensordot(result, each.coefficients, (1, 0))
        return result

    def _summed_over_m(
        self, momenta: tuple[int, ...], ranges: list[tuple[int, int]], weights: RealArray
    ) -> RealArray:
        raw = gto.getints(
            "int2e_sph",
            atom_table(self.mol),
            shell_table(self.mol),
            number_table(self.mol),
            sum(ranges, ()),
            cintopt=self._optimiser,
        )
        shape = [
            size
            for count, l in zip(raw.shape, momenta, strict=True)
            for size in (count // (2 * l + 1), 2 * l + 1)
        ]
        return np.tensordot(weights, raw.reshape(shape), ([1, 2, 3, 4], [1, 3, 5, 7]))
