"""The bands of a polyatomic, from harmonic surfaces."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.jobs.nuclei.curves import Bands
from nhqc_plugin.jobs.nuclei.minimum import Minimum, gradient, largest_move, stationary_point, wavenumbers
from nhqc_plugin.jobs.nuclei.surfaces import hole_state, initial_state, ion_surface, levels_of, moved
from nhqc_plugin.methods.ion.state import IonState
from nhqc_plugin.methods.stages import Stage
from nhqc_plugin.nuclei.harmonic import harmonic_transitions
from nhqc_plugin.nuclei.modes import Modes, aligned
from nhqc_plugin.nuclei.numbering import mode_names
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
    holes = levels_of(data, minimum.mol)
    modes = minimum.modes
    mol = moved(minimum.mol, modes.positions)
    names = mode_names(modes)
    text = (
        f"the vibrations are harmonic, from {minimum.source}; v1, v2, ... are the initial "
        f"state's modes, of {wavenumbers(modes)} ({', '.join(names)} in the terms), "
        "displaced by each ion's gradient"
    )
    notes = [note("vibrational-model", text)]

    # These calculations run only if a stage that needs them is not stored.
    @cache
    def parent() -> Any:
        return initial_state(mol, holes)

    def band(hole: IonState) -> Transitions:
        progress(f"Vibrations of {hole.hole_name}")

        @cache
        def vertical() -> Any:
            return hole_state(parent(), hole)

        def own_minimum() -> Stage:
            point = stationary_point(ion_surface(vertical()), mol, like=modes)
            return point | {"energy": point["energy"] - vertical().e_tot}

        degenerate = hole.weight > 1
        if degenerate:
            warn_of_jahn_teller(modes)
        found = None
        surface: tuple[RealArray, RealArray, RealArray, float]
        if hole is holes[0] and not degenerate:
            # A hole that cannot be held at all is an error, and not a missing minimum.
            minimum.stages.recall("first-hole", lambda: {"energy": np.array([vertical().e_tot])})
            found = _checked_minimum(partial(minimum.stages.recall, "ion", own_minimum), modes)
        if found is not None:
            relaxation, final = found
            text = f"{hole.hole_name} has its own modes, of {wavenumbers(final)}, with Duschinsky rotation"
            notes.append(note("duschinsky", text))
            check_distortion(aligned(final.positions, modes.positions, modes.masses)[1] - modes.positions)
            surface = final.frequencies, *modes.duschinsky(final), relaxation
            own_names = mode_names(final)
        else:
            stage = minimum.stages.recall(f"slope-{hole.id}", lambda: {"gradient": gradient(vertical())})
            slopes = modes.slopes(stage["gradient"])
            shift = slopes / modes.frequencies**2
            check_distortion(modes.cartesian(shift))
            surface = modes.frequencies, np.eye(len(shift)), shift, float(-slopes @ shift / 2)
            own_names = names
        return harmonic_transitions(modes.frequencies, *surface, minimum.thermal, (own_names, names))

    return {hole.id: partial(band, hole) for hole in holes}, notes


def _checked_minimum(search: Callable[[], Stage], initial: Modes) -> tuple[float, Modes] | None:
    """Return the energy and the modes at the ion's minimum; or None, with a warning."""
    try:
        point = search()
    except ConvergenceError:
        cause = "the ion has no minimum nearby"
    else:
        final = Modes.of(point["positions"], initial.masses, point["hessian"])
        if len(final.frequencies) != len(initial.frequencies):
            cause = "the ion is linear and the initial state is not, or the reverse"
        elif (lowest := final.frequencies[-1]) <= 0:
            cause = f"the ion has an imaginary frequency of {-lowest * HARTREE_WAVENUMBER:.0f}i cm-1"
        else:
            return float(point["energy"][0]), final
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
