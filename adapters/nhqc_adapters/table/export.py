"""Writing a Dataset as the two tables that are read back to the same numbers."""

import csv
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from nhqc_adapters.table.dipoles import DIRECTED
from nhqc_adapters.table.headings import AXES
from nhqc_adapters.table.layout import OTHERS
from nhqc_adapters.table.levels import CAVEAT, EXPORTED_HEADER, THRESHOLD
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.support.errors import FileError, InputError, warn
from nhqc_plugin.support.messages import warning
from nhqc_plugin.support.tables import MAX_ROWS
from nhqc_plugin.support.writing import PathLike, atomic_path, csv_cell

_BRAS_AT_ONCE = 64


def write_tables(data: Dataset, path: PathLike, *, overwrite: bool = False) -> list[Path]:
    """Write the levels to `path`, and any dipoles to ``NAME_dipoles`` beside it, and return the paths.

    The name ``.tsv`` selects tabs. Provenance, other angles and conjugated dipoles are left out. So are
    a resolution, vibrational levels, spin-orbit lines and an ensemble, of which the table then warns.
    """
    if not isinstance(data, Dataset):
        raise InputError("tables hold a Dataset; take one from a ProjectedModel with to_dataset")
    path = Path(path)
    shaping = {
        "resolution": data.resolution,
        "vibrational levels": data.progressions,
        "spin-orbit lines": data.ion and data.ion.fine_structure,
        "mean over geometries": data.members,
    }
    if lost := " and ".join(name for name, part in shaping.items() if part):
        caveat = warning(
            "export-changes-spectrum",
            f"tables lack the dataset's {lost}, so their spectrum differs; an HDF5 dataset keeps all",
        )
        warn(caveat.reworded(f"{path}: {caveat}"))
        data = data.replace(caveats=[*data.caveats, caveat])
    tables = {path: list(_levels(data))}
    if data.dipoles.known_axes():
        tables[path.with_name(f"{path.stem}_dipoles{path.suffix}")] = _dipoles(path, data)
    if data.conjugated is not None and data.energies[0].imag and len(tables) > 1:
        warn(
            f"{path}: tables have no room for the conjugated dipoles of a decaying initial state, so spectra "
            f"and q from {data.labels[0]!r} will differ; an HDF5 dataset keeps them",
            "export-lacks-conjugated-dipoles",
        )
    if len(data.dipoles.profiles):
        warn(
            f"{path}: the q and ρ² that the source gave, or left open, are not written",
            "export-lacks-profiles",
        )
    with ExitStack() as stack:
        scratches = [stack.enter_context(atomic_path(each, overwrite=overwrite)) for each in tables]
        for scratch, rows in zip(scratches, tables.values(), strict=True):
            with scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
                delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
                csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return list(tables)


def _text(label: str) -> str:
    """Neither a formula to a spreadsheet, nor a comment or the wildcard to the reader."""
    label = " ".join(label.split())
    return "'" + label if re.match(r"[#%!/*]", label) else csv_cell(label)


def _number(value: float) -> str:
    return "" if np.isnan(value) else repr(float(value) + 0.0)


def _levels(data: Dataset) -> Iterator[list[str]]:
    for prefix, texts in (("# note: ", data.notes), (CAVEAT, data.caveats)):
        yield from ([prefix + " ".join(text.split())] for text in texts)
    yield list(EXPORTED_HEADER)
    for label, energy, kind in zip(data.labels, data.energies, data.kinds, strict=True):
        yield [_text(label), _number(energy.real), _number(energy.imag), kind]
    for name, threshold in data.thresholds.items():
        yield [_text(name), _number(threshold), "0.0", THRESHOLD]


def _dipoles(path: Path, data: Dataset) -> list[list[str]]:
    axes, labels = list(data.dipoles.known_axes()), [_text(label) for label in data.labels]
    groups = np.split(data.indices(), range(_BRAS_AT_ONCE, len(data), _BRAS_AT_ONCE))
    complete = not any(np.isnan(data.dipoles.block(bras, data.indices())[axes]).any() for bras in groups)
    rows = [[f"{DIRECTED}: each row is (bra|r|ket)"], ["bra", "ket"]]
    rows[-1] += [f"{part}_{AXES[axis]}_au" for axis in axes for part in ("re", "im")]
    for bras in groups:
        block = data.dipoles.block(bras, data.indices())[axes]
        for bra, ket in np.argwhere((block != 0 if complete else ~np.isnan(block)).any(axis=0)):
            values = np.where(np.isnan(block[:, bra, ket]), complex(np.nan, np.nan), block[:, bra, ket])
            rows.append([labels[bras[bra]], labels[ket], *map(_number, values.view(float))])
        if len(rows) > MAX_ROWS:
            raise FileError(
                path,
                f"the dipoles need more rows than the limit of {MAX_ROWS:,}; select fewer states, "
                "or write HDF5",
            )
    return [*rows, [OTHERS, OTHERS, *["0.0"] * (2 * len(axes))]] if complete else rows
