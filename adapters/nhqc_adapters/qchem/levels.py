"""Counting each final state once, however many spin components or files hold it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import SAME_LEVEL
from nhqc_plugin.support.units import HARTREE_EV

# Two spin components of one state share this much of their orbitals at least, and have this gap at most.
_SAME_ORBITAL = 0.8
_SAME_MULTIPLET = 0.3 / HARTREE_EV


def _share_in_level(state: IonState, energy: float, others: Sequence[IonState], overlap: RealArray) -> float:
    """Return the share of a state's orbital that lies in the span of the others' at this energy."""
    level = [each.right for each in others if abs(each.energy - energy) < SAME_LEVEL]
    norm = state.right @ overlap @ state.right
    if not level or not norm > 0:
        return 0.0
    columns = np.column_stack(level)
    parts = state.right @ overlap @ columns
    return float(parts @ np.linalg.pinv(columns.T @ overlap @ columns, 1e-8) @ parts / norm)


def is_among(state: IonState, others: Sequence[IonState], overlap: RealArray) -> bool:
    """Return whether the others hold this state already, at its energy and with its spin."""
    alike = [each for each in others if each.electron == state.electron]
    return _share_in_level(state, state.energy, alike, overlap) > 0.99


def distinct(states: Sequence[IonState], overlap: RealArray) -> list[IonState]:
    """Drop the repeats among a closed shell's states, such as those of the other spin."""
    kept: list[IonState] = []
    for state in states:
        if not is_among(state, kept, overlap):
            kept.append(state)
    return kept


def without_low_components(states: Sequence[IonState], overlap: RealArray) -> list[IonState]:
    """Drop the α states that are components of a β state's multiplet, whose weight counts them already."""
    kept = list(states)
    highs = [each for each in states if each.electron == BETA]
    for high in highs:
        gaps = {
            k: abs(each.energy - high.energy)
            for k, each in enumerate(kept)
            if each.electron == ALPHA and _share_in_level(each, high.energy, highs, overlap) > _SAME_ORBITAL
        }
        if gaps and min(gaps.values()) < _SAME_MULTIPLET:
            del kept[min(gaps, key=gaps.__getitem__)]
    return kept


def orthogonalised(states: Sequence[IonState], overlap: RealArray) -> list[IonState]:
    """Make the components of each level orthogonal, keeping Σ left × right.

    Without symmetry, a solver returns any biorthogonal pairs, whose left and right orbitals are not alike.
    """
    result = list(states)
    numbers = level_numbers(np.array([each.energy for each in states]))
    for number in np.unique(numbers):
        places = np.flatnonzero(numbers == number).tolist()
        rights = np.column_stack([states[k].right for k in places])
        lefts = np.column_stack([states[k].left for k in places])
        sizes, vectors = np.linalg.eigh(rights.T @ overlap @ rights)
        strength = np.trace(lefts.T @ overlap @ rights) / len(places)
        if len(places) == 1 or min(sizes[0], strength) < 1e-8:
            continue
        root = vectors * np.sqrt(sizes / strength) @ vectors.T
        for k, left, right in zip(places, (lefts @ root).T, np.linalg.solve(root, rights.T), strict=True):
            result[k] = replace(states[k], left=left, right=right)
    return result
