"""Complex potential curves, and families of spectra."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import literal, new_figure
from nhqc_plugin.resonances.curve import Curve
from nhqc_plugin.spectra.cross_section import Spectrum
from nhqc_plugin.support.units import HARTREE_EV

_LEGEND_ENTRIES = 12


def plot_curves(curves: Sequence[Curve], system: str = "ground state") -> Figure:
    """Energies above widths. Each series of the scan is counted from its own lowest reference energy."""
    figure = new_figure(height=6.2)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    references: dict[str, dict[float | str, float]] = {}
    for curve in curves:
        references.setdefault(_series(curve), {}).update(zip(curve.coordinates, curve.reference, strict=True))
    for number, known in enumerate(references.values()):
        places = list(known) if isinstance(curves[0].coordinates[0], str) else sorted(known)
        heights = (np.array([known[place] for place in places]) - min(known.values())) * HARTREE_EV
        upper.plot(_ticks(places), heights, "k--", linewidth=1, label=None if number else literal(system))
    for number, curve in enumerate(curves):
        zero, places = min(references[_series(curve)].values()), _ticks(curve.coordinates)
        name = literal(f"{number + 1}: {curve.label}{_series(curve)}") if number < _LEGEND_ENTRIES else None
        style = {"marker": "o", "markersize": 3, "linewidth": 1.1, "color": f"C{number % 10}"}
        heights = (curve.energies.real - zero) * HARTREE_EV
        upper.errorbar(places, heights, curve.position_uncertainty * HARTREE_EV, label=name, **style)
        lower.errorbar(places, curve.widths * HARTREE_EV, curve.width_uncertainty * HARTREE_EV, **style)
    upper.set_ylabel(literal(f"energy from the lowest of {system} (eV)"))
    lower.set(xlabel=literal(curves[0].axis), ylabel="width (eV)")
    lower.update_datalim([(0, 0)], updatex=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def plot_spectra(spectra: Mapping[str, Spectrum]) -> Figure:
    """Colours run through the scan in order; the legend names a dozen at most."""
    figure = new_figure(height=5)
    axes = figure.subplots()
    named = set(np.linspace(0, len(spectra) - 1, _LEGEND_ENTRIES).round())
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(spectra)))
    for number, (name, spectrum) in enumerate(spectra.items()):
        label = literal(name) if number in named else None
        axes.plot(*spectrum.table().T[:2], color=colours[number], linewidth=1, label=label)
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    axes.set(xlabel="photon energy (eV)", ylabel="cross section (Mb)")
    axes.margins(x=0)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=8)
    return figure


def _series(curve: Curve) -> str:
    return "".join(f", {name} = {value}" for name, value in curve.settings.items())


def _ticks(places: Sequence[float | str]) -> list[float | str]:
    return [literal(place) if isinstance(place, str) else place for place in places]
