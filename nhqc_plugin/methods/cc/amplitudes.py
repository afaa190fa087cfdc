"""Singles and doubles of one irrep as the flat vectors that solvers work on."""

import numpy as np

from nhqc_plugin.methods.cc.blocks import Space, layout, strides_of
from nhqc_plugin.methods.cc.tensors import Tensor
from nhqc_plugin.support.arrays import Array, IndexArray

# The doubles x[i,j,a,b] are stored as matrices over (ia) and (jb).
_ORDER = (0, 2, 1, 3)


class Amplitudes:
    """Σ x[i,a] E_ai + ½ Σ x[i,j,a,b] E_ai E_bj, as the singles and then the doubles with (ia) ≤ (jb).

    Vectors are the columns of an array. A left vector is dual to these: (L|R) is the plain dot product.
    """

    def __init__(self, occupied: Space, virtual: Space, irrep: int) -> None:
        self.occupied, self.virtual, self.irrep = occupied, virtual, irrep
        self._singles = layout((occupied,), (virtual,), irrep)
        self._doubles = layout((occupied, virtual), (occupied, virtual), irrep)
        mirror = self._doubles.positions_in(self._doubles, (2, 3, 0, 1))
        self._kept = np.flatnonzero(mirror >= np.arange(len(mirror)))
        self._mirrored = mirror[self._kept]
        self.singles = self._singles.size
        self.size = self.singles + len(self._kept)
        self._source = np.empty(len(mirror), np.intp)
        self._source[self._kept] = self._source[self._mirrored] = np.arange(len(self._kept))
        # A pair of unlike excitations stands twice among the doubles.
        self._copies = np.where(self._kept == self._mirrored, 1.0, 2.0)[:, None]

    def unpack_singles(self, vectors: Array) -> Tensor:
        return Tensor(self._singles, np.ascontiguousarray(vectors[: self.singles]))

    def unpack_doubles(self, doubles: Array, left: bool = False) -> Tensor:
        """Return the tensor of the rows that follow the singles."""
        data = np.ascontiguousarray(doubles / self._copies if left else doubles)
        return Tensor(self._doubles, data.take(self._source, axis=0), _ORDER)

    def pack_doubles(self, doubles: Tensor, left: bool = False) -> Array:
        data = doubles.arranged(_ORDER, 2)
        kept = data.take(self._kept, axis=0)
        return (kept + data.take(self._mirrored, axis=0)) * (self._copies / 2) if left else kept

    def unpack(self, vectors: Array) -> tuple[Tensor, Tensor]:
        return self.unpack_singles(vectors), self.unpack_doubles(vectors[self.singles :])

    def pack(self, singles: Tensor, doubles: Tensor) -> Array:
        return np.concatenate([singles.arranged((0, 1), 1), self.pack_doubles(doubles)])

    def unpack_left(self, vectors: Array) -> tuple[Tensor, Tensor]:
        """Return symmetric tensors whose full contraction with a right vector's is the dot product."""
        return self.unpack_singles(vectors), self.unpack_doubles(vectors[self.singles :], left=True)

    def pack_left(self, singles: Tensor, doubles: Tensor) -> Array:
        """Apply the transpose of `unpack`."""
        return np.concatenate([singles.arranged((0, 1), 1), self.pack_doubles(doubles, left=True)])

    def single_orbitals(self) -> tuple[IndexArray, ...]:
        """Return i and a of each single."""
        shape = (len(self.occupied), len(self.virtual))
        return np.unravel_index(self._singles.flat_indices(strides_of(shape)), shape)

    def double_orbitals(self) -> tuple[IndexArray, ...]:
        """Return i, a, j and b of each double."""
        shape = (len(self.occupied), len(self.virtual)) * 2
        return np.unravel_index(self._doubles.flat_indices(strides_of(shape))[self._kept], shape)

    def gaps(self, holes: Array, particles: Array) -> Array:
        """Return the orbital-energy difference of each excitation, as a column."""
        (k, c), (i, a, j, b) = self.single_orbitals(), self.double_orbitals()
        return np.concatenate([particles[c] - holes[k], particles[a] + particles[b] - holes[i] - holes[j]])[
            :, None
        ]
