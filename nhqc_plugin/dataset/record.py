"""What the records of a Dataset have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.hdf5_guard import read_array, read_texts, write_array, write_texts

# Keywords of `Dataset`, with their values.
Arguments = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Record:
    """A group of a Dataset's fields. Each field is also a keyword and an attribute of the Dataset.

    A record is made from the constructor's arguments by its class method `checked`, and its method
    `selected` returns it for some of the states.
    """

    @classmethod
    def of(cls, data: object) -> Self:
        """Return this record of a Dataset."""
        return cls(**{field.name: getattr(data, field.name) for field in fields(cls)})

    def write(self, group: h5py.Group) -> None:
        """Add the fields to a group of the Dataset's file."""
        raise NotImplementedError

    @classmethod
    def read(cls, group: h5py.Group, version: int) -> Arguments:
        """Return the fields that a file of this format version holds, not yet checked."""
        raise NotImplementedError


def for_each_state(name: str, values: ArrayLike | None, default: Array) -> Array:
    """Return a copy of `values`, which must have the shape of `default`; or else of that."""
    array = np.array(default if values is None else values, default.dtype)
    if array.shape != default.shape:
        raise InputError(f"{name} needs one value for each of the {len(default)} states")
    return array


def write_named(group: h5py.Group, names: str, values: str, numbers: Mapping[str, float]) -> None:
    """Write numbers by name, as the two entries `names` and `values`."""
    write_texts(group, names, list(numbers))
    write_array(group, values, np.array(list(numbers.values()), float))


def read_named(group: h5py.Group, names: str, values: str, kind: type = float) -> dict[str, Any]:
    """Return the numbers of the entry `values`, by the names in the entry `names`."""
    return dict(zip(read_texts(group, names), read_array(group, values, kind).tolist(), strict=True))
