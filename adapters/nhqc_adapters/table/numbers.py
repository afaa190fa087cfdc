"""The columns of a table of levels or dipoles in atomic units, with nothing guessed about units."""

import re
from functools import partial

import numpy as np

from nhqc_adapters.table.headings import plain, unit_of, units_in
from nhqc_adapters.table.layout import Table
from nhqc_plugin.dataset.dipoles import UNKNOWN
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.tables import CellReader, is_missing

_FOR_EVER = {"inf", "infinite", "infinity", "∞", "stable", "bound"}
_EXAMPLE_UNITS = {"lifetime": "(fs)", "rate": "(s^-1)", "wavelength": "(nm)", "background": "(Mb)"}
_EXAMPLE_UNITS |= {"interfering": "(Mb)"}
_SCALE_IN_TITLE = re.compile(r"\b10 ?(?:\^|\*\*|-\d)|\b1e-\d")


class Numbers:
    """Reads the columns of one table, and gathers notes on what it took from outside the header."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._notes: list[Message] = []
        holds_dipoles = table.holds_dipoles
        numeric = [k for k, h in enumerate(table.headings) if h.is_number and h.is_dipole == holds_dipoles]
        self._cells = CellReader(table.source, numeric)
        names = ("bra", "ket") if holds_dipoles else ("label", "kind")
        self._read = {table.column(name) for name in names}

    def add_note(self, code: str, text: str, line: int | None = None) -> None:
        """Keep a note on the table, led by the file's name and any line."""
        place = self.table.path.name if line is None else f"{self.table.path.name}, line {line}"
        self._notes.append(note(code, f"{place}: {text}"))

    def all_notes(self) -> list[Message]:
        """Return the notes, led by one on the columns that were never asked for."""
        unread = [h.text for k, h in enumerate(self.table.headings) if h.text and k not in self._read]
        if not unread:
            return list(self._notes)
        text = f"{self.table.path.name}: these columns were not read: {', '.join(unread)}"
        return [note("table-unread-columns", text), *self._notes]

    def column(self, column: int, partner: int | None = None) -> ComplexArray:
        """NaN where a cell is blank. An imaginary part may take the unit of its `partner`, the real one."""
        table = self.table
        heading = table.headings[column]
        unit = heading.unit or (None if partner is None else table.headings[partner].unit)
        self._read.add(column)
        self._cells.require_plain_brackets(column)
        values = np.full(len(table.rows), UNKNOWN)
        for index, row in enumerate(table.rows):
            text = row.cells[column]
            if is_missing(text) or (heading.quantity == "lifetime" and text.lower() in _FOR_EVER):
                continue
            value, own_unit = self._cells.cell(row, column, partial(unit_of, column=heading))
            if value and heading.needs_unit and not (own_unit or unit):
                unit = self._unit_from_title(column)
            values[index] = value * heading.factor * (own_unit or unit or 1.0)
        return values

    def real_column(self, column: int, partner: int | None = None) -> ComplexArray:
        """As `column`, but a complex number is refused."""
        values = self.column(column, partner)
        self._cells.require_real(column, values)
        return values

    def quantity(self, name: str, least: float = -np.inf, most: float = np.inf) -> RealArray:
        """Return the real column of this quantity, which is all NaN if the table has none."""
        if (column := self.table.column(name)) is None:
            return np.full(len(self.table.rows), np.nan)
        values = self.real_column(column).real
        for index in np.flatnonzero((values < least) | (values > most)):
            row = self.table.rows[index]
            raise self.table.error(
                f"{row.cells[column]!r} is too {'small' if values[index] < least else 'large'} for the "
                f"column {self.table.headings[column].text!r}; correct it, or rename the column",
                row.line,
            )
        return values

    def imaginary_parts(self, column: int, partner: int | None) -> RealArray:
        """Written as -0.002, or as -0.002i."""
        values = self.column(column, partner)
        return self.real_column(column, partner).real if np.nan_to_num(values.real).any() else values.imag

    def _unit_from_title(self, column: int) -> float:
        table, heading = self.table, self.table.headings[column]
        units = heading.units
        # Capitalised, these are gold and a laugh.
        title = plain(re.sub(r"\b(?:Au|Ha)\b", "", " ".join(table.comments)[:100_000]))
        # Units such as "a", "as" and "s" are also words.
        named = set() if heading.quantity in _EXAMPLE_UNITS else units_in(title, units)[0]
        if len(named) != 1:
            example = "(a.u.)' or '(debye)" if heading.is_dipole else "(eV)' or '(hartree)"
            title_too = f", and the text around the table names {'several' if named else 'none'}"
            if heading.quantity in _EXAMPLE_UNITS:
                example, title_too = _EXAMPLE_UNITS[heading.quantity], ""
            raise table.error(
                f"the unit of the column {heading.text!r} is ambiguous: the heading has none{title_too}; "
                f"add '{example}' to the heading"
            )
        if _SCALE_IN_TITLE.search(title):
            raise table.error(
                f"the unit of the column {heading.text!r} is ambiguous: the heading has none, and the text "
                "around the table names a power of ten; give each heading its unit, such as '(10^-3 a.u.)'"
            )
        size = named.pop()
        spelled = next(
            re.search(rf"(?<![^\W_])(?:{s})(?![^\W_])", title) for s, u in units.items() if u == size
        )
        self.add_note(
            "table-unit-from-title", f"the unit {spelled and spelled[0]!r} was taken from the title"
        )
        return size


def text_of(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from reading it as a formula."""
    return cell[1:] if re.match(r"'[-=+@'#%!/*]", cell) else cell
