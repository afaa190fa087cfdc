"""XML inputs, such as those of ezDyson and ezFCF, which keep their data in attributes.

A document type is refused, so no entity is ever defined or fetched.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import parse_real, read_text

_MAX_CHARACTERS = 200_000_000
_LARGEST = 1e15
# These programs accept any text in a comment and in an echoed input, which XML does not.
_SKIPPED = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml[^>]*>", re.DOTALL)
_ECHO = re.compile(r"(<qchem_input\s*>)(.*?)(?=</qchem_input|\Z)", re.DOTALL)


@dataclass
class Element:
    """An element, with its tag and the names of its attributes in lower case."""

    path: Path
    line: int
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)  # of the text between its tags

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def error(self, message: str) -> FileError:
        return FileError(self.path, message, self.line)

    def all(self, tag: str) -> list["Element"]:
        """Return the children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Element":
        """Return the first child with this tag. Raises FileError if there is none."""
        for child in self.all(tag):
            return child
        raise self.error(f"<{self.tag}> has no <{tag}>; add it")

    def words(self, name: str) -> list[str]:
        """Return the words of an attribute, whose line breaks XML does not keep."""
        words = self.attributes.get(name, "").split()
        if not words:
            raise self.error(f"<{self.tag}> has no value for {name}; fill it in")
        return words

    def numbers(self, name: str) -> RealArray:
        return np.array([self.parse(word) for word in self.words(name)])

    def number(self, name: str) -> float:
        return self.parse(self.words(name)[0])

    def parse(self, word: str) -> float:
        """Return a word of this element as a number."""
        try:
            value = parse_real(word)
        except ValueError as error:
            raise self.error(f"in <{self.tag}>, {error}") from None
        if abs(value) > _LARGEST:
            raise self.error(f"in <{self.tag}>, {word[:40]!r} is no usable number")
        return value

    def atoms(self) -> tuple[list[str], RealArray]:
        """Return the names and the coordinates in the attribute `text`, in the file's unit."""
        words = self.words("text")
        if len(words) % 4:
            raise self.error(f"<{self.tag}> needs an element and three coordinates for each atom")
        rows = [words[start : start + 4] for start in range(0, len(words), 4)]
        for name in ("n_of_atoms", "number_of_atoms"):
            if name in self.attributes and self.number(name) != len(rows):
                raise self.error(f"<{self.tag}> lists {len(rows)} atoms, but {name} says otherwise")
        return [row[0] for row in rows], np.array([[self.parse(word) for word in row[1:]] for row in rows])


def read_xml(path: Path) -> Element:
    """Return the root element. Raises FileError, with the line, for a file that is not well formed."""
    return parse_xml(path, read_text(path, limit=_MAX_CHARACTERS))


def parse_xml(path: Path, text: str) -> Element:
    """Return the root element of a text. `path` is for the messages."""
    text = _SKIPPED.sub(lambda skipped: "\n" * skipped[0].count("\n"), text)
    text = _ECHO.sub(lambda echo: echo[1] + re.sub("[<>&]", " ", echo[2]), text)
    parser = expat.ParserCreate()
    document = Element(path, 1, "", {})
    opened = [document]

    def start(tag: str, attributes: dict[str, str]) -> None:
        lowered = {name.lower(): value for name, value in attributes.items()}
        element = Element(path, parser.CurrentLineNumber, tag.lower(), lowered)
        opened[-1].children.append(element)
        opened.append(element)

    def refuse(*_: object) -> None:
        cause = "has a document type, whose entities are not read; delete the <!DOCTYPE ...>"
        raise FileError(path, cause, parser.CurrentLineNumber)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CharacterDataHandler = lambda piece: opened[-1].pieces.append(piece)
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"is not well-formed XML ({expat.ErrorString(error.code)}); it is truncated or mistyped"
        raise FileError(path, cause, error.lineno) from None
    return document.children[0]
