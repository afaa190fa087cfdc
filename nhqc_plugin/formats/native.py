"""The project's own HDF5 files."""

from collections.abc import Sequence
from pathlib import Path

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.hdf5 import FORMAT as DATASET, format_of, read_dataset
from nhqc_plugin.formats.format import Contents, File, Format, Layout, Options, Writer, only_file


def _recognises(file: File) -> bool:
    return file.is_hdf5 and format_of(file.path).startswith("nhqc-")


def _read(files: Sequence[File], options: Options) -> Contents:
    path = only_file(files, "nhqc-plugin file").path
    if format_of(path) == DATASET:
        return read_dataset(path, Dataset)
    from nhqc_plugin.resonances.projected import ProjectedModel

    return ProjectedModel.load(path)


def _save(contents: Contents, path: Path, overwrite: bool) -> list[Path]:
    contents.save(path, overwrite=overwrite)
    return [path]


FORMAT = Format(
    name="nhqc",
    title="nhqc-plugin HDF5",
    layouts=(
        Layout("dataset", "everything that was saved", checked=True),
        Layout("projected model", "H0, W and dipoles, for any η", checked=True),
    ),
    recognises=_recognises,
    read=_read,
    write=Writer((".h5", ".hdf5"), _save),
)
