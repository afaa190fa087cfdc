"""Curves that are no plain tables: the outputs of ezDyson and ePolyScat, and the files of PHIDRATES."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nhqc_plugin.formats.format import File
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.reading import numbered_lines, parse_real
from nhqc_plugin.support.table_units import AREA_UNITS, TableUnits
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

# The count of rows, two wavelengths, and the species.
_PHIDRATES = re.compile(r"\s*(\d{1,7})[ \t]+\d*\.\d*[ \t]+\d*\.\d*[ \t]+[A-Za-z]")
_EZDYSON = re.compile(r"ezDyson\s+version|E=IE\+E_k|using\s+ezDyson")
_EPOLYSCAT = re.compile(r"ePolyScat\s+Version")
_NUMBERS = re.compile(r"[-+]?\.?\d[-+.\dEeDd]*(?: [-+]?(?:\.?\d[-+.\dEeDd]*|nan))+$", re.IGNORECASE)
_TRUNCATED = "the file is truncated or damaged, so copy it again"


class Curve(NamedTuple):
    """A cross section in atomic units, at rising photon energies.

    Attributes:
        uncertainty: NaN where it is not given.
        resolution: a FWHM, if one is stated; 0 for a computed curve.
        beta: the anisotropy, if the file has it.
        binding: that of its channel, if it is of one alone; NaN if the file does not state it.
    """

    omega: RealArray
    cross_section: RealArray
    uncertainty: RealArray
    resolution: float | None = None
    beta: RealArray | None = None
    binding: float | None = None


def read_known_curve(path: Path) -> Curve | None:
    """Return the curve of a file in one of these formats, or else None."""
    text = File.at(path).text
    if _EPOLYSCAT.search(text):
        return _read_epolyscat(path)
    if _EZDYSON.search(text):
        return _read_ezdyson(path)
    if start := _PHIDRATES.match(text):
        return _read_phidrates(path, int(start[1]))
    return None


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    return ((number, " ".join(line.split())) for number, line in numbered_lines(path))


def _row(path: Path, number: int, text: str, count: int) -> list[float]:
    """Return the numbers on a line. A β is NaN where its cross section vanishes."""
    try:
        values = [math.nan if "nan" in word.lower() else parse_real(word) for word in text.split()]
    except ValueError as error:
        raise FileError(path, f"{error}; {_TRUNCATED}", number) from None
    if len(values) != count or not 1e-9 < values[0] < 1e15 or max(map(abs, values)) > 1e15:
        raise FileError(path, f"expected a positive number and {count - 1} more; {_TRUNCATED}", number)
    return values


def _curve(path: Path, omega: RealArray, cross_section: RealArray, beta: RealArray | None = None) -> Curve:
    kept = np.flatnonzero(np.isfinite(cross_section))
    if not len(kept):
        raise FileError(path, "none of its cross sections is a number; check the run that wrote it")
    kept = kept[np.argsort(omega[kept])]
    unknown = np.full(len(kept), np.nan)
    return Curve(omega[kept], cross_section[kept], unknown, beta=None if beta is None else beta[kept])


def _read_phidrates(path: Path, count: int) -> Curve:
    """Read the first block, in Å and cm². The later ones are branching ratios."""
    rows: list[list[float]] = []
    for number, line in _lines(path):
        if line and (rows or (number > 1 and _NUMBERS.match(line) and "." in line)):
            rows.append(_row(path, number, line, 2))
        if rows and len(rows) == count:
            wavelengths, areas = np.transpose(rows)
            return _curve(path, TableUnits("å").omega(wavelengths), areas / AREA_UNITS["cm2"].size)
    raise FileError(path, f"has {len(rows)} rows, but its first line counts {count}; {_TRUNCATED}")


def _read_ezdyson(path: Path) -> Curve:
    """Read the last table, whose cross sections are in bohr²."""
    rows: list[list[float]] = []
    headings: list[str] = []
    line = ""
    binding = math.nan
    is_open = False
    for number, line in _lines(path):
        if stated := re.match(r"IE ?= ?(\d{1,5}\.?\d*) ?eV", line):
            binding = float(stated[1]) / HARTREE_EV
        elif line.startswith("E=IE+E_k"):
            headings = line.lower().split()
            rows = []
            is_open = True
        elif is_open and re.match(r"\d*\.\d", line):
            rows.append(_row(path, number, line, len(headings)))
        elif rows and re.match(r"Job |_{5}|.*[:=]$", line):
            is_open = False
    totals = [k for k, heading in enumerate(headings) if "tot" in heading]
    if (is_open and line) or not rows or len(totals) != 1:
        raise FileError(path, f"has no whole table headed 'E=IE+E_k,eV ... Sigma_tot'; {_TRUNCATED}")
    columns = np.transpose(rows)
    beta = columns[headings.index("beta")] if "beta" in headings else None
    curve = _curve(path, columns[0] / HARTREE_EV, columns[totals[0]], beta)
    return curve._replace(resolution=0.0, binding=binding)


def _read_epolyscat(path: Path) -> Curve:
    """Read the length form from the GetCro that sums the most symmetries, and of those the last."""
    tables: list[tuple[int, list[list[float]]]] = []
    binding = math.nan
    files = 0
    is_open = False
    for number, line in _lines(path):
        if stated := re.match(r"\+ Data Record IPot - (\d{1,5}\.?\d*)", line):
            binding = float(stated[1]) / HARTREE_EV
        elif line.startswith("+ Command GetCro"):
            files = 0
        elif line.startswith("Taking dipole matrix from file"):
            files += 1
        elif line.startswith("COMPOSITE CROSS SECTIONS AT ALL"):
            tables.append((files, []))
            is_open = True
        elif is_open and line.startswith("EPhi"):
            tables[-1][1].append(_row(path, number, line.removeprefix("EPhi"), 7))
        elif line.startswith(("Time Now", "+ Command")):
            is_open = False
    files, rows = max(reversed(tables), key=lambda table: table[0], default=(0, []))
    if is_open or not rows:
        raise FileError(path, "has no whole table of COMPOSITE CROSS SECTIONS; add GetCro, or copy it again")
    if files < 2:
        warn(
            f"{path.name}: no GetCro names several files, so the curve may be of one symmetry alone; "
            "end the input with a GetCro of the files of all symmetries",
            "one-symmetry",
        )
    columns = np.transpose(rows)
    curve = _curve(path, columns[0] / HARTREE_EV, columns[1] / BOHR2_MEGABARN, columns[4])
    return curve._replace(resolution=0.0, binding=binding)
