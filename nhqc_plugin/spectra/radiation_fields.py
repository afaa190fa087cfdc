"""Fields of radiation: the photon flux from all directions, against the photon energy."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.table_units import PHOTON_UNITS, TableUnits
from nhqc_plugin.support.times import AU_FEMTOSECOND
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV, HARTREE_KELVIN, SPEED_OF_LIGHT

SECOND = 1e15 / AU_FEMTOSECOND
SQUARE_CM = 1e18 / BOHR2_MEGABARN
_NM = TableUnits("nm")
_TEMPERATURE = re.compile(
    r"(?:black[ -]?body)?[ :=]*(\d+\.?\d*(?:e\+?\d+)?) ?k|black[ -]?body[ :=]*(\d+\.?\d*)"
)
# In kT. A black body has less than 1e-23 of its photons above this.
_WIEN_END = 60


@dataclass(frozen=True)
class RadiationField:
    """A photon flux per unit of photon energy, in atomic units.

    Args:
        name: for display.
        flux: gives it at photon energies between the first and the last of `nodes`.
        nodes: rising photon energies, on which it can be integrated. Outside them it is zero.
    """

    name: str
    flux: Callable[[RealArray], RealArray]
    nodes: RealArray


def radiation_field(field: Any, units: str = "") -> RadiationField:
    """Return the field that `rate` was given. Its docstring lists the forms."""
    if isinstance(field, RadiationField):
        return field
    if isinstance(field, str):
        text = field.strip().lower()
        if text == "draine":
            return draine()
        if found := _TEMPERATURE.fullmatch(text):
            return black_body(float(found[1] or found[2]))
        raise InputError(f'unknown field {field!r}; give "draine", a black body such as "5800 K", or a table')
    axis = TableUnits.of(units) if units else None
    if callable(field):
        return _of_function(field, axis)
    try:
        table = np.array(field, float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.ndim != 2 or 2 not in table.shape:
        raise InputError("a field is a name, a function, or a pair of photon energies and fluxes")
    photons, flux = table if len(table) == 2 else table.T
    return tabulated_field("the given field", photons, flux, axis)


def draine() -> RadiationField:
    """Return the interstellar field of Draine, Astrophys. J. Suppl. 36, 595 (1978), from 91.2 to 200 nm.

    Out to 2000 nm it has the extension of van Dishoeck and Black, Astrophys. J. 258, 533 (1982).
    """

    def flux(omega: RealArray) -> RealArray:
        nm = _NM.photons(omega)
        ultraviolet = 3.2028e13 / nm**3 - 5.1542e15 / nm**4 + 2.0546e17 / nm**5
        return np.where(nm < 200, ultraviolet, 3.67e4 * nm**0.7) * _per_hartree(_NM, omega)

    wavelengths = np.append(np.geomspace(2000, 200.0001, 400), np.linspace(199.9999, 91.2, 800))
    return RadiationField("Draine's field", flux, _NM.omega(wavelengths))


def black_body(kelvin: float) -> RadiationField:
    """Return the field inside a cavity at this temperature: ω² / π²c² (exp(ω/kT) - 1)."""
    if not 0 < kelvin < np.inf:
        raise InputError("the temperature of a black body must be positive")
    thermal = kelvin / HARTREE_KELVIN

    def flux(omega: RealArray) -> RealArray:
        return (omega / np.pi / SPEED_OF_LIGHT) ** 2 * np.exp(-omega / thermal) / -np.expm1(-omega / thermal)

    # A cold body ionizes with its far tail alone.
    far = np.arange(_WIEN_END, 10 * _WIEN_END, 0.1)
    nodes = thermal * np.append(np.linspace(1e-3, _WIEN_END, 3000, endpoint=False), far)
    return RadiationField(f"a black body at {kelvin:g} K", flux, nodes)


def tabulated_field(
    name: str, photons: ArrayLike, flux: ArrayLike, axis: TableUnits | None
) -> RadiationField:
    """Return the field that is linear between these points, and zero outside them.

    Args:
        name: for display.
        photons, flux: in atomic units; or with an `axis`, in its unit, and per cm², second and that unit.
        axis: eV, nm, Å or cm-1.
    """
    photons = np.asarray(photons, float)
    flux = np.asarray(flux, float)
    if not (np.isfinite([photons, flux]).all() and photons.min() > 0 and flux.min() >= 0 and np.ptp(photons)):
        raise InputError(
            f"{name} needs two or more positive photon energies, and fluxes that are not negative"
        )
    order = np.argsort(photons, kind="stable")
    field = _of_function(lambda places: np.interp(places, photons[order], flux[order]), axis)
    nodes = photons if axis is None else axis.omega(photons)
    return RadiationField(name, field.flux, np.union1d(nodes, np.geomspace(nodes.min(), nodes.max(), 2000)))


def _of_function(function: Callable[[RealArray], ArrayLike], axis: TableUnits | None) -> RadiationField:
    def flux(omega: RealArray) -> RealArray:
        values = np.asarray(function(omega if axis is None else axis.photons(omega)), float)
        if values.shape not in ((), omega.shape) or not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(
                "the field's function must give a finite flux, not negative, for each of an array"
            )
        return values * (np.ones_like(omega) if axis is None else _per_hartree(axis, omega))

    return RadiationField("the given field", flux, np.geomspace(1e-3, 1e3, 20_000) / HARTREE_EV)


def _per_hartree(axis: TableUnits, omega: RealArray) -> RealArray:
    """Return one photon per cm², second and unit of this axis, in atomic units."""
    unit = PHOTON_UNITS[axis.photon]
    return unit.size * omega ** (unit.power - 1) / (SQUARE_CM * SECOND)
