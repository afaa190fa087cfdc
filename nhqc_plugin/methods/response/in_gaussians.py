"""Single excitations among the complex orbitals of one of this package's SCF objects."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from nhqc_plugin.dataset.adjustments import ORBITALS
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.finish import Channel
from nhqc_plugin.methods.completeness import dipole_defects
from nhqc_plugin.methods.dft import KohnSham
from nhqc_plugin.methods.outgoing import ChannelResponse, Functions, Response, ion_of
from nhqc_plugin.methods.pairs import natural_pairs, reference_pairs
from nhqc_plugin.methods.response.excitations import Excitations, PoleVectors, SpinSpace, frozen_orbitals
from nhqc_plugin.methods.response.fitted_products import fitted_products
from nhqc_plugin.methods.response.kernel import Kernel
from nhqc_plugin.methods.response.products import Products, StoredProducts
from nhqc_plugin.methods.response.sizes import direct_bytes, stored_bytes
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.progress import Meter

# Virtual orbitals this many times higher than the deepest hole is deep, as in uncontracted bases, add nothing
# but rounding error: the RPA squares their energies, so levels would split and residuals not converge.
_HIGHEST = 100


class GaussianExcitations(Excitations):
    """`frozen` is the number of core orbitals that are not excited, or a list of orbitals."""

    def __init__(self, mf: SCF, frozen: Any) -> None:
        super().__init__()
        self._scf = mf
        self.spin_weight = 2 // len(mf.orbitals)
        # A functional does not cancel a lone electron's repulsion of itself.
        self.interacting = mf.mol.nelectron > 1 or isinstance(mf, KohnSham)
        self.repulsion = mf.integrals.repulsion
        self.exchange = mf.exchange
        self.ground_dipole = mf.electronic_dipole()
        inactive = frozen_orbitals(
            frozen, max(each.count for each in mf.orbitals), len(mf.orbitals[0].energies)
        )
        for number, orbitals in enumerate(mf.orbitals):
            active = np.setdiff1d(np.arange(len(orbitals.energies)), inactive)
            i = active[active < orbitals.count]
            a = active[active >= orbitals.count]
            a = a[np.abs(orbitals.energies[a]) < _HIGHEST * max([1, *np.abs(orbitals.energies[i])])]
            self._add_spin(number, i, a, orbitals.energies, orbitals.irreps)
        self._require_any()
        # The holes and the particles of each spin, as columns over the AOs.
        self.orbitals = {
            spin.number: tuple(
                mf.orbitals[spin.number].coefficients[:, k] for k in (spin.holes, spin.particles)
            )
            for spin in self.spins
        }
        self._dipole = mf.integrals.dipole
        self._defects = dipole_defects(mf)
        self._functions = Functions.of(mf.integrals)
        self._has_tail = not isinstance(mf, KohnSham) or mf.functional.ends_in_coulomb_tail
        spurious = max(np.abs(each.energies[: each.count].imag).max(initial=0) for each in mf.orbitals)
        self.adjustments = {ORBITALS: spurious}

    def release_integrals(self) -> None:
        del self.repulsion, self.exchange, self._scf

    def _transition_dipoles(self, spin: SpinSpace, errors: bool) -> ComplexArray:
        occupied, virtual = self.orbitals[spin.number]
        return occupied.T @ (self._defects[spin.number] if errors else self._dipole) @ virtual

    def _orbital_dipoles(self, spin: SpinSpace) -> tuple[Array, Array]:
        occupied, virtual = self.orbitals[spin.number]
        return occupied.T @ self._dipole @ occupied, virtual.T @ self._dipole @ virtual

    def solver_bytes(
        self, irreps: Sequence[int], coupling: bool, reduced: bool, resolution: float | None
    ) -> float:
        blocks = [0, *(len(self.members(irrep)) for irrep in irreps)]
        auxmol = self.repulsion.auxmol
        if reduced and self.interacting and auxmol is not None:
            return direct_bytes(len(self), blocks, auxmol.nao, resolution)
        return stored_bytes(len(self), blocks, coupling)

    def matrices(self, irreps: Sequence[int], coupling: bool) -> dict[int, ComplexArray]:
        return self._with_kernel(irreps, coupling, self._kernel(single=False))

    def products(self, irreps: Sequence[int], coupling: bool) -> Iterable[Products]:
        kernel = self._kernel(single=True)
        if self.interacting and self.repulsion.auxmol is not None:
            return fitted_products(self, self.orbitals, self.repulsion, self.exchange, irreps, kernel)
        return [
            StoredProducts(self.gaps[self.members(irrep)], self.holes[self.members(irrep)], matrices)
            for irrep, matrices in self._with_kernel(irreps, coupling, kernel).items()
        ]

    def ion(self, response: Response, channels: Sequence[Channel], vectors: PoleVectors) -> Ion | None:
        if not self._has_tail:
            return None
        holes = [(orbital, virtual) for occupied, virtual in self.orbitals.values() for orbital in occupied.T]

        def overlaps(hole: int) -> ComplexArray:
            virtual = holes[hole][1]
            parts = [vectors.by_irrep, vectors.residuals] if vectors.residuals else [vectors.by_irrep]
            result = np.zeros((len(parts), len(virtual), len(response.poles)), complex)
            for target, part in zip(result, parts, strict=True):
                for irrep, columns in part.items():
                    particles = virtual[:, self.irreps[self.holes == hole] == irrep]
                    target[:, vectors.places[irrep]] = (
                        particles @ columns[self.holes[self.members(irrep)] == hole]
                    )
            return np.concatenate(result)

        responses = [
            ChannelResponse(channel, partial(overlaps, hole), holes[hole][0])
            for hole, channel in enumerate(channels)
        ]
        return ion_of(self._functions, response, responses)

    def pairs(self, irrep: int, vector: ComplexArray | None) -> ComplexArray:
        occupied, virtual = zip(*self.orbitals.values(), strict=True)
        if vector is None:
            return reference_pairs(occupied)
        whole = np.zeros(len(self), complex)
        whole[self.members(irrep)] = vector
        return natural_pairs(
            occupied, [whole[spin.span].reshape(spin.shape) for spin in self.spins], virtual
        )[0]

    def _kernel(self, *, single: bool) -> Kernel | None:
        if not isinstance(self._scf, KohnSham):
            return None
        kernel = Kernel(self._scf, self, self.orbitals, single=single)
        self.provenance["kernel_grid_level"] = kernel.level
        return kernel

    def _with_kernel(
        self, irreps: Sequence[int], coupling: bool, kernel: Kernel | None
    ) -> dict[int, ComplexArray]:
        matrices = self._without_kernel(irreps, coupling)
        if kernel is not None:
            for irrep in Meter("Exchange-correlation kernel").over(irreps, len(irreps)):
                matrices[irrep] += kernel.matrix(irrep)
        return matrices

    def _without_kernel(self, irreps: Sequence[int], coupling: bool) -> dict[int, ComplexArray]:
        blocks = {}
        for irrep in irreps:
            gaps = self.gaps[self.members(irrep)]
            blocks[irrep] = np.zeros((1 + coupling, len(gaps), len(gaps)), complex)
            np.fill_diagonal(blocks[irrep][0], gaps)
        for first, second, targets, weight, tensor in self._terms(coupling) if self.interacting else ():
            for irrep, block in blocks.items():
                (rows, i, a), (columns, j, b) = self.within(first, irrep), self.within(second, irrep)
                term = tensor[i[:, None], a[:, None], j, b]
                term *= weight
                block[targets, rows, columns] += term
                if first is not second:
                    block[targets, columns, rows] += term.T
            del tensor
        return blocks

    def _terms(self, coupling: bool) -> Iterator[tuple[SpinSpace, SpinSpace, slice, int, Array]]:
        """Each term as a tensor over (i, a, j, b), with its weight and the matrices that it enters."""
        repulsion, exchange = self.repulsion, self.exchange
        for index, first in enumerate(self.spins):
            occupied, virtual = self.orbitals[first.number]
            for second in self.spins[index:]:
                coulomb = repulsion.transform(occupied, virtual, *self.orbitals[second.number])
                yield first, second, slice(2), self.spin_weight, coulomb
                if coupling and second is first and exchange is not None:
                    if exchange is not repulsion:
                        coulomb = exchange.transform(occupied, virtual, occupied, virtual)
                    yield first, first, slice(1, 2), -1, coulomb.transpose(0, 3, 2, 1)
                del coulomb
            if exchange is not None:
                yield (
                    first,
                    first,
                    slice(1),
                    -1,
                    exchange.transform(occupied, occupied, virtual, virtual).swapaxes(1, 2),
                )
