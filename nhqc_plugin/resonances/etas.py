"""One calculation with the absorber in its Hamiltonian, repeated at several η."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.linalg.following import match_values
from nhqc_plugin.resonances.stationary import far_from_best
from nhqc_plugin.resonances.trajectory import Trajectory
from nhqc_plugin.support.arrays import IndexArray

_TOO_FEW = (
    "resonances are not told from the continuum, since a best η takes at least three values; "
    "give about ten etas, spread over two decades"
)


def combine_etas(datasets: Sequence[Dataset]) -> Dataset:
    """The first dataset, with its unclassified states sorted out and the others as its alternates.

    Each needs ``provenance["eta"]``. Bound states are matched by label; the rest are followed along η.
    """
    data, etas = datasets[0], [each.provenance["eta"] for each in datasets]
    kinds, caveats = np.array(data.kinds, object), [_TOO_FEW] if len(datasets) < 3 else []
    # A row for each dataset, and a column for each resonance.
    places, resonances = np.empty((len(datasets), 0), np.intp), []
    for sector in np.unique(data.dipoles.sectors) if len(datasets) >= 3 else ():
        unsorted = [
            np.intersect1d(each.of_kind(UNCLASSIFIED), np.flatnonzero(each.dipoles.sectors == sector))
            for each in datasets
        ]
        if all(map(len, unsorted)):
            trajectory, states = _followed(datasets, unsorted)
            kinds[states[0]] = np.where(trajectory.bound, UNCLASSIFIED, trajectory.kinds)
            places = np.hstack([places, states[:, kinds[states[0]] == RESONANCE]])
            resonances += [
                replace(each, states=(states[0, each.states[0]],)) for each in trajectory.resonances
            ]
    names = [data.labels[state] for state in places[0]]
    return data.replace(
        kinds=kinds,
        alternates=[_aligned(other, row, names) for other, row in zip(datasets[1:], places[1:], strict=True)],
        provenance={**data.provenance, "etas": etas},
        caveats=[*data.caveats, *caveats, *far_from_best(resonances, data.energies, etas[0])],
    )


def _followed(datasets: Sequence[Dataset], chosen: Sequence[IndexArray]) -> tuple[Trajectory, IndexArray]:
    """The trajectory of the chosen states, and for each dataset the state that each column is."""
    parts = [
        Dataset(each.energies[states], kinds=[UNCLASSIFIED] * len(states), provenance=each.provenance)
        for each, states in zip(datasets, chosen, strict=True)
    ]
    trajectory = Trajectory.from_datasets(parts)
    rows = trajectory.energies[np.searchsorted(trajectory.grid, [part.provenance["eta"] for part in parts])]
    places = np.array(
        [
            states[match_values(row, part.energies)]
            for states, row, part in zip(chosen, rows, parts, strict=True)
        ]
    )
    labels = tuple(datasets[0].labels[state] for state in places[0])
    bound = trajectory.energies[0].real < min(datasets[0].thresholds.values(), default=-np.inf)
    return replace(trajectory, labels=labels, bound=bound), places


def _aligned(other: Dataset, resonances: IndexArray, names: Sequence[str]) -> Dataset:
    """`other`, in which only the bound states and `resonances` share labels with the first dataset."""
    kinds = np.array(other.kinds, object)
    own = [f"η={other.provenance['eta']:g} #{index}" for index in range(len(other))]
    labels = np.where(kinds == BOUND, np.array(other.labels, object), np.array(own, object))
    taken = set(labels)
    for state, name in zip(resonances, names, strict=True):
        if name not in taken:
            labels[state], kinds[state] = name, RESONANCE
    return other.replace(labels=labels, kinds=kinds)
