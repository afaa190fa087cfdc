"""The channels at one geometry and their uncertainties."""

from typing import NamedTuple

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import require_ion
from nhqc_plugin.dataset.levels import wigner_range
from nhqc_plugin.spectra.curve import Probe, curve_and_spread, curve_of
from nhqc_plugin.spectra.photoelectron_waves import amplitudes_at, averages
from nhqc_plugin.spectra.poles import PREFACTOR
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.constants import UNCHECKED_CHANNEL_MISMATCH


class Channels(NamedTuple):
    """The fields of `Photoelectrons` that depend on the photon energy."""

    cross_section: RealArray
    beta: RealArray
    dichroism: RealArray
    unassigned: RealArray
    mismatch: RealArray
    uncertainty: RealArray | None = None
    beta_uncertainty: RealArray | None = None
    branching_uncertainty: RealArray | None = None


def fixed_channels(data: Dataset, omega: RealArray) -> Channels:
    """Return the channels of `levels_of`, with uncertainties if the dataset has alternates."""
    levels, binding = levels_of(data)
    main = _channels(data, levels, omega)
    others = [_channels(each, levels, omega) for each in data.alternates if _has_levels(each, levels)]
    total, spread = (
        curve_and_spread(data, 0, Probe.plain(data, np.maximum(omega, binding[0])))
        if others
        else (omega, None)
    )
    if spread is None:
        return main
    unchecked = UNCHECKED_CHANNEL_MISMATCH if require_ion(data).unresolved is None else 0.0
    return _with_uncertainties(main, others, ratio(spread, total), unchecked)


def levels_of(data: Dataset) -> tuple[tuple[int, ...], RealArray]:
    """Return the channels' level ids and binding energies, in rising order."""
    computed = {state.level_id for state in require_ion(data).states}
    energies = {level: energy for level, energy in data.level_energies.items() if level in computed}
    return tuple(energies), np.array(list(energies.values())) - data.energies[0].real


def channel_labels(data: Dataset) -> tuple[str, ...]:
    """Return the names of the channels of `levels_of`."""
    levels = levels_of(data)[0]
    return tuple(name for name, level in data.level_ids.items() if level in levels)


def _has_levels(data: Dataset, levels: tuple[int, ...]) -> bool:
    return data.ion is not None and any(state.level_id == levels[0] for state in data.ion.states)


def _channels(data: Dataset, levels: tuple[int, ...], omega: RealArray) -> Channels:
    ion, (own, binding) = require_ion(data), levels_of(data)
    last = binding[np.maximum(np.searchsorted(binding, omega) - 1, 0)]
    # Just above an anion's threshold, the amplitudes follow Wigner's law and the total does not.
    anchors = np.maximum(omega, last + wigner_range(binding[0]) * (ion.charge <= 0))
    points, places = np.unique(np.append(omega, anchors), return_inverse=True)
    sums = np.zeros((3, len(levels), len(points)))
    for state in (state for state in ion.states if state.level_id in levels):
        energies = points - binding[own.index(state.level_id)]
        sums[:, levels.index(state.level_id)] += averages(amplitudes_at(state, ion.charge, energies))
    sums *= np.pi * PREFACTOR * points / 3
    (strength, aligned, twisted), added = sums[..., places[: len(omega)]], sums[0][:, places[len(omega) :]]
    total = curve_of(data, 0, Probe.plain(data, anchors))
    complete = (anchors - binding[0] < ion.complete_below) & ~np.isnan(added).any(axis=0)
    excess = ratio(np.nansum(added, axis=0), total)
    if ion.unresolved is not None:
        # Exact outgoing waves need no scaling. What unresolved lines absorb belongs to no single channel.
        limits = np.array(list(data.level_energies.values())) - data.energies[0].real
        complete &= ~np.any((omega[:, None] <= limits) & (omega[:, None] > limits - ion.unresolved), axis=1)
        opened = omega > binding[0]
        unassigned = np.where(complete | ~opened, 0.0, total - np.nansum(added, axis=0))
        mismatch = np.where(complete & opened, excess - 1, np.nan)
        return Channels(strength, ratio(aligned, strength), ratio(twisted, strength), unassigned, mismatch)
    scale = np.where((complete | (excess > 1)) & (np.abs(excess) > 0), ratio(1.0, excess), 1.0)
    unassigned = np.where(complete, 0.0, total - scale * np.nansum(added, axis=0))
    mismatch = np.where((omega > binding[0]) & (complete | (excess > 1)), excess - 1, np.nan)
    return Channels(
        scale * strength, ratio(aligned, strength), ratio(twisted, strength), unassigned, mismatch
    )


def _with_uncertainties(
    main: Channels, others: list[Channels], of_total: RealArray, unchecked: float
) -> Channels:
    """Add those of σ, β and the branching ratios: the spread between angles, and the mismatch."""
    mismatch = np.where(np.isnan(main.mismatch), unchecked, np.abs(ratio(main.mismatch, 1 + main.mismatch)))
    shares = [branching_ratios(each.cross_section, each.unassigned) for each in (main, *others)]
    spread, total = np.ptp(shares, axis=0), np.nansum(main.cross_section, axis=0) + main.unassigned
    branching = np.hypot(spread, mismatch * np.minimum(shares[0], 1 - shares[0]))
    cross_section = np.hypot(spread * total, main.cross_section * np.hypot(np.nan_to_num(of_total), mismatch))
    # A wave that is wrong by the mismatch moves β by about as much.
    beta = np.hypot(np.ptp([each.beta for each in (main, *others)], axis=0), mismatch)
    return main._replace(uncertainty=cross_section, beta_uncertainty=beta, branching_uncertainty=branching)


def branching_ratios(cross_section: RealArray, unassigned: RealArray) -> RealArray:
    total = np.nansum(cross_section, axis=0) + unassigned
    return np.where(total == 0, 0.0, ratio(cross_section, total))


def ratio(top: Array | float, bottom: Array) -> RealArray:
    """Return the quotient, or NaN where the divisor is zero."""
    return top / np.where(bottom == 0, np.nan, bottom)
