"""Dense eigenproblems of non-Hermitian matrices."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.linalg.threads import threads_for
from nhqc_plugin.support.arrays import Array, ComplexArray

_OVERLAP_NOISE = 1e-9
_WEAK_OVERLAP = 1e-3


@dataclass(frozen=True)
class Eigensystem:
    """``matrix = right @ diag(values) @ left``, with ``left @ right = 1``, in order of Re(values)."""

    values: ComplexArray
    right: ComplexArray
    left: ComplexArray


def _sorted_eig(matrix: Array) -> tuple[ComplexArray, ComplexArray]:
    with threads_for(len(matrix)):
        values, vectors = np.linalg.eig(matrix)
    order = np.argsort(values.real, kind="stable")
    return values[order].astype(complex), vectors[:, order].astype(complex)


def eig_general(matrix: Array) -> Eigensystem:
    """Any diagonalisable matrix. Left vectors come from the inverse, so degeneracy is harmless."""
    values, right = _sorted_eig(matrix)
    return Eigensystem(values, right, np.asarray(np.linalg.inv(right), complex))


def eig_symmetric(matrix: Array) -> Eigensystem:
    """A complex-symmetric matrix. The vectors are c-orthonormal, so ``left`` is ``right.T``."""
    if not np.any(matrix.imag):
        energies, vectors = np.linalg.eigh(matrix.real)
        values, right = energies.astype(complex), vectors.astype(complex)
    else:
        values, right = _sorted_eig(matrix)
        right = c_orthonormalise(right)
    return Eigensystem(values, right, right.T)


def c_orthonormalise(vectors: ComplexArray) -> ComplexArray:
    """Make ``vectors.T @ vectors = 1``, mixing only columns that overlap (degenerate eigenvectors)."""
    overlap = vectors.T @ vectors
    norms = np.sqrt(np.diagonal(overlap))
    linked = np.abs(overlap) > _OVERLAP_NOISE * np.abs(np.outer(norms, norms))
    _, groups = connected_components(linked, directed=False)
    sizes = np.bincount(groups)
    result = vectors / np.where(sizes[groups] == 1, norms, 1)
    for group in np.flatnonzero(sizes > 1):
        members = np.flatnonzero(groups == group)
        result[:, members] = vectors[:, members] @ inverse_root(overlap[np.ix_(members, members)])
    return result


def inverse_root(overlap: ComplexArray) -> ComplexArray:
    """X with ``X.T @ overlap @ X = 1``."""
    diagonal, unit = np.diagonal(overlap), np.eye(len(overlap))
    if np.all(diagonal):
        scale = diagonal**-0.5
        error = scale[:, None] * overlap * scale - unit
        # Rounding links hundreds of vectors weakly, and for them a series is exact and much cheaper.
        if np.abs(error).sum(axis=0).max() < _WEAK_OVERLAP:
            return scale[:, None] * (unit - error @ (unit / 2 - error @ (3 / 8 * unit - 5 / 16 * error)))
    # Turn the branch cut into the widest gap between the eigenvalues' phases.
    phases = np.sort(np.angle(np.linalg.eigvals(overlap)))
    gaps = np.diff(phases, append=phases[0] + 2 * np.pi)
    turn = np.exp(0.5j * (np.pi - phases[gaps.argmax()] - gaps.max() / 2))
    # Older SciPy returns extended precision, which LAPACK does not take.
    return turn * np.linalg.inv(scipy.linalg.sqrtm(overlap * turn**2).astype(complex))
