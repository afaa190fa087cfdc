"""The imaginary parts that a finite basis gives to states which cannot decay, or not so fast."""

import numpy as np

from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED
from nhqc_plugin.dataset.adjustments import BOUND_STATES, GROUND_STATE, MIRRORED, MIRRORED_OUTSIDE, PARENT_ION
from nhqc_plugin.dataset.levels import is_bound
from nhqc_plugin.finish.raw import Draft
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.constants import (
    DEEP_RYDBERG_BINDING,
    DEGENERACY,
    MIRRORED_HALF_WIDTH,
    MIRRORED_LEAST_STRENGTH,
    RYDBERG_CURVE_TOLERANCE,
    SAME_LEVEL,
    SATURATED_TOLERANCE,
)

# Photoelectron energies, in hartree, at which the curve is examined.
_PROBES = np.geomspace(0.002, 0.1, 12)


def find_bound_states(draft: Draft) -> None:
    raw = draft.raw
    onset = (
        min(draft.thresholds.values(), default=np.inf)
        if raw.clues.onset is None
        else draft.origin + raw.clues.onset
    )
    bound = (
        is_bound(draft.energies, onset, SATURATED_TOLERANCE)
        if raw.clues.saturated
        else is_bound(draft.energies, onset)
    )
    if not (raw.truncated[0] or raw.clues.saturated):
        bound[1:] = _resolved(draft.energies[1:] - onset, draft.residues()[1:], bound[1:])
    bound[0] |= raw.has_ground
    draft.kinds[raw.exact & (bound | (not raw.poles.imag.any()))] = BOUND


def _resolved(poles: ComplexArray, residues: ComplexArray, bound: Array) -> Array:
    """Narrow `bound` to the poles, counted from the threshold, that can be made real without harm.

    The imaginary part of a high Rydberg state, which the basis half resolves, belongs to the curve just
    above threshold. Such states stay with the continuum, from the threshold down, until making the rest
    real changes that curve little, or as little as can be.
    """
    terms = (residues / (poles - _PROBES[:, None])).imag
    changes, binding = terms - (residues / (poles.real - _PROBES[:, None])).imag, -poles.real
    cuts = [0.0, *np.sort(binding[bound & (binding < DEEP_RYDBERG_BINDING)]) + 10 * DEGENERACY]
    errors = np.array([np.abs(changes @ (bound & (binding > cut))).max() for cut in cuts])
    good = errors <= max(RYDBERG_CURVE_TOLERANCE * np.abs(terms.sum(axis=1)).mean(), 1.2 * errors.min())
    return bound & (binding > cuts[good.argmax()])


def remove_spurious_widths(draft: Draft) -> None:
    """A draft starts without the reference's Im E, which all poles share. This removes the others."""
    raw, bound = draft.raw, draft.kinds == BOUND
    draft.adjustments[GROUND_STATE] = (raw.reference + raw.has_ground * raw.poles[0]).imag
    draft.adjustments[BOUND_STATES] = np.abs(draft.energies.imag[bound]).max(initial=0)
    draft.energies[bound] = draft.energies[bound].real
    if not any(channel.stable for channel in raw.channels):
        return
    # A Rydberg resonance shares the Im E of the stable ion that binds it, which may exceed its own.
    ions, stable = (
        np.array(column) for column in zip(*[(c.energy, c.stable) for c in raw.channels], strict=True)
    )
    alike = np.abs(ions[stable, None] - ions[stable]) < SAME_LEVEL
    shares, spurious = raw.weights[:, stable], alike @ ions[stable].imag / alike.sum(axis=1)
    closed = np.sum(shares * (ions[stable].real > raw.poles.real[:, None]), axis=1)
    rydberg = (raw.poles.real > np.nanmin(ions.real)) & (closed > 0.5)
    inherited = shares[rydberg] @ spurious / raw.weights[rydberg].sum(axis=1)
    draft.energies[rydberg] -= 1j * inherited
    if draft.ion is not None:
        draft.ion = draft.ion.with_widths(np.flatnonzero(rydberg), draft.energies[rydberg].imag)
    draft.adjustments[PARENT_ION] = np.abs(inherited).max(initial=0)


def mirror_negative_widths(draft: Draft) -> None:
    """A line above the axis would be a negative peak. Mirrored, it keeps its place and its strength.

    Its spurious width also shows what the basis resolves: a resonance between the same two thresholds
    that is narrower still becomes unclassified.
    """
    if draft.photon_window is None or not draft.raw.has_ground or draft.raw.validity.resolution:
        return
    energies, omega = draft.energies, draft.energies - draft.energies[0]
    series = np.searchsorted(list(draft.thresholds.values()), energies.real)
    bright = (2 / 3 * omega * draft.level_residues()).real > MIRRORED_LEAST_STRENGTH
    growing = (
        (series > 0)
        & (series < len(draft.thresholds))
        & (omega.imag > 0)
        & (omega.imag < MIRRORED_HALF_WIDTH)
        & bright
    )
    inside = (omega.real >= draft.photon_window[0]) & (omega.real <= draft.photon_window[1])
    for name, lines in ((MIRRORED, growing & inside), (MIRRORED_OUTSIDE, growing & ~inside)):
        if lines.any():
            draft.adjustments[name] = -2 * energies.imag[lines].max()
    floors = np.zeros(len(draft.thresholds) + 1)
    np.maximum.at(floors, series[growing], energies.imag[growing])
    if not draft.match.size:
        draft.kinds[(draft.kinds == RESONANCE) & (-energies.imag < floors[series])] = UNCLASSIFIED
    draft.energies, draft.mirrored = np.where(growing, energies.conj(), energies), growing
