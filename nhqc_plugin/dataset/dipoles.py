"""Dipoles between states, stored so that memory grows with the pairs that are known."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError

UNKNOWN = complex(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class DipoleTable:
    """mu[x, a, b] = factors[x, sectors[a], sectors[b]] * stored[x, levels[a], levels[b]].

    A zero factor is a selection rule: that dipole is known to vanish and takes no room. Any other
    pair that is not stored is unknown (NaN). The components of an atomic multiplet share a level,
    and the factors are then those of the Wigner-Eckart theorem; otherwise each state is its own
    level and the factors are 0 or 1.

    The stored pairs form a compressed-row matrix: level `a` has the kets
    ``kets[starts[a]:starts[a + 1]]``. `values` has a column per axis, or one that serves all three.
    A last level that no state has holds one pair, with itself, which stands for all that are not stored.

    `profiles` has a row (initial state, final state, q, ρ²) for each line that the source gave by its
    Fano parameters, with NaN for one that it did not give. They say nothing of the dipole's size.
    """

    starts: IndexArray
    kets: Array
    values: ComplexArray
    levels: IndexArray
    sectors: IndexArray
    factors: RealArray
    profiles: RealArray = field(default_factory=lambda: np.empty((0, 4)))

    def __post_init__(self) -> None:
        def within(indices: Array, size: int) -> bool:
            return not indices.size or bool(indices.min() >= 0 and indices.max() < size)

        count = self.starts.size - 1
        consistent = (
            self.starts.ndim == self.kets.ndim == self.levels.ndim == 1
            and count >= 0
            and self.starts[0] == 0
            and self.starts[-1] == len(self.kets)
            and np.all(np.diff(self.starts) >= 0)
            and self.values.shape in ((len(self.kets), 1), (len(self.kets), 3))
            and self.levels.shape == self.sectors.shape
            and self.factors.ndim == 3
            and self.factors.shape[:2] == (3, self.factors.shape[2])
            and within(self.kets, count)
            and within(self.levels, count)
            and within(self.sectors, self.factors.shape[1])
            and self.profiles.shape[1:] == (4,)
            and within(self.profiles[:, :2], len(self.levels))
        )
        if not consistent:
            raise InputError("the arrays of the dipole table do not fit each other")
        if np.isinf(self.values).any() or not np.isfinite(self.factors).all():
            raise InputError("a dipole is infinite; use NaN for one that is unknown")

    def __len__(self) -> int:
        return len(self.levels)

    @classmethod
    def from_pairs(
        cls,
        size: int,
        bras: ArrayLike = (),
        kets: ArrayLike = (),
        values: ArrayLike = (),
        *,
        sectors: ArrayLike | None = None,
        factors: ArrayLike | None = None,
        levels: ArrayLike | None = None,
        others: ArrayLike = UNKNOWN,
    ) -> "DipoleTable":
        """Build it from ``values[k] = mu[:, bras[k], kets[k]]``. Of a repeated pair, the last one counts.

        With `levels`, the indices count levels and not states. Every pair not listed is `others`.
        """
        bras, kets = np.asarray(bras, np.intp), np.asarray(kets, np.intp)
        values = np.asarray(values, complex) if len(bras) else np.empty((0, 3), complex)
        levels = np.arange(size) if levels is None else np.asarray(levels, np.intp)
        count = int(levels.max(initial=-1)) + 1
        if values.ndim != 2 or not len(bras) == len(kets) == len(values):
            raise InputError("each dipole needs one bra, one ket and three components")
        if len(bras) and (min(bras.min(), kets.min()) < 0 or max(bras.max(), kets.max()) >= count):
            raise InputError(f"a dipole refers to a state outside 0 to {count - 1}")
        keys = bras * count + kets
        order = np.argsort(keys, kind="stable")
        order = order[np.diff(keys[order], append=-1) != 0]
        if np.isnan(others).all():
            order = order[~np.isnan(values).all(axis=1)[order]]
        table = cls(
            np.searchsorted(bras[order], np.arange(count + 1)),
            kets[order].astype(np.int32),
            values[order],
            levels,
            np.zeros(size, np.intp) if sectors is None else np.asarray(sectors, np.intp),
            np.ones((3, 1, 1)) if factors is None else np.asarray(factors, float),
        )
        return table._with_others(np.asarray(others, complex))

    @classmethod
    def from_blocks(
        cls,
        size: int,
        blocks: Iterable[tuple[ArrayLike, ArrayLike, Array]],
        *,
        sectors: ArrayLike | None = None,
        factors: ArrayLike | None = None,
        levels: ArrayLike | None = None,
    ) -> "DipoleTable":
        """Build it from blocks ``(bras, kets, mu)``, with mu of shape (3, len(bras), len(kets))."""
        parts = [
            (np.repeat(bras, mu.shape[2]), np.tile(kets, mu.shape[1]), mu.reshape(len(mu), -1).T)
            for bras, kets, mu in blocks
        ]
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        return cls.from_pairs(size, *columns, sectors=sectors, factors=factors, levels=levels)

    @classmethod
    def from_dense(cls, dipoles: Array) -> "DipoleTable":
        """Build it from an array of shape (3, n, n), with NaN where unknown."""
        bras, kets = np.nonzero(~np.isnan(dipoles).all(axis=0))
        return cls.from_pairs(dipoles.shape[1], bras, kets, dipoles[:, bras, kets].T)

    def block(self, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        """Return mu[:, bras, kets] as a dense array, with NaN where unknown."""
        rows, row_of_bra = np.unique(self.levels[bras], return_inverse=True)
        columns, column_of_ket = np.unique(self.levels[kets], return_inverse=True)
        stored = self._stored(rows, columns)
        factors = self.factors[:, self.sectors[bras][:, None], self.sectors[kets]]
        return np.where(factors == 0, 0, factors * stored[:, row_of_bra[:, None], column_of_ket])

    def select(self, states: IndexArray) -> "DipoleTable":
        kept, levels = np.unique(self.levels[states], return_inverse=True)
        row, column, entries = self._entries(kept, kept)
        places = np.full(len(self), -1)
        places[states] = np.arange(len(states))
        pairs = places[self.profiles[:, :2].astype(np.intp)]
        return DipoleTable(
            np.searchsorted(row, np.arange(len(kept) + 1)),
            column.astype(np.int32),
            self.values[entries],
            levels,
            self.sectors[states],
            self.factors,
            np.hstack([pairs, self.profiles[:, 2:]])[(pairs >= 0).all(axis=1)],
        )._with_others(self._others)

    def touching(self, states: IndexArray) -> "DipoleTable":
        """Return the same states, with only those pairs of which one member is in `states`."""
        if not np.isnan(self._others).all():
            # The pairs that are dropped must not turn into zeros.
            few, every = np.unique(self.levels[states]), np.arange(len(self.starts) - 2)
            blocks = [(rows, kets, self._stored(rows, kets)) for rows, kets in ((few, every), (every, few))]
            return self.from_blocks(
                len(self), blocks, sectors=self.sectors, factors=self.factors, levels=self.levels
            )
        wanted = np.zeros(len(self.starts) - 1, bool)
        wanted[self.levels[states]] = True
        kept = np.flatnonzero(np.repeat(wanted, np.diff(self.starts)) | wanted[self.kets])
        starts = np.searchsorted(kept, self.starts)
        return replace(self, starts=starts, kets=self.kets[kept], values=self.values[kept])

    def known_axes(self) -> tuple[int, ...]:
        """Return the axes along which at least one dipole is stored."""
        known = np.broadcast_to((~np.isnan(self.values)).any(axis=0), 3)
        return tuple(int(axis) for axis in np.flatnonzero(known))

    def profiles_from(self, initial: int) -> dict[int, tuple[float, float]]:
        """Return q and ρ², by final state, of the lines from this state that the source gave so."""
        rows = self.profiles[self.profiles[:, 0] == initial].tolist()
        return {int(final): (q, rho2) for _, final, q, rho2 in rows}

    @property
    def _others(self) -> ComplexArray:
        """Return the value of every pair that is not stored, for each column of `values`."""
        last = len(self.starts) - 2
        spare = last > self.levels.max(initial=-1) and self.kets[self.starts[last] :].tolist() == [last]
        return self.values[-1] if spare else np.full(self.values.shape[1], UNKNOWN)

    def _with_others(self, others: ComplexArray) -> "DipoleTable":
        if np.isnan(others).all():
            return self
        return replace(
            self,
            starts=np.append(self.starts, len(self.kets) + 1),
            kets=np.append(self.kets, np.int32(len(self.starts) - 1)),
            values=np.vstack([self.values, np.broadcast_to(others, self.values.shape[1])]),
        )

    def _stored(self, rows: IndexArray, columns: IndexArray) -> ComplexArray:
        """Return the dense block between these levels, before the factors."""
        row, column, entries = self._entries(rows, columns)
        stored = np.full((self.values.shape[1], len(rows), len(columns)), self._others[:, None, None])
        stored[:, row, column] = self.values[entries].T
        return stored

    def _entries(self, rows: IndexArray, columns: IndexArray) -> tuple[IndexArray, IndexArray, IndexArray]:
        """Return the places of the stored entries among these levels in `rows`, `columns` and `values`."""
        counts = self.starts[rows + 1] - self.starts[rows]
        row = np.repeat(np.arange(len(rows)), counts)
        entries = np.arange(len(row)) + (self.starts[rows] - np.cumsum(counts) + counts)[row]
        place = np.full(len(self.starts) - 1, -1)
        place[columns] = np.arange(len(columns))
        column = place[self.kets[entries]]
        inside = column >= 0
        return row[inside], column[inside], entries[inside]
