"""The masses of a molecule's nuclei."""

from collections.abc import Sequence

import numpy as np
from ase.data import atomic_masses_common

from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.units import DALTON


def masses_of(symbols: Sequence[str], daltons: Sequence[float] | None = None) -> RealArray:
    """Return, in electron masses, the given masses or else those of the commonest isotopes."""
    return DALTON * np.array(daltons or atomic_masses_common[[nuclear_charge(each) for each in symbols]])
