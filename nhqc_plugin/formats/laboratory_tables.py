"""Two of the user's tables: measured β against the electron's energy, and a photon flux."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import warn
from nhqc_plugin.support.table_units import PHOTON_UNITS, TableUnits, plain_units
from nhqc_plugin.support.tables import CellReader, Table, read_table
from nhqc_plugin.support.units import HARTREE_PER_UNIT

_BETA_EXAMPLE = "head the columns like 'electron energy (eV),beta,error'"
_FLUX_EXAMPLE = "head the columns like 'wavelength (nm),flux (photons cm-2 s-1 nm-1)'"
_ERROR = re.compile(r"uncert|err|±|\+/?-|std|delta|δ|sigma|^[du]_?(?:beta|β)")
_BETA = re.compile(r"beta|β|anisotropy|asymmetry")
_NOT_KINETIC = re.compile(r"photon|binding|ebe|hν|h_?nu|(?<![a-z])hv|wavelength")
_FLUX = re.compile(r"flux|photons|intensity|irradiance|s-1|/s(?![a-z])")
_NOT_PHOTON_FLUX = re.compile(
    r"(?<![a-z])(?:m?w|watts?|ergs?|j|jy|sr|hz|[uμ]m)(?![a-z])|(?<!c)m-?2|10[-+]?\d|1e"
)
# Measured values stray a little outside -1 to 2.
_PLAUSIBLE_BETA = (-1.6, 2.6)


class MeasuredBeta(NamedTuple):
    """β at kinetic energies in hartree. An unknown uncertainty is NaN."""

    name: str
    kinetic: RealArray
    beta: RealArray
    uncertainty: RealArray


def read_beta(path: Path) -> MeasuredBeta:
    """Read the electron's kinetic energy, β and any uncertainty. A row without a value is left out."""
    table = read_table(path, _BETA_EXAMPLE)
    headings = [plain_units(each) for each in table.headings_with_units()]
    if not table.has_header and len(headings) in (2, 3):
        warn(
            f"{path.name} is taken as eV, β and its error; to be sure, {_BETA_EXAMPLE}",
            "measured-assumed-units",
        )
        headings = ["ev", "beta", "error"][: len(headings)]
    errors = [k for k, each in enumerate(headings) if _ERROR.search(each)]
    betas = [k for k, each in enumerate(headings) if _BETA.search(each) and k not in errors]
    units = {k: _units_in(each, ("ev", "mev", "cm-1")) for k, each in enumerate(headings)}
    energies = [k for k in units if units[k] and k not in errors and not _NOT_KINETIC.search(headings[k])]
    if len(energies) != 1 or len(betas) != 1:
        raise table.error(
            f"needs one column of kinetic energies with their unit, and one of β; {_BETA_EXAMPLE}"
        )
    errors = [k for k in errors if not units[k]]
    kinetic, beta, *spread = _columns(table, [energies[0], betas[0], *errors[:1]])
    kept = np.isfinite(kinetic + beta)
    if not kept.any():
        raise table.error("no row has both an energy and β")
    for row in np.flatnonzero((kinetic < 0) | (beta < _PLAUSIBLE_BETA[0]) | (beta > _PLAUSIBLE_BETA[1])):
        raise table.error("the kinetic energy is negative, or β is far outside -1 to 2", table.rows[row].line)
    uncertainty = np.abs(spread[0]) if spread else np.full(len(beta), np.nan)
    kinetic = kinetic * HARTREE_PER_UNIT[units[energies[0]][0]]
    return MeasuredBeta(path.name, kinetic[kept], beta[kept], uncertainty[kept])


def read_flux(path: Path) -> tuple[RealArray, RealArray, TableUnits]:
    """Return photon energies or wavelengths, the photons per cm², second and that unit, and the unit."""
    table = read_table(path, _FLUX_EXAMPLE)
    headings = [plain_units(each) for each in table.headings_with_units()]
    fluxes = [k for k, each in enumerate(headings) if _FLUX.search(each) and not _ERROR.search(each)]
    places = [k for k, each in enumerate(headings) if _units_in(each, PHOTON_UNITS) and k not in fluxes]
    if len(fluxes) != 1 or not places:
        raise table.error(f"needs a column of photons with their unit, and one of the flux; {_FLUX_EXAMPLE}")
    heading = headings[fluxes[0]]
    if _NOT_PHOTON_FLUX.search(heading):
        raise table.error(
            f"the flux must be plain photons per cm² and second, from all sides; {_FLUX_EXAMPLE}"
        )
    per = _units_in(heading, PHOTON_UNITS)
    matching = [k for k in places if per in ([], _units_in(headings[k], PHOTON_UNITS)[:1])]
    if not matching:
        raise table.error(
            "the flux must be per unit of the column of photons: per nm against nm, for example"
        )
    axis = TableUnits(_units_in(headings[matching[0]], PHOTON_UNITS)[0])
    if not per:
        text = f"the flux is taken as photons per cm², second and unit of {axis.photon_label}"
        warn(f"{path.name}: {text}; to be sure, {_FLUX_EXAMPLE}", "flux-assumed-units")
    photons, flux = _columns(table, [matching[0], fluxes[0]])
    for row in np.flatnonzero(~((photons > 0) & (flux >= 0))):
        raise table.error("a value is missing or negative", table.rows[row].line)
    return photons, flux, axis


def _units_in(heading: str, units: Iterable[str]) -> list[str]:
    return [unit for unit in units if re.search(rf"(?<![^\W\d_]){unit}(?![^\W_])", heading)]


def _columns(table: Table, columns: list[int]) -> list[RealArray]:
    table.require_whole_rows(max(columns[:2]) + 1)
    cells = CellReader(table, columns)
    return [cells.real_column(column) for column in columns]
