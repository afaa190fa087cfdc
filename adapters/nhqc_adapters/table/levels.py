"""From a table of levels to a Dataset."""

import re

import numpy as np

from nhqc_adapters.table.energies import energies_of, require_decay
from nhqc_adapters.table.layout import Table
from nhqc_adapters.table.lines import with_lines
from nhqc_adapters.table.numbers import Numbers, text_of
from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.support.errors import suggestion
from nhqc_plugin.support.messages import note

THRESHOLD = "threshold"
CAVEAT = "# caveat: "
EXPORTED_HEADER = ("label", "re_energy_hartree", "im_energy_hartree", "kind")
_KINDS = (BOUND, RESONANCE, CONTINUUM, UNCLASSIFIED, THRESHOLD)


def dataset_of(table: Table, *, with_strengths: bool) -> Dataset:
    """Return a state for each row. `with_strengths` takes the dipoles from columns such as f and q."""
    numbers = Numbers(table)
    lines = [row.line for row in table.rows]
    labels = row_names(table) or [str(row) for row in range(len(lines))]
    stated = _stated_kinds(table)
    energies = energies_of(table, numbers)
    # A finite basis gives some continuum states Im E > 0, and an exported table says which they are.
    require_decay(table, (energies.imag > 0) & ~np.isin(stated, (CONTINUUM, UNCLASSIFIED)))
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
    data = Dataset(
        energies[states],
        labels=[labels[row] for row in states],
        kinds=[kinds[row] for row in states],
        thresholds={labels[row]: energies[row].real for row, kind in enumerate(kinds) if kind == THRESHOLD},
        caveats=[comment.removeprefix(CAVEAT) for comment in comments if comment.startswith(CAVEAT)],
    )
    data = with_lines(data, numbers, states, with_strengths=with_strengths)
    return data.replace(notes=numbers.all_notes())


def initial_state_first(data: Dataset, table: Table) -> Dataset:
    """Put a bound level that lies below the first row in its place, unless the table is a dataset's own."""
    bound = data.of_kind(BOUND)
    below = bound[data.energies[bound].real < data.energies[0].real]
    if not len(below):
        return data
    lowest = int(below[data.energies[below].real.argmin()])
    if tuple(each.text for each in table.headings) == EXPORTED_HEADER:
        code = "table-initial-state-not-lowest"
        text = f"state 0, the initial state, is {data.labels[0]!r}, though {data.labels[lowest]!r} is lower"
    else:
        code = "table-initial-state"
        text = f"the lowest bound level, {data.labels[lowest]!r}, was put first, as the initial state"
        data = data.select([lowest, *np.delete(data.indices(), lowest)])
    return data.replace(notes=[*data.notes, note(code, f"{table.path.name}: {text}")])


def name_column(table: Table) -> int | None:
    """Return the column of labels, or else the first one, whatever its heading, unless it holds numbers."""
    column = table.column("label")
    if column is None or not any(row.cells[column] for row in table.rows):
        column = next((k for k in range(len(table.headings)) if any(row.cells[k] for row in table.rows)), 0)
    return None if table.headings[column].is_number else column


def row_names(table: Table) -> list[str]:
    """Return a name for each row, or none at all."""
    if (column := name_column(table)) is None:
        return []
    for row in table.rows:
        if not row.cells[column]:
            raise table.error("the state has no label; give each state its own", row.line)
    return [text_of(row.cells[column]) for row in table.rows]


def _stated_kinds(table: Table) -> list[str]:
    column = table.column("kind")
    kinds = ["" if column is None else row.cells[column].lower() for row in table.rows]
    for row, kind in zip(table.rows, kinds, strict=True):
        if kind and kind not in _KINDS:
            raise table.error(
                f"unknown kind of state {kind[:40]!r}; {suggestion(kind[:40], _KINDS)}", row.line
            )
    return kinds
