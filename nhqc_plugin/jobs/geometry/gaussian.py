"""The molecule of a Gaussian input.

ASE's reader of the whole file ignores ``Units=Bohr`` and refuses freeze flags, so it gets the Z-matrix alone.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, takewhile

from nhqc_plugin.jobs.geometry.record import ANGSTROM, BOHR, Geometry, Line, LineError
from nhqc_plugin.jobs.geometry.rows import geometry_of_rows, parse_row
from nhqc_plugin.jobs.geometry.zmatrix import read_zmatrix

_STATE = re.compile(r"\s*([-+]?\d{1,3})[\s,]+(\d{1,3})(?:[\s,]+[-+]?\d+)*[\s,]*")
_UNITS = re.compile(r"\bunits?\s*=?\s*(\([^)]*\)|\w+)")


def is_gaussian(lines: Sequence[Line]) -> bool:
    sections = _sections(lines)
    return (
        len(sections) > 2
        and sections[0][0][1].lstrip().startswith("#")
        and bool(_STATE.fullmatch(sections[2][0][1]))
    )


def read_gaussian(lines: Sequence[Line]) -> Geometry:
    """Read the first step of the input."""
    if not is_gaussian(lines) or len(_sections(lines)[2]) < 2:
        raise LineError(
            "a Gaussian input needs a route (#), a title, and the charge and multiplicity followed by the "
            "atoms, with a blank line between the three; a geometry in a checkpoint file cannot be read"
        )
    route, _, (state, *atoms), *later = _sections(lines)
    units = " ".join(_UNITS.findall(" ".join(text for _, text in route).lower()))
    unit = BOHR if re.search(r"\b(au|bohrs?)\b", units) else ANGSTROM
    if len(re.findall(r"(?:\([^()]*\)|[^\s,])+", atoms[0][1])) > 1:
        rows = list(map(parse_row, atoms))
        for row in rows:
            if row.wide and row.texts[0] not in ("0", "-1"):
                raise LineError("expected an element, a freeze flag (0 or -1) or none, and x, y, z", row.line)
        geometry = geometry_of_rows(rows, unit, skip=True)
    elif "rad" in units:
        raise LineError("angles in radians are not read; give them in degrees", route[0][0])
    else:
        geometry = read_zmatrix(atoms, [line for section in later for line in section], unit)
    charge, multiplicity = map(int, _STATE.findall(state[1])[0])
    return replace(geometry, charge=charge, spin=multiplicity - 1)


def _sections(lines: Sequence[Line]) -> list[list[Line]]:
    """The runs of lines between blank ones, without comments and Link 0 commands."""
    step = takewhile(lambda line: line[1].strip().lower() != "--link1--", lines)
    kept = ((number, text.split("!")[0]) for number, text in step if not text.lstrip().startswith(("!", "%")))
    return [list(run) for filled, run in groupby(kept, lambda line: bool(line[1].strip())) if filled]
