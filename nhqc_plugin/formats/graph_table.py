"""A stabilization graph from a table: a row for each scale, and a column for each level.

The rows may be in any order. Without a header, the scale comes first. Columns headed like ``f2`` hold
oscillator strengths, and are not read.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, first_few, suggestion
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.tables import CellReader, Table, read_table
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
    remedy = "give a table, or one output file for each scale"
    table = read_table(path, remedy)
    if len(table.rows) < 2:
        raise FileError(path, f"holds only one row of numbers; {remedy}")
    names = _column_names(table)
    named = [k for k, name in enumerate(names) if name]
    unlike_levels = [k for k in named if not (_LEVEL.match(names[k]) or _DIPOLE.match(names[k]))]
    scale = [*unlike_levels, *named][0] if parameter is None else _column_headed(table, names, parameter)
    dipoles = [k for k in named if k != scale and _DIPOLE.match(names[k])]
    others = [k for k in named if k != scale and k not in dipoles]
    possible = [k for k in others if not _STRENGTH.match(names[k])]
    levels = [k for k in possible if _LEVEL.match(names[k]) or _UNIT.search(names[k])] or possible
    if not levels:
        raise FileError(
            path, "has no column of levels beside that of the scale; see nhqc stabilization --help"
        )
    if dipoles:
        dipoles = _dipole_columns(path, names, levels, dipoles, table.title_text)

    notes = [note("graph-scale", f"the scale is {names[scale]!r}")]
    unusual = [names[k] for k in levels if k in unlike_levels]
    if table.has_header and 0 < len(unusual) < len(levels):
        text = f"these columns were taken as levels too: {first_few(unusual)}"
        notes.append(note("graph-unusual-levels", text))
    if unread := [names[k] for k in others if k not in levels]:
        notes.append(note("table-unread-columns", f"these columns were not read: {first_few(unread)}"))
    hartree_per_unit, unit_note = _unit_of_levels(path, [names[k] for k in levels], table.title_text, unit)
    notes.append(unit_note)

    values = _numbers(table, [scale, *levels, *dipoles])
    energies = values[:, 1 : 1 + len(levels)] * hartree_per_unit
    moments = None
    if dipoles:
        for row in np.flatnonzero(energies[:, 0] > energies.min(axis=1)):
            cause = "the first level is not the lowest, from which the dipoles must start; put that one first"
            raise table.error(cause, table.rows[row].line)
        moments = np.insert(values[:, 1 + len(levels) :], 0, np.nan, axis=1)
    return Graph(values[:, 0], energies, moments, [each.reworded(f"{path.name}: {each}") for each in notes])


def _column_names(table: Table) -> list[str]:
    """Return each column's heading and unit. A column without a name is not read."""
    names = table.headings_with_units()
    if not table.has_header:
        return [f"column {k + 1} {unit}".rstrip() for k, unit in enumerate(names)]
    # A data frame is saved with its index first, under no heading: the scales, or else row numbers.
    if not names[0] and _LEVEL.match(names[1]):
        names[0] = "column 1"
    return names


def _column_headed(table: Table, names: list[str], heading: str) -> int:
    for choices in (names, table.headings):
        if heading in choices:
            return choices.index(heading)
    raise FileError(table.path, f"has no column {heading!r}; {suggestion(heading, names)}")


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


def _unit_of_levels(path: Path, headings: list[str], title: str, unit: str | None) -> tuple[float, Message]:
    """Return the unit in hartree, from the headings and `unit`, or else the title, and a note on it."""
    if unit is not None and unit.lower() not in HARTREE_PER_UNIT:
        raise FileError(path, f"the unit {unit!r} is unknown; {suggestion(unit, ['eV', 'hartree', 'cm-1'])}")
    named = [_UNIT.search(heading) for heading in headings]
    for heading, match in zip(headings, named, strict=True):
        if (match or not unit) and not all(map(_UNIT.fullmatch, _BRACKETED.findall(heading))):
            raise FileError(path, f"the unit of {heading!r} is not understood; head it like 'E1 (eV)'")
    spellings = [match[1] for match in named if match]
    if unit:
        spellings.append(unit)
    if not spellings:
        # Capitalised, this is gold.
        spellings = [each for each in _UNIT.findall(title) if each != "Au"]
        if spellings and _POWER.search(title):
            raise FileError(
                path, "its title names a power of ten; give plain numbers, headed like 'E1 (meV)'"
            )
    sizes = {HARTREE_PER_UNIT[spelling.lower()] for spelling in spellings}
    if len(sizes) > 1:
        raise FileError(path, f"names the units {' and '.join(sorted(set(spellings)))}; keep to one")
    if not sizes:
        text = "the levels were taken to be in eV; --unit names another"
        return HARTREE_PER_UNIT["ev"], note("graph-assumed-unit", text)
    return sizes.pop(), note("graph-unit", f"the levels are in {spellings[0]}")


def _numbers(table: Table, columns: list[int]) -> RealArray:
    """Return these columns, of shape (rows, columns). A graph has no gaps."""
    table.require_whole_rows(max(columns) + 1)
    cells = CellReader(table, columns)
    values = np.column_stack([cells.real_column(column) for column in columns])
    for index, place in np.argwhere(np.isnan(values)):
        row = table.rows[index]
        cause = f"cannot read {row.cells[columns[place]]!r} as a number"
        if row.absent:
            cause = f"the row has {len(row.cells) - row.absent} cells, not {len(row.cells)}"
        raise table.error(f"{cause}; give every level at every scale", row.line)
    return values
