"""Finding the tables in a text file: separators, headers, titles and comments."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from nhqc_adapters.table.headings import LINE_PARAMETERS, Heading, heading, level_heading, plain, unit_of
from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.reading import read_text

MAX_CHARACTERS = 60_000_000
MAX_ROWS = 300_000
# A row with this as its bra and ket stands for every pair that is not listed.
OTHERS = "*"
_ALL_OTHERS_ZERO = re.compile(r'\s*"?\*[,;\s]+\*[,;\s]+0"?\s*')
_MAX_HEADER = 2000
_TITLE_LINES = 200
# After the true delimiters: columns lined up with blanks, then single blanks.
_SEPARATORS = ("\t", ";", ",", "|", "&", "  ", " ")
_RULE = re.compile(r"[\s\-=_|+:,;]*$|\s*```|\s*\\(?:hline|toprule|midrule|bottomrule|end\{)|\"?sep=.\"?$")
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_ENERGY = re.compile(r"(?<![a-z])(?:(?:re|im|δ)?e[ri]?|energy|[mkμu]?ev|ry|cm)(?![a-z])")
# A spreadsheet's failed formula is a cell, and no comment.
_COMMENT = re.compile(r"\s*\"?\s*(?:#(?!DIV/0!|N/A\b|VALUE!|REF!|NUM!|NAME\?)|//|%|!)")


@dataclass
class Table:
    path: Path
    line: int
    separator: str
    headings: list[Heading]
    comments: list[str]  # the title, and comments anywhere in the table
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def holds_dipoles(self) -> bool:
        return self.column("bra") is not None and not any(map(_places_level, self.headings))

    def column(self, quantity: str, *parts: str) -> int | None:
        wanted = (
            k
            for k, h in enumerate(self.headings)
            if h.quantity == quantity and (not parts or h.part in parts)
        )
        return next(wanted, None)

    def error(self, message: str, line: int | None = None) -> FileError:
        return FileError(self.path, message, line or self.line)


def has_header(text: str) -> bool:
    return any(_header(line) for line in text.split("\n", _TITLE_LINES)[:_TITLE_LINES])


def read_tables(path: Path) -> list[Table]:
    tables: list[Table] = []
    pending: list[tuple[int, str]] = []  # lines of text since the last row
    for number, line in _lines(path):
        table = tables[-1] if tables else None
        cells = split(line, table.separator) if table and not _COMMENT.match(line) else []
        if table and table.holds_dipoles and _ALL_OTHERS_ZERO.fullmatch(line):
            cells = [OTHERS if h.quantity in ("bra", "ket") else "0" * h.is_dipole for h in table.headings]
        if not _has_number(cells) and (header := _header(line)):
            separator, headings = header
            # A long table repeats its header on each page.
            if table is None or (table.rows and headings != table.headings and not _COMMENT.match(line)):
                tables.append(Table(path, number, separator, headings, [text for _, text in pending]))
                pending = []
            elif not table.rows and not _COMMENT.match(line):
                # What was taken for the header was a title.
                table.comments += [" ".join(each.text for each in table.headings)]
                table.line, table.separator, table.headings = number, separator, headings
        elif table and cells and not table.rows and _take_units(table, cells):
            continue
        elif table and sum(map(bool, cells)) > 1:
            _require_only_comments(table, pending)
            table.comments += [text for _, text in pending]
            table.rows.append((number, cells))
            pending = []
            if len(table.rows) > MAX_ROWS:
                raise table.error(f"the table has more rows than the limit of {MAX_ROWS:,}", number)
        else:
            pending.append((number, line))
    if not tables:
        raise FileError(path, "holds no header with an energy, or with a bra, a ket and a dipole")
    _footer(tables[-1], pending)
    for table in tables:
        if table.rows and next(filter(None, table.rows[-1][1])).lower().rstrip(":") in _SUMMARIES:
            warn(f"{path}, line {table.rows.pop()[0]}: the last row sums up the others, and was left out")
        _check(table)
    return tables


def split(line: str, separator: str) -> list[str]:
    line = line.rstrip().removesuffix("\\\\") if separator == "&" else line
    if separator.isspace() and separator != "\t":
        # Blanks inside brackets, quotes and "1.2 - 0.3i" do not separate.
        line = re.sub(r"(?<=\d) ([-+−±]) (?=[\d.])", r"\1", line.strip())
        gap = r"(?: (?! ))?" if separator == "  " else ""
        cells = re.findall(rf'(?:(?:"[^"]*"|\([^()]*\)|\S){gap})+', line)
        cells = [cell.strip().strip('"') for cell in cells]
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
        cells = _rejoined(cells, separator)
    return [cell.strip() for cell in cells]


def _rejoined(cells: list[str], separator: str) -> list[str]:
    """A pair such as (1.2, -0.3), typed without quotes."""
    joined: list[str] = []
    for cell in cells:
        if (
            joined
            and joined[-1].lstrip()[:1] == "("
            and ")" not in joined[-1]
            and cell.rstrip().endswith(")")
        ):
            joined[-1] += separator + cell
        else:
            joined.append(cell)
    return joined


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the lines with content. A quoted cell may run over a few lines."""
    lines, number = read_text(path, limit=MAX_CHARACTERS).split("\n"), 0
    while number < len(lines):
        first, line = number + 1, lines[number]
        number += 1
        if line.count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', line):
            ahead = lines[number : number + 5]
            span = next((k + 1 for k, other in enumerate(ahead) if other.count('"') % 2), 0)
            line, number = " ".join([line, *ahead[:span]]), number + span
        if not _RULE.match(line):
            yield first, line


def _has_number(cells: list[str]) -> bool:
    return any(re.match(r"\(?[-+−]?\d*[.,]\d", cell) for cell in cells)


def _header(line: str) -> tuple[str, list[Heading]] | None:
    if len(line) > _MAX_HEADER or not re.search("[a-zA-Z]", line):
        return None
    best: tuple[int, str, list[Heading]] = (0, "", [])
    for separator in (each for each in _SEPARATORS if each in line.strip()):
        cells = split(re.sub(r"^\s*[#%!]+ ?(?![,;\t])", "", line), separator)
        if separator == " ":
            cells = _with_units_attached(cells)
        headings = _with_row_index([heading(cell) for cell in cells])
        quantities = [each.quantity for each in headings if each.quantity]
        levels = any(map(_places_level, headings)) and (
            len(quantities) > 1 or (separator != " " and any(each.unit for each in headings))
        )
        dipoles = {"bra", "ket"} <= set(quantities) and any(h.is_dipole or h.part for h in headings)
        # A sentence may hold these words too, but among many others.
        prose = (separator == " " or _COMMENT.match(line)) and len(quantities) < sum(map(bool, cells))
        if (levels or dipoles) and not prose and not _has_number(cells):
            headings = _as_dipoles(headings) if dipoles else [level_heading(each) for each in headings]
            if not separator.isspace() or separator == "\t":
                return separator, headings
            if len(quantities) > best[0]:
                best = (len(quantities), separator, headings)
    return best[1:] if best[0] else None


def _places_level(column: Heading) -> bool:
    return column.quantity in ("energy", "wavelength")


def _with_row_index(headings: list[Heading]) -> list[Heading]:
    """Beside f, i is the initial state. Beside j, it is the bra of mu[i, j]."""
    if not {"i", "j"} <= {each.text.lower() for each in headings}:
        return headings
    return [replace(each, quantity="bra") if each.text.lower() == "i" else each for each in headings]


def _with_units_attached(cells: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in cells:
        if joined and (cell[:1] in "([" or joined[-1].lower() in ("re", "im", "-im")):
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    return joined


def _as_dipoles(headings: list[Heading]) -> list[Heading]:
    """Beside a bra and a ket, a bare "Re" is the dipole's, and an energy is that of the transition."""
    return [
        each
        if each.is_dipole or not each.is_number
        else replace(each, quantity="dipole" if each.part and not _ENERGY.search(plain(each.text)) else "")
        for each in headings
    ]


def _take_units(table: Table, cells: list[str]) -> bool:
    """A row of units under the header."""
    if table.separator in (" ", "  ") and len(cells) < len(table.headings):
        # Between blanks, the columns without a unit leave no cell.
        if len(cells) != sum(each.needs_unit for each in table.headings):
            return False
        upcoming = iter(cells)
        cells = [next(upcoming) if each.needs_unit else "" for each in table.headings]
    units = [unit_of(cell, each) for cell, each in zip(cells, table.headings, strict=False)]
    if not any(unit and each.is_number for unit, each in zip(units, table.headings, strict=False)):
        return False
    for column, unit in enumerate(units):
        if unit and table.headings[column].unit not in (None, unit):
            raise table.error(
                f"the heading {table.headings[column].text!r} and the row below give different units"
            )
        table.headings[column] = replace(table.headings[column], unit=unit or table.headings[column].unit)
    return True


def _require_only_comments(table: Table, lines: list[tuple[int, str]]) -> None:
    for number, line in lines:
        if not _COMMENT.match(line):
            raise table.error(
                f"the row {line.strip()[:40]!r} has one cell; separate its cells as in the header, "
                "or start a comment with #",
                number,
            )


def _footer(table: Table, lines: list[tuple[int, str]]) -> None:
    """A sentence under the table is a footnote. Anything else is a row that was cut short."""
    sentences = [(number, line) for number, line in lines if re.search(r"[^\W\d]{3}.* |\w:", line)]
    _require_only_comments(table, [each for each in lines if each not in sentences[:_TITLE_LINES]])
    table.comments += [text for _, text in lines]


def _check(table: Table) -> None:
    if not table.rows:
        raise table.error("the table has a header and no rows; it is empty or truncated")
    seen: dict[tuple[str, bool], Heading] = {}
    for each in table.headings:
        first = seen.setdefault((each.quantity, each.part == "im"), each)
        # One quantity in two units is no conflict.
        if (
            first is not each
            and (each.is_dipole or each.quantity in ("energy", "width"))
            and (first.unit == each.unit or None in (first.unit, each.unit))
        ):
            raise table.error(
                f"the columns {first.text!r} and {each.text!r} hold the same quantity; keep one"
            )
    needed = (
        max(k for k, each in enumerate(table.headings) if each.quantity not in ("", *LINE_PARAMETERS)) + 1
    )
    for number, cells in table.rows:
        if any(cells[len(table.headings) :]):
            raise table.error(
                f"the row has {len(cells)} cells, and the header {len(table.headings)}; put quotes around "
                "a label or number that holds the separator",
                number,
            )
        # Between blanks, nothing shows which cell is missing.
        blanks = table.separator in (" ", "  ")
        if len(cells) < (len(table.headings) if blanks else needed if number == table.rows[-1][0] else 0):
            raise table.error(
                f"the row has {len(cells)} cells, and the header {len(table.headings)}; "
                "the file is truncated, or an empty cell needs a 0 or a dash",
                number,
            )
        cells += [""] * (len(table.headings) - len(cells))
