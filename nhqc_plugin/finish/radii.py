"""Telling the molecule's states from the poles of the R-matrix sphere, which move with its radius."""

from collections.abc import Sequence

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED
from nhqc_plugin.finish.angles import find_counterparts
from nhqc_plugin.finish.raw import Draft
from nhqc_plugin.support.constants import (
    COUNTERPART_DISTANCE_SHARE,
    LINE_MOTION,
    MOTION_WITH_RADIUS,
    NARROWEST_IN_SPHERE,
)


def classify_in_sphere(draft: Draft) -> None:
    """Sort the poles of one sphere by their places. Those that may be broad resonances stay unclassified."""
    raw = draft.raw
    assert raw.clues.narrow is not None and raw.clues.possible is not None
    narrow = raw.clues.narrow & raw.exact
    draft.kinds[:] = np.where(raw.clues.possible & raw.exact, UNCLASSIFIED, CONTINUUM)
    draft.kinds[narrow & (-2 * draft.energies.imag > NARROWEST_IN_SPHERE)] = RESONANCE
    draft.kinds[narrow & (draft.energies.real < min(draft.thresholds.values()))] = BOUND
    if raw.has_ground:
        draft.kinds[0] = BOUND


def classify_by_radius(drafts: Sequence[Draft]) -> None:
    """Find the counterparts of the first draft's states in the other spheres, and settle its broad poles."""
    first, *others = drafts
    assert first.raw.clues.narrow is not None
    broad = (first.kinds == UNCLASSIFIED) & ~first.raw.clues.narrow
    stable = broad & (first.energies.imag < 0)
    for other in others:
        clearance = find_counterparts(first, other, np.flatnonzero(first.kinds != CONTINUUM))
        motion = np.where(other.match >= 0, np.abs(other.energies[other.match] - first.energies), np.inf)
        # A line whose counterpart the smaller sphere lacks is matched with a stranger.
        other.match[~broad & (motion > -first.energies.imag + LINE_MOTION)] = -1
        stable &= motion < np.minimum(
            MOTION_WITH_RADIUS * -first.energies.imag, COUNTERPART_DISTANCE_SHARE * clearance
        )
    first.kinds[broad] = np.where(stable, RESONANCE, CONTINUUM)[broad]
    for other in others:
        other.match[first.kinds == CONTINUUM] = -1
        # A line that one sphere has and the other has left among its continuum has no counterpart there.
        other.match[(first.kinds == BOUND) != (other.kinds[other.match] == BOUND)] = -1
        other.kinds[other.kinds != BOUND] = CONTINUUM
        shared = other.match >= 0
        other.kinds[other.match[shared]] = first.kinds[shared]
