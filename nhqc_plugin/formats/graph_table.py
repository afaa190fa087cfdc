"""A stabilization graph from a table: a row for each scale, and a column for each level.

The rows may be in any order. Without a header, the scale comes first. Columns headed like ``f2`` hold
oscillator strengths, and are not read.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nhqc_plugin.formats.columns import Row, read_columns
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, first_few, suggestion
from nhqc_plugin.support.reading import parse_real
from nhqc_plugin.support.units import HARTREE_PER_UNIT

_UNIT = re.compile(r"(?i)(?<![^\W_])(m?ev|kev|au|a\.u\.|ha|eh|hartree|ry|cm-1)s?(?![^\W_])")
_LEVEL = re.compile(r"(?i)(?:e|energy|level|root|state)(?![a-z])|[a-z]?[ _]?\d+ ?(?:[(\[].*)?$")
_DIPOLE = re.compile(r"(?i)(?:mu|μ|dipole)")
_STRENGTH = re.compile(r"(?i)f[ _]?\d")
_DEBYE = re.compile(r"(?i:debye|[/_ ]d$)")
# What a dipole's heading may hold in brackets: atomic units, an axis, or a pair of levels.
_ATOMIC = re.compile(r"(?i)a\.? ?u\.?|atomic units?|e ?a_?0|(?:e )?bohr|[xyz]|\d+ ?\W+ ?\d+")
_POWER = re.compile(r"\b10 ?(?:\^|\*\*|[-−]\d|⁻)")
_BRACKETED = re.compile(r"[(\[] ?(?:in )?(?!\d+[)\]])([^)\]]*?) ?[)\]]")


class Graph(NamedTuple):
    """The arguments of `stabilization`, and what the reader assumed."""

    parameters: RealArray
    energies: RealArray
    dipoles: RealArray | None
    notes: list[str]


def read_graph(path: Path, parameter: str | None = None, unit: str | None = None) -> Graph:
    """Read the table. `parameter` heads the column of scales, and `unit` serves levels that name none."""
    above, header, rows = read_columns(path, 2, "give a table, or one output file for each scale")
    names = header or [f"column {k + 1}" for k in range(len(rows[0][1]))]
    if parameter is not None and parameter not in names:
        raise FileError(path, f"has no column {parameter!r}; {suggestion(parameter, names)}")
    # A data frame is saved with its index first, under no heading: the scales, or else row numbers.
    if not names[0] and _LEVEL.match(names[1]):
        names[0] = "column 1"
    named = [k for k, name in enumerate(names) if name]
    unlike_levels = [k for k in named if not (_LEVEL.match(names[k]) or _DIPOLE.match(names[k]))]
    scale = [*unlike_levels, *named][0] if parameter is None else names.index(parameter)
    dipoles = [k for k in named if k != scale and _DIPOLE.match(names[k])]
    others = [k for k in named if k != scale and k not in dipoles]
    possible = [k for k in others if not _STRENGTH.match(names[k])]
    levels = [k for k in possible if _LEVEL.match(names[k]) or _UNIT.search(names[k])] or possible
    if not levels:
        raise FileError(
            path, "has no column of levels beside that of the scale; see nhqc stabilization --help"
        )
    dipoles = _dipole_columns(path, names, levels, dipoles, above) if dipoles else []
    notes = [f"the scale is {names[scale]!r}"]
    if header and 0 < len(unusual := [names[k] for k in levels if k in unlike_levels]) < len(levels):
        notes.append(f"these columns were taken as levels too: {first_few(unusual)}")
    if unread := [names[k] for k in others if k not in levels]:
        notes.append(f"these columns were not read: {first_few(unread)}")
    sizes, assumed = _units(path, [names[k] for k in levels], above, unit)
    values = _numbers(path, rows, names, [scale, *levels, *dipoles])
    energies, moments = values[:, 1 : 1 + len(levels)] * sizes, None
    if dipoles:
        for row in np.flatnonzero(energies[:, 0] > energies.min(axis=1))[:1]:
            cause = "the first level is not the lowest, from which the dipoles must start; put that one first"
            raise FileError(path, cause, rows[row][0])
        moments = np.insert(values[:, 1 + len(levels) :], 0, np.nan, axis=1)
    return Graph(values[:, 0], energies, moments, [f"{path.name}: {note}" for note in notes + assumed])


def _dipole_columns(
    path: Path, names: list[str], levels: list[int], dipoles: list[int], title: str
) -> list[int]:
    """Return the column of each level's dipole: by the headings' numbers if they agree, or else in turn."""
    if len(dipoles) != len(levels) - 1:
        raise FileError(
            path, f"has {len(dipoles)} columns of dipoles; give one for each of the levels after the first"
        )
    for k in dipoles:
        units = _BRACKETED.findall(names[k])
        in_debye = _DEBYE.search(names[k]) or ("debye" in title.lower() and not units)
        if in_debye or not all(map(_ATOMIC.fullmatch, units)):
            raise FileError(
                path, f"the column {names[k]!r} is in debye or an unknown unit; give dipoles in atomic units"
            )
    wanted, given = (
        ["".join(re.findall(r"\d+", names[k])[:1]) for k in each] for each in (levels[1:], dipoles)
    )
    if len(set(given)) == len(given) and set(given) == set(wanted):
        return [dipoles[given.index(number)] for number in wanted]
    return dipoles


def _units(path: Path, headings: list[str], title: str, unit: str | None) -> tuple[RealArray, list[str]]:
    if unit is not None and unit.lower() not in HARTREE_PER_UNIT:
        raise FileError(path, f"the unit {unit!r} is unknown; {suggestion(unit, ['eV', 'hartree', 'cm-1'])}")
    named = [_UNIT.search(heading) for heading in headings]
    for heading, match in zip(headings, named, strict=True):
        if (match or not unit) and not all(map(_UNIT.fullmatch, _BRACKETED.findall(heading))):
            raise FileError(path, f"the unit of {heading!r} is not understood; head it like 'E1 (eV)'")
    spellings = [match[1] for match in named if match] + [unit] * bool(unit)
    if not spellings:
        # Capitalised, this is gold.
        spellings = [each for each in _UNIT.findall(title) if each != "Au"]
        if spellings and _POWER.search(title):
            raise FileError(
                path, "its title names a power of ten; give plain numbers, headed like 'E1 (meV)'"
            )
    sizes = {HARTREE_PER_UNIT[str(spelling).lower()] for spelling in spellings}
    if len(sizes) > 1:
        raise FileError(
            path, f"names the units {' and '.join(sorted(map(str, set(spellings))))}; keep to one"
        )
    if not sizes:
        return np.array(HARTREE_PER_UNIT["ev"]), ["the levels were taken to be in eV; --unit names another"]
    return np.array(sizes.pop()), [f"the levels are in {spellings[0]}"]


def _numbers(path: Path, rows: list[Row], names: list[str], columns: list[int]) -> RealArray:
    # A comma is a decimal mark only where no number has a point.
    decimal_comma = not any("." in cell for _, cells in rows for cell in cells)
    values = []
    for number, cells in rows:
        if len(cells) != len(names):
            raise FileError(
                path,
                f"the row has {len(cells)} cells, not {len(names)}; give every level at every scale",
                number,
            )
        try:
            values.append([parse_real(cells[k], decimal_comma=decimal_comma) for k in columns])
        except ValueError as error:
            raise FileError(path, f"{error}; give every level at every scale", number) from None
    return np.array(values)
