"""The part of a harmonic band that lies in levels too many to list, from its correlation function."""

import numpy as np

from nhqc_plugin.support.arrays import ComplexArray, RealArray

_POINTS = 512
# The Gaussian blur, in steps of the grid, that lets the transform end within its times.
_BLUR = 1.5


def remainder(
    quadratic: RealArray,
    linear: RealArray,
    constant: float,
    quanta: RealArray,
    listed: tuple[RealArray, RealArray],
) -> tuple[RealArray, RealArray]:
    """Return even energies, and the weight near each that the `listed` energies and factors lack.

    The band is the state `constant` exp(a†ᵀA a†/2 + b·a†)|0>, and each a† adds its energy in `quanta`.
    """
    energies, factors = listed
    mean = np.average(energies, weights=factors)
    reach = 12 * np.sqrt(np.average((energies - mean) ** 2, weights=factors)) + 2 * np.abs(quanta).max()
    grid, step = np.linspace(mean - reach, mean + reach, _POINTS, endpoint=False, retstep=True)
    times = 2 * np.pi * np.fft.rfftfreq(_POINTS, step)
    whole = constant**2 * np.array([_overlap(quadratic, linear, np.exp(-1j * quanta * t)) for t in times])
    known = np.array([factors @ np.exp(-1j * energies * t) for t in times])
    damping = np.exp(1j * grid[0] * times - (_BLUR * step * times) ** 2 / 2)
    return grid, np.maximum(np.fft.irfft((whole - known) * damping), 0)


def _overlap(quadratic: RealArray, linear: RealArray, phases: ComplexArray) -> complex:
    """Return the overlap of the state with itself once each a† has gained its phase."""
    turned, moved = quadratic * np.outer(phases, phases), linear * phases
    product = turned @ quadratic
    first, second = np.linalg.solve(
        np.eye(len(linear)) - product, np.column_stack([turned @ linear, moved])
    ).T
    exponent = linear @ first / 2 + linear @ second + moved @ quadratic @ second / 2
    # Each eigenvalue lies within the unit circle, so these logarithms need no choice of branch.
    return complex(np.exp(exponent - np.log(1 - np.linalg.eigvals(product)).sum() / 2))
