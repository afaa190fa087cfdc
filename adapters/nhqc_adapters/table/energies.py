"""The complex energy of each row, from energies or wavelengths, and from widths or lifetimes."""

import numpy as np

from nhqc_adapters.table.layout import Table
from nhqc_adapters.table.numbers import Numbers
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.errors import warn
from nhqc_plugin.support.units import SPEED_OF_LIGHT

# Two columns of one quantity are rounded apart, but a factor of two or a unit shows.
_AGREEMENT = 0.3


def energies_of(table: Table, numbers: Numbers) -> ComplexArray:
    energies = _positions(table, numbers)
    sources = [np.where(energies.imag != 0, energies.imag, np.nan)] if energies.imag.any() else []
    own = len(sources)
    if (imaginary := table.column("energy", "im")) is not None:
        sources.append(numbers.imaginary_parts(imaginary, table.column("energy", "", "re")))
    # Narrow and broad states may have their widths in two columns, in different units.
    widths = [k for k, each in enumerate(table.headings) if each.quantity == "width"]
    sources += [numbers.real_column(width).real / -2 for width in widths]
    parts = _merged(table, sources)
    for quantity in ("wavelength width", "lifetime", "rate"):
        # These only fill gaps: beside a width, a lifetime may be the radiative one.
        column = table.column(quantity)
        if column is not None and any(
            table.rows[row].cells[column] for row in np.flatnonzero(np.isnan(parts))
        ):
            sources.append(_widths_from(quantity, numbers) / -2)
            parts = np.where(np.isnan(parts), sources[-1], parts)
    blanks = np.flatnonzero(np.isnan(energies))
    if table.column("energy") is None and len(blanks) == 1 and not np.nan_to_num(parts[blanks[0]]):
        energies[blanks] = 0
        numbers.add_note(
            "table-initial-state",
            "the row without a wavelength was taken as the initial state",
            table.rows[blanks[0]].line,
        )
    elif len(blanks):
        raise table.error(
            "the state has no energy; fill it in, or remove the row", table.rows[blanks[0]].line
        )
    if not sources:
        _say_that_all_are_bound(table, numbers)
    elif len(sources) > own and (blank := int(np.isnan(parts).sum())):
        states = "1 state has no width, and was" if blank == 1 else f"{blank} states have no width, and were"
        numbers.add_note("table-missing-widths", f"{states} taken as bound")
    return energies.real + 1j * np.nan_to_num(parts)


def require_decay(table: Table, growing: Array) -> None:
    for row in np.flatnonzero(growing)[:1]:
        raise table.error(
            "the sign of Im E is ambiguous: this row has Im E > 0 or a negative width, but a decaying "
            "state has E = E_r - iΓ/2; correct the sign, or head the column '-Im E' or 'width'",
            table.rows[row].line,
        )


def _positions(table: Table, numbers: Numbers) -> ComplexArray:
    if (real := table.column("energy", "", "re")) is not None:
        return numbers.real_column(real) if table.headings[real].part else numbers.column(real)
    if table.column("wavelength") is None:
        raise table.error("the table has no column for Re E; head one 'energy (eV)'")
    numbers.add_note("table-vacuum-wavelengths", "the wavelengths were taken as those in vacuum")
    return (2 * np.pi * SPEED_OF_LIGHT * _reciprocal(numbers.quantity("wavelength", least=0))).astype(complex)


def _widths_from(quantity: str, numbers: Numbers) -> RealArray:
    values = numbers.quantity(quantity, least=0)
    if quantity == "wavelength width":
        if numbers.table.column("wavelength") is None:
            raise numbers.table.error("a width in wavelength needs a column 'wavelength (nm)' beside it")
        return 2 * np.pi * SPEED_OF_LIGHT * values * _reciprocal(numbers.quantity("wavelength")) ** 2
    formula = "ħ/τ" if quantity == "lifetime" else "ħ times the rate"
    numbers.add_note("table-width-from-decay", f"the width is {formula}, for the decay of the population")
    return _reciprocal(values) if quantity == "lifetime" else values


def _reciprocal(values: RealArray) -> RealArray:
    """A wavelength or lifetime of zero stands for an empty cell."""
    return 1 / np.where(values > 1e-100, values, np.nan)


def _merged(table: Table, sources: list[RealArray]) -> RealArray:
    parts = np.full(len(table.rows), np.nan)
    for other in sources:
        apart = np.abs(parts - other) > _AGREEMENT * np.maximum(abs(parts), abs(other))
        for row in np.flatnonzero(apart)[:1]:
            raise table.error(
                "the columns of the width and Im E = -Γ/2 disagree; correct or remove one",
                table.rows[row].line,
            )
        parts = np.where(np.isnan(parts), other, parts)
    return parts


def _say_that_all_are_bound(table: Table, numbers: Numbers) -> None:
    numbers.add_note("table-real-energies", "the energies are real, so every state is taken as a line")
    if unread := [each.text for each in table.headings if each.text and not each.quantity]:
        warn(
            f"{table.path}, line {table.line}: no column is known as a width or Im E, so every state is "
            f"bound; if {' or '.join(map(repr, unread[:3]))} gives the decay, head it by what it holds, "
            "such as 'lifetime (fs)', 'rate (s^-1)', 'Γ (eV)' or 'Im E (eV)'",
            "table-unknown-width",
        )
