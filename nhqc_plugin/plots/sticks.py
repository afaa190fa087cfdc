"""Lines without a width, drawn as sticks whose height is the oscillator strength."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from nhqc_plugin.plots.canvas import axes_or_new, literal
from nhqc_plugin.spectra.lines import Line
from nhqc_plugin.support.table_units import TableUnits


def draw_sticks(axes: Axes, lines: Sequence[Line], units: TableUnits, *, beside_curve: bool) -> None:
    """Beside a curve, the sticks take an axis of their own, with the same zero."""
    strengths = [line.strength for line in lines]
    top = 1.1 * max(map(abs, strengths))
    if beside_curve:
        low, high = axes.get_ylim()
        high = max(high, -0.2 * low)
        axes.set_ylim(low, high)
        axes, bottom = axes.twinx(), top * low / high
    else:
        bottom = 1.1 * min(0, *strengths)
        axes.set_xlabel(units.photon_label)
    places = units.photons([line.omega for line in lines])
    axes.vlines(places, 0, strengths, color="k", linewidth=1.2, label="bound lines")
    axes.set(ylim=(bottom, top), ylabel="oscillator strength")


def draw_stick(line: Line, ax: Axes | None, units: str = "") -> Axes:
    draw_sticks(axes := axes_or_new(ax), [line], TableUnits.of(units), beside_curve=False)
    axes.set_title(literal(line.label))
    return axes
