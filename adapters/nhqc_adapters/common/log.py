"""Walking through a program's log once, line by line."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import numbered_lines, parse_complex, parse_real

# The most states in a matrix.
MAX_STATES = 2000
# No quantity in a log comes near this, and squares of smaller ones cannot overflow.
_LARGEST = 1e15

Match = re.Match[str]
Rules = Mapping[str, Callable[[Any, Match], None]]


class Log:
    """A cursor over the lines that are not blank, each with its white space squeezed to single spaces."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.number = 0  # of the line last taken
        self._lines = (
            (number, " ".join(words)) for number, line in numbered_lines(path) if (words := line.split())
        )
        self._ahead = next(self._lines, None)

    def scan(self, rules: Rules, state: Any) -> None:
        """To the end, calling ``handler(state, match)`` for the first pattern that begins a line."""
        compiled = [(re.compile(pattern, re.ASCII), handler) for pattern, handler in rules.items()]
        # Without groups the alternatives are rejected much faster, and most lines match none.
        bare = (re.sub(r"(?<!\\)\((?!\?)", "(?:", pattern) for pattern in rules)
        anything = re.compile("|".join(bare), re.ASCII).match
        while self._ahead:
            self.number, line = self._ahead
            self._ahead = next(self._lines, None)
            if anything(line):
                for pattern, handler in compiled:
                    if match := pattern.match(line):
                        handler(state, match)
                        break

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
        self._ahead = next(self._lines, None)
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
        first = self.reals(self.take(what))
        self.require_size(len(first), what)
        return np.array([first, *(self.reals(self.take(what), len(first)) for _ in first[1:])])

    def require_size(self, size: int, what: str) -> None:
        if not 0 < size <= MAX_STATES:
            raise self.error(f"{what} has {size} states; the limits are 1 and {MAX_STATES}")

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
