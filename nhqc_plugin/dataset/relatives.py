"""Keeping a Dataset's alternates and members in step with it: what they share has one id and one name."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from nhqc_plugin.dataset.ids import shared_names
from nhqc_plugin.dataset.record import Arguments
from nhqc_plugin.dataset.released import ids_from_names
from nhqc_plugin.support.arrays import ComplexArray, IndexArray


class Related(Protocol):
    """What this module needs of a Dataset."""

    ids: IndexArray
    labels: tuple[str, ...]
    former_labels: tuple[str, ...]
    raw_energies: ComplexArray
    thresholds: dict[str, float]
    level_ids: dict[str, int]

    @property
    def alternates(self) -> tuple[Self, ...]: ...

    @property
    def members(self) -> tuple[Self, ...]: ...

    def replace(self, **changes: Any) -> Self: ...


D = TypeVar("D", bound=Related)


def joined(
    data: D, alternates: Iterable[D], members: Iterable[D], *, by_label: bool, by_name: bool
) -> tuple[tuple[D, ...], tuple[D, ...]]:
    """Return the alternates and the members, with the ids and names that `data` has for what they share.

    Args:
        by_label: the ids of the alternates' states are not yet those of `data`, so labels must match them.
        by_name: the same for the levels of the ion, in alternates and members.
    """
    alternates = [each.replace(alternates=()) if each.alternates else each for each in alternates]
    if by_label:
        states = dict(zip(data.labels, data.ids.tolist(), strict=True))
        alternates = [_with_states_found(each, states) for each in alternates]
    if by_name:
        levels = dict(data.level_ids)
        alternates = [_with_levels_found(each, levels) for each in alternates]
        members = [_with_levels_found(each, levels) for each in members]
    labels = dict(zip(data.ids.tolist(), data.labels, strict=True))
    return (
        tuple(_with_level_names(_with_labels(each, labels), data) for each in alternates),
        tuple(_with_level_names(each, data) for each in members),
    )


def rejoined(old: D, new: D, changes: Arguments) -> tuple[tuple[D, ...], tuple[D, ...]]:
    """Return the alternates and the members for `new`, which is `old` after these changes."""
    alternates = list(changes.get("alternates", old.alternates))
    members = list(changes.get("members", old.members))
    ours = (*old.alternates, *old.members)
    same_states = len(new.ids) == len(old.ids)

    by_label = not same_states or not all(_is_among(each, ours) for each in alternates)
    if "ids" in changes:
        by_label = changes["ids"] is None or "alternates" not in changes
    by_name = not all(_is_among(each, ours) for each in (*alternates, *members))
    if "level_ids" in changes:
        # Alone, the ids number the levels anew. Otherwise they say which level each one is.
        alone = not changes.keys() & {"thresholds", "alternates", "members"}
        by_name = changes["level_ids"] is None or alone

    # Before anything is matched by name, those that `old` had must get the new names.
    if by_label and same_states:
        labels = dict(zip(old.ids.tolist(), new.labels, strict=True))
        alternates = [_with_labels(each, labels) if _is_among(each, ours) else each for each in alternates]
    if by_name and "level_ids" not in changes:
        alternates = [_with_level_names(each, new) if _is_among(each, ours) else each for each in alternates]
        members = [_with_level_names(each, new) if _is_among(each, ours) else each for each in members]
    return joined(new, alternates, members, by_label=by_label, by_name=by_name)


def _is_among(data: D, others: Iterable[D]) -> bool:
    """Say whether this is one of the `others`, perhaps under other names."""
    return any(
        np.array_equal(data.ids, other.ids)
        and np.array_equal(data.raw_energies, other.raw_energies)
        and list(data.level_ids.values()) == list(other.level_ids.values())
        for other in others
    )


def _with_states_found(other: D, known: dict[str, int]) -> D:
    ids = ids_from_names(other.labels, known, other.former_labels)
    return other if ids == other.ids.tolist() else other.replace(ids=ids)


def _with_levels_found(other: D, known: dict[str, int]) -> D:
    names = list(other.thresholds)
    level_ids = dict(zip(names, ids_from_names(names, known), strict=True))
    return other if level_ids == other.level_ids else other.replace(level_ids=level_ids)


def _with_labels(other: D, ours: Mapping[int, str]) -> D:
    labels = shared_names(other.ids.tolist(), other.labels, ours)
    return other if labels == list(other.labels) else other.replace(labels=labels)


def _with_level_names(other: D, data: D) -> D:
    ours = {level: name for name, level in data.level_ids.items()}
    names = shared_names(other.level_ids.values(), list(other.level_ids), ours)
    if names == list(other.level_ids):
        return other
    return other.replace(
        thresholds=dict(zip(names, other.thresholds.values(), strict=True)),
        level_ids=dict(zip(names, other.level_ids.values(), strict=True)),
    )
