"""What a Dataset knows of a level of the ion besides its energy: term, width and fine structure."""

from collections.abc import Mapping
from dataclasses import dataclass

import h5py
import numpy as np

from nhqc_plugin.support.arrays import IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.hdf5_guard import checked_node, read_array, read_texts, write_array, write_texts


@dataclass(frozen=True)
class FineStructure:
    """The spin-orbit lines into which a channel splits.

    Args:
        terms: a name for each, such as "2P3/2", or "3P2 <- 2P3/2" if the initial state is split too.
        shifts: each binding energy less that of the unsplit level.
        factors: each line's share of the level, times the population of its initial component.
        initials: the component of the initial state from which each starts; 0 is the lowest.
    """

    terms: tuple[str, ...]
    shifts: RealArray
    factors: RealArray
    initials: IndexArray

    def __post_init__(self) -> None:
        fitting = self.shifts.shape == self.factors.shape == self.initials.shape == (len(self.terms),)
        if not (fitting and np.isfinite([self.shifts, self.factors]).all() and 0 in self.initials):
            raise InputError(f"the spin-orbit lines {', '.join(self.terms)} do not fit together")

    @property
    def origin(self) -> float:
        """The shift of the line between the lowest components, which tables give as the threshold."""
        return float(self.shifts[self.initials == 0].min())


@dataclass(frozen=True)
class LevelDetails:
    """One level of the ion.

    Args:
        term: such as "2P" or "X 2Σg+", for display; empty if it is not known.
        width: its natural full width, which is 0 for a stable ion.
        fine_structure: its spin-orbit lines, if it is split.
    """

    term: str = ""
    width: float = 0.0
    fine_structure: FineStructure | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.width < np.inf:
            raise InputError(f"the width of a level must be finite and not negative, not {self.width}")


def write_details(group: h5py.Group, details: Mapping[int, LevelDetails]) -> None:
    write_array(group, "level_ids", np.array(list(details), np.int64))
    write_texts(group, "terms", [each.term for each in details.values()])
    write_array(group, "widths", np.array([each.width for each in details.values()], float))
    for level_id, each in details.items():
        if each.fine_structure is not None:
            lines = group.create_group(str(level_id))
            write_texts(lines, "terms", each.fine_structure.terms)
            write_array(lines, "shifts", each.fine_structure.shifts)
            write_array(lines, "factors", each.fine_structure.factors)
            write_array(lines, "initials", each.fine_structure.initials.astype(np.int64))


def read_details(group: h5py.Group) -> dict[int, LevelDetails]:
    level_ids = read_array(group, "level_ids", np.int64).tolist()
    widths = read_array(group, "widths", float).tolist()
    details = {}
    for level_id, term, width in zip(level_ids, read_texts(group, "terms"), widths, strict=True):
        fine_structure = None
        if str(level_id) in group:
            lines = checked_node(group, str(level_id))
            fine_structure = FineStructure(
                tuple(read_texts(lines, "terms")),
                read_array(lines, "shifts", float),
                read_array(lines, "factors", float),
                read_array(lines, "initials", np.int64),
            )
        details[level_id] = LevelDetails(term, width, fine_structure)
    return details
