"""A computed cross section beside a measured one."""

from typing import NamedTuple

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

# Points further apart, as a share of their energy, are single laser lines, and say nothing of a resolution.
_SPARSE = 0.1


class Measured(NamedTuple):
    """A curve in atomic units, in rising order. The uncertainty is NaN where it is not given."""

    name: str
    omega: RealArray
    cross_section: RealArray
    uncertainty: RealArray
    resolution: float | None  # a FWHM, if it is stated
    beta: RealArray | None = None
    binding: float | None = None  # that of its channel, if it is of one alone; NaN if that is not stated
    channel: str | None = None  # the computed channel that the user sets it against

    def within(self, window: tuple[float, float]) -> "Measured":
        inside = (self.omega >= window[0] * (1 - 1e-9)) & (self.omega <= window[1] * (1 + 1e-9))
        if not inside.any():
            ours, theirs = (
                " to ".join(f"{edge * HARTREE_EV:.4g}" for edge in each)
                for each in (window, self.omega[[0, -1]])
            )
            raise InputError(
                f"{self.name} runs from {theirs} eV, with no point from {ours} eV; check its units"
            )
        return self._replace(
            omega=self.omega[inside],
            cross_section=self.cross_section[inside],
            uncertainty=self.uncertainty[inside],
            beta=None if self.beta is None else self.beta[inside],
        )

    @property
    def spacing(self) -> float:
        """The usual distance between its points, which limits what it shows; zero if they are sparse."""
        steps = np.diff(np.unique(self.omega))
        spacing = float(np.median(steps)) if len(steps) else 0.0
        return spacing if spacing < _SPARSE * np.median(self.omega) else 0.0

    @property
    def intervals(self) -> RealArray:
        """The range of photon energies that each point stands for, so that crowded points count no more."""
        places, owners, repeats = np.unique(self.omega, return_inverse=True, return_counts=True)
        if len(places) == 1:
            return np.ones(len(self.omega))
        edges = np.concatenate([places[:1], (places[1:] + places[:-1]) / 2, places[-1:]])
        return (np.diff(edges) / repeats)[owners]

    def _area(self) -> float:
        area = float(self.intervals @ self.cross_section)
        if area <= 0:
            raise InputError(f"{self.name} has no cross section above zero in the window; choose another")
        return area

    def deviation(self, computed: RealArray) -> float:
        """Return ∫|computed - measured| / ∫ measured, by the trapezoidal rule."""
        return float(self.intervals @ np.abs(computed - self.cross_section)) / self._area()

    def ratio(self, computed: RealArray) -> float:
        """Return ∫ computed / ∫ measured."""
        return float(self.intervals @ computed) / self._area()

    def beta_deviation(self, computed: RealArray) -> float:
        """Return the mean of |computed - measured| where both have a β, or NaN if that is nowhere."""
        assert self.beta is not None
        differences = np.abs(computed - self.beta)
        known = np.isfinite(differences)
        return float(np.average(differences[known], weights=self.intervals[known])) if known.any() else np.nan
