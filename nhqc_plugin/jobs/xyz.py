"""Geometries in the XYZ format."""

import re
from collections.abc import Sequence

from nhqc_plugin.jobs.elements import SYMBOLS, element
from nhqc_plugin.jobs.job import Atom
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.reading import parse_real, read_text
from nhqc_plugin.support.units import BOHR_ANGSTROM
from nhqc_plugin.support.writing import PathLike

_COUNT = re.compile(r"\s*\"?(\d{1,9})\"?[\s,;]*")
_OTHER_UNIT = re.compile(r"\bbohrs?\b|\bunits?\W{1,3}a\.?u\b", re.IGNORECASE)


def parse_atom(line: str, bohr_per_unit: float) -> Atom:
    """``O 0.0 0.0 0.117``, or with ``O1`` or ``8``. Further columns are ignored."""
    line = line.replace('"', " ")
    fields = line.replace(";", " ").split()
    # Commas are decimal marks only where something else already separates the fields.
    decimal_comma = (
        len(fields) >= 4 and "." not in line and not any(each.strip(",") != each for each in fields)
    )
    if not decimal_comma:
        fields = re.split(r"[\s;]*,[\s;]*|[\s;]+", line.strip(" \t,;"))
        if "," in line and "." not in line and len(fields) > 4:
            raise InputError("commas may be decimal marks or separators here; use decimal points and spaces")
    if len(fields) < 4:
        raise InputError(f"expected an element and three coordinates, not {line.strip()[:60]!r}")
    if fields[0].isdecimal() and 1 <= int(fields[0][:4]) <= len(SYMBOLS):
        symbol = SYMBOLS[int(fields[0]) - 1]
    else:
        symbol = element(fields[0].rstrip("0123456789") or fields[0])
    try:
        x, y, z = (parse_real(text, decimal_comma=decimal_comma) * bohr_per_unit for text in fields[1:4])
    except ValueError as error:
        raise InputError(str(error)) from None
    return symbol, (x, y, z)


def read_xyz(path: PathLike) -> tuple[Atom, ...]:
    """One geometry, in ångström. The count and comment lines may be missing, or follow a title."""
    lines = [
        (number, text) for number, text in enumerate(read_text(path).split("\n"), 1) if text.strip(" \t,;")
    ]
    first_atom = next((k for k, (_, text) in enumerate(lines) if _is_atom(text)), len(lines))
    counted = next((k for k, (_, text) in enumerate(lines[:first_atom]) if _COUNT.fullmatch(text)), None)
    if counted is None:
        # With no count to check against, a skipped line could be a mistyped atom.
        return _atoms(path, [line for line in lines if not line[1].lstrip().startswith("#")])
    number, text = lines[counted]
    count, body = int(text.strip(' \t,;"')), lines[counted + 1 :]
    if body and not (_is_atom(body[0][1]) and (body[0][0] > number + 1 or len(body) == count)):
        if _OTHER_UNIT.search(body[0][1]):
            raise FileError(
                path,
                "the comment speaks of bohr, but XYZ files are in ångström; convert it, or use a TOML job "
                'with units = "bohr" (if it is in ångström, reword the comment)',
                body[0][0],
            )
        body = body[1:]
    body = [line for line in body if not line[1].lstrip().startswith("#")]
    atoms = _atoms(path, body[:count])
    if len(atoms) < count:
        raise FileError(
            path, f"the count is {count}, but {len(atoms)} atoms follow; is the file cut short?", number
        )
    for number, text in body[count:]:
        if _is_atom(text):
            raise FileError(
                path, f"more atoms follow the {count} that were announced; give one geometry per file", number
            )
    return atoms


def _is_atom(line: str) -> bool:
    try:
        parse_atom(line, 1.0)
    except InputError:
        return False
    return True


def _atoms(path: PathLike, lines: Sequence[tuple[int, str]]) -> tuple[Atom, ...]:
    atoms = []
    for number, text in lines:
        try:
            atoms.append(parse_atom(text, 1 / BOHR_ANGSTROM))
        except InputError as error:
            raise FileError(path, str(error), number) from None
    return tuple(atoms)
