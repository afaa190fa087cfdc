"""A table whose rows follow the same states along η or θ."""

from collections import Counter

import numpy as np

from nhqc_adapters.common.results import point_of_scan
from nhqc_adapters.table.energies import energies_of, require_decay
from nhqc_adapters.table.headings import PARAMETERS, plain
from nhqc_adapters.table.layout import Table
from nhqc_adapters.table.levels import name_column, row_names
from nhqc_adapters.table.numbers import Numbers
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.formats.format import Options
from nhqc_plugin.resonances.trajectory import SYMBOLS, Trajectory
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.messages import note

_ROW_COUNTERS = ("", "#", "n", "i", "k", "no", "no.", "index", "row", "step", "point")
_NO_SCAN = "if the rows are different states, give each a label"


def scanned_parameter(table: Table) -> str | None:
    """Return "eta" or "theta" if the rows are a scan of it, and not states that each have their own."""
    varied = [
        name
        for name in PARAMETERS
        if (column := table.column(name)) is not None
        and len({row.cells[column] for row in table.rows} - {""}) > 1
    ]
    if not varied or len(set(_names(table))) == len(table.rows):
        return None
    if len(varied) > 1:
        raise table.error("both η and θ change from row to row; keep the rows of one scan")
    return varied[0]


def stationary_states(table: Table, parameter: str, options: Options) -> Dataset:
    """Return the states at the η or θ where the most stable resonance stands still."""
    numbers = Numbers(table)
    trajectory = _trajectory(table, numbers, parameter)
    points = [
        Dataset(energies, labels=trajectory.labels, kinds=trajectory.kinds).replace(**{parameter: value})
        for value, energies in zip(trajectory.grid, trajectory.energies, strict=True)
    ]
    if parameter == "eta":
        data = point_of_scan(table.path, points, list(trajectory.corrected), options)
    elif trajectory.resonances:
        best = trajectory.best()
        text = f"θ = {best.parameter:.4g} was chosen from {len(points)} values: the best for {best.label!r}"
        data = points[np.searchsorted(trajectory.grid, best.parameter)].replace(
            notes=[note("best-angle", text)]
        )
    else:
        raise table.error(f"no state is stationary inside the scan of θ; widen it, or, {_NO_SCAN}")
    numbers.add_note(
        "table-trajectory", f"the rows were taken as points of a trajectory along {trajectory.symbol}"
    )
    return data.replace(notes=[*numbers.all_notes(), *data.notes])


def _names(table: Table) -> list[str]:
    column = name_column(table)
    if column is None:
        return []
    names = row_names(table)
    counted = plain(table.headings[column].text) in _ROW_COUNTERS and all(map(str.isdecimal, names))
    return [] if counted and len(set(names)) == len(names) else names


def _trajectory(table: Table, numbers: Numbers, parameter: str) -> Trajectory:
    symbol, values = SYMBOLS[parameter], _parameter_values(table, numbers, parameter)
    energies = energies_of(table, numbers)
    # A weak absorber or a small angle may leave some Im E > 0, but not most.
    if np.sum(energies.imag > 0) > np.sum(energies.imag < 0):
        require_decay(table, energies.imag > 0)
    for row in np.flatnonzero(np.isnan(values) & (energies.imag != 0))[:1]:
        raise table.error(f"the row has no {symbol}; fill it in, or remove the row", table.rows[row].line)
    grid, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(grid) < 3 or np.ptp(counts):
        raise table.error(
            f"a trajectory needs three or more values of {symbol}, each with equally many rows; {_NO_SCAN}"
        )
    # A bound state without a value, such as the ground state, holds throughout.
    fixed = np.flatnonzero(np.isnan(values))
    scanned = np.argsort(values, kind="stable")[: counts.sum()].reshape(len(grid), -1)
    rows = np.hstack([np.tile(fixed, (len(grid), 1)), scanned])
    labels = None
    if names := _names(table):
        labels = [names[row] for row in rows[0]]
        if (repeated := Counter(labels).most_common(1)[0])[1] > 1:
            raise table.error(f"{repeated[0]!r} has two rows at one {symbol}; give each state its own label")
    return Trajectory.from_energies(grid, energies[rows], parameter, labels=labels)


def _parameter_values(table: Table, numbers: Numbers, parameter: str) -> RealArray:
    heading = table.headings[table.column(parameter) or 0]
    if np.isnan(heading.unit or 1):
        example = "'eta' or 'eta (10^-3 a.u.)'" if parameter == "eta" else "'theta (rad)' or 'theta (deg)'"
        raise table.error(f"the scale of the column {heading.text!r} is not understood; head it {example}")
    values = numbers.quantity(parameter, least=0)
    if parameter == "theta" and heading.unit is None and np.nan_to_num(values).max() > np.pi / 2:
        numbers.add_note("table-degrees", "θ exceeds π/2, so it was taken to be in degrees")
        return np.radians(values)
    return values
