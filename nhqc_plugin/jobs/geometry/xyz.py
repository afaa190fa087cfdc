"""Geometries in the XYZ format, and those written in a TOML job."""

import re
from collections.abc import Sequence

from nhqc_plugin.jobs.geometry.comments import (
    is_charge_and_multiplicity,
    stated_unit,
    warn_of_other_unit,
    with_stated_state,
)
from nhqc_plugin.jobs.geometry.extended_xyz import PROPERTIES, read_extended, warn_if_periodic
from nhqc_plugin.jobs.geometry.record import Geometry, Line, LineError
from nhqc_plugin.jobs.geometry.rows import fields_of, is_atom, read_rows, text_beside_atoms
from nhqc_plugin.jobs.geometry.zmatrix import is_zmatrix, read_bare_zmatrix

_COUNT = re.compile(r"\s*\"?(\d{1,9})\"?[\s,;]*")


def read_xyz(lines: Sequence[Line]) -> Geometry:
    """Read one geometry. The count and comment lines may be missing, or follow a title."""
    lines = [line for line in lines if line[1].strip(" \t,;")]
    first_atom = next((k for k, (_, text) in enumerate(lines) if is_atom(text)), len(lines))
    counted = next((k for k, (_, text) in enumerate(lines[:first_atom]) if _COUNT.fullmatch(text)), None)
    if counted is None:
        return _uncounted(lines, stated_unit(_comments(lines)))
    count_line, text = lines[counted]
    count, comments, body = int(text.strip(' \t,;"')), lines[:counted], lines[counted + 1 :]
    if body and not (is_atom(body[0][1]) and (body[0][0] > count_line + 1 or len(body) == count)):
        if len(body) > 1 and _is_like_atom(body[0][1], body[1][1]):
            raise LineError(
                f"the count is {count}, but the comment is an atom too; correct the count, "
                "and leave a line for the comment",
                body[0][0],
            )
        comments.append(body.pop(0))
    rows = [line for line in body if not _is_remark(line)]
    comments += [line for line in body if _is_remark(line)]
    asides = text_beside_atoms(rows[:count])
    # What follows the atoms is a comment too, unless it is another frame.
    if not any(is_atom(text) for _, text in rows[count:]):
        comments += rows[count:]
    unit = stated_unit(comments)
    if len(rows) < count:
        raise LineError(
            f"the count is {count}, but {len(rows)} atoms follow; is the file cut short?", count_line
        )
    header = next((line for line in comments if PROPERTIES.search(line[1])), None)
    geometry = read_extended(header, rows[:count], unit) if header else read_rows(rows[:count], unit)
    for number, text in rows[count:]:
        if is_atom(text) or (header and header[0] != number and PROPERTIES.search(text)):
            raise LineError(
                f"more atoms follow the {count} that were announced; give one geometry per file", number
            )
    warn_if_periodic(comments)
    warn_of_other_unit(asides, unit)
    return with_stated_state(geometry, comments, asides)


def _is_like_atom(comment: str, first_atom: str) -> bool:
    """A comment of numbers, such as a step and energies, is an atom only where the atoms go by number."""
    if not (is_atom(comment) and is_atom(first_atom)):
        return False
    return not fields_of(comment)[0][0].isdigit() or fields_of(first_atom)[0][0].isdigit()


def read_inline(text: str, unit: float) -> Geometry:
    """Read one atom to a line, a Z-matrix or PySCF's ``H 0 0 0; H 0 0 0.74``, in a unit of `unit` bohr."""
    lines = list(enumerate(filter(str.strip, (part for row in text.split("\n") for part in _parts(row))), 1))
    return _uncounted(lines, stated_unit(_comments(lines), unit))


def _parts(row: str) -> list[str]:
    """A semicolon separates atoms, unless it separates the fields of one."""
    atoms, mark, remark = row.partition("#")
    parts = [part for part in atoms.split(";") if part.strip()]
    if not all(len(part.split()) > 1 for part in parts):
        parts = re.split(r";(?=\s*[A-Za-z])", atoms)
    return [*parts, mark + remark]


def _uncounted(lines: Sequence[Line], unit: float) -> Geometry:
    # With no count to check against, any other skipped line could be a mistyped atom.
    comments = _comments(lines)
    rows = [line for line in lines if not _is_remark(line) and line not in comments[:1]]
    geometry = read_bare_zmatrix(rows, unit) if is_zmatrix(rows) else read_rows(rows, unit)
    asides = text_beside_atoms(rows)
    warn_of_other_unit(asides, unit)
    return with_stated_state(geometry, comments, asides)


def _comments(lines: Sequence[Line]) -> list[Line]:
    opening = [line for line in lines if not _is_remark(line)][:1]
    return [line for line in opening if is_charge_and_multiplicity(line[1])] + list(filter(_is_remark, lines))


def _is_remark(line: Line) -> bool:
    return line[1].lstrip().startswith("#")
