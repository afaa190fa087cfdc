"""What a Dataset knows of each pole: its energy, dipoles, kind, id and label."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import h5py
import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset.dipoles import DipoleTable
from nhqc_plugin.dataset.ids import checked_ids
from nhqc_plugin.dataset.record import Arguments, Record, for_each_state
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray
from nhqc_plugin.support.errors import InputError, suggestion, warn
from nhqc_plugin.support.hdf5_guard import checked_node, read_array, read_texts, write_array, write_texts

BOUND = "bound"
RESONANCE = "resonance"
CONTINUUM = "continuum"
UNCLASSIFIED = "unclassified"
KINDS = (BOUND, RESONANCE, CONTINUUM, UNCLASSIFIED)

_TABLE_ARRAYS: dict[str, type] = {
    "starts": np.int64,
    "kets": np.int32,
    "values": complex,
    "levels": np.int64,
    "sectors": np.int64,
    "factors": float,
}


@dataclass(frozen=True, eq=False)
class PoleTable(Record):
    """The states of a Dataset, whose docstring describes the fields."""

    energies: ComplexArray
    dipoles: DipoleTable
    conjugated: DipoleTable | None
    dipole_errors: ComplexArray | None
    kinds: tuple[str, ...]
    truncated: Array
    ids: IndexArray
    labels: tuple[str, ...]
    former_labels: tuple[str, ...]

    @classmethod
    def checked(cls, given: Arguments) -> "PoleTable":
        energies = _numbers(given["energies"], "energies").copy()
        size = energies.size
        if energies.ndim != 1 or not size or not np.isfinite(energies).all():
            raise InputError("energies must be a flat list of finite numbers, at least one")
        energies.flags.writeable = False
        dipoles = _table(given["dipoles"], size)
        labels = _labels(given["labels"], size)
        errors = given["dipole_errors"]
        if errors is not None:
            errors = for_each_state("dipole_errors", errors, np.zeros((size, 3), complex))
        return cls(
            energies=energies,
            dipoles=dipoles,
            conjugated=None if given["conjugated"] is None else _table(given["conjugated"], size),
            dipole_errors=errors,
            kinds=_kinds(given["kinds"], energies, labels),
            truncated=for_each_state("truncated", given["truncated"], np.zeros(size, bool)),
            ids=np.arange(size) if given["ids"] is None else checked_ids(given["ids"], size, "ids"),
            labels=labels,
            former_labels=labels if given["former_labels"] is None else _labels(given["former_labels"], size),
        )

    def selected(self, chosen: IndexArray) -> "PoleTable":
        # The errors are those of the dipoles from state 0.
        errors = self.dipole_errors if chosen[0] == 0 else None
        return PoleTable(
            energies=self.energies[chosen],
            dipoles=self.dipoles.select(chosen),
            conjugated=None if self.conjugated is None else self.conjugated.select(chosen),
            dipole_errors=None if errors is None else errors[chosen],
            kinds=tuple(self.kinds[k] for k in chosen),
            truncated=self.truncated[chosen],
            ids=self.ids[chosen],
            labels=tuple(self.labels[k] for k in chosen),
            former_labels=tuple(self.former_labels[k] for k in chosen),
        )

    def write(self, group: h5py.Group) -> None:
        write_array(group, "energies", self.energies)
        write_array(group, "truncated", self.truncated.astype(np.uint8))
        write_array(group, "ids", self.ids.astype(np.int64))
        write_texts(group, "kinds", self.kinds)
        write_texts(group, "labels", self.labels)
        write_texts(group, "former_labels", self.former_labels)
        _write_table(group.create_group("dipoles"), self.dipoles)
        if self.conjugated is not None:
            _write_table(group.create_group("conjugated"), self.conjugated)
        if self.dipole_errors is not None:
            write_array(group, "dipole_errors", self.dipole_errors)

    @classmethod
    def read(cls, group: h5py.Group, version: int) -> Arguments:
        stored: Arguments = {
            "energies": read_array(group, "energies", complex),
            "truncated": read_array(group, "truncated", np.uint8),
            "kinds": read_texts(group, "kinds"),
            "labels": read_texts(group, "labels"),
            "dipoles": _read_table(checked_node(group, "dipoles")),
        }
        if "conjugated" in group:
            stored["conjugated"] = _read_table(checked_node(group, "conjugated"))
        if "dipole_errors" in group:
            stored["dipole_errors"] = read_array(group, "dipole_errors", complex)
        if version >= 2:
            stored["former_labels"] = read_texts(group, "former_labels")
        if version >= 3:
            stored["ids"] = read_array(group, "ids", np.int64)
        return stored


def require_kinds(kinds: Iterable[str]) -> None:
    """Raise InputError unless each of these is a kind of state."""
    for kind in set(kinds) - set(KINDS):
        raise InputError(f"unknown kind of state {kind!r}; {suggestion(kind, KINDS)}")


def _numbers(values: ArrayLike, name: str) -> ComplexArray:
    try:
        return np.asarray(values, complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None


def _table(dipoles: ArrayLike | DipoleTable | None, size: int) -> DipoleTable:
    if dipoles is None:
        return DipoleTable.from_pairs(size)
    if isinstance(dipoles, DipoleTable):
        if len(dipoles) != size:
            raise InputError(f"the dipole table is for {len(dipoles)} states, but there are {size} energies")
        return dipoles
    dense = _numbers(dipoles, "dipoles")
    if dense.shape != (3, size, size):
        raise InputError(f"dipoles must have shape (3, {size}, {size}) for {size} states, not {dense.shape}")
    return DipoleTable.from_dense(dense)


def _labels(labels: Iterable[str] | None, size: int) -> tuple[str, ...]:
    names = tuple(map(str, range(size) if labels is None else labels))
    if len(names) != size:
        raise InputError(f"there are {len(names)} labels for {size} states")
    if len(set(names)) != size:
        raise InputError(f"the label {Counter(names).most_common(1)[0][0]!r} is used more than once")
    if any("\0" in name for name in names):
        raise InputError("a label holds a NUL character")
    return names


def _kinds(kinds: Iterable[str] | None, energies: ComplexArray, labels: Sequence[str]) -> tuple[str, ...]:
    if kinds is None:
        if energies.imag.max() > 0:
            warn(
                f"state {labels[int(energies.imag.argmax())]!r} has Im E > 0, so it grows in time; "
                "the convention is E = E_r - iΓ/2",
                "growing-state",
            )
        kinds = np.select([energies.imag == 0, energies.imag < 0], [BOUND, RESONANCE], UNCLASSIFIED)
    names = tuple(map(str, kinds))
    if len(names) != len(energies):
        raise InputError(f"there are {len(names)} kinds for {len(energies)} states")
    require_kinds(names)
    return names


def _write_table(group: h5py.Group, table: DipoleTable) -> None:
    for name, kind in _TABLE_ARRAYS.items():
        write_array(group, name, np.asarray(getattr(table, name), kind))
    if len(table.profiles):
        write_array(group, "profiles", table.profiles)


def _read_table(group: h5py.Group) -> DipoleTable:
    arrays = {name: read_array(group, name, kind) for name, kind in _TABLE_ARRAYS.items()}
    if "profiles" in group:
        arrays["profiles"] = read_array(group, "profiles", float)
    return DipoleTable(**arrays)
