"""Finding a table's header and separator among the lines of a file.

A header is known by its words, if the vocabulary has them, or by standing above the first row of numbers.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

from nhqc_plugin.support.tables.lines import (
    BLANK,
    DELIMITERS,
    LINED_UP,
    SEPARATORS,
    Line,
    filled_width,
    split,
    split_after_units,
    split_header,
)
from nhqc_plugin.support.tables.numbers import is_number, starts_as_decimal
from nhqc_plugin.support.tables.vocabulary import Vocabulary, is_unit_alone

_LONGEST_HEADER = 2000
# So many rows decide the separator.
_SAMPLE = 20
_STARTS_WITH_NUMBER = re.compile(r"[\s\"',;|$]*[-+−]?[.,]?\d")
# These make a sentence of "cross section (Mb) against photon energy (eV)".
_PROSE = re.compile(r"(?i)(?<!\S)(?:against|versus|vs\.?|and|as|at|by|for|from|of|over|with)(?!\S)")


class Header(NamedTuple):
    """A line, read as headings with this separator. The vocabulary understands so many of them."""

    line: Line
    separator: str
    headings: list[str]
    understood: int


@dataclass
class Block:
    """The lines of one table.

    Attributes:
        header: None for bare columns.
        separator: that of the rows.
        title: the lines above the header.
        body: the lines below it.
        first_row: the line on which the rows start, or 0 if that is yet to be found.
        unmatched: a line that seems to be the header, but does not fit the rows.
    """

    header: Header | None
    separator: str
    title: list[Line]
    body: list[Line] = field(default_factory=list)
    first_row: int = 0
    unmatched: Line | None = None


def blocks_by_words(lines: list[Line], vocabulary: Vocabulary) -> list[Block]:
    """Return a block for each header that the vocabulary knows. The rows may hold text."""
    blocks: list[Block] = []
    headings: list[str] = []
    text: list[Line] = []  # since the last row
    for line in lines:
        cells = split(line.text, blocks[-1].separator) if blocks and not line.is_comment else []
        may_be_header = not (blocks and line.is_comment) and not any(map(starts_as_decimal, cells))
        header = _known_header(line, vocabulary) if may_be_header else None
        if header is None:
            text.append(line)
            if sum(map(bool, cells)) > 1:
                blocks[-1].body += text
                text = []
        elif blocks and not blocks[-1].body and not any(map(_holds_digit, text)):
            # What was taken for the header was a title.
            mistaken = blocks.pop()
            assert mistaken.header
            blocks.append(Block(header, header.separator, [*mistaken.title, mistaken.header.line, *text]))
            text = []
        elif header.headings != headings:  # A long table repeats its header on each page.
            blocks.append(Block(header, header.separator, text))
            text = []
        if header:
            headings = header.headings
    if blocks:
        blocks[-1].body += text
    for block in blocks:
        block.separator = _separator_under(block)
    return blocks


def block_by_numbers(lines: list[Line], vocabulary: Vocabulary) -> Block | None:
    """Return the block around the rows of numbers, or None if there are none."""
    uncommented = [line for line in lines if not line.is_comment]
    numeric = [line for line in uncommented if _STARTS_WITH_NUMBER.match(line.text)]
    sample = (numeric or list(filter(_holds_digit, uncommented)))[-_SAMPLE:]
    separator = max((*DELIMITERS, BLANK), key=lambda each: _count_numbers(sample, each))
    first = next((line for line in uncommented if _is_row(split(line.text, separator))), None)
    if first is None:
        return None
    rows = [split(line.text, separator) for line in [first, *sample] if line.number >= first.number]
    above = lines[: lines.index(first)]
    header = _header_above(above, separator, _likely_widths(rows), vocabulary)
    if header is None:
        unmatched = _unmatched_header(above, separator, filled_width(rows[0]), vocabulary)
        return Block(None, separator, above, lines[len(above) :], first.number, unmatched)
    place = above.index(header.line)
    # A faulty first row must not pass for a title.
    faulty = (line for line in above[place + 1 :] if _is_faulty_row(line, separator, header))
    block = Block(header, separator, above[:place], lines[place + 1 :], next(faulty, first).number)
    if separator == BLANK and header.separator == LINED_UP and _rows_fit(sample, LINED_UP, header):
        block.separator = LINED_UP
    return block


def _holds_digit(line: Line) -> bool:
    return not line.is_comment and bool(re.search(r"\d", line.text))


def _known_header(line: Line, vocabulary: Vocabulary) -> Header | None:
    if len(line.text) > _LONGEST_HEADER or not re.search("[a-zA-Z]", line.text):
        return None
    between_blanks = []
    for separator in SEPARATORS:
        if separator not in line.text.strip():
            continue
        headings = split_header(line, separator)
        understood = vocabulary.count_understood(headings)
        if not understood or any(map(starts_as_decimal, headings)):
            continue
        # A sentence may hold these words too, but among others.
        if (separator == BLANK or line.is_comment) and understood < max(2, sum(map(bool, headings))):
            continue
        if separator in DELIMITERS:
            return Header(line, separator, headings, understood)
        between_blanks.append(Header(line, separator, headings, understood))
    return max(between_blanks, key=lambda header: header.understood, default=None)


def _separator_under(block: Block) -> str:
    """Return the header's separator, unless another fits all the rows and finds more numbers in them."""
    assert block.header
    sample = [line for line in block.body[:_SAMPLE] if _holds_digit(line)]
    fitting = [each for each in SEPARATORS if _rows_fit(sample, each, block.header)]
    return max([block.separator, *fitting], key=lambda each: _count_numbers(sample, each)[1])


def _rows_fit(rows: list[Line], separator: str, header: Header) -> bool:
    widths = {filled_width(split(line.text, separator)) for line in rows}
    return widths == {filled_width(header.headings)}


def _count_numbers(rows: list[Line], separator: str) -> tuple[int, int]:
    """Return how many numbers this separator finds at the starts of the rows, and how many in all."""
    leading = total = 0
    for line in rows:
        cells = split(line.text, separator)
        if len(cells) > 1:
            numbers = [_is_amount(cell) for cell in cells if cell]
            leading += sum(takewhile(bool, numbers))
            total += sum(numbers)
    return leading, total


def _is_amount(cell: str) -> bool:
    """Return whether a cell is a number, with or without a unit."""
    number, _, unit = cell.rpartition(" ")
    return is_number(cell) or (is_unit_alone(unit) and is_number(number))


def _is_row(cells: list[str]) -> bool:
    """Half of a row's cells are decimals, or its first two are numbers. A header may be ",0,1"."""
    if len(cells) < 2:
        return False
    decimals = sum(starts_as_decimal(cell) and (" " not in cell or is_number(cell)) for cell in cells)
    if decimals and 2 * decimals >= sum(map(bool, cells)):
        return True
    second = next(filter(None, cells[1:]), "")
    return bool(_STARTS_WITH_NUMBER.match(cells[0]) and _STARTS_WITH_NUMBER.match(second))


def _is_faulty_row(line: Line, separator: str, header: Header) -> bool:
    if line.is_comment:
        return False
    cells = split(line.text, separator)
    has_width = filled_width(header.headings) in (len(cells), filled_width(cells))
    if has_width and any(map(is_number, cells)):
        return True
    return is_number(cells[0]) and (separator != BLANK or len(cells) == 1)


def _likely_widths(rows: list[list[str]]) -> set[int]:
    """Return the widths that a header may have: that of most rows, or of the last ones."""
    rows = [cells for cells in rows if any(map(is_number, cells))] or rows
    usual = Counter(map(filled_width, rows)).most_common(1)[0][0]
    return {usual, max(map(filled_width, rows[-2:])), max(map(len, rows[-2:]))}


def _header_above(
    above: list[Line], separator: str, widths: set[int], vocabulary: Vocabulary
) -> Header | None:
    """Return the last line that fits the rows, unless it is a remark or a faulty row under a true header."""
    headers = [header for line in above if (header := _fitted(line, separator, widths, vocabulary))]
    if not headers:
        return None
    last = headers[-1]
    if last.understood < 2 and (last.line.is_comment or any(map(is_number, last.headings))):
        return next((header for header in reversed(headers) if header.understood > 1), last)
    return last


def _fitted(line: Line, separator: str, widths: set[int], vocabulary: Vocabulary) -> Header | None:
    """Return the line as a header for rows of this separator and one of these widths, if it can be one."""
    own = [separator] if separator in DELIMITERS else [LINED_UP, BLANK]
    readings = [(each, split_header(line, each)) for each in own]
    if len(line.text) <= _LONGEST_HEADER and not _PROSE.search(line.text):
        readings += [(each, split_header(line, each)) for each in SEPARATORS if each not in own]
        readings.append(("", split_after_units(line)))
    for each, headings in readings:
        if len(headings) < 2 or is_number(headings[0]) or any(map(starts_as_decimal, headings)):
            continue
        # A unit alone belongs to a title, or to a row of units.
        if any(map(is_unit_alone, headings)):
            continue
        if line.is_comment and not headings[0] and filled_width(headings) - 1 in widths:
            headings = headings[1:]
        understood = vocabulary.count_understood(headings)
        fits = filled_width(headings) in widths
        if each in own and fits:
            return Header(line, each, headings, understood)
        # Clear headings may have another separator than the rows, or, with the same, another width.
        if understood > 1 and (fits or (each == separator != BLANK and not line.is_comment)):
            return Header(line, each, headings, understood)
    return None


def _unmatched_header(above: list[Line], separator: str, width: int, vocabulary: Vocabulary) -> Line | None:
    """Return the line above bare columns if it seems to head them. Its order of columns would be lost."""
    if not above:
        return None
    line = above[-1]
    cells = list(filter(None, split_header(line, separator)))
    if all(map(is_unit_alone, cells)):
        return None
    if separator in DELIMITERS and len(cells) > 2:
        return line
    if (
        width > 2
        and not _PROSE.search(line.text)
        and vocabulary.count_understood(split_after_units(line)) > 1
    ):
        return line
    return None
