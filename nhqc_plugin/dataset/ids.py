"""The integers by which states and levels of the ion are known. Labels and names are for display."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import IndexArray
from nhqc_plugin.support.errors import InputError

# In place of an id: no such state or level, or not yet known.
NO_ID = -1


def checked_ids(ids: ArrayLike, size: int, name: str) -> IndexArray:
    """Return `size` different integers, none of them negative. `name` is the argument's, for the error."""
    array = np.array(ids)
    if array.shape != (size,) or (size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be {size} integers")
    if len(np.unique(array)) != size or np.any(array < 0):
        raise InputError(f"{name} must differ from each other, and none may be negative")
    return array.astype(np.intp)


def completed(ids: Iterable[int], taken: Iterable[int]) -> list[int]:
    """Return `ids` with each NO_ID replaced by a new id, larger than all that are `taken`."""
    unused = count(max(taken, default=NO_ID) + 1)
    return [next(unused) if each == NO_ID else each for each in ids]


def carried_level_ids(
    old: Mapping[str, float], new: Mapping[str, float], known: Mapping[str, int]
) -> dict[str, int]:
    """Return the ids of the thresholds `new`, which take the place of `old`. Both are in rising order.

    The same energies are the same levels, whatever their names. Otherwise a level is known by its name, as
    when it is moved, or failing that by its energy.

    Args:
        known: the ids of `old` by name, and of the levels that only alternates or members have.
    """
    if old != new and list(old.values()) == list(new.values()):
        return {name: known[former] for name, former in zip(new, old, strict=True)}
    by_energy = {old[name]: known[name] for name in old if name not in set(new)}
    ids = [known[name] if name in known else by_energy.pop(new[name], NO_ID) for name in new]
    return dict(zip(new, completed(ids, known.values()), strict=True))


def shared_names(ids: Iterable[int], own: Sequence[str], names: Mapping[int, str]) -> list[str]:
    """Return the names for an alternate or member: those of its dataset, where it has the same id.

    Args:
        ids, own: the ids of its states or levels, and their present names.
        names: the dataset's names, by id. A name of its own that is among them gets a prime.
    """
    used = set(names.values())
    result = []
    for each, name in zip(ids, own, strict=True):
        if each in names:
            result.append(names[each])
            continue
        while name in used:
            name += "'"
        used.add(name)
        result.append(name)
    return result
