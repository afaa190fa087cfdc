"""Where the symmetry-allowed elements of a tensor are stored.

The irreps of D2h and its subgroups are numbered so that their product is XOR. A tensor whose axes
are split into rows and columns is then a block-diagonal matrix, with one block per irrep of the rows.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import IndexArray

Axes = tuple[int, ...]


class Space:
    """A set of orbitals. It keeps the index tables of its tensors, so that they are freed with it."""

    def __init__(self, irreps: ArrayLike) -> None:
        self.irreps: IndexArray = np.asarray(irreps, np.intp)
        self.tables: dict[Any, Any] = {}

    def __len__(self) -> int:
        return len(self.irreps)


class Compound:
    """Several axes taken as one index, whose values are grouped by irrep."""

    def __init__(self, spaces: tuple[Space, ...]) -> None:
        self.shape = tuple(map(len, spaces))
        irreps = reduce(np.bitwise_xor.outer, [space.irreps for space in spaces], np.zeros(1, np.intp))
        self.irreps: IndexArray = irreps.ravel()
        self.members = {
            int(irrep): np.flatnonzero(self.irreps == irrep)
            for irrep in np.flatnonzero(np.bincount(self.irreps))
        }
        self.rank = np.empty_like(self.irreps)
        for members in self.members.values():
            self.rank[members] = np.arange(len(members))

    def orbitals(self, irrep: int) -> tuple[IndexArray, ...]:
        """Return, for each axis, the orbital of each member of this irrep."""
        return np.unravel_index(self.members[irrep], self.shape) if self.shape else ()


_NO_AXES = Compound(())


def compound(spaces: tuple[Space, ...]) -> Compound:
    if not spaces:
        return _NO_AXES
    tables = spaces[0].tables
    if spaces not in tables:
        tables[spaces] = Compound(spaces)
    return tables[spaces]


@dataclass(frozen=True)
class Block:
    span: slice
    rows: int
    columns: int


class Layout:
    """The blocks of a tensor of one irrep, one after the other, each in row-major order."""

    def __init__(self, rows: tuple[Space, ...], columns: tuple[Space, ...], irrep: int) -> None:
        self.rows, self.columns, self.irrep = compound(rows), compound(columns), irrep
        self.spaces = rows + columns
        self.split = len(rows)
        self.blocks: dict[int, Block] = {}
        self.size = 0
        for row_irrep, members in self.rows.members.items():
            width = len(self.columns.members.get(row_irrep ^ irrep, ()))
            if width:
                end = self.size + len(members) * width
                self.blocks[row_irrep] = Block(slice(self.size, end), len(members), width)
                self.size = end

    @cached_property
    def _row_starts(self) -> IndexArray:
        starts = np.zeros(len(self.rows.irreps), np.intp)
        for irrep, block in self.blocks.items():
            starts[self.rows.members[irrep]] = np.arange(block.span.start, block.span.stop, block.columns)
        return starts

    def position(self, row: IndexArray, column: IndexArray) -> IndexArray:
        """Return where the allowed elements with these compound indices are stored."""
        return self._row_starts[row] + self.columns.rank[column]

    def flat_indices(self, strides: ArrayLike) -> IndexArray:
        """Return Σ_axis strides[axis] * orbital[axis] for each stored element."""
        strides = np.asarray(strides, np.intp)
        result = np.empty(self.size, np.intp)
        for irrep, block in self.blocks.items():
            rows = _weighted(self.rows.orbitals(irrep), strides[: self.split])
            columns = _weighted(self.columns.orbitals(irrep ^ self.irrep), strides[self.split :])
            np.add.outer(rows, columns, out=result[block.span].reshape(block.rows, block.columns))
        return result

    def positions_in(self, other: "Layout", axes: Axes) -> IndexArray:
        """Return where `other` stores each element of this layout. Its axis k is axis ``axes[k]`` here."""
        row_strides, column_strides = np.zeros((2, len(axes)), np.intp)
        row_strides[list(axes[: other.split])] = strides_of(other.rows.shape)
        column_strides[list(axes[other.split :])] = strides_of(other.columns.shape)
        return other.position(self.flat_indices(row_strides), self.flat_indices(column_strides))


def layout(rows: tuple[Space, ...], columns: tuple[Space, ...], irrep: int) -> Layout:
    spaces = rows + columns
    if not spaces:
        return Layout(rows, columns, irrep)
    tables, key = spaces[0].tables, (rows, columns, irrep)
    if key not in tables:
        tables[key] = Layout(rows, columns, irrep)
    return tables[key]


def strides_of(shape: tuple[int, ...]) -> list[int]:
    return [int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]


def _weighted(orbitals: tuple[IndexArray, ...], strides: IndexArray) -> IndexArray:
    return sum(
        (index * stride for index, stride in zip(orbitals, strides, strict=True)), np.zeros(1, np.intp)
    )
