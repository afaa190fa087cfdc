"""Products with A ± B on the sphere: real integrals inside it, and multipoles outside."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nhqc_plugin.hamiltonian.sphere.joined import times
from nhqc_plugin.linalg.eigen import Eigensystem, eig_symmetric
from nhqc_plugin.linalg.reduced.subspace import Preconditioner
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.response.products import Products
from nhqc_plugin.methods.response.sphere_kernel import GridResponse
from nhqc_plugin.methods.sphere.field import MeanField
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.progress import Meter

_SMALLEST_GAP = 1e-4


class Hole(NamedTuple):
    """A hole among the excitations of one irrep."""

    spin: int
    orbital: int
    irrep: int  # of its particles
    threshold: float


class SphereProducts(Products):
    """With exact exchange, the two-electron integrals of the inner orbitals are stored.

    Without it they are never formed, since the response of the density is quicker on the grid.

    Args:
        field: the reference's.
        focks: by spin and irrep, the Fock matrix through all space.
        couplings: the multipoles between the holes outside the sphere: (multipoles, holes, holes).
        holes, gaps: those of the irrep's excitations.
        coupling: B is needed too.
    """

    def __init__(
        self,
        field: MeanField,
        focks: Mapping[int, Sequence[ComplexArray]],
        couplings: RealArray,
        holes: Sequence[Hole],
        gaps: ComplexArray,
        coupling: bool,
    ) -> None:
        self._field = field
        self._holes = holes
        self._couplings = couplings
        self._coupling = coupling
        self._complex = np.result_type(field.inside.precision, np.complex64)
        self._blocks = [field.space(hole.spin).blocks[hole.irrep] for hole in holes]
        self._focks = [focks[hole.spin][hole.irrep] for hole in holes]
        self.gaps = gaps
        self.holes = _slices([len(block) for block in self._blocks])
        self._inner = _slices([block.count_inside for block in self._blocks])
        # The holes whose particles are the same orbitals.
        self._groups: dict[tuple[int, int], list[int]] = {}
        for row, hole in enumerate(holes):
            self._groups.setdefault((hole.spin, hole.irrep), []).append(row)
        self._stored = self._inner_matrices() if field.has_exchange else None
        self._on_grid = None
        if field.functional is not None:
            triples = [(hole.spin, hole.orbital, hole.irrep) for hole in holes]
            self._on_grid = GridResponse(field, triples, self._inner, coulomb=not field.has_exchange)

    def apply(self, rows: ComplexArray, sign: int) -> ComplexArray:
        result = np.empty(rows.shape, complex)
        inner = np.empty((len(rows), self._inner[-1].stop), complex)
        outer = {}
        for key, members in self._groups.items():
            block = self._blocks[members[0]]
            own = np.array([rows[:, self.holes[row]] for row in members])
            moved = times(own, self._focks[members[0]])
            for row, before, after, inside in zip(members, own, moved, block.inner_part(own), strict=True):
                result[:, self.holes[row]] = after + self._holes[row].threshold * before
                inner[:, self._inner[row]] = inside
            if self._couplings.any():
                outer[key] = block.outer_part(own).astype(self._complex)
        parts = self._inner_product(np.vstack([inner.real, inner.imag]), sign)
        interaction = parts[: len(rows)] + 1j * parts[len(rows) :]
        for key, members in self._groups.items():
            block = self._blocks[members[0]]
            added = block.from_inside(np.array([interaction[:, self._inner[row]] for row in members]))
            if outer:
                added += block.from_outside(self._outer_product(outer, key))
            for row, part in zip(members, added, strict=True):
                result[:, self.holes[row]] += part
        return result

    def _outer_product(self, outer: Mapping[tuple[int, int], Array], key: tuple[int, int]) -> Array:
        """Return what the multipoles of all holes feed into the outer functions of one group of holes."""
        spin, irrep = key
        members = self._groups[key]
        space = self._field.space(spin)
        result = np.zeros_like(outer[key])
        for component in np.flatnonzero(self._couplings[:, members].any(axis=(1, 2))).tolist():
            source = irrep ^ int(space.wave_irreps[component])
            strengths = self._couplings[component][np.ix_(members, self._groups[spin, source])]
            fed = np.tensordot(strengths.astype(self._complex), outer[spin, source], 1)
            result += times(fed, space.multipole(component, source).T.astype(self._complex))
        return result

    def matrices(self) -> ComplexArray:
        """Return A and, if it is needed, B, stacked."""
        size = self._inner[-1].stop
        inner = (
            np.zeros((1 + self._coupling, size, size)) if self._stored is None else self._stored.astype(float)
        )
        if self._stored is not None and self._coupling:
            inner = np.array([inner[0] + inner[1], inner[0] - inner[1]]) / 2
        if self._on_grid is not None:
            response = self._on_grid.apply(np.eye(size))
            inner += (response + response.T) / 2
        result = np.zeros((len(inner), len(self.gaps), len(self.gaps)), complex)
        for row, (rows, block) in enumerate(zip(self.holes, self._blocks, strict=True)):
            half = block.inner_part(inner[:, self._inner[row]].swapaxes(1, 2)).swapaxes(1, 2)
            for column, (columns, other) in enumerate(zip(self.holes, self._blocks, strict=True)):
                target = result[:, rows, columns]
                target[:, : block.count_inside] = other.from_inside(half[..., self._inner[column]])
                target[0] += self._one_electron(row, column)
        return result

    def hole_block(self, rows: slice, sign: int) -> ComplexArray:
        row = self.holes.index(rows)
        block = self._one_electron(row, row)
        if self._stored is not None:
            hole = self._holes[row]
            inner = self._stored[:, self._inner[row], self._inner[row]].mean(axis=0, dtype=float)
            block = block + self._field.space(hole.spin).matrix(hole.irrep, hole.irrep, inner)
        return (block + block.T) / 2

    def static_exchange(self) -> Preconditioner:
        return self._preconditioner(1, np.ones(len(self.gaps)))

    def squared_static_exchange(self, scale: RealArray) -> Preconditioner:
        return self._preconditioner(2, scale)

    def _preconditioner(self, power: int, scale: RealArray) -> Preconditioner:
        systems = self._eigensystems

        def precondition(residuals: ComplexArray, shifts: ComplexArray) -> ComplexArray:
            result = np.empty_like(residuals)
            for members, system in systems:
                spans = [self.holes[row] for row in members]
                offsets = [self._holes[row].threshold - self._holes[members[0]].threshold for row in members]
                gaps = np.add.outer(offsets, system.values)[:, None] ** power - shifts[:, None]
                gaps[np.abs(gaps) < _SMALLEST_GAP] = _SMALLEST_GAP
                own = np.array([residuals[:, span] * scale[span] for span in spans])
                solved = times(times(own, system.right) / gaps, system.left)
                for span, part in zip(spans, solved, strict=True):
                    result[:, span] = part / scale[span]
            return result

        return precondition

    @cached_property
    def _eigensystems(self) -> list[tuple[list[int], Eigensystem]]:
        """Those of the holes' blocks. In a local field, holes with the same particles share one."""
        sets = (
            list(self._groups.values())
            if self._stored is None
            else [[row] for row in range(len(self._holes))]
        )
        sets = [members for members in sets if len(self._blocks[members[0]])]
        systems = side_by_side(
            lambda members: eig_symmetric(self.hole_block(self.holes[members[0]], 0)), sets
        )
        return list(zip(sets, systems, strict=True))

    def _one_electron(self, row: int, column: int) -> ComplexArray:
        """Return the part of A between two holes that is no two-electron integral inside the sphere."""
        hole = self._holes[column]
        block = np.zeros((len(self._blocks[row]), len(self._blocks[column])), complex)
        if row == column:
            block += self._focks[row] + hole.threshold * np.eye(len(block))
        strengths = self._couplings[:, row, column]
        if strengths.any():
            space = self._field.space(hole.spin)
            outer = sum(
                strengths[k] * space.multipole(k, hole.irrep) for k in np.flatnonzero(strengths).tolist()
            )
            block += space.outer_matrix(self._holes[row].irrep, hole.irrep, np.asarray(outer))
        return block

    def _inner_product(self, rows: RealArray, sign: int) -> RealArray:
        result = np.zeros(rows.shape)
        if self._stored is not None:
            own = rows.astype(self._stored.dtype)
            if sign or not self._coupling:
                result += own @ self._stored[int(sign < 0)]
            else:
                result += (own @ self._stored[0] + own @ self._stored[1]) / 2
        if self._on_grid is not None and sign >= 0:
            result += (1 + sign) * self._on_grid.apply(rows)
        return result

    def _inner_matrices(self) -> RealArray:
        """Return the two-electron parts of A + B and A - B over the inner orbitals; or of A alone."""
        field = self._field
        size = self._inner[-1].stop
        stored = np.empty((1 + self._coupling, size, size), field.inside.precision)
        pairs = [(row, column) for row in range(len(self._holes)) for column in range(row + 1)]

        def fill(pair: tuple[int, int]) -> None:
            bra, ket = (self._holes[each] for each in pair)
            coulomb = (
                field.factors(bra.spin, bra.orbital)[bra.irrep]
                @ field.factors(ket.spin, ket.orbital)[ket.irrep].T
            )
            a = b = field.spin_weight * coulomb
            if bra.spin == ket.spin:
                weighted = field.pair_potential(bra.spin, bra.orbital, ket.orbital) * field.inside.weights
                left, right = (self._blocks[each].inner.values[0] for each in pair)
                a = a - field.inside.integrals(left, weighted, right)
                irrep = int(field.occupied[bra.spin].irreps[ket.orbital]) ^ bra.irrep
                crossed = (
                    field.factors(ket.spin, ket.orbital)[bra.irrep],
                    field.factors(bra.spin, bra.orbital)[ket.irrep],
                )
                b = b - field.exchange(*crossed, irrep)
            blocks = np.array([a + b, a - b] if self._coupling else [a])
            rows, columns = (self._inner[each] for each in pair)
            stored[:, rows, columns] = blocks
            stored[:, columns, rows] = blocks.swapaxes(1, 2)

        for _ in Meter("Two-electron integrals").over(side_by_side(fill, pairs), len(pairs)):
            pass
        return stored


def _slices(sizes: Sequence[int]) -> list[slice]:
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]
