"""The Dataset's file. docs/dataset.md describes the layout."""

import json

import h5py
import numpy as np

from nhqc_plugin.dataset.dipoles import DipoleTable
from nhqc_plugin.dataset.states import Dataset
from nhqc_plugin.support.hdf5_guard import (
    checked_node,
    open_hdf5,
    read_array,
    read_texts,
    require_format,
    text_attribute,
    write_array,
    write_texts,
)
from nhqc_plugin.support.version import __version__
from nhqc_plugin.support.writing import PathLike, atomic_path

FORMAT = "nhqc-dataset"
FORMAT_VERSION = 1

_TEXTS = ("labels", "kinds", "notes", "caveats")
_TABLE_ARRAYS: dict[str, type] = {
    "starts": np.int64,
    "kets": np.int32,
    "values": complex,
    "levels": np.int64,
    "sectors": np.int64,
    "factors": float,
}


def format_of(path: PathLike) -> str:
    """The root attribute ``format`` of an HDF5 file; empty if it has none."""
    with open_hdf5(path) as file:
        return text_attribute(file, "format")


def write_dataset(data: Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    with atomic_path(path, overwrite=overwrite) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, writer=f"nhqc-plugin {__version__}")
        _write_group(file, data)
        alternates = file.create_group("alternates")
        for number, other in enumerate(data.alternates):
            _write_group(alternates.create_group(str(number)), other)


def read_dataset(path: PathLike) -> Dataset:
    with open_hdf5(path) as file:
        require_format(file, FORMAT, FORMAT_VERSION)
        group = checked_node(file, "alternates")
        alternates = [_read_group(checked_node(group, str(number)), []) for number in range(len(group))]
        return _read_group(file, alternates)


def _write_group(group: h5py.Group, data: Dataset) -> None:
    write_array(group, "energies", data.energies)
    write_array(group, "truncated", data.truncated.astype(np.uint8))
    write_array(group, "window", np.array(data.window or (), float))
    for name in _TEXTS:
        write_texts(group, name, getattr(data, name))
    write_texts(group, "threshold_names", list(data.thresholds))
    write_array(group, "threshold_energies", np.array(list(data.thresholds.values()), float))
    write_texts(group, "provenance", [json.dumps(data.provenance)])
    for name, table in (("dipoles", data.dipoles), ("conjugated", data.conjugated)):
        if table is not None:
            arrays = group.create_group(name)
            for field, dtype in _TABLE_ARRAYS.items():
                write_array(arrays, field, np.asarray(getattr(table, field), dtype))


def _read_group(group: h5py.Group, alternates: list[Dataset]) -> Dataset:
    labels, kinds, notes, caveats = (read_texts(group, name) for name in _TEXTS)
    window = read_array(group, "window", float)
    thresholds = zip(
        read_texts(group, "threshold_names"), read_array(group, "threshold_energies", float), strict=True
    )
    return Dataset(
        read_array(group, "energies", complex),
        _read_table(group, "dipoles"),
        labels,
        kinds=kinds,
        thresholds=dict(thresholds),
        provenance=json.loads(read_texts(group, "provenance")[0]),
        notes=notes,
        caveats=caveats,
        window=(window[0], window[1]) if window.size else None,
        truncated=read_array(group, "truncated"),
        conjugated=_read_table(group, "conjugated") if "conjugated" in group else None,
        alternates=alternates,
    )


def _read_table(group: h5py.Group, name: str) -> DipoleTable:
    arrays = checked_node(group, name)
    return DipoleTable(**{field: read_array(arrays, field, dtype) for field, dtype in _TABLE_ARRAYS.items()})
