"""Solutions of u'' = [l(l + 1)/r² - 2Z/r - 2ε] u, the radial equation of an electron that sees a charge Z."""

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.errors import ConvergenceError

_TAYLOR_TERMS = 26
# A step of more radians than this is beyond the Taylor series.
_LONGEST_STEP = 3.0
_FRACTION_DEPTHS = (64, 256, 1024, 4096, 16384)


def momentum(energy: ArrayLike) -> ComplexArray:
    """Return √(2ε), with the cut along the negative imaginary axis, so that a closed channel decays."""
    return np.sqrt(-2j * np.asarray(energy)) * np.exp(0.25j * np.pi)


def log_derivative(l: ArrayLike, charge: float, energy: ArrayLike, r: ArrayLike) -> ComplexArray:
    """Return u'/u of the outgoing wave, or below the threshold of the decaying one. The arguments broadcast.

    This is Steed's continued fraction, Eq. 33.8.2 of the NIST Digital Library of Mathematical Functions.
    """
    k = momentum(energy)
    eta = -charge / k
    l = np.asarray(l)
    r = np.asarray(r)
    previous = np.inf
    for depth in _FRACTION_DEPTHS:
        tail: Array = np.zeros(())
        for n in range(depth, -1, -1):
            tail = (n + 1 + l + 1j * eta) * (n - l + 1j * eta) / (2 * (k * r - eta + (n + 1) * 1j) + tail)
        slope = 1j * (k + (tail - eta) / r)
        if np.all(np.abs(slope - previous) < 1e-9 * (np.abs(slope) + 1 / r)):
            return slope
        previous = slope
    raise ConvergenceError("a Coulomb wave did not converge", remedy="take a larger radius for the sphere")


def transfer_matrices(l: Array, charge: float, energy: Array, start: Array, stop: Array) -> Array:
    """Return T, of shape (2, 2, ...), with (u, u') at `stop` = T (u, u') at `start`.

    The arguments broadcast. A step must be below a quarter of `start`, and below half a wavelength.
    """
    t = (stop - start) / start
    kinetic = 2 * energy * start**2
    # With r = start (1 + t x), the equation is (1 + t x)² u_xx = (a + b x + c x²) u.
    a = t**2 * (l * (l + 1) - 2 * charge * start - kinetic)
    b = -2 * t**3 * (charge * start + kinetic)
    c = -(t**4) * kinetic
    zero = np.zeros((2, *np.shape(a)), np.result_type(a))
    terms = [zero, zero, zero.copy(), zero.copy()]
    terms[2][0] = 1
    terms[3][1] = 1
    value = terms[2] + terms[3]
    slope = terms[3].copy()
    for n in range(_TAYLOR_TERMS):
        following = (a - t**2 * n * (n - 1)) * terms[2] + b * terms[1] + c * terms[0]
        following -= 2 * t * (n + 1) * n * terms[3]
        following /= (n + 2) * (n + 1)
        value += following
        slope += (n + 2) * following
        terms = [*terms[1:], following]
    step = stop - start
    return np.array([[value[0], value[1] * step], [slope[0] / step, slope[1]]])


def decaying_waves(l: Array, charge: float, energies: ComplexArray, radii: RealArray) -> ComplexArray:
    """Return solutions that decay on the real axis, as (radii, energies), each 1 at the first radius.

    They are integrated inwards, in which direction they are stable, from where they have died away.
    """
    momenta = momentum(energies)
    outer = radii[1:, None]
    inner = radii[:-1, None]
    # Where the points are too far apart for a wave, it is negligible.
    alive = np.logical_and.accumulate(np.abs(momenta) * (outer - inner) < _LONGEST_STEP)
    steps = transfer_matrices(l, charge, np.where(alive, energies, 0), outer, inner)
    ratios = np.zeros((len(radii), len(energies)), complex)
    ratios[0] = 1
    slope = 1j * momenta
    for n in reversed(range(len(radii) - 1)):
        value = steps[0, 0, n] + steps[0, 1, n] * slope
        slope = np.where(alive[n], (steps[1, 0, n] + steps[1, 1, n] * slope) / value, 1j * momenta)
        ratios[n + 1] = np.where(alive[n], 1 / value, 0)
    return np.cumprod(ratios, axis=0, dtype=complex)


def regular_solution(l: Array, charge: float, momenta: RealArray, radius: float) -> RealArray:
    """Return u and u' at the radius, of shape (2, momenta, l), for the solution that starts as r^(l+1)."""
    energies = momenta[:, None] ** 2 / 2
    r = min(0.5 / max(abs(charge), momenta.max(), 1), radius)
    before = np.zeros((len(momenta), len(l)))
    term = before + r ** (l + 1.0)
    state = np.array([term, (l + 1) / r * term])
    for n in range(1, _TAYLOR_TERMS):
        before, term = term, -(2 * charge * r * term + 2 * energies * r**2 * before) / (n * (n + 2 * l + 1))
        state += np.array([term, (n + l + 1) / r * term])
    radii = [r]
    while radii[-1] < radius:
        local_momentum = np.sqrt(momenta.max() ** 2 + 2 * abs(charge) / radii[-1])
        step = min(radii[-1] * min(0.2, 2 / (l.max() + 1)), 2 / local_momentum)
        radii.append(min(radii[-1] + step, radius))
    edges = np.array(radii)[:, None, None]
    for step_matrix in np.moveaxis(transfer_matrices(l, charge, energies, edges[:-1], edges[1:]), 2, 0):
        state = step_matrix[:, 0] * state[0] + step_matrix[:, 1] * state[1]
    return state
