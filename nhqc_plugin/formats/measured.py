"""A measured cross section, from a table whose headings give the units."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nhqc_plugin.formats.columns import Row, read_columns
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, InputError, warn
from nhqc_plugin.support.reading import parse_real
from nhqc_plugin.support.table_units import AREA_UNITS, PHOTON_UNITS, TableUnits, plain_units
from nhqc_plugin.support.units import BOHR2_MEGABARN, parse_energy

_EXAMPLE = "head the columns like 'photon energy (eV),cross section (Mb)' or 'wavelength (nm),sigma (cm2)'"
_ERROR = re.compile(r"uncert|err|±|\+/?-|std|delta|δ|^[du]_")
_NO_PHOTON = re.compile(r"binding|kinetic|electron|resol|width|fwhm")
_POWER = re.compile(r"(?:10 ?|1(?:\.0*)?e)([-+]?\d+)[ _×x*]*cm2")
_RESOLUTION = re.compile(r"(?:resolution|fwhm)[^\d\n]{0,20}([\d.,]+) ?([a-zå]*(?:-1)?)")
# In Mb. The largest value of a real curve lies between these.
_PLAUSIBLE = 1e-8, 1e6


def read_measured(path: Path) -> tuple[RealArray, RealArray, RealArray, float | None]:
    """Return photon energies, cross sections, their uncertainties or NaN, and any resolution in the title."""
    title, header, rows = read_columns(path, 1, _EXAMPLE)
    headings, title = [plain_units(each) for each in header], plain_units(title)
    if not any(_named(each, [*PHOTON_UNITS, *AREA_UNITS]) for each in headings):
        headings = _headings_from_title(path, title, len(rows[0][1]), bool(header))
    photons = [
        k
        for k, each in enumerate(headings)
        if _named(each, PHOTON_UNITS) and not (_NO_PHOTON.search(each) or _ERROR.search(each))
    ]
    errors = [k for k, each in enumerate(headings) if _ERROR.search(each) and _named(each, AREA_UNITS)]
    values = [k for k, each in enumerate(headings) if _named(each, AREA_UNITS) and k not in errors]
    if not photons or not values:
        raise FileError(
            path, f"no column names a unit of {'cross section' if photons else 'photon energy'}; {_EXAMPLE}"
        )
    if len(values) > 1:
        raise FileError(
            path, f"has several cross sections ({', '.join(header[k] for k in values)}); keep one"
        )
    columns = [photons[0], values[0], *errors[:1]]
    numbers = _numbers(path, rows, columns)
    if (numbers[:, 0] <= 0).any():
        raise FileError(
            path, "a photon energy or wavelength is not positive", rows[int(np.argmin(numbers[:, 0]))][0]
        )
    omega = TableUnits(_named(headings[columns[0]], PHOTON_UNITS)[0]).omega(numbers[:, 0])
    areas = numbers[:, 1:] * [_in_bohr2(headings[k]) for k in columns[1:]]
    kept = np.flatnonzero(np.isfinite(omega + areas[:, 0]))
    if not _PLAUSIBLE[0] < (largest := areas[kept, 0].max(initial=0) * BOHR2_MEGABARN) < _PLAUSIBLE[1]:
        raise FileError(
            path, f"its largest cross section would be {largest:.3g} Mb; check the unit, and {_EXAMPLE}"
        )
    kept = kept[np.argsort(omega[kept])]
    spread = np.abs(areas[kept, 1]) if errors else np.full(len(kept), np.nan)
    return omega[kept], areas[kept, 0], spread, _stated_resolution(path, title)


def _named(text: str, units: Iterable[str]) -> list[str]:
    return [unit for unit in units if re.search(rf"(?<![^\W\d_]){unit}(?![^\W_])", text)]


def _headings_from_title(path: Path, title: str, width: int, has_header: bool) -> list[str]:
    """Two or three bare columns are photon energy, cross section and uncertainty."""
    title = _RESOLUTION.sub("", title)
    photons, areas = _named(title, PHOTON_UNITS), _named(title, AREA_UNITS)
    if width > 3 or len(photons) > 1 or len(areas) > 1 or (has_header and not (photons and areas)):
        raise FileError(path, f"the columns name no units; {_EXAMPLE}")
    photon, area = [*photons, "ev"][0], next(_POWER.finditer(title), [[*areas, "mb"][0]])[0]
    if not (photons and areas):
        shown = TableUnits(photon, [*areas, "mb"][0])
        warn(f"{path.name} is taken as {shown.photon_label} and {shown.area_label}; to be sure, {_EXAMPLE}")
    return [photon, area]


def _in_bohr2(heading: str) -> float:
    power = _POWER.search(heading)
    return 10.0 ** (int(power[1]) if power else 0) / AREA_UNITS[_named(heading, AREA_UNITS)[0]].size


def _numbers(path: Path, rows: list[Row], columns: list[int]) -> RealArray:
    """An empty cell is a gap."""
    decimal_comma = not any("." in cells[k] for _, cells in rows for k in columns if k < len(cells))
    values = np.full((len(rows), len(columns)), np.nan)
    for row, (line, cells) in enumerate(rows):
        try:
            for place, column in enumerate(columns):
                if column < len(cells) and cells[column].lower() not in ("", "nan", "-"):
                    values[row, place] = parse_real(cells[column], decimal_comma=decimal_comma)
        except ValueError as error:
            raise FileError(path, str(error), line) from None
    return values


def _stated_resolution(path: Path, title: str) -> float | None:
    if not (stated := _RESOLUTION.search(title)):
        return None
    try:
        if stated[2]:
            return parse_energy(stated[1].rstrip(".,").replace(",", ".") + stated[2], wavelengths=False)
    except InputError:
        pass
    warn(f"{path.name} states a resolution that is no energy, which is not used; give --compare-resolution")
    return None
