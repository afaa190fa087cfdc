"""Products of vectors with A ± B in one irrep, and the preconditioners that go with them."""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from nhqc_plugin.linalg.eigen import Eigensystem, eig_general
from nhqc_plugin.linalg.reduced.subspace import Preconditioner
from nhqc_plugin.methods.blocks import block_preconditioner
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray


class Products(ABC):
    """`sign` is 1 for A + B, -1 for A - B and 0 for A.

    Args:
        gaps: ε_a - ε_i of each of the irrep's excitations, which is about the diagonal of A.
        holes: the hole of each. Those of one hole stand together.
    """

    def __init__(self, gaps: ComplexArray, holes: IndexArray) -> None:
        self.gaps = gaps
        edges = np.flatnonzero(np.diff(holes, prepend=-1, append=-1))
        self.holes = [slice(*ends) for ends in pairwise(edges)]

    @abstractmethod
    def apply(self, rows: ComplexArray, sign: int) -> ComplexArray:
        """Return ``rows @ (A + sign B)``."""

    @abstractmethod
    def hole_block(self, rows: slice, sign: int) -> ComplexArray:
        """Return about the diagonal block of one hole."""

    def static_exchange(self) -> Preconditioner:
        """Return the inverse of A - z within each hole."""
        return block_preconditioner(self.holes, lambda rows: eig_general(self.hole_block(rows, 0)))

    def squared_static_exchange(self, scale: RealArray) -> Preconditioner:
        """Return the inverse of (A - B)(A + B) - z within each hole, for vectors over `scale`."""

        def block(rows: slice) -> Eigensystem:
            minus, plus = (self.hole_block(rows, sign) for sign in (-1, 1))
            return eig_general(minus / scale[rows, None] @ plus * scale[rows])

        return block_preconditioner(self.holes, block)


class StoredProducts(Products):
    """Exact integrals have no factors, and take more memory than A and B do."""

    def __init__(self, gaps: ComplexArray, holes: IndexArray, matrices: ComplexArray) -> None:
        super().__init__(gaps, holes)
        self._matrices = matrices

    def apply(self, rows: ComplexArray, sign: int) -> ComplexArray:
        return rows @ self._matrices[0] + (sign * (rows @ self._matrices[1]) if sign else 0)

    def hole_block(self, rows: slice, sign: int) -> ComplexArray:
        return self._matrices[0, rows, rows] + sign * self._matrices[-1, rows, rows]
