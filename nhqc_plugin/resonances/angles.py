"""Telling bound states, resonances and continuum apart by their motion between scaling angles."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.dataset.states import DEGENERACY
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError

# A resonance's motion, as a share of what a continuum pole with the same Im E would do.
_STABLE_MOTION = 0.5
# A state fixed in position, whatever its width: its motion as a share of what a continuum pole at the
# same distance from a threshold would do.
_FIXED_POSITION = 0.2
# How far below the real axis a resonance may lie, as a share of the rotated continuum's angle.
_EXPOSED = 0.75
# Its counterpart must be this much nearer than any other pole.
_ISOLATED = 0.5
# The largest relative change of its residue.
_STABLE_RESIDUE = 0.5
_FAINT_RESIDUE = 1e-14


def provisional_kinds(
    energies: ComplexArray, threshold: float | RealArray, tolerance: float = 0.02
) -> list[str]:
    """At one angle: "bound" below `threshold` and close to the real axis, else "unclassified".

    `tolerance` is the largest false imaginary part, as a share of the binding energy.
    Rydberg states too diffuse for the basis rotate like the continuum, and belong with it.
    """
    bound = np.abs(energies.imag) < tolerance * (threshold - energies.real)
    return np.where(bound, BOUND, UNCLASSIFIED).tolist()


def combine_angles(datasets: Sequence[Dataset], velocities: ComplexArray | None = None) -> Dataset:
    """The first dataset, with its unclassified states sorted out and the others as its alternates.

    Each needs ``provenance["theta"]``. A continuum pole turns about its threshold by twice the change
    of angle, so it moves by about |Im E| Δθ/θ; a resonance moves much less. A pole whose position is
    stable, but whose width is smaller than the basis can resolve, stays unclassified.
    `velocities`, dE/dθ at the first angle, unmask a pole that moves but happens to come back.
    """
    data, *others = datasets
    angles = [float(each.provenance["theta"]) for each in datasets]
    if len(set(angles)) < len(angles):
        raise InputError(f"the scaling angles must differ, but they are {angles}")
    if not others:
        return data
    kinds = np.array(data.kinds, dtype=object)
    unsorted = kinds == UNCLASSIFIED
    distance, exposed = _relation_to_thresholds(data, min(angles))
    stable, fixed = unsorted & exposed & (data.energies.imag < 0), unsorted & exposed
    followed = np.flatnonzero((kinds == BOUND) | (kinds == RESONANCE) | fixed)
    matches = [_match(data, other, followed) for other in others]
    for other, angle, (match, clearance) in zip(others, angles[1:], matches, strict=True):
        motion = np.where(match >= 0, _motion(data, other, match), np.inf)
        alike = (motion < _ISOLATED * clearance) & (np.array(other.kinds)[match] != CONTINUUM)
        turn = abs(angle - angles[0])
        if velocities is not None:
            motion = np.maximum(motion, turn * np.abs(velocities))
        fixed &= alike & (motion < _FIXED_POSITION * 2 * turn * distance)
        stable &= alike & (motion < _STABLE_MOTION * turn / max(angle, angles[0]) * -data.energies.imag)
        stable &= _residues_agree(data, other, match)
    kinds[unsorted] = np.select([stable, fixed], [RESONANCE, UNCLASSIFIED], CONTINUUM)[unsorted]
    data = data.replace(kinds=kinds, provenance={**data.provenance, "angles": angles})
    alternates = [_aligned(data, other, match) for other, (match, _) in zip(others, matches, strict=True)]
    return data.replace(alternates=alternates, caveats=[text for each in datasets for text in each.caveats])


def _motion(data: Dataset, other: Dataset, match: IndexArray) -> RealArray:
    """How far each pole moves; less, if a threshold above it carries it along, as it does a Rydberg state."""
    step = other.energies[match] - data.energies
    motion = np.abs(step)
    for name, energy in data.thresholds.items():
        drift = other.thresholds.get(name, energy) - energy
        motion = np.where(data.energies.real < energy, np.minimum(motion, np.abs(step - drift)), motion)
    return motion


def _relation_to_thresholds(data: Dataset, angle: float) -> tuple[RealArray, Array]:
    """Each pole's distance to the nearest threshold, and whether the rotation has uncovered it."""
    if not data.thresholds:
        return np.zeros(len(data)), np.ones(len(data), bool)
    thresholds = np.array(list(data.thresholds.values()))
    below = np.searchsorted(thresholds, data.energies.real) - 1
    depth = np.abs(np.angle(data.energies - thresholds[below]))
    distance = np.abs(data.energies[:, None] - thresholds).min(axis=1)
    return distance, (below >= 0) & (depth < _EXPOSED * 2 * angle)


def _match(data: Dataset, other: Dataset, states: IndexArray) -> tuple[IndexArray, RealArray]:
    """For each of `states`, its counterpart of the same symmetry (or -1), and the distance to the next."""
    match, clearance = np.full(len(data), -1), np.full(len(data), np.inf)
    for sector in np.unique(data.dipoles.sectors[states]):
        ours = states[data.dipoles.sectors[states] == sector]
        theirs = np.flatnonzero(other.dipoles.sectors == sector)
        distances = np.abs(data.energies[ours, None] - other.energies[theirs])
        # The logarithm keeps a close pair together, whatever it costs the poles that wander.
        rows, columns = linear_sum_assignment(np.log(distances + DEGENERACY))
        match[ours[rows]] = theirs[columns]
        rivals = np.abs(other.energies[theirs[columns], None] - other.energies[theirs]) > DEGENERACY
        clearance[ours[rows]] = np.where(rivals, distances[rows], np.inf).min(axis=1, initial=np.inf)
    return match, clearance


def level_residues(data: Dataset) -> ComplexArray:
    """mu[0,f]·mu[f,0], summed over degenerate states, among which it is shared at random."""
    residues = np.nansum(data.dipole_matrix([0])[:, 0] * data.dipole_matrix(None, [0])[:, :, 0], axis=0)
    order = np.argsort(data.energies.real)
    level = np.empty(len(data), np.intp)
    level[order] = np.cumsum(np.abs(np.diff(data.energies[order], prepend=np.inf)) > DEGENERACY)
    sums = np.zeros(len(data) + 1, complex)
    np.add.at(sums, level, residues)
    return sums[level]


def _residues_agree(data: Dataset, other: Dataset, match: IndexArray) -> Array:
    ours, theirs = level_residues(data), level_residues(other)[match]
    return np.abs(ours - theirs) <= _STABLE_RESIDUE * np.abs(ours) + _FAINT_RESIDUE


def _aligned(data: Dataset, other: Dataset, match: IndexArray) -> Dataset:
    """`other`, with the labels of `data` on the states they share, and only the dipoles that touch those."""
    shared = np.flatnonzero((match >= 0) & (np.array(data.kinds) != CONTINUUM))
    labels = np.array([f"θ={other.provenance['theta']:g} #{k}" for k in range(len(other))], dtype=object)
    labels[match[shared]] = np.array(data.labels, dtype=object)[shared]
    kinds = np.where(np.array(other.kinds) == BOUND, BOUND, CONTINUUM).astype(object)
    decaying = shared[(np.array(data.kinds)[shared] != BOUND) & (kinds[match[shared]] != BOUND)]
    kinds[match[decaying]] = np.array(data.kinds, dtype=object)[decaying]
    return other.replace(
        labels=labels, kinds=kinds, dipoles=other.dipoles.touching(np.append(match[shared], 0))
    )
