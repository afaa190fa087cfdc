"""Writing results so that nothing is lost: whole files or none, and no replacement unasked."""

import csv
import errno
import math
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from nhqc_plugin.support.errors import FileError

PathLike = str | os.PathLike[str]
Writer = Callable[[Path], None]

_REMEDIES = {
    errno.EFBIG: "raise the limit on the size of files (ulimit -f), or choose another disk",
    errno.ENOSPC: "make room, or choose another disk",
    errno.EDQUOT: "make room, or choose another disk",
}


def require_writable(path: PathLike, *, overwrite: bool = False) -> None:
    """Raise FileError now if writing `path` later would fail. Creates nothing."""
    path = Path(path)
    try:
        if path.is_dir():
            raise FileError(path, "is a folder; give the name of a file")
        if path.exists() and not path.is_file():
            raise FileError(path, "is a device or a pipe; give the name of a file")
        if path.exists() and not overwrite:
            raise FileError(
                path,
                "already exists; choose another name, or allow it with --overwrite "
                "(overwrite=True in Python)",
            )
        folder = next(parent for parent in _behind_links(path).parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that becomes `path` if the block succeeds.

    A symbolic link is written through, and a replaced file keeps its permissions.
    """
    path = Path(path)
    require_writable(path, overwrite=overwrite)
    target = _behind_links(path)
    scratch = target.with_name(f".{path.stem[:40]}.{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    new_folders = [folder for folder in target.parents if not folder.exists()]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        # Windows flushes only a file that is open for writing.
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        # Another process may have written it meanwhile.
        require_writable(path, overwrite=overwrite)
        _copy_permissions(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    except FileError as error:
        if error.path != str(scratch):
            raise
        raise FileError(path, error.message) from None
    finally:
        with suppress(OSError):
            scratch.unlink(missing_ok=True)
            # They are empty only if nothing was written.
            for folder in new_folders:
                folder.rmdir()


def _behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _copy_permissions(old: Path, new: Path) -> None:
    """Do so as far as the file system and the user's rights allow, if there is an old file."""
    with suppress(OSError, AttributeError):  # Windows has no chown
        os.chown(new, -1, old.stat().st_gid)
        os.chown(new, old.stat().st_uid, -1)
    with suppress(OSError):
        shutil.copymode(old, new)


def _unwritable(path: Path, error: OSError) -> FileError:
    remedy = _REMEDIES.get(error.errno or 0, "choose another folder")
    return FileError(path, f"cannot be written ({error.strerror or error}); {remedy}")


def write_files(folder: Path, writers: Mapping[str, Writer], *, overwrite: bool) -> None:
    """No file is replaced until all are written, so that old and new results never mix."""
    with ExitStack() as stack:
        for name, write in writers.items():
            write(stack.enter_context(atomic_path(folder / name, overwrite=overwrite)))


def csv_cell(value: object, digits: int = 10) -> str:
    """Numbers to `digits` figures, unknowns empty, and text that no spreadsheet runs as a formula."""
    if isinstance(value, str):
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    return "" if value is None else str(value)


def write_csv(
    path: PathLike,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    overwrite: bool = False,
    digits: int = 10,
    delimiter: str = ",",
) -> None:
    with (
        atomic_path(path, overwrite=overwrite) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as stream,
    ):
        writer = csv.writer(stream, lineterminator="\n", delimiter=delimiter)
        writer.writerow([csv_cell(name) for name in header])
        writer.writerows([csv_cell(value, digits) for value in row] for row in rows)
