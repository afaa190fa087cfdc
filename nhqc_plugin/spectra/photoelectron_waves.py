"""The photoelectron's amplitudes at given energies, and their averages over the target's orientations."""

import math
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from nhqc_plugin.dataset.ion import ChannelAmplitudes
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.partial_waves import (
    coulomb_phases,
    harmonics,
    momenta_of_waves,
    sphere,
    threshold_law,
)

_ENERGIES_AT_ONCE = 256


def highest_wave(amplitudes: ComplexArray) -> int:
    return math.isqrt(amplitudes.shape[-1]) - 1


def amplitudes_at(state: ChannelAmplitudes, charge: int, energies: RealArray) -> ComplexArray:
    """Return exp(iσ_l) a_lm, of shape (energies, 3, waves): zero below threshold, and NaN past the table."""
    lmax, momenta = highest_wave(state.smooth), np.sqrt(2 * np.maximum(energies, 0))
    result = np.zeros((len(energies), *state.smooth.shape[1:]), complex)
    result[momenta > state.momenta[-1]] = np.nan
    inside = np.flatnonzero((energies > 0) & (momenta <= state.momenta[-1]))
    spline = CubicSpline(state.momenta, state.smooth.astype(complex))
    for part in np.split(inside, range(_ENERGIES_AT_ONCE, len(inside), _ENERGIES_AT_ONCE)):
        k, shares = momenta[part], state.dipoles.T / (state.poles - energies[part, None, None])
        factors = threshold_law(lmax, charge, k) * np.exp(1j * coulomb_phases(lmax, charge, k))
        narrow = (shares.reshape(3 * len(part), len(state.poles)) @ state.couplings).reshape(
            result[part].shape
        )
        result[part] = (spline(k) + narrow) * factors[:, None, momenta_of_waves(lmax)]
    return result


def towards(amplitudes: ComplexArray, directions: RealArray) -> ComplexArray:
    """Return D(k) = Σ (-i)^l amplitude Y_lm(k), with the directions in place of the last axis."""
    lmax = highest_wave(amplitudes)
    return amplitudes @ ((-1j) ** momenta_of_waves(lmax)[:, None] * harmonics(lmax, directions))


def averages(amplitudes: ComplexArray) -> RealArray:
    """Return ∫|D|² and its products with β and with the dichroism b1, of shape (3, energies)."""
    directions, weights = _quadrature(highest_wave(amplitudes))
    results = []
    for part in np.split(amplitudes, range(_ENERGIES_AT_ONCE, len(amplitudes), _ENERGIES_AT_ONCE)):
        waves = towards(part, directions)
        strength = np.sum(np.abs(waves) ** 2, axis=1)
        along = np.abs(np.sum(waves * directions.T, axis=1)) ** 2
        twist = np.sum(np.cross(waves, waves.conj(), axis=1).imag * directions.T, axis=1)
        results.append(np.array([strength, 3 * along - strength, 1.5 * twist]) @ weights)
    return np.hstack(results)


@cache
def _quadrature(lmax: int) -> tuple[RealArray, RealArray]:
    return sphere(2 * lmax + 2)
