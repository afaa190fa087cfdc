"""From a table of levels to a Dataset without dipoles."""

import re

import numpy as np

from nhqc_adapters.table.layout import Table
from nhqc_adapters.table.numbers import Numbers, text_of
from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import suggestion, warn

THRESHOLD = "threshold"
CAVEAT = "# caveat: "
_KINDS = (BOUND, RESONANCE, CONTINUUM, UNCLASSIFIED, THRESHOLD)
# Two columns of one quantity are rounded apart, but a factor of two or a unit shows.
_AGREEMENT = 0.3


def dataset_of(table: Table) -> Dataset:
    numbers, lines = Numbers(table), [line for line, _ in table.rows]
    labels, stated = _labels(table), _stated_kinds(table)
    energies = _energies(table, numbers)
    # A finite basis gives some continuum states Im E > 0, and an exported table says which they are.
    for row in np.flatnonzero((energies.imag > 0) & ~np.isin(stated, (CONTINUUM, UNCLASSIFIED)))[:1]:
        raise table.error(
            f"the sign of Im E is ambiguous: {labels[row]!r} has Im E > 0 or a negative width, "
            "but a decaying "
            "state has E = E_r - iΓ/2; correct the sign, or head the column '-Im E' or 'width'",
            lines[row],
        )
    for row in np.flatnonzero((energies.imag != 0) & np.isin(stated, (BOUND, THRESHOLD)))[:1]:
        raise table.error(f"{labels[row]!r} has a width, but its kind is {stated[row]!r}", lines[row])
    kinds = [
        kind or (RESONANCE if energy.imag else BOUND) for kind, energy in zip(stated, energies, strict=True)
    ]
    states = [row for row, kind in enumerate(kinds) if kind != THRESHOLD]
    first_lines: dict[str, int] = {}
    for row in states:
        if first_lines.setdefault(labels[row], lines[row]) != lines[row]:
            cause = f"the label {labels[row]!r} is that of line {first_lines[labels[row]]} too"
            raise table.error(f"{cause}; give each state its own", lines[row])
    comments = [re.sub(r'^"(.*)"[,;\t]*$', r"\1", comment).replace('""', '"') for comment in table.comments]
    return Dataset(
        energies[states],
        labels=[labels[row] for row in states],
        kinds=[kinds[row] for row in states],
        thresholds={labels[row]: energies[row].real for row, kind in enumerate(kinds) if kind == THRESHOLD},
        notes=numbers.notes,
        caveats=[comment.removeprefix(CAVEAT) for comment in comments if comment.startswith(CAVEAT)],
    )


def _labels(table: Table) -> list[str]:
    column = table.column("label")
    if column is None or not any(cells[column] for _, cells in table.rows):
        # The first column names the rows, whatever its heading.
        column = next((k for k, each in enumerate(table.headings) if any(row[k] for _, row in table.rows)), 0)
        if table.headings[column].is_number:
            return [str(row) for row in range(len(table.rows))]
    for line, cells in table.rows:
        if not cells[column]:
            raise table.error("the state has no label; give each state its own", line)
    return [text_of(cells[column]) for _, cells in table.rows]


def _stated_kinds(table: Table) -> list[str]:
    column = table.column("kind")
    kinds = ["" if column is None else cells[column].lower() for _, cells in table.rows]
    for (line, _), kind in zip(table.rows, kinds, strict=True):
        if kind and kind not in _KINDS:
            raise table.error(f"unknown kind of state {kind[:40]!r}; {suggestion(kind[:40], _KINDS)}", line)
    return kinds


def _energies(table: Table, numbers: Numbers) -> ComplexArray:
    real, imaginary = table.column("energy", "", "re"), table.column("energy", "im")
    if real is None:
        raise table.error("the table has no column for Re E; head one 'energy (eV)'")
    energies = numbers.real_column(real) if table.headings[real].part else numbers.column(real)
    for row in np.flatnonzero(np.isnan(energies))[:1]:
        raise table.error("the state has no energy; fill it in, or remove the row", table.rows[row][0])
    sources = [np.where(energies.imag != 0, energies.imag, np.nan)] if energies.imag.any() else []
    if imaginary is not None:
        sources.append(numbers.imaginary_parts(imaginary, real))
    # Narrow and broad states may have their widths in two columns, in different units.
    widths = [k for k, each in enumerate(table.headings) if each.quantity == "width"]
    sources += [numbers.real_column(width).real / -2 for width in widths]
    if not sources:
        numbers.notes.append(f"{table.path.name}: the energies are real, so every state is taken as a line")
        if unread := [each.text for each in table.headings if each.text and not each.quantity]:
            warn(
                f"{table.path}, line {table.line}: no column is known as a width or Im E, "
                "so every state is bound; "
                f"if {' or '.join(map(repr, unread[:3]))} is one, head it 'width (eV)' or 'Im E (eV)'"
            )
        return energies
    parts = sources[0]
    for other in sources[1:]:
        for row in np.flatnonzero(np.abs(parts - other) > _AGREEMENT * np.maximum(abs(parts), abs(other)))[
            :1
        ]:
            raise table.error(
                "the columns of the width and Im E = -Γ/2 disagree; correct or remove one", table.rows[row][0]
            )
        parts = np.where(np.isnan(parts), other, parts)
    if (widths or imaginary is not None) and (blank := int(np.isnan(parts).sum())):
        numbers.notes.append(f"{table.path.name}: {blank} states have no width, and were taken as bound")
    return energies.real + 1j * np.nan_to_num(parts)
