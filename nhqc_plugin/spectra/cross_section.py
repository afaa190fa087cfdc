"""Absolute absorption cross sections."""

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset, State
from nhqc_plugin.spectra.checks import (
    curve_warnings,
    dataset_warnings,
    reading_notes,
    require_dataset,
    resolution_notes,
)
from nhqc_plugin.spectra.curve import Probe, curve_and_spread
from nhqc_plugin.spectra.default_grid import blur_at, default_window, grid_for
from nhqc_plugin.spectra.ensemble import ensemble_curve
from nhqc_plugin.spectra.fine_structure import is_split, split_curve
from nhqc_plugin.spectra.poles import Polarization, at_resolution, photon_energies, probe_directions
from nhqc_plugin.spectra.spectrum import Source, Spectrum
from nhqc_plugin.spectra.vibrating import vibrating_curve
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import warning
from nhqc_plugin.support.units import SPEED_OF_LIGHT, in_hartree

_FWHM_PER_DEVIATION = np.sqrt(8 * np.log(2))
_UNSPLIT = warning(
    "polarized-unsplit",
    "spin-orbit lines are for a randomly oriented target, so this curve has the unsplit thresholds; "
    "leave the polarization out to see them",
)


def absorption(
    data: Dataset,
    omega: ArrayLike | None = None,
    initial: State = 0,
    polarization: Polarization = None,
    *,
    gaussian: float | str = 0.0,
    lorentzian: float | str = 0.0,
    doppler: float = 0.0,
) -> Spectrum:
    """σ(ω) = (4πω/c) Im Σ_f mu[i,f] mu[f,i] / (E_f - conj(E_i) - ω).

    Bound final states are lines (see `oscillator_strengths`), and join the curve only when it is
    broadened. The curve is never clipped, nor drawn finer than the dataset's resolution. From state 0,
    it follows the dataset's spin-orbit lines and vibrational levels, or is the mean over its members.

    Args:
        omega: photon energies, in any shape. By default, the dataset's window, more finely around its lines.
        initial: the absorbing state, by index or label.
        polarization: "x", "y", "z" or a vector, complex for circular light. None stands for a
            randomly oriented target, or for the only axis along which the dataset is known.
        gaussian, lorentzian: full widths at half maximum to convolve the curve with.
        doppler: the thermal speed sqrt(kT/M), as from `nhqc_plugin.units.thermal_speed`.

    Returns:
        The Spectrum, with its uncertainty if the dataset has alternates.
    """
    require_dataset(data, "absorption")
    gaussian, lorentzian = _width("gaussian", gaussian), _width("lorentzian", lorentzian)
    start, doppler = data.index(initial), _width("doppler", doppler)
    source = Source(data, start, polarization, omega is None, gaussian + lorentzian)
    if omega is None:
        window = default_window(data, start, None, None)
        omega = grid_for(data, start, window, None, blur_at(window[1], gaussian, lorentzian, doppler))
    omega = photon_energies(omega)
    directions = probe_directions(data, polarization)
    deviation = np.hypot(gaussian / _FWHM_PER_DEVIATION, omega * doppler / SPEED_OF_LIGHT)
    asked, lorentzian = lorentzian, at_resolution(data, gaussian, lorentzian)
    broadened = bool(gaussian or lorentzian or doppler)

    probe = Probe(omega, directions, deviation, lorentzian, broadened)
    smoothed = bool(gaussian or asked or doppler)
    split = start == 0 and is_split(data)
    if split and polarization is None:
        curve, spread = split_curve(data, probe, smoothed=smoothed)
    elif start == 0 and data.members:
        curve, spread = ensemble_curve(data, probe)
    elif start == 0 and data.progressions:
        if polarization is not None:
            raise InputError(
                "vibrational levels are for a randomly oriented target; leave the polarization out, "
                "or fix the nuclei with data.replace(progressions=())"
            )
        curve, spread = vibrating_curve(data, probe, smoothed=smoothed)
    else:
        curve, spread = curve_and_spread(data, start, probe)
    warnings = [
        *dataset_warnings(data, start, omega, broadened=broadened, gaussian=gaussian),
        *curve_warnings(data, start, omega, curve, spread),
    ]
    if split and polarization is not None:
        warnings.append(_UNSPLIT)
    for message in warnings:
        warn(message)
    notes = [*reading_notes(data, polarization), *resolution_notes(data, lorentzian > asked)]
    return Spectrum(omega, curve, spread, (*notes, *warnings), _source=source)


def _width(name: str, given: float | str) -> float:
    width = in_hartree(given, wavelengths=False)
    if not 0 <= width < np.inf:
        raise InputError(f"the {name} broadening must be finite and not negative, not {given}")
    return width
