"""A stabilization graph from a series of output files, one for each scale."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.formats.graph_table import Graph
from nhqc_plugin.resonances.stabilization.levels import one_sided
from nhqc_plugin.support.errors import FileError, InputError, first_few
from nhqc_plugin.support.messages import note


def scales_in_names(paths: Sequence[Path]) -> list[float]:
    """Return the one number that changes from name to name, as in ``he-0.85.out``."""
    numbers = [re.findall(r"\d+(?:\.\d+)?", str(path)) for path in paths]
    changing = [column for column in zip(*numbers, strict=False) if len(set(column)) > 1]
    # Whole numbers are more likely to count the files than to be their scales.
    if len(set(map(len, numbers))) > 1 or len(changing) != 1 or "." not in "".join(changing[0]):
        raise InputError(
            "the names of the files do not tell their scales; name them like he-0.85.out, or give --scales"
        )
    return [float(text) for text in changing[0]]


def graph_of_series(
    paths: Sequence[Path], scales: Sequence[float], datasets: Sequence[Dataset], symmetry: str | None = None
) -> Graph:
    """Join the states of each file: its first, and those whose labels hold the words of `symmetry`."""
    if len(scales) != len(paths):
        raise InputError(
            f"there are {len(scales)} scales for {len(paths)} files; give one for each, in order"
        )
    chosen = [_states(path, data, symmetry) for path, data in zip(paths, datasets, strict=True)]
    count = min(map(len, chosen))
    notes: list[str] = []
    if count < max(map(len, chosen)):
        notes.append(note("graph-lowest-states", f"the lowest {count} states of each file were taken"))
    chosen = [data.select(range(count)) for data in chosen]
    dipoles = [
        one_sided(d.dipole_matrix([0])[:, 0].real, d.dipole_matrix(None, [0])[..., 0].real) for d in chosen
    ]
    notes += dict.fromkeys(caveat for data in datasets for caveat in data.caveats)
    energies = np.array([data.energies.real for data in chosen])
    return Graph(np.array(scales, float), energies, np.array(dipoles), notes)


def _states(path: Path, data: Dataset, symmetry: str | None) -> Dataset:
    if data.energies.imag.any():
        raise FileError(path, "holds complex energies; a stabilization graph is made of real ones")
    wanted = _words(symmetry or "")
    states = [k for k in np.argsort(data.energies.real) if k and wanted <= _words(data.labels[k])]
    if not states:
        raise FileError(
            path, f"holds no excited state of that symmetry; its labels are {first_few(data.labels)}"
        )
    return data.select([0, *states])


def _words(text: str) -> set[str]:
    return set(re.findall(r"[\w'\"]+", text.lower()))
