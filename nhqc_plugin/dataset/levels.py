"""Which poles are one level, and which are bound."""

import numpy as np

from nhqc_plugin.support.arrays import Array, IndexArray, RealArray
from nhqc_plugin.support.constants import BOUND_TOLERANCE, DEGENERACY, WIGNER_RANGE


def level_numbers(energies: Array, tolerance: float = DEGENERACY) -> IndexArray:
    """Return the number of each energy's level, counted from 0 in order of Re E."""
    order, numbers = np.argsort(energies.real, kind="stable"), np.empty(len(energies), np.intp)
    numbers[order] = np.cumsum(np.abs(np.diff(energies[order], prepend=np.inf)) > tolerance) - 1
    return numbers


def wigner_range(binding: float) -> float:
    """Return how far above an anion's threshold a discretised continuum cannot follow the cross section."""
    return min(WIGNER_RANGE, binding / 5) if binding > 0 else WIGNER_RANGE


def is_bound(energies: Array, threshold: float | RealArray, tolerance: float = BOUND_TOLERANCE) -> Array:
    """Mark the poles below `threshold` whose Im E is less than `tolerance` times their binding energy.

    Rydberg states too diffuse for the basis rotate like the continuum, and belong with it.
    """
    return np.abs(energies.imag) < tolerance * (threshold - energies.real)
