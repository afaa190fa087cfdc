"""From text to lines, and from a line to its cells."""

import csv
import re
from typing import NamedTuple

DELIMITERS = ("\t", ";", ",", "|", "&")
# Columns that are lined up have two blanks or more between them, so their cells may hold single ones.
LINED_UP = "  "
BLANK = " "
SEPARATORS = (*DELIMITERS, LINED_UP, BLANK)

# Ruled lines, Markdown's fences, LaTeX's rules and Excel's hint of the separator.
_RULE = re.compile(r"[\W_]*$|\s*```|\s*\\(?:hline|toprule|midrule|bottomrule|end\{)|\"?sep=.\"?$")
# A spreadsheet's failed formula is a cell, and no comment.
_COMMENT = re.compile(r'\s*"?\s*(?:#(?!N/A\b|NAME\?|(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC)!)|//|%|!)')
_COMMENT_MARK = re.compile(r"^\s*(?:[#%!]+|//) *")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_MOST_LINES_IN_A_CELL = 5
# The signs of "1.2 - 0.3i" and "1.2 ± 0.1". Any other dash between blanks is an empty cell.
_INNER_SIGN = re.compile(r"(?<=\d) (±(?= [\d.])|[-+−](?= [\d.]\S{0,60}[ijIJ](?!\w))) ")
_WORD = r'"[^"]*"|\([^()]{0,200}\)|\S'
_CELL_BETWEEN = {BLANK: re.compile(rf"(?:{_WORD})+"), LINED_UP: re.compile(rf"(?:(?:{_WORD})(?: (?! ))?)+")}


class Line(NamedTuple):
    """A line of a file, and its number, counted from 1."""

    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return starts_comment(self.text)

    @property
    def uncommented(self) -> str:
        """The text without the mark of a comment."""
        return _COMMENT_MARK.sub("", self.text)


def starts_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def content_lines(text: str) -> list[Line]:
    """Return the lines that are neither empty nor rules. A quoted cell may run over a few lines."""
    texts = text.split("\n")
    lines = []
    start = 0
    while start < len(texts):
        end = start + 1
        if texts[start].count('"') % 2 and _OPEN_QUOTE.search(texts[start]):
            ahead = range(end, min(end + _MOST_LINES_IN_A_CELL, len(texts)))
            end = next((k + 1 for k in ahead if texts[k].count('"') % 2), end)
        joined = " ".join(texts[start:end])
        if not _RULE.match(joined):
            lines.append(Line(start + 1, joined))
        start = end
    return lines


def split(text: str, separator: str) -> list[str]:
    """Return the cells of a line, without quotes. A separator inside quotes or a pair does not separate."""
    if separator not in DELIMITERS:
        cells = _CELL_BETWEEN[separator].findall(_INNER_SIGN.sub(r"\1", text.strip()))
        return [cell.strip().strip('"').strip() for cell in cells]
    if separator == "&":
        text = text.rstrip().removesuffix("\\\\")
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [text]
    return [cell.strip() for cell in _with_pairs_rejoined(cells, separator)]


def split_header(line: Line, separator: str) -> list[str]:
    """Return the headings in a line, which may be a comment. Between blanks, a unit joins its heading."""
    cells = split(line.uncommented, separator)
    if separator != BLANK:
        return cells
    headings: list[str] = []
    for cell in cells:
        if headings and (cell.startswith(("(", "[")) or headings[-1].lower() in ("re", "im", "-im")):
            headings[-1] += " " + cell
        else:
            headings.append(cell)
    return headings


def split_after_units(line: Line) -> list[str]:
    """Return the headings of a line such as "photon energy (eV) cross section (Mb)"."""
    return re.split(r"(?<=[)\]])\s+", line.uncommented.strip())


def filled_width(cells: list[str]) -> int:
    """Return the number of cells, without the empty ones at the end."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _with_pairs_rejoined(cells: list[str], separator: str) -> list[str]:
    """A pair such as (1.2, -0.3) may be typed without quotes."""
    joined: list[str] = []
    for cell in cells:
        is_open = bool(joined) and joined[-1].lstrip().startswith("(") and ")" not in joined[-1]
        if is_open and cell.rstrip().endswith(")"):
            joined[-1] += separator + cell
        else:
            joined.append(cell)
    return joined
