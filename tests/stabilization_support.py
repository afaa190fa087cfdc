"""A p-wave well with one bound state and one resonance, in Gaussians that are scaled together."""

from functools import cache

import numpy as np

from benchmarks.wells import gaussian_well

WELL = gaussian_well(0.028)
SCALES = np.geomspace(0.5, 1.6, 45).round(4)


@cache
def graph():
    """The levels, and the dipoles from the lowest with random signs."""
    energies, dipoles = WELL.in_gaussians(SCALES[:, None] * 4.8 / 1.6 ** np.arange(20))
    return energies, dipoles * np.random.default_rng(3).choice([-1, 1], dipoles.shape)


@cache
def exact():
    """The pole and its dipole, by complex scaling."""
    return tuple(each[0] for each in WELL.poles())
