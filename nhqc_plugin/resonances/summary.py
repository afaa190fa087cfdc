"""The bound states and resonances of a dataset, as positions and widths."""

from typing import NamedTuple

import numpy as np

from nhqc_plugin.dataset import BOUND, RESONANCE, Dataset
from nhqc_plugin.support.units import HARTREE_EV

POLE_COLUMNS = ("label", "energy_ev", "width_ev", "energy_uncertainty_ev", "width_uncertainty_ev")


class Pole(NamedTuple):
    label: str
    position: float
    width: float
    position_uncertainty: float
    width_uncertainty: float

    def in_ev(self) -> "Pole":
        return Pole(self.label, *(value * HARTREE_EV for value in self[1:]))


def discrete_poles(
    data: Dataset, reference: float, kinds: tuple[str, ...] = (BOUND, RESONANCE)
) -> list[Pole]:
    """One entry for each level, with its position counted from `reference`, in rising order."""
    return [pole_of(data, state, reference) for state in discrete_states(data, kinds)]


def discrete_states(data: Dataset, kinds: tuple[str, ...]) -> list[int]:
    """Return the index of the first state of each level of these kinds, in rising order."""
    return [int(level[0]) for level in data.levels(data.of_kind(*kinds))]


def pole_of(data: Dataset, state: int, reference: float) -> Pole:
    """Return a state's position from the total energy `reference`, its width, and their uncertainties."""
    variants = (data, *data.spread_over(state))
    found = np.array([each.energies[data.counterpart(state, each)] for each in variants])
    spreads = (np.ptp(found.real), 2 * np.ptp(found.imag)) if len(found) > 1 else (np.nan, np.nan)
    return Pole(data.labels[state], found[0].real - reference, 0.0 - 2 * found[0].imag, *spreads)
