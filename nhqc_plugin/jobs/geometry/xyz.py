"""Geometries in the XYZ format, and those written in a TOML job."""

import re
from collections.abc import Sequence

from nhqc_plugin.jobs.geometry.comments import is_charge_and_multiplicity, stated_unit, with_stated_state
from nhqc_plugin.jobs.geometry.extended_xyz import PROPERTIES, read_extended, warn_if_periodic
from nhqc_plugin.jobs.geometry.record import Geometry, Line, LineError
from nhqc_plugin.jobs.geometry.rows import is_atom, read_rows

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
        comments.append(body.pop(0))
    rows = [line for line in body if not _is_remark(line)]
    comments += [line for line in body if _is_remark(line)]
    unit = stated_unit(comments)
    if len(rows) < count:
        raise LineError(
            f"the count is {count}, but {len(rows)} atoms follow; is the file cut short?", count_line
        )
    header = next((line for line in comments if PROPERTIES.search(line[1])), None)
    geometry = read_extended(header, rows[:count], unit) if header else read_rows(rows[:count], unit)
    for number, text in rows[count:]:
        if is_atom(text) or (header and PROPERTIES.search(text)):
            raise LineError(
                f"more atoms follow the {count} that were announced; give one geometry per file", number
            )
    warn_if_periodic(comments)
    return with_stated_state(geometry, comments)


def read_inline(text: str, unit: float) -> Geometry:
    """Read one atom to a line, or PySCF's ``H 0 0 0; H 0 0 0.74``, in a unit of `unit` bohr."""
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
    return with_stated_state(read_rows(rows, unit), comments)


def _comments(lines: Sequence[Line]) -> list[Line]:
    opening = [line for line in lines if not _is_remark(line)][:1]
    return [line for line in opening if is_charge_and_multiplicity(line[1])] + list(filter(_is_remark, lines))


def _is_remark(line: Line) -> bool:
    return line[1].lstrip().startswith("#")
