"""The molecule of a Gaussian input.

ASE's reader of the whole file ignores ``Units=Bohr`` and refuses freeze flags, so it gets the Z-matrix alone.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, takewhile

from nhqc_plugin.jobs.geometry.comments import checked_against_title, warn_of_other_unit
from nhqc_plugin.jobs.geometry.record import ANGSTROM, BOHR, Geometry, Line, LineError
from nhqc_plugin.jobs.geometry.rows import geometry_of_rows, is_atom, number, parse_row
from nhqc_plugin.jobs.geometry.zmatrix import read_zmatrix
from nhqc_plugin.support.errors import warn

_STATE = re.compile(r"\s*([-+]?\d{1,3})[\s,]+(\d{1,3})(?:[\s,]+[-+]?\d+)*[\s,]*")
_UNITS = re.compile(r"\bunits?\s*=?\s*(\([^)]*\)|\w+)")
_UNIT_NAME = re.compile(r"au|bohrs?|ang\w*|deg\w*|rad\w*")
_READ_ISOTOPES = re.compile(r"\breadiso\w*")
# Keywords that change the molecule or its surroundings, and what is left of a mistyped ReadIsotopes.
_UNREAD = re.compile(r"(?<![\w=(,])(?:charge|massage|field)\b|\w*isot\w*|\w*topes\b|\breadi\w*")
_NUMBER = r"\d+(?:\.\d*)?"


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
    route, title, (state, *atoms), *later = _sections(lines)
    keywords = " ".join(text for _, text in route).lower()
    units = re.findall(r"\w+", " ".join(_UNITS.findall(keywords)))
    if not all(map(_UNIT_NAME.fullmatch, units)):
        raise LineError("Units must be Ang, AU or Bohr, and Deg", route[0][0])
    unit = BOHR if {"au", "bohr", "bohrs"} & set(units) else ANGSTROM
    _require_no_atom_after(atoms[-1][0], lines)
    if len(re.findall(r"(?:\([^()]*\)|[^\s,])+", atoms[0][1])) > 1:
        rows = list(map(parse_row, atoms))
        for row in rows:
            if row.wide and row.texts[0] not in ("0", "-1"):
                raise LineError("expected an element, a freeze flag (0 or -1) or none, and x, y, z", row.line)
        geometry = geometry_of_rows(rows, unit, skip=True)
    elif any(name.startswith("rad") for name in units):
        raise LineError("angles in radians are not read; give them in degrees", route[0][0])
    else:
        geometry = read_zmatrix(atoms, [line for section in later for line in section], unit)
    charge, multiplicity = map(int, _STATE.findall(state[1])[0])
    geometry = replace(geometry, charge=charge, spin=multiplicity - 1)
    if _READ_ISOTOPES.search(keywords):
        geometry = _with_listed_isotopes(geometry, later)
    elif _isotope_section(geometry, later):
        warn(
            "the masses after the molecule are not read, since the route lacks ReadIsotopes", "unread-keyword"
        )
    others = _READ_ISOTOPES.sub("", _UNITS.sub("", keywords))
    if unread := _UNREAD.search(others):
        warn(f"the route's {unread[0]!r} is not read; the job has the bare molecule", "unread-keyword")
    remarks = [*title, *((line, text.partition("!")[2]) for line, text in lines if "!" in text)]
    if unit == ANGSTROM:
        warn_of_other_unit([(route[0][0], others), *remarks], unit)
    return checked_against_title(geometry, remarks)


def _require_no_atom_after(end: int, lines: Sequence[Line]) -> None:
    """Refuse an atom that a stray line has parted from the molecule, which ends in line `end`."""
    for line, text in lines:
        if line > end and text.strip().lower() not in ("", "--link1--"):
            if is_atom(text) and text.count(".") >= 3:
                raise LineError("an atom follows the blank line that ends the molecule; remove one", line)
            return


def _with_listed_isotopes(geometry: Geometry, later: Sequence[Sequence[Line]]) -> Geometry:
    section = _isotope_section(geometry, later)
    if section is None:
        warn(
            "ReadIsotopes is not read, since no section has a temperature and a pressure, and then a mass "
            "for each atom; label isotopes as in H(Iso=2)",
            "unread-keyword",
        )
        return geometry
    return geometry.with_isotopes({atom: number(text) for atom, (_, text) in enumerate(section[1:])})


def _isotope_section(geometry: Geometry, later: Sequence[Sequence[Line]]) -> Sequence[Line] | None:
    """Return the section with a temperature, a pressure and maybe a factor, and then one mass to a line."""
    layout = rf"{_NUMBER}(?:[ \t,]+{_NUMBER}){{1,2}}(?:\n{_NUMBER}){{{len(geometry.atoms)}}}"
    texts = ("\n".join(text.strip() for _, text in section) for section in later)
    return next(
        (section for section, text in zip(later, texts, strict=True) if re.fullmatch(layout, text)), None
    )


def _sections(lines: Sequence[Line]) -> list[list[Line]]:
    """The runs of lines between blank ones, without comments and Link 0 commands."""
    step = takewhile(lambda line: line[1].strip().lower() != "--link1--", lines)
    kept = ((number, text.split("!")[0]) for number, text in step if not text.lstrip().startswith(("!", "%")))
    return [list(run) for filled, run in groupby(kept, lambda line: bool(line[1].strip())) if filled]
