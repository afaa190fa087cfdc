"""Trajectories in the complex plane, with the velocity that decides the best η or θ."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nhqc_plugin.dataset import State
from nhqc_plugin.plots.canvas import literal, new_figure
from nhqc_plugin.resonances.stationary import Resonance, StationaryPoint
from nhqc_plugin.resonances.trajectory import Trajectory
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.units import HARTREE_EV

# The views, in widths of the resonance.
_OVERVIEW = 10.0
_CLOSE_UP = 0.75


def plot_trajectory(trajectory: Trajectory, state: State | None = None) -> Figure:
    """Return a figure with all panels of `draw_trajectory`."""
    return cast(Figure, draw_trajectory(trajectory, state=state).figure)


def draw_trajectory(trajectory: Trajectory, axes: Axes | None = None, state: State | None = None) -> Axes:
    """Draw all states around one, by default the most stable resonance, and return these axes.

    A new figure also gets a close-up of that state, and its velocity. If there is no resonance and no
    state is named, the title says so.
    """
    if state is None and not (trajectory.resonances or trajectory.doubtful):
        axes = axes or new_figure().subplots()
        _draw_states(axes, trajectory)
        axes.set_title(f"No state is stationary along {trajectory.symbol}")
        return axes
    resonance, sides = trajectory.best(state), list[Axes]()
    name = f"State {literal(resonance.label)}" + " (doubtful)" * bool(resonance.doubt)
    if axes is None:
        axes, *sides = new_figure(12, 4).subplots(1, 3)
    _draw_states(axes, trajectory)
    _frame(axes, trajectory, resonance, _OVERVIEW)
    axes.set_title(f"All states, from ○ as {trajectory.symbol} grows")
    if sides:
        close_up, velocity = sides
        _draw_resonance(close_up, velocity, trajectory, resonance)
        _frame(close_up, trajectory, resonance, _CLOSE_UP)
        close_up.set_title(name)
    else:
        path = _in_ev(trajectory, trajectory.energies[:, resonance.states[0]])
        axes.plot(path.real, path.imag, color="C1")
        _mark(axes, trajectory, resonance, "C1", f"{name}: ")
        axes.legend(fontsize="small", loc="lower left")
    return axes


def _in_ev(trajectory: Trajectory, energies: ComplexArray) -> ComplexArray:
    return (energies - _origin(trajectory)) * HARTREE_EV


def _origin(trajectory: Trajectory) -> float:
    reference = trajectory.reference_energy
    return float(trajectory.energies[0].real.min()) if reference is None else reference


def _name_axes(axes: Axes, trajectory: Trajectory) -> None:
    origin = "the lowest state" if trajectory.reference_energy is None else "the reference"
    axes.set(xlabel=f"Re E from {origin} (eV)", ylabel="Im E (eV)")


def _draw_states(axes: Axes, trajectory: Trajectory) -> None:
    energies = _in_ev(trajectory, trajectory.energies)
    axes.plot(energies.real, energies.imag, color="0.7", linewidth=0.8)
    axes.plot(energies[0].real, energies[0].imag, "o", color="0.4", fillstyle="none", markersize=4)
    for resonance in trajectory.resonances:
        path, best = energies[:, resonance.states[0]], _in_ev(trajectory, np.array(resonance.energy))
        axes.plot(path.real, path.imag, color="C0")
        axes.plot(best.real, best.imag, "*", color="C0", markersize=10)
    _name_axes(axes, trajectory)


def _draw_resonance(plane: Axes, velocity: Axes, trajectory: Trajectory, resonance: Resonance) -> None:
    state, positive = resonance.states[0], trajectory.grid > 0
    curves: list[tuple[str, ComplexArray, RealArray, StationaryPoint | None]] = [
        ("E", trajectory.energies, trajectory.velocities, resonance)
    ]
    if trajectory.parameter == "eta":
        curves.append(
            ("E − η dE/dη", trajectory.corrected, trajectory.corrected_velocities, resonance.corrected)
        )
    for colour, (name, energies, speeds, point) in zip(("C0", "C1"), curves, strict=False):
        path = _in_ev(trajectory, energies[:, state])
        plane.plot(path.real, path.imag, ".-", color=colour, markersize=3, linewidth=0.8, label=name)
        velocity.plot(trajectory.grid[positive], speeds[positive, state] * HARTREE_EV, color=colour)
        if point:
            _mark(plane, trajectory, point, colour)
            place = f"{trajectory.symbol} = {point.parameter:.3g}"
            velocity.plot(
                point.parameter, point.velocity * HARTREE_EV, "*", color=colour, markersize=12, label=place
            )
    _name_axes(plane, trajectory)
    plane.legend(fontsize="small", loc="lower left")
    along_eta = trajectory.parameter == "eta"
    velocity.set(
        xscale="log" if along_eta else "linear",
        yscale="log",
        xlabel=trajectory.symbol,
        ylabel="|η dE/dη| (eV)" if along_eta else "|dE/dθ| (eV)",
        title="Velocity",
    )
    velocity.legend(fontsize="small")


def _mark(axes: Axes, trajectory: Trajectory, point: StationaryPoint, colour: str, name: str = "") -> None:
    best = _in_ev(trajectory, np.array(point.energy))
    text = f"{name}{best.real:.3f} eV, Γ = {point.width * HARTREE_EV:.3g} eV"
    axes.plot(best.real, best.imag, "*", color=colour, markersize=12, label=text)


def _frame(axes: Axes, trajectory: Trajectory, resonance: Resonance, widths: float) -> None:
    centre = _in_ev(trajectory, np.array(resonance.energy))
    reach = widths * abs(resonance.width) * HARTREE_EV
    axes.set(xlim=(centre.real - reach, centre.real + reach), ylim=(centre.imag - reach, 0.1 * reach))
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=5)
