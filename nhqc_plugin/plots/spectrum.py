"""A cross section with its uncertainty band, its thresholds and its lines."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import axes_or_new, literal, new_figure
from nhqc_plugin.plots.marks import name_places
from nhqc_plugin.plots.sticks import draw_sticks
from nhqc_plugin.spectra.comparison import Measured
from nhqc_plugin.spectra.landmarks import known_bound_lines, known_resonances, strong_lines, thresholds_of
from nhqc_plugin.spectra.line_shape import Fano
from nhqc_plugin.spectra.lines import Line
from nhqc_plugin.spectra.spectrum import Spectrum
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.table_units import TableUnits

_CROWDED = 0.25
# In units of the height that nineteen twentieths of the curve stay below: a peak that is cut off, and where.
_TOWERING, _CUT = 3, 1.8
_FAINTEST_STICK = 1e-3
# A measurement with fewer points is drawn as points.
_FEW_POINTS = 150


def draw_spectrum(spectrum: Spectrum, ax: Axes | None, units: str = "") -> Axes:
    if not spectrum.omega.size:
        raise InputError("the spectrum has no photon energy to draw")
    source, lines, bound = spectrum._source, list[Fano](), list[Line]()
    if source is not None:
        lines = known_resonances(source, (spectrum.omega.min(), spectrum.omega.max()))
        bound = known_bound_lines(source.data, source.initial, source.polarization)
    if ax is None:
        return plot_spectrum(spectrum, lines, "", bound, units=units).axes[0]
    _draw_overview(ax, spectrum, strong_lines(lines, spectrum), bound, TableUnits.of(units))
    return ax


def plot_spectrum(
    spectrum: Spectrum,
    lines: Sequence[Fano] = (),
    title: str = "",
    bound: Sequence[Line] = (),
    *,
    units: str | TableUnits = "",
    measured: Measured | None = None,
) -> Figure:
    """Strong resonances that crowd into a small part of the window get a second, enlarged panel.

    The `bound` lines are drawn as sticks, and alone if the curve is zero.
    """
    shown, lines = TableUnits.of(units), strong_lines(lines, spectrum)
    start, stop = spectrum.omega.min(), spectrum.omega.max()
    low = min((line.omega - 15 * line.width for line in lines), default=start)
    high = max((line.omega + 15 * line.width for line in lines), default=stop)
    low, high = max(start, low - 0.1 * (high - low)), min(stop, high + 0.1 * (high - low))
    enlarged = measured is None and 0 < high - low < _CROWDED * (stop - start)
    figure = new_figure(height=7.4 if enlarged else 4.8)
    axes = figure.add_subplot(1 + enlarged, 1, 1)
    _draw_overview(axes, spectrum, [] if enlarged else lines, bound, shown, measured)
    if enlarged:
        close_up = figure.add_subplot(2, 1, 2)
        _draw_curve(close_up, spectrum, (low, high), shown)
        _mark(close_up, spectrum, lines, shown)
    figure.suptitle(literal(title))
    if spectrum.uncertainty is not None or measured is not None:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower right", ncols=3, frameon=False)
    return figure


def draw_line(line: Fano, ax: Axes | None, units: str = "") -> Axes:
    """Draw the profile on its background, or alone if it has none."""
    axes, shown = axes_or_new(ax), TableUnits.of(units)
    omega = np.linspace(max(line.omega - 8 * line.width, line.omega / 10), line.omega + 8 * line.width, 401)
    curve = Spectrum(omega, line.profile(omega).cross_section + np.nan_to_num(line.background))
    _draw_curve(axes, curve, (omega[0], omega[-1]), shown)
    axes.set_title(literal(f"{line.label}, q = {line.q:.3g}"))
    return axes


def _draw_overview(
    axes: Axes,
    spectrum: Spectrum,
    lines: Sequence[Fano],
    bound: Sequence[Line],
    units: TableUnits,
    measured: Measured | None = None,
) -> None:
    source, start, stop = spectrum._source, spectrum.omega.min(), spectrum.omega.max()
    if source is not None and source.whole:
        strong = [line.omega for line in bound if line.strength > _FAINTEST_STICK]
        if (
            lowest := min([start, *strong, *(each for each in _thresholds(spectrum).values() if each > 0)])
        ) < start:
            start = max(lowest - 0.03 * (stop - lowest), lowest / 2)
    sticks = [line for line in bound if start <= line.omega <= stop]
    has_curve = not sticks or bool(spectrum.cross_section.any())
    if has_curve:
        _draw_curve(axes, spectrum, (start, stop), units)
        _keep_background_in_view(axes, spectrum, units)
    else:
        axes.set_xlim(*sorted(units.photons([max(start, 1e-3 * stop), stop])))
    if measured is not None:
        _draw_measurement(axes, measured, (start, stop), units)
    _mark(axes, spectrum, lines, units)
    if sticks:
        draw_sticks(axes, sticks, units, beside_curve=has_curve)


def _mark(axes: Axes, spectrum: Spectrum, lines: Sequence[Fano], units: TableUnits) -> None:
    resonances = {line.label.partition(" from ")[0]: line.omega for line in lines}
    thresholds = {name: omega for name, omega in _thresholds(spectrum).items() if omega > 0}
    name_places(
        axes,
        *(
            {name: float(units.photons(omega)) for name, omega in each.items()}
            for each in (thresholds, resonances)
        ),
    )


def _thresholds(spectrum: Spectrum) -> dict[str, float]:
    return {} if spectrum._source is None else thresholds_of(spectrum._source.data, spectrum._source.initial)


def _draw_curve(axes: Axes, spectrum: Spectrum, window: tuple[float, float], units: TableUnits) -> None:
    """On axes that hold a curve already, the limits only grow."""
    omega, earlier = np.ravel(spectrum.omega), (axes.get_xlim(), axes.get_ylim()) if axes.lines else None
    order = np.argsort(omega)
    inside = order[(omega[order] >= window[0]) & (omega[order] <= window[1])]
    places, heights, spread = spectrum.table(units)[inside].T
    places, heights, spread = (each[np.isfinite(places)] for each in (places, heights, spread))
    (curve,) = axes.plot(
        places, heights, linewidth=1.3, marker="o" * (len(places) == 1), label="cross section"
    )
    if spectrum.uncertainty is not None:
        band = heights - spread, heights + spread
        axes.fill_between(
            places, *band, color=curve.get_color(), alpha=0.25, linewidth=0, label="basis uncertainty"
        )
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    # One wild point of the band must not flatten the curve.
    shown = np.nan_to_num(np.minimum(spread, np.quantile(spread, 0.9))) if len(spread) else spread
    low, high = (heights - shown).min(initial=0), (heights + shown).max(initial=0)
    edges = units.photons(window)
    ends = [*edges[np.isfinite(edges)], *places, *(earlier[0] if earlier else ())]
    levels = [low - 0.03 * (high - low), high + 0.08 * (high - low), *(earlier[1] if earlier else ())]
    for limits, values in ((axes.set_xlim, ends), (axes.set_ylim, levels)):
        if np.ptp(values):
            limits(min(values), max(values))
    axes.set(xlabel=units.photon_label, ylabel=f"cross section ({units.area_label})")
    # A common power of ten would stand among the names above the frame.
    axes.yaxis.set_major_formatter("{x:.4g}")


def _keep_background_in_view(axes: Axes, spectrum: Spectrum, units: TableUnits) -> None:
    """Cut off narrow peaks that would flatten a background, and say so."""
    omega, heights = np.sort(np.ravel(spectrum.omega)), np.ravel(spectrum.cross_section) * units.per_bohr2
    even = np.interp(np.linspace(omega[0], omega[-1], 1000), omega, heights[np.argsort(spectrum.omega, None)])
    typical, high = np.quantile(even, [0.5, 0.95])
    if typical > high / 8 > 0 and np.abs(heights).max() > _TOWERING * high:
        axes.set_ylim(max(min(heights.min(), 0), -high / 2) - 0.05 * high, _CUT * high)
        extremes = f"cut off: the curve spans {heights.min():.3g} to {heights.max():.3g} {units.area_label}"
        axes.annotate(
            extremes, (1, 0), (0, -32), "axes fraction", "offset points", ha="right", fontsize=7, color="0.4"
        )


def _draw_measurement(axes: Axes, measured: Measured, window: tuple[float, float], units: TableUnits) -> None:
    inside = (measured.omega >= window[0]) & (measured.omega <= window[1])
    places, heights = units.photons(measured.omega[inside]), measured.cross_section[inside] * units.per_bohr2
    few = len(places) < _FEW_POINTS
    errors: RealArray | None = measured.uncertainty[inside] * units.per_bohr2 if few else None
    style = "o" if few else "-"
    axes.errorbar(
        places,
        heights,
        errors,
        fmt=style,
        color="k",
        markersize=3,
        linewidth=0.8,
        label=literal(f" {measured.name}"),
    )
    low, high = axes.get_ylim()
    axes.set_ylim(low, max(high, 1.08 * np.quantile(heights, 0.98)))
