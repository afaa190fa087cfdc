"""The imaginary parts of potential curves and vibronic levels that cannot decay."""

import numpy as np

from nhqc_plugin.dataset import BOUND, Dataset
from nhqc_plugin.dataset.adjustments import BOUND_STATES
from nhqc_plugin.dataset.levels import is_bound
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.constants import VIBRONIC_BOUND_TOLERANCE

# In hartree. A smaller Im E is the eigensolver's rounding.
_ROUNDING = 1e-13


def bind_states(data: Dataset, states: list[int]) -> Dataset:
    """Make real those of `states` that lie below the first threshold, and record that.

    They continue states that are bound at another geometry. So they are known to be bound, even where their
    spurious Im E is too large for one geometry alone to tell.
    """
    bound = is_bound(data.energies, min(data.thresholds.values(), default=-np.inf), VIBRONIC_BOUND_TOLERANCE)
    bound &= np.isin(np.arange(len(data)), states) & (np.array(data.kinds) != BOUND)
    if not bound.any():
        return data
    removed = max(np.abs(data.energies.imag[bound]).max(), data.adjustments.get(BOUND_STATES, 0))
    return data.replace(
        energies=np.where(bound, data.energies.real, data.energies),
        kinds=np.where(bound, BOUND, data.kinds),
        raw_energies=data.raw_energies,
        adjustments={**data.adjustments, BOUND_STATES: removed},
    )


def bind_levels(
    energies: ComplexArray, discrete: Array, onset: float
) -> tuple[ComplexArray, Array, dict[str, float]]:
    """Return the energies with those of bound levels made real, the mask of these, and the adjustment.

    Below the `onset` of the continuum, a width comes from the basis or from the local approximation, which
    lets the tail of a level decay without asking whether the energy suffices.
    """
    bound = discrete & ((energies.real < onset) | (np.abs(energies.imag) < _ROUNDING))
    removed = float(np.abs(energies.imag[bound]).max(initial=0))
    return np.where(bound, energies.real, energies), bound, {BOUND_STATES: removed}
