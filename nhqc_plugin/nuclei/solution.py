"""All vibronic poles of one series of electronic datasets, with their dipoles and thresholds."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from nhqc_plugin.dataset import Dataset, DipoleTable
from nhqc_plugin.nuclei.diabatic import Diabatic
from nhqc_plugin.nuclei.following import Track
from nhqc_plugin.nuclei.poles import Level, Sampling, solve_block
from nhqc_plugin.support.arrays import ComplexArray, IndexArray

# A smaller electronic dipole is a zero by symmetry.
_FORBIDDEN = 1e-12


class Solution:
    """The poles are numbered block by block. Nothing in them is adjusted."""

    def __init__(
        self, datasets: Sequence[Dataset], basis: Diabatic, tracks: Mapping[str, Track], sampling: Sampling
    ) -> None:
        self.datasets, self.basis, self.sampling = datasets, basis, sampling
        self._parts = [solve_block(block, tracks, sampling) for block in basis.blocks]
        self._starts = np.cumsum([0, *(len(part.energies) for part in self._parts)])
        self.energies: ComplexArray = np.concatenate([part.energies for part in self._parts])
        self.blocks = np.repeat(np.arange(len(self._parts)), np.diff(self._starts))
        self.faults = [fault for part in self._parts for fault in part.faults]
        self.levels: dict[Level, int] = {}
        self.quanta: dict[Level, float] = {}
        for start, part in zip(self._starts.tolist(), self._parts, strict=False):
            self.levels |= {level: start + pole for level, pole in part.levels.items()}
            self.quanta |= {level: part.quantum(level) for level in part.levels}

    def dipole_table(self, chosen: IndexArray) -> DipoleTable:
        """Return the dipoles that touch one of the `chosen` poles."""
        basis, dipoles = self.basis, self.sampling(self.basis.dipoles)
        edges, largest = basis.edges, np.abs(basis.dipoles).max(axis=0)
        largest = np.maximum.reduceat(np.maximum.reduceat(largest, edges[:-1], 1), edges[:-1], 2)
        allowed, spans = basis.unknown | (largest > _FORBIDDEN), [slice(*pair) for pair in pairwise(edges)]
        pieces = []
        for number in np.unique(self.blocks[chosen]):
            ours = chosen[self.blocks[chosen] == number]
            waves = self._parts[number].waves[:, None, :, ours - self._starts[number]]
            for other in np.flatnonzero((allowed[:, number] | allowed[:, :, number]).any(axis=0)):
                theirs, targets = np.flatnonzero(self.blocks == other), self._parts[other].waves
                there = dipoles[:, :, spans[number], spans[other]].swapaxes(2, 3)
                back = dipoles[:, :, spans[other], spans[number]]
                there, back = (np.tensordot(mu @ waves, targets, ((0, 2), (0, 1))) for mu in (there, back))
                there[basis.unknown[:, number, other]] = back[basis.unknown[:, other, number]] = np.nan
                pieces += [(ours, theirs, there), (theirs, ours, back.swapaxes(1, 2))]
        return DipoleTable.from_blocks(len(self.energies), pieces, sectors=self.blocks, factors=1.0 * allowed)

    def thresholds(self) -> tuple[dict[str, float], dict[str, tuple[float, str]]]:
        """Return the levels of the thresholds' curves, and each unsound lowest one's energy and fault."""
        levels: dict[str, float] = {}
        grid, faults = self.sampling.grid, {}
        for name, curve in threshold_curves(self.datasets).items():
            system = grid.levels(self.sampling(curve))
            own = grid.faults(system.right)
            sound = next((v for v, fault in enumerate(own) if fault), len(own))
            levels |= {f"{name} v={v}": system.values[v].real for v in range(max(sound, 1))}
            if not sound:
                faults[name] = system.values[0].real, own[0]
        return levels, faults


def threshold_curves(datasets: Sequence[Dataset]) -> dict[str, ComplexArray]:
    """Return the thresholds that every point names; if the lowest changes its name, it is "threshold"."""
    if not all(data.thresholds for data in datasets):
        return {}
    tables = [dict(data.thresholds) for data in datasets]
    shared = [name for name in tables[0] if all(name in table for table in tables)]
    curves = {name: np.array([table[name] for table in tables]) for name in shared}
    if any(min(table, key=table.__getitem__) not in shared for table in tables):
        curves["threshold"] = np.array([min(table.values()) for table in tables])
    return curves
