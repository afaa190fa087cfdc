"""The ids and names of the ion's levels and of the states."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nhqc_plugin.dataset import CONTINUUM
from nhqc_plugin.dataset.ids import NO_ID
from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.finish.raw import Channel, Draft
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import SAME_LEVEL

# With less of its weight in the channels, a state is a satellite.
_MOSTLY = 0.5


def find_levels(draft: Draft) -> None:
    """Group the channels into levels of the ion, each with its lowest channel id and a name for display."""
    found = [channel for channel in draft.raw.channels if np.isfinite(channel.energy)]
    numbers = level_numbers(np.real([channel.energy for channel in found]), SAME_LEVEL)
    level_of: dict[int, int] = {}
    for number in np.unique(numbers):
        level = [found[k] for k in np.flatnonzero(numbers == number)]
        level_id = min(each.id for each in level)
        name = _level_name(level)
        if name in draft.level_names.values():
            name += f" ({number + 1})"
        draft.level_names[level_id] = name
        draft.thresholds[level_id] = draft.origin + min(each.energy.real for each in level)
        level_of |= {each.id: level_id for each in level}
    if draft.ion is not None:
        states = tuple(replace(state, level_id=level_of[state.level_id]) for state in draft.ion.states)
        draft.ion = replace(draft.ion, states=states)
    if draft.raw.channels:
        levels = np.array(
            [level_of.get(each.id, NO_ID) if each.hole else NO_ID for each in draft.raw.channels]
        )
        single = draft.raw.weights.sum(axis=1) >= _MOSTLY
        draft.parents = np.where(single, levels[draft.raw.weights.argmax(axis=1)], NO_ID)


def _level_name(level: Sequence[Channel]) -> str:
    """Return a name such as "1b2u, 1b3u hole" or "1b1u hole, triplet"."""
    name = ", ".join(sorted({each.name for each in level}))
    if level[0].hole:
        name += " hole"
    return ", ".join([name, *sorted({each.multiplet for each in level} - {""})])


def label_states(drafts: Sequence[Draft]) -> None:
    """In the later drafts, a bound state or resonance gets the id and the label that it has in the first."""
    first = drafts[0]
    first.labels[:], first.former_labels[:] = _labels(first)
    unused_id = len(first.ids)
    for other in drafts[1:]:
        raw = other.raw
        other.ids += unused_id
        unused_id += len(other.ids)
        place = _place(other)
        other.labels[:] = other.former_labels[:] = [f"{place} #{k}" for k in range(len(raw.poles))]
        shared = np.flatnonzero(other.match >= 0)
        other.ids[other.match[shared]] = first.ids[shared]
        other.labels[other.match[shared]] = first.labels[shared]
        other.former_labels[other.match[shared]] = first.former_labels[shared]


def _place(draft: Draft) -> str:
    validity = draft.raw.validity
    if draft.raw.clues.in_sphere:
        return "smaller sphere"
    return f"θ={validity.theta:g}" if validity.eta is None else f"η={validity.eta:g}"


def _labels(draft: Draft) -> tuple[list[str], list[str]]:
    """Return today's labels and the former ones. No text means one state here and another there."""
    raw = draft.raw
    if raw.naming.own_labels is not None:
        return (labels := raw.naming.own_labels(draft.kinds != CONTINUUM)), labels
    holes = [channel.name for channel in raw.channels] if any(each.hole for each in raw.channels) else []
    remarks = raw.naming.characters or characters(holes, raw.weights)
    every = list(raw.naming.terms)
    if raw.clues.in_sphere:
        # The sphere's own poles lie among the states, and must not take their numbers.
        every = [
            f"{term} pole" if kind == CONTINUUM else term
            for term, kind in zip(every, draft.kinds, strict=True)
        ]
    if not raw.has_ground:
        return (labels := numbered(every, remarks)), labels
    ground, *terms = every
    starred = numbered([term + "*" * (term == ground) for term in terms], remarks[1:])
    # The first release counted the ground state in some methods and not in others.
    if raw.naming.uncounted_ground:
        former = ["ground", *numbered(terms, remarks[1:])]
    else:
        former = numbered(every, ["ground state", *remarks[1:]])
    return [f"ground {ground}", *starred], former


def numbered(terms: Sequence[str], remarks: Sequence[str]) -> list[str]:
    """Return labels such as "1B1(2) from 1b1", or "B1 pole 7" for one of the background."""
    counts: Counter[str] = Counter()
    labels = []
    for term, remark in zip(terms, remarks, strict=True):
        counts[term] += 1
        number = f" {counts[term]}" if term.endswith(" pole") else f"({counts[term]})"
        labels.append(f"{term}{number} {remark}".strip())
    return labels


def characters(holes: Sequence[str], weights: RealArray) -> list[str]:
    """Return each state's main hole, or "satellite" if the holes together have less than half its weight."""
    if not holes:
        return [""] * len(weights)
    origins, totals = np.array([f"from {hole}" for hole in holes], object), weights.sum(axis=1)
    return np.select(
        [totals >= _MOSTLY, totals < _MOSTLY], [origins[weights.argmax(axis=1)], "satellite"], ""
    ).tolist()
