"""Lines without a width, drawn as sticks whose height is the oscillator strength."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from nhqc_plugin.spectra.lines import Line
from nhqc_plugin.support.units import HARTREE_EV


def draw_sticks(axes: Axes, lines: Sequence[Line], *, beside_curve: bool) -> None:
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
    energies = [line.omega * HARTREE_EV for line in lines]
    axes.vlines(energies, 0, strengths, color="k", linewidth=1.2, label="bound lines")
    axes.set(ylim=(bottom, top), ylabel="oscillator strength")
