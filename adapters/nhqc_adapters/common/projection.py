"""The dipoles and the CAP between states, from their one-particle densities."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_adapters.common.gaussians import Basis
from nhqc_adapters.common.results import NO_CAP
from nhqc_adapters.common.spins import spin_forbidden
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import FileError


@dataclass(frozen=True)
class Density:
    """A spin-summed density between two states, over the functions of a Basis, and where it was read."""

    bra: int
    ket: int
    matrix: RealArray
    path: Path
    line: int | None = None


@dataclass(frozen=True)
class Electrons:
    """What the densities must count: no electron between states, and a whole number in each."""

    allowed: Sequence[int]  # empty for any number
    tolerance: float
    remedy: str


class Projection:
    """The position and a CAP between states. An element without a density is unknown, unless spin forbids it.

    The operators are symmetric, so one of the densities [a, b] and [b, a] serves for both.
    """

    def __init__(self, basis: Basis, cap: Any, labels: Sequence[str], multiplicities: Any = 0) -> None:
        operators = [basis.overlap(), *basis.position()]
        self.absorber: RealArray | None = None  # over the basis
        self.provenance: dict[str, str] = {}
        self.notes = [NO_CAP]
        if cap is not None:
            self.absorber, self.provenance["cap"] = basis.absorber(cap)
            operators.append(self.absorber)
            self.notes = list(basis.absorber_notes)
        self._labels, self._operators = labels, np.array(operators)
        self._forbidden = spin_forbidden(np.broadcast_to(multiplicities, len(labels)))
        self._elements = np.full((len(operators), len(labels), len(labels)), np.nan)

    def add(self, densities: Iterable[Density], electrons: Electrons) -> None:
        for density in densities:
            bra, ket, values = density.bra, density.ket, np.tensordot(self._operators, density.matrix)
            whole = np.array(electrons.allowed or [values[0].round()]) if bra == ket else np.zeros(1)
            expected = whole[np.abs(whole - values[0]).argmin()]
            if not abs(values[0] - expected) < electrons.tolerance:
                states = " and ".join(repr(self._labels[state]) for state in dict.fromkeys((bra, ket)))
                cause = f"the density of {states} holds {values[0]:.4f} electrons, not {expected:g}"
                raise FileError(density.path, f"{cause}; {electrons.remedy}", density.line)
            self._elements[:, bra, ket] = values

    def dipoles(self) -> RealArray:
        return self._completed()[1:4]

    def w(self, path: Path, remedy: str, uncoupled: Array | bool = False) -> RealArray | None:
        """W, if there is a CAP. Only the pairs marked as `uncoupled` may lack their density."""
        if self.absorber is None:
            return None
        w = self._completed()[4]
        for bra, ket in np.argwhere(np.isnan(w) & ~np.asarray(uncoupled))[:1]:
            first, second = self._labels[bra], self._labels[ket]
            pair = f"of {first!r}" if bra == ket else f"between {first!r} and {second!r}"
            raise FileError(path, f"no density {pair} was given, so the CAP is unknown there; {remedy}")
        return np.nan_to_num(w)

    def lacking(self) -> Array:
        """For each pair of states, whether its elements are unknown."""
        return np.isnan(self._completed()[0])

    def _completed(self) -> RealArray:
        elements = np.where(np.isnan(self._elements), self._elements.transpose(0, 2, 1), self._elements)
        # Nor does a one-particle operator join states with different numbers of electrons.
        counts = np.diagonal(elements[0])
        vanishing = self._forbidden | (np.abs(counts[:, None] - counts) > 1.5)
        return np.where(np.isnan(elements) & vanishing, 0, elements)
