"""Potential curves from a table: a row for each value of the coordinate, and a column for each quantity."""

import csv
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nhqc_plugin.dataset import BOUND, RESONANCE, Dataset
from nhqc_plugin.nuclei.series import LEAST_POINTS
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.errors import FileError, suggestion
from nhqc_plugin.support.reading import parse_complex, read_text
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
# A spreadsheet's failed formula, such as #REF!, is a cell.
_COMMENT = re.compile(r'[ "]*(#(?![A-Z/0]+[!?]|N/A)|```)')
_EXAMPLE = "as in 'r (angstrom), X (eV), A (eV), A width (eV)'"


class Column(NamedTuple):
    name: str
    quantity: str
    values: ComplexArray  # in atomic units


def read_curves(path: PathLike) -> tuple[RealArray, list[Dataset]]:
    """Return the coordinates in bohr, and a Dataset for each. docs/vibronic.md describes the columns."""
    (line, headings), *rows = _rows(path)
    if len(rows) < LEAST_POINTS:
        raise FileError(path, f"has {len(rows)} rows of numbers, and a curve needs {LEAST_POINTS}")
    numbers = np.array([_numbers(path, *row, headings) for row in rows])
    coordinate, *rest = (_column(path, line, text, numbers[:, k], k == 0) for k, text in enumerate(headings))
    for column, heading in zip([coordinate, *rest], headings, strict=True):
        signed = column.quantity in ("energy", "threshold", "coordinate")
        wrong = (column.values.imag != 0) | ((column.values.real < 0) & (not signed))
        wrong = column.values.imag > 0 if column.quantity == "energy" else wrong
        if wrong.any() and not column.quantity.startswith("dipole"):
            wanted = (
                "E - iΓ/2" if column.quantity == "energy" else "real" + ", and not negative" * (not signed)
            )
            raise FileError(path, f"{heading!r} must be {wanted}", rows[wrong.argmax()][0])
    order = np.argsort(coordinate.values.real, kind="stable")
    for row in order[1:][np.diff(coordinate.values[order]) == 0]:
        raise FileError(path, "repeats a value of the coordinate; keep one row for each", rows[row][0])
    columns = {(column.name, column.quantity): column.values[order] for column in rest}
    try:
        if len(columns) < len(rest):
            raise ValueError("two columns have the same heading; give each curve its own name")
        return coordinate.values.real[order], _datasets(columns)
    except ValueError as error:
        raise FileError(path, str(error), line) from None


def _rows(path: PathLike) -> list[tuple[int, list[str]]]:
    """Return the header and the rows below it, with their line numbers. Titles above it are passed over."""
    lines = [(k, line) for k, line in enumerate(read_text(path).split("\n"), 1) if line.strip(' \t,;"')]
    for start, (number, line) in enumerate(lines):
        for separator in "\t;,":
            headings = _cells(line.lstrip("# "), separator)
            if len(headings) > 1 and _HEADING.fullmatch(headings[0]):
                below = [(k, text) for k, text in lines[start + 1 :] if not _COMMENT.match(text)]
                return [(number, headings), *((k, _cells(text, separator)) for k, text in below)]
    raise FileError(path, f"has no header that names the coordinate and the curves with units, {_EXAMPLE}")


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line.strip(f" {separator}")], delimiter=separator, skipinitialspace=True), []
        )
    except csv.Error:
        return [line]
    return [" ".join(cell.split()) for cell in cells]


def _numbers(path: PathLike, line: int, cells: list[str], headings: list[str]) -> list[complex]:
    if len(cells) != len(headings) or not all(cells):
        filled = sum(map(bool, cells))
        raise FileError(
            path, f"has {filled} values for {len(headings)} columns; give every curve whole", line
        )
    for cell in cells:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
            raise FileError(path, f"the comma in {cell!r} may mark decimals or thousands; use a point", line)
    try:
        return [parse_complex(cell, decimal_comma="." not in cell and "(" not in cell) for cell in cells]
    except ValueError as error:
        raise FileError(path, str(error), line) from None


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
