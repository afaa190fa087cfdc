"""Writing results so that nothing is lost: whole files or none, and no replacement unasked."""

import csv
import math
import os
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nhqc_plugin.support.errors import FileError

PathLike = str | os.PathLike[str]
Writer = Callable[[Path], None]


def require_writable(path: PathLike, *, overwrite: bool = False) -> None:
    """Raise FileError now if writing `path` later would fail. Creates nothing."""
    path = Path(path)
    try:
        if path.is_dir():
            raise FileError(path, "is a folder; give the name of a file")
        if path.exists() and not overwrite:
            raise FileError(
                path,
                "already exists; choose another name, or allow it with --overwrite "
                "(overwrite=True in Python)",
            )
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror}); choose another folder") from None


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that becomes `path` if the block succeeds."""
    path = Path(path)
    require_writable(path, overwrite=overwrite)
    scratch = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        # Another process may have written it meanwhile.
        require_writable(path, overwrite=overwrite)
        scratch.replace(path)
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror or error})") from None
    finally:
        scratch.unlink(missing_ok=True)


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
