"""Opening HDF5 files that may be damaged, foreign or absurdly large, and writing them whole."""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np

from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.writing import PathLike, atomic_path

MAX_ARRAY_BYTES = 4 * 10**9
# Past this size, an array must be backed by real bytes: deflate cannot beat about 1000 to 1.
_UNBACKED_BYTES = 64 * 10**6
_BEST_COMPRESSION = 1100


@contextmanager
def open_hdf5(path: PathLike) -> Iterator[h5py.File]:
    """Open for reading. Whatever the file's content breaks inside the block becomes a FileError."""
    if not Path(path).is_file():
        raise FileError(path, "no such file")
    try:
        with _opened(path) as file:
            yield file
    except FileError:
        raise
    except InputError as error:
        raise FileError(path, str(error)) from None
    except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, AttributeError) as error:
        cause = "is truncated" if "truncated" in str(error) else f"is damaged or not HDF5 ({error})"
        raise FileError(path, f"the file {cause}; copy it again, or repeat the calculation") from None


def _opened(path: PathLike) -> h5py.File:
    try:
        # Many network file systems have no locks.
        return h5py.File(path, "r", locking=False)
    except PermissionError:
        raise FileError(path, "cannot be read (Permission denied); check its owner and mode") from None
    except OSError as error:
        if "already open for write" in str(error):
            raise FileError(
                path, "is marked as open for writing; close it there, or run h5clear -s if that program died"
            ) from None
        if not any(words in str(error) for words in ("file locking", "unable to lock")):
            raise
    # HDF5 shares a file that this process has open already, but only with the same settings for locks.
    for locking in (None, True, "best-effort"):
        with suppress(OSError):
            return h5py.File(path, "r", locking=locking)
    raise FileError(path, "cannot be locked; close it in other programs, or set HDF5_USE_FILE_LOCKING=FALSE")


@contextmanager
def create_hdf5(path: PathLike, *, overwrite: bool = False) -> Iterator[h5py.File]:
    """Yield an empty file that becomes `path` if the block succeeds.

    It is built in memory, because HDF5 crashes after a failed write to a disk, and wants locks there.
    """
    with atomic_path(path, overwrite=overwrite) as scratch:
        image = io.BytesIO()
        with h5py.File(image, "w") as file:
            yield file
        scratch.write_bytes(image.getbuffer())


def text_attribute(node: h5py.Group, name: str) -> str:
    """An attribute as text; empty if it is absent."""
    value = node.attrs.get(name, "")
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def require_format(file: h5py.File, name: str, newest: int) -> int:
    """The file's ``format_version``, once it is known to be a `name` file that this release can read."""
    if text_attribute(file, "format") != name:
        raise FileError(file.filename, f"is an HDF5 file, but not of the format {name!r}")
    version = int(file.attrs["format_version"])
    if not 1 <= version <= newest:
        raise FileError(
            file.filename,
            f"has format version {version}, but this release reads up to {newest}; upgrade nhqc-plugin",
        )
    return version


def checked_node(group: h5py.Group, name: str) -> h5py.Group | h5py.Dataset:
    """A member of `group` whose content lies in this file, and, if an array, is of a sane size."""
    path, place = group.file.filename, f"{group.name.rstrip('/')}/{name}"
    link = group.get(name, getlink=True)
    if link is None:
        raise FileError(path, f"{place} is missing; the file is incomplete")
    if not isinstance(link, h5py.HardLink):
        raise FileError(path, f"{place} is a link, and links are not followed")
    node = group[name]
    if isinstance(node, h5py.Dataset):
        if node.is_virtual or node.external:
            raise FileError(path, f"{place} keeps its data in another file, which is not read")
        size = math.prod(node.shape) * node.dtype.itemsize
        backed = max(_UNBACKED_BYTES, _BEST_COMPRESSION * Path(path).stat().st_size)
        if size > min(MAX_ARRAY_BYTES, backed):
            raise FileError(
                path,
                f"{place} declares {size / 1e6:,.0f} MB, more than the file can hold "
                f"or the limit of {MAX_ARRAY_BYTES / 1e6:,.0f} MB",
            )
    return node


def read_array(group: h5py.Group, name: str, dtype: type | None = None) -> Array:
    """A whole array. With `dtype`, one that would lose its meaning in the cast is refused."""
    values = np.asarray(checked_node(group, name)[()])
    return values if dtype is None else values.astype(dtype, casting="same_kind", copy=False)


def read_texts(group: h5py.Group, name: str) -> list[str]:
    return list(np.atleast_1d(checked_node(group, name).asstr("utf-8")[()]))


def write_array(group: h5py.Group, name: str, values: Array) -> None:
    """With a checksum, so that a changed byte is an error and not another number."""
    group.create_dataset(name, data=values, fletcher32=bool(values.size and values.ndim))


def write_texts(group: h5py.Group, name: str, texts: Sequence[str]) -> None:
    # Fixed-length, because only those can carry a checksum.
    encoded = [text.encode("utf-8", "backslashreplace") for text in texts]
    dtype = h5py.string_dtype("utf-8", max([1, *map(len, encoded)]))
    write_array(group, name, np.array(encoded, dtype))
