"""Columns of numbers under a header, however the file was saved."""

import csv
import re
from pathlib import Path

from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import read_text

# The number of a line, and its cells.
Row = tuple[int, list[str]]

# A spreadsheet's failed formula is a cell, and no comment.
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]{3,5}[!?]|N/A\b)|[%!])")
_UNIT = re.compile(r"(?i)(m?ev|kev|au|a\.u\.|ha|eh|hartree|ry|cm-1|nm|mb|cm\^?2)s?")


def read_columns(path: Path, least: int, remedy: str) -> tuple[str, list[str], list[Row]]:
    """Return the text above the header, the header if there is one, and at least so many rows."""
    lines = [
        (number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if re.search(r"\w", line)
    ]
    numeric = [(number, line) for number, line in lines if _starts_with_number(line)]
    if len(numeric) < least:
        raise FileError(path, f"holds no rows of numbers; {remedy}")
    separator = next((each for each in ";\t|" if each in numeric[-1][1].strip()), None)
    if separator is None and "," in numeric[-1][1] and not re.search(r"\d,\d+ +[-−\d]", numeric[-1][1]):
        separator = ","
    width = max(len(_cells(line, separator)) for _, line in numeric[-2:])
    uncommented = [(number, line) for number, line in lines if not _COMMENT.match(line)]
    first = next((k for k, line in uncommented if _is_row(_cells(line, separator))), numeric[0][0])
    above = [line.lstrip("#%! ") for number, line in lines if number < first]
    rows = [(k, _cells(line, separator)) for k, line in uncommented if k >= first]
    fitting = [line for line in above if _is_header(_cells(line, separator), width)]
    header = _cells(fitting[-1], separator) if fitting else []
    if not header and any(len(_cells(line, separator)) > 2 and separator for line in above[-1:]):
        raise FileError(
            path, f"the row has {width} cells, unlike the header; give each column a heading", first
        )
    title = " ".join(line for line in above if line not in fitting[-1:])
    return title, header, [row for row in rows if row[1] != header]


def _starts_with_number(line: str) -> bool:
    return bool(re.match(r"[\s\"',;|]*[-+−]?[.,]?\d", line))


def _is_row(cells: list[str]) -> bool:
    decimals = sum(bool(re.fullmatch(r"[-+−]?\d*[.,]\d\S*", cell)) for cell in cells)
    return len(cells) > 1 and (2 * decimals >= len(cells) or all(map(_starts_with_number, cells[:2])))


def _is_header(cells: list[str], width: int) -> bool:
    """A cell that is a unit alone belongs to a title, or to a row of units."""
    has_unit = any(_UNIT.fullmatch(cell.strip("()[]")) for cell in cells)
    return len(cells) == width and not has_unit and not _is_row(cells)


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
    cells = next(csv.reader([line.strip("| ")[:100_000]], delimiter=separator, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]
