"""The vibrational levels into which a channel splits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import h5py
import numpy as np

from nhqc_plugin.dataset.ids import NO_ID
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.hdf5_guard import checked_node, read_array, read_texts, write_array, write_texts


@dataclass(frozen=True)
class Progression:
    """The vibrational transitions to one level of the ion, in rising order.

    `threshold` and `lines` are for display. A Dataset finds the ids from them where these are not given,
    and from then on keeps the names in step with its own.
    """

    threshold: str  # the name of the vertical threshold
    names: tuple[str, ...]
    shifts: RealArray  # each binding energy less the vertical one
    factors: RealArray  # Franck-Condon factors, times the initial level's population
    origin: float  # the shift of the adiabatic threshold; zero if no level is bound
    lines: tuple[str, ...] = ()  # the labels of the Rydberg states that have this ion as their core
    level_id: int = NO_ID
    line_ids: tuple[int, ...] = ()  # one for each of `lines`
    assignments: tuple[str, ...] = ()  # `names` with the modes numbered as in spectroscopy, if they differ

    def __post_init__(self) -> None:
        fitting = self.shifts.shape == self.factors.shape == (len(self.names),) and bool(self.names)
        fitting = fitting and len(self.assignments) in (0, len(self.names))
        if not fitting or not np.isfinite([self.shifts, self.factors]).all() or self.factors.min() < 0:
            raise InputError(f"the vibrational levels of {self.threshold!r} do not fit together")

    @classmethod
    def vertical(cls, threshold: str, level_id: int = NO_ID) -> "Progression":
        """Return a channel that is not split."""
        return cls(threshold, ("vertical",), np.zeros(1), np.ones(1), 0.0, level_id=level_id)


def write_progressions(group: h5py.Group, progressions: Sequence[Progression]) -> None:
    write_texts(group, "thresholds", [each.threshold for each in progressions])
    write_array(group, "origins", np.array([each.origin for each in progressions]))
    for number, each in enumerate(progressions):
        entries = group.create_group(str(number))
        for name in ("names", "lines", "assignments"):
            write_texts(entries, name, getattr(each, name))
        for name in ("shifts", "factors"):
            write_array(entries, name, getattr(each, name))
        write_array(entries, "level_id", np.array([each.level_id], np.int64))
        write_array(entries, "line_ids", np.array(each.line_ids, np.int64))


def read_progressions(group: h5py.Group) -> list[Progression]:
    progressions = []
    pairs = zip(read_texts(group, "thresholds"), read_array(group, "origins", float).tolist(), strict=True)
    for number, (threshold, origin) in enumerate(pairs):
        entries = checked_node(group, str(number))
        names, lines = (tuple(read_texts(entries, name)) for name in ("names", "lines"))
        shifts, factors = (read_array(entries, name, float) for name in ("shifts", "factors"))
        progression = Progression(threshold, names, shifts, factors, origin, lines)
        if "level_id" in entries:
            progression = replace(
                progression,
                level_id=int(read_array(entries, "level_id", np.int64)[0]),
                line_ids=tuple(read_array(entries, "line_ids", np.int64).tolist()),
            )
        if "assignments" in entries:
            progression = replace(progression, assignments=tuple(read_texts(entries, "assignments")))
        progressions.append(progression)
    return progressions
