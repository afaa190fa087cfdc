"""The Dataset's file. docs/dataset.md describes the layout, and each record writes its own part."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import h5py

from nhqc_plugin.dataset.history import History
from nhqc_plugin.dataset.ion_levels import IonLevels
from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.dataset.poles import PoleTable
from nhqc_plugin.dataset.record import Arguments, Record
from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.support.hdf5_guard import (
    checked_node,
    create_hdf5,
    open_hdf5,
    require_format,
    text_attribute,
)
from nhqc_plugin.support.version import __version__
from nhqc_plugin.support.writing import PathLike

FORMAT = "nhqc-dataset"
FORMAT_VERSION = 3
RECORDS: tuple[type[Record], ...] = (PoleTable, IonLevels, Validity, History, Orbitals)

T = TypeVar("T")


def format_of(path: PathLike) -> str:
    """Return the root attribute ``format`` of an HDF5 file; empty if it has none."""
    with open_hdf5(path) as file:
        return text_attribute(file, "format")


def version_of(path: PathLike) -> int:
    with open_hdf5(path) as file:
        return require_format(file, FORMAT, FORMAT_VERSION)


def write_dataset(
    data: T, alternates: Sequence[T], members: Sequence[T], path: PathLike, *, overwrite: bool = False
) -> None:
    """Write the records of a Dataset, and those of its alternates and members."""
    with create_hdf5(path, overwrite=overwrite) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, writer=f"nhqc-plugin {__version__}")
        _write_records(file, data)
        _write_numbered(file.create_group("alternates"), alternates)
        if members:
            _write_numbered(file.create_group("members"), members)


def read_dataset(path: PathLike, build: Callable[..., T]) -> T:
    """Return the Dataset in a file of any version. `build` is the class."""
    with open_hdf5(path) as file:
        version = require_format(file, FORMAT, FORMAT_VERSION)

        def numbered(name: str) -> list[T]:
            group = checked_node(file, name)
            return [build(**_read_records(checked_node(group, str(k)), version)) for k in range(len(group))]

        members = numbered("members") if "members" in file else []
        return build(**_read_records(file, version), alternates=numbered("alternates"), members=members)


def _write_records(group: h5py.Group, data: object) -> None:
    for record in RECORDS:
        record.of(data).write(group)


def _write_numbered(group: h5py.Group, datasets: Sequence[object]) -> None:
    for number, data in enumerate(datasets):
        _write_records(group.create_group(str(number)), data)


def _read_records(group: h5py.Group, version: int) -> Arguments:
    return {name: value for record in RECORDS for name, value in record.read(group, version).items()}
