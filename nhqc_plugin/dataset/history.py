"""How a Dataset was made, what was done to its numbers, and what must be said of them."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np

from nhqc_plugin.dataset.record import Arguments, Record, for_each_state, read_named, write_named
from nhqc_plugin.dataset.released import fields_of_version_1, kind_of_message, without_window
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.hdf5_guard import read_array, read_texts, write_array, write_texts
from nhqc_plugin.support.messages import Message, code_of, note, notes_among, warning, warnings_among


@dataclass(frozen=True, eq=False)
class History(Record):
    """The past of a Dataset, whose docstring describes the fields. Its notes precede its warnings."""

    provenance: dict[str, Any]
    messages: tuple[Message, ...]
    adjustments: dict[str, float]
    raw_energies: ComplexArray
    mirrored: Array

    @classmethod
    def checked(cls, given: Arguments, energies: ComplexArray) -> "History":
        messages = [each if isinstance(each, Message) else Message(each) for each in given["messages"]]
        messages += [note(code_of(text), text) for text in given["notes"]]
        messages += [warning(code_of(text), text) for text in given["caveats"]]
        return cls(
            provenance=given["provenance"],
            messages=(*notes_among(messages), *warnings_among(messages)),
            adjustments={str(name): float(size) for name, size in (given["adjustments"] or {}).items()},
            raw_energies=for_each_state("raw_energies", given["raw_energies"], energies),
            mirrored=for_each_state("mirrored", given["mirrored"], np.zeros(len(energies), bool)),
        )

    def selected(self, chosen: IndexArray) -> "History":
        return replace(
            self,
            provenance=self.provenance if chosen[0] == 0 else without_window(self.provenance),
            raw_energies=self.raw_energies[chosen],
            mirrored=self.mirrored[chosen],
        )

    def write(self, group: h5py.Group) -> None:
        write_texts(group, "provenance", [json.dumps(self.provenance)])
        for name, among in (("notes", notes_among), ("caveats", warnings_among)):
            messages = among(self.messages)
            write_texts(group, name, messages)
            write_texts(group, f"codes_of_{name}", [each.code for each in messages])
        write_named(group, "adjustment_names", "adjustment_sizes", self.adjustments)
        write_array(group, "raw_energies", self.raw_energies)
        write_array(group, "mirrored", self.mirrored.astype(np.uint8))

    @classmethod
    def read(cls, group: h5py.Group, version: int) -> Arguments:
        provenance = json.loads(read_texts(group, "provenance")[0])
        stored: Arguments = {"provenance": provenance}
        for name in ("notes", "caveats"):
            stored[name] = read_texts(group, name)
            if version >= 3:
                codes = read_texts(group, f"codes_of_{name}")
                stored[name] = [Message(text, code) for text, code in zip(stored[name], codes, strict=True)]
        if version == 1:
            return stored | fields_of_version_1(provenance)
        stored["adjustments"] = read_named(group, "adjustment_names", "adjustment_sizes")
        stored["raw_energies"] = read_array(group, "raw_energies", complex)
        stored["mirrored"] = read_array(group, "mirrored", np.uint8)
        return stored


def plain_json(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """A copy made of JSON's types alone, so that it is the same after saving and loading."""

    def convert(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, complex):
            return [value.real, value.imag]
        raise TypeError(f"{type(value).__name__} is not a number, text, list or dict")

    try:
        return json.loads(json.dumps(dict(mapping), default=convert))
    except (TypeError, ValueError) as error:
        raise InputError(f"the provenance cannot be stored: {error}") from None


def one_of_each_kind(results: Iterable[Iterable[Message]]) -> list[Message]:
    """Merge the messages of a series of results, which repeat each other but for their figures.

    The first of each kind is kept. If one result has several of a kind, so has the merged list.
    """
    kept: dict[tuple[str, bool, int], Message] = {}
    for messages in results:
        seen: Counter[tuple[str, bool]] = Counter()
        for message in messages:
            kind = kind_of_message(message), message.is_warning
            seen[kind] += 1
            kept.setdefault((*kind, seen[kind]), message)
    return list(dict.fromkeys(kept.values()))
