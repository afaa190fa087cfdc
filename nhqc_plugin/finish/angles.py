"""Telling bound states, resonances and continuum apart by their motion between scaling angles."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED
from nhqc_plugin.finish.raw import Draft
from nhqc_plugin.support.arrays import Array, IndexArray, RealArray
from nhqc_plugin.support.constants import (
    COUNTERPART_DISTANCE_SHARE,
    DEGENERACY,
    FIXED_POSITION_MOTION,
    RESONANCE_MOTION,
    RESONANCE_RESIDUE_CHANGE,
    UNCOVERED_ANGLE_SHARE,
)
from nhqc_plugin.support.errors import InputError, first_few
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.units import HARTREE_EV

_FAINT_RESIDUE = 1e-14
# A pole that moves by less than this share of the continuum's motion is worth a note.
_SLOW = 0.6


def classify_by_angle(drafts: Sequence[Draft]) -> None:
    """Sort the first draft's unclassified poles, and find their counterparts in the others.

    A continuum pole turns about its threshold by twice the change of angle, so it moves by about
    |Im E| Δθ/θ; a resonance moves much less. A pole whose position is stable, but whose width is smaller
    than the basis can resolve, stays unclassified. dE/dθ unmasks a pole that moves but comes back.
    """
    first, *others = drafts
    angles = [each.raw.validity.theta or 0.0 for each in drafts]
    if len(set(angles)) < len(angles):
        raise InputError(f"the scaling angles must differ, but they are {angles}")
    unsorted, decay = first.kinds == UNCLASSIFIED, -first.energies.imag
    distance, exposed = _relation_to_thresholds(first, min(angles))
    stable, fixed = unsorted & exposed & (decay > 0), unsorted & exposed
    followed, residues = np.flatnonzero((first.kinds == BOUND) | fixed), first.level_residues()
    for other, angle in zip(others, angles[1:], strict=True):
        match, clearance = other.match, find_counterparts(first, other, followed)
        motion = np.where(match >= 0, _motion(first, other, match), np.inf)
        alike = (motion < COUNTERPART_DISTANCE_SHARE * clearance) & (other.kinds[match] != CONTINUUM)
        turn = abs(angle - angles[0])
        if first.raw.clues.velocities is not None:
            motion = np.maximum(motion, turn * np.abs(first.raw.clues.velocities))
        fixed &= alike & (motion < FIXED_POSITION_MOTION * 2 * turn * distance)
        stable &= alike & (motion < RESONANCE_MOTION * turn / max(angle, angles[0]) * decay)
        # An anion's lowest pole may be continuum, and then its dipoles change with the angle as it does.
        if first.kinds[0] == other.kinds[0] == BOUND:
            change = np.abs(residues - other.level_residues()[match])
            stable &= change <= RESONANCE_RESIDUE_CHANGE * np.abs(residues) + _FAINT_RESIDUE
    first.kinds[unsorted] = np.select([stable, fixed], [RESONANCE, UNCLASSIFIED], CONTINUUM)[unsorted]
    first.messages += _undecided(first, others[0], unsorted, np.ptp(angles[:2]) / min(angles[:2]))
    for other in others:
        other.match[first.kinds == CONTINUUM] = -1
        other.kinds[other.kinds != BOUND] = CONTINUUM
        decaying = (other.match >= 0) & (first.kinds != BOUND) & (other.kinds[other.match] != BOUND)
        other.kinds[other.match[decaying]] = first.kinds[decaying]


def _undecided(first: Draft, second: Draft, converged: Array, turn: float) -> list[Message]:
    """Note the poles that a solver singled out as states, and that narrowly fail as resonances."""
    raw, places = first.raw, []
    if first.photon_window is None or raw.on_demand.more_dipoles is not None or raw.exact.all():
        return []
    rivals = np.flatnonzero(second.kinds == UNCLASSIFIED)
    for state in np.flatnonzero(converged & (first.kinds == CONTINUUM)):
        alike = rivals[second.dipoles.sectors[rivals] == first.dipoles.sectors[state]]
        motion, pole = (
            np.abs(second.energies[alike] - first.energies[state]).min(initial=np.inf),
            raw.poles[state],
        )
        if motion < _SLOW * turn * -pole.imag and first.photon_window[0] < pole.real < first.photon_window[1]:
            places.append(f"{pole.real * HARTREE_EV:.2f} eV (Γ = {-2 * pole.imag * HARTREE_EV:.2g} eV)")
    if not places:
        return []
    text = (
        f"poles at {first_few(list(dict.fromkeys(places)))} move less than the continuum, but too much to be "
        f"listed; {_other_angles(first, second)}"
    )
    return [note("undecided-poles", text)]


def _other_angles(first: Draft, second: Draft) -> str:
    """Return the advice for a broad resonance. Complex basis functions take angles up to 0.5."""
    if min(first.raw.validity.theta or 0, second.raw.validity.theta or 0) < 0.35:
        return "a broad resonance needs larger angles, such as 0.35 and 0.45"
    return "the angles are large already, so a broad resonance needs a denser diffuse set, of ratio 1.7"


def _motion(data: Draft, other: Draft, match: IndexArray) -> RealArray:
    """How far each pole moves; less, if a threshold above it carries it along, as it does a Rydberg state."""
    step = other.energies[match] - data.energies
    motion = np.abs(step)
    for level, energy in data.thresholds.items():
        drift = other.thresholds.get(level, energy) - energy
        motion = np.where(data.energies.real < energy, np.minimum(motion, np.abs(step - drift)), motion)
    return motion


def _relation_to_thresholds(data: Draft, angle: float) -> tuple[RealArray, Array]:
    """Each pole's distance to the nearest threshold, and whether the rotation has uncovered it."""
    if not data.thresholds:
        return np.zeros(len(data.energies)), np.ones(len(data.energies), bool)
    thresholds = np.array(list(data.thresholds.values()))
    below = np.searchsorted(thresholds, data.energies.real) - 1
    depth = np.abs(np.angle(data.energies - thresholds[below]))
    distance = np.abs(data.energies[:, None] - thresholds).min(axis=1)
    return distance, (below >= 0) & (depth < UNCOVERED_ANGLE_SHARE * 2 * angle)


def find_counterparts(data: Draft, other: Draft, states: IndexArray) -> RealArray:
    """Find the counterpart of each of `states` in its symmetry, and return the distance to the next."""
    match, clearance = other.match, np.full(len(data.energies), np.inf)
    for sector in np.unique(data.dipoles.sectors[states]):
        ours = states[data.dipoles.sectors[states] == sector]
        theirs = np.flatnonzero(other.dipoles.sectors == sector)
        distances = np.abs(data.energies[ours, None] - other.energies[theirs])
        # The logarithm keeps a close pair together, whatever it costs the poles that wander.
        rows, columns = linear_sum_assignment(np.log(distances + DEGENERACY))
        match[ours[rows]] = theirs[columns]
        rivals = np.abs(other.energies[theirs[columns], None] - other.energies[theirs]) > DEGENERACY
        clearance[ours[rows]] = np.where(rivals, distances[rows], np.inf).min(axis=1, initial=np.inf)
    return clearance
