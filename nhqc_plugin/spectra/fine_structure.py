"""Spectra with the spin-orbit lines of the ion's levels.

A line with the share g, at Δ above its unsplit threshold, has σ(ω) = g σ_level(ω - Δ) ω / (ω - Δ), and the
level's β at the same electron energy. Narrow resonances belong to other levels, and keep their photon energy.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy.ndimage import median_filter

from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.dataset.ion import ChannelAmplitudes, require_ion
from nhqc_plugin.dataset.level_details import FineStructure
from nhqc_plugin.spectra.channel_table import ChannelTable, Row, binding_energies, unsplit_table
from nhqc_plugin.spectra.curve import Probe, curve_and_spread
from nhqc_plugin.spectra.fixed_channels import Channels, levels_of, ratio
from nhqc_plugin.spectra.vibrating import convolved, even_nodes, vibrating_curve
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.constants import WIDEST_VIBRATING_LINE

# An ion's cross section is finite at its threshold, and is read this far above it.
_JUST_OPEN = 1e-4
# The points at which the effect of the splitting is found, before it is broadened.
_POINTS = 1500
_MOVED: "WeakKeyDictionary[Dataset, dict[float, Dataset]]" = WeakKeyDictionary()


def is_split(data: Dataset) -> bool:
    """Say whether a channel of this dataset has spin-orbit lines."""
    return data.ion is not None and bool(data.ion.fine_structure) and not data.members


def channel_table(data: Dataset, omega: RealArray) -> ChannelTable:
    """Return the channels, with a row for each spin-orbit line."""
    unsplit = unsplit_table(data, omega)
    if not is_split(data):
        return unsplit
    structures = require_ion(data).fine_structure
    whole = [k for k, row in enumerate(unsplit.rows) if row.level_id not in structures]
    rows = [unsplit.rows[k] for k in whole]
    blocks = [_stacked(unsplit.values)[:, whole]]
    for level_id, lines in structures.items():
        own_rows, block = _lines_of_level(data, unsplit, level_id, lines, omega)
        rows += own_rows
        blocks.append(block)
    order = np.argsort(binding_energies(tuple(rows)), kind="stable")
    strength, band, beta, dichroism, beta_band = np.concatenate(blocks, axis=1)[:, order]

    values = unsplit.values._replace(cross_section=strength, beta=beta, dichroism=dichroism)
    ordered = tuple(rows[k] for k in order)
    if values.uncertainty is not None:
        values = values._replace(uncertainty=band, beta_uncertainty=beta_band)
        values = values._replace(branching_uncertainty=_branching_uncertainty(ordered, values, unsplit))
    return ChannelTable(ordered, values)


def _branching_uncertainty(rows: tuple[Row, ...], values: Channels, unsplit: ChannelTable) -> RealArray:
    """Join the uncertainty of each level's share with that of a line's share of its level."""
    assert values.uncertainty is not None and unsplit.values.branching_uncertainty is not None
    number_of = {row.label: k for k, row in enumerate(unsplit.rows)}
    parents = np.array([number_of[row.unsplit_label or row.label] for row in rows])
    levels = (parents[:, None] == parents) @ np.nan_to_num(values.cross_section)
    within = np.nan_to_num(ratio(values.cross_section, levels))
    total = np.nansum(values.cross_section, axis=0) + values.unassigned
    # The lines have different electron energies, so their errors need not cancel.
    own = np.nan_to_num(ratio(values.uncertainty * (1 - within), total))
    return np.hypot(within * unsplit.values.branching_uncertainty[parents], own)


def _stacked(values: Channels) -> RealArray:
    """Return σ, its uncertainty, β, the dichroism and β's uncertainty, along a new first axis."""
    zeros = np.zeros_like(values.beta)
    band = zeros if values.uncertainty is None else values.uncertainty
    beta_band = zeros if values.beta_uncertainty is None else values.beta_uncertainty
    return np.array([values.cross_section, band, values.beta, values.dichroism, beta_band])


def _lines_of_level(
    data: Dataset, unsplit: ChannelTable, level_id: int, lines: FineStructure, omega: RealArray
) -> tuple[list[Row], RealArray]:
    """Return the rows of one level's lines, and their values as `_stacked` has them."""
    chosen = [k for k, row in enumerate(unsplit.rows) if row.level_id == level_id]
    rows = []
    blocks = []
    for term, shift, factor in zip(lines.terms, lines.shifts.tolist(), lines.factors, strict=True):
        sources = np.maximum(omega - shift, 1e-12)
        table = unsplit_table(_with_resonances_moved(data, -shift), sources)
        block = _stacked(table.values)[:, chosen]
        block[:2] *= factor * omega / sources
        blocks.append(block)
        for row in (table.rows[k] for k in chosen):
            rows.append(
                replace(
                    row,
                    label=f"{row.label}, {term}",
                    term=term,
                    binding_energy=row.binding_energy + shift,
                    unsplit_label=row.label,
                )
            )
    values = np.array(blocks)
    if require_ion(data).charge > 0:
        thresholds = binding_energies(unsplit.rows)[chosen]
        at_threshold = unsplit_table(data, thresholds + _JUST_OPEN).values.cross_section[chosen].diagonal()
        _add_closed_series(values[:, 0], lines, thresholds, np.nan_to_num(at_threshold), omega)
    return rows, np.concatenate(list(values), axis=1)


def _add_closed_series(
    strengths: RealArray, lines: FineStructure, thresholds: RealArray, heights: RealArray, omega: RealArray
) -> None:
    """Give the open lines what the Rydberg series of the closed ones absorb on average, and autoionize.

    Args:
        strengths: the cross sections, of shape (lines, levels, photon energies). They are changed.
        lines: the spin-orbit lines.
        thresholds, heights: each unsplit level's threshold, and its cross section there.
        omega: the photon energies.
    """
    opened = omega > (thresholds + lines.shifts[:, None])[..., None]
    continued = (heights / thresholds)[:, None] * omega
    for initial in np.unique(lines.initials):
        own = lines.initials == initial
        open_shares = lines.factors[own, None, None] * opened[own]
        closed_share = lines.factors[own].sum() - open_shares.sum(axis=0)
        strengths[own] += (
            np.nan_to_num(ratio(open_shares, open_shares.sum(axis=0))) * closed_share * continued
        )


def _with_resonances_moved(data: Dataset, shift: float) -> Dataset:
    """Return the dataset with its narrow resonances higher by `shift`. Each is made once."""
    if not shift or not _is_narrow(data).any():
        return data
    known = _MOVED.setdefault(data, {})
    if shift not in known:
        moved = _moved(data, shift)
        others = [_moved(other, shift) for other in data.alternates]
        known[shift] = moved.replace(alternates=others, ids=moved.ids, level_ids=moved.level_ids)
    return known[shift]


def _is_narrow(data: Dataset) -> Array:
    """Mark the resonances that are no part of an open channel's own continuum."""
    if data.resolution:
        # At a resolution, no single pole means anything.
        return np.zeros(len(data), bool)
    limits = np.array([data.level_energies.get(parent, np.inf) for parent in data.parents.tolist()])
    discrete = np.isin(data.kinds, (RESONANCE, UNCLASSIFIED))
    return discrete & (-2 * data.energies.imag < WIDEST_VIBRATING_LINE) & (data.energies.real < limits)


def _moved(data: Dataset, shift: float) -> Dataset:
    narrow = _is_narrow(data)

    def follow(state: ChannelAmplitudes) -> ChannelAmplitudes:
        # An amplitude's pole is known by its position, which no adjustment of a width changes.
        own = state.poles.real + data.level_energies[state.level_id]
        same = np.abs(own[:, None] - data.energies.real[narrow]).min(axis=1, initial=1.0) < 1e-9
        return replace(state, poles=state.poles + shift * same)

    ion = data.ion and replace(data.ion, states=tuple(map(follow, data.ion.states)))
    return data.replace(
        energies=data.energies + shift * narrow, mirrored=data.mirrored, ion=ion, alternates=()
    )


def split_curve(data: Dataset, probe: Probe, *, smoothed: bool) -> tuple[RealArray, RealArray | None]:
    """Return the cross section and its uncertainty. `smoothed` says that a broadening was asked for."""
    if not smoothed:
        curve, spread = _sum_of_channels(data, probe.omega.ravel())
        return curve.reshape(probe.omega.shape), None if spread is None else spread.reshape(probe.omega.shape)
    # The poles are broadened exactly, and so only what the splitting changes needs a quadrature.
    rows = channel_table(data, levels_of(data)[1][:1]).rows
    onset = rows[0].binding_energy
    end = max(row.binding_energy + row.amplitudes[0][0].momenta[-1] ** 2 / 2 for row in rows)
    points = np.linspace(onset + 1e-9, end, _POINTS)
    change = _sum_of_channels(data.replace(alternates=()), points)[0]
    if not data.resolution:
        # Above the lowest component's threshold, its continuum takes the place of the bound lines.
        replaced = (np.array(data.kinds) == BOUND) & (data.energies.real > data.energies[0].real + onset)
        data = data.select(np.flatnonzero(~replaced))
    change -= _unsplit_curve(data, Probe.plain(data, points), smoothed=False)[0]
    # A point that falls on a narrow resonance would stand for far more than its width.
    change = median_filter(change, 5, mode="nearest")
    curve, spread = _unsplit_curve(data, probe, smoothed=True)
    nodes = even_nodes(onset, end, probe, data.resolution or 0.0)
    return curve + convolved(nodes, np.interp(nodes, points, change), probe, data.resolution or 0.0), spread


def _unsplit_curve(data: Dataset, probe: Probe, *, smoothed: bool) -> tuple[RealArray, RealArray | None]:
    if data.progressions:
        return vibrating_curve(data, probe, smoothed=smoothed)
    return curve_and_spread(data, 0, probe)


def _sum_of_channels(data: Dataset, omega: RealArray) -> tuple[RealArray, RealArray | None]:
    """Return the total and its uncertainty. Where a channel is not known, the poles go on alone."""
    values = channel_table(data, omega).values
    unsplit, spread = _unsplit_curve(data, Probe.plain(data, omega), smoothed=False)
    known = ~np.isnan(values.cross_section).any(axis=0)
    total = np.where(known, values.cross_section.sum(axis=0) + values.unassigned, unsplit)
    if spread is None or values.uncertainty is None:
        return total, spread
    # Where several levels are open, the total is surer than their sum.
    summed = np.nansum(values.uncertainty, axis=0)
    several = omega > np.append(levels_of(data)[1], np.inf)[1]
    return total, np.where(known & ~several, summed, spread)
