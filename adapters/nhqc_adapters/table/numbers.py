"""The numbers of a table in atomic units, with nothing guessed about units or decimal commas."""

import re

import numpy as np

from nhqc_adapters.table.headings import plain, unit_of, units_in
from nhqc_adapters.table.layout import Table
from nhqc_plugin.dataset.dipoles import UNKNOWN
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.reading import parse_complex

_BLANKS = {"", "-", "--", "---", "–", "—", "−", "...", "…", "?", "nan", "n/a", "na", "none", "null", "#n/a"}
_LARGEST = 1e20
_FOR_EVER = {"inf", "infinite", "infinity", "∞", "stable", "bound"}
_EXAMPLE_UNITS = {"lifetime": "(fs)", "rate": "(s^-1)", "wavelength": "(nm)", "background": "(Mb)"}
_EXAMPLE_UNITS |= {"interfering": "(Mb)"}
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_BRACKETED = re.compile(r"\( ?[\d.]+(?:[eEdD][-+]?\d+)? ?\)")
_PAIR = re.compile(r"\(.*[,;].*\)")
# 1.2(-3) is a power of ten, and 60.151(4) or 60.151 ± 0.004 an uncertainty.
_POWER = re.compile(r"(?<=\d) ?[(\[]([-+−–]\d{1,3})[)\]]")
_UNCERTAINTY = re.compile(r"(?<=\d) ?\(\d{1,3}\)| ?(?:±|\+/-) ?[\d.,]+$")
_UNSIGNED_BRACKET = re.compile(r"[^()]*\d ?\(\d{1,3}\)")
# Journals set decimals in threes, with one to four digits in the last group.
_SPACED_DECIMALS = re.compile(r"[.,]\d{3}(?: \d{3})* \d{1,4}(?![\d.,])")
_SCALE_IN_TITLE = re.compile(r"\b10 ?(?:\^|\*\*|-\d)|\b1e-\d")
_TRAILING_UNIT = re.compile(r"(.*[\d)ij]) ?([^\W\d_ij][\w.^\-−⁻¹ ]{0,14})")


class Numbers:
    """Reads the columns of one table, and gathers notes on what it took from outside the header."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.notes: list[str] = []
        self._decimal_comma = self._has_decimal_commas()
        names = ("bra", "ket") if table.holds_dipoles else ("label", "kind")
        self._read = {table.column(name) for name in names}

    def all_notes(self) -> list[str]:
        """Return the notes, led by one on the columns that were never asked for."""
        unread = ", ".join(
            h.text for k, h in enumerate(self.table.headings) if h.text and k not in self._read
        )
        return [f"{self.table.path.name}: these columns were not read: {unread}"] * bool(unread) + self.notes

    def column(self, column: int, partner: int | None = None) -> ComplexArray:
        """NaN where a cell is blank. An imaginary part may take the unit of its `partner`, the real one."""
        table, heading = self.table, self.table.headings[column]
        unit = heading.unit or (None if partner is None else table.headings[partner].unit)
        self._read.add(column)
        self._require_plain_brackets(column)
        blanks = _BLANKS | _FOR_EVER if heading.quantity == "lifetime" else _BLANKS
        values = np.full(len(table.rows), UNKNOWN)
        for row, (line, cells) in enumerate(table.rows):
            if cells[column].lower() not in blanks:
                value, own_unit = self._cell(cells[column], column, line)
                if value and heading.needs_unit and not (own_unit or unit):
                    unit = self._unit_from_title(column)
                values[row] = value * heading.factor * (own_unit or unit or 1.0)
        return values

    def real_column(self, column: int, partner: int | None = None) -> ComplexArray:
        values = self.column(column, partner)
        for row in np.flatnonzero(np.nan_to_num(values.imag))[:1]:
            line, cells = self.table.rows[row]
            raise self.table.error(
                f"{cells[column]!r} is complex, but the column {self.table.headings[column].text!r} must "
                "be real",
                line,
            )
        return values

    def quantity(self, name: str, least: float = -np.inf, most: float = np.inf) -> RealArray:
        """Return the real column of this quantity, which is all NaN if the table has none."""
        if (column := self.table.column(name)) is None:
            return np.full(len(self.table.rows), np.nan)
        values = self.real_column(column).real
        for row in np.flatnonzero((values < least) | (values > most))[:1]:
            line, cells = self.table.rows[row]
            raise self.table.error(
                f"{cells[column]!r} is too {'small' if values[row] < least else 'large'} for the column "
                f"{self.table.headings[column].text!r}; correct it, or rename the column",
                line,
            )
        return values

    def imaginary_parts(self, column: int, partner: int | None) -> RealArray:
        """Written as -0.002, or as -0.002i."""
        values = self.column(column, partner)
        return self.real_column(column, partner).real if np.nan_to_num(values.real).any() else values.imag

    def _require_plain_brackets(self, column: int) -> None:
        texts = [(line, cells[column]) for line, cells in self.table.rows if "(" in cells[column]]
        if any(_POWER.search(text) for _, text in texts):
            for line, text in texts:
                if _UNSIGNED_BRACKET.fullmatch(text[:300]):
                    raise self.table.error(
                        f"{text[:40]!r} is ambiguous: the brackets may hold an uncertainty or, as in other "
                        "rows, a power of ten; give a power its sign, or leave the uncertainty out",
                        line,
                    )

    def _cell(self, text: str, column: int, line: int) -> tuple[complex, float | None]:
        heading, unit = self.table.headings[column], None
        if not self._decimal_comma and "_" not in text:
            try:
                if abs(quick := float(text)) < _LARGEST:
                    return quick, None
            except ValueError:
                pass
        number = text.removeprefix("'").strip("$")[:300]
        if _BRACKETED.fullmatch(number):
            raise self.table.error(
                f"{text[:40]!r} is ambiguous: brackets may mark a negative or a doubtful number; "
                "leave them out",
                line,
            )
        if (match := _TRAILING_UNIT.fullmatch(number)) and (unit := unit_of(match[2], heading)):
            number = match[1]
        number = _UNCERTAINTY.sub("", _POWER.sub(r"e\1", number))
        number = _SPACED_DECIMALS.sub(lambda decimals: decimals[0].replace(" ", ""), number)
        number = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", number)
        if not self._decimal_comma and _GROUPED.fullmatch(number):
            number = number.replace(",", "")
        try:
            value = parse_complex(number, decimal_comma=self._decimal_comma and not _is_plain_pair(number))
            if max(abs(value.real), abs(value.imag)) < _LARGEST:
                return value, unit
        except ValueError:
            pass
        raise self.table.error(
            f"cannot read {text[:40]!r} in the column {heading.text!r} as a number; write it as 1.2, "
            "1.2e-3 or 1.2-0.3i",
            line,
        )

    def _has_decimal_commas(self) -> bool:
        holds_dipoles = self.table.holds_dipoles
        columns = [
            k for k, h in enumerate(self.table.headings) if h.is_number and h.is_dipole == holds_dipoles
        ]
        texts = [
            (line, cells[k])
            for line, cells in self.table.rows
            for k in columns
            if not _is_plain_pair(cells[k])
        ]
        commas = [(line, text) for line, text in texts if "," in text]
        if not commas:
            return False
        decisive = [(line, text) for line, text in commas if not _GROUPED.fullmatch(text)]
        has_points = any(re.search(r"\d\.\d", text) for _, text in texts)
        if bool(decisive) != has_points:
            return bool(decisive)
        line, text = (decisive or commas)[0]
        raise self.table.error(
            f"the comma in {text[:40]!r} is ambiguous: it could mark decimals or thousands; "
            "write all numbers with a decimal point and no grouping",
            line,
        )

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
        self.notes.append(f"{table.path.name}: the unit {spelled and spelled[0]!r} was taken from the title")
        return size


def _is_plain_pair(text: str) -> bool:
    return bool(_PAIR.fullmatch(text)) and ";" not in text and text.count(",") == 1 and text[-2] not in "ij"


def text_of(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from reading it as a formula."""
    return cell[1:] if re.match(r"'[-=+@'#%!/*]", cell) else cell
