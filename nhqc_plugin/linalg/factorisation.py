"""Factorisations of complex-symmetric matrices."""

import numpy as np
import scipy.linalg

from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray


def takagi(matrix: Array, threshold: float) -> tuple[RealArray, ComplexArray]:
    """σ and U with ``matrix = U σ U.T`` and orthonormal columns, for the σ above `threshold`.

    It is a real symmetric eigenproblem of twice the size. A real positive matrix gives a real U.
    """
    if not matrix.imag.any():
        values, vectors = np.linalg.eigh(matrix.real)
        kept = np.abs(values) > threshold
        return np.abs(values[kept]), vectors[:, kept] * np.where(values[kept] > 0, 1, 1j)
    values, vectors = np.linalg.eigh(np.block([[matrix.real, matrix.imag], [matrix.imag, -matrix.real]]))
    kept = values > threshold
    real, imaginary = np.split(vectors[:, kept], 2)
    return values[kept], real + 1j * imaginary


def symmetric_factor(matrix: Array) -> ComplexArray:
    """F with ``F @ F.T = matrix``, from the pivoted L D L.T. Column k is the pivot of row k."""
    lower, pivots, order = scipy.linalg.ldl(np.asarray(matrix, complex), hermitian=False)
    factor = lower * np.sqrt(np.diagonal(pivots))
    for start in np.flatnonzero(np.diagonal(pivots, 1)):
        pair = slice(start, start + 2)
        values, vectors = takagi(pivots[pair, pair], 0.0)
        factor[:, pair] = lower[:, pair] @ (vectors * np.sqrt(values))
    return factor[:, np.argsort(order)]
