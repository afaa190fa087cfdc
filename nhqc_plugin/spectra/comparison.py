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
        return Measured(
            self.name,
            self.omega[inside],
            self.cross_section[inside],
            self.uncertainty[inside],
            self.resolution,
        )

    @property
    def spacing(self) -> float:
        """The usual distance between its points, which limits what it shows; zero if they are sparse."""
        steps = np.diff(np.unique(self.omega))
        spacing = float(np.median(steps)) if len(steps) else 0.0
        return spacing if spacing < _SPARSE * np.median(self.omega) else 0.0

    def deviation(self, computed: RealArray) -> float:
        """Return Σ|computed - measured| / Σ measured."""
        return float(np.abs(computed - self.cross_section).sum() / self.cross_section.sum())
