"""The steps from raw poles to a Dataset, in their order."""

from collections.abc import Mapping, Sequence

import numpy as np

from nhqc_plugin.dataset import CONTINUUM, UNCLASSIFIED, Dataset
from nhqc_plugin.dataset.adjustments import ALIGNMENT, GEOMETRY, THRESHOLD, described, excessive
from nhqc_plugin.finish.angles import classify_by_angle
from nhqc_plugin.finish.etas import classify_by_eta
from nhqc_plugin.finish.names import find_levels, label_states
from nhqc_plugin.finish.radii import classify_by_radius, classify_in_sphere
from nhqc_plugin.finish.raw import Draft, RawPoles
from nhqc_plugin.finish.spurious import find_bound_states, mirror_negative_widths, remove_spurious_widths
from nhqc_plugin.support.constants import DEGENERACY
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import FEW_DIPOLES, note, warnings_among
from nhqc_plugin.support.units import HARTREE_EV


def finish(records: Sequence[RawPoles], threshold: float | None = None) -> Dataset:
    """Make the first record a Dataset, with those at other θ, η or radii as its alternates.

    `threshold` is a known first threshold, as a photon energy. An adjustment past its limit is a warning.
    """
    coarsest = max(raw.validity.resolution or 0.0 for raw in records) or None
    first, *others = drafts = [Draft(raw.with_validity(resolution=coarsest)) for raw in records]
    in_sphere = first.raw.clues.in_sphere
    for draft in drafts:
        find_levels(draft)
        (classify_in_sphere if in_sphere else find_bound_states)(draft)
        remove_spurious_widths(draft)
    for other in others:
        _align(other, first)
    if others and in_sphere:
        classify_by_radius(drafts)
    elif others:
        (classify_by_angle if first.raw.validity.eta is None else classify_by_eta)(drafts)
    label_states(drafts)
    for draft in () if in_sphere else drafts:
        mirror_negative_widths(draft)
    _demote_distant_poles(first, others)
    if threshold is not None:
        _shift_to_threshold(drafts, threshold)

    if GEOMETRY in first.adjustments:
        first.messages.append(note("symmetrised", described(GEOMETRY, first.adjustments[GEOMETRY])))
    for other in others:
        first.messages += warnings_among(other.messages)
    for message in excessive(*(draft.adjustments for draft in drafts)):
        warn(message)
        first.messages.append(message)
    series = {
        "angles": [raw.validity.theta for raw in records],
        "etas": [raw.validity.eta for raw in records],
    }
    record = {name: values for name, values in series.items() if others and values[0] is not None}
    return _dataset(first, record, [_dataset(other, {}, []) for other in others])


def _align(draft: Draft, first: Draft) -> None:
    """The reference's own drift with θ or η is common to all poles, and would make resonances move."""
    shift = draft.adjustments[ALIGNMENT] = first.origin - draft.origin
    draft.energies, draft.origin = draft.energies + shift, first.origin
    draft.thresholds = {level: energy + shift for level, energy in draft.thresholds.items()}
    draft.match = np.full(len(first.energies), -1)


def _demote_distant_poles(first: Draft, others: Sequence[Draft]) -> None:
    """Past the window and the last threshold, poles stay put because the diffuse set does not reach them."""
    if first.photon_window is None or first.raw.clues.saturated:
        return
    start = first.energies[0].real if first.raw.has_ground else first.origin
    distant = first.energies.real > max(start + first.photon_window[1], *first.thresholds.values())
    first.kinds[distant] = CONTINUUM
    for other in others:
        other.kinds[other.match[distant & (other.match >= 0)]] = CONTINUUM


def _shift_to_threshold(drafts: Sequence[Draft], threshold: float) -> None:
    """The ground level alone moves, so each photoelectron energy keeps its dipoles, and σ follows ω."""
    first = drafts[0]
    if not first.thresholds:
        raise InputError("the method gives no threshold, so the spectrum cannot be shifted to a known one")
    computed = min(first.thresholds.values()) - first.energies[0].real
    shift = threshold - computed
    text = (
        f"the spectrum is shifted by {shift * HARTREE_EV:+.3f} eV, to move the first threshold from the "
        f"computed {computed * HARTREE_EV:.3f} eV to the given {threshold * HARTREE_EV:.3f} eV"
    )
    first.messages.append(note("known-threshold", text))
    for draft in drafts:
        draft.energies[np.abs(draft.energies - draft.energies[0]) < DEGENERACY] -= shift
        draft.window, draft.photon_window = (
            edges and (edges[0] + shift, edges[1] + shift) for edges in (draft.window, draft.photon_window)
        )
        draft.adjustments[THRESHOLD] = shift


def _dataset(draft: Draft, record: Mapping[str, object], alternates: list[Dataset]) -> Dataset:
    raw, physical = draft.raw, np.flatnonzero(draft.raw.exact & (draft.kinds != CONTINUUM))
    wave_functions = raw.wave_functions
    affordable = raw.on_demand.affordable
    if raw.on_demand.pairs_of is not None:
        # Unless angles were compared, the whole continuum is unclassified.
        doubtful, compared = draft.kinds[physical] == UNCLASSIFIED, bool(alternates or draft.match.size)
        wave_functions = raw.on_demand.pairs_of(np.append(physical[~doubtful], physical[doubtful & compared]))
    if raw.wave_functions.orbitals is not None and affordable >= len(raw.poles):
        # Moving nuclei mix the continuum into every state.
        physical = np.flatnonzero(raw.exact)
    if raw.on_demand.more_dipoles is not None:
        draft.dipoles = raw.on_demand.more_dipoles(physical[:affordable])
        if len(physical) > affordable:
            text = f"dipoles between excited states were kept for the lowest {affordable} states only"
            draft.messages.append(note(FEW_DIPOLES, text))
    elif draft.match.size and raw.clues.saturated:
        # The whole table would double the file, and continuum poles have no counterparts to compare.
        draft.dipoles = draft.dipoles.touching(np.append(draft.match[draft.match >= 0], 0))
    if draft.photon_window is None and draft.window is not None:
        onset = min(draft.thresholds.values()) - draft.energies[0].real
        start, stop = draft.window
        draft.photon_window = max(start, onset) if stop > onset else start, stop
    asked = {} if draft.photon_window is None else {"photon_window": draft.photon_window}
    return Dataset(
        draft.energies,
        draft.dipoles,
        draft.labels,
        kinds=draft.kinds,
        ids=draft.ids,
        parents=draft.parents,
        former_labels=draft.former_labels,
        mirrored=draft.mirrored,
        thresholds={draft.level_names[level]: energy for level, energy in draft.thresholds.items()},
        level_ids={name: level for level, name in draft.level_names.items()},
        ion=draft.ion,
        window=draft.window,
        photon_window=draft.photon_window,
        adjustments=draft.adjustments,
        messages=draft.messages,
        raw_energies=raw.reference + raw.poles,
        truncated=raw.truncated,
        theta=raw.validity.theta,
        eta=raw.validity.eta,
        resolution=raw.validity.resolution,
        reach=raw.validity.reach,
        dipole_errors=raw.dipole_errors,
        **vars(wave_functions),
        provenance={**raw.provenance, **draft.adjustments, **asked, **record},
        alternates=alternates,
    )
