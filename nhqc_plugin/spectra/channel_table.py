"""The channels of a dataset, whether its nuclei are fixed, vibrate or are sampled."""

from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import ChannelAmplitudes, require_ion
from nhqc_plugin.spectra.ensemble import Peaks, ensemble_channels
from nhqc_plugin.spectra.fixed_channels import Channels, channel_labels, fixed_channels, levels_of
from nhqc_plugin.spectra.vibrating import vibrating_channels
from nhqc_plugin.support.arrays import RealArray


@dataclass(frozen=True)
class Row:
    """One channel: a level of the ion, or a vibrational level or spin-orbit line of one."""

    level_id: int
    label: str
    term: str  # the level's label, where no term is known
    vibration: str  # such as "ν2=1"; empty for fixed nuclei
    binding_energy: float
    width: float
    # The amplitudes of its components, in the dataset and then in each alternate. An ensemble has none.
    amplitudes: tuple[tuple[ChannelAmplitudes, ...], ...]
    unsplit_label: str = ""  # the label that it shares with the other spin-orbit lines of its level


@dataclass(frozen=True)
class ChannelTable:
    """The rows in rising order, and their values at some photon energies."""

    rows: tuple[Row, ...]
    values: Channels
    peaks: Peaks | None = None


def unsplit_table(data: Dataset, omega: RealArray) -> ChannelTable:
    """Return the channels without their spin-orbit splitting."""
    if data.progressions and not data.members:
        return _vibrating_table(data, omega)
    level_ids, binding = levels_of(data)
    peaks = None
    if data.members:
        _, binding, values, peaks = ensemble_channels(data, omega)
        sources = []
    else:
        values = fixed_channels(data, omega)
        sources = [data, *data.alternates]
    rows = []
    for level_id, label, energy in zip(level_ids, channel_labels(data), binding.tolist(), strict=True):
        details = require_ion(data).details_of(level_id)
        amplitudes = _amplitudes(sources, level_id)
        rows.append(Row(level_id, label, details.term or label, "", energy, details.width, amplitudes))
    return ChannelTable(tuple(rows), values, peaks)


def _vibrating_table(data: Dataset, omega: RealArray) -> ChannelTable:
    levels, binding, values, direct = vibrating_channels(data, omega)
    rows = []
    for (band, number), energy in zip(levels, binding.tolist(), strict=True):
        details = require_ion(data).details_of(band.level_id)
        rows.append(
            Row(
                band.level_id,
                f"{band.threshold}, {band.names[number]}",
                details.term or band.threshold,
                (band.assignments or band.names)[number],
                energy,
                details.width,
                _amplitudes([direct, *direct.alternates], band.level_id),
            )
        )
    return ChannelTable(tuple(rows), values)


def _amplitudes(sources: list[Dataset], level_id: int) -> tuple[tuple[ChannelAmplitudes, ...], ...]:
    ions = [each.ion for each in sources if each.ion is not None]
    found = (tuple(state for state in ion.states if state.level_id == level_id) for ion in ions)
    return tuple(states for states in found if states)


def binding_energies(rows: tuple[Row, ...]) -> RealArray:
    return np.array([row.binding_energy for row in rows])
