"""A cross section with its uncertainty band and its resonances."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import literal, new_figure
from nhqc_plugin.plots.sticks import draw_sticks
from nhqc_plugin.spectra.cross_section import Spectrum
from nhqc_plugin.spectra.line_shape import Fano
from nhqc_plugin.spectra.lines import Line
from nhqc_plugin.support.units import HARTREE_EV

_LABEL_SPACING = 0.025
_CROWDED = 0.25
_TOWERING = 4


def plot_spectrum(
    spectrum: Spectrum, lines: Sequence[Fano] = (), title: str = "", bound: Sequence[Line] = ()
) -> Figure:
    """Resonances that crowd into a small part of the window get a second, enlarged panel.

    The `bound` lines are drawn as sticks, and alone if the curve is zero.
    """
    start, stop = spectrum.omega.min(), spectrum.omega.max()
    sticks = [line for line in bound if start <= line.omega <= stop]
    if sticks and not spectrum.cross_section.any():
        figure = new_figure()
        axes = figure.add_subplot(title=literal(title), xlabel="photon energy (eV)")
        axes.set_xlim(start * HARTREE_EV, stop * HARTREE_EV)
        draw_sticks(axes, sticks, beside_curve=False)
        return figure
    windows = [(start, stop)]
    if lines:
        low = min(line.omega - 15 * line.width for line in lines)
        high = max(line.omega + 15 * line.width for line in lines)
        low, high = max(start, low - 0.1 * (high - low)), min(stop, high + 0.1 * (high - low))
        if 0 < high - low < _CROWDED * (stop - start):
            windows.append((low, high))
    figure = new_figure(height=1.3 + 2.9 * len(windows))
    for number, window in enumerate(windows, 1):
        _draw(figure.add_subplot(len(windows), 1, number), spectrum, lines, window)
    _keep_background_in_view(figure.axes[0], spectrum)
    figure.axes[0].set_title(literal(title))
    figure.axes[-1].set_xlabel("photon energy (eV)")
    if spectrum.uncertainty is not None:
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside lower right", ncols=2, frameon=False
        )
    if sticks:
        draw_sticks(figure.axes[0], sticks, beside_curve=True)
    return figure


def _keep_background_in_view(axes: Axes, spectrum: Spectrum) -> None:
    """Cut off narrow peaks that would flatten a background, and say so."""
    omega, megabarn = spectrum.omega, spectrum.megabarn
    typical, high = np.quantile(
        np.interp(np.linspace(omega[0], omega[-1], 1000), omega, megabarn), [0.5, 0.95]
    )
    if typical > high / 4 > 0 and np.abs(megabarn).max() > _TOWERING * high:
        axes.set_ylim(max(min(megabarn.min(), 0), -high) - 0.1 * high, 0.75 * _TOWERING * high)
        extremes = f"cut off: the curve spans {megabarn.min():.3g} to {megabarn.max():.3g} Mb"
        axes.set_title(extremes, loc="right", fontsize=8, color="0.4")


def _draw(axes: Axes, spectrum: Spectrum, lines: Sequence[Fano], window: tuple[float, float]) -> None:
    inside = (spectrum.omega >= window[0]) & (spectrum.omega <= window[1])
    energy, megabarn = spectrum.omega[inside] * HARTREE_EV, spectrum.megabarn[inside]
    axes.plot(energy, megabarn, color="C0", linewidth=1.1, label="cross section")
    if spectrum.uncertainty_megabarn is not None:
        spread = spectrum.uncertainty_megabarn[inside]
        # One wild point of the band must not flatten the curve.
        shown = np.minimum(spread, np.quantile(spread, 0.95)) if len(spread) else spread
        low, high = (megabarn - shown).min(initial=0), (megabarn + shown).max(initial=0)
        if high > low:
            axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        axes.fill_between(
            energy,
            megabarn - spread,
            megabarn + spread,
            color="C0",
            alpha=0.25,
            linewidth=0,
            label="basis uncertainty",
        )
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    labelled = -np.inf
    for line in lines:
        if window[0] <= line.omega <= window[1]:
            axes.axvline(line.omega * HARTREE_EV, color="C3", linewidth=0.6, linestyle=":", zorder=0)
            if line.omega - labelled > _LABEL_SPACING * (window[1] - window[0]):
                labelled = line.omega
                at_edge = line.omega - window[0] < _LABEL_SPACING * (window[1] - window[0])
                axes.annotate(
                    literal(line.label),
                    (line.omega * HARTREE_EV, 0.98),
                    xycoords=("data", "axes fraction"),
                    xytext=(3 if at_edge else -3, 0),
                    textcoords="offset points",
                    rotation=90,
                    ha="left" if at_edge else "right",
                    va="top",
                    color="C3",
                    fontsize=8,
                )
    axes.set_xlim(window[0] * HARTREE_EV, window[1] * HARTREE_EV)
    axes.set_ylabel("cross section (Mb)")
