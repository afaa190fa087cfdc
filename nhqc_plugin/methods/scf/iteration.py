"""The self-consistent field iteration for a complex-symmetric Hamiltonian."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from pyscf import lib

from nhqc_plugin.hamiltonian.base import Integrals
from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.linalg.factorisation import takagi
from nhqc_plugin.linalg.threads import threads_for
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray

_MOST_IRREPS = 8


@dataclass(frozen=True)
class Orbitals:
    """The c-orthonormal orbitals of one spin: the occupied first, each group in order of Re(energy)."""

    coefficients: ComplexArray
    energies: ComplexArray
    irreps: IndexArray
    count: int  # of occupied orbitals

    @property
    def occupied(self) -> ComplexArray:
        return self.coefficients[:, : self.count]


def orbital_ids(irreps: IndexArray, spin: int = 0) -> IndexArray:
    """Return an integer for each orbital, from its spin, its irrep and its place within that irrep.

    It stays the same when orbitals of different symmetry change places, as they may between angles.
    """
    places = np.array([np.count_nonzero(irreps[:k] == irrep) for k, irrep in enumerate(irreps)], np.intp)
    return (places * _MOST_IRREPS + irreps) * 2 + spin


@dataclass(frozen=True)
class Solution:
    orbitals: list[Orbitals]  # one entry for a restricted calculation, else two
    energy: complex
    gradient: float
    cycles: int
    converged: bool


def independent_functions(overlap: ComplexArray, functions: RealArray, threshold: float) -> ComplexArray:
    """Combinations X of `functions` with X.T S X = 1, without those whose norm is below `threshold`."""
    scale = np.abs(np.diagonal(overlap)) ** -0.5
    scaled = scale[:, None] * np.linalg.qr(functions / scale[:, None])[0]
    values, vectors = takagi(scaled.T @ overlap @ scaled, threshold)
    return scaled @ vectors.conj() / np.sqrt(values)


class FockBuilder:
    """The Hartree-Fock equations in a space that is given as orthonormal functions for each irrep."""

    def __init__(
        self,
        integrals: Integrals,
        space: Sequence[ComplexArray],
        counts: Sequence[int],
        compact: int | None = None,
    ) -> None:
        """`compact` counts the real functions, if the space lies among them."""
        self._integrals, self._counts, self._compact = integrals, counts, compact
        self._space = np.hstack(space)
        self._dual = self._space.T @ integrals.overlap
        self._irreps = np.repeat(np.arange(len(space)), [block.shape[1] for block in space])

    def fock(self, occupied: Sequence[ComplexArray]) -> tuple[ComplexArray, complex]:
        """The Fock matrix of each spin over the AOs, and the total energy."""
        integrals, weight = self._integrals, 2 / len(occupied)
        fields = np.zeros((len(occupied), 2, *integrals.core.shape), complex)
        # One electron does not repel itself, and its virtual orbitals are better without the field.
        if weight * sum(self._counts) > 1:
            for spin, orbitals in enumerate(occupied):
                if orbitals.size:
                    fields[spin] = integrals.repulsion.occupied_jk(orbitals, self._compact)
        focks = integrals.core + weight * fields[:, 0].sum(axis=0) - fields[:, 1]
        with threads_for(len(integrals.core)):
            traces = [np.sum(c * ((integrals.core + f) @ c)) for c, f in zip(occupied, focks, strict=True)]
        return focks, complex(integrals.nuclear_repulsion + weight / 2 * sum(traces))

    def solve(
        self,
        start: Sequence[ComplexArray],
        *,
        follow: bool,
        shift: float,
        tolerance: float,
        gradient_tolerance: float,
        max_cycle: int,
        report: Callable[[int, complex, float], None],
    ) -> Solution:
        """Iterate from the densities ``c @ c.T`` of `start`.

        With `follow`, the orbitals that overlap most with the last ones are filled, and not the lowest:
        an anion's electrons would otherwise spill into the discretised continuum. `shift` raises the
        virtual orbitals meanwhile.
        """
        diis = lib.diis.DIIS(incore=True)
        diis.space, diis.verbose = 12, 0
        occupied, last = list(start), complex(np.inf)
        for cycle in range(max_cycle + 1):
            over_aos, energy = self.fock(occupied)
            with threads_for(len(self._dual)):
                focks, densities = self._in_space(over_aos, occupied)
                errors = focks @ densities - densities @ focks
                gradient = float(np.linalg.norm(errors))
                report(cycle, energy, gradient)
                converged = gradient < gradient_tolerance and abs(energy - last) < tolerance
                if converged or cycle == max_cycle:
                    break
                # The start need not be a determinant, so its error says nothing.
                if cycle and gradient > 1e-13:
                    focks = diis.update(focks, errors)
                orbitals = self._diagonalise(focks - shift * densities, densities if follow else None)
            occupied, last = [spin.occupied for spin in orbitals], energy
        return Solution(self._diagonalise(focks, densities), energy, gradient, cycle, converged)

    def orbitals_of(self, over_aos: ComplexArray, occupied: Sequence[ComplexArray]) -> list[Orbitals]:
        """Return the orbitals of fixed Fock matrices. Those most like `occupied` are filled."""
        return self._diagonalise(*self._in_space(over_aos, occupied))

    def _in_space(
        self, over_aos: ComplexArray, occupied: Sequence[ComplexArray]
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return the totally symmetric parts of the Fock matrices and of the densities."""
        allowed = self._irreps[:, None] == self._irreps
        densities = np.array([(c := self._dual @ orbitals) @ c.T for orbitals in occupied])
        return self._space.T @ over_aos @ self._space * allowed, densities * allowed

    def _diagonalise(self, focks: ComplexArray, followed: ComplexArray | None) -> list[Orbitals]:
        result = []
        for spin, (fock, count) in enumerate(zip(focks, self._counts, strict=True)):
            energies, vectors = np.zeros(len(fock), complex), np.zeros_like(fock)
            for irrep in np.unique(self._irreps):
                members = np.flatnonzero(self._irreps == irrep)
                block = np.ix_(members, members)
                system = eig_symmetric((fock[block] + fock[block].T) / 2)
                energies[members], vectors[block] = system.values, system.right
            rank: Array = energies.real
            if followed is not None:
                rank = -np.sum(vectors * (followed[spin] @ vectors), axis=0).real
            virtual = np.ones(len(fock), bool)
            virtual[np.argsort(rank.round(9), kind="stable")[:count]] = False
            order = np.lexsort((energies.real.round(9), virtual))
            result.append(
                Orbitals(self._space @ vectors[:, order], energies[order], self._irreps[order], count)
            )
        return result
