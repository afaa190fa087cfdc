"""The Dataset's file. docs/dataset.md describes the layout."""

import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import h5py
import numpy as np

from nhqc_plugin.dataset.dipoles import DipoleTable
from nhqc_plugin.dataset.ion import read_ion, write_ion
from nhqc_plugin.dataset.progressions import read_progressions, write_progressions
from nhqc_plugin.dataset.released import fields_of_version_1
from nhqc_plugin.support.hdf5_guard import (
    checked_node,
    create_hdf5,
    open_hdf5,
    read_array,
    read_texts,
    require_format,
    text_attribute,
    write_array,
    write_texts,
)
from nhqc_plugin.support.messages import Message
from nhqc_plugin.support.version import __version__
from nhqc_plugin.support.writing import PathLike

FORMAT = "nhqc-dataset"
FORMAT_VERSION = 3

T = TypeVar("T")

_ARRAYS = {"energies": complex, "truncated": np.uint8, "raw_energies": complex, "mirrored": np.uint8}
_IF_PRESENT = {"dipole_errors": complex, "orbitals": complex, "shells": float}
_IF_PRESENT |= {"pairs": complex, "pair_states": np.int64, "pair_norms": complex}
_IF_PRESENT |= {"ids": np.int64, "parents": np.int64}
_TEXTS = ("labels", "kinds", "notes", "caveats", "former_labels")
# One number or a pair, or else empty.
_OPTIONAL = ("window", "photon_window", "theta", "eta", "resolution", "reach")
_NAMED = {
    "thresholds": ("threshold_names", "threshold_energies"),
    "adjustments": ("adjustment_names", "adjustment_sizes"),
}
_SINCE_VERSION_2 = {
    "raw_energies",
    "mirrored",
    "former_labels",
    "photon_window",
    "theta",
    "eta",
    "resolution",
    "reach",
    "adjustments",
}
_TABLE_ARRAYS: dict[str, type] = {
    "starts": np.int64,
    "kets": np.int32,
    "values": complex,
    "levels": np.int64,
    "sectors": np.int64,
    "factors": float,
}


def format_of(path: PathLike) -> str:
    """Return the root attribute ``format`` of an HDF5 file; empty if it has none."""
    with open_hdf5(path) as file:
        return text_attribute(file, "format")


def version_of(path: PathLike) -> int:
    with open_hdf5(path) as file:
        return require_format(file, FORMAT, FORMAT_VERSION)


def write_dataset(fields: Mapping[str, Any], path: PathLike, *, overwrite: bool = False) -> None:
    with create_hdf5(path, overwrite=overwrite) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, writer=f"nhqc-plugin {__version__}")
        _write_group(file, fields)
        for name in ("alternates", *["members"] * bool(fields["members"])):
            group = file.create_group(name)
            for number, other in enumerate(fields[name]):
                _write_group(group.create_group(str(number)), vars(other))


def read_dataset(path: PathLike, build: Callable[..., T]) -> T:
    with open_hdf5(path) as file:
        version, others = require_format(file, FORMAT, FORMAT_VERSION), {}
        for name in ("alternates", *["members"] * ("members" in file)):
            group = checked_node(file, name)
            others[name] = [
                build(**_read_group(checked_node(group, str(k)), version)) for k in range(len(group))
            ]
        return build(**_read_group(file, version), **others)


def _write_group(group: h5py.Group, fields: Mapping[str, Any]) -> None:
    for name, dtype in _ARRAYS.items():
        write_array(group, name, fields[name].astype(dtype))
    for name in _TEXTS:
        write_texts(group, name, fields[name])
    for name in _OPTIONAL:
        write_array(group, name, np.array(() if fields[name] is None else fields[name], float, ndmin=1))
    for name, (names, values) in _NAMED.items():
        write_texts(group, names, list(fields[name]))
        write_array(group, values, np.array(list(fields[name].values()), float))
    write_array(group, "level_ids", np.array(list(fields["level_ids"].values()), np.int64))
    for name in ("notes", "caveats"):
        write_texts(group, f"codes_of_{name}", [each.code for each in fields[name]])
    write_texts(group, "provenance", [json.dumps(fields["provenance"])])
    for name in _IF_PRESENT:
        if fields[name] is not None:
            write_array(group, name, fields[name])
    if fields["ion"] is not None:
        write_ion(group.create_group("ion"), fields["ion"])
    if fields["progressions"]:
        write_progressions(group.create_group("progressions"), fields["progressions"])
    for name in ("dipoles", "conjugated"):
        if fields[name] is not None:
            arrays = group.create_group(name)
            for field, dtype in _TABLE_ARRAYS.items():
                write_array(arrays, field, np.asarray(getattr(fields[name], field), dtype))
            if len(fields[name].profiles):
                write_array(arrays, "profiles", fields[name].profiles)


def _read_group(group: h5py.Group, version: int) -> dict[str, Any]:
    fields: dict[str, Any] = {"provenance": json.loads(read_texts(group, "provenance")[0])}
    absent = _SINCE_VERSION_2 if version == 1 else set()
    for name in _ARRAYS.keys() - absent:
        fields[name] = read_array(group, name, _ARRAYS[name])
    for name in set(_TEXTS) - absent:
        fields[name] = read_texts(group, name)
    for name in set(_OPTIONAL) - absent:
        stored = read_array(group, name, float)
        fields[name] = stored.squeeze().tolist() if stored.size else None
    for name in _NAMED.keys() - absent:
        names, values = _NAMED[name]
        fields[name] = dict(zip(read_texts(group, names), read_array(group, values, float), strict=True))
    if version >= 3:
        fields["level_ids"] = dict(
            zip(fields["thresholds"], read_array(group, "level_ids", np.int64), strict=True)
        )
        for name in ("notes", "caveats"):
            fields[name] = list(map(Message, fields[name], read_texts(group, f"codes_of_{name}")))
    if "ion" in group:
        fields["ion"] = read_ion(checked_node(group, "ion"))
    if "progressions" in group:
        fields["progressions"] = read_progressions(checked_node(group, "progressions"))
    fields |= {name: read_array(group, name, kind) for name, kind in _IF_PRESENT.items() if name in group}
    for name in ("dipoles", *["conjugated"] * ("conjugated" in group)):
        arrays = checked_node(group, name)
        kinds = _TABLE_ARRAYS | ({"profiles": float} if "profiles" in arrays else {})
        fields[name] = DipoleTable(**{key: read_array(arrays, key, kind) for key, kind in kinds.items()})
    return {**fields, **(fields_of_version_1(fields["provenance"]) if version == 1 else {})}
