"""The molecule of an ORCA input."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from nhqc_plugin.jobs.geometry.record import ANGSTROM, BOHR, Geometry, Line, LineError
from nhqc_plugin.jobs.geometry.rows import geometry_of_rows, is_atom, parse_row
from nhqc_plugin.jobs.geometry.zmatrix import read_zmatrix

COORDINATES = re.compile(
    r"\s*(?:\*\s*(?:xyz|int|internal|gzmt|pdb)(?:file)?\s+[-+\d]|%coords\b)", re.IGNORECASE
)
_HEADING = re.compile(r"\*\s*(xyz|int|internal|gzmt)\s+([-+]?\d{1,3})\s+([1-9]\d?)", re.IGNORECASE)
_IN_BOHR = re.compile(r"!.*\bbohrs\b", re.IGNORECASE)
_MASS = re.compile(r"(?<=\S)\s+M\s*=?\s*(\d+\.?\d*)", re.IGNORECASE)
_OWN_BASIS = re.compile(r"\s(?:new|add)\w*(?:gto|ecp)\b.*", re.IGNORECASE)


def read_orca(lines: Sequence[Line]) -> Geometry:
    """Read the first block of Cartesian, internal or Z-matrix coordinates."""
    stripped = [(number, text.partition("#")[0].strip()) for number, text in lines]
    start = next(k for k, (_, text) in enumerate(lines) if COORDINATES.match(text))
    heading = _HEADING.fullmatch(stripped[start][1])
    if not heading:
        raise LineError(
            "only coordinates between '* xyz charge multiplicity' (or int, gzmt) and '*' are read; if they "
            "are in another file, give that one, with --charge and --spin",
            stripped[start][0],
        )
    for number, text in [line for line in stripped[:start] if line[1]][-1:]:
        if is_atom(text):
            raise LineError("this atom stands before the block of coordinates; move it inside", number)
    following = [line for line in stripped[start + 1 :] if line[1]]
    rows = list(takewhile(lambda line: not line[1].endswith("*") and line[1].lower() != "end", following))
    if len(rows) == len(following):
        raise LineError("the coordinates have no closing *; the file is truncated", stripped[start][0])
    # The star may close the last atom's own line.
    number, last = following[len(rows)]
    if last.endswith("*") and last.rstrip("* "):
        rows.append((number, last.rstrip("* ")))
    if not rows:
        raise LineError("the block of coordinates has no atoms; add them", number)
    rows = [_plain(line) for line in rows]
    unit = BOHR if any(_IN_BOHR.match(text) for _, text in stripped) else ANGSTROM
    kind = heading[1].lower()
    if kind == "xyz":
        geometry = geometry_of_rows([parse_row(line) for line in rows], unit, skip=False)
    elif kind == "gzmt":
        geometry = read_zmatrix(rows, [], unit)
    else:
        geometry = read_zmatrix([_as_zmatrix(line, k) for k, line in enumerate(rows)], [], unit)
    return replace(geometry, charge=int(heading[2]), spin=int(heading[3]) - 1)


def _plain(line: Line) -> Line:
    """Return a row without its basis, fragment and marks of frozen values, and with its mass in the label."""
    number, text = line
    text = _OWN_BASIS.sub("", text).replace("$", "")
    mass = _MASS.search(text)
    label, *fields = re.sub(r"\(\d+\)", " ", _MASS.sub("", text)).split() or [""]
    if fields[:1] == [":"] or any(each.lower().startswith("z") for each in fields):
        raise LineError("ghost atoms and changed nuclear charges are not supported; remove the line", number)
    if label.upper() == "DA":
        label = "X"
    return number, " ".join([f"{label}(Iso={mass[1]})" if mass else label, *fields])


def _as_zmatrix(line: Line, earlier: int) -> Line:
    """Turn "atom a b c distance angle dihedral" into a row of a Z-matrix, after so many earlier atoms."""
    label, *fields = line[1].split() or [""]
    if len(fields) != 6:
        raise LineError("a row of internal coordinates needs three atoms and three values", line[0])
    pairs = [f"{fields[k]} {fields[3 + k]}" for k in range(min(earlier, 3))]
    return line[0], " ".join([label, *pairs])
