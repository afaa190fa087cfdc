"""Tables of levels and of dipoles: which headers make one, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nhqc_adapters.table.headings import LINE_PARAMETERS, Heading, heading, level_heading, plain, unit_of
from nhqc_plugin.support import tables
from nhqc_plugin.support.errors import FileError

# A row with this as its bra and ket stands for every pair that is not listed.
OTHERS = "*"
_ALL_OTHERS_ZERO = re.compile(r'\s*"?\*[,;\s]+\*[,;\s]+0"?\s*')
_ENERGY = re.compile(r"(?<![a-z])(?:(?:re|im|δ)?e[ri]?|energy|[mkμu]?ev|ry|cm)(?![a-z])")


@dataclass(frozen=True)
class Table:
    """A table as it was read, and the meaning of each of its headings."""

    source: tables.Table
    headings: list[Heading]

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def line(self) -> int:
        return self.source.line

    @property
    def rows(self) -> tuple[tables.Row, ...]:
        return self.source.rows

    @property
    def comments(self) -> list[str]:
        """The title, and comments anywhere in the table."""
        return [line.text for line in (*self.source.title, *self.source.comments)]

    @property
    def holds_dipoles(self) -> bool:
        return _holds_dipoles(self.headings)

    def column(self, quantity: str, *parts: str) -> int | None:
        """Return the first column of this quantity and, if any are given, of one of these parts."""
        for column, each in enumerate(self.headings):
            if each.quantity == quantity and (not parts or each.part in parts):
                return column
        return None

    def error(self, message: str, line: int | None = None) -> FileError:
        return self.source.error(message, line)


class _LevelsAndDipoles(tables.Vocabulary):
    def count_understood(self, headings: Sequence[str]) -> int:
        written = _as_written(headings)
        known = sum(bool(each.quantity) for each in written)
        names_levels = any(map(_places_level, written)) and (known > 1 or any(each.unit for each in written))
        return known if names_levels or _names_dipoles(written) else 0

    def columns_with_units(self, headings: Sequence[str]) -> list[int]:
        return [column for column, each in enumerate(_meanings(headings)) if each.needs_unit]

    def is_row_of_units(self, cells: Sequence[str], headings: Sequence[str]) -> bool:
        columns = zip(cells, _meanings(headings), strict=False)
        return any(each.is_number and unit_of(cell, each) for cell, each in columns)

    def expand_shorthand(self, text: str, headings: Sequence[str]) -> list[str] | None:
        """The row *,*,0 holds for any separator, and for any number of columns."""
        if not _ALL_OTHERS_ZERO.fullmatch(text) or not _holds_dipoles(meanings := _meanings(headings)):
            return None
        zeros = ["0" if each.is_dipole else "" for each in meanings]
        return [OTHERS if each.quantity in ("bra", "ket") else zeros[k] for k, each in enumerate(meanings)]


def has_header(text: str) -> bool:
    """Return whether the start of a file holds the header of a table of levels or dipoles."""
    return tables.holds_header(text, _LevelsAndDipoles())


def read_tables(path: Path) -> list[Table]:
    """Return the tables of levels and of dipoles in a file. Raises FileError if there is none."""
    sources = tables.read_tables(path, _LevelsAndDipoles())
    if not sources:
        raise FileError(path, "holds no header with an energy, or with a bra, a ket and a dipole")
    return [_interpreted(source) for source in sources]


def _interpreted(source: tables.Table) -> Table:
    headings = []
    for each, unit_text in zip(_meanings(source.headings), source.units, strict=True):
        unit = unit_of(unit_text, each)
        if unit and each.unit not in (None, unit):
            raise source.error(f"the heading {each.text!r} and the row below give different units")
        headings.append(replace(each, unit=unit or each.unit))
    _require_distinct(source, headings)
    needed = [column for column, each in enumerate(headings) if each.quantity not in ("", *LINE_PARAMETERS)]
    source.require_whole_rows(max(needed) + 1)
    return Table(source, headings)


def _require_distinct(source: tables.Table, headings: list[Heading]) -> None:
    seen: dict[tuple[str, bool], Heading] = {}
    for each in headings:
        first = seen.setdefault((each.quantity, each.part == "im"), each)
        if first is each or not (each.is_dipole or each.quantity in ("energy", "width")):
            continue
        # One quantity in two units is no conflict.
        if first.unit == each.unit or None in (first.unit, each.unit):
            raise source.error(
                f"the columns {first.text!r} and {each.text!r} hold the same quantity; keep one"
            )


def _meanings(texts: Sequence[str]) -> list[Heading]:
    """Return what each heading means beside the others."""
    headings = _as_written(texts)
    if _names_dipoles(headings):
        return [_among_dipoles(each) for each in headings]
    return [level_heading(each) for each in headings]


def _as_written(texts: Sequence[str]) -> list[Heading]:
    """Beside f, i is the initial state. Beside j, it is the bra of mu[i, j]."""
    headings = [heading(text) for text in texts]
    if not {"i", "j"} <= {text.lower() for text in texts}:
        return headings
    return [replace(each, quantity="bra") if each.text.lower() == "i" else each for each in headings]


def _among_dipoles(column: Heading) -> Heading:
    """Beside a bra and a ket, a bare "Re" is the dipole's, and an energy is that of the transition."""
    if column.is_dipole or not column.is_number:
        return column
    is_part_of_dipole = column.part and not _ENERGY.search(plain(column.text))
    return replace(column, quantity="dipole" if is_part_of_dipole else "")


def _places_level(column: Heading) -> bool:
    return column.quantity in ("energy", "wavelength")


def _names_dipoles(headings: list[Heading]) -> bool:
    has_pair = {"bra", "ket"} <= {each.quantity for each in headings}
    return has_pair and any(each.is_dipole or each.part for each in headings)


def _holds_dipoles(headings: list[Heading]) -> bool:
    return any(each.quantity == "bra" for each in headings) and not any(map(_places_level, headings))
