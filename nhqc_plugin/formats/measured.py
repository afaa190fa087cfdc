"""A measured cross section, from a table whose headings give the units, or whose database fixes them."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from nhqc_plugin.formats.known_curves import Curve, read_known_curve
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, InputError, warn
from nhqc_plugin.support.table_units import AREA_UNITS, PHOTON_UNITS, TableUnits, plain_units
from nhqc_plugin.support.tables import CellReader, Table, read_table
from nhqc_plugin.support.units import BOHR2_MEGABARN, parse_energy

_EXAMPLE = "head the columns like 'photon energy (eV),cross section (Mb)' or 'wavelength (nm),sigma (cm2)'"
_ERROR = re.compile(r"uncert|err|±|\+/?-|std|delta|δ|^[du]_")
_NO_PHOTON = re.compile(r"binding|kinetic|electron|resol|width|fwhm")
_CROSS_SECTION = re.compile(r"absorption|cross.section")
_PARTIAL = re.compile(r"dissociation|ioni[sz]ation")
_WAVELENGTH = re.compile(r"wavelength|lambda|λ")
_BETA = re.compile(
    r"(?:anisotropy |asymmetry )?(?:parameter )?(?:beta|β)_?2?|(?:anisotropy|asymmetry) parameter"
)
_LEIDEN_NAMES = re.compile(r"wavelength|photo(?:absorption|dissociation|ioni[sz]ation)")
_DESCRIBES_COLUMNS = re.compile(r"\s*(?:wavelength|photoabsorption|cross.section|units?)\b", re.IGNORECASE)
# As in H2O_Author(1993)_298K_6.2-206nm(note).txt.
_MAINZ_NAME = re.compile(r"\(\d{4}\w?\).*_[-\d.,]+nm")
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
_ONLY_IN_CM2 = 1e-12


def read_measured(path: Path) -> tuple[RealArray, RealArray, RealArray, float | None]:
    """Return the first four fields of `read_curve`."""
    return read_curve(path)[:4]


def read_curve(path: Path) -> Curve:
    """Read a table, a database's file or another program's output. A row without a value is left out."""
    if curve := read_known_curve(path):
        return curve
    table = read_table(path, _EXAMPLE)
    headings = _of_database(table) or [_plain_heading(each) for each in table.headings_with_units()]
    if not any(_named(each, [*PHOTON_UNITS, *AREA_UNITS]) for each in headings):
        headings = _headings_from_title(table)
    columns = _columns(table, headings)
    betas = [k for k, each in enumerate(headings) if _BETA.fullmatch(each)]
    numbers = _numbers(table, columns + betas[:1])
    for row in np.flatnonzero(numbers[:, 0] <= 0):
        raise table.error("a photon energy or wavelength is not positive", table.rows[row].line)
    omega = TableUnits(_named(headings[columns[0]], PHOTON_UNITS)[0]).omega(numbers[:, 0])
    areas = numbers[:, 1 : len(columns)] * [_in_bohr2(table, headings[k]) for k in columns[1:]]
    kept = np.flatnonzero(np.isfinite(omega + areas[:, 0]))
    largest = areas[kept, 0].max(initial=0) * BOHR2_MEGABARN
    if not _PLAUSIBLE[0] < largest < _PLAUSIBLE[1]:
        raise FileError(
            path, f"its largest cross section would be {largest:.3g} Mb; check the unit, and {_EXAMPLE}"
        )
    kept = kept[np.argsort(omega[kept])]
    spread = np.abs(areas[kept, 1]) if len(columns) > 2 else np.full(len(kept), np.nan)
    beta = numbers[kept, -1] if betas else None
    return Curve(omega[kept], areas[kept, 0], spread, _stated_resolution(table), beta)


def _plain_heading(text: str) -> str:
    """A wavelength in A is one in Å."""
    heading = plain_units(text)
    return re.sub(r"(?<=[(\[/_ ])a(?![^\W_]|\.)", "å", heading) if _WAVELENGTH.search(heading) else heading


def _of_database(table: Table) -> list[str] | None:
    """Return headings with units for a table of the Leiden or the MPI-Mainz database, in nm and cm²."""
    if not table.has_header and len(table.headings) in (2, 3) and _MAINZ_NAME.search(table.path.name):
        return ["nm", "cm2", "error cm2"][: len(table.headings)]
    names = [re.split(r"[\s(\[]", each.lower())[0] for each in table.headings]
    if "photoabsorption" not in names:
        # The names are the last line above the rows, whatever separates them.
        names = _LEIDEN_NAMES.findall("".join(each.text.lower() for each in table.title[-1:]))
    if (
        names[:1] != ["wavelength"]
        or names.count("photoabsorption") != 1
        or len(names) != len(table.headings)
    ):
        return None
    described = [each.text for each in table.title if _DESCRIBES_COLUMNS.match(each.uncommented)]
    for text in map(_plain_heading, [*table.headings_with_units(), *described]):
        if _named(text, ["å", "mb", "μm", "um"]) or _POWER.search(text):
            return None
    return [{"wavelength": "nm", "photoabsorption": "cm2"}.get(name, "") for name in names]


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
    # Of the processes that a database lists, photoabsorption is the sum.
    totals = [k for k in values if "absorption" in headings[k]]
    if len(totals) == 1 and all(k in totals or _PARTIAL.search(headings[k]) for k in values):
        values = totals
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
    return [_photon_column(table, headings, photons), values[0], *errors[:1]]


def _photon_column(table: Table, headings: list[str], candidates: list[int]) -> int:
    """Return the first column that is called the photon's, or else the first, and name a rival."""
    named = [k for k in candidates if "photon" in headings[k] or _WAVELENGTH.search(headings[k])]
    first, *others = named or candidates
    # In another unit, it is the same quantity again.
    rivals = [k for k in others if _named(headings[k], PHOTON_UNITS) == _named(headings[first], PHOTON_UNITS)]
    if rivals:
        shown = table.headings_with_units()
        warn(
            f"{table.path.name}: the photon energy is {shown[first]!r}, not {shown[rivals[0]]!r}; "
            "to choose, put 'photon' in one heading",
            "measured-other-column",
        )
    return first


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
    if not (photons or areas) and np.nanmax(_numbers(table, [0, 1])[:, 1], initial=0) < _ONLY_IN_CM2:
        # Such as a file of the MPI-Mainz atlas that has lost its name.
        units = TableUnits("nm", "cm2")
    else:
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
    title = plain_units("\n".join([table.title_text, *(line.text for line in table.comments)]))
    stated = _RESOLUTION_BEFORE.search(title) or _RESOLUTION.search(title)
    if not stated:
        words = re.findall(r"[a-z]{3,12}", title) if re.search(r"\d", title) else []
        if near := [word for word in words if _is_like_resolution(word)]:
            warn(
                f"{table.path.name} says {near[0]!r}, but no resolution is read from it; "
                "give --compare-resolution",
                "measured-unused-resolution",
            )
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


def _is_like_resolution(word: str) -> bool:
    """Allow one slip of the finger, but not the "solution" of a solute."""
    return word[0] in "rf" and bool(get_close_matches(word, ["resolution", "fwhm"], 1, 0.75))
