"""Reading a file's tables: the row of units, the rows, and the text around them."""

import re
from collections import Counter
from pathlib import Path

from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.reading import read_text
from nhqc_plugin.support.tables.blocks import Block, block_by_numbers, blocks_by_words
from nhqc_plugin.support.tables.lines import (
    BLANK,
    DELIMITERS,
    SEPARATORS,
    Line,
    content_lines,
    filled_width,
    split,
    split_header,
    starts_comment,
)
from nhqc_plugin.support.tables.numbers import is_missing, is_number, starts_as_decimal
from nhqc_plugin.support.tables.record import Row, Table
from nhqc_plugin.support.tables.vocabulary import Vocabulary, is_unit_alone, units_named
from nhqc_plugin.support.writing import PathLike

# The limits of `read_tables`. `read_table` has that of any text that is read whole.
MAX_CHARACTERS = 60_000_000
MAX_ROWS = 300_000

_TITLE_LINES = 200
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_SENTENCE = re.compile(r"[^\W\d]{3}.* |\w:")
# Between single blanks, only its start tells "Source: a paper" from a row.
_LABELLED_SENTENCE = re.compile(r"\s*[^\W\d]{3,}: +[^\W\d]")

# A line, and the cells that it holds.
_Cells = tuple[Line, list[str]]


def read_table(path: PathLike, remedy: str) -> Table:
    """Read a file that holds one table of numbers, with or without a header.

    Args:
        path: the file.
        remedy: the end of the message about a file without rows.

    Raises:
        FileError: if there are no rows, or the header or a row cannot be matched to the columns.
    """
    vocabulary = Vocabulary()
    block = block_by_numbers(content_lines(read_text(path)), vocabulary)
    if block is None:
        raise FileError(path, f"holds no rows of numbers; {remedy}")
    return _table_of(Path(path), block, vocabulary)


def read_tables(path: PathLike, vocabulary: Vocabulary) -> list[Table]:
    """Read every table whose header the vocabulary knows, if any. Their rows may hold text.

    Raises:
        FileError: if a table has no rows or too many, or a row cannot be matched to the columns.
    """
    tables = []
    for block in _known_blocks(content_lines(read_text(path, limit=MAX_CHARACTERS)), vocabulary):
        rows = [line for line in block.body if not line.is_comment]
        if len(rows) > MAX_ROWS:
            cause = f"the table has more rows than the limit of {MAX_ROWS:,}"
            raise FileError(path, cause, rows[MAX_ROWS].number)
        tables.append(_table_of(Path(path), block, vocabulary))
    return tables


def holds_header(start: str, vocabulary: Vocabulary) -> bool:
    """Return whether the start of a file holds a header that the vocabulary knows."""
    lines = content_lines("\n".join(start.split("\n", _TITLE_LINES)[:_TITLE_LINES]))
    return bool(_known_blocks(lines, vocabulary))


def _known_blocks(lines: list[Line], vocabulary: Vocabulary) -> list[Block]:
    if blocks := blocks_by_words(lines, vocabulary):
        return blocks
    # A header that could be a sentence is still one if it fits the rows below it.
    block = block_by_numbers(lines, vocabulary)
    return [block] if block and block.header and block.header.understood > 1 else []


def _table_of(path: Path, block: Block, vocabulary: Vocabulary) -> Table:
    if block.unmatched:
        raise FileError(
            path,
            f"the header {block.unmatched.uncommented.strip()[:60]!r} cannot be matched to the columns; "
            "give each column one heading, and separate the headings as the rows' cells are",
            block.unmatched.number,
        )
    headings = block.header.headings if block.header else []
    header_line = block.header.line.number if block.header else block.first_row
    units_line, units = _row_of_units(block, headings, vocabulary)
    rows, text = _rows_and_text(block, headings, units_line, vocabulary)
    if rows and next(filter(None, rows[-1][1])).lower().rstrip(":") in _SUMMARIES:
        line, _ = rows.pop()
        warn(f"{path}, line {line.number}: the last row sums up the others, and was left out", "table-total")
    if not rows:
        raise FileError(path, "the table has a header and no rows; it is empty or truncated", header_line)
    width = len(headings) or _bare_width(rows, block.separator)
    _check_text(path, text, rows, width)
    text += _cut_remarks(path, rows, width)
    text = sorted(line for line in block.title + text if line != units_line)

    headings = _padded(headings, width)
    units = _padded(units, width)
    cells = [_padded(each, width) for _, each in rows]
    kept = [k for k in range(width) if headings[k] or any(each[k] for each in cells)]
    return Table(
        path=path,
        line=header_line,
        separator=block.separator,
        headings=tuple(headings[k] for k in kept),
        units=tuple("" if is_missing(units[k]) else units[k] for k in kept),
        rows=tuple(
            Row(line.number, tuple(padded[k] for k in kept), sum(k >= len(written) for k in kept))
            for (line, written), padded in zip(rows, cells, strict=True)
        ),
        title=tuple(line for line in text if line.number < rows[0][0].number),
        comments=tuple(line for line in text if line.number >= rows[0][0].number),
    )


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _row_of_units(block: Block, headings: list[str], vocabulary: Vocabulary) -> tuple[Line | None, list[str]]:
    """Return the line of the units and a unit for each column, or None and no units."""
    if not headings:
        width = filled_width(split(block.body[0].text, block.separator))
        for line in block.title[-1:]:
            cells = split(line.uncommented, block.separator)
            if filled_width(cells) == width and all(is_unit_alone(cell) for cell in cells if cell):
                return line, cells
        return None, []
    for line in block.body:
        cells = split(line.uncommented, block.separator)
        if block.separator not in DELIMITERS and len(cells) != len(headings):
            # Between blanks, the columns without a unit leave no cell.
            columns = vocabulary.columns_with_units(headings)
            placed = dict(zip(columns, cells, strict=True)) if len(columns) == len(cells) else {}
            cells = [placed.get(k, "") for k in range(len(headings))]
        # A comment is a sentence, unless it is laid out like the header and holds nothing but units.
        is_sentence = line.is_comment and (
            len(cells) != len(headings) or not all(is_unit_alone(cell) for cell in cells if cell)
        )
        fits = len(cells) > 1 and filled_width(cells) <= len(headings) and not any(map(is_number, cells))
        if fits and not is_sentence and vocabulary.is_row_of_units(cells, headings):
            return line, cells
        if not line.is_comment and line.number >= block.first_row:
            break
    return None, []


def _rows_and_text(
    block: Block, headings: list[str], units_line: Line | None, vocabulary: Vocabulary
) -> tuple[list[_Cells], list[Line]]:
    """Sort the lines under the header into rows and text. Repeated headers and units are dropped."""
    heading_lines = [block.header.line if block.header else None, units_line]
    repeated = {text.strip() for line in heading_lines if line for text in (line.text, line.uncommented)}
    rows: list[_Cells] = []
    text: list[Line] = []
    for line in block.body:
        if line.text.strip() in repeated:
            continue
        if line.is_comment or line.number < block.first_row:
            text.append(line)
            continue
        cells = vocabulary.expand_shorthand(line.text, headings) or split(line.text, block.separator)
        filled = list(filter(None, cells))
        is_footnote = block.separator == BLANK and _LABELLED_SENTENCE.match(line.text)
        if is_footnote or (len(filled) < 2 and not any(map(is_number, filled))):
            text.append(line)
        elif cells[0] not in headings or split_header(line, block.separator) != headings:
            rows.append((line, cells))
    return rows, text


def _check_text(path: Path, text: list[Line], rows: list[_Cells], width: int) -> None:
    """Text may stand above the rows, and sentences below them. Anything else is a faulty row."""
    first_row = rows[0][0].number
    last_row = rows[-1][0].number
    for line in text:
        if line.is_comment:
            continue
        shown = repr(line.text.strip()[:40])
        is_sentence = _SENTENCE.search(line.text[:1000])
        is_stray = not is_sentence and not units_named(line.text)
        is_title = line.number < first_row and not (is_stray and re.search(r"\d[.,]\d", line.text))
        is_footnote = line.number > last_row and is_sentence
        if not (is_title or is_footnote) or _is_row_with_other_separator(line, width):
            raise FileError(
                path,
                f"the row {shown} has one cell; separate its cells as in the header, "
                "or start a comment with #",
                line.number,
            )
        if is_stray:
            warn(
                f"{path}, line {line.number}: {shown} is no row of the table, and was taken as a title; "
                "start it with #, or give it all its cells",
                "table-stray-line",
            )


def _is_row_with_other_separator(line: Line, width: int) -> bool:
    for separator in SEPARATORS:
        cells = split(line.text, separator)
        if len(cells) == width and not cells[0].endswith(":") and all(map(is_number, cells[1:])):
            return any(map(starts_as_decimal, cells))
    return False


def _bare_width(rows: list[_Cells], separator: str) -> int:
    """Return the number of columns without a header. A surplus cell between commas may be a decimal."""
    widths = Counter(filled_width(cells) for _, cells in rows)
    if separator == ",":
        return max(widths, key=lambda width: (widths[width], width))
    return max(widths)


def _cut_remarks(path: Path, rows: list[_Cells], width: int) -> list[Line]:
    """Return the text beyond the last column. Raises FileError if it may belong to the row's cells."""
    remarks = []
    ends_in_numbers = None
    for line, cells in rows:
        surplus = list(filter(None, cells[width:]))
        if not surplus:
            continue
        if not starts_comment(surplus[0]):
            if ends_in_numbers is None:
                ends_in_numbers = all(is_number(each[width - 1]) for _, each in rows if len(each) >= width)
            # A cell that holds the separator pushes the last column's number out, but never a word.
            if not ends_in_numbers or not surplus[0][0].isalpha() or is_missing(surplus[0]):
                raise FileError(
                    path,
                    f"the row has {filled_width(cells)} cells, and the table {width} columns; give each "
                    "column a heading, and put quotes around a label or number that holds the separator",
                    line.number,
                )
            warn(
                f"{path}, line {line.number}: {' '.join(surplus)[:40]!r} stands beyond the last column, and "
                "was not read; start a comment with #",
                "table-stray-cell",
            )
        remarks.append(Line(line.number, " ".join(surplus)))
    return remarks
