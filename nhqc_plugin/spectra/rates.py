"""The rate of ionization or detachment in a field of radiation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import trapezoid

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.checks import first_threshold, has_background, require_dataset
from nhqc_plugin.spectra.cross_section import absorption
from nhqc_plugin.spectra.default_grid import default_window, grid_for
from nhqc_plugin.spectra.landmarks import thresholds_of
from nhqc_plugin.spectra.radiation_fields import SECOND, RadiationField, radiation_field
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV

# With more of the ionizing photons outside the window, the rate is no more than a lower bound.
_NOTABLE_SHARE = 0.02
# Hartree above each threshold, where the cross section steps or follows Wigner's law.
_NEAR_THRESHOLD = np.append(-1e-8, np.geomspace(1e-8, 0.02, 60))


@dataclass(frozen=True, repr=False)
class Rate:
    """The rate k = ∫ σ(ω) F(ω) dω for one randomly oriented target, in atomic units.

    Args:
        field: the name of the field F.
        value, uncertainty: the rate, and the same integral of σ's uncertainty or None.
        window: the photon energies between which it was integrated.
        outside: the share of the field's photons above the threshold that lie outside the window.
        omega, integrand: the photon energies, and σF at each.
        notes: repeats any warnings.
    """

    field: str
    value: float
    uncertainty: float | None
    window: tuple[float, float]
    outside: float
    omega: RealArray
    integrand: RealArray
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Rate: {self.per_second:.3g} per second in {self.field}, {self.outside:.1%} of it outside>"

    @property
    def per_second(self) -> float:
        return self.value * SECOND

    @property
    def uncertainty_per_second(self) -> float | None:
        return None if self.uncertainty is None else self.uncertainty * SECOND


def rate(data: Dataset, field: Any = "draine", *, scale: float = 1.0, units: str = "") -> Rate:
    """Return the rate of ionization or detachment from state 0, k = ∫ σ(ω) F(ω) dω over the dataset's window.

    Every photon that is absorbed above the threshold counts, as if no resonance dissociated or radiated.

    Args:
        field: "draine", the interstellar field; a black body such as "5800 K"; a pair of photon energies
            and photon fluxes F; or a function that gives F for an array of photon energies.
        scale: multiplies the field. For a star of radius R at the distance d it is (R/2d)².
        units: of a pair or function. With "eV", "nm", "Å" or "cm-1", the photons are in that unit, and F is
            per cm², second and that unit. By default both are in atomic units.

    Raises:
        InputError: if the dataset has no continuum, or none of the field lies in its window.
    """
    require_dataset(data, "rate")
    light = radiation_field(field, units)
    if not 0 < scale < np.inf:
        raise InputError(f"the scale of the field must be a positive number, not {scale}")
    threshold = first_threshold(data, 0)
    if threshold is None or threshold <= 0 or not has_background(data):
        raise InputError("a rate needs a dataset with a threshold and a continuum; compute one with nhqc run")
    low, high = _known_range(data, threshold)
    start = max(low, light.nodes[0])
    stop = min(high, light.nodes[-1])
    if start >= stop:
        raise InputError(
            f"{light.name} has no photons in the dataset's window, {_in_ev(low, high)}; "
            "check its units, or compute for another window"
        )

    edges = np.add.outer(list(thresholds_of(data, 0).values()), _NEAR_THRESHOLD).ravel()
    omega = np.unique(np.concatenate([grid_for(data, 0, (start, stop), None), light.nodes, edges]))
    omega = omega[(omega >= start) & (omega <= stop)]
    spectrum = absorption(data, omega)
    flux = scale * light.flux(omega)
    integrand = spectrum.cross_section * flux
    uncertainty = None
    if spectrum.uncertainty is not None:
        uncertainty = float(trapezoid(spectrum.uncertainty * flux, omega))

    ionizing = _photons(light, min(threshold, start), np.inf)
    outside = max(1 - _photons(light, start, stop) / ionizing, 0.0) if ionizing else 0.0
    message = _coverage(light, outside, low, high)
    if message.is_warning:
        warn(message)
    value = float(trapezoid(integrand, omega))
    notes = (*spectrum.notes, message)
    return Rate(light.name, value, uncertainty, (start, stop), outside, omega, integrand, notes)


def _known_range(data: Dataset, threshold: float) -> tuple[float, float]:
    """Return the window, from the threshold on if the poles hold there. A drawn one starts higher."""
    drawn, high = default_window(data, 0, None, None)
    low = threshold
    if data.progressions or data.members or (data.ion and data.ion.fine_structure):
        # Hot lines open below the threshold, and the drawn window starts with them.
        low = min(low, drawn)
    if data.window is not None:
        low = max(low, data.window[0])
    return low, high


def _photons(light: RadiationField, start: float, stop: float) -> float:
    """Return the photon flux between two energies."""
    ends = np.clip([start, stop], light.nodes[0], light.nodes[-1])
    omega = np.union1d(light.nodes[(light.nodes > start) & (light.nodes < stop)], ends)
    return float(trapezoid(light.flux(omega), omega))


def _coverage(light: RadiationField, outside: float, low: float, high: float) -> Message:
    text = f"{outside:.1%} of the photons of {light.name} above the threshold lie outside {_in_ev(low, high)}"
    if outside > _NOTABLE_SHARE:
        return warning("field-outside-window", f"{text}, so the rate is too low; compute for a wider window")
    return note("field-outside-window", text)


def _in_ev(low: float, high: float) -> str:
    return f"{low * HARTREE_EV:.4g} to {high * HARTREE_EV:.4g} eV"
