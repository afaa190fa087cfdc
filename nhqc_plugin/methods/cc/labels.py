"""The character of coupled-cluster states, and their names."""

import numpy as np

from nhqc_plugin.methods.cc.properties import States
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.support.arrays import Array


def hole_names(irreps: list[str], occupied: Array, active: Array) -> list[str]:
    """Names such as 2ag for the correlated occupied orbitals, from the irreps of all orbitals."""
    names = [f"{irreps[: k + 1].count(irrep)}{irrep.lower()}" for k, irrep in enumerate(irreps)]
    return [names[k] for k in np.flatnonzero(occupied & active)]


def hole_weights(transformed: Transformed, states: States) -> Array:
    """For each state, the weight of the singles out of each occupied orbital."""
    sector = transformed.sector(states.irrep)
    weights = (states.left[:, : sector.singles] * states.right[:, : sector.singles]).real
    holes = np.arange(len(sector.amplitudes.occupied))
    return weights @ (sector.amplitudes.single_orbitals()[0][:, None] == holes)


def state_labels(transformed: Transformed, states: States, irrep_name: str, holes: list[str]) -> list[str]:
    """The term and number of each state, then its main hole, or "satellite" if the doubles prevail."""
    by_hole = hole_weights(transformed, states)

    def character(state: int) -> str:
        if by_hole[state].sum() < 0.5:
            return " satellite"
        return "" if transformed.added > 0 else f" from {holes[by_hole[state].argmax()]}"

    ranks = np.argsort(np.argsort(states.energies.real))
    term = f"{2 if transformed.added else 1}{irrep_name}"
    return [f"{term}({rank + 1}){character(state)}" for state, rank in enumerate(ranks)]
