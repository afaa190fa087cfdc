"""Oscillator strengths of bound lines, and their sum rule."""

from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset import BOUND, Dataset, State
from nhqc_plugin.spectra.checks import state_warnings, truncation_warnings
from nhqc_plugin.spectra.poles import Polarization, probe_directions, transition_poles
from nhqc_plugin.support.constants import DEGENERACY
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import warn
from nhqc_plugin.support.units import HARTREE_EV

DARK_RESIDUE = 1e-18


@dataclass(frozen=True, repr=False)
class Line(Drawable):
    """A transition to a bound level, with its photon energy `omega` and its oscillator `strength`."""

    label: str
    omega: float
    strength: float

    _drawing = "sticks:draw_stick"

    def __repr__(self) -> str:
        return f"<Line {self.label!r} at {self.omega * HARTREE_EV:.4f} eV, f = {self.strength:.4g}>"


def oscillator_strengths(data: Dataset, initial: State = 0, polarization: Polarization = None) -> list[Line]:
    """Return a Line, with f = 2ω mu[i,f] mu[f,i], for each allowed bound level above `initial`.

    Args:
        initial: the absorbing state, by index or label.
        polarization: "x", "y", "z" or a vector; None for a randomly oriented target.
    """
    start = data.index(initial)
    # A warning of the dataset may say that the dipoles have no true direction.
    inherited = () if polarization is None else data.caveats
    for message in (*inherited, *state_warnings(data, start), *truncation_warnings(data, start)):
        warn(message)
    bound = data.of_kind(BOUND)
    above = bound[data.energies[bound].real > data.energies[start].real + DEGENERACY]
    poles = transition_poles(data, start, above, probe_directions(data, polarization))
    lines = []
    for level in data.levels(above):
        members = np.searchsorted(above, level)
        residues, omega = poles.residues[members], float(poles.frequencies[members[0]].real)
        if abs(residues.sum()) > DARK_RESIDUE:
            brightest = level[np.argmax(np.abs(residues) > 0.5 * np.abs(residues).max())]
            lines.append(Line(data.labels[brightest], omega, float(2 * omega * residues.sum().real)))
    return lines


def sum_rule(data: Dataset, initial: State = 0, polarization: Polarization = None) -> complex:
    """Return Σ_f 2 (E_f - E_i) mu[i,f] mu[f,i], which is the number of electrons if the states are complete.

    Args:
        initial: the absorbing state, by index or label.
        polarization: "x", "y", "z" or a vector; None for a randomly oriented target.
    """
    start = data.index(initial)
    finals = np.delete(data.indices(), start)
    poles = transition_poles(data, start, finals, probe_directions(data, polarization), conjugated=False)
    return complex(2 * (data.energies[finals] - data.energies[start]) @ poles.residues)
