"""Tables of levels and dipoles, typed from a paper or saved from a spreadsheet: read, joined and written."""

from collections.abc import Sequence
from pathlib import Path

from nhqc_adapters.table.dipoles import with_dipoles
from nhqc_adapters.table.export import write_tables
from nhqc_adapters.table.layout import has_header, read_tables
from nhqc_adapters.table.levels import dataset_of, initial_state_first
from nhqc_adapters.table.trajectories import scanned_parameter, stationary_states
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.formats.format import Contents, File, Format, Layout, Options, Writer
from nhqc_plugin.support.errors import FileError

__all__ = ["FORMAT", "write_tables"]


def _read(files: Sequence[File], options: Options) -> Contents:
    tables = [table for file in files for table in read_tables(file.path)]
    levels = [table for table in tables if not table.holds_dipoles]
    if not levels:
        raise FileError(tables[0].path, "is a table of dipoles; give the file of the energies with it")
    if len(levels) > 1:
        raise FileError(
            levels[1].path, "a second table of levels starts here; read one at a time", levels[1].line
        )
    dipoles = [table for table in tables if table.holds_dipoles]
    if parameter := scanned_parameter(levels[0]):
        data = stationary_states(levels[0], parameter, options)
    else:
        data = dataset_of(levels[0], with_strengths=not dipoles)
    # Dipoles may name the states by their rows, so the order changes last.
    joined = with_dipoles(data, dipoles, foreign=False)
    assert isinstance(joined, Dataset)
    return initial_state_first(joined, levels[0])


def _extend(contents: Contents, files: Sequence[File]) -> Contents:
    tables = [table for file in files for table in read_tables(file.path)]
    for table in tables:
        if not table.holds_dipoles:
            raise FileError(
                table.path,
                "is a table of levels, but another file has the energies; give one of them",
                table.line,
            )
    return with_dipoles(contents, tables, foreign=True)


def _save(data: Dataset, path: Path, overwrite: bool) -> list[Path]:
    return write_tables(data, path, overwrite=overwrite)


FORMAT = Format(
    name="table",
    title="CSV or TSV table",
    layouts=(
        Layout("levels", "complex energies", True),
        Layout("dipoles", "complex dipoles, for the states of any other file", True),
    ),
    recognises=lambda file: has_header(file.text),
    read=_read,
    extend=_extend,
    generic=True,
    write=Writer((".csv", ".tsv"), _save),
)
