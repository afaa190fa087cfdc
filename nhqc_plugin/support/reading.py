"""The one place where text is decoded: encodings, line endings, size limits and number spellings."""

import codecs
import gzip
import io
import math
import re
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.writing import PathLike

# Limits, in characters after decompression.
MAX_STREAMED = 8_000_000_000
MAX_WHOLE = 20_000_000
MAX_LINE = 1_000_000
# A file system loses whole sectors, and fills them with NUL bytes. A longer run is shortened to this.
LOST_SECTOR = "\0" * 512

_CHUNK = 1 << 18
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Without a mark, ASCII text in a wide encoding shows itself by which bytes of four are zero.
_ZERO_BYTES = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_CONTAINERS = {
    b"PK\x03\x04": "a spreadsheet or zip archive; save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"%PDF": "a PDF document; copy the table into a CSV file",
    b"\x89HDF": "an HDF5 file, where text was expected",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# In fours, which keeps the characters of a wide encoding aligned.
_NUL_RUN = re.compile(b"(?:\0{4}){2,}")
_UNDECODED = re.compile("[\udc80-\udcff]")
# Byte-order marks turn up inside files that were joined, and Ctrl-Z at the end of DOS files.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_SPACES = dict.fromkeys(map(ord, "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"), " ")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_CLEANING = {**_WINDOWS_1252, 0xDCA0: " ", **_INVISIBLE, **_SPACES, **_FULL_WIDTH}
# Left in output that was copied from a terminal.
_COLOURS = re.compile(r"\x1b\[[0-9;]{0,20}m")


def read_start(path: PathLike, size: int) -> bytes:
    """The first bytes, after decompression. Raises FileError for a missing or empty file."""
    with _opened(path) as stream:
        start = stream.read(size)
    if not start:
        raise FileError(path, "is empty; check that the program that writes it has run")
    return start


def decode_start(start: bytes) -> str:
    """The first bytes of a file as text, to recognise it by. Empty if the file is not text."""
    if start.startswith(tuple(_CONTAINERS)):
        return ""
    encoding = _encoding(start)
    text = _NUL_RUN.sub(b"", start).decode(encoding, _errors(encoding))
    if len(_CONTROLS.findall(text)) > len(text) // 50:
        return ""
    return _clean(text).replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, *, limit: int = MAX_WHOLE) -> str:
    """A whole small file, its lines ending in a line feed.

    Text that is not Unicode is read as Windows-1252, with a warning, since no file names its code page.
    """
    text = "".join(_chunks(path, limit))
    if guessed := _UNDECODED.search(text):
        line = text.count("\n", 0, guessed.start()) + 1
        warn(
            f"{path}, line {line}: the text is not UTF-8 and was read as Windows-1252; "
            "if names look wrong, save the file as UTF-8",
            "guessed-encoding",
        )
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FileError(path, "holds a NUL character; save it again as plain text", line)
    text = _clean(text)
    if not text.strip():
        raise FileError(path, "is empty apart from white space")
    return text


def numbered_lines(path: PathLike, *, limit: int = MAX_STREAMED) -> Iterator[tuple[int, str]]:
    """(number from 1, line without its ending), in constant memory. For the logs of programs."""
    count, rest = 0, ""
    for chunk in _chunks(path, limit):
        text = rest + _clean(chunk)
        if LOST_SECTOR in text:
            text = re.sub("\0+", lambda run: run[0][: len(LOST_SECTOR)], text)
        *lines, rest = text.split("\n")
        if max(len(rest), len(lines[0]) if lines else 0) > MAX_LINE:
            raise FileError(path, f"the line is longer than the limit of {MAX_LINE:,} characters", count + 1)
        yield from enumerate(lines, count + 1)
        count += len(lines)
    if rest:
        yield count + 1, rest


@contextmanager
def _opened(path: PathLike) -> Iterator[IO[bytes]]:
    try:
        mode = Path(path).stat().st_mode
        if not stat.S_ISREG(mode):
            what = "a folder" if stat.S_ISDIR(mode) else "a pipe or device"
            raise FileError(path, f"is {what}; give the name of a file")
        with open(path, "rb") as stream:
            compressed = stream.peek(2).startswith(b"\x1f\x8b")
            yield cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if compressed else stream
    except FileNotFoundError:
        raise FileError(path, "no such file; check the name and the folder") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(path, "is a damaged or truncated gzip file; copy it again") from None
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror or error})") from None


def _chunks(path: PathLike, limit: int) -> Iterator[str]:
    start = read_start(path, 4096)
    if _NUL_RUN.search(start):
        start = read_start(path, 1 << 20)
    if not decode_start(start):
        if not _clean(start.decode(_encoding(start), "replace")):
            raise FileError(path, "is empty apart from a byte-order mark")
        known = (what for magic, what in _CONTAINERS.items() if start.startswith(magic))
        raise FileError(path, "is " + next(known, "a binary file, where text was expected"))
    too_large = FileError(path, f"is larger than the limit of {limit / 1e6:,.0f} MB for this kind of file")
    if Path(path).stat().st_size > limit:
        raise too_large
    encoding, total = _encoding(start), 0
    with _opened(path) as stream, io.TextIOWrapper(stream, encoding, _errors(encoding)) as text:
        while chunk := text.read(_CHUNK):
            total += len(chunk)
            if total > limit:
                raise too_large
            yield chunk


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = _NUL_RUN.sub(b"", start)
    columns = [sample[offset:4096:4] for offset in range(4)]
    zeros = tuple(2 * column.count(0) > len(column) for column in columns)
    return next((encoding for pattern, encoding in _ZERO_BYTES.items() if pattern == zeros), "utf-8")


def _errors(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "replace"


def _clean(text: str) -> str:
    text = _COLOURS.sub("", text)
    return text if text.isascii() and "\x1a" not in text else text.translate(_CLEANING)


_TYPOGRAPHY = str.maketrans("−–—‐‑﹣－＋", "-------+")
# Only in a power of ten: elsewhere a raised digit marks a footnote.
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER_OF_TEN = re.compile(r"\s*[×x*·]\s*10(?:(?:\^|\*\*)[{(]?([-+−–]?\d+)[})]?|([⁻⁺]?[⁰¹²³⁴-⁹]+|[-−–]\d+))")
_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_REAL = re.compile(rf"[-+]?{_UNSIGNED}")
# Fortran drops the letter to make room for a third digit of the exponent.
_LETTERLESS = re.compile(r"([-+]?[0-9]?\.[0-9]+)([-+][0-9]{3})")
_IMAGINARY = rf"(?:({_UNSIGNED})\*?[ijIJ]|[ijIJ]\*?({_UNSIGNED}))"
_COMPLEX = re.compile(rf"(?:([-+]?{_UNSIGNED})(?=[-+]))?([-+]?){_IMAGINARY}")
_MAX_NUMBER = 200


def parse_real(text: str, *, decimal_comma: bool = False) -> float:
    """A finite number: ``1.2e-3``, ``1.2D-3``, ``1.2×10^-3``, with any minus sign. Else ValueError."""
    plain = _plain(text, decimal_comma)
    if letterless := _LETTERLESS.fullmatch(plain):
        plain = "e".join(letterless.groups())
    if _REAL.fullmatch(plain):
        value = float(plain.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    raise ValueError(f"cannot read {text.strip()[:40]!r} as a number")


def parse_complex(text: str, *, decimal_comma: bool = False) -> complex:
    """As `parse_real`, and ``1.2-0.3i``, ``1.2 - i0.3``, ``(1.2-0.3j)``, ``0.3i`` or ``(1.2, -0.3)``."""
    plain = _plain(text, decimal_comma)
    if plain.startswith("(") and plain.endswith(")"):
        plain = plain[1:-1]
        parts = re.split("[,;]", plain)
        if len(parts) == 2:
            return complex(parse_real(parts[0]), parse_real(parts[1]))
    if match := _COMPLEX.fullmatch(re.sub(r" (?=[ijIJ*])|(?<=[ijIJ*]) ", "", plain)):
        return complex(parse_real(match[1] or "0"), parse_real(match[2] + (match[3] or match[4])))
    return complex(parse_real(plain))


def _plain(text: str, decimal_comma: bool) -> str:
    if len(text.strip()) > _MAX_NUMBER:
        raise ValueError(f"cannot read {text.strip()[:40]!r}... as a number")
    plain = _POWER_OF_TEN.sub(lambda power: "e" + (power[1] or power[2].translate(_RAISED)), text.strip())
    plain = re.sub(r"\s*([-+])\s*", r"\1", plain.translate(_TYPOGRAPHY))
    return plain.replace(",", ".") if decimal_comma else plain
