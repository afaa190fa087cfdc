"""Krylov spaces, grown one vector at a time from one start vector or several."""

from collections.abc import Callable, Iterator

import numpy as np

from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray

_BREAKDOWN = 1e-14


class Arnoldi:
    """An orthonormal basis V, in rows, with K V[j] = Σ_i projection[i, j] V[i] for j < steps."""

    def __init__(self, apply: Callable[[ComplexArray], ComplexArray], starts: Array, limit: int) -> None:
        self._apply, self.limit = apply, limit
        self.steps, self.count = 0, len(starts)
        self.vectors = np.empty((limit + self.count, starts.shape[1]), complex)
        self.vectors[: self.count] = np.linalg.qr(starts.T)[0].T
        self.projection = np.zeros((limit + self.count, limit), complex)

    @property
    def exhausted(self) -> bool:
        """Whether the space is invariant, so that everything drawn from it is exact."""
        return self.steps == self.count

    def grow(self, stride: int) -> Iterator[int]:
        """Extend the space, pausing after every `stride` steps with their number so far."""
        while not self.exhausted and self.steps < self.limit:
            self._step()
            if self.steps % stride == 0 or self.exhausted or self.steps == self.limit:
                yield self.steps

    def residuals(self, coefficients: ComplexArray) -> RealArray:
        """How far K takes each column of coefficients out of the space."""
        return np.linalg.norm(self.projection[self.steps : self.count, : self.steps] @ coefficients, axis=0)

    def _step(self) -> None:
        vector, known = self._apply(self.vectors[self.steps]), self.vectors[: self.count]
        length = np.linalg.norm(vector)
        for _ in range(2):
            overlaps = (known @ vector.conj()).conj()
            vector -= overlaps @ known
            self.projection[: self.count, self.steps] += overlaps
        rest = np.linalg.norm(vector)
        if rest > _BREAKDOWN * length and self.count < len(vector):
            self.projection[self.count, self.steps] = rest
            self.vectors[self.count] = vector / rest
            self.count += 1
        self.steps += 1
