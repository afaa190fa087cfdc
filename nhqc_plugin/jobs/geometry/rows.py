"""Lines with one atom each, and which of their columns are the coordinates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.jobs.geometry.bonds import bond_warnings
from nhqc_plugin.jobs.geometry.labels import (
    GHOST,
    charged_nucleus,
    is_nuclear_charge,
    nucleus_of,
    refuse_atom_names,
    warn_of_unread_options,
)
from nhqc_plugin.jobs.geometry.record import Geometry, Line, LineError, at_line
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.reading import parse_real

_WHOLE = re.compile(r"[-+−]?\d+")
_REMARK = re.compile(r"[#!].*|(?<=[\d.][\s,;])\s*[^\W\d].*")


class Row(NamedTuple):
    """A label and the three or more numbers that follow it."""

    line: int
    label: str
    texts: list[str]
    values: list[float]

    @property
    def wide(self) -> bool:
        return len(self.values) > 3

    @property
    def has_nuclear_charge(self) -> bool:
        return self.wide and is_nuclear_charge(self.label, self.values[0])


def number(text: str) -> float:
    """Read a number, also with the exponent of Mathematica, ``2.5*^-6``, which the QM9 files have."""
    return parse_real(text.replace("*^", "e"))


def fields_of(text: str) -> list[str]:
    """Split a line at spaces, commas or semicolons, up to any comment. Decimal commas become points."""
    text = re.split("[#!]", text.replace('"', " "))[0]
    text = re.sub(r"\([^()]*\)", lambda options: re.sub(r"[\s,]+", "/", options[0].replace(" =", "=")), text)
    text = text.replace("=/", "=")
    fields = text.replace(";", " ").split()
    # Commas are decimal marks only where something else already separates the fields.
    if len(fields) >= 4 and "." not in text and all(each.strip(",") == each for each in fields):
        return [each.replace(",", ".") for each in fields]
    fields = re.split(r"[\s;]*,[\s;]*|[\s;]+", text.strip(" \t,;"))
    if "," in text and "." not in text and len(fields) > 4:
        raise InputError("commas may be decimal marks or separators here; use decimal points and spaces")
    return fields


def parse_row(line: Line) -> Row:
    with at_line(line[0]):
        label, *texts = fields_of(line[1])
        if len(texts) < 3:
            raise InputError(f"expected an element and three coordinates, not {line[1].strip()[:60]!r}")
        values = list(map(number, texts[:3]))
        with suppress(ValueError):
            values.extend(map(number, texts[3:]))
        rest = texts[len(values) :]
        if rest and re.match(r"[-+−.]*\d", rest[0]) and len(values) == 3:
            # It may be a mistyped coordinate, after a column that is none.
            number(rest[0])
        if len(rest) >= 4 and is_atom(" ".join(rest)):
            raise InputError("a second atom follows on this line; give one to a line")
    return Row(line[0], label, texts[: len(values)], values)


def is_atom(text: str) -> bool:
    try:
        row = parse_row((0, text))
        return bool(GHOST.fullmatch(row.label) or row.has_nuclear_charge or nucleus_of(row.label))
    except InputError:
        return False


def read_rows(lines: Sequence[Line], unit: float) -> Geometry:
    """Read ``O x y z``, with any columns after it, or with a nuclear charge or a flag before x."""
    rows = list(map(parse_row, lines))
    if all(row.has_nuclear_charge and not GHOST.fullmatch(row.label) for row in rows):
        nuclei = [charged_nucleus(row.label, row.values[0]) for row in rows]
        geometry = Geometry.of(nuclei, [row.values[1:4] for row in rows], unit)
        if any(len(row.values) > 4 for row in rows) and bond_warnings(geometry.atoms):
            raise _ambiguous(rows[0])
        return geometry
    skip = _has_leading_column(rows, unit)
    geometry = geometry_of_rows(rows, unit, skip=skip)
    if rows and all(len(row.values) == 4 + skip for row in rows):
        return _with_last_column(geometry, np.array([row.values[-1] for row in rows]))
    return geometry


def _with_last_column(geometry: Geometry, values: RealArray) -> Geometry:
    """Name a column without a heading, if it looks like the masses of isotopes or the charges of an ion."""
    from ase.data import atomic_masses_common

    common = atomic_masses_common[[nuclear_charge(symbol) for symbol, _ in geometry.atoms]]
    excess = np.abs(values - common)
    if geometry.masses is None and values.min() > 0.9 and 0.6 < excess.max() < 4.5 and np.ptp(values):
        warn(
            "the last column may hold masses, but is not read; label isotopes as in D or O(Iso=18)",
            "unread-column",
        )
    total = round(values.sum())
    if np.abs(values).max() < 3 and np.ptp(values) and total and abs(values.sum() - total) < 0.02:
        return replace(geometry, unread={"charge": f"a last column that adds up to {total:+d}"})
    return geometry


def text_beside_atoms(lines: Sequence[Line]) -> list[Line]:
    """Return the words that follow the numbers of each atom."""
    remarks = [(line, _REMARK.search(text.strip())) for line, text in lines]
    return [(line, remark[0]) for line, remark in remarks if remark]


def geometry_of_rows(rows: Sequence[Row], unit: float, *, skip: bool) -> Geometry:
    """With `skip`, the first number of each row that has more than three is no coordinate."""
    geometry = _reading(rows, unit, skip)
    labels = [(row.line, row.label) for row in rows]
    refuse_atom_names(labels, geometry.atoms)
    warn_of_unread_options(labels)
    return geometry


def _reading(rows: Sequence[Row], unit: float, skip: bool) -> Geometry:
    nuclei = []
    for row in rows:
        with at_line(row.line):
            nuclei.append(nucleus_of(row.label))
    return Geometry.of(
        nuclei, [row.values[1:4] if skip and row.wide else row.values[:3] for row in rows], unit
    )


def _has_leading_column(rows: Sequence[Row], unit: float) -> bool:
    """How the numbers are written says which is meant, and the bonds must not say otherwise."""
    wide = [row for row in rows if row.wide]
    if not wide:
        return False
    if len(rows) > 1 and all(row.label == str(count) and row.wide for count, row in enumerate(rows, 1)):
        raise LineError(
            "the first column seems to count the atoms; start each line with its element", wide[0].line
        )
    plain, shifted = (_reading(rows, unit, skip).atoms for skip in (False, True))
    plain_fits, shifted_fits = (not bond_warnings(atoms) for atoms in (plain, shifted))
    # Six numbers are a position and a vector, such as a force.
    flags = all(_WHOLE.fullmatch(row.texts[0]) and len(row.values) != 6 for row in wide)
    if flags and all("." in text for row in wide for text in row.texts[1:4]):
        last = np.array([row.values[3] for row in wide])
        charges = np.ptp(last) > 0 and abs(last.sum() - round(last.sum())) < 0.002
        if not plain_fits or (shifted_fits and not charges):
            return True
    elif np.allclose(*(pdist([place for _, place in atoms]) for atoms in (plain, shifted))):
        if flags and len(rows) > 1 and plain != shifted:
            warn(
                "the first three numbers of each atom are taken as its coordinates; "
                "if the first is a flag, the axes are turned, so delete the column that is no coordinate",
                "assumed-columns",
            )
        return False
    elif flags:
        if plain_fits != shifted_fits:
            return shifted_fits
    elif plain_fits or not (shifted_fits or any(row.has_nuclear_charge for row in wide)):
        return False
    raise _ambiguous(wide[0])


def _ambiguous(row: Row) -> LineError:
    return LineError(
        f"cannot tell which three of {len(row.values)} numbers are the coordinates; delete the other columns",
        row.line,
    )
