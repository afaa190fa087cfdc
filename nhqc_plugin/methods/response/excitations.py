"""The space of single excitations i → a, and the matrices A and B over it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from nhqc_plugin.methods.dft import KohnSham
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.scf.iteration import orbital_ids
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError

# Virtual orbitals this many times higher than the deepest hole is deep, as in uncontracted bases, add nothing
# but rounding error: the RPA squares their energies, so levels would split and residuals not converge.
_HIGHEST = 100


@dataclass(frozen=True)
class SpinSpace:
    """The active orbitals of one spin."""

    number: int  # among the SCF's spins
    holes: IndexArray
    particles: IndexArray
    occupied: ComplexArray
    virtual: ComplexArray
    start: int  # of its excitations, which run over (hole, particle)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.holes), len(self.particles)

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self.holes) * len(self.particles))


class Excitations:
    """Singlet excitations of an RHF reference, or the spin-conserving ones of a UHF reference."""

    def __init__(self, mf: SCF, frozen: Any) -> None:
        self.spin_weight = 2 // len(mf.orbitals)
        # A functional does not cancel a lone electron's repulsion of itself.
        self.interacting = mf.mol.nelectron > 1 or isinstance(mf, KohnSham)
        self.repulsion, self.exchange = mf.integrals.repulsion, mf.exchange
        self._dipole = mf.integrals.dipole
        self.spins: list[SpinSpace] = []
        self.hole_ids: list[int] = []
        self.binding_energies: list[float] = []
        gaps: list[ComplexArray] = []
        irreps, holes = [], []
        for number, orbitals in enumerate(mf.orbitals):
            active = np.setdiff1d(np.arange(len(orbitals.energies)), _frozen_orbitals(frozen, mf))
            i, a = active[active < orbitals.count], active[active >= orbitals.count]
            a = a[np.abs(orbitals.energies[a]) < _HIGHEST * max([1, *np.abs(orbitals.energies[i])])]
            if not len(i) or not len(a):
                continue
            coefficients, energies = orbitals.coefficients, orbitals.energies
            self.spins.append(
                SpinSpace(
                    number, i, a, coefficients[:, i], coefficients[:, a], sum(part.size for part in gaps)
                )
            )
            # An ion is bound, so Im ε_i is spurious. It would shift that ion's whole series and continuum.
            gaps.append((energies[a] - energies[i, None].real).ravel())
            irreps.append((orbitals.irreps[a] ^ orbitals.irreps[i, None]).ravel())
            holes.append(np.repeat(len(self.hole_ids) + np.arange(len(i)), len(a)))
            self.hole_ids += orbital_ids(orbitals.irreps, number)[i].tolist()
            self.binding_energies += list(-energies[i].real)
        if not self.spins:
            raise InputError("no excitation is left; freeze fewer orbitals, or enlarge the basis")
        self.gaps, self.irreps, self.holes = (
            np.concatenate(gaps),
            np.concatenate(irreps),
            np.concatenate(holes),
        )
        self.ground_dipole = mf.electronic_dipole()

    def __len__(self) -> int:
        return len(self.gaps)

    def release_integrals(self) -> None:
        del self.repulsion, self.exchange

    def move_holes(self, binding_energies: RealArray) -> None:
        """Put each hole's whole series and continuum at this threshold."""
        self.gaps = self.gaps + (binding_energies - self.binding_energies)[self.holes]
        self.binding_energies = list(binding_energies)

    def members(self, irrep: int) -> IndexArray:
        return np.flatnonzero(self.irreps == irrep)

    def sources(self, directions: RealArray, irrep: int, dipoles: Sequence[Array] = ()) -> ComplexArray:
        """(0|direction·r|i → a) over the excitations of one irrep. `dipoles`, by spin, stand in for r."""
        parts = []
        for spin in self.spins:
            operators = np.tensordot(directions, dipoles[spin.number] if dipoles else self._dipole, 1)
            block = spin.occupied.T @ operators @ spin.virtual
            parts.append(block.reshape(len(directions), np.prod(spin.shape)))
        return np.hstack(parts)[:, self.members(irrep)] * np.sqrt(self.spin_weight)

    def excited_dipoles(
        self, directions: RealArray, amplitudes: ComplexArray, source: int, target: int
    ) -> Array:
        """Σ_b r_ab X_ib - Σ_j r_ji X_ja for columns X of irrep `source`, over the excitations of `target`."""
        full = np.zeros((amplitudes.shape[1], len(self)), complex)
        full[:, self.members(source)] = amplitudes.T
        result = np.empty((len(directions), len(self.members(target)), len(full)), complex)
        for index, operator in enumerate(np.tensordot(directions, self._dipole, 1)):
            parts = []
            for spin in self.spins:
                x, occupied, virtual = full[:, spin.span], spin.occupied, spin.virtual
                moved = (x.reshape(-1, spin.shape[1]) @ (virtual.T @ operator @ virtual)).reshape(
                    -1, *spin.shape
                )
                moved -= (occupied.T @ operator @ occupied) @ x.reshape(moved.shape)
                parts.append(moved.reshape(x.shape))
            result[index] = np.hstack(parts)[:, self.members(target)].T
        return result

    def matrices(self, irreps: Sequence[int], coupling: bool) -> dict[int, ComplexArray]:
        """For each irrep, A and, with `coupling`, B, stacked, without any exchange-correlation kernel.

        A = (ε_a - ε_i) + w (ia|jb) - (ij|ab) and B = w (ia|jb) - (ib|ja), with w = 2 for singlets and
        otherwise 1; the exchange terms need equal spins.
        """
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
            occupied, virtual = first.occupied, first.virtual
            for second in self.spins[index:]:
                coulomb = repulsion.transform(occupied, virtual, second.occupied, second.virtual)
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

    def within(self, spin: SpinSpace, irrep: int) -> tuple[slice, IndexArray, IndexArray]:
        """Where a spin lies in an irrep's block, and the hole and particle of each of its rows."""
        before = np.count_nonzero(self.irreps[: spin.start] == irrep)
        holes, particles = np.nonzero(self.irreps[spin.span].reshape(spin.shape) == irrep)
        return slice(before, before + len(holes)), holes, particles


def _frozen_orbitals(frozen: Any, mf: SCF) -> list[int]:
    """From None, a number of core orbitals, or a list of orbitals."""
    count, size = max(spin.count for spin in mf.orbitals), len(mf.orbitals[0].energies)
    if frozen is None:
        return []
    if isinstance(frozen, Integral) and not isinstance(frozen, bool) and 0 <= int(frozen) < count:
        return list(range(frozen))
    listed = isinstance(frozen, list | tuple | range | np.ndarray)
    if listed and all(isinstance(index, Integral) and 0 <= int(index) < size for index in frozen):
        return list(frozen)
    raise InputError(
        f"frozen must be a number of core orbitals below {count}, or a list of orbitals below {size}, "
        f"not {frozen!r}"
    )
