"""Spectra as the mean over a dataset's members, with the sampling error."""

from typing import NamedTuple

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import require_ion
from nhqc_plugin.spectra.curve import Probe, curve_and_spread, curve_of
from nhqc_plugin.spectra.fixed_channels import (
    Channels,
    branching_ratios,
    channel_labels,
    fixed_channels,
    levels_of,
    ratio,
)
from nhqc_plugin.support.arrays import RealArray


class Peaks(NamedTuple):
    """The lines of a photoelectron spectrum. One that is closed has no β."""

    binding_energies: RealArray
    cross_section: RealArray
    beta: RealArray


def ensemble_curve(data: Dataset, probe: Probe) -> tuple[RealArray, RealArray | None]:
    """Return the mean, and its standard error joined with the basis's error at the given geometry."""
    curves = np.array([curve_of(member, 0, probe) for member in data.members])
    spread = curve_and_spread(data, 0, probe)[1]
    return curves.mean(axis=0), np.hypot(_standard_error(curves), 0.0 if spread is None else spread)


def ensemble_channels(data: Dataset, omega: RealArray) -> tuple[tuple[str, ...], RealArray, Channels, Peaks]:
    """Return the labels and mean binding energies, the mean channels, and the peaks at the first energy.

    The ion's states at each geometry take the labels of the given one in the order of their energies.
    """
    labels, centre = channel_labels(data), fixed_channels(data, omega)
    found = [fixed_channels(member, omega) for member in data.members]
    shares, energies = (
        [_shares(data, each) for each in data.members],
        [levels_of(each)[1] for each in data.members],
    )
    sums = np.array(
        [
            share
            @ np.nan_to_num(
                each.cross_section * np.array([np.ones_like(each.beta), each.beta, each.dichroism])
            )
            for share, each in zip(shares, found, strict=True)
        ]
    )
    strengths, (strength, aligned, twisted) = sums[:, 0], sums.mean(axis=0)
    totals = np.array([np.nansum(each.cross_section, axis=0) + each.unassigned for each in found])
    unassigned = totals.mean(axis=0) - strength.sum(axis=0)
    unassigned[np.abs(unassigned) < 1e-9 * np.abs(totals).max(axis=0)] = 0
    beta, branching = ratio(aligned, strength), branching_ratios(strength, unassigned)
    # A ratio of two means has the error of its numerator less the ratio times its denominator.
    errors = (
        _standard_error(strengths),
        ratio(_standard_error(sums[:, 1] - beta * strengths), np.abs(strength)),
        np.nan_to_num(
            ratio(_standard_error(strengths - branching * totals[:, None]), np.abs(totals.mean(axis=0)))
        ),
    )
    bands = [
        np.hypot(error, 0.0 if basis is None else np.nan_to_num(basis))
        for error, basis in zip(errors, centre[5:], strict=True)
    ]
    strength[np.isnan(centre.cross_section)] = np.nan
    moments = np.hstack(shares) @ np.vander(np.concatenate(energies), 2)
    binding = np.where(moments[:, 1] > 0, ratio(moments[:, 0], moments[:, 1]), levels_of(data)[1])
    peaks = Peaks(
        np.concatenate(energies),
        np.concatenate([each.cross_section[:, 0] for each in found]) / len(found),
        np.concatenate([each.beta[:, 0] for each in found]),
    )
    return (
        labels,
        binding,
        Channels(strength, beta, ratio(twisted, strength), unassigned, centre.mismatch, *bands),
        peaks,
    )


def _shares(data: Dataset, member: Dataset) -> RealArray:
    """Return the share of each of the member's levels, as columns, that belongs to each of the dataset's."""
    ours, theirs = (
        np.sort([levels.index(state.level_id) for state in require_ion(each).states])
        for each in (data, member)
        for levels in [levels_of(each)[0]]
    )
    counts, common = np.zeros((ours[-1] + 1, theirs[-1] + 1)), min(len(ours), len(theirs))
    np.add.at(counts, (ours[:common], theirs[:common]), 1)
    return counts / np.bincount(theirs)


def _standard_error(samples: RealArray) -> RealArray:
    return samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
