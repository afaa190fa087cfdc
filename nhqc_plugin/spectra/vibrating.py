"""Spectra with the ion's vibrational levels, in the Condon approximation.

A level with the factor F, at Δ above its vertical threshold, has σ(ω) = F σ_direct(ω - Δ) ω / (ω - Δ).
A Rydberg line is split like the ion that is its core, and is shared among the open levels.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import voigt_profile

from nhqc_plugin.dataset import BOUND, Dataset
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.spectra.curve import Probe, curve_and_spread
from nhqc_plugin.spectra.direct import Direct, direct_ionization
from nhqc_plugin.spectra.fixed_channels import Channels, ratio
from nhqc_plugin.spectra.poles import Poles, transition_poles
from nhqc_plugin.support.arrays import RealArray

# For a convolution: points in a full width, in all, and in one block of the kernel.
_POINTS_PER_WIDTH, _POINTS, _TERMS_AT_ONCE = 8, (4000, 40_000), 2**21
_FAINT = 1e-5


def vibrating_curve(data: Dataset, probe: Probe, *, smoothed: bool) -> tuple[RealArray, RealArray | None]:
    """Return the cross section and its uncertainty. `smoothed` says that a broadening was asked for."""
    if not smoothed:
        return _sharp(data, probe.omega)
    direct = direct_ionization(data)
    start = max(direct.nodes[0] + min(0, *(each.shifts[0] for each in data.progressions)), 0.0)
    nodes = even_nodes(start, direct.ends.max(), probe, data.resolution or 0.0)
    # The poles are broadened exactly, and so only what the levels change needs a quadrature.
    fixed, spread = curve_and_spread(direct.data, 0, probe)
    unsplit = [Progression.vertical(each.threshold, each.level_id) for each in data.progressions]
    change = np.subtract(
        *(_summed(direct, direct.absorbed, each, nodes) for each in (data.progressions, unsplit))
    )
    lines, blur = _lines(data, probe)
    bound = [k for each in data.progressions for k in _line_states(data, each) if data.kinds[k] == BOUND]
    counted = probe.drawn(data, transition_poles(data, 0, np.array(bound, np.intp), probe.directions))
    curve = fixed + convolved(nodes, change, probe, data.resolution or 0.0) + lines - counted
    return curve, None if spread is None else np.hypot(spread, blur)


def vibrating_channels(
    data: Dataset, omega: RealArray
) -> tuple[list[tuple[Progression, int]], RealArray, Channels, Dataset]:
    """Return the vibrational levels as channels, in rising order.

    Returns:
        Each level's band and its number there; the binding energies; the channels; and the dataset
        without its Rydberg lines, whose amplitudes the levels share.
    """
    direct, (total, spread) = direct_ionization(data), _sharp(data, omega)
    table = direct.channels
    levels = []
    energies = []
    blocks = []
    for each in data.progressions:
        row = direct.levels.index(each.level_id)
        levels += [(each, number) for number in range(len(each.names))]
        energies.append(direct.binding_energies[row] + each.shifts)
        angular = (table.beta, table.dichroism, _or_zero(table.beta_uncertainty, table.beta))
        parts = [
            direct.split(values, each, omega)
            for values in (table.cross_section, _or_zero(table.uncertainty, table.beta))
        ]
        block = np.array([*parts, *(direct.at_levels(values, each, omega, np.nan) for values in angular)])
        block[:2] *= omega > energies[-1][:, None]
        blocks.append(np.where(omega > direct.ends[row], np.nan, block))
    binding = np.concatenate(energies)
    order = np.argsort(binding, kind="stable")
    strength, band, beta, dichroism, beta_band = np.concatenate(blocks, axis=1)[:, order]
    unassigned = direct.unassigned(omega)
    shares = np.where(np.isnan(strength), np.nan, np.nan_to_num(ratio(strength, np.nansum(strength, axis=0))))
    mismatch = np.interp(omega, direct.nodes, table.mismatch, left=np.nan)
    channels = Channels(shares * (total - unassigned), beta, dichroism, unassigned, mismatch)
    if spread is not None:
        band = np.maximum(band, np.abs(shares) * spread)
        branching = np.nan_to_num(
            ratio(band * np.abs(1 - ratio(channels.cross_section, total)), np.abs(total))
        )
        channels = channels._replace(
            uncertainty=band, beta_uncertainty=beta_band, branching_uncertainty=branching
        )
    return [levels[k] for k in order], binding[order], channels, direct.data


def _sharp(data: Dataset, omega: RealArray) -> tuple[RealArray, RealArray | None]:
    """Return the cross section of ionization at the dataset's own resolution, and its uncertainty."""
    direct, points = direct_ionization(data), omega.ravel()
    # A line decays into the first channel only as far as its levels are open.
    first = min(data.progressions, key=lambda each: data.level_energies[each.level_id] + each.shifts[0])
    binding = direct.binding_energies[direct.levels.index(first.level_id)] + first.shifts
    opened = np.append(0, np.cumsum(first.factors))[np.searchsorted(binding, points)]
    lines, blur = opened * np.array(_lines(data, Probe.plain(data, points)))
    levels, band = (
        (opened > 0) * _summed(direct, table, data.progressions, points)
        for table in (direct.absorbed, _or_zero(direct.band, direct.absorbed))
    )
    curve, band = levels + direct.unassigned(points) + lines, np.hypot(band, blur)
    # Where no channel is known, the poles go on alone.
    beyond = points > direct.ends.max()
    curve[beyond], spread = curve_and_spread(data, 0, Probe.plain(data, points[beyond]))
    if spread is None:
        return curve.reshape(omega.shape), None
    band[beyond] = spread
    return curve.reshape(omega.shape), band.reshape(omega.shape)


def _or_zero(band: RealArray | None, like: RealArray) -> RealArray:
    return np.zeros_like(like) if band is None else np.nan_to_num(band)


def _summed(
    direct: Direct, table: RealArray, progressions: Sequence[Progression], omega: RealArray
) -> RealArray:
    return np.sum([direct.split(table, each, omega).sum(axis=0) for each in progressions], axis=0)


def _line_states(data: Dataset, progression: Progression) -> list[int]:
    return [data.index_of_id[line] for line in progression.line_ids if line in data.index_of_id]


def _lines(data: Dataset, probe: Probe) -> tuple[RealArray, RealArray]:
    """Return the Rydberg lines with their levels, and the spread of that between angles."""
    curves = []
    for source in (data, *data.spread_over(0)):
        curve = np.zeros(probe.omega.shape)
        for each in data.progressions:
            states = [k for k in _line_states(source, each) if probe.broadened or source.kinds[k] != BOUND]
            poles = transition_poles(source, 0, np.array(states, np.intp), probe.directions)
            seen = each.factors > _FAINT
            frequencies = np.add.outer(poles.frequencies, each.shifts[seen]).ravel()
            residues = np.outer(poles.residues, each.factors[seen]).ravel()
            curve += probe.drawn(source, Poles(np.repeat(poles.states, seen.sum()), frequencies, residues))
        curves.append(curve)
    return curves[0], np.ptp(curves, axis=0)


def even_nodes(start: float, stop: float, probe: Probe, resolution: float) -> RealArray:
    """Return even photon energies, close enough for this broadening of values that have a `resolution`."""
    width = max(2 * probe.deviation.min(initial=np.inf), probe.lorentzian - resolution, 1e-12)
    count = np.clip(_POINTS_PER_WIDTH * (stop - start) / width, *_POINTS)
    return np.linspace(start, stop, int(count))


def convolved(nodes: RealArray, values: RealArray, probe: Probe, resolution: float) -> RealArray:
    """Convolve with the probe's profile, but for the `resolution` that the values have already."""
    step, omega = nodes[1] - nodes[0], probe.omega.ravel()
    # A profile narrower than the nodes' spacing would fall between them.
    deviation, gamma = np.maximum(probe.deviation.ravel(), step), max(probe.lorentzian - resolution, 0) / 2
    blocks = np.array_split(np.arange(len(omega)), 1 + len(omega) * len(nodes) // _TERMS_AT_ONCE)
    parts = [voigt_profile(omega[k, None] - nodes, deviation[k, None], gamma) @ values for k in blocks]
    return step * np.concatenate(parts).reshape(probe.omega.shape)
