"""Potential curves from a table: a row for each value of the coordinate, and a column for each quantity."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nhqc_plugin.dataset import BOUND, RESONANCE, Dataset
from nhqc_plugin.nuclei.series import LEAST_POINTS
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.errors import FileError, suggestion
from nhqc_plugin.support.tables import CellReader, Table, read_table
from nhqc_plugin.support.units import AU_DEBYE, BOHR_ANGSTROM, HARTREE_PER_UNIT
from nhqc_plugin.support.writing import PathLike

_ATOMIC = {"au": 1.0, "a.u.": 1.0}
_LENGTHS = {"bohr": 1.0, "a0": 1.0, **dict.fromkeys(("angstrom", "ångström", "å", "a"), 1 / BOHR_ANGSTROM)}
_UNITS = {"coordinate": _LENGTHS | _ATOMIC, "dipole": {"debye": 1 / AU_DEBYE, "d": 1 / AU_DEBYE} | _ATOMIC}
_HEADING = re.compile(
    r"(?P<name>.+?)(?: (?P<quantity>width uncertainty|width|uncertainty|threshold|dipole(?: [xyz])?))?"
    r" ?[(\[](?P<unit>[^()\[\]]+)[)\]]",
    re.IGNORECASE,
)
_EXAMPLE = "as in 'r (angstrom), X (eV), A (eV), A width (eV)'"


class Column(NamedTuple):
    name: str
    quantity: str
    values: ComplexArray  # in atomic units


def read_curves(path: PathLike) -> tuple[RealArray, list[Dataset]]:
    """Return the coordinates in bohr, and a Dataset for each. docs/vibronic.md describes the columns."""
    table = read_table(path, f"head the columns {_EXAMPLE}")
    headings = _headings(table)
    if len(table.rows) < LEAST_POINTS:
        raise FileError(path, f"has {len(table.rows)} rows of numbers, and a curve needs {LEAST_POINTS}")
    numbers = _numbers(table, list(headings))
    read = []
    for place, heading in enumerate(headings.values()):
        read.append(_column(path, table.line, heading, numbers[:, place], first=place == 0))
        _require_signs(table, heading, read[-1])
    coordinate, *rest = read
    order = np.argsort(coordinate.values.real, kind="stable")
    for row in order[1:][np.diff(coordinate.values[order]) == 0]:
        raise table.error("repeats a value of the coordinate; keep one row for each", table.rows[row].line)
    columns = {(column.name, column.quantity): column.values[order] for column in rest}
    if len(columns) < len(rest):
        raise table.error("two columns have the same heading; give each curve its own name")
    try:
        return coordinate.values.real[order], _datasets(columns)
    except ValueError as error:
        raise table.error(str(error)) from None


def _headings(table: Table) -> dict[int, str]:
    """Return the heading of each column, with its unit. The coordinate's comes first."""
    headings = {k: " ".join(text.split()) for k, text in enumerate(table.headings_with_units())}
    # A data frame is saved with its row numbers first, under no heading.
    if not headings[0] and all(row.cells[0].isdecimal() for row in table.rows):
        del headings[0]
    if not _HEADING.fullmatch(next(iter(headings.values()), "")):
        raise FileError(
            table.path, f"has no header that names the coordinate and the curves with units, {_EXAMPLE}"
        )
    return headings


def _numbers(table: Table, columns: list[int]) -> ComplexArray:
    """Return these columns, of shape (rows, columns). A curve has no gaps."""
    cells = CellReader(table, columns)
    numbers = np.column_stack([cells.complex_column(column) for column in columns])
    for row, filled in zip(table.rows, np.isfinite(numbers).sum(axis=1), strict=True):
        if filled < len(columns):
            raise table.error(
                f"has {filled} values for {len(columns)} columns; give every curve whole", row.line
            )
    return numbers


def _require_signs(table: Table, heading: str, column: Column) -> None:
    values = column.values
    if column.quantity.startswith("dipole"):
        return
    if column.quantity == "energy":
        wrong = values.imag > 0
        wanted = "E - iΓ/2"
    elif column.quantity in ("threshold", "coordinate"):
        wrong = values.imag != 0
        wanted = "real"
    else:
        wrong = (values.imag != 0) | (values.real < 0)
        wanted = "real, and not negative"
    if wrong.any():
        raise table.error(f"{heading!r} must be {wanted}", table.rows[wrong.argmax()].line)


def _column(path: PathLike, line: int, heading: str, numbers: ComplexArray, first: bool) -> Column:
    if not (found := _HEADING.fullmatch(heading)):
        raise FileError(path, f"the column {heading!r} has no unit; head the columns {_EXAMPLE}", line)
    quantity = "coordinate" if first else (found["quantity"] or "energy").lower()
    units = _UNITS.get(quantity.split()[0], HARTREE_PER_UNIT)
    unit = found["unit"].strip().lower().replace("^", "").replace("⁻¹", "-1").replace("−", "-")
    if unit not in units:
        raise FileError(path, f"the unit of {heading!r} is unknown; {suggestion(unit, units)}", line)
    if quantity == "dipole":
        raise FileError(path, f"{heading!r} names no axis; write 'dipole x', 'dipole y' or 'dipole z'", line)
    return Column(found["name"], quantity, numbers * units[unit])


def _datasets(columns: Mapping[tuple[str, str], ComplexArray]) -> list[Dataset]:
    names = [name for name, quantity in columns if quantity == "energy"]
    if not names:
        raise ValueError(f"no column is a curve; head the columns {_EXAMPLE}")
    energies = np.array([columns[name, "energy"] for name in names]).T
    errors, dipoles = (
        np.zeros_like(energies),
        np.full((len(energies), 3, len(names), len(names)), np.nan + 0j),
    )
    thresholds = {
        name: values.real for (name, quantity), values in columns.items() if quantity == "threshold"
    }
    for (name, quantity), values in columns.items():
        if quantity in ("energy", "threshold"):
            continue
        pair = re.split(" to ", name, maxsplit=1, flags=re.IGNORECASE) if "dipole" in quantity else [name]
        for each in sorted(set(pair) - set(names)):
            raise ValueError(f"the {quantity} of {name!r} belongs to no curve; {suggestion(each, names)}")
        a, b = names.index(pair[0]), names.index(pair[-1])
        if quantity == "width":
            if energies[:, a].imag.any():
                raise ValueError(f"{name!r} has both a complex energy and a width; keep one")
            energies[:, a] -= 0.5j * values
        elif "dipole" in quantity:
            axis = "xyz".index(quantity[-1])
            dipoles[:, axis, a, b] = values
            # The way back is the same, unless it has a column of its own, as in coupled-cluster theory.
            if np.isnan(dipoles[:, axis, b, a]).all():
                dipoles[:, axis, b, a] = values
        else:
            errors[:, a] += values * (1 if quantity == "uncertainty" else -0.5j)

    def point(m: int, values: ComplexArray) -> Dataset:
        edges = {name: curve[m] for name, curve in thresholds.items()}
        kinds = np.where(values.imag == 0, BOUND, RESONANCE)
        return Dataset(values, dipoles[m], names, kinds=kinds, thresholds=edges)

    return [
        point(m, values).replace(alternates=[point(m, values + errors[m])] * bool(errors.any()))
        for m, values in enumerate(energies)
    ]
