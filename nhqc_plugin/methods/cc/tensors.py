"""Tensors that hold only their symmetry-allowed elements, and their contraction by one GEMM per irrep.

A tensor may be a batch of tensors. The batch is the fastest axis of the data, so that it widens each
GEMM at no cost in copying. A `Trace` stands in for a tensor in a linear expression and records it,
so that `pull_back` can apply the transpose: left-hand equations and densities are never written out.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from nhqc_plugin.methods.cc.blocks import Axes, Layout, Space, layout, strides_of
from nhqc_plugin.support.arrays import Array

# A Tensor or a Trace. The equations are the same for both.
Operand = Any

_SMALL = 100_000


class Tensor:
    """`data` has shape (allowed elements, batch). Axis k of `stored` is axis ``order[k]`` of the tensor."""

    def __init__(self, stored: Layout, data: Array, order: Axes | None = None) -> None:
        self.stored, self.data = stored, data
        self.order = tuple(range(len(stored.spaces))) if order is None else order
        self.spaces = tuple(stored.spaces[self.order.index(axis)] for axis in range(len(self.order)))
        self.irrep = stored.irrep
        self._forms = {(self.order, stored.split): data}

    @classmethod
    def from_dense(cls, array: Array, spaces: Sequence[Space], irrep: int = 0) -> "Tensor":
        """Return the part of `array` that belongs to `irrep`. An extra last axis is the batch."""
        half = len(spaces) // 2
        stored = layout(tuple(spaces[:half]), tuple(spaces[half:]), irrep)
        shape = array.shape[: len(spaces)]
        batch = array.shape[-1] if array.ndim > len(spaces) else 1
        return cls(stored, array.reshape(-1, batch)[stored.flat_indices(strides_of(shape))])

    def dense(self) -> Array:
        """Return the whole array, with the batch as its last axis."""
        shape = tuple(map(len, self.spaces))
        strides = strides_of(shape)
        result = np.zeros((int(np.prod(shape)), self.batch), self.data.dtype)
        result[self.stored.flat_indices([strides[axis] for axis in self.order])] = self.data
        return result.reshape(*shape, self.batch)

    @property
    def batch(self) -> int:
        return int(self.data.shape[1])

    def layout(self, order: Axes, split: int) -> Layout:
        spaces = tuple(self.spaces[axis] for axis in order)
        return layout(spaces[:split], spaces[split:], self.irrep)

    def arranged(self, order: Axes, split: int, *, keep: bool = True) -> Array:
        """Return the data with the axes in this order, of which the first `split` make the rows."""
        if (order, split) in self._forms:
            return self._forms[order, split]
        target = self.layout(order, split)
        data = self.data.take(_gather(target, self.stored, tuple(map(order.index, self.order))), axis=0)
        if keep:
            self._forms[order, split] = data
        return data

    def matrices(self, rows: Axes, columns: Axes) -> dict[int, Array]:
        """Return the blocks of a single tensor, by the irrep of their rows."""
        if (rows + columns, len(rows)) not in self._forms and (columns + rows, len(columns)) in self._forms:
            return {irrep ^ self.irrep: block.T for irrep, block in self.matrices(columns, rows).items()}
        data = self.arranged(rows + columns, len(rows))
        return {
            irrep: data[block.span].reshape(block.rows, block.columns)
            for irrep, block in self.layout(rows + columns, len(rows)).blocks.items()
        }

    def stored_as(self, rows: Axes, columns: Axes) -> "Tensor":
        """Return the same tensor in this one arrangement, without the copies that it has gathered."""
        order, split = rows + columns, len(rows)
        return Tensor(self.layout(order, split), self.arranged(order, split, keep=False), order)

    def padded(self, larger: dict[Space, Space]) -> "Tensor":
        """Return it with zeros for the orbitals that the `larger` spaces have at their ends."""
        spaces = tuple(larger.get(space, space) for space in self.stored.spaces)
        target = layout(spaces[: self.stored.split], spaces[self.stored.split :], self.irrep)
        if target.size == self.stored.size:
            return Tensor(target, self.data, self.order)
        data = np.zeros((target.size, self.batch), self.data.dtype)
        data[self.stored.positions_in(target, tuple(range(len(spaces))))] = self.data
        return Tensor(target, data, self.order)

    def transpose(self, *axes: int) -> "Tensor":
        return Tensor(self.stored, self.data, tuple(map(axes.index, self.order)))

    def _aligned(self, other: "Tensor") -> Array:
        return other.arranged(self.order, self.stored.split, keep=False)

    def __add__(self, other: Operand) -> Operand:
        if isinstance(other, Trace):
            return NotImplemented
        return Tensor(self.stored, self.data + self._aligned(other), self.order)

    def __sub__(self, other: "Tensor") -> "Tensor":
        return Tensor(self.stored, self.data - self._aligned(other), self.order)

    def __rmul__(self, factor: complex) -> "Tensor":
        return Tensor(self.stored, factor * self.data, self.order)


def _gather(target: Layout, source: Layout, axes: Axes) -> Array:
    if not axes:
        return np.arange(target.size)
    tables, key = target.spaces[0].tables, (target, source, axes)
    if key in tables:
        return tables[key]
    positions = target.positions_in(source, axes)
    # Tensors with three virtual axes are rearranged once, and their tables would be as large as they are.
    if target.size < _SMALL or target.spaces.count(max(target.spaces, key=len)) < 3:
        tables[key] = positions
    return positions


class Trace:
    """A tensor-valued linear function of some unknown tensors, which are the traces without parents."""

    _serials = count()

    def __init__(self, *parents: tuple["Trace", Callable[[Tensor], Tensor]]) -> None:
        self.parents = parents
        self.serial = next(self._serials)

    def transpose(self, *axes: int) -> "Trace":
        return Trace((self, lambda weight: weight.transpose(*map(axes.index, range(len(axes))))))

    def __add__(self, other: "Trace") -> "Trace":
        return Trace((self, lambda weight: weight), (other, lambda weight: weight))

    def __sub__(self, other: "Trace") -> "Trace":
        return self + -1 * other

    def __rmul__(self, factor: complex) -> "Trace":
        return Trace((self, lambda weight: factor * weight))


def pull_back(outputs: Sequence[Trace], weights: Sequence[Tensor], unknowns: Sequence[Trace]) -> list[Tensor]:
    """Return the derivative of Σ_k weights[k]·outputs[k] with respect to each unknown."""
    pending = dict(zip(outputs, weights, strict=True))
    while inner := [trace for trace in pending if trace.parents]:
        latest = max(inner, key=lambda trace: trace.serial)
        weight = pending.pop(latest)
        for parent, transpose in latest.parents:
            term = transpose(weight)
            pending[parent] = pending[parent] + term if parent in pending else term
    return [pending[unknown] for unknown in unknowns]


def contract(spec: str, first: Operand, second: Operand) -> Operand:
    """Contract like ``numpy.einsum``, each index in two places. One operand may be a batch or a Trace.

    The larger operand should come first: its arrangement is the one that is kept and used again.
    """
    left, right, result = spec.replace("->", ",").split(",")
    if isinstance(first, Trace) or (not isinstance(second, Trace) and first.batch > 1):
        first, second, left, right = second, first, right, left
    if isinstance(second, Trace):
        return Trace((second, lambda weight: contract(f"{left},{result}->{right}", first, weight)))
    rows = [index for index in left if index not in right]
    summed = [index for index in left if index in right]
    columns = [index for index in right if index not in left]
    row_axes, column_axes = tuple(map(left.index, rows)), tuple(map(right.index, columns))
    matrices = first.matrices(row_axes, tuple(map(left.index, summed)))
    order = (*map(right.index, summed), *column_axes)
    source, data = second.layout(order, len(summed)), second.arranged(order, len(summed))
    target = layout(
        tuple(first.spaces[axis] for axis in row_axes),
        tuple(second.spaces[axis] for axis in column_axes),
        first.irrep ^ second.irrep,
    )
    product = np.empty((target.size, second.batch), np.result_type(first.data, data))
    for irrep, block in target.blocks.items():
        out = product[block.span].reshape(block.rows, -1)
        if irrep in matrices:
            inner = source.blocks[irrep ^ first.irrep]
            np.matmul(matrices[irrep], data[inner.span].reshape(inner.rows, -1), out=out)
        else:
            out[:] = 0
    return Tensor(target, product, tuple(map(result.index, rows + columns)))


def symmetrised(half: Operand) -> Operand:
    """Return P x[i,j,a,b] = x[i,j,a,b] + x[j,i,b,a]."""
    return half + half.transpose(1, 0, 3, 2)


def spin_summed(doubles: Operand) -> Operand:
    """Return u[i,j,a,b] = 2 x[i,j,a,b] - x[j,i,a,b]."""
    return 2 * doubles - doubles.transpose(1, 0, 2, 3)
