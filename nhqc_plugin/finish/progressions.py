"""Giving a finished Dataset its vibrational levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nhqc_plugin.dataset import CONTINUUM, Dataset
from nhqc_plugin.dataset.adjustments import FRANCK_CONDON, THRESHOLD, excessive
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.support.arrays import IndexArray
from nhqc_plugin.support.constants import WIDEST_VIBRATING_LINE
from nhqc_plugin.support.errors import warn
from nhqc_plugin.support.messages import note
from nhqc_plugin.support.units import HARTREE_EV


def with_progressions(data: Dataset, progressions: Sequence[Progression]) -> Dataset:
    """Scale each band's factors to one. A known threshold is taken to be the adiabatic one."""
    # The dataset gives a level id to each that has only a name.
    progressions = data.replace(progressions=progressions).progressions
    lost = max((1 - each.factors.sum() for each in progressions), key=abs)
    messages = excessive({FRANCK_CONDON: lost})
    for message in messages:
        warn(message)
    if THRESHOLD in data.adjustments:
        first = min(data.thresholds.values())
        shift = first - min(data.level_energies[each.level_id] + each.origin for each in progressions)
        data = shifted(data, shift)
        text = f"a further shift of {shift * HARTREE_EV:+.3f} eV makes the given threshold the adiabatic one"
        messages.append(note("adiabatic-threshold", text))
    bands = []
    for each in progressions:
        lines = _rydberg_states(data, each.level_id)
        bands.append(
            replace(
                each,
                factors=each.factors / each.factors.sum(),
                lines=tuple(data.labels[state] for state in lines),
                line_ids=tuple(data.ids[lines].tolist()),
            )
        )
    return data.replace(
        progressions=bands,
        adjustments={**data.adjustments, FRANCK_CONDON: lost},
        messages=[*data.messages, *messages],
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


def _rydberg_states(data: Dataset, level_id: int) -> IndexArray:
    """Return the narrow states below this level of the ion that have it as their core."""
    if data.resolution:
        # At a resolution, no single pole means anything.
        return np.zeros(0, np.intp)
    narrow = (-2 * data.energies.imag < WIDEST_VIBRATING_LINE) & (np.array(data.kinds) != CONTINUUM)
    below = data.energies.real < data.level_energies[level_id]
    return np.flatnonzero(narrow & below & (data.parents == level_id))
