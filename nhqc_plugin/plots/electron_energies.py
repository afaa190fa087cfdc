"""Plots against the electron's kinetic energy: the two-dimensional spectrum, β and the delays."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import literal, new_figure
from nhqc_plugin.spectra.channels import Photoelectrons, strongest_of_each_level
from nhqc_plugin.spectra.electron_map import ElectronMap
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.times import AU_FEMTOSECOND
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

_MOST_CURVES = 8
_KINETIC = "electron kinetic energy (eV)"


def plot_electron_map(spectra: ElectronMap, title: str) -> Figure:
    """Direct ionization runs along the diagonals, and a resonance lies across them."""
    figure = new_figure()
    axes = figure.add_subplot(title=literal(title), xlabel=_KINETIC, ylabel="photon energy (eV)")
    heights = spectra.intensity * BOHR2_MEGABARN / HARTREE_EV
    mesh = axes.pcolormesh(
        spectra.kinetic * HARTREE_EV,
        spectra.omega * HARTREE_EV,
        heights,
        cmap="inferno",
        vmin=0,
        vmax=np.quantile(heights.max(axis=1), 0.97),
    )
    axes.set_xlim(left=0)
    figure.colorbar(mesh, label="dσ/dE (Mb/eV)", extend="max")
    return figure


def plot_beta(
    electrons: Photoelectrons, title: str, measured: tuple[str, RealArray, RealArray, RealArray] | None = None
) -> Figure:
    """`measured` has a name, kinetic energies, β and its uncertainty."""
    figure = new_figure()
    axes = figure.add_subplot(title=literal(title), xlabel=_KINETIC, ylabel="β", ylim=(-1.15, 2.15))
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    _draw_strongest(axes, electrons, electrons.beta, electrons.beta_uncertainty)
    if measured is not None:
        name, kinetic, beta, spread = measured
        axes.errorbar(
            kinetic * HARTREE_EV, beta, np.nan_to_num(spread), fmt="ko", markersize=3, label=literal(name)
        )
    axes.set_xlim(left=0)
    axes.legend(frameon=False, fontsize=8)
    return figure


def plot_delays(electrons: Photoelectrons, title: str) -> Figure:
    """The scale is one that neither narrow lines nor the divergence at a threshold rule."""
    figure = new_figure()
    axes = figure.add_subplot(title=literal(title), xlabel=_KINETIC, ylabel="Wigner delay (as)")
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    attoseconds = 1e3 * AU_FEMTOSECOND
    delay = electrons.delay * attoseconds
    band = electrons.delay_uncertainty
    _draw_strongest(axes, electrons, delay, None if band is None else band * attoseconds)
    order = np.argsort(electrons.omega)
    even = np.linspace(electrons.omega.min(), electrons.omega.max(), 400)
    usual = delay[:, order[np.searchsorted(electrons.omega[order], even)]]
    if np.isfinite(usual).any():
        low, high = np.nanquantile(usual, [0.03, 0.9])
        margin = 0.3 * (high - low) + 1
        axes.set_ylim(min(low, 0) - margin, max(high, 0) + margin)
    axes.set_xlim(left=0)
    axes.legend(frameon=False, fontsize=8)
    return figure


def _draw_strongest(axes: Axes, electrons: Photoelectrons, values: RealArray, band: RealArray | None) -> None:
    order = np.argsort(electrons.omega)
    for row in sorted(strongest_of_each_level(electrons)[:_MOST_CURVES]):
        opened = order[~np.isnan(electrons.beta[row, order])]
        if not len(opened):
            continue
        x = electrons.kinetic_energies[row, opened] * HARTREE_EV
        y = values[row, opened]
        (line,) = axes.plot(x, y, linewidth=1.1, label=literal(electrons.names[row]))
        if band is not None:
            spread = band[row, opened]
            axes.fill_between(x, y - spread, y + spread, color=line.get_color(), alpha=0.18, linewidth=0)
