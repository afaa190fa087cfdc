"""Giving a finished Dataset its vibrational levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nhqc_plugin.dataset import CONTINUUM, Dataset
from nhqc_plugin.dataset.adjustments import FRANCK_CONDON, THRESHOLD, excessive
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.support.errors import warn
from nhqc_plugin.support.units import HARTREE_EV

# A resonance with a larger full width decays before the nuclei move.
_WIDEST_LINE = 0.5 / HARTREE_EV


def with_progressions(data: Dataset, progressions: Sequence[Progression]) -> Dataset:
    """Scale each band's factors to one. A known threshold is taken to be the adiabatic one."""
    lost = max((1 - each.factors.sum() for each in progressions), key=abs)
    doubts = excessive({FRANCK_CONDON: lost})
    for doubt in doubts:
        warn(doubt)
    if THRESHOLD in data.adjustments:
        first = min(data.thresholds.values())
        shift = first - min(data.thresholds[each.threshold] + each.origin for each in progressions)
        note = f"a further shift of {shift * HARTREE_EV:+.3f} eV makes the given threshold the adiabatic one"
        data = shifted(data, shift).replace(notes=[*data.notes, note])
    series = _rydberg_states(data)
    return data.replace(
        progressions=[
            replace(each, factors=each.factors / each.factors.sum(), lines=tuple(series[each.threshold]))
            for each in progressions
        ],
        adjustments={**data.adjustments, FRANCK_CONDON: lost},
        caveats=[*data.caveats, *doubts],
    )


def shifted(data: Dataset, shift: float) -> Dataset:
    """Return the dataset with every photon energy raised by `shift`, as for a known threshold."""
    windows = {name: getattr(data, name) for name in ("window", "photon_window")}
    return data.replace(
        energies=data.energies - shift * np.isin(data.indices(), data.partners(0)),
        raw_energies=data.raw_energies,
        mirrored=data.mirrored,
        adjustments={**data.adjustments, THRESHOLD: data.adjustments.get(THRESHOLD, 0.0) + shift},
        alternates=[shifted(other, shift) for other in data.alternates],
        **{name: edges and (edges[0] + shift, edges[1] + shift) for name, edges in windows.items()},
    )


def _rydberg_states(data: Dataset) -> dict[str, list[str]]:
    """Return the narrow states by their core, which is the lowest ion above them that has their hole."""
    series: dict[str, list[str]] = {name: [] for name in data.thresholds}
    narrow = np.setdiff1d(np.flatnonzero(-2 * data.energies.imag < _WIDEST_LINE), data.of_kind(CONTINUUM))
    # At a resolution, no single pole means anything.
    for state in () if data.resolution else narrow:
        hole = data.labels[state].partition(" from ")[2]
        above = (name for name, energy in data.thresholds.items() if energy > data.energies[state].real)
        if core := next((name for name in above if hole in name.replace(",", "").split()), None):
            series[core].append(data.labels[state])
    return series
