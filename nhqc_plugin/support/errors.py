"""The one way the package reports trouble: NhqcError to stop, NhqcWarning to go on."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from types import FrameType

from nhqc_plugin.support.messages import Message, code_of, warning


class NhqcError(Exception):
    """Base of every error raised on purpose. The message is one line: the cause, then the remedy."""


class InputError(NhqcError, ValueError):
    """An argument that cannot be used."""


class FileError(InputError):
    """A file that cannot be read or written."""

    def __init__(self, path: str | os.PathLike[str], message: str, line: int | None = None) -> None:
        super().__init__(os.fspath(path), message, line)
        self.path, self.message, self.line = os.fspath(path), message, line

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.message}"


class MissingDipoleError(InputError):
    """A calculation needs a dipole that the dataset's source did not give."""

    def __str__(self) -> str:
        return f"{super().__str__()}; in a table of dipoles, the row *,*,0 makes all unlisted pairs zero"


class ConvergenceError(NhqcError, RuntimeError):
    """An iteration that ended without an answer. It prints as "cause; remedy".

    Args:
        cause: what did not converge, and how far it got.
        remedy: what to try. A caller that knows better raises a new error with the same cause.
    """

    def __init__(self, cause: object = "", *details: object, remedy: str | None = None) -> None:
        super().__init__(f"{cause}; {remedy}" if remedy else cause, *details)
        self.cause = str(cause)
        self.remedy = remedy


class MemoryLimitError(NhqcError, MemoryError):
    """A step refused in advance because it would not fit."""


class NhqcWarning(UserWarning):
    """A result was returned, but may be wrong for the stated reason."""

    @property
    def code(self) -> str:
        """The kind of warning, which stays the same when its words change."""
        return code_of(self.args[0] if self.args else "")


_COLLECTED: ContextVar[list[Message] | None] = ContextVar("collected warnings", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[Message]]:
    """Gather the block's warnings in place of issuing them. Other threads are not affected."""
    messages: list[Message] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def warn(message: str, code: str | None = None) -> None:
    """Issue an NhqcWarning that points at the user's own line.

    Args:
        message: a Message, which keeps its code, or plain text.
        code: the code of plain text.
    """
    message = warning(code or code_of(message), message)
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("nhqc_plugin", "nhqc_adapters")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, NhqcWarning, stacklevel=level)


def suggestion(given: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else the first few."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(given.lower(), by_lower, n=1)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]!r}?"
    return f"choose from {first_few(list(by_lower.values()), 20)}"


def first_few(items: Sequence[str], count: int = 8) -> str:
    return ", ".join(items[:count]) + (", ..." if len(items) > count else "")
