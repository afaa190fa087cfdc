"""The states and channels in which a Floquet problem is solved.

A site is one state in one channel. Vectors over all sites have the shape (2 channels + 1, states),
with channel n in row n + channels.
"""

from dataclasses import dataclass, replace

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray
from nhqc_plugin.support.memory import require_memory

# Rounding errors below this would join sites that symmetry keeps apart.
DIPOLE_NOISE = 1e-12


def projected(data: Dataset, direction: ComplexArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
    """direction·mu[bras, kets], with NaN where a component that counts is unknown."""
    axes = np.flatnonzero(direction)
    return np.tensordot(direction[axes], data.dipoles.block(bras, kets)[axes], 1)


def denoised(dipoles: ComplexArray) -> ComplexArray:
    """With zero for rounding errors, and for what is unknown."""
    return np.where(np.abs(dipoles) > DIPOLE_NOISE, dipoles, 0)


@dataclass(frozen=True, eq=False)
class Coupling:
    """direction·mu for the pairs with at least one member in `core`.

    Unknown pairs count as zero here; `omissions` judges whether that was harmless.
    """

    core: IndexArray
    columns: ComplexArray  # from the core to every state
    rows: ComplexArray  # from the other states to the core; zero in the core's own columns

    @classmethod
    def along(
        cls, data: Dataset, direction: ComplexArray, core: IndexArray, known: "Coupling | None" = None
    ) -> "Coupling":
        """`known` is the same coupling for a part of the core, whose dipoles need not be looked up again."""
        every = np.arange(len(data))
        columns, rows = np.empty((len(data), len(core)), complex), np.empty((len(core), len(data)), complex)
        new = ~np.isin(core, [] if known is None else known.core)
        if known is not None:
            columns[:, ~new], rows[~new] = known.columns, known.rows
        columns[:, new] = denoised(projected(data, direction, every, core[new]))
        if len(core) < len(data):
            rows[new] = denoised(projected(data, direction, core[new], every))
        rows[:, core] = 0
        return cls(core, columns, rows)

    def on_kets(self, vectors: ComplexArray) -> ComplexArray:
        result = vectors[:, self.core] @ self.columns.T
        result[:, self.core] += vectors @ self.rows.T
        return result

    def on_bras(self, vectors: ComplexArray) -> ComplexArray:
        result = vectors[:, self.core] @ self.rows
        result[:, self.core] += vectors @ self.columns
        return result


@dataclass(frozen=True, eq=False)
class Basis:
    """Channels -n to n of every state, with the couplings between two states outside the core left out."""

    data: Dataset
    direction: ComplexArray
    channels: int
    absorbing: Coupling  # e·mu, which takes channel n to n - 1
    emitting: Coupling  # conj(e)·mu, which takes channel n to n + 1
    links: Array  # (core, states): whether the pump joins the two, either way

    @classmethod
    def build(
        cls,
        data: Dataset,
        direction: ComplexArray,
        core: IndexArray,
        channels: int,
        known: "Basis | None" = None,
    ) -> "Basis":
        core = np.unique(core)
        require_memory(250.0 * len(core) * len(data), None, "the table of dipoles", "dress fewer states")
        absorbing, emitting = coupling_pair(data, direction, core, known)
        links = np.logical_or.reduce([(c.columns.T != 0) | (c.rows != 0) for c in (absorbing, emitting)])
        return cls(data, direction, channels, absorbing, emitting, links)

    @property
    def core(self) -> IndexArray:
        return self.absorbing.core

    @property
    def whole(self) -> bool:
        return len(self.core) == len(self.data)

    @property
    def photons(self) -> IndexArray:
        """The channel number of each row."""
        return np.arange(-self.channels, self.channels + 1)

    def with_channels(self, channels: int) -> "Basis":
        return replace(self, channels=channels)

    def with_core(self, core: IndexArray) -> "Basis":
        """For a core that holds the present one."""
        return Basis.build(self.data, self.direction, core, self.channels, self)

    def site_energies(self, omega: float) -> ComplexArray:
        return self.data.energies + omega * self.photons[:, None]

    def bare(self, state: int) -> ComplexArray:
        """The vector of one state in channel 0."""
        vector = np.zeros((len(self.photons), len(self.data)), complex)
        vector[self.channels, state] = 1
        return vector

    def padded(self, vector: ComplexArray) -> ComplexArray:
        """A vector from a basis of fewer channels, in this one."""
        margin = self.channels - len(vector) // 2
        return np.pad(vector, ((margin, margin), (0, 0)))

    def neighbours(self, states: Array) -> Array:
        """The mask of the states that one photon joins to these."""
        result = np.asarray(self.links[states[self.core]].any(axis=0))
        result[self.core] |= self.links[:, states].any(axis=1)
        return result

    def sector(self, vector: ComplexArray) -> Array:
        """The states that the pump reaches from `vector`: a mask for even rows, and one for odd rows.

        With parity, each state appears in one of the two only, which halves the matrix.
        """
        reached = np.array([vector[0::2].any(axis=0), vector[1::2].any(axis=0)])
        fresh = reached
        while fresh.any():
            fresh = np.array([self.neighbours(fresh[1]), self.neighbours(fresh[0])]) & ~reached
            reached = reached | fresh
        return reached


def coupling_pair(
    data: Dataset, direction: ComplexArray, core: IndexArray, known: Basis | None = None
) -> tuple[Coupling, Coupling]:
    """e·mu and conj(e)·mu, which are one object for linear light."""
    forward = Coupling.along(data, direction, core, known.absorbing if known else None)
    if not direction.imag.any():
        return forward, forward
    return forward, Coupling.along(data, direction.conj(), core, known.emitting if known else None)
