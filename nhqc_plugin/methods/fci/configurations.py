"""Operators over the configurations of one or two electrons, block by symmetry block."""

import numpy as np

from nhqc_plugin.hamiltonian.base import ERI
from nhqc_plugin.methods.pairs import natural_pairs
from nhqc_plugin.support.arrays import ComplexArray, IndexArray

_CHUNK = 2**23


class OneElectron:
    """The configurations are the orbitals themselves."""

    def __init__(self, irreps: IndexArray, order: int) -> None:
        self.orbitals = [np.flatnonzero(irreps == irrep)[None] for irrep in range(order)]

    def one_body(self, matrix: ComplexArray, bra: int, ket: int) -> ComplexArray:
        return matrix[np.ix_(self.orbitals[bra][0], self.orbitals[ket][0])]

    def left_behind(
        self, ion: int, irrep: int, orbitals: ComplexArray, vectors: ComplexArray
    ) -> ComplexArray:
        """Return the columns of `vectors` over the AOs."""
        return orbitals[:, self.orbitals[irrep][0]] @ vectors

    def pairs(self, irrep: int, orbitals: ComplexArray, vector: ComplexArray) -> ComplexArray:
        """Return the state as a product of one orbital."""
        return self.left_behind(0, irrep, orbitals, vector)[None, None, None]


class TwoElectrons:
    """Normalised (|pq) ± |qp)) with p ≥ q: plus for singlets, minus for triplets."""

    def __init__(self, irreps: IndexArray, order: int, triplet: bool) -> None:
        self._sign, self._irreps = -1 if triplet else 1, irreps
        pairs = np.array(np.tril_indices(len(irreps), -1 if triplet else 0))
        self.orbitals = [pairs[:, irreps[pairs[0]] ^ irreps[pairs[1]] == irrep] for irrep in range(order)]

    def one_body(self, matrix: ComplexArray, bra: int, ket: int) -> ComplexArray:
        """Return the sum of `matrix` over both electrons, between the configurations of two irreps."""
        (p, q), (r, s) = self.orbitals[bra], self.orbitals[ket]
        result = np.zeros((len(p), len(r)), complex)
        for sign, (moved, kept), (to, same) in (
            (1, (p, q), (r, s)),
            (1, (q, p), (s, r)),
            (self._sign, (p, q), (s, r)),
            (self._sign, (q, p), (r, s)),
        ):
            rows, columns = np.nonzero(kept[:, None] == same)
            result[rows, columns] += sign * matrix[moved[rows], to[columns]]
        result *= self._norms(bra)[:, None]
        result *= self._norms(ket)
        return result

    def add_repulsion(self, matrix: ComplexArray, integrals: "PairIntegrals", irrep: int) -> None:
        """Add (pr|qs) ± (ps|qr) to the matrix of one irrep."""
        (r, s), norms = self.orbitals[irrep], self._norms(irrep)
        step = max(1, _CHUNK // (8 * len(r)))
        for rows in (slice(start, start + step) for start in range(0, len(r), step)):
            p, q = r[rows, None], s[rows, None]
            both = integrals.at(p, r, q, s) + self._sign * integrals.at(p, s, q, r)
            matrix[rows] += norms[rows, None] * norms * both

    def left_behind(
        self, ion: int, irrep: int, orbitals: ComplexArray, vectors: ComplexArray
    ) -> ComplexArray:
        """Return √2 times the overlap of each column of `vectors` with the ion's orbital, over the AOs."""
        (p, q), norms = self.orbitals[irrep], self._norms(irrep)
        second, first = (
            orbitals[:, other[own == ion]] * norms[own == ion] @ vectors[own == ion]
            for own, other in ((q, p), (p, q))
        )
        return second + self._sign * first

    def pairs(self, irrep: int, orbitals: ComplexArray, vector: ComplexArray) -> ComplexArray:
        """Return the state's leading pairs of natural orbitals."""
        half = np.zeros((len(self._irreps),) * 2, complex)
        half[tuple(self.orbitals[irrep])] = vector * self._norms(irrep) / np.sqrt(2)
        return natural_pairs([orbitals], [half + self._sign * half.T], [orbitals])[0]

    def _norms(self, irrep: int) -> ComplexArray:
        p, q = self.orbitals[irrep]
        return np.where(p == q, np.sqrt(0.5), 1.0)


class PairIntegrals:
    """(pq|rs) over orbitals, stored for p ≥ q and r ≥ s only where symmetry allows them."""

    def __init__(self, repulsion: ERI, orbitals: ComplexArray, irreps: IndexArray, order: int) -> None:
        pairs = TwoElectrons(irreps, order, triplet=False).orbitals
        ends = np.cumsum([len(p) ** 2 for p, _ in pairs])
        self._values = np.empty(ends[-1], complex)
        self._row, self._column = np.zeros((2, len(irreps), len(irreps)), np.intp)
        blocks = []
        for (p, q), end in zip(pairs, ends, strict=True):
            start, places = end - len(p) ** 2, np.arange(len(p))
            self._row[p, q] = self._row[q, p] = start + places * len(p)
            self._column[p, q] = self._column[q, p] = places
            blocks.append(self._values[start:end].reshape(len(p), len(p)))
        factors = repulsion.factors(orbitals, orbitals)
        if factors is not None:
            for (p, q), block in zip(pairs, blocks, strict=True):
                part = factors[:, p, q]
                block[:] = part.T @ part
            return
        step = max(1, 4 * _CHUNK // len(irreps) ** 3)
        for low in range(0, len(irreps), step):
            chunk = repulsion.transform(
                orbitals[:, low : low + step], orbitals[:, : low + step], orbitals, orbitals
            )
            for (p, q), block in zip(pairs, blocks, strict=True):
                rows = (p >= low) & (p < low + step)
                block[rows] = chunk[p[rows, None] - low, q[rows, None], p, q]

    def at(self, p: IndexArray, q: IndexArray, r: IndexArray, s: IndexArray) -> ComplexArray:
        return self._values[self._row[p, q] + self._column[r, s]]
