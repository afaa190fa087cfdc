"""The numbers in a table's cells, as papers print them, with nothing guessed about commas."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.reading import parse_complex
from nhqc_plugin.support.tables.record import Row, Table
from nhqc_plugin.support.tables.vocabulary import is_unit_alone, units_named

_MISSING = {"", "-", "--", "---", "–", "—", "−", "...", "…", "?", "nan", "n/a", "na", "none", "null", "#n/a"}
_LARGEST = 1e20
_LONGEST = 300
_GROUPED_BY_COMMAS = re.compile(r"[-+−]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[-+−]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?")
_GROUPING_BLANK = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_BRACKETED = re.compile(r"\( ?[\d.]+(?:[eEdD][-+]?\d+)? ?\)")
_PAIR = re.compile(r"\(.*[,;].*\)")
# 1.2(-3) is a power of ten, and 60.151(4) or 60.151 ± 0.004 an uncertainty.
_POWER = re.compile(r"(?<=\d) ?[(\[]([-+−–]\d{1,3})[)\]]")
_UNCERTAINTY = re.compile(r"(?<=\d) ?\(\d{1,3}\)| ?(?:±|\+/-) ?[\d.,]+$")
_UNSIGNED_BRACKET = re.compile(r"[^()]*\d ?\(\d{1,3}\)")
# Journals set decimals in threes, with one to four digits in the last group.
_SPACED_DECIMALS = re.compile(r"[.,]\d{3}(?: \d{3})* \d{1,4}(?![\d.,])")
_TRAILING_UNIT = re.compile(r"(.*[\d)ij]) ?([^\W\d_ij][\w.^\-−⁻¹ ]{0,14})")
_DECIMAL = re.compile(r"\(?[-+−]?\d*[.,]\d")


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty, or says so with a dash, "n/a" or the like."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    try:
        _parse(_unmarked(cell), decimal_comma=True)
    except ValueError:
        return False
    return not cell.endswith(",")


def starts_as_decimal(cell: str) -> bool:
    """Return whether a cell starts like 1.5 or 1,5. A heading may be a whole number, but never this."""
    return bool(_DECIMAL.match(cell))


class CellReader:
    """Reads the numbers of a table.

    Args:
        table: the table.
        columns: those that hold numbers. Together they decide whether a comma marks decimals or thousands.

    Raises:
        FileError: if they leave that open.
    """

    def __init__(self, table: Table, columns: Iterable[int]) -> None:
        self.table = table
        self._decimal_comma = self._has_decimal_commas(list(columns))

    def complex_column(self, column: int) -> ComplexArray:
        """Return the numbers of a column, or NaN where one is missing. A cell may repeat the unit."""
        self.require_plain_brackets(column)
        heading = f"{self.table.headings[column]} {self.table.units[column]}"
        # Under a power of ten, a cell with a unit may or may not be scaled by it.
        units = [] if re.search(r"10|1e", heading) else units_named(heading)[-1:]

        def repeated_unit(text: str) -> float | None:
            return 1.0 if units and is_unit_alone(text) and units_named(text) == units else None

        values = np.full(len(self.table.rows), np.nan, complex)
        for index, row in enumerate(self.table.rows):
            if not is_missing(row.cells[column]):
                values[index], _ = self.cell(row, column, repeated_unit)
        return values

    def real_column(self, column: int) -> RealArray:
        """As `complex_column`, but a complex number is refused."""
        values = self.complex_column(column)
        self.require_real(column, values)
        return values.real

    def cell(
        self, row: Row, column: int, unit_of: Callable[[str], float | None] | None = None
    ) -> tuple[complex, float | None]:
        """Return the number in a cell, and the size of any unit after it that `unit_of` knows."""
        text = row.cells[column]
        if "_" not in text:
            try:
                if abs(plain := float(text)) < _LARGEST:
                    return plain, None
            except ValueError:
                pass
        number = _unmarked(text)
        if _BRACKETED.fullmatch(number):
            raise self.table.error(
                f"{text[:40]!r} is ambiguous: brackets may mark a negative or a doubtful number; "
                "leave them out",
                row.line,
            )
        unit = None
        if unit_of and (match := _TRAILING_UNIT.fullmatch(number)) and (unit := unit_of(match[2])):
            number = match[1]
        try:
            return _parse(number, self._decimal_comma), unit
        except ValueError:
            raise self.table.error(
                f"cannot read {text[:40]!r} in {self._name(column)} as a number; write it as 1.2, "
                "1.2e-3 or 1.2-0.3i",
                row.line,
            ) from None

    def require_real(self, column: int, values: ComplexArray) -> None:
        """Raise FileError if any of the values that were read from this column is complex."""
        for index in np.flatnonzero(np.nan_to_num(values.imag)):
            row = self.table.rows[index]
            raise self.table.error(
                f"{row.cells[column]!r} is complex, but {self._name(column)} must be real", row.line
            )

    def require_plain_brackets(self, column: int) -> None:
        """Raise FileError if a column has 8.4(1) beside 1.4(-3), so that it may mean 84."""
        rows = [row for row in self.table.rows if "(" in row.cells[column]]
        if not any(_POWER.search(row.cells[column]) for row in rows):
            return
        for row in rows:
            if _UNSIGNED_BRACKET.fullmatch(row.cells[column][:_LONGEST]):
                raise self.table.error(
                    f"{row.cells[column][:40]!r} is ambiguous: the brackets may hold an uncertainty or, as "
                    "in other rows, a power of ten; give a power its sign, or leave the uncertainty out",
                    row.line,
                )

    def _name(self, column: int) -> str:
        heading = self.table.headings[column]
        return f"the column {heading!r}" if heading else f"column {column + 1}"

    def _has_decimal_commas(self, columns: list[int]) -> bool:
        cells = [(row.line, row.cells[column]) for row in self.table.rows for column in columns]
        cells = [(line, text) for line, text in cells if not _is_plain_pair(text)]
        with_comma = [(line, text) for line, text in cells if "," in text]
        if not with_comma:
            return False
        with_point = [text for _, text in cells if re.search(r"\d\.\d", text)]
        decimal = [(line, text) for line, text in with_comma if not _GROUPED_BY_COMMAS.fullmatch(text)]
        if bool(decimal) != bool(with_point):
            return bool(decimal)
        # Both marks are in use. That does no harm as long as neither could be grouping thousands.
        if len(decimal) == len(with_comma) and not any(map(_GROUPED_BY_POINTS.fullmatch, with_point)):
            return True
        line, text = (decimal or with_comma)[0]
        raise self.table.error(
            f"the comma in {text[:40]!r} is ambiguous: it could mark decimals or thousands; "
            "write all numbers with a decimal point and no grouping",
            line,
        )


def _unmarked(cell: str) -> str:
    """Return a cell without a spreadsheet's apostrophe and LaTeX's dollars."""
    return cell.removeprefix("'").strip("$")[:_LONGEST]


def _parse(text: str, decimal_comma: bool) -> complex:
    text = _UNCERTAINTY.sub("", _POWER.sub(r"e\1", text))
    text = _SPACED_DECIMALS.sub(lambda decimals: decimals[0].replace(" ", ""), text)
    text = _GROUPING_BLANK.sub("", text)
    if not decimal_comma and _GROUPED_BY_COMMAS.fullmatch(text):
        text = text.replace(",", "")
    value = parse_complex(text, decimal_comma=decimal_comma and not _is_plain_pair(text))
    if max(abs(value.real), abs(value.imag)) >= _LARGEST:
        raise ValueError(f"{text} is too large")
    return value


def _is_plain_pair(text: str) -> bool:
    """Return whether the comma of a cell parts a real from an imaginary part, as in (1.2, -0.3)."""
    return bool(_PAIR.fullmatch(text)) and ";" not in text and text.count(",") == 1 and text[-2] not in "ij"
