"""Quasi-energies along a path of pumps, as a task to converge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.checks import first_threshold, has_background
from nhqc_plugin.spectra.floquet.basis import Basis
from nhqc_plugin.spectra.floquet.eigenstates import Branch, Eigenstate, Guess
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.spectra.floquet.sensitivity import Sensitivity
from nhqc_plugin.spectra.floquet.task import Outcome
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray

# In hartree: scales below these would ask for more digits than the arithmetic has.
_SMALLEST_SHIFT = 1e-7
_SMALLEST_WIDTH = 1e-10
# Rounding errors of a width: in hartree, and as a share of the shift.
_NO_WIDTH, _WIDTH_NOISE = 1e-18, 1e-14
# Along a path, each width is converged by itself down to this share of the largest.
_WIDTH_RANGE = 1e-2
# Ionization by more photons than this is lost in the spurious width of any basis.
_MOST_PHOTONS = 12
_SAMPLED_PUMPS = 7
_SPOTS = 3
# The largest condition number of a state from which the next step starts.
_FIRM = 30


@dataclass(frozen=True, eq=False)
class Track:
    """One branch at each pump of a path."""

    branch: Branch
    points: list[Eigenstate]

    def vectors(self, point: int) -> tuple[ComplexArray, ComplexArray]:
        """Right and left, over all sites."""
        state = self.points[point]
        return self.branch.matrix.unpack(state.right), self.branch.matrix.unpack(state.left)

    def guess(self, point: int) -> Guess:
        return self.points[point].value, *self.vectors(point)

    def heaviest(self, sites: Array) -> IndexArray:
        """The few points at which the state has most weight on the marked sites."""
        marked = self.branch.matrix.pack(np.broadcast_to(sites, self.vectors(0)[0].shape))
        weights = [np.sum(np.abs(point.right[marked]) ** 2) for point in self.points]
        return np.argsort(weights)[-_SPOTS:]


def track(basis: Basis, state: int, pumps: Sequence[Pump]) -> Track:
    """Always from zero amplitude: in a smaller basis, the state may have taken another branch."""
    branch = Branch(basis, state)
    points: list[Eigenstate] = []
    anchor = None
    for pump in pumps:
        points.append(branch.at(pump) if anchor is None else branch.moved(anchor, pump))
        # Near an exceptional point the vectors hardly tell the two states apart, so step over it.
        anchor = points[-1] if points[-1].condition < _FIRM else anchor
    return Track(branch, points)


class Levels:
    """The values are the real parts of the quasi-energies, then their imaginary parts, by pump and state."""

    measure = "the shift or the width"

    def __init__(self, data: Dataset, pumps: Sequence[Pump], states: Sequence[int]) -> None:
        self.data, self.pumps, self.seeds = data, pumps, states
        self.direction = pumps[0].direction
        self.axes: Sequence[int] = np.flatnonzero(self.direction).tolist()
        self._rounding = 1e-15 * max(1.0, np.abs(data.energies[states]).max())
        lowest = min(pump.omega for pump in pumps)
        gaps = [first_threshold(data, state) or 0 for state in states] if has_background(data) else [0]
        photons = [math.ceil(gap / lowest) for gap in gaps]
        self.least_channels = 1 + max([1, *(count for count in photons if count <= _MOST_PHOTONS)])

    def evaluate(self, basis: Basis, previous: Outcome[list[Track]] | None) -> Outcome[list[Track]]:
        tracks = [track(basis, state, self.pumps) for state in self.seeds]
        values = np.array([[point.value for point in one.points] for one in tracks]).T
        conditions = np.array([[point.condition for point in one.points] for one in tracks]).T
        sizes = np.abs(values - self.data.energies[self.seeds].real).max(axis=0)
        values.imag[np.abs(values.imag) < _NO_WIDTH + _WIDTH_NOISE * sizes] = 0
        # A width is converged in its own right, until it is too small to mean anything beside the shift.
        widths = np.maximum(np.abs(values.imag), _WIDTH_RANGE * np.abs(values.imag).max(axis=0))
        widths = np.maximum(widths, np.maximum(1e-6 * sizes, _SMALLEST_WIDTH))
        sizes = np.maximum(sizes, _SMALLEST_SHIFT)
        scales = np.array([sizes * conditions, widths * conditions])
        parts = np.array([values.real, values.imag])
        return Outcome(
            basis, parts, scales, tracks, lambda: list(self._sensitivities(tracks, scales[0])), self._rounding
        )

    def for_alternate(self, other: Dataset) -> "Levels":
        return Levels(other, self.pumps, [self.data.counterpart(state, other) for state in self.seeds])

    def spot_check(self, basis: Basis, previous: Outcome[list[Track]]) -> Outcome[list[Track]]:
        """At the pumps where a state has most weight in the outermost channels."""
        values = np.full(previous.values.shape, np.nan)
        edges = np.abs(previous.basis.photons)[:, None] >= previous.basis.channels - 1
        for column, one in enumerate(previous.detail):
            branch = Branch(basis, one.branch.state)
            for point in one.heaviest(edges):
                found = branch.refined(self.pumps[point], one.guess(point))
                if found is None:
                    return self.evaluate(basis, previous)
                values[:, point, column] = found.value.real, found.value.imag
        return Outcome(basis, values, previous.scales, previous.detail, list, self._rounding)

    def _sensitivities(self, tracks: list[Track], scales: RealArray) -> Iterator[Sensitivity]:
        even = np.linspace(0, len(self.pumps) - 1, _SAMPLED_PUMPS).round().astype(int)
        for one, scale in zip(tracks, scales.T, strict=True):
            outside = ~np.isin(np.arange(len(self.data)), one.branch.basis.core)
            for point in np.union1d(even, one.heaviest(outside)):
                right, left = one.vectors(point)
                yield Sensitivity(self.pumps[point], one.points[point].value, left / scale[point], right)


def quasienergies(outcome: Outcome[list[Track]]) -> ComplexArray:
    return outcome.values[0] + 1j * outcome.values[1]
