"""The bands of a polyatomic, from harmonic surfaces."""

from functools import partial
from typing import Any

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.jobs.nuclei.curves import Bands
from nhqc_plugin.jobs.nuclei.minimum import Minimum, gradient, largest_move, relaxed, wavenumbers
from nhqc_plugin.jobs.nuclei.surfaces import hole_state, initial_state, levels_of, moved
from nhqc_plugin.methods.ion.state import IonState
from nhqc_plugin.nuclei.harmonic import harmonic_transitions
from nhqc_plugin.nuclei.modes import Modes, aligned
from nhqc_plugin.nuclei.progression import Transitions
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError, warn
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_WAVENUMBER

# In Å. An ion in which an atom moves further is not harmonic at the initial geometry.
_DISTORTED = 0.2
_ENVELOPE = 'trust the band\'s envelope at most, or use nuclei = "ensemble"'


def polyatomic_bands(data: Dataset, minimum: Minimum) -> tuple[Bands, list[Message]]:
    """Return what gives each channel's transitions, and notes, to which the lowest ion adds its own."""
    holes, modes = levels_of(data, minimum.mol), minimum.modes
    parent = initial_state(moved(minimum.mol, modes.positions), holes)
    text = (
        f"the vibrations are harmonic, from {minimum.source}; v1, v2, ... are the initial "
        f"state's modes, of {wavenumbers(modes)}, displaced by each ion's gradient"
    )
    notes = [note("vibrational-model", text)]

    def band(hole: IonState) -> Transitions:
        progress(f"Vibrations of {hole.hole_name}")
        vertical = hole_state(parent, hole)
        degenerate = hole.weight > 1
        if degenerate:
            warn_of_jahn_teller(modes)
        if hole is holes[0] and not degenerate and (found := _own_minimum(parent, vertical, hole, modes)):
            energy, final = found
            text = f"{hole.hole_name} has its own modes, of {wavenumbers(final)}, with Duschinsky rotation"
            notes.append(note("duschinsky", text))
            check_distortion(aligned(final.positions, modes.positions, modes.masses)[1] - modes.positions)
            surface = final.frequencies, *modes.duschinsky(final), energy - vertical.e_tot
        else:
            slopes = modes.slopes(gradient(vertical))
            shift = slopes / modes.frequencies**2
            check_distortion(modes.cartesian(shift))
            surface = modes.frequencies, np.eye(len(shift)), shift, -slopes @ shift / 2
        return harmonic_transitions(modes.frequencies, *surface, minimum.thermal)

    return {hole.id: partial(band, hole) for hole in holes}, notes


def _own_minimum(parent: Any, vertical: Any, hole: IonState, initial: Modes) -> tuple[float, Modes] | None:
    """Return the lowest ion's energy and modes at its minimum; or None, with a warning.

    `parent` and `vertical` are the SCF of the initial state and of the ion, where the search starts.
    """
    density = parent.make_rdm1()

    def surface(positions: RealArray) -> Any:
        if np.allclose(positions, parent.mol.atom_coords(), rtol=0, atol=1e-10):
            return vertical
        return hole_state(initial_state(moved(parent.mol, positions), density=density), hole)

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
    warn(
        f"{cause}, so only its gradient is used, and its adiabatic threshold is rough; {_ENVELOPE}",
        "no-ion-minimum",
    )
    return None


def warn_of_jahn_teller(modes: Modes) -> None:
    """Warn about a degenerate level, unless the molecule is linear."""
    if len(modes.frequencies) == modes.positions.size - 6:
        warn(f"this level is degenerate, and its Jahn-Teller effect is left out; {_ENVELOPE}", "jahn-teller")


def check_distortion(displacements: RealArray) -> None:
    """Warn if the atoms move too far, from one minimum to the other, for harmonic surfaces."""
    if (move := largest_move(displacements)) > _DISTORTED:
        warn(
            f"the ion is too distorted for the harmonic model, as an atom moves by {move:.2f} Å; {_ENVELOPE}",
            "distorted-ion",
        )
