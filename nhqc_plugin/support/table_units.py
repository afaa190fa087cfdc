"""The units in which a spectrum is printed, stored and drawn."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV, HARTREE_WAVENUMBER


class _Axis(NamedTuple):
    column: str
    label: str
    size: float  # of one hartree or bohr² in it
    power: int = 1


PHOTON_UNITS = {
    "ev": _Axis("photon_energy_ev", "photon energy (eV)", HARTREE_EV),
    "cm-1": _Axis("wavenumber_per_cm", "wavenumber (cm⁻¹)", HARTREE_WAVENUMBER),
    "nm": _Axis("wavelength_nm", "wavelength (nm)", 1e7 / HARTREE_WAVENUMBER, -1),
    "å": _Axis("wavelength_angstrom", "wavelength (Å)", 1e8 / HARTREE_WAVENUMBER, -1),
}
AREA_UNITS = {"mb": _Axis("mb", "Mb", BOHR2_MEGABARN), "cm2": _Axis("cm2", "cm²", 1e-18 * BOHR2_MEGABARN)}


def plain_units(text: str) -> str:
    """Return the text with its units spelled as the tables above spell them."""
    text = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    text = re.sub(r"\^|\*\*|[{}$]", "", text)
    return re.sub(
        r"1/cm|per[ _]cm", "cm-1", re.sub(r"[aå]ngstr[oö]e?ms?", "å", re.sub("megabarns?", "mb", text))
    )


class TableUnits(NamedTuple):
    photon: str = "ev"
    area: str = "mb"

    @classmethod
    def of(cls, units: "str | TableUnits | None") -> "TableUnits":
        """Return the units that a text such as "nm" or "cm-1,cm2" names."""
        if isinstance(units, TableUnits):
            return units
        words = re.findall(r"[^\s,]+", plain_units(str(units or "")))
        photons, areas = ([word for word in words if word in known] for known in (PHOTON_UNITS, AREA_UNITS))
        if len(photons) > 1 or len(areas) > 1 or len(words) > len(photons + areas):
            raise InputError(
                f"cannot use the units {units!r}; give eV, nm, Å or cm-1, and Mb or cm2, as in nm,cm2"
            )
        return cls(*photons or ["ev"], *areas)

    def photons(self, omega: ArrayLike) -> RealArray:
        """Return photon energies, given in hartree, in this unit."""
        axis = PHOTON_UNITS[self.photon]
        with np.errstate(divide="ignore"):
            return axis.size * np.asarray(omega, float) ** axis.power

    def omega(self, photons: RealArray) -> RealArray:
        """Return them in hartree again."""
        axis = PHOTON_UNITS[self.photon]
        return (photons / axis.size) ** axis.power

    @property
    def per_bohr2(self) -> float:
        return AREA_UNITS[self.area].size

    @property
    def photon_label(self) -> str:
        return PHOTON_UNITS[self.photon].label

    @property
    def area_label(self) -> str:
        return AREA_UNITS[self.area].label

    @property
    def spectrum_columns(self) -> tuple[str, str, str]:
        return PHOTON_UNITS[self.photon].column, f"cross_section_{self.area}", f"uncertainty_{self.area}"
