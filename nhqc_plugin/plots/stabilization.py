"""A stabilization graph with its plateaus, and the cloud of stationary points of each resonance."""

import numpy as np
from matplotlib.axes import Axes

from nhqc_plugin.plots.canvas import new_figure
from nhqc_plugin.resonances.stabilization.clusters import Cluster
from nhqc_plugin.resonances.stabilization.graph import Stabilization
from nhqc_plugin.support.units import HARTREE_EV

_MOST_CLOUDS = 4


def draw_stabilization(graph: Stabilization, axes: Axes | None = None) -> Axes:
    """Draw the levels with their plateaus, and return these axes.

    A new figure also gets the cloud of each resonance or, where none was found, the clouds that failed.
    """
    clusters = (graph.resonances or graph.clusters)[:_MOST_CLOUDS]
    if axes is None:
        figure = new_figure(11 if clusters else 7.5, max(4.5, 2.4 * len(clusters)))
        grid = figure.add_gridspec(max(len(clusters), 1), 1 + bool(clusters))
        axes = figure.add_subplot(grid[:, 0])
        for row, cluster in enumerate(clusters):
            title = graph.labels[row] if graph.resonances else "no cluster"
            _draw_cloud(figure.add_subplot(grid[row, 1], title=title), cluster)
    axes.plot(graph.parameters, graph.energies * HARTREE_EV, ".-", color="0.6", linewidth=0.7, markersize=2)
    axes.set(xlabel="scale", ylabel="energy (eV)")
    axes.set_title("Levels and their plateaus" if graph.resonances else "No resonance was found")
    for cluster in clusters:
        _draw_plateaus(axes, graph, cluster)
    if clusters:
        # The levels next to the plateaus show the avoided crossings.
        positions = np.array([cluster.energy.real for cluster in clusters])
        distances = np.abs(graph.energies[..., None] - positions)
        margins = np.median(np.sort(distances, axis=1)[:, :2][:, -1], axis=0)
        margins = np.minimum(margins, [-60 * cluster.energy.imag for cluster in clusters]) * 1.5
        margins = np.maximum(margins, 0.1 * np.ptp(positions))
        axes.set_ylim((positions - margins).min() * HARTREE_EV, (positions + margins).max() * HARTREE_EV)
    return axes


def _draw_plateaus(axes: Axes, graph: Stabilization, cluster: Cluster) -> None:
    for number, cloud in enumerate(cluster.clouds):
        window = cloud.plateau.windows[-1]
        level = graph.energies[window, cloud.plateau.level] * HARTREE_EV
        axes.plot(graph.parameters[window], level, ".", color=f"C{number}", markersize=5)
    axes.axhline(cluster.energy.real * HARTREE_EV, color="k", linewidth=0.6, linestyle=":")


def _draw_cloud(panel: Axes, cluster: Cluster) -> None:
    for number, cloud in enumerate(cluster.clouds):
        points = cloud.energies * HARTREE_EV
        panel.plot(points.real, points.imag, ".", color=f"C{number}", markersize=3, alpha=0.6)
    centre, error = cluster.energy * HARTREE_EV, cluster.uncertainty * HARTREE_EV
    panel.errorbar(centre.real, centre.imag, error.imag, error.real, "k+", capsize=3, linewidth=1)
    panel.set(
        xlim=centre.real + 3 * error.real * np.array([-1, 1]),
        ylim=centre.imag + 3 * error.imag * np.array([-1, 1]),
        xlabel="Re E (eV)",
        ylabel="Im E (eV)",
    )
    panel.ticklabel_format(useOffset=False)
    panel.locator_params(nbins=4)
