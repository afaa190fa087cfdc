"""Constants (CODATA 2018) and the reading of quantities such as ``532nm`` into atomic units."""

import math
import re
import unicodedata
from typing import Any

from nhqc_plugin.support.errors import InputError, suggestion

SPEED_OF_LIGHT = 137.035999084
HARTREE_EV = 27.211386245988
HARTREE_WAVENUMBER = 219474.6313632
HARTREE_KELVIN = 315775.02480407
BOHR_ANGSTROM = 0.529177210903
BOHR2_MEGABARN = 100 * BOHR_ANGSTROM**2
AU_DEBYE = 2.541746473
DALTON = 1822.888486209
FIELD_V_PER_CM = 5.14220674763e9
# Cycle-averaged intensity of a field F Re(e exp(-iωt)) with F = 1 and |e| = 1.
INTENSITY_W_PER_CM2 = 3.50944552e16

HARTREE_PER_UNIT = {
    "ev": 1 / HARTREE_EV,
    "mev": 1e-3 / HARTREE_EV,
    "kev": 1e3 / HARTREE_EV,
    "au": 1.0,
    "a.u.": 1.0,
    "ha": 1.0,
    "eh": 1.0,
    "hartree": 1.0,
    "ry": 0.5,
    "cm-1": 1 / HARTREE_WAVENUMBER,
}
_NM_PER_UNIT = {"nm": 1.0, "um": 1e3, "μm": 1e3, "µm": 1e3, "å": 0.1, "angstrom": 0.1}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*?)?\s*")


def _split(text: str | float, what: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(str(text))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"cannot read {text!r} as {what}; give a number with a decimal point, then a unit")
    # Mega and milli differ in case alone, and only fields and intensities come in mega.
    unit = unicodedata.normalize("NFKC", match[2] or "").lower().replace("^", "").replace("−", "-")
    if re.match(r"m[WV]/", match[2] or ""):
        raise InputError(
            f"{text!r} is in milli; for mega write a capital M, and otherwise leave the prefix out"
        )
    return float(match[1]), unit


def parse_energy(text: str | float, *, wavelengths: bool = True) -> float:
    """An energy in hartree. A bare number is in eV. Pass ``wavelengths=False`` for a width."""
    value, unit = _split(text, "an energy")
    if wavelengths and unit in _NM_PER_UNIT:
        if value <= 0:
            raise InputError(f"the wavelength {text!r} must be positive")
        return 1e7 / HARTREE_WAVENUMBER / (value * _NM_PER_UNIT[unit])
    if unit and unit not in HARTREE_PER_UNIT:
        known = ["eV", "meV", "au", "Ry", "cm-1", *(["nm", "Å"] if wavelengths else [])]
        raise InputError(f"unknown energy unit in {text!r}; {suggestion(unit, known)}")
    return value * HARTREE_PER_UNIT[unit or "ev"]


def parse_amplitude(text: str | float) -> float:
    """A field amplitude in atomic units, from a bare number (atomic units), V/cm or W/cm2."""
    value, unit = _split(text, "a field amplitude or intensity")
    if value < 0:
        raise InputError(f"the amplitude or intensity {text!r} must not be negative")
    watts = {f"{prefix}w/cm2": 1e3**power for power, prefix in enumerate(("", "k", "m", "g", "t", "p"))}
    volts = {"v/m": 1e-2, "v/cm": 1.0, "kv/cm": 1e3, "mv/cm": 1e6, "gv/m": 1e7, "v/nm": 1e7, "v/å": 1e8}
    fields = {"": 1.0, "au": 1.0, "a.u.": 1.0} | {name: size / FIELD_V_PER_CM for name, size in volts.items()}
    if unit in watts:
        return math.sqrt(value * watts[unit] / INTENSITY_W_PER_CM2)
    if unit not in fields:
        raise InputError(
            f"unknown unit in {text!r}; {suggestion(unit, ['au', 'W/cm2', 'TW/cm2', 'V/cm', 'MV/cm'])}"
        )
    return value * fields[unit]


def in_hartree(energy: Any, *, wavelengths: bool = True) -> Any:
    """Return text as the command line reads it, such as "21.2 eV" or "532nm", and anything else as it is."""
    return parse_energy(energy, wavelengths=wavelengths) if isinstance(energy, str) else energy


def window_in_hartree(edges: Any) -> Any:
    """Return the edges of a window through `in_hartree`. Two wavelengths may come in either order."""
    if not isinstance(edges, list | tuple) or not any(isinstance(edge, str) for edge in edges):
        return edges
    energies = tuple(map(in_hartree, edges))
    lengths = all(isinstance(edge, str) and _split(edge, "an energy")[1] in _NM_PER_UNIT for edge in edges)
    return tuple(sorted(energies)) if lengths else energies


def parse_polarization(text: str) -> str | list[complex]:
    if text.lower() in ("x", "y", "z"):
        return text
    try:
        return [complex(part.strip().lower().replace("i", "j")) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"cannot read the polarization {text!r}; give x, y, z or three numbers, as in 1,1i,0"
        ) from None


def thermal_speed(kelvin: float, dalton: float) -> float:
    """sqrt(kT/M) in atomic units, which sets the Doppler width."""
    if not (kelvin >= 0 and dalton > 0):
        raise InputError("Doppler broadening needs a temperature that is not negative, and a positive mass")
    return math.sqrt(kelvin / HARTREE_KELVIN / (dalton * DALTON))
