"""The Floquet matrix of one symmetry sector, and linear solves with it.

The matrix has E + nω on its diagonal, (F/2) e·mu in block (n-1, n) and (F/2) conj(e)·mu in block
(n+1, n). In a solve, the sites outside the core are eliminated first, being diagonal among
themselves, and what remains is banded: time and memory are linear in the number of channels.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg.lapack import zgbtrf, zgbtrs

from nhqc_plugin.spectra.floquet.basis import Basis, Coupling
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.memory import require_memory

_LARGE_BAND = 1e8


@dataclass(frozen=True)
class _Fringe:
    """The outer sites of one channel, and their dipoles to the core sites of the channels beside it."""

    sites: slice
    near: IndexArray
    inward: ComplexArray  # (near, sites)
    outward: ComplexArray  # (sites, near)


class FloquetMatrix:
    """Acts on packed vectors: the core sites channel by channel, and then the outer sites."""

    def __init__(self, basis: Basis, sector: Array) -> None:
        self.basis = basis
        count, size = len(basis.photons), len(basis.data)
        in_core = np.isin(np.arange(size), basis.core)
        self._inner = [np.flatnonzero(mask & in_core) for mask in sector]
        self._outer = [np.flatnonzero(mask & ~in_core) for mask in sector]
        groups = [
            row * size + states[row % 2] for states in (self._inner, self._outer) for row in range(count)
        ]
        self._sites = np.concatenate(groups)
        self._starts = np.cumsum([0, *map(len, groups)])
        self._core_size = int(self._starts[count])
        self._fringes = self._find_fringes() if self._core_size else []
        spanned = 3 if self._fringes else 2
        edges = self._starts[: count + 1]
        self._reach = max(
            0, int((edges[np.minimum(np.arange(count) + spanned, count)] - edges[:-1]).max()) - 1
        )
        self._blocks = [
            [self._core_block(coupling, parity) for coupling in (basis.absorbing, basis.emitting)]
            for parity in (0, 1)
        ]

    def __len__(self) -> int:
        return len(self._sites)

    def pack(self, vector: Array) -> Array:
        return vector.ravel()[self._sites]

    def unpack(self, packed: ComplexArray) -> ComplexArray:
        vector = np.zeros((len(self.basis.photons), len(self.basis.data)), complex)
        vector.ravel()[self._sites] = packed
        return vector

    def diagonal(self, pump: Pump, z: complex) -> ComplexArray:
        """The diagonal of H - z."""
        return self.pack(self.basis.data.energies - z + pump.omega * self.basis.photons[:, None])

    def dense(self, pump: Pump, z: complex) -> ComplexArray:
        """H - z as a square array."""
        square, half = np.diag(self.diagonal(pump, z)), pump.amplitude / 2
        self._couple_core(square, half)
        for fringe in self._fringes:
            square[fringe.near, fringe.sites] = half * fringe.inward
            square[fringe.sites, fringe.near] = half * fringe.outward
        return square

    def resolvent(self, pump: Pump, z: complex) -> "Resolvent":
        """(H - z)⁻¹, factorised."""
        diagonal = self.diagonal(pump, z)
        size, reach, half = self._core_size, self._reach, pump.amplitude / 2
        if (nbytes := 16.0 * (3 * reach + 1) * size) > _LARGE_BAND:
            require_memory(nbytes, None, "the Floquet matrix", "use fewer states or channels")
        band = np.zeros((3 * reach + 1, size), complex, order="F")
        # LAPACK's band storage, seen as the square matrix. Only elements inside the band are touched.
        square = as_strided(band[2 * reach :], (size, size), (band.itemsize, 3 * reach * band.itemsize))
        band[2 * reach] = diagonal[:size]
        self._couple_core(square, half)
        for fringe in self._fringes:
            folded = (fringe.inward * (half**2 / diagonal[fringe.sites])) @ fringe.outward
            square[np.ix_(fringe.near, fringe.near)] -= folded
        pivots = np.zeros(0, np.int32)
        if size:
            band, pivots, singular = zgbtrf(band, reach, reach, overwrite_ab=True)
            if singular:
                raise ConvergenceError("a frequency falls exactly on a line of zero width; move it slightly")
        return Resolvent(z, half, diagonal, band, pivots, self._fringes)

    def _couple_core(self, square: ComplexArray, half: float) -> None:
        for row in range(1, len(self.basis.photons)):
            square[self._span(row - 1), self._span(row)] = half * self._blocks[row % 2][0]
            square[self._span(row), self._span(row - 1)] = half * self._blocks[1 - row % 2][1]

    def _span(self, group: int) -> slice:
        return slice(self._starts[group], self._starts[group + 1])

    def _places(self, parity: int) -> IndexArray:
        return np.searchsorted(self.basis.core, self._inner[parity])

    def _core_block(self, coupling: Coupling, parity: int) -> ComplexArray:
        """From the core sites in a row of this parity to those in a row beside it."""
        return coupling.columns[np.ix_(self._inner[1 - parity], self._places(parity))]

    def _find_fringes(self) -> list[_Fringe]:
        count, down, up = len(self.basis.photons), self.basis.absorbing, self.basis.emitting
        fringes = []
        for parity, outer in enumerate(self._outer):
            places = self._places(1 - parity)
            if not len(outer) or not len(places):
                continue
            inward = np.vstack([c.rows[np.ix_(places, outer)] for c in (down, up)])
            outward = np.hstack([c.columns[np.ix_(outer, places)] for c in (up, down)])
            for row in range(parity, count, 2):
                beside = [other for other in (row - 1, row + 1) if 0 <= other < count]
                if beside:
                    near = np.concatenate([np.arange(*self._starts[other : other + 2]) for other in beside])
                    part = slice(len(places), None) if row == 0 else slice(len(near))
                    fringes.append(_Fringe(self._span(count + row), near, inward[part], outward[:, part]))
        return fringes


@dataclass(frozen=True, eq=False)
class Resolvent:
    z: complex
    _half_amplitude: float
    _diagonal: ComplexArray
    _band: ComplexArray
    _pivots: Array
    _fringes: list[_Fringe]

    def on_ket(self, vector: ComplexArray) -> ComplexArray:
        return self._solve(vector, transposed=False)

    def on_bra(self, vector: ComplexArray) -> ComplexArray:
        return self._solve(vector, transposed=True)

    def _solve(self, vector: ComplexArray, *, transposed: bool) -> ComplexArray:
        size, reach, half = self._band.shape[1], len(self._band) // 3, self._half_amplitude
        result = vector.copy()
        result[size:] /= self._diagonal[size:]
        for fringe in self._fringes:
            inward = fringe.outward.T if transposed else fringe.inward
            result[fringe.near] -= half * (inward @ result[fringe.sites])
        if size:
            result[:size] = zgbtrs(self._band, reach, reach, result[:size], self._pivots, int(transposed))[0]
        for fringe in self._fringes:
            outward = fringe.inward.T if transposed else fringe.outward
            result[fringe.sites] -= half * (outward @ result[fringe.near]) / self._diagonal[fringe.sites]
        return result
