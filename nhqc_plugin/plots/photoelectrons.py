"""Partial cross sections with their β, a photoelectron spectrum, and a velocity-map image."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import axes_or_new, literal, new_figure
from nhqc_plugin.spectra.channels import Photoelectrons
from nhqc_plugin.spectra.electron_spectrum import ElectronSpectrum, electron_spectrum
from nhqc_plugin.support.table_units import TableUnits
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

_MOST_CURVES = 10
_LABEL_POINTS = 12


def draw_photoelectrons(electrons: Photoelectrons, ax: Axes | None, units: str = "") -> Axes:
    if len(electrons.omega) == 1:
        _draw_peaks(axes := axes_or_new(ax), electron_spectrum(electrons), electrons, kinetic=False)
        return axes
    if ax is None:
        return plot_channels(electrons, "", units).axes[0]
    _draw_channels([ax], electrons, TableUnits.of(units))
    ax.legend(frameon=False, fontsize=8)
    return ax


def plot_channels(electrons: Photoelectrons, title: str = "", units: str | TableUnits = "") -> Figure:
    """The strongest channels are drawn, on a scale that narrow lines do not rule."""
    figure = new_figure(height=6.5)
    upper, lower = figure.subplots(2, sharex=True)
    _draw_channels([upper, lower], electrons, TableUnits.of(units))
    if len(electrons.labels) > _MOST_CURVES:
        title = f"{title}: the {_MOST_CURVES} strongest of {len(electrons.labels)} channels"
    upper.set_title(literal(title.removeprefix(": ")))
    lower.set(ylim=(-1.1, 2.1), ylabel="β")
    lower.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    figure.legend(
        *upper.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, fontsize=8
    )
    return figure


def _draw_channels(panels: list[Axes], electrons: Photoelectrons, units: TableUnits) -> None:
    """Draw the cross sections on the first panel, and β on a second."""
    order = np.argsort(electrons.omega)
    omega, places = electrons.omega[order], units.photons(electrons.omega)
    even = order[np.searchsorted(omega, np.linspace(omega[0], omega[-1], 500)).clip(max=len(omega) - 1)]
    heights = np.quantile(np.nan_to_num(electrons.cross_section[:, even]), 0.95, axis=1) * units.per_bohr2
    quantities = (
        (electrons.cross_section, electrons.uncertainty, units.per_bohr2),
        (electrons.beta, electrons.beta_uncertainty, 1.0),
    )
    for row in np.sort(np.argsort(-heights)[:_MOST_CURVES]):
        opened = order[~np.isnan(electrons.beta[row, order])]
        label = f"{electrons.names[row]}, {electrons.binding_energies[row] * HARTREE_EV:.2f} eV"
        for axes, (values, band, scale) in zip(panels if len(opened) else (), quantities, strict=False):
            x, y = places[opened], values[row, opened] * scale
            (line,) = axes.plot(x, y, linewidth=1.1, label=literal(label))
            if band is not None:
                low, high = y - band[row, opened] * scale, y + band[row, opened] * scale
                axes.fill_between(x, low, high, color=line.get_color(), alpha=0.18, linewidth=0)
    if electrons.unassigned.any():
        rest = np.where(electrons.unassigned != 0, electrons.unassigned * units.per_bohr2, np.nan)[order]
        panels[0].plot(
            places[order], rest, color="0.4", linewidth=1.1, linestyle="--", label="states not computed"
        )
    top = 1.35 * max(heights.max(), 1e-7 * units.per_bohr2)
    panels[0].set(ylim=(0, top), ylabel=f"partial cross section ({units.area_label})")
    panels[-1].set(xlim=(places.min(), places[np.isfinite(places)].max()), xlabel=units.photon_label)


def plot_electron_spectrum(
    spectrum: ElectronSpectrum, electrons: Photoelectrons, title: str, kinetic: bool
) -> Figure:
    figure = new_figure()
    _draw_peaks(figure.add_subplot(title=literal(title)), spectrum, electrons, kinetic)
    return figure


def _draw_peaks(axes: Axes, spectrum: ElectronSpectrum, electrons: Photoelectrons, kinetic: bool) -> None:
    """The strongest channel of each group that is too close for two labels is named."""

    def position(energy: Any) -> Any:
        return (energy if kinetic else spectrum.photon - energy) * HARTREE_EV

    heights = spectrum.intensity * BOHR2_MEGABARN / HARTREE_EV
    axes.plot(position(spectrum.kinetic), heights, linewidth=1.1)
    seen = spectrum.kinetic[heights > 1e-4 * heights.max()]
    margin = 0.08 * np.ptp(seen)
    axes.set_xlim(*sorted([position(max(seen[0] - margin, 0)), position(seen[-1] + margin)]))
    named: list[float] = []
    spacing = _LABEL_POINTS * axes.figure.dpi / 72 / axes.bbox.width * np.ptp(seen)
    for row in np.argsort(-np.nan_to_num(electrons.cross_section[:, 0])):
        centre = spectrum.photon - electrons.binding_energies[row]
        height = np.interp(centre, spectrum.kinetic, heights)
        if (
            centre > 0
            and all(abs(centre - other) > spacing for other in named)
            and height > 0.01 * heights.max()
        ):
            named.append(centre)
            text = literal(f"{electrons.names[row]}, β = {electrons.beta[row, 0]:z.2f}")
            place = float(position(centre)), height
            axes.annotate(
                text,
                place,
                (0, 4),
                textcoords="offset points",
                ha="center",
                va="bottom",
                rotation=90,
                fontsize=8,
            )
    axes.set(ylim=(0, 1.8 * heights.max()), ylabel="dσ/dE (Mb/eV)")
    axes.set_xlabel(f"{'kinetic' if kinetic else 'binding'} energy (eV)")


def plot_image(spectrum: ElectronSpectrum, title: str) -> Figure:
    momenta, image = spectrum.image()
    figure = new_figure(5.2, 5.2)
    axes, extent = figure.add_subplot(), (momenta[0], momenta[-1], momenta[0], momenta[-1])
    axes.imshow(image, cmap="inferno", origin="lower", extent=extent, vmin=0, vmax=np.quantile(image, 0.998))
    axes.set(xlabel="momentum (a.u.)", ylabel="momentum along the polarization (a.u.)", title=literal(title))
    return figure
