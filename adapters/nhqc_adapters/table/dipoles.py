"""Joining tables of dipoles with states from anywhere."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from nhqc_adapters.table.headings import AXES, plain
from nhqc_adapters.table.layout import OTHERS, Table
from nhqc_adapters.table.numbers import Numbers, text_of
from nhqc_plugin.dataset import Dataset, DipoleTable
from nhqc_plugin.dataset.dipoles import UNKNOWN
from nhqc_plugin.formats.format import Contents
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import suggestion, warn
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.tables import Row

# A comment that keeps a pair listed in one direction from being mirrored.
DIRECTED = "# directed"
_PARITY = re.compile(r"pairs of (?:equal|the same) parity are zero")
_COMPLEX = re.compile(r"(?<![a-z])(?:im|imag|imaginary|phase|arg)(?![a-z])")

_Pairs = dict[tuple[int, int], ComplexArray]
_EVERY = (-1, -1)


def with_dipoles(contents: Contents, tables: Sequence[Table], foreign: bool) -> Contents:
    """Replace the dipoles by the tables'. `foreign` says that the states come from another kind of file."""
    if not tables:
        return contents
    if isinstance(contents, Dataset) and contents.members:
        raise tables[0].error(
            "the other file is a mean over geometries, each with its own dipoles; leave this table out"
        )
    pairs: _Pairs = {}
    notes = list(contents.notes)
    directed = any(comment.strip('"').startswith(DIRECTED) for table in tables for comment in table.comments)
    for table in tables:
        notes += _gather(table, contents.labels, pairs, directed)
    others = pairs.pop(_EVERY, UNKNOWN)
    if not directed and not any(bra != ket and (ket, bra) in pairs for bra, ket in pairs):
        pairs |= {(ket, bra): value for (bra, ket), value in pairs.items()}
        notes.append(
            note(
                "table-mirrored-dipoles",
                "each dipole is listed once, and was taken as equal in both directions",
            )
        )
    sectors = factors = None
    if any(_PARITY.search(plain(comment)) for table in tables for comment in table.comments):
        zero = np.where(np.isnan(list(pairs.values())).reshape(-1, 3).all(axis=0), UNKNOWN, 0)
        sectors, factors = _parity_rule(tables[0], len(contents), pairs, zero == 0)
        pairs = {(state, state): zero for state in range(len(contents))} | pairs
        notes.append(
            note(
                "table-parity-zeros",
                "as the table says, pairs of equal parity are zero; parities follow from the listed pairs",
            )
        )
    bras, kets = np.array(list(pairs), int).reshape(-1, 2).T
    dipoles = DipoleTable.from_pairs(
        len(contents), bras, kets, list(pairs.values()), sectors=sectors, factors=factors, others=others
    )
    name = tables[0].path
    if foreign:
        notes.append(
            note(
                "table-replaces-dipoles",
                f"all dipoles are those of {name.name}; any that the other file held were set aside",
            )
        )
    if isinstance(contents, Dataset):
        return contents.replace(dipoles=dipoles, conjugated=None, alternates=(), notes=notes)
    everything = np.arange(len(contents))
    dense = dipoles.block(everything, everything)
    if np.nan_to_num(dense.imag).any():
        raise tables[0].error(
            "the dipoles are complex, but the other file holds H0 and W over real states; give the dipoles "
            "between those, or first write the states at one η with nhqc convert"
        )
    caveat = warning(
        "dipoles-from-another-file",
        f"W and the dipoles of {name.name} come from separate files; the result is wrong unless both are "
        "from one run, since the signs of states change from run to run",
    )
    warn(caveat)
    return contents.replace(dipoles=dense.real, notes=notes, caveats=[*contents.caveats, caveat])


def _parity_rule(table: Table, size: int, pairs: _Pairs, axes: Array) -> tuple[IndexArray, RealArray]:
    """Return the sectors and factors. A dipole joins opposite parities, so two in a row join equal ones."""
    coupled = np.array([pair for pair, value in pairs.items() if np.nan_to_num(value).any()], int).reshape(
        -1, 2
    )
    # Each state twice, once for each parity that it might have.
    edges = np.vstack([coupled + np.array([0, size]), coupled + np.array([size, 0])])
    graph = coo_matrix((np.ones(len(edges)), edges.T), (2 * size, 2 * size))
    even, odd = connected_components(graph, directed=False)[1].reshape(2, size)
    if np.any(even == odd):
        raise table.error(
            "the text says that pairs of equal parity are zero, but the dipoles fit no parities"
        )
    # The states that share their parity with no other make up sector 0, which has no rule.
    shared = np.bincount(even) > 1
    sectors, count = (np.cumsum(shared) * shared)[even], shared.sum() + 1
    require_memory(32.0 * count**2, None, f"the zeros between {size} states", "list the pairs that matter")
    return sectors, 1.0 - axes[:, None, None] * np.diag(np.arange(count) > 0)


def _gather(table: Table, labels: Sequence[str], pairs: _Pairs, directed: bool) -> list[Message]:
    numbers = Numbers(table)
    values, states = _components(table, numbers), _States(table, labels, directed)
    for row, value in zip(table.rows, values, strict=True):
        pair = states.pair(row)
        earlier = pairs.setdefault(pair, value)
        if np.any(np.abs(earlier - value) > 0):
            raise table.error("this pair was listed before with another dipole; keep one", row.line)
        pairs[pair] = np.where(np.isnan(earlier), value, earlier)
        if pair == _EVERY and np.nan_to_num(value).any():
            raise table.error(f"the row for all other pairs, {OTHERS!r}, can only hold zeros", row.line)
    return numbers.all_notes()


def _components(table: Table, numbers: Numbers) -> ComplexArray:
    """Return the dipole of each row, of shape (rows, 3)."""
    values = np.full((len(table.rows), 3), UNKNOWN)
    names: Sequence[str] = AXES
    if all(table.column(axis) is None for axis in AXES):
        names = ("", "", "dipole")
        numbers.add_note("table-dipoles-along-z", "the dipoles name no axis, and were taken along z")
    for axis, name in enumerate(names):
        real, imaginary = (table.column(name, "", "re"), table.column(name, "im")) if name else (None, None)
        if real is None:
            if imaginary is not None:
                raise table.error(f"the column {table.headings[imaginary].text!r} has no real part beside it")
        elif imaginary is None:
            values[:, axis] = numbers.column(real)
        else:
            parts = numbers.real_column(real).real, numbers.imaginary_parts(imaginary, real)
            for row in np.flatnonzero(np.isnan(parts[0]) != np.isnan(parts[1]))[:1]:
                raise table.error(
                    "the dipole has only one of its two parts; write 0 for the other", table.rows[row].line
                )
            values[:, axis] = parts[0] + 1j * parts[1]
    stray = [h.text for h in table.headings if h.quantity == "dipole" and h.part == "im"]
    if stray and names is AXES:
        raise table.error(f"the column {stray[0]!r} names no axis, though others do; head it 'Im z' or alike")
    unread = [
        h.text for h in table.headings if not h.quantity and not h.part and _COMPLEX.search(plain(h.text))
    ]
    if unread and not np.nan_to_num(values.imag).any():
        raise table.error(
            f"the column {unread[0]!r} is not understood, and without it the dipoles would be real; "
            "give imaginary parts under 'Im z (a.u.)' or alike"
        )
    return values


class _States:
    """Finds the states that a row names: by label, or else by index."""

    def __init__(self, table: Table, labels: Sequence[str], directed: bool) -> None:
        self.table, self.labels = table, labels
        self.columns = [table.column("bra") or 0, table.column("ket") or 0]
        self.exact = {label: index for index, label in enumerate(labels)}
        self.loose: dict[str, list[int]] = {}
        for index, label in enumerate(labels):
            self.loose.setdefault(_loose(label), []).append(index)
        names = {row.cells[column] for row in table.rows for column in self.columns} - {OTHERS}
        indices = [str(index) for index in range(len(labels))]
        unlabelled = list(labels) == indices
        if names and names <= {*indices, str(len(labels))} and (unlabelled or not names <= set(labels)):
            if "0" not in names and not (directed and unlabelled):
                raise table.error(
                    "the states are named by numbers, which could count from 0 or from 1; "
                    f"use their labels, such as {labels[0]!r}, or list a pair with state 0"
                )
            self.exact = {name: index for index, name in enumerate(indices)}

    def pair(self, row: Row) -> tuple[int, int]:
        bra, ket = (row.cells[column] for column in self.columns)
        if bra == ket == OTHERS:
            return _EVERY
        return self._index(row.line, text_of(bra)), self._index(row.line, text_of(ket))

    def _index(self, line: int, name: str) -> int:
        if name in self.exact:
            return self.exact[name]
        if len(matches := self.loose.get(_loose(name), [])) == 1:
            return matches[0]
        raise self.table.error(
            f"no state is labelled {name[:60]!r}; {suggestion(name[:60], self.labels[:2000])}", line
        )


def _loose(label: str) -> str:
    return plain(label).replace(" ", "")
