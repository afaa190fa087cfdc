"""Telling the format of a geometry file, and reading it."""

from collections.abc import Callable, Sequence
from pathlib import Path

from nhqc_plugin.jobs.geometry.gamess import DATA_GROUP, read_gamess
from nhqc_plugin.jobs.geometry.gaussian import is_gaussian, read_gaussian
from nhqc_plugin.jobs.geometry.molfile import COUNTS, read_molfile
from nhqc_plugin.jobs.geometry.pdb import ATOM_RECORD, read_pdb
from nhqc_plugin.jobs.geometry.record import Geometry, Line, LineError
from nhqc_plugin.jobs.geometry.xyz import read_xyz
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import read_text

Reader = Callable[[Sequence[Line]], Geometry]

_BY_MARK = {DATA_GROUP: read_gamess, COUNTS: read_molfile, ATOM_RECORD: read_pdb}
_BY_SUFFIX = {
    ".gjf": read_gaussian,
    ".com": read_gaussian,
    ".mol": read_molfile,
    ".sdf": read_molfile,
    ".pdb": read_pdb,
}


def read_geometry(path: Path) -> Geometry:
    """Read one geometry. Its format is known by its content, or failing that by its suffix."""
    lines = list(enumerate(read_text(path).split("\n"), 1))
    try:
        return _reader(lines, path.suffix.lower())(lines)
    except LineError as error:
        raise FileError(path, str(error), error.line) from None


def _reader(lines: Sequence[Line], suffix: str) -> Reader:
    for mark, reader in _BY_MARK.items():
        if any(mark.match(text) for _, text in lines):
            return reader
    return read_gaussian if is_gaussian(lines) else _BY_SUFFIX.get(suffix, read_xyz)
