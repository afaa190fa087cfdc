"""Autoionizing lines so narrow that the basis gives their widths the wrong sign."""

import numpy as np

from nhqc_plugin.dataset import RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.resonances.angles import level_residues
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.units import HARTREE_EV

# In hartree. A pole further above the axis is part of the background, and no line.
_NARROW = 1e-3
_FAINT_STRENGTH = 1e-4


def without_false_widths(data: Dataset, window: tuple[float, float]) -> Dataset:
    """Such a line would be a negative peak. Mirrored below the axis, it keeps its place and its strength.

    Its false width also shows what the basis resolves: a resonance between the same two thresholds that
    is narrower still becomes unclassified. The statement is a caveat if `window` holds such a line.
    """
    growing = _growing(data)
    alternates = [_mirrored(other, _growing(other)) for other in data.alternates]
    if not growing.any():
        return data.replace(alternates=alternates)
    gaps = np.searchsorted(list(data.thresholds.values()), data.energies.real)
    floors = np.zeros(len(data.thresholds) + 1)
    np.maximum.at(floors, gaps[growing], data.energies.imag[growing])
    unresolved = (np.array(data.kinds) == RESONANCE) & (-data.energies.imag < floors[gaps])
    omega = data.energies.real - data.energies[0].real
    shown = growing & (omega >= window[0]) & (omega <= window[1])
    inside = shown.any()
    worst = np.argmax(data.energies.imag * (shown if inside else growing))
    text = (
        "the basis gives some narrow lines a negative width, at worst "
        f"{-2e3 * data.energies[worst].imag * HARTREE_EV:.2g} meV, so others may be off by as much; "
        "they are drawn with the sign turned, which keeps their strengths but not their heights"
    )
    return _mirrored(data, growing).replace(
        kinds=np.where(unresolved, UNCLASSIFIED, data.kinds),
        alternates=alternates,
        caveats=[*data.caveats, *([text] if inside else [])],
        notes=[*data.notes, *([] if inside else [text])],
    )


def _strengths(data: Dataset) -> RealArray:
    return (2 / 3 * (data.energies - data.energies[0]) * level_residues(data)).real


def _growing(data: Dataset) -> Array:
    energies, thresholds = data.energies, list(data.thresholds.values())
    between = (energies.real > thresholds[0]) & (energies.real < thresholds[-1])
    return between & (energies.imag > 0) & (energies.imag < _NARROW) & (_strengths(data) > _FAINT_STRENGTH)


def _mirrored(data: Dataset, states: Array) -> Dataset:
    return data.replace(energies=np.where(states, data.energies.conj(), data.energies))
