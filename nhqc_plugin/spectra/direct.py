"""Direct ionization: a dataset's channels without its Rydberg lines, in a table over the photon energy."""

from dataclasses import dataclass, replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from nhqc_plugin.dataset import BOUND, Dataset
from nhqc_plugin.dataset.ion import ChannelAmplitudes, require_ion
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.spectra.curve import Probe, curve_and_spread
from nhqc_plugin.spectra.fixed_channels import Channels, fixed_channels, levels_of, ratio
from nhqc_plugin.support.arrays import RealArray

# From each threshold to the next: at least this many points, and at most this many hartree apart.
_LEAST_POINTS, _WIDEST_STEP = 200, 2e-3
_TABLES: "WeakKeyDictionary[Dataset, Direct]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Direct:
    """The tables have a row for each channel of `levels`, and a column for each photon energy of `nodes`."""

    levels: tuple[int, ...]  # their ids
    binding_energies: RealArray
    ends: RealArray  # past its end, a channel is part of what is unassigned
    nodes: RealArray
    channels: Channels
    absorbed: RealArray  # by each channel, and by the unresolved end of its Rydberg series
    band: RealArray | None  # the uncertainty of that
    data: Dataset  # without the lines

    def at_levels(
        self, table: RealArray, progression: Progression, omega: RealArray, closed: float
    ) -> RealArray:
        """Return what a table holds at each level's electron energy, of shape (levels, photon energies)."""
        row, sources = self.levels.index(progression.level_id), omega - progression.shifts[:, None]
        opened = self.binding_energies[row]
        known = (self.nodes > opened) & (self.nodes <= self.ends[row])
        return np.where(sources > opened, np.interp(sources, self.nodes[known], table[row, known]), closed)

    def split(self, table: RealArray, progression: Progression, omega: RealArray) -> RealArray:
        """Return each level's part of a table of cross sections, of the same shape."""
        row, sources = self.levels.index(progression.level_id), omega - progression.shifts[:, None]
        known = self.nodes <= self.ends[row]
        found = np.interp(sources, self.nodes[known], (table[row] / self.nodes)[known], left=0)
        return np.outer(progression.factors, omega * (omega <= self.ends[row])) * found

    def unassigned(self, omega: RealArray) -> RealArray:
        return np.interp(omega, self.nodes, self.channels.unassigned, left=0)


def direct_ionization(data: Dataset) -> Direct:
    """Return the table, which is made once for a dataset."""
    if data not in _TABLES:
        lines = [line for each in data.progressions for line in each.line_ids]
        others = [_without(other, lines) for other in data.alternates]
        fixed = _without(data, lines)
        _TABLES[data] = _tabulated(fixed.replace(alternates=others, ids=fixed.ids, level_ids=fixed.level_ids))
    return _TABLES[data]


def _tabulated(data: Dataset) -> Direct:
    ion, (levels, binding) = require_ion(data), levels_of(data)
    fastest = {state.level_id: state.momenta[-1] ** 2 / 2 for state in ion.states}
    ends = binding + (1 - 1e-9) * np.array([fastest[level] for level in levels])
    nodes = np.concatenate([_even_in_momentum(*edges) for edges in pairwise([*binding, ends.max()])])
    channels = fixed_channels(data, nodes)
    absorbed = np.nan_to_num(channels.cross_section)
    # What the open channels lack of the total is in Rydberg states of the next, which vibrate like it.
    following = np.searchsorted(binding, nodes)
    columns = np.flatnonzero((following < len(binding)) & (ion.charge > 0))
    lacking = -np.nan_to_num(channels.mismatch[columns]) * absorbed[:, columns]
    unresolved = np.zeros(len(nodes))
    if ion.unresolved is None:
        absorbed[:, columns] -= lacking
    else:
        # These channels were not scaled, so they hold none of it.
        below = columns[binding[following[columns]] - nodes[columns] < ion.unresolved]
        unresolved[below] = channels.unassigned[below]
        channels = channels._replace(unassigned=channels.unassigned - unresolved)
    channels = channels._replace(cross_section=absorbed.copy())
    absorbed[following[columns], columns] = lacking.sum(axis=0) + unresolved[columns]
    spread = curve_and_spread(data, 0, Probe.plain(data, nodes))[1]
    shares = np.nan_to_num(ratio(np.abs(absorbed), np.abs(absorbed).sum(axis=0)))
    return Direct(
        levels, binding, ends, nodes, channels, absorbed, None if spread is None else spread * shares, data
    )


def _even_in_momentum(start: float, stop: float) -> RealArray:
    count = _LEAST_POINTS + int(2 * (stop - start) / _WIDEST_STEP)
    return start + (stop - start) * np.linspace(1e-4, 1 - 1e-9, count) ** 2


def _without(data: Dataset, lines: list[int]) -> Dataset:
    """Return the dataset with fixed nuclei, less the decaying states with these ids and their amplitudes."""
    gone = np.isin(data.ids, lines) & (np.array(data.kinds) != BOUND)

    def smooth(state: ChannelAmplitudes) -> ChannelAmplitudes:
        # An amplitude's pole is known by its position, which no adjustment of a width changes.
        own = state.poles.real + data.level_energies[state.level_id]
        kept = np.abs(own[:, None] - data.energies.real[gone]).min(axis=1, initial=1.0) > 1e-9
        parts = {name: getattr(state, name)[kept] for name in ("poles", "couplings", "dipoles", "states")}
        return replace(state, **parts)

    ion = data.ion and replace(data.ion, states=tuple(map(smooth, data.ion.states)))
    return data.replace(alternates=(), progressions=()).select(np.flatnonzero(~gone)).replace(ion=ion)
