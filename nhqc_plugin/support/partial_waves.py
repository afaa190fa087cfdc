"""Spherical harmonics, and the regular waves of an electron that leaves an ion of charge Z.

Partial waves are numbered l² + l + m. Harmonics are real, with m < 0 the sine-like ones.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import exprel, factorial, loggamma, lpmv

from nhqc_plugin.support.arrays import IndexArray, RealArray

_FIRST_RADIUS = 1e-4


def momenta_of_waves(lmax: int) -> IndexArray:
    return np.repeat(np.arange(lmax + 1), 2 * np.arange(lmax + 1) + 1)


def harmonics(lmax: int, directions: RealArray) -> RealArray:
    """Return Y_lm at these unit vectors, of shape (waves, directions)."""
    l = momenta_of_waves(lmax)[:, None]
    m = np.arange(len(l))[:, None] - l**2 - l
    order, azimuth = np.abs(m), np.arctan2(directions[:, 1], directions[:, 0])
    norms = (-1.0) ** order * np.sqrt((2 * l + 1) / (4 * np.pi) * factorial(l - order) / factorial(l + order))
    around = np.where(m == 0, 1, np.sqrt(2) * np.where(m > 0, np.cos(m * azimuth), np.sin(order * azimuth)))
    return norms * lpmv(order, l, np.clip(directions[:, 2], -1, 1)) * around


def sphere(degree: int) -> tuple[RealArray, RealArray]:
    """Return unit vectors and weights that integrate polynomials up to this degree exactly."""
    heights, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    z, azimuth = (each.ravel() for each in np.meshgrid(heights, np.linspace(0, 2 * np.pi, degree + 2)[1:]))
    directions = np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(azimuth), np.sqrt(1 - z**2) * np.sin(azimuth), z]
    )
    return directions, np.tile(weights, degree + 1) * 2 * np.pi / (degree + 1)


def coulomb_phases(lmax: int, charge: int, momenta: RealArray) -> RealArray:
    """Return σ_l = arg Γ(l + 1 - iZ/k), of shape (momenta, l)."""
    return loggamma(np.arange(1, lmax + 2) - 1j * charge / momenta[:, None]).imag


def threshold_law(lmax: int, charge: int, momenta: RealArray) -> RealArray:
    """Return the factor, of shape (momenta, l), that holds Wigner's law and tends to one at large k."""
    if charge > 0:
        return np.ones((len(momenta), lmax + 1))
    return _at_the_origin(lmax, charge, momenta) / _at_the_origin(lmax, charge, np.hypot(momenta, 1))


def regular_waves(lmax: int, charge: int, momenta: RealArray, radii: RealArray) -> RealArray:
    """Return the energy-normalised radial functions over `threshold_law`, of shape (momenta, l, radii)."""
    l, squares = np.arange(lmax + 1), momenta[:, None] ** 2

    def slope(r: float, state: RealArray) -> RealArray:
        value, derivative = state.reshape(2, len(momenta), -1)
        return np.append(derivative, -2 * (l + 1) / r * derivative - (2 * charge / r + squares) * value)

    # The radial function is r^l times a series that starts at one.
    first = np.broadcast_to(-charge / (l + 1), (len(momenta), lmax + 1))
    span, start = (_FIRST_RADIUS, radii.max()), np.append(1 + _FIRST_RADIUS * first, first)
    solution = solve_ivp(
        slope, span, start, "DOP853", np.maximum(radii, _FIRST_RADIUS), rtol=1e-8, atol=1e-24
    )
    sizes = regular_scales(lmax, charge, momenta)
    return sizes[..., None] * radii ** l[:, None] * solution.y[: first.size].reshape(*first.shape, -1)


def regular_scales(lmax: int, charge: float, momenta: RealArray) -> RealArray:
    """Return the limit at the origin of `regular_waves` over r^l, of shape (momenta, l)."""
    return _at_the_origin(lmax, charge, momenta if charge > 0 else np.hypot(momenta, 1))


def _at_the_origin(lmax: int, charge: float, momenta: RealArray) -> RealArray:
    """Return the limit of the energy-normalised radial function over r^l (DLMF 33.2.5)."""
    l, k = np.arange(1, lmax + 1), momenta[:, None]
    steps = ((l * k) ** 2 + charge**2) / (l * (2 * l + 1)) ** 2
    return np.sqrt(np.cumprod(np.hstack([2 / np.pi * k / exprel(-2 * np.pi * charge / k), steps]), axis=1))
