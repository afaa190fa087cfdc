"""What a spectrometer records at one photon energy: the electrons against energy, and their image."""

from dataclasses import dataclass

import numpy as np

from nhqc_plugin.spectra.channels import Photoelectrons
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

_POINTS_PER_WIDTH, _MOST_POINTS = 10, 200_001
_PIXELS = 401
# Of the fastest electron's energy, as in velocity-map imaging; or what keeps vibrational levels apart.
_USUAL_WIDTH, _LEVEL_WIDTH = 0.03, 0.06 / HARTREE_EV


@dataclass(frozen=True)
class ElectronSpectrum:
    """dσ/dε at the kinetic energies ε, and its β, with each channel as a Gaussian, in atomic units."""

    photon: float
    kinetic: RealArray
    intensity: RealArray
    beta: RealArray

    def image(self) -> tuple[RealArray, RealArray]:
        """Return momenta k, and the distribution projected on (k along the polarization, k across it)."""
        largest = np.sqrt(2 * self.kinetic.max())
        axis, radii = np.linspace(-largest, largest, _PIXELS), np.linspace(0, 1.5 * largest, 3 * _PIXELS)
        depths = (np.arange(10 * _PIXELS) + 0.5) * largest / (10 * _PIXELS)
        speeds = np.hypot(radii[:, None], depths)
        plain, aligned = (
            np.interp(speeds**2 / 2, self.kinetic, each, left=0, right=0)
            / (4 * np.pi * speeds)
            * 4
            * depths[0]
            for each in (self.intensity, self.intensity * np.nan_to_num(self.beta))
        )
        across = np.hypot(axis[:, None], axis)
        even = np.interp(across, radii, np.sum(plain - aligned / 2, axis=1))
        return axis, even + axis[:, None] ** 2 * np.interp(
            across, radii, np.sum(1.5 * aligned / speeds**2, axis=1)
        )


def electron_spectrum(electrons: Photoelectrons, width: float | None = None) -> ElectronSpectrum:
    """Return the spectrum at the first photon energy of `electrons`, with this full width at half maximum."""
    photon, peaks = float(electrons.omega[0]), electrons.peaks
    if width is None:
        width = min(
            _USUAL_WIDTH * (photon - electrons.binding_energies[0]),
            _LEVEL_WIDTH if electrons._levels else np.inf,
        )
    opened = ~np.isnan(peaks.beta)
    if not opened.any():
        raise InputError(
            f"no electron leaves at {photon * HARTREE_EV:.4g} eV; "
            f"the first threshold is at {electrons.binding_energies[0] * HARTREE_EV:.4g} eV"
        )
    centres = photon - peaks.binding_energies[opened]
    top = centres.max() + 3 * width
    if not 0 < width < np.inf or (count := int(top / width * _POINTS_PER_WIDTH) + 1) > _MOST_POINTS:
        least = centres.max() * _POINTS_PER_WIDTH / _MOST_POINTS * HARTREE_EV
        raise InputError(f"the broadening must be finite, and at least {1.1 * least:.1g} eV")
    kinetic, deviation = np.linspace(0, top, count), width / np.sqrt(8 * np.log(2))
    intensity, aligned = np.zeros((2, count))
    for centre, strength, beta in zip(centres, peaks.cross_section[opened], peaks.beta[opened], strict=True):
        peak = (
            strength * np.exp(-0.5 * ((kinetic - centre) / deviation) ** 2) / (deviation * np.sqrt(2 * np.pi))
        )
        intensity, aligned = intensity + peak, aligned + beta * peak
    visible = np.abs(intensity) > 1e-6 * np.abs(intensity).max()
    return ElectronSpectrum(photon, kinetic, intensity, aligned / np.where(visible, intensity, np.nan))
