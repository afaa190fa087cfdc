"""What a result says about itself: notes and warnings, each with a code."""

from collections.abc import Iterable, Sequence
from typing import Self

# The code of plain text: a user's own note, or one from a file that stored no codes.
UNCODED = "uncoded"

# The codes that one package makes and another reads.
THRESHOLDS_SOURCE = "thresholds-source"  # where the ionization energies come from
METHOD_ERROR = "method-error"  # how far the method is known to be off
METHOD_CHOICE = "method-choice"  # why this method was taken
GEOMETRY_SOURCE = "geometry-source"  # where the geometry comes from
UNRELAXED_DIPOLES = "unrelaxed-dipoles"  # the RPA's dipoles between excited states
INNER_VALENCE_LINES = "inner-valence-lines"  # single excitations give these lines poor widths and q
FEW_DIPOLES = "few-dipoles"  # dipoles between excited states are kept for the lowest only
PARTIAL_LINES = "partial-lines"  # the reduced solver found only some of the lines
DYSON_SOURCE = "dyson-source"  # where the Dyson orbitals come from
DYSON_MODEL = "dyson-model"  # what the Dyson model leaves out


class Message(str):
    """A sentence for the user. It prints and compares as its text, but logic reads only its fields.

    Args:
        text: what happened, what it means for the result and what to do.
        code: the kind of message, in lower case with hyphens, such as "unstable-reference".
        is_warning: True if the numbers may be wrong, and False for a note on how they were made.
    """

    code: str
    is_warning: bool

    def __new__(cls, text: str, code: str = UNCODED, is_warning: bool = False) -> Self:
        message = super().__new__(cls, text)
        message.code = code
        message.is_warning = is_warning
        return message

    def reworded(self, text: str) -> "Message":
        """Return a message of the same kind with this text, such as the old one after a file's name."""
        return Message(text, self.code, self.is_warning)


def note(code: str, text: str) -> Message:
    """Return a message that says how a result was made."""
    return Message(text, code, is_warning=False)


def warning(code: str, text: str) -> Message:
    """Return a message that says why a result may be wrong. `errors.warn` issues it."""
    return Message(text, code, is_warning=True)


def code_of(text: str) -> str:
    """Return the code of a message, or UNCODED for plain text."""
    return text.code if isinstance(text, Message) else UNCODED


def notes_among(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Return the notes, in order and each once."""
    return tuple(dict.fromkeys(each for each in messages if not each.is_warning))


def warnings_among(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Return the warnings, in order and each once."""
    return tuple(dict.fromkeys(each for each in messages if each.is_warning))


def as_notes(texts: Iterable[str], codes: Sequence[str] | None = None) -> list[Message]:
    """Return texts as notes.

    Args:
        texts: plain text, or messages.
        codes: one for each text, as a file stores them. By default, each text keeps any code that it has.
    """
    return [note(code, text) for text, code in _with_codes(texts, codes)]


def as_warnings(texts: Iterable[str], codes: Sequence[str] | None = None) -> list[Message]:
    """Return texts as warnings. The arguments are those of `as_notes`."""
    return [warning(code, text) for text, code in _with_codes(texts, codes)]


def _with_codes(texts: Iterable[str], codes: Sequence[str] | None) -> list[tuple[str, str]]:
    if codes is None:
        return [(text, code_of(text)) for text in texts]
    return list(zip(texts, codes, strict=True))
