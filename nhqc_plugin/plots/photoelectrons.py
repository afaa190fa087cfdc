"""Partial cross sections with their β, a photoelectron spectrum, and a velocity-map image."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import literal, new_figure
from nhqc_plugin.spectra.channels import Photoelectrons
from nhqc_plugin.spectra.electron_spectrum import ElectronSpectrum
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

_MOST_CURVES = 10
_LABEL_SPACING = 0.025


def plot_channels(electrons: Photoelectrons, title: str = "") -> Figure:
    """The strongest channels are drawn, on a scale that narrow lines do not rule."""
    figure = new_figure(height=6.5)
    upper, lower = figure.subplots(2, sharex=True)
    energy, megabarn = electrons.omega * HARTREE_EV, electrons.megabarn
    even = np.searchsorted(energy, np.linspace(energy[0], energy[-1], 500)).clip(max=len(energy) - 1)
    heights = np.quantile(np.nan_to_num(megabarn[:, even]), 0.95, axis=1)
    bands = electrons.uncertainty_megabarn, electrons.beta_uncertainty
    for row in np.sort(np.argsort(-heights)[:_MOST_CURVES]):
        opened = ~np.isnan(electrons.beta[row])
        label = f"{electrons.labels[row]}, {electrons.binding_energies[row] * HARTREE_EV:.2f} eV"
        for axes, values, band in zip((upper, lower), (megabarn, electrons.beta), bands, strict=True):
            if opened.any():
                x, y = energy[opened], values[row, opened]
                (line,) = axes.plot(x, y, linewidth=1.1, label=literal(label))
                if band is not None:
                    low, high = y - band[row, opened], y + band[row, opened]
                    axes.fill_between(x, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
    if electrons.unassigned.any():
        rest = np.where(electrons.unassigned != 0, electrons.unassigned_megabarn, np.nan)
        upper.plot(energy, rest, color="0.4", linewidth=1.1, linestyle="--", label="states not computed")
    if len(electrons.labels) > _MOST_CURVES:
        title = f"{title}: the {_MOST_CURVES} strongest of {len(electrons.labels)} channels".removeprefix(
            ": "
        )
    upper.set(
        ylim=(0, 1.35 * max(heights.max(), 1e-6)), ylabel="partial cross section (Mb)", title=literal(title)
    )
    lower.set(ylim=(-1.1, 2.1), xlim=(energy[0], energy[-1]), xlabel="photon energy (eV)", ylabel="β")
    lower.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    figure.legend(
        *upper.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, fontsize=8
    )
    return figure


def plot_electron_spectrum(
    spectrum: ElectronSpectrum, electrons: Photoelectrons, title: str, kinetic: bool
) -> Figure:
    """The strongest channel of each group that is too close for two labels is named."""

    def position(energy: Any) -> Any:
        return (energy if kinetic else spectrum.photon - energy) * HARTREE_EV

    figure = new_figure()
    axes, heights = figure.add_subplot(), spectrum.intensity * BOHR2_MEGABARN / HARTREE_EV
    axes.plot(position(spectrum.kinetic), heights, linewidth=1.1)
    seen = spectrum.kinetic[heights > 1e-4 * heights.max()]
    margin = 0.08 * np.ptp(seen)
    axes.set_xlim(*sorted([position(max(seen[0] - margin, 0)), position(seen[-1] + margin)]))
    named: list[float] = []
    for row in np.argsort(-np.nan_to_num(electrons.cross_section[:, 0])):
        centre = spectrum.photon - electrons.binding_energies[row]
        height = np.interp(centre, spectrum.kinetic, heights)
        apart = all(abs(centre - other) > _LABEL_SPACING * np.ptp(seen) for other in named)
        if centre > 0 and apart and height > 0.01 * heights.max():
            named.append(centre)
            text = literal(f"{electrons.labels[row]}, β = {electrons.beta[row, 0]:z.2f}")
            place: dict[str, Any] = {
                "xytext": (0, 4),
                "textcoords": "offset points",
                "ha": "center",
                "va": "bottom",
            }
            axes.annotate(text, (float(position(centre)), height), rotation=90, fontsize=8, **place)
    axes.set(ylim=(0, 1.8 * heights.max()), ylabel="dσ/dE (Mb/eV)", title=literal(title))
    axes.set_xlabel(f"{'kinetic' if kinetic else 'binding'} energy (eV)")
    return figure


def plot_image(spectrum: ElectronSpectrum, title: str) -> Figure:
    momenta, image = spectrum.image()
    figure = new_figure(5.2, 5.2)
    axes, extent = figure.add_subplot(), (momenta[0], momenta[-1], momenta[0], momenta[-1])
    axes.imshow(image, cmap="inferno", origin="lower", extent=extent, vmin=0, vmax=np.quantile(image, 0.998))
    axes.set(xlabel="momentum (a.u.)", ylabel="momentum along the polarization (a.u.)", title=literal(title))
    return figure
