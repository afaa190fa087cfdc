"""From all the vibrational transitions of a band to a list of moderate length."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset.ids import NO_ID
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.units import HARTREE_EV

_MOST_NAMED, _FAINT, _NEGLIGIBLE = 60, 1e-4, 1e-6
# What has no name is gathered in slices this wide, or wider if they would be too many.
_SLICE, _MOST_SLICES = 0.05 / HARTREE_EV, 60


@dataclass(frozen=True)
class Transitions:
    """Energies, counted from the vertical one, and Franck-Condon factors times populations."""

    shifts: RealArray
    factors: RealArray
    bound: Array  # False in the dissociative continuum
    name: Callable[[int], str]
    origin: float
    listed: int | None = None  # any later rows are slices of an envelope, and have no name
    assignment: Callable[[int], str] | None = None  # `name`, with the modes numbered as in spectroscopy

    def progression(self, threshold: str, level_id: int = NO_ID) -> Progression:
        """Return the strongest bound levels by name, and the rest in slices, each at its centroid."""
        order = np.argsort(-(self.factors * self.bound)[: self.listed])[:_MOST_NAMED]
        named = order[self.bound[order] & (self.factors[order] > _FAINT)]
        rest = np.ones(len(self.shifts), bool)
        rest[named] = False
        assign = self.assignment or self.name
        rows = [(self.shifts[k], self.factors[k], self.name(k), assign(k)) for k in named.tolist()]
        for kind, chosen in (("weak levels", rest & self.bound), ("dissociative", ~self.bound)):
            slices = enumerate(_sliced(self.shifts[chosen], self.factors[chosen]), 1)
            rows += [(*values, f"{kind} {number}", f"{kind} {number}") for number, values in slices]
        shifts, factors, names, assignments = zip(*sorted(rows), strict=True)
        return Progression(
            threshold,
            names,
            np.array(shifts),
            np.array(factors),
            self.origin,
            level_id=level_id,
            assignments=assignments,
        )


def _sliced(shifts: RealArray, factors: RealArray) -> list[tuple[float, float]]:
    if not (notable := shifts[factors > _NEGLIGIBLE / 10]).size:
        return []
    width = max(_SLICE, np.ptp(notable) / _MOST_SLICES)
    numbers = ((np.clip(shifts, notable.min(), notable.max()) - notable.min()) / width).astype(int)
    weights, moments = np.bincount(numbers, factors), np.bincount(numbers, factors * shifts)
    kept = weights > _NEGLIGIBLE
    return list(zip(moments[kept] / weights[kept], weights[kept], strict=True))


def quanta(final: int, initial: int) -> str:
    """Return "2" for a transition from the lowest level, and "2<-1" for a hot band."""
    return f"{final}<-{initial}" if initial else str(final)
