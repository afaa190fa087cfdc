"""The two-dimensional photoelectron spectrum: photon energy against the electron's energy."""

from dataclasses import dataclass

import numpy as np

from nhqc_plugin.spectra.channels import Photoelectrons
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

_POINTS_PER_WIDTH = 4
_MOST_CELLS = 4_000_000
# Of the fastest electron's energy.
_USUAL_WIDTH = 0.02


@dataclass(frozen=True)
class ElectronMap:
    """dσ/dε and its β, with a row for each photon energy and a column for each kinetic energy ε.

    Each channel is a Gaussian of the full width `width`. All is in atomic units.
    """

    omega: RealArray
    kinetic: RealArray
    intensity: RealArray
    beta: RealArray
    width: float


def electron_map(electrons: Photoelectrons, width: float | None = None) -> ElectronMap:
    """Return the spectra at all photon energies of `electrons`. The sum over ε of each gives its channels."""
    order = np.argsort(electrons.omega)
    centres = electrons.kinetic_energies[:, order]
    if len(order) < 2 or centres.max() <= 0:
        raise InputError("a map needs two or more photon energies, and some above the first threshold")
    if width is None:
        width = _USUAL_WIDTH * centres.max()
    top = centres.max() + 3 * width
    if not 0 < width < np.inf or top / width * _POINTS_PER_WIDTH * len(order) > _MOST_CELLS:
        least = 1.2 * centres.max() * _POINTS_PER_WIDTH * len(order) / _MOST_CELLS
        raise InputError(f"the broadening must be finite, and at least {least * HARTREE_EV:.2g} eV")
    kinetic = np.linspace(0, top, int(top / width * _POINTS_PER_WIDTH) + 1)
    deviation = width / np.sqrt(8 * np.log(2))

    def gaussian(offsets: RealArray) -> RealArray:
        return np.exp(-0.5 * (offsets / deviation) ** 2) / (deviation * np.sqrt(2 * np.pi))

    intensity = np.zeros((len(order), len(kinetic)))
    aligned = np.zeros_like(intensity)
    strengths = np.nan_to_num(electrons.cross_section[:, order])
    betas = np.nan_to_num(electrons.beta[:, order])
    for centre, strength, beta in zip(centres[..., None], strengths, betas, strict=True):
        # What the broadening would put below zero is folded back, so that no electron is lost.
        peak = strength[:, None] * (gaussian(kinetic - centre) + gaussian(kinetic + centre))
        intensity += peak
        aligned += beta[:, None] * peak
    visible = np.abs(intensity) > 1e-6 * np.abs(intensity).max()
    beta = aligned / np.where(visible, intensity, np.nan)
    return ElectronMap(electrons.omega[order], kinetic, intensity, beta, width)
