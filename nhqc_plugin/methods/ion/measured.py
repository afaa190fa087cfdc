"""Measured thresholds in place of those that a method computed itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nhqc_plugin.dataset.adjustments import MOVED_CHANNEL
from nhqc_plugin.dataset.ion import ChannelAmplitudes
from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.finish import Channel, RawPoles
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import LARGE_THRESHOLD_SHIFT, SAME_LEVEL
from nhqc_plugin.support.errors import InputError, suggestion
from nhqc_plugin.support.messages import THRESHOLDS_SOURCE, Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV


def channel_shifts(
    channels: Sequence[Channel], given: Mapping[str, float]
) -> tuple[RealArray, list[Message]]:
    """Return how far each channel must move, and what the user is told.

    Args:
        channels: with their energies above the initial state.
        given: energies by key. A key is a level's number from 1, or the name of one of its holes. An open
            shell's name may go on with the multiplicity, as in "1b1 triplet".
    """
    computed = np.real([each.energy for each in channels])
    found = np.flatnonzero(np.isfinite(computed))
    levels = np.full(len(channels), -1)
    levels[found] = level_numbers(computed[found], SAME_LEVEL)
    by_key: dict[str, set[int]] = {}
    for k in found.tolist():
        name = channels[k].name.lower()
        for key in (str(levels[k] + 1), name, f"{name} {channels[k].multiplet}".strip()):
            by_key.setdefault(key, set()).add(int(levels[k]))

    shifts = np.full(len(channels), np.nan)
    messages = [note(THRESHOLDS_SOURCE, f"thresholds are as given for {', '.join(given)}")]
    for key, energy in given.items():
        members = levels == _level_of(key, by_key)
        own = computed[members].min()
        if np.any(np.abs(shifts[members] - (energy - own)) > SAME_LEVEL):
            raise InputError(f"thresholds: {key} is part of a degenerate level; give that one energy")
        if energy > 3 * max(own, 0.1):
            raise InputError(
                f"thresholds: {energy * HARTREE_EV:.4g} eV for {key} is far from the computed "
                f"{own * HARTREE_EV:.4g} eV; check the unit: commands take eV, and Python takes hartree"
            )
        shifts[members] = energy - own
        messages += shift_warnings(f"the threshold of {key}", energy, own)
    return np.nan_to_num(shifts), messages


def _level_of(key: str, by_key: Mapping[str, set[int]]) -> int:
    words = [word for word in key.replace(",", " ").split() if word != "hole"]
    # A level's whole name lists all of its holes, of which the first will do.
    levels = by_key.get(" ".join(words[:1] + [word for word in words[1:] if word not in by_key]), set())
    if not levels:
        raise InputError(f"thresholds: there is no hole {key!r}; {suggestion(key, list(by_key))}")
    if len(levels) > 1:
        numbers = " and ".join(str(level + 1) for level in sorted(levels))
        raise InputError(f"thresholds: {key!r} fits the levels {numbers}; give the number of one")
    return next(iter(levels))


def shift_warnings(what: str, given: float, computed: float, *, vertical: bool = True) -> list[Message]:
    """Return a warning if a given threshold is far from the computed one, which may be `vertical`."""
    if abs(given - computed) <= LARGE_THRESHOLD_SHIFT:
        return []
    text = (
        f"{what} is given as {given * HARTREE_EV:.3f} eV, but computed as {computed * HARTREE_EV:.3f} eV; "
        "check its value, the geometry and the basis"
    )
    if vertical:
        text += ", and mind that with fixed nuclei it must be the vertical one"
    return [warning("distant-threshold", text)]


def with_moved_channels(raw: RawPoles, given: Mapping[str, float], *, follow_window: bool) -> RawPoles:
    """Return the record with its channels at the given energies.

    Each pole moves with the channels that it is made of. That is exact where they are not coupled, or all
    move alike, and otherwise holds to first order.

    Args:
        raw: the ground state must be its first pole.
        given: as for `channel_shifts`.
        follow_window: the photon window is the default one, which begins at the first threshold.
    """
    ground = raw.poles[0].real
    shifts, messages = channel_shifts(
        [each._replace(energy=each.energy - ground) for each in raw.channels], given
    )
    first = shifts[np.nanargmin(np.real([each.energy for each in raw.channels]))]
    # What a pole has outside the channels goes with the first.
    moves = first + np.nan_to_num(raw.weights) @ (shifts - first)
    moves[0] = 0
    of_channel = {each.id: shift for each, shift in zip(raw.channels, shifts, strict=True)}

    def moved(state: ChannelAmplitudes) -> ChannelAmplitudes:
        return replace(
            state,
            poles=state.poles
            + np.where(state.states < 0, 0, moves[state.states] - of_channel[state.level_id]),
        )

    if np.ptp(shifts) > SAME_LEVEL and np.any(np.sort(np.nan_to_num(raw.weights))[:, :-1] > 0):
        text = "the coupled channels were moved apart after the calculation, which holds to first order only"
        messages.append(note("first-order-thresholds", text))
    result = replace(
        raw,
        poles=raw.poles + moves,
        channels=[each._replace(energy=each.energy + of_channel[each.id]) for each in raw.channels],
        ion=raw.ion and replace(raw.ion, states=tuple(map(moved, raw.ion.states))),
        adjustments=raw.adjustments | {MOVED_CHANNEL: float(max(shifts, key=abs))},
        messages=[*raw.messages, *messages],
    )
    window = raw.validity.window
    photons = raw.validity.photon_window
    return result.with_validity(
        window=window and (window[0] and window[0] + first, window[1] + first),
        photon_window=(photons[0] + first, photons[1] + first) if photons and follow_window else photons,
    )
