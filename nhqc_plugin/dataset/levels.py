"""Which poles are one level, and which are bound."""

import numpy as np

from nhqc_plugin.support.arrays import Array, IndexArray, RealArray
from nhqc_plugin.support.units import HARTREE_EV

# In hartree. Poles closer than this are components of one level.
DEGENERACY = 1e-7
# The same for the roots of an iterative solver, and for thresholds.
SAME_LEVEL = 2e-5
# For `is_bound`, in a basis that is all but complete.
SATURATED_TOLERANCE = 2e-3
# A spectrum with a resolution is converged this many widths beyond its window.
RESOLUTION_MARGIN = 1.5


def level_numbers(energies: Array, tolerance: float = DEGENERACY) -> IndexArray:
    """Return the number of each energy's level, counted from 0 in order of Re E."""
    order, numbers = np.argsort(energies.real, kind="stable"), np.empty(len(energies), np.intp)
    numbers[order] = np.cumsum(np.abs(np.diff(energies[order], prepend=np.inf)) > tolerance) - 1
    return numbers


def wigner_range(binding: float) -> float:
    """Return how far above an anion's threshold a discretised continuum cannot follow the cross section."""
    return min(0.1 / HARTREE_EV, binding / 5) if binding > 0 else 0.1 / HARTREE_EV


def is_bound(energies: Array, threshold: float | RealArray, tolerance: float = 0.02) -> Array:
    """Mark the poles below `threshold` whose Im E is less than `tolerance` times their binding energy.

    Rydberg states too diffuse for the basis rotate like the continuum, and belong with it.
    """
    return np.abs(energies.imag) < tolerance * (threshold - energies.real)
