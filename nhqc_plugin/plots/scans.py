"""Complex potential curves, and families of spectra."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import literal, new_figure
from nhqc_plugin.resonances.curve import Curve
from nhqc_plugin.spectra.cross_section import Spectrum
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

_LEGEND_ENTRIES = 12
# So many characters of a legend, or of tick labels, fit across a figure.
_ACROSS = 100
# In inches, for one row of a legend.
_ROW = 0.2


class _Scan(Protocol):
    curves: Sequence[Curve]
    spectra: Mapping[str, Spectrum]
    system: str


def draw_scan(scan: _Scan, ax: Axes | None, *, spectra: bool = False) -> Axes:
    """Draw the curves of a scan, or its spectra if it has no curves or if `spectra` asks for them."""
    curves = () if spectra else scan.curves
    if not (curves or scan.spectra):
        lacking = "no spectra" if spectra else "neither curves nor spectra"
        raise InputError(f"this scan has {lacking} to draw; its results are in the tables of its folder")
    if ax is None:
        return (plot_curves(curves, scan.system) if curves else plot_spectra(scan.spectra)).axes[0]
    if curves:
        _draw_energies(ax, curves, scan.system)
        _label_coordinate(ax, curves)
    else:
        _draw_spectra(ax, scan.spectra)
    ax.legend(frameon=False, fontsize=8)
    return ax


def plot_curves(curves: Sequence[Curve], system: str = "ground state") -> Figure:
    """Draw energies above widths. Each series of the scan is counted from its own lowest reference energy."""
    figure = new_figure(height=6.2)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    _draw_energies(upper, curves, system)
    for number, curve in enumerate(curves):
        _draw_curve(lower, number, curve, curve.widths, curve.width_uncertainty)
    lower.set_ylabel("width (eV)")
    lower.update_datalim([(0, 0)], updatex=False)
    _label_coordinate(lower, curves)
    _legend_below(figure, columns=3, size=9)
    return figure


def plot_spectra(spectra: Mapping[str, Spectrum]) -> Figure:
    """Draw spectra in colours that run through the scan in order. The legend names a dozen at most."""
    figure = new_figure(height=5)
    _draw_spectra(figure.subplots(), spectra)
    _legend_below(figure, columns=2, size=8)
    return figure


def _draw_energies(axes: Axes, curves: Sequence[Curve], system: str) -> None:
    references: dict[str, dict[float | str, float]] = {}
    for curve in curves:
        references.setdefault(_series(curve), {}).update(zip(curve.coordinates, curve.reference, strict=True))
    for number, known in enumerate(references.values()):
        places = list(known) if isinstance(curves[0].coordinates[0], str) else sorted(known)
        heights = (np.array([known[place] for place in places]) - min(known.values())) * HARTREE_EV
        axes.plot(_ticks(places), heights, "k--", linewidth=1, label=None if number else literal(system))
    for number, curve in enumerate(curves):
        heights = curve.energies.real - min(references[_series(curve)].values())
        name = literal(f"{number + 1}: {curve.label}{_series(curve)}") if number < _LEGEND_ENTRIES else None
        _draw_curve(axes, number, curve, heights, curve.position_uncertainty, name)
    axes.set_ylabel(literal(f"energy (eV) from the\nlowest of {system}"))


def _draw_curve(
    axes: Axes, number: int, curve: Curve, values: RealArray, errors: RealArray, name: str | None = None
) -> None:
    axes.errorbar(
        _ticks(curve.coordinates),
        values * HARTREE_EV,
        errors * HARTREE_EV,
        label=name,
        marker="o",
        markersize=3,
        linewidth=1.1,
        color=f"C{number % 10}",
    )


def _label_coordinate(axes: Axes, curves: Sequence[Curve]) -> None:
    axes.set_xlabel(literal(curves[0].axis))
    names = {place for curve in curves for place in curve.coordinates if isinstance(place, str)}
    if len(names) * max(map(len, names), default=0) > _ACROSS / 2:
        axes.tick_params(axis="x", labelrotation=90, labelsize=8)


def _draw_spectra(axes: Axes, spectra: Mapping[str, Spectrum]) -> None:
    named = set(np.linspace(0, len(spectra) - 1, _LEGEND_ENTRIES).round())
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(spectra)))
    for number, (name, spectrum) in enumerate(spectra.items()):
        label = literal(name) if number in named else None
        axes.plot(*spectrum.table().T[:2], color=colours[number], linewidth=1, label=label)
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    axes.set(xlabel="photon energy (eV)", ylabel="cross section (Mb)")
    axes.margins(x=0)


def _legend_below(figure: Figure, columns: int, size: int) -> None:
    """Add the legend, in fewer columns and a taller figure if its entries are long."""
    labels = figure.axes[0].get_legend_handles_labels()[1]
    fitting = max(1, min(columns, _ACROSS // (max(map(len, labels), default=0) + 6)))
    figure.set_figheight(figure.get_figheight() + _ROW * len(labels) * (1 / fitting - 1 / columns))
    figure.legend(loc="outside lower center", ncols=fitting, frameon=False, fontsize=size)


def _series(curve: Curve) -> str:
    return "".join(f", {name} = {value}" for name, value in curve.settings.items())


def _ticks(places: Sequence[float | str]) -> list[float | str]:
    return [literal(place) if isinstance(place, str) else place for place in places]
