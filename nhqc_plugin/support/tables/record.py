"""A table as it was read: all of its text, in cells, with the numbers of the lines."""

from dataclasses import dataclass
from pathlib import Path

from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.tables.lines import DELIMITERS, Line
from nhqc_plugin.support.tables.vocabulary import units_named


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table.

    Attributes:
        line: its line in the file.
        cells: the text of each column, which is empty where the row has none.
        absent: how many cells at the end were left out, and not just left empty.
    """

    line: int
    cells: tuple[str, ...]
    absent: int = 0


@dataclass(frozen=True)
class Table:
    """The parts of a table. Columns that are empty from the header down are left out.

    Attributes:
        path: the file.
        line: the line of the header, or of the first row if there is none.
        separator: what stands between the cells of a row.
        headings: one for each column. All are empty in a table without a header.
        units: one for each column, from a row of units under the header, or else empty.
        rows: one or more.
        title: all other text above the first row, comments included.
        comments: the comments between and beside the rows, and the footnotes.
    """

    path: Path
    line: int
    separator: str
    headings: tuple[str, ...]
    units: tuple[str, ...]
    rows: tuple[Row, ...]
    title: tuple[Line, ...]
    comments: tuple[Line, ...]

    @property
    def has_header(self) -> bool:
        return any(self.headings)

    @property
    def title_text(self) -> str:
        """The title as one line, without the marks of comments."""
        return " ".join(line.uncommented for line in self.title)

    def error(self, message: str, line: int | None = None) -> FileError:
        """Return an error that names the file, and this line or else the header's."""
        return FileError(self.path, message, line or self.line)

    def headings_with_units(self) -> list[str]:
        """Return the headings, each followed in brackets by any unit from the row below it."""
        headings = []
        for heading, unit in zip(self.headings, self.units, strict=True):
            above = units_named(heading)
            below = units_named(unit)
            if above and below and above[-1].replace(".", "") != below[-1].replace(".", ""):
                raise self.error(f"the heading {heading!r} and the row below give different units")
            if unit and not above:
                heading = f"{heading} ({unit.strip('()[]')})".lstrip()
            headings.append(heading)
        return headings

    def doubtful_rows(self, needed: int) -> list[Row]:
        """Return the short rows whose absent cells cannot be taken as empty ones at the end.

        Between blanks, nothing shows which cell is absent. A last row that lacks any of the first
        `needed` columns may have been cut off.
        """
        if self.separator not in DELIMITERS:
            return [row for row in self.rows if row.absent]
        last = self.rows[-1]
        return [last] if len(last.cells) - last.absent < needed else []

    def require_whole_rows(self, needed: int) -> None:
        """Raise FileError for the first of the `doubtful_rows`."""
        for row in self.doubtful_rows(needed):
            raise self.error(
                f"the row has {len(row.cells) - row.absent} cells, and the table {len(row.cells)} columns; "
                "the file is truncated, or an empty cell needs a 0 or a dash",
                row.line,
            )
