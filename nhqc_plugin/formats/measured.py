"""A measured cross section, from a table whose headings give the units."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, InputError, warn
from nhqc_plugin.support.table_units import AREA_UNITS, PHOTON_UNITS, TableUnits, plain_units
from nhqc_plugin.support.tables import CellReader, Table, read_table
from nhqc_plugin.support.units import BOHR2_MEGABARN, parse_energy

_EXAMPLE = "head the columns like 'photon energy (eV),cross section (Mb)' or 'wavelength (nm),sigma (cm2)'"
_ERROR = re.compile(r"uncert|err|±|\+/?-|std|delta|δ|^[du]_")
_NO_PHOTON = re.compile(r"binding|kinetic|electron|resol|width|fwhm")
_CROSS_SECTION = re.compile(r"absorption|cross.section")
# These read the text as `plain_units` leaves it, in which 10^-18 is 10-18.
_POWER = re.compile(r"(?:10 ?|1(?:\.0*)?e)([-+]?\d+(?=[ _×x*]*cm2)|-\d+)[ _×x*]*(?:cm2|mb)")
_OTHER_FACTOR = re.compile(r"(?<![^\W_x])(?<![-.])1(?:0\d*|e\+?\d+)[ ×x*]*mb")
_AMOUNT = r"([\d.,]+) ?([a-zå]*(?:-1)?)"
_RESOLUTION = re.compile(rf"(?:resolution|fwhm)[^\d\n]{{0,20}}{_AMOUNT}")
# As in "0.05 eV resolution, from 16 eV", where the next number is something else.
_RESOLUTION_BEFORE = re.compile(
    r"(?<![\d.,])(\d[\d.,]*) ?(m?ev|cm-1) (?:resolution|fwhm)(?= ?(?:[,;.]|$|from|between|over|at ))"
)
# What databases write for a point that was not measured.
_GAP_MARKERS = (-99, -999, -9999, -99999)
# In Mb. The largest value of a real curve lies between these.
_PLAUSIBLE = 1e-8, 1e6


def read_measured(path: Path) -> tuple[RealArray, RealArray, RealArray, float | None]:
    """Read a measured curve.

    Returns:
        The rising photon energies, the cross sections, their uncertainties or NaN, and any resolution
        that the title states, all in atomic units. A row without a cross section is left out.
    """
    table = read_table(path, _EXAMPLE)
    headings = [plain_units(each) for each in table.headings_with_units()]
    if not any(_named(each, [*PHOTON_UNITS, *AREA_UNITS]) for each in headings):
        headings = _headings_from_title(table)
    columns = _columns(table, headings)
    numbers = _numbers(table, columns)
    for row in np.flatnonzero(numbers[:, 0] <= 0):
        raise table.error("a photon energy or wavelength is not positive", table.rows[row].line)
    omega = TableUnits(_named(headings[columns[0]], PHOTON_UNITS)[0]).omega(numbers[:, 0])
    areas = numbers[:, 1:] * [_in_bohr2(table, headings[k]) for k in columns[1:]]
    kept = np.flatnonzero(np.isfinite(omega + areas[:, 0]))
    largest = areas[kept, 0].max(initial=0) * BOHR2_MEGABARN
    if not _PLAUSIBLE[0] < largest < _PLAUSIBLE[1]:
        raise FileError(
            path, f"its largest cross section would be {largest:.3g} Mb; check the unit, and {_EXAMPLE}"
        )
    kept = kept[np.argsort(omega[kept])]
    spread = np.abs(areas[kept, 1]) if len(columns) > 2 else np.full(len(kept), np.nan)
    return omega[kept], areas[kept, 0], spread, _stated_resolution(table)


def _named(text: str, units: Iterable[str]) -> list[str]:
    return [unit for unit in units if re.search(rf"(?<![^\W\d_]){unit}(?![^\W_])", text)]


def _columns(table: Table, headings: list[str]) -> list[int]:
    """Return the columns of the photon energy, the cross section and, if there is one, its uncertainty."""
    photons = [
        k
        for k, each in enumerate(headings)
        if _named(each, PHOTON_UNITS) and not (_NO_PHOTON.search(each) or _ERROR.search(each))
    ]
    errors = [k for k, each in enumerate(headings) if _ERROR.search(each) and _named(each, AREA_UNITS)]
    values = [k for k, each in enumerate(headings) if _named(each, AREA_UNITS) and k not in errors]
    if not photons or not values:
        lacking = "cross section" if photons else "photon energy"
        raise FileError(table.path, f"no column names a unit of {lacking}; {_EXAMPLE}")
    shown = table.headings_with_units()
    if len(values) > 1:
        raise FileError(
            table.path, f"has several cross sections ({', '.join(shown[k] for k in values)}); keep one"
        )
    for k, each in enumerate(headings):
        if k not in values and _CROSS_SECTION.search(each) and not _ERROR.search(each):
            warn(
                f"{table.path.name}: the cross section is {shown[values[0]]!r}, since {shown[k]!r} names no "
                "unit; to use that column, move the unit to its heading",
                "measured-other-column",
            )
    return [photons[0], values[0], *errors[:1]]


def _headings_from_title(table: Table) -> list[str]:
    """Return the units of two or three bare columns: photon energy, cross section and uncertainty."""
    title = _RESOLUTION.sub("", plain_units(table.title_text))
    photons = _named(title, PHOTON_UNITS)
    areas = _named(title, AREA_UNITS)
    names_both = bool(photons and areas)
    if len(table.headings) > 3 or len(photons) > 1 or len(areas) > 1 or (table.has_header and not names_both):
        raise FileError(table.path, f"the columns name no units; {_EXAMPLE}")
    if len(table.headings) < 2 or _ERROR.search(plain_units(table.headings[1])):
        raise table.error(f"the second column is no cross section; {_EXAMPLE}")
    units = TableUnits(photons[0] if photons else "ev", areas[0] if areas else "mb")
    if not names_both:
        warn(
            f"{table.path.name} is taken as {units.photon_label} and {units.area_label}; "
            f"to be sure, {_EXAMPLE}",
            "measured-assumed-units",
        )
    with_power = _POWER.search(title)
    return [units.photon, with_power[0] if with_power else units.area]


def _in_bohr2(table: Table, heading: str) -> float:
    """Return the size of the unit that a heading names, with any power of ten."""
    if _OTHER_FACTOR.search(heading):
        raise table.error("the factor before Mb could multiply or divide; give plain numbers in Mb")
    power = _POWER.search(heading)
    return 10.0 ** (int(power[1]) if power else 0) / AREA_UNITS[_named(heading, AREA_UNITS)[0]].size


def _numbers(table: Table, columns: list[int]) -> RealArray:
    """Return these columns, of shape (rows, columns), with NaN for a gap."""
    # Measurements have gaps, and often no error for some points, so a short row is not refused.
    if short := table.doubtful_rows(max(columns[:2]) + 1):
        warn(
            f"{table.path.name}, line {short[0].line}: the row is short, and its last cells were taken as "
            "empty; write a dash in each empty cell",
            "measured-short-row",
        )
    cells = CellReader(table, columns)
    values = np.column_stack([cells.real_column(column) for column in columns])
    marked = np.isin(values, _GAP_MARKERS)
    if marked.any():
        line = table.rows[marked.any(axis=1).argmax()].line
        text = f"{values[marked][0]:g} was taken as the mark of a gap, here and in any later row"
        warn(f"{table.path.name}, line {line}: {text}", "measured-gap-marker")
    return np.where(marked, np.nan, values)


def _stated_resolution(table: Table) -> float | None:
    title = plain_units(table.title_text)
    stated = _RESOLUTION_BEFORE.search(title) or _RESOLUTION.search(title)
    if not stated:
        return None
    amount, unit = stated.groups()
    try:
        if unit:
            return parse_energy(amount.rstrip(".,").replace(",", ".") + unit, wavelengths=False)
    except InputError:
        pass
    warn(
        f"{table.path.name} states a resolution that is no energy, which is not used; "
        "give --compare-resolution",
        "measured-unused-resolution",
    )
    return None
