"""The bands of a polyatomic, from harmonic surfaces."""

from functools import partial
from typing import Any

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.jobs.nuclei.curves import Bands
from nhqc_plugin.jobs.nuclei.minimum import Minimum, gradient, largest_move, relaxed, wavenumbers
from nhqc_plugin.jobs.nuclei.surfaces import Hole, hole_state, holes_of, initial_state, moved
from nhqc_plugin.nuclei.harmonic import harmonic_transitions
from nhqc_plugin.nuclei.modes import Modes, aligned
from nhqc_plugin.nuclei.progression import Transitions
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError, warn
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_WAVENUMBER

# In Å. An ion in which an atom moves further is not harmonic at the initial geometry.
_DISTORTED = 0.2
_ENVELOPE = 'trust the band\'s envelope at most, or use nuclei = "ensemble"'


def polyatomic_bands(data: Dataset, minimum: Minimum) -> tuple[Bands, list[str]]:
    """Return what gives each channel's transitions, and notes, to which the lowest ion adds its own."""
    holes, modes = holes_of(data, minimum.mol), minimum.modes
    parent = initial_state(moved(minimum.mol, modes.positions), holes)
    notes = [
        f"the vibrations are harmonic, from {minimum.source}; v1, v2, ... are the initial state's modes, "
        f"of {wavenumbers(modes)}, displaced by each ion's gradient"
    ]

    def band(hole: Hole) -> Transitions:
        progress(f"Vibrations of {hole.threshold}")
        vertical = hole_state(parent, hole)
        if hole.degenerate and len(modes.frequencies) == modes.positions.size - 6:
            warn(f"this level is degenerate, and its Jahn-Teller effect is left out; {_ENVELOPE}")
        if hole is holes[0] and not hole.degenerate and (found := _own_minimum(parent, holes, modes)):
            energy, final = found
            notes.append(
                f"{hole.threshold} has its own modes, of {wavenumbers(final)}, with Duschinsky rotation"
            )
            _check_distortion(aligned(final.positions, modes.positions, modes.masses)[1] - modes.positions)
            surface = final.frequencies, *modes.duschinsky(final), energy - vertical.e_tot
        else:
            slopes = modes.slopes(gradient(vertical))
            shift = slopes / modes.frequencies**2
            _check_distortion(modes.cartesian(shift))
            surface = modes.frequencies, np.eye(len(shift)), shift, -slopes @ shift / 2
        return harmonic_transitions(modes.frequencies, *surface, minimum.thermal)

    return {hole.threshold: partial(band, hole) for hole in holes}, notes


def _own_minimum(parent: Any, holes: list[Hole], initial: Modes) -> tuple[float, Modes] | None:
    """Return the lowest ion's energy and modes at its minimum; or None, with a warning."""
    density = parent.make_rdm1()

    def surface(positions: RealArray) -> Any:
        return hole_state(initial_state(moved(parent.mol, positions), density=density), holes[0])

    try:
        energy, final = relaxed(surface, parent.mol, initial.masses)
    except ConvergenceError:
        cause = "the ion has no minimum nearby"
    else:
        if len(final.frequencies) != len(initial.frequencies):
            cause = "the ion is linear and the initial state is not, or the reverse"
        elif (lowest := final.frequencies[-1]) <= 0:
            cause = f"the ion has an imaginary frequency of {-lowest * HARTREE_WAVENUMBER:.0f}i cm-1"
        else:
            return energy, final
    warn(f"{cause}, so only its gradient is used, and its adiabatic threshold is rough; {_ENVELOPE}")
    return None


def _check_distortion(displacements: RealArray) -> None:
    if (move := largest_move(displacements)) > _DISTORTED:
        warn(
            f"the ion is too distorted for the harmonic model, as an atom moves by {move:.2f} Å; {_ENVELOPE}"
        )
