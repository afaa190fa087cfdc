"""An orthonormal subspace, the operator's products with it, and their small matrices."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.linalg.eigen import Eigensystem, eig_general
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.memory import default_max_memory, require_memory

Preconditioner = Callable[[ComplexArray, ComplexArray], ComplexArray]

_DEPENDENT = 1e-6
_WELL_APART = 1e-4
_SMALLEST_DENOMINATOR = 1e-4
# Vectors held besides the subspace: residuals, corrections and their products.
_WORKING_VECTORS = 48


@dataclass(frozen=True)
class Operator:
    """A matrix A that is known by its action on a batch of rows.

    Attributes:
        apply: from rows v to rows A v.
        precondition: from rows r and one shift z for each, to approximations of (A - z)⁻¹ r.
        with_duals: for an A that is symmetric in a metric G, from rows v to rows A v and G v.
    """

    apply: Callable[[ComplexArray], ComplexArray]
    precondition: Preconditioner
    with_duals: Callable[[ComplexArray], tuple[ComplexArray, ComplexArray]] | None = None


def diagonal_preconditioner(diagonal: Array) -> Preconditioner:
    def precondition(residuals: ComplexArray, shifts: ComplexArray) -> ComplexArray:
        gaps = diagonal - shifts[:, None]
        return residuals / np.where(np.abs(gaps) < _SMALLEST_DENOMINATOR, _SMALLEST_DENOMINATOR, gaps)

    return precondition


class Subspace:
    """Rows V and W = A V, with the inner products that give any residual's norm at no cost of size n.

    `sources` are rows b whose overlaps with V and W are kept as well.
    """

    def __init__(
        self, operator: Operator, sources: ComplexArray, max_vectors: int, max_memory: float | None
    ) -> None:
        self.operator, self.sources = operator, np.asarray(sources, complex)
        length = self.sources.shape[1]
        least = 16 * length * (2 * min(length, 2 * len(sources) + 16) + _WORKING_VECTORS)
        require_memory(least, max_memory, "the iterative solver", "raise it, or choose a smaller basis")
        budget = 1e6 * (default_max_memory() if max_memory is None else max_memory)
        self.capacity = int(min(length, max_vectors, (budget / (16 * length) - _WORKING_VECTORS) / 2))
        # The system provides the pages only as they are filled.
        self._store = np.empty((2, self.capacity, length), complex)
        self._small = np.zeros((2, self.capacity, self.capacity), complex)
        self._with_sources = np.zeros((2, self.capacity, len(sources)), complex)
        self.size = self.products = 0
        self.duals: list[ComplexArray] = []  # G V, batch by batch, in a subspace that is never collapsed

    @property
    def vectors(self) -> ComplexArray:
        return self._store[0, : self.size]

    @property
    def images(self) -> ComplexArray:
        return self._store[1, : self.size]

    @property
    def source_overlaps(self) -> ComplexArray:
        """V† b, of shape (size, sources)."""
        return self._with_sources[0, : self.size]

    def extend(self, candidates: ComplexArray) -> int:
        """Add what is new in these rows, as far as there is room. Returns how many were added."""
        fresh = self._new_directions(candidates)[: self.capacity - self.size]
        if len(fresh) and self.operator.with_duals is not None:
            images, duals = self.operator.with_duals(fresh)
            self._append(fresh, images)
            self.duals.append(duals)
        elif len(fresh):
            self._append(fresh, self.operator.apply(fresh))
        self.products += len(fresh)
        return len(fresh)

    def collapse(self, coefficients: ComplexArray) -> None:
        """Keep only the span of these columns of coefficients."""
        basis = np.linalg.qr(coefficients)[0].T
        vectors, images = basis @ self.vectors, basis @ self.images
        self.size = 0
        self._append(vectors, images)

    def ritz(self) -> Eigensystem:
        """Of V† A V, with unit right vectors. Projecting with the c-product would scatter spurious poles."""
        return eig_general(self._small[0, : self.size, : self.size])

    def residual_overlaps(self, ritz_vectors: ComplexArray) -> ComplexArray:
        """Return the inner products of their residuals, which are the parts of A V y outside the subspace."""
        matrix, gram = self._small[:, : self.size, : self.size]
        return ritz_vectors.conj().T @ ((gram - matrix.conj().T @ matrix) @ ritz_vectors)

    def residual_norms(self, solutions: ComplexArray, shifts: Array, source: int) -> RealArray:
        """|(A - z) V y - b| for columns y, each with its shift z. The floor is about 1e-8 |A V y|."""
        matrix, gram = self._small[:, : self.size, : self.size]
        inner = gram @ solutions - 2 * shifts.conj() * (matrix @ solutions) + np.abs(shifts) ** 2 * solutions
        with_vectors, with_images = self._with_sources[:, : self.size, source, None]
        inner += 2 * (shifts.conj() * with_vectors - with_images)
        constant = np.linalg.norm(self.sources[source]) ** 2
        return np.sqrt(np.abs(np.sum(solutions.conj() * inner, axis=0).real + constant))

    def normal_equations(self, shift: complex) -> tuple[ComplexArray, ComplexArray]:
        """Return N and the columns p, for which N y = p makes |(A - z) V y - b| least for each source."""
        matrix, gram = self._small[:, : self.size, : self.size]
        half = shift.conjugate() * matrix
        normal = gram - half - half.conj().T
        normal[np.diag_indices(self.size)] += abs(shift) ** 2
        with_vectors, with_images = self._with_sources[:, : self.size]
        return normal, with_images - shift.conjugate() * with_vectors

    def residuals(self, solutions: ComplexArray, shifts: Array) -> ComplexArray:
        """(A - z) V y as rows."""
        return solutions.T @ self.images - (solutions * shifts).T @ self.vectors

    def eigen_corrections(self, solutions: ComplexArray, values: Array, residuals: Array) -> ComplexArray:
        """Olsen's correction, which stays useful where the preconditioner is nearly exact."""
        vectors = solutions.T @ self.vectors
        steps, along = (self.operator.precondition(rows, values) for rows in (residuals, vectors))
        steps_part, along_part = (np.sum(vectors.conj() * rows, axis=1)[:, None] for rows in (steps, along))
        return along_part * steps - steps_part * along

    def _new_directions(self, candidates: ComplexArray) -> ComplexArray:
        norms = np.linalg.norm(candidates, axis=1)
        rows = np.asarray(candidates[norms > 0] / norms[norms > 0, None], complex)
        # The second pass restores the orthogonality that the first loses to rounding, if much cancelled.
        for _ in range(2):
            rows -= (rows.conj() @ self.vectors.T).conj() @ self.vectors
            weights, mixtures = np.linalg.eigh(rows.conj() @ rows.T)
            kept = np.flatnonzero(weights > _DEPENDENT**2)[::-1]
            rows = (mixtures[:, kept] / np.sqrt(weights[kept])).T @ rows
            if weights.min(initial=1) > _WELL_APART:
                break
        return rows

    def _append(self, vectors: ComplexArray, images: ComplexArray) -> None:
        count, start = len(vectors), self.size
        self.size += count
        new, every = slice(start, self.size), slice(self.size)
        self._store[0, new], self._store[1, new] = vectors, images
        matrix, gram = self._small
        bras = np.concatenate([vectors, images]).conj()
        with_vectors, with_images = np.split(bras @ self.images.T, 2)
        matrix[every, new] = (bras[count:] @ self.vectors.T).conj().T
        matrix[new, every] = with_vectors
        gram[new, every], gram[every, new] = with_images, with_images.conj().T
        self._with_sources[:, new] = np.split(bras @ self.sources.T, 2)
