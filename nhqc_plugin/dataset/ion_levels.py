"""The levels of the ion in a Dataset: thresholds, and the channels, progressions and poles of each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import h5py
import numpy as np

from nhqc_plugin.dataset.ids import NO_ID, checked_ids
from nhqc_plugin.dataset.ion import Ion, read_ion, write_ion
from nhqc_plugin.dataset.poles import PoleTable
from nhqc_plugin.dataset.progressions import Progression, read_progressions, write_progressions
from nhqc_plugin.dataset.record import Arguments, Record, for_each_state, read_named, write_named
from nhqc_plugin.dataset.released import Thresholds, line_ids_from_labels, parents_from_labels
from nhqc_plugin.support.arrays import IndexArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.hdf5_guard import checked_node, read_array, write_array


@dataclass(frozen=True, eq=False)
class IonLevels(Record):
    """All in a Dataset that refers to a level of the ion. Its docstring describes the fields."""

    thresholds: dict[str, float]
    level_ids: dict[str, int]
    parents: IndexArray
    ion: Ion | None
    progressions: tuple[Progression, ...]

    @classmethod
    def checked(cls, given: Arguments, poles: PoleTable) -> "IonLevels":
        """Channels and progressions get the ids that they lack, and the names that their ids have here."""
        thresholds = checked_thresholds(given["thresholds"])
        level_ids = checked_level_ids(given["level_ids"], thresholds)
        names = {level: name for name, level in level_ids.items()}

        def level_of(level: int, name: str) -> tuple[int, str]:
            if level == NO_ID or given["level_ids"] is None:
                return level_ids.get(name, NO_ID), name
            return (level, names[level]) if level in names else (NO_ID, name)

        parents = given["parents"]
        if parents is None:
            parents = parents_from_labels(poles.labels, poles.energies.real, thresholds, level_ids)
        parents = for_each_state("parents", parents, np.zeros(len(poles.ids), np.intp))
        parents[~np.isin(parents, list(names))] = NO_ID

        ion = given["ion"]
        channels = []
        if ion is not None:
            for state in ion.states:
                level, name = level_of(state.level_id, state.level)
                channels.append(replace(state, level_id=level, level=name))
            ion = ion.with_levels(tuple(channels))

        progressions = []
        for band in given["progressions"]:
            level, name = level_of(band.level_id, band.threshold)
            named = replace(band, level_id=level, threshold=name)
            progressions.append(_with_lines(named, poles, by_label=given["ids"] is None))
        split = {band.level_id for band in progressions}
        if split and split != {state.level_id for state in channels} - {NO_ID}:
            raise InputError("the vibrational levels do not fit the channels; drop them with progressions=()")
        return cls(thresholds, level_ids, parents, ion, tuple(progressions))

    def selected(self, chosen: IndexArray, *, whole_background: bool) -> "IonLevels":
        """The channels start from state 0, and are scaled to a total that needs the whole background."""
        if chosen[0] == 0 and whole_background:
            return replace(self, parents=self.parents[chosen])
        return replace(self, parents=self.parents[chosen], ion=None, progressions=())

    def renumbered(self, level_ids: Mapping[str, int]) -> "IonLevels":
        """Return the same levels under other ids, which are given by name."""
        new = {level: level_ids[name] for name, level in self.level_ids.items()} | {NO_ID: NO_ID}
        ion = self.ion
        if ion is not None:
            states = tuple(replace(state, level_id=new[state.level_id]) for state in ion.states)
            ion = ion.with_levels(states)
        return replace(
            self,
            level_ids=dict(level_ids),
            parents=np.array([new[level] for level in self.parents.tolist()]),
            ion=ion,
            progressions=tuple(replace(band, level_id=new[band.level_id]) for band in self.progressions),
        )

    def write(self, group: h5py.Group) -> None:
        write_named(group, "threshold_names", "threshold_energies", self.thresholds)
        write_array(group, "level_ids", np.array(list(self.level_ids.values()), np.int64))
        write_array(group, "parents", self.parents.astype(np.int64))
        if self.ion is not None:
            write_ion(group.create_group("ion"), self.ion)
        if self.progressions:
            write_progressions(group.create_group("progressions"), self.progressions)

    @classmethod
    def read(cls, group: h5py.Group, version: int) -> Arguments:
        stored: Arguments = {"thresholds": read_named(group, "threshold_names", "threshold_energies")}
        if version >= 3:
            stored["level_ids"] = read_named(group, "threshold_names", "level_ids", np.int64)
            stored["parents"] = read_array(group, "parents", np.int64)
        if "ion" in group:
            stored["ion"] = read_ion(checked_node(group, "ion"))
        if "progressions" in group:
            stored["progressions"] = read_progressions(checked_node(group, "progressions"))
        return stored


def checked_thresholds(thresholds: Mapping[str, float] | None) -> dict[str, float]:
    """Return total energies by name, in rising order."""
    if not isinstance(thresholds or {}, Mapping):
        raise InputError("thresholds must map names to total energies, such as {'He+ n=1': -2.0}")
    energies = {str(name): float(energy) for name, energy in (thresholds or {}).items()}
    if not np.isfinite(list(energies.values())).all():
        raise InputError("thresholds must be finite")
    return Thresholds(sorted(energies.items(), key=lambda item: item[1]))


def checked_level_ids(level_ids: Mapping[str, int] | None, thresholds: Mapping[str, float]) -> dict[str, int]:
    """Return the ids by name, in the order of the thresholds. By default they count from 0."""
    if level_ids is None:
        return {name: level for level, name in enumerate(thresholds)}
    if not isinstance(level_ids, Mapping) or set(level_ids) != set(thresholds):
        raise InputError("level_ids must map the name of each threshold to an integer")
    ids = checked_ids([level_ids[name] for name in thresholds], len(thresholds), "level_ids")
    return dict(zip(thresholds, ids.tolist(), strict=True))


def _with_lines(band: Progression, poles: PoleTable, *, by_label: bool) -> Progression:
    """Return the progression with an id for each line, and with the labels that these have now."""
    ids = poles.ids.tolist()
    line_ids = band.line_ids
    if by_label or len(line_ids) != len(band.lines):
        line_ids = line_ids_from_labels(band.lines, ids, poles.labels, poles.former_labels)
    labels = dict(zip(ids, poles.labels, strict=True))
    lines = tuple(labels.get(line, label) for line, label in zip(line_ids, band.lines, strict=True))
    return replace(band, line_ids=line_ids, lines=lines)
