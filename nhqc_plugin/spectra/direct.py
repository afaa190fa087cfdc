"""Direct ionization: a dataset's channels without its Rydberg lines, in a table over the photon energy."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from nhqc_plugin.dataset import BOUND, Dataset
from nhqc_plugin.dataset.ion import IonState, require_ion
from nhqc_plugin.spectra.fixed_channels import Channels, fixed_channels, levels_of
from nhqc_plugin.support.arrays import RealArray

# From each threshold to the next: this many points, in hartree at most this far apart, and closer at first.
_LEAST_POINTS, _WIDEST_STEP = 200, 2e-3
_TABLES: "WeakKeyDictionary[Dataset, Direct]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Direct:
    """`channels` holds the levels `labels` at the photon energies `nodes`; `ends` bounds each one's table."""

    labels: tuple[str, ...]
    binding_energies: RealArray
    ends: RealArray
    nodes: RealArray
    channels: Channels
    data: Dataset  # without the lines

    def row(self, values: RealArray, number: int, omega: RealArray, closed: float = 0.0) -> RealArray:
        """Interpolate one channel's `values`. Past the end of its table, the last one is kept."""
        known = (self.nodes > self.binding_energies[number]) & (self.nodes <= self.ends[number])
        found = np.interp(omega, self.nodes[known], values[number, known])
        return np.where(omega > self.binding_energies[number], found, closed)


def direct_ionization(data: Dataset) -> Direct:
    """Return the table, which is made once for a dataset."""
    if data not in _TABLES:
        lines = {label for each in data.progressions for label in each.lines}
        direct = _without(data, lines).replace(
            alternates=[_without(other, lines) for other in data.alternates]
        )
        labels, binding = levels_of(data)
        fastest = {state.level: state.momenta[-1] ** 2 / 2 for state in require_ion(data).states}
        ends = binding + (1 - 1e-9) * np.array([fastest[label] for label in labels])
        edges = np.append(binding, ends.max())
        parts = [
            low
            + (high - low)
            * np.linspace(1e-4, 1 - 1e-9, _LEAST_POINTS + int(2 * (high - low) / _WIDEST_STEP)) ** 2
            for low, high in zip(edges[:-1], edges[1:], strict=True)
        ]
        nodes = np.concatenate(parts)
        _TABLES[data] = Direct(labels, binding, ends, nodes, fixed_channels(direct, nodes), direct)
    return _TABLES[data]


def _without(data: Dataset, lines: set[str]) -> Dataset:
    """Return the dataset with fixed nuclei, less the decaying states among `lines` and their amplitudes."""
    gone = np.isin(data.labels, list(lines)) & (np.array(data.kinds) != BOUND)
    # An amplitude's pole is known by its position, which no adjustment of a width changes.
    positions = np.sort(data.energies.real[gone])

    def smooth(state: IonState) -> IonState:
        own = state.poles.real + data.thresholds[state.level]
        kept = np.abs(own[:, None] - positions).min(axis=1, initial=1.0) > 1e-9
        parts = {name: getattr(state, name)[kept] for name in ("poles", "couplings", "dipoles", "states")}
        return replace(state, **parts)

    ion = data.ion and replace(data.ion, states=tuple(map(smooth, data.ion.states)))
    return data.replace(alternates=(), progressions=()).select(np.flatnonzero(~gone)).replace(ion=ion)
