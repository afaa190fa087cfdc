"""A cross section against the photon energy."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.poles import Polarization
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.table_units import TableUnits
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

SPECTRUM_COLUMNS = TableUnits().spectrum_columns


class Source(NamedTuple):
    """What a curve was drawn from, so that its plot can mark thresholds and lines."""

    data: Dataset
    initial: int
    polarization: Polarization
    whole: bool  # nobody chose where it starts, so the lines below it belong to it
    blur: float = 0.0  # the FWHM of its broadening


@dataclass(frozen=True, repr=False)
class Spectrum(Drawable):
    """A cross section in bohr² at the photon energies `omega`.

    `uncertainty` estimates the distance to the same method in a complete basis, and is None if the dataset
    has one angle (or η) only. `notes` repeats any warnings. ``plot(ax=None, units="nm,cm2")`` draws it.
    """

    omega: RealArray
    cross_section: RealArray
    uncertainty: RealArray | None = None
    notes: tuple[str, ...] = ()
    _source: Source | None = field(default=None, kw_only=True, compare=False)

    _drawing = "spectrum:draw_spectrum"

    def __repr__(self) -> str:
        if self.omega.size == 1:
            band = "" if self.uncertainty is None else f" ± {self.uncertainty.item() * BOHR2_MEGABARN:.2g}"
            return f"<Spectrum: {self.megabarn.item():.4g}{band} Mb at {span_in_ev(self.omega)}>"
        highest = f", up to {self.megabarn.max():.3g} Mb" if self.omega.size else ""
        return f"<Spectrum at {span_in_ev(self.omega)}{highest}>"

    @property
    def megabarn(self) -> RealArray:
        """The cross section in Mb."""
        return self.cross_section * BOHR2_MEGABARN

    @property
    def uncertainty_megabarn(self) -> RealArray | None:
        """The uncertainty in Mb."""
        return None if self.uncertainty is None else self.uncertainty * BOHR2_MEGABARN

    def table(self, units: str | TableUnits = "") -> RealArray:
        """Return rows of photon energy, cross section and uncertainty (or NaN), by default in eV and Mb."""
        shown = TableUnits.of(units)
        spread = np.full(self.omega.shape, np.nan) if self.uncertainty is None else self.uncertainty
        columns = (shown.photons(self.omega), self.cross_section * shown.per_bohr2, spread * shown.per_bohr2)
        return np.column_stack([np.ravel(column) for column in columns])


def span_in_ev(omega: RealArray) -> str:
    if omega.size < 2:
        return f"{omega.item() * HARTREE_EV:.5g} eV" if omega.size else "no photon energy"
    return f"{omega.size} points from {omega.min() * HARTREE_EV:.5g} to {omega.max() * HARTREE_EV:.5g} eV"
