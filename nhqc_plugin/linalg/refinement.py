"""Eigenvectors of a matrix from those of a nearby one, at a fraction of the cost of starting anew."""

import numpy as np

from nhqc_plugin.linalg.eigen import Eigensystem
from nhqc_plugin.support.arrays import Array, ComplexArray

_MOST_STEPS = 6
# Convergence is quadratic, so a step this small leaves an error near 1e-8 in the vectors.
_LAST_STEP = 1e-4
# A larger mixing is beyond perturbation theory.
_LARGEST_STEP = 1.0
_ROUNDING = 1e-13


def refined(matrix: Array, nearby: Eigensystem) -> Eigensystem | None:
    """Newton's method on all eigenvectors at once; None if `nearby` is too far off for it.

    With A = L M R nearly diagonal, each step is R ← R (1 + E), where E_ij = A_ij / (A_jj - A_ii).
    The vectors have unit length, and the states keep their order.
    """
    right: Array = nearby.right
    reduced: Array = nearby.left @ (matrix @ right)
    noise = _ROUNDING * np.abs(matrix).max()
    for _ in range(_MOST_STEPS):
        values = np.diagonal(reduced)
        mixing = _mixing(reduced, noise)
        size = np.abs(mixing).max()
        if not size < _LARGEST_STEP:
            return None
        right = right + right @ mixing
        right /= np.linalg.norm(right, axis=0)
        if size < _LAST_STEP:
            left: Array = np.linalg.inv(right)
            return Eigensystem(values + np.einsum("ij,ji->i", reduced, mixing), right, left)
        reduced = np.linalg.solve(right, matrix @ right)
    return None


def _mixing(reduced: ComplexArray, noise: float) -> ComplexArray:
    values = np.diagonal(reduced)
    # Between degenerate states, the coupling is rounding error and so is the gap.
    coupled = np.abs(reduced) > noise
    np.fill_diagonal(coupled, False)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(coupled, reduced / (values - values[:, None]), 0)
