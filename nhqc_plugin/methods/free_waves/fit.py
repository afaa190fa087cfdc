"""Poles that stand in for a continuum whose strength is known on the real axis.

A Dataset holds its total as a sum over poles. So fixed poles, which crowd towards the threshold, get the
residues that fit the channel's strength above it, and zero below.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.interpolate import CubicSpline

from nhqc_plugin.dataset.ion import ChannelAmplitudes
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.partial_waves import momenta_of_waves, threshold_law

# In hartree: the pole nearest to the threshold. The fit holds from ten times as far.
_NEAREST = 1e-7
_POLE_RATIO = 1.6
_POLE_ANGLE = 1.0
_EVEN_POLES = 24


class FittedPoles(NamedTuple):
    """Im Σ residues / (poles - ε) is π Σ a_x a_y, to within `error` times its largest trace."""

    poles: ComplexArray  # as energies of the electron
    residues: ComplexArray  # (poles, 3, 3)
    error: float


def fitted_poles(level: Sequence[ChannelAmplitudes], charge: int) -> FittedPoles:
    """Return the poles for the components of one level, whose waves are those of this charge."""
    fastest = level[0].momenta[-1]
    top = fastest**2 / 2
    count = math.ceil(math.log(20 * top / _NEAREST, _POLE_RATIO))
    crowded = _NEAREST * _POLE_RATIO ** np.arange(count) * np.exp(-1j * _POLE_ANGLE)
    # Interference between the atoms is periodic in the momentum.
    even = (fastest / _EVEN_POLES * (np.arange(4, _EVEN_POLES + 3) - 2.5j)) ** 2 / 2
    poles = np.append(crowded, even)

    inside = np.append(np.geomspace(10 * _NEAREST, top, 8 * count), top * np.linspace(0.05, 1, 200) ** 2)
    below = -np.geomspace(10 * _NEAREST, 100 * top, 8 * count)
    beyond = top * np.geomspace(1.05, 100, 60)
    exact = _strengths(level, charge, inside).reshape(-1, 9)
    # Past the table, a falling tail keeps the sum tame. It is loosely held, and outside the Dataset's window.
    tail = np.outer((top / beyond) ** 3, exact[-1])
    targets = np.vstack([exact, np.zeros((len(below), 9)), tail])
    traces = exact[:, ::4].sum(axis=1)
    peak = traces.max()
    weights = np.concatenate(
        [peak / np.maximum(traces, peak / 100), np.full(len(below), 10.0), np.full(len(beyond), 1e-3)]
    )
    terms = np.abs(poles.imag) / (poles - np.concatenate([inside, below, beyond])[:, None])
    design = np.hstack([terms.imag, terms.real])
    parts = scipy.linalg.lstsq(weights[:, None] * design, weights[:, None] * targets, cond=1e-8)[0]
    error = np.abs(design[: len(inside)] @ parts - exact).max() / peak
    residues = np.pi * np.abs(poles.imag)[:, None] * (parts[: len(poles)] + 1j * parts[len(poles) :])
    return FittedPoles(poles, residues.reshape(-1, 3, 3), float(error))


def _strengths(level: Sequence[ChannelAmplitudes], charge: int, energies: RealArray) -> RealArray:
    """Return Σ a_x a_y over a level's components and waves, of shape (energies, 3, 3)."""
    momenta = np.sqrt(2 * energies)
    lmax = math.isqrt(level[0].smooth.shape[-1]) - 1
    law = threshold_law(lmax, charge, momenta)[:, None, momenta_of_waves(lmax)]
    tables = [law * CubicSpline(each.momenta, each.smooth.real.astype(float))(momenta) for each in level]
    return np.sum([table @ table.swapaxes(1, 2) for table in tables], axis=0)
