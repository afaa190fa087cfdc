"""What keeps released scripts and files working. Only here is anything derived from a label or a name."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nhqc_plugin.dataset.adjustments import RULES
from nhqc_plugin.dataset.ids import NO_ID, completed
from nhqc_plugin.support.messages import UNCODED, Message


def recorded_number(provenance: Mapping[str, Any], name: str) -> float | None:
    return float(provenance[name]) if type(provenance.get(name)) in (int, float) else None


def without_window(provenance: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in provenance.items() if name != "photon_window"}


def fields_of_version_1(provenance: Mapping[str, Any]) -> dict[str, Any]:
    sizes = {name: recorded_number(provenance, name) for name in RULES}
    window = provenance.get("photon_window")
    pair = isinstance(window, list) and [type(edge) in (int, float) for edge in window] == [True, True]
    return {
        "adjustments": {name: size for name, size in sizes.items() if size is not None},
        "photon_window": window if pair else None,
    }


def ids_from_names(names: Sequence[str], known: dict[str, int], former: Sequence[str] = ()) -> list[int]:
    """Return the ids of an alternate's or member's states or levels: the known one, where the name is.

    Args:
        names: its labels, or the names of its thresholds.
        known: the ids so far, by name. The new ones are added to it.
        former: its second names, which count where the first is not known.
    """
    unclaimed = dict(known)
    ids = [unclaimed.pop(name, NO_ID) for name in names]
    for index, name in enumerate(former):
        if ids[index] == NO_ID:
            ids[index] = unclaimed.pop(name, NO_ID)
    ids = completed(ids, known.values())
    taken = set(known.values())
    known.update({name: each for name, each in zip(names, ids, strict=True) if each not in taken})
    return ids


def parents_from_labels(
    labels: Sequence[str], energies: Iterable[float], thresholds: Mapping[str, float], ids: Mapping[str, int]
) -> list[int]:
    """Return the level id for each label such as "1B1(2) from 1b1", and NO_ID for any other.

    Of several levels with that hole, it is the lowest above the state, or else the highest.
    """
    levels_with: dict[str, list[str]] = {}
    for name in thresholds:
        for word in name.replace(",", "").split():
            levels_with.setdefault(word, []).append(name)
    parents = []
    for label, energy in zip(labels, energies, strict=True):
        levels = levels_with.get(label.partition(" from ")[2])
        if levels is None:
            parents.append(NO_ID)
        else:
            parents.append(ids[next((name for name in levels if thresholds[name] > energy), levels[-1])])
    return parents


def line_ids_from_labels(
    lines: Iterable[str], ids: Sequence[int], labels: Sequence[str], former_labels: Sequence[str]
) -> tuple[int, ...]:
    """Return the id of the state that each of `lines` names, or NO_ID if there is none."""
    known = dict(zip(former_labels, ids, strict=True)) | dict(zip(labels, ids, strict=True))
    return tuple(known.get(label, NO_ID) for label in lines)


def kind_of_message(message: Message) -> str:
    """Return its code. Files before version 3 have none, and then the text without its figures must do."""
    return re.sub(r"[-+\d.]+", "", message) if message.code == UNCODED else message.code


class Thresholds(dict[str, float]):
    """Total energies by name. A level also answers to any of its holes, and to "hole in ..."."""

    def _current(self, name: object) -> object:
        if super().__contains__(name) or not isinstance(name, str):
            return name
        words = set(name.replace(",", "").split()) - {"in"}
        if name == "closed shell":
            return next((each for each in self if each in ("neutral", "target")), name)
        fitting = (each for each in self if {"hole"} < words <= set(each.replace(",", "").split()))
        return next(fitting, name)

    def __getitem__(self, name: Any) -> float:
        return super().__getitem__(self._current(name))  # type: ignore[index]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._current(name))

    def get(self, name: Any, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401
