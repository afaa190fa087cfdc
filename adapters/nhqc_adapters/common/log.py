"""Walking through a program's log once, line by line.

Stray lines, up to 40 together, and repeated headings are passed over, with a note if they lie inside a
record. Fewer than 512 NUL bytes together give a warning, and a longer run inside the text an error.
"""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.reading import LOST_SECTOR, numbered_lines, parse_complex, parse_real

# The most states in a matrix.
MAX_STATES = 2000
# No quantity in a log comes near this, and squares of smaller ones cannot overflow.
_LARGEST = 1e15
# How many lines may come between two parts of a record, as the warnings of MPI or a batch system do.
_MAX_STRAY = 40
_NUMBER = re.compile(r"(?:[-+]?[\d.]+(?:[EeDd][-+]?\d+)?|\*{4,}|-?NaN|[-+]?Inf\w*)$", re.IGNORECASE)
_DECIMAL = re.compile(r"\d\.\d")

Match = re.Match[str]
Rules = Mapping[str, Callable[[Any, Match], None]]


def _is_row(line: str) -> bool:
    """Whether the line is mostly numbers, or what Fortran prints in their place."""
    words = line.split()
    return bool(line.strip("* ")) and 2 * sum(bool(_NUMBER.match(word)) for word in words) > len(words)


class Log:
    """A cursor over the lines that are not blank, each with its white space squeezed to single spaces.

    `peek`, `take`, `take_if` and `expect` look at the very next line. `sees`, `find` and `seek` look past
    stray lines, but never past a row of numbers or the start of another record.
    """

    def __init__(self, path: Path, title: str = "file") -> None:
        self.path, self.title = path, title
        self.number = 0  # of the line last taken
        self.surprises: dict[str, int] = {}  # what was passed over, and the line where it first was
        self._starts_record: Callable[[str], object] = lambda _: None
        self._lines = self._text_lines()
        self._ahead = next(self._lines, None)
        self._beyond = deque[tuple[int, str]]()  # lines after that one, read to look ahead

    def scan(self, rules: Rules, state: Any) -> None:
        """To the end, calling ``handler(state, match)`` for the first pattern that begins a line."""
        compiled = [(re.compile(pattern, re.ASCII), handler) for pattern, handler in rules.items()]
        # Without groups the alternatives are rejected much faster, and most lines match none.
        bare = (re.sub(r"(?<!\\)\((?!\?)", "(?:", pattern) for pattern in rules)
        anything = self._starts_record = re.compile("|".join(bare), re.ASCII).match
        while self._ahead:
            self.number, line = self._ahead
            self._ahead = self._beyond.popleft() if self._beyond else next(self._lines, None)
            if not anything(line):
                continue
            # Equal lines with a value may be those of degenerate states.
            if line == self.peek() and not _DECIMAL.search(line):
                self.pass_over("a repeated heading")
                continue
            for pattern, handler in compiled:
                if match := pattern.match(line):
                    handler(state, match)
                    break

    def pass_over(self, what: str) -> None:
        """Keep, for a note, that the line last taken was not what the layout has there."""
        self.surprises.setdefault(what, self.number)

    def peek(self) -> str:
        """The next line, not taken; empty at the end."""
        return self._ahead[1] if self._ahead else ""

    def take(self, what: str) -> str:
        """The next line, which belongs to `what`."""
        if self._ahead is None:
            raise self.error(
                f"the file ends inside {what}, so it is truncated; copy it again, or rerun the job"
            )
        self.number, line = self._ahead
        self._ahead = self._beyond.popleft() if self._beyond else next(self._lines, None)
        return line

    def take_if(self, pattern: str) -> Match | None:
        match = re.match(pattern, self.peek(), re.ASCII) if self._ahead else None
        if match:
            self.take("")
        return match

    def expect(self, pattern: str, what: str) -> Match:
        line = self.take(what)
        if match := re.match(pattern, line, re.ASCII):
            return match
        raise self.unexpected(line, what)

    def sees(self, pattern: str, past_records: bool = False) -> bool:
        """Whether `find` would succeed, or would if nothing stopped it. Nothing is taken."""
        for distance in range(_MAX_STRAY + 1):
            if distance > len(self._beyond) and (further := next(self._lines, None)):
                self._beyond.append(further)
            if distance > len(self._beyond):
                break
            line = self._beyond[distance - 1][1] if distance else self.peek()
            if re.match(pattern, line, re.ASCII):
                return True
            if not past_records and (self._starts_record(line) or _is_row(line)):
                break
        return False

    def find(self, pattern: str) -> Match | None:
        """The next part of the present record. If there is none, nothing is taken."""
        if not self.sees(pattern):
            return None
        while not (match := re.match(pattern, self.take(""), re.ASCII)):
            self.pass_over("an unexpected line inside a record")
        return match

    def seek(self, pattern: str, what: str) -> Match:
        return self.find(pattern) or self.expect(pattern, what)

    def skip(self, pattern: str) -> None:
        while self.take_if(pattern):
            pass

    def error(self, message: str, line: int | None = None) -> FileError:
        return FileError(self.path, message, line or self.number or None)

    def unexpected(self, line: str, what: str) -> FileError:
        return self._damaged(f"expected {what}, but found {line[:50]!r}")

    def real(self, text: str) -> float:
        return self._number(text, parse_real)

    def complex(self, text: str) -> complex:
        return self._number(text, parse_complex)

    def reals(self, text: str, count: int | None = None) -> list[float]:
        """The numbers on a line, of which there must be `count`."""
        words = text.split()
        if count is not None and len(words) != count:
            raise self._damaged(f"expected {count} numbers, but found {len(words)}")
        return [self.real(word) for word in words]

    def square_matrix(self, what: str) -> RealArray:
        """A row on each line; the first row gives the size."""
        first = self.reals(self._row(what))
        self.require_size(len(first), what)
        return np.array([first, *(self.reals(self._row(what), len(first)) for _ in first[1:])])

    def require_size(self, size: int, what: str) -> None:
        if not 0 < size <= MAX_STATES:
            raise self.error(f"{what} has {size} states; the limits are 1 and {MAX_STATES}")

    def _row(self, what: str) -> str:
        row = self.find(r"[-+]?\d*\.?\d[-+.\dEeDd ]*$")
        return row[0] if row else self.take(what)

    def _text_lines(self) -> Iterator[tuple[int, str]]:
        """NUL bytes before and after the text do no harm, but a long run inside it stands for lost lines."""
        begun, hole, warned = False, 0, False
        for number, line in numbered_lines(self.path):
            if "\0" in line:
                before, lost, after = line.partition(LOST_SECTOR)
                if lost and (begun or before.strip()):
                    hole = hole or number
                    line = after
                elif not lost and not warned:
                    warned = True
                    warn(
                        f"{self.path}, line {number}: NUL bytes in this {self.title} were passed over; "
                        "check that they replace no result",
                        "nul-bytes",
                    )
                # Those at the end of a line stay, so that a number which they cut short is refused.
                line = line.lstrip("\0 ")
            if words := line.split():
                if hole:
                    raise self.error(
                        f"this {self.title} has a run of NUL bytes in place of text, as a full disk or two "
                        "jobs writing to one file leave; copy it again, or rerun the job",
                        hole,
                    )
                begun = True
                yield number, " ".join(words)

    def _number(self, text: str, parse: Callable[[str], Any]) -> Any:
        try:
            value = float(text)
        except ValueError:
            try:
                value = parse(text)
            except ValueError as error:
                raise self._damaged(str(error)) from None
        if "_" in text or not max(abs(value.real), abs(value.imag)) < _LARGEST:
            raise self.error(f"{text[:40]!r} is no usable number; the job diverged, or the file is damaged")
        return value

    def _damaged(self, cause: str) -> FileError:
        if self._ahead is None:
            return self.error(f"{cause}; the file is truncated, so copy it again, or rerun the job")
        return self.error(f"{cause}; the file is damaged, or its layout is not one that is known")
