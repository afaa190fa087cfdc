"""Populations in time, maps of transient absorption, and loops around an exceptional point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from nhqc_plugin.plots.canvas import axes_or_new, literal, new_figure
from nhqc_plugin.spectra.pulses.loop import SENSES, Loop
from nhqc_plugin.spectra.pulses.propagation import Propagation
from nhqc_plugin.spectra.pulses.transient import TransientAbsorption
from nhqc_plugin.support.times import AU_FEMTOSECOND
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

_MOST_POPULATIONS = 6
_DECADES = 1e-8
_TIME = "time (fs)"
_DELAY = "delay of the pump (fs)"
_PROBE = "probe photon energy (eV)"


def draw_propagation(run: Propagation, ax: Axes | None, title: str = "") -> Axes:
    """Draw the largest populations and the ionization, on a logarithmic scale."""
    axes = axes_or_new(ax)
    times = run.times * AU_FEMTOSECOND
    peaks = np.nan_to_num(run.populations).max(axis=1)
    for state in np.argsort(-peaks)[: min(_MOST_POPULATIONS, np.count_nonzero(peaks > _DECADES))]:
        # Matplotlib would hide a label that starts with an underscore.
        axes.plot(times, run.populations[state], linewidth=1.2, label=f" {literal(run.data.labels[state])}")
    axes.plot(times, run.ionization, "k--", linewidth=1.2, label=" not bound")
    axes.set(xlabel=_TIME, ylabel="population", yscale="log", ylim=(_DECADES, 2), title=literal(title))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return axes


def draw_transient(
    result: TransientAbsorption, ax: Axes | None, title: str = "", change: bool = False
) -> Axes:
    """Draw the map in colour, or with `change` what the pump adds to it. One row or column is a curve."""
    axes = axes_or_new(ax)
    axes.set_title(literal(title))
    rows = np.argsort(result.delays)
    columns = np.argsort(result.omega)
    delays = result.delays[rows] * AU_FEMTOSECOND
    energies = result.omega[columns] * HARTREE_EV
    unpumped = result.unpumped[columns] * BOHR2_MEGABARN
    values = result.megabarn[np.ix_(rows, columns)]
    label = "cross section (Mb)"
    if change:
        values = values - unpumped
        label = "change of the cross section (Mb)"
    if len(energies) == 1:
        axes.plot(delays, values[:, 0], ".-")
        axes.set(xlabel=_DELAY, ylabel=label)
    elif len(delays) == 1:
        axes.plot(energies, values[0], label=f"pump at {delays[0]:.4g} fs")
        if not change:
            axes.plot(energies, unpumped, "k:", label="no pump")
        axes.set(xlabel=_PROBE, ylabel=label)
        axes.legend(frameon=False)
    else:
        colours = {"cmap": "RdBu_r", "norm": CenteredNorm()} if change else {"cmap": "viridis"}
        mesh = axes.pcolormesh(energies, delays, values, shading="nearest", **colours)  # type: ignore[arg-type]
        axes.set(xlabel=_PROBE, ylabel=_DELAY)
        axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.locator_params("x", nbins=6)
    return axes


def draw_loop(loop: Loop, ax: Axes | None, title: str = "") -> Axes:
    """Draw the populations from each initial state, and on a new figure the path and the widths along it."""
    if ax is None:
        path, widths, ax = new_figure(12, 3.8).subplots(1, 3)
        draw_loop_path(loop, path)
        _draw_widths(loop, widths)
    for start, style in enumerate(("-", "--")):
        for final in range(2):
            label = f" {literal(loop.labels[final])}, from {literal(loop.labels[start])}"
            populations = loop.populations[start, final]
            ax.plot(loop.times * AU_FEMTOSECOND, populations, f"C{final}{style}", linewidth=1.2, label=label)
    lowest = 1e-4 * loop.survival.min()
    ax.set(xlabel=_TIME, ylabel="population", yscale="log", ylim=(lowest, 2))
    ax.set_title(literal(title) or SENSES[loop.pulse.clockwise])
    ax.legend(frameon=False, fontsize="small", loc="lower left")
    return ax


def draw_loop_path(loop: Loop, axes: Axes) -> None:
    """Draw the path of the pump, with its sense, and the exceptional point."""
    centre = loop.pulse.centre
    pumps = [loop.pulse.pump(time) for time in loop.times]
    points = np.array([(pump.omega * HARTREE_EV, pump.amplitude / centre.amplitude) for pump in pumps])
    top = points[:, 1].argmax()
    axes.plot(*points.T, "k", linewidth=1.2)
    axes.annotate("", points[top + 2], points[top - 2], arrowprops={"arrowstyle": "-|>", "color": "k"})
    axes.plot(centre.omega * HARTREE_EV, 1, "C3*", markersize=10)
    axes.set(xlabel="pump photon energy (eV)", ylabel="amplitude over the point's")
    axes.locator_params("x", nbins=5)


def _draw_widths(loop: Loop, axes: Axes) -> None:
    times = np.linspace(0, loop.pulse.duration, len(loop.scan.pumps)) * AU_FEMTOSECOND
    for label, values in zip(loop.labels, loop.scan.quasienergies.T, strict=True):
        axes.plot(times, -2 * values.imag * HARTREE_EV, linewidth=1.2, label=f" begins as {literal(label)}")
    axes.set(xlabel=_TIME, ylabel="width of the Floquet state (eV)")
    axes.legend(frameon=False, fontsize="small")
