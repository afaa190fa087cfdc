"""Telling resonances from the continuum by their motion along η, with the absorber in the Hamiltonian."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.finish.raw import Draft
from nhqc_plugin.linalg.following import match_values
from nhqc_plugin.resonances.stationary import far_from_best
from nhqc_plugin.resonances.trajectory import Trajectory
from nhqc_plugin.support.arrays import IndexArray
from nhqc_plugin.support.messages import warning

_TOO_FEW = warning(
    "too-few-etas",
    "resonances are not told from the continuum, since a best η takes at least three values; "
    "give about ten etas, spread over two decades, or run nhqc scan over eta",
)


def classify_by_eta(drafts: Sequence[Draft]) -> None:
    """Bound states are matched by their order within each symmetry; the rest are followed along η."""
    first, resonances = drafts[0], []
    for sector in np.unique(first.dipoles.sectors):
        bound, unsorted = (
            [np.flatnonzero((each.kinds == kind) & (each.dipoles.sectors == sector)) for each in drafts]
            for kind in (BOUND, UNCLASSIFIED)
        )
        for other, theirs in zip(drafts[1:], bound[1:], strict=True):
            other.match[bound[0][: len(theirs)]] = theirs[: len(bound[0])]
        if len(drafts) < 3 or not all(map(len, unsorted)):
            continue
        trajectory, states = _followed(drafts, unsorted)
        first.kinds[states[0]] = np.where(trajectory.bound, UNCLASSIFIED, trajectory.kinds)
        stable = states[:, first.kinds[states[0]] == RESONANCE]
        for other, theirs in zip(drafts[1:], stable[1:], strict=True):
            other.match[stable[0]], other.kinds[theirs] = theirs, RESONANCE
        resonances += [replace(each, states=(states[0, each.states[0]],)) for each in trajectory.resonances]
    if len(drafts) < 3:
        first.messages.append(_TOO_FEW)
    first.messages += far_from_best(resonances, first.energies, first.raw.validity.eta or 0)


def _followed(drafts: Sequence[Draft], chosen: Sequence[IndexArray]) -> tuple[Trajectory, IndexArray]:
    """Return the trajectory of the chosen states, and for each draft the state that each column is."""
    parts = [
        Dataset(each.energies[states], kinds=[UNCLASSIFIED] * len(states), eta=each.raw.validity.eta)
        for each, states in zip(drafts, chosen, strict=True)
    ]
    trajectory = Trajectory.from_datasets(parts)
    rows = trajectory.energies[np.searchsorted(trajectory.grid, [part.eta or 0 for part in parts])]
    places = np.array(
        [
            states[match_values(row, part.energies)]
            for states, row, part in zip(chosen, rows, parts, strict=True)
        ]
    )
    labels = tuple(f"state {state}" for state in places[0])
    bound = trajectory.energies[0].real < min(drafts[0].thresholds.values(), default=-np.inf)
    return replace(trajectory, labels=labels, bound=bound), places
