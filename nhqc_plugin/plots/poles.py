"""The poles of a dataset in the complex plane."""

import numpy as np
from matplotlib.axes import Axes

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.plots.canvas import axes_or_new, literal
from nhqc_plugin.plots.marks import name_places
from nhqc_plugin.spectra.landmarks import thresholds_of
from nhqc_plugin.support.units import HARTREE_EV

_STYLES = {
    CONTINUUM: (".", "C0", 4),
    UNCLASSIFIED: ("x", "0.4", 4),
    BOUND: ("o", "k", 4),
    RESONANCE: ("*", "C3", 8),
}


def draw_poles(data: Dataset, ax: Axes | None) -> Axes:
    """The view is the dataset's window, or else the range of its discrete states. Other angles are pale."""
    axes, thresholds = axes_or_new(ax), thresholds_of(data, 0)
    poles = (data.energies - data.energies[0].real) * HARTREE_EV
    for other in data.alternates[:1]:
        moved = (other.energies - data.energies[0].real) * HARTREE_EV
        label = f"θ = {other.theta:g}" if other.theta else "another η" if other.eta else "smaller sphere"
        axes.plot(moved.real, moved.imag, ".", color="C1", markersize=3, alpha=0.5, label=label)
    for kind, (marker, color, size) in _STYLES.items():
        if len(states := data.of_kind(kind)):
            axes.plot(
                poles.real[states], poles.imag[states], marker, color=color, markersize=size, label=kind
            )
    discrete = poles.real[data.of_kind(BOUND, RESONANCE)]
    reached = [*discrete, *np.multiply(data.photon_window or (), HARTREE_EV)]
    seen = poles[poles.real <= max(reached)] if len(reached) > 1 else poles
    if span := np.ptp([*seen.real, *reached]):
        axes.set_xlim(seen.real.min() - 0.03 * span, seen.real.min() + 1.03 * span)
    if depth := min(np.abs(seen.imag).max(), span / 2):
        axes.set_ylim(-1.05 * depth, 0.08 * depth)
    axes.set(xlabel=literal(f"Re E from {data.labels[0]} (eV)"), ylabel="Im E (eV)")
    name_places(axes, {name: energy * HARTREE_EV for name, energy in thresholds.items()}, {})
    axes.legend(loc="lower left", frameon=False)
    return axes
