"""Trajectories of quasi-energies, and pump-probe maps."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import literal, new_figure
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.spectra.floquet.scans import PumpProbeMap, PumpScan
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.units import HARTREE_EV

# An axis of the pump: its value at each step, and its name.
PumpAxis = tuple[RealArray, str]


def pump_axis(pumps: Sequence[Pump]) -> PumpAxis:
    """The amplitude or the frequency, whichever runs one way along the path; or else the step."""
    for values, name in (
        (np.array([pump.amplitude for pump in pumps]), "pump amplitude (a.u.)"),
        (np.array([pump.omega for pump in pumps]) * HARTREE_EV, "pump photon energy (eV)"),
    ):
        if np.all(np.diff(values) > 0) or np.all(np.diff(values) < 0):
            return values, name
    return np.arange(len(pumps), dtype=float), "step"


def plot_quasienergies(scan: PumpScan, title: str = "", axis: PumpAxis | None = None) -> Figure:
    """The complex plane, beside positions and widths along the scan.

    Each state is moved by whole pump photons to start beside the first, so that states that meet are seen to.
    """
    steps, name = axis or pump_axis(scan.pumps)
    omega, values = np.array([pump.omega for pump in scan.pumps]), scan.quasienergies
    photons = np.round((values[0] - values[0, 0]).real / omega[0]).astype(int)
    moved = (values - omega[:, None] * photons - values[0, 0].real) * HARTREE_EV
    figure = new_figure(10, 5)
    panels = figure.subplot_mosaic([["plane", "position"], ["plane", "width"]])
    for label, count, path in zip(scan.labels, photons, moved.T, strict=True):
        moved_by = f" {'−' if count > 0 else '+'} {abs(count) if abs(count) > 1 else ''}ω₀"
        legend = literal(label) + (moved_by if count else "")
        # Matplotlib would hide a label that starts with an underscore.
        (line,) = panels["plane"].plot(path.real, path.imag, linewidth=1.2, label=" " + legend)
        panels["plane"].plot(path.real[0], path.imag[0], "o", color=line.get_color())
        panels["position"].plot(steps, path.real, linewidth=1.2)
        panels["width"].plot(steps, -2 * path.imag, linewidth=1.2)
    panels["plane"].set(xlabel="Re ε, from the first state's start (eV)", ylabel="Im ε (eV)")
    panels["plane"].legend(frameon=False, title="dots mark the first pump")
    panels["position"].set(ylabel="Re ε (eV)")
    panels["position"].sharex(panels["width"])
    panels["position"].tick_params(labelbottom=False)
    for axes in panels.values():
        axes.locator_params("x", nbins=5)
    panels["width"].set(xlabel=name, ylabel="width (eV)")
    figure.suptitle(literal(title))
    return figure


def plot_map(result: PumpProbeMap, title: str = "", axis: PumpAxis | None = None) -> Figure:
    """Negative cross sections are shown as such, on a scale centred on zero."""
    steps, name = axis or pump_axis(result.pumps)
    order = np.argsort(result.omega)
    megabarn = result.megabarn[:, order]
    signed = megabarn.min() < -0.02 * np.abs(megabarn).max()
    figure = new_figure()
    axes = figure.add_subplot()
    mesh = axes.pcolormesh(
        result.omega[order] * HARTREE_EV,
        steps,
        megabarn,
        shading="nearest",
        cmap="RdBu_r" if signed else "viridis",
        norm=CenteredNorm() if signed else None,
    )
    axes.set(xlabel="probe photon energy (eV)", ylabel=name, title=literal(title))
    figure.colorbar(mesh, label="cross section (Mb)")
    return figure
