"""The particle ladder y[i,j,a,b] = Σ (ac|bd) x[i,j,c,d], the one term that costs v⁴."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from nhqc_plugin.methods.cc.blocks import Layout, Space, compound
from nhqc_plugin.methods.cc.panels import SymmetricPanels, stored_elements
from nhqc_plugin.methods.cc.tensors import Operand, Tensor, Trace
from nhqc_plugin.support.arrays import Array, IndexArray

_VIRTUALS_FIRST = (2, 3, 0, 1)


def _ordered_pairs(space: Space, irrep: int) -> tuple[IndexArray, IndexArray]:
    first, second = compound((space, space)).orbitals(irrep)
    return first[first >= second], second[first >= second]


def ladder_elements(virtual: Space) -> int:
    """Return how many integrals a Ladder holds."""
    return sum(
        2 * stored_elements(len(_ordered_pairs(virtual, g)[0])) for g in compound((virtual, virtual)).members
    )


class Ladder:
    """½[(ac|bd) ± (ad|bc)] over a ≥ b and c ≥ d, as two symmetric matrices for each irrep of the pairs.

    Since x[i,j,c,d] = x[j,i,d,c], only i ≥ j is needed too: a quarter of the plain work, before symmetry.
    `slabs` yields (ac|bd) for one a after the other, as an array [c, pair b ≥ d] with b, c ≤ a.
    """

    def __init__(
        self, virtual: Space, slabs: Iterable[Array], dtype: DTypeLike, on_disk: bool = False
    ) -> None:
        pairs = {irrep: _ordered_pairs(virtual, irrep) for irrep in compound((virtual, virtual)).members}
        self.matrices = {
            irrep: [SymmetricPanels(len(c), dtype, on_disk) for _ in "+-"] for irrep, (c, _) in pairs.items()
        }
        size = len(virtual)
        packed = np.zeros((size, size), np.intp)
        packed[np.tril_indices(size)] = np.arange(size * (size + 1) // 2)
        packed = np.maximum(packed, packed.T)
        self.coulomb = np.empty((size, size), dtype)  # (aa|bb)
        for a, slab in enumerate(slabs):
            self.coulomb[a, : a + 1] = self.coulomb[: a + 1, a] = slab[a, packed.diagonal()[: a + 1]]
            for irrep, (first, second) in pairs.items():
                start, stop = np.searchsorted(first, [a, a + 1])
                with_b, c, d = packed[second[start:stop]], first[:stop], second[:stop]
                direct = slab.take(with_b.take(d, axis=1) + c * slab.shape[1])
                exchange = slab.take(with_b.take(c, axis=1) + d * slab.shape[1])
                self.matrices[irrep][0].append(0.5 * (direct + exchange))
                self.matrices[irrep][1].append(0.5 * (direct - exchange))

    def __call__(self, doubles: Operand) -> Operand:
        """Apply it to doubles, or in `pull_back` to weights. They must be symmetric under (ia) ↔ (jb)."""
        if isinstance(doubles, Trace):
            return Trace((doubles, self))
        stored = doubles.layout(_VIRTUALS_FIRST, 2)
        data = doubles.arranged(_VIRTUALS_FIRST, 2)
        result = np.zeros_like(data)
        for irrep in stored.blocks.keys() & self.matrices.keys():
            places = _places(stored, irrep)
            plus, minus = self.matrices[irrep]
            straight, crossed = data.take(places.abij, axis=0), data.take(places.baij, axis=0)
            even = _product(plus, (straight + crossed) * places.weights)
            odd = _product(minus, straight[:, : places.unequal] - crossed[:, : places.unequal])
            crossed = even.copy()
            even[:, : places.unequal] += odd
            crossed[:, : places.unequal] -= odd
            result[places.abij] = result[places.baji] = even
            result[places.baij] = result[places.abji] = crossed
        return Tensor(stored, result, _VIRTUALS_FIRST)


def _product(matrix: SymmetricPanels, columns: Array) -> Array:
    return matrix.after(np.ascontiguousarray(columns.reshape(len(columns), -1).T)).T.reshape(columns.shape)


@dataclass(frozen=True)
class _Places:
    """Positions of the elements with a ≥ b and i ≥ j, and of their images. The pairs i > j come first."""

    abij: IndexArray
    baij: IndexArray
    abji: IndexArray
    baji: IndexArray
    unequal: int
    weights: Array  # a half for a = b, which is its own image


def _places(stored: Layout, irrep: int) -> _Places:
    virtual, _, occupied, _ = stored.spaces
    key = (_Places, stored, irrep)
    if key not in virtual.tables:
        a, b = _ordered_pairs(virtual, irrep)
        i, j = _ordered_pairs(occupied, irrep ^ stored.irrep)
        order = np.argsort(i == j, kind="stable")
        i, j = i[order], j[order]
        ab, ba = (a * len(virtual) + b)[:, None], (b * len(virtual) + a)[:, None]
        ij, ji = i * len(occupied) + j, j * len(occupied) + i
        at = stored.position
        weights = np.where(a == b, 0.5, 1.0)[:, None, None]
        virtual.tables[key] = _Places(
            at(ab, ij), at(ba, ij), at(ab, ji), at(ba, ji), int(np.sum(i != j)), weights
        )
    return virtual.tables[key]
