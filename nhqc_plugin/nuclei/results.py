"""From vibronic solutions to a Dataset: labels, kinds, dipoles and what must be said of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.dataset.adjustments import BOUND_STATES, excessive, with_unit
from nhqc_plugin.dataset.history import one_of_each_kind
from nhqc_plugin.finish.vibronic import bind_levels
from nhqc_plugin.nuclei.poles import Level
from nhqc_plugin.nuclei.selection import Selection
from nhqc_plugin.nuclei.solution import Solution
from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.errors import first_few, warn
from nhqc_plugin.support.messages import note, warning, warnings_among

# A width is resolved if it changes by less than this share between the alternates.
_STABLE_WIDTH = 0.5
# Dipoles are kept for as many of the lowest levels as this many pairs allow.
_PAIRS = 1_000_000
# The share of a level's strength that may go to levels which were left out.
_COMPLETE = 1e-2
_RESONANT_ONLY = (
    "the electronic states hold no continuum, so the curve is the resonant part only, "
    "and may dip below zero beside a peak"
)


def vibronic_dataset(
    solutions: Sequence[Solution],
    selection: Selection,
    curves: Mapping[str, set[str]],
    record: dict[str, Any],
) -> Dataset:
    """Make the first solution a Dataset, and the others its alternates.

    `curves` has the kinds that each electronic curve takes, and `record` goes into the provenance.
    """
    main, electronic = solutions[0], solutions[0].datasets
    kinds = _kinds(solutions, selection.sound, curves)
    data, *alternates = (
        _dataset(each, selection, kinds, number, len(solutions)) for number, each in enumerate(solutions)
    )
    messages = [*one_of_each_kind(each.messages for each in electronic), *selection.messages]
    on_curves = max(each.adjustments.get(BOUND_STATES, 0) for each in electronic)
    adjustments = {BOUND_STATES: max(on_curves, data.adjustments[BOUND_STATES])}
    for what, removed in (("curves", on_curves), ("levels", data.adjustments[BOUND_STATES])):
        if removed > 1e-12:
            text = f"the bound {what} lost a spurious Im E of up to {with_unit(BOUND_STATES, removed)}"
            messages.append(note(f"spurious-width-of-{what}", text))
    if unresolved := [repr(data.labels[k]) for k in data.of_kind(UNCLASSIFIED)]:
        messages.append(note("unresolved-width", f"the width is not resolved for {first_few(unresolved, 4)}"))
    messages += excessive(adjustments)
    for name, (lowest, fault) in main.thresholds()[1].items():
        if lowest == min(data.thresholds.values()):
            text = f"the first threshold is unsound, because {fault} for {name!r}"
            messages.append(warning("unsound-threshold", text))
    for message in warnings_among(messages):
        warn(message)
    # With one angle, the electronic continuum is unclassified.
    rest = (CONTINUUM, UNCLASSIFIED) if len(electronic[0]) > len(curves) else (CONTINUUM,)
    if len(data.of_kind(CONTINUUM, UNCLASSIFIED)) and not any(
        len(each.of_kind(*rest)) for each in electronic
    ):
        messages.append(warning("resonant-part-only", _RESONANT_ONLY))
    windows = [each.window for each in electronic if each.window]
    return data.replace(
        messages=messages,
        adjustments=adjustments,
        alternates=alternates,
        ids=data.ids,
        window=(max(low for low, _ in windows), min(high for _, high in windows)) if windows else None,
        resolution=max(each.resolution or 0 for each in electronic),
        provenance={**electronic[len(electronic) // 2].provenance, "vibronic": record},
    )


def _onset(solution: Solution) -> float:
    if thresholds := solution.thresholds()[0]:
        return min(thresholds.values())
    return min(data.energies.real[data.of_kind(CONTINUUM)].min(initial=np.inf) for data in solution.datasets)


def _kinds(
    solutions: Sequence[Solution], sound: list[Level], curves: Mapping[str, set[str]]
) -> dict[Level, str]:
    main, onset = solutions[0], _onset(solutions[0])
    poles = np.array([main.levels[level] for level in sound], np.intp)
    energies = main.energies[poles]
    bound = bind_levels(energies, poles >= 0, onset if np.isfinite(onset) else -np.inf)[1]
    # Among coupled states, the spurious widths of the bound levels show what the basis resolves.
    coupled = np.array([block.size > 1 for block in main.basis.blocks])
    floors = np.zeros(len(coupled))
    np.maximum.at(floors, main.blocks[poles[bound]], np.abs(energies.imag[bound]))
    kinds, compared = {}, any(each.datasets is not main.datasets for each in solutions)
    for level, pole, is_bound in zip(sound, poles, bound, strict=True):
        decay, block = -main.energies[pole].imag, main.blocks[pole]
        others = [
            -each.energies[each.levels[level]].imag if level in each.levels else 0 for each in solutions
        ]
        stable = decay > floors[block] * coupled[block] and np.ptp(others) < _STABLE_WIDTH * max(others)
        known = compared or curves[level[0]] & {BOUND, RESONANCE}
        kinds[level] = BOUND if is_bound else RESONANCE if stable and known else UNCLASSIFIED
    return kinds


def _dataset(
    solution: Solution, selection: Selection, kinds: Mapping[Level, str], number: int, count: int
) -> Dataset:
    """Return the Dataset of one solution, which has this `number` among `count`."""
    size, middle = len(solution.energies), solution.datasets[len(solution.datasets) // 2]
    named = {solution.levels[level]: level for level in kinds if level in solution.levels}
    dropped = [solution.levels[level] for level in selection.dropped if level in solution.levels]
    # Rounded, so that the components of a degenerate level keep one order.
    order = np.argsort(solution.energies.real.round(9), kind="stable")
    order = order[~np.isin(order, dropped)]
    own_kinds = np.array([kinds[named[pole]] if pole in named else CONTINUUM for pole in order.tolist()])
    place = f"alternate {number} " * bool(number)
    labels = [
        "{} v={}".format(*named[pole]) if pole in named else f"{place}pole {k}"
        for k, pole in enumerate(order.tolist())
    ]
    # A level has the same id in every solution. No two poles of the background share one.
    level_ids = {level: k for k, level in enumerate(kinds)}
    ids = [
        level_ids[named[pole]] if pole in named else len(kinds) + k * count + number
        for k, pole in enumerate(order.tolist())
    ]
    energies, _, adjustments = bind_levels(solution.energies[order], own_kinds == BOUND, np.inf)
    chosen = order if size**2 <= _PAIRS / 4 else order[(own_kinds != CONTINUUM) | (order == order[0])]
    chosen = chosen[: max(1, _PAIRS // (2 * size))]
    table = solution.dipole_table(chosen)
    truncated = _inherited_truncation(solution)
    if dropped:
        strengths = np.nansum(np.abs(table.block(chosen, np.arange(size))) ** 2, axis=0)
        strengths[np.arange(len(chosen)), chosen] = 0
        truncated[chosen] |= strengths[:, dropped].sum(axis=1) > _COMPLETE * strengths.sum(axis=1) + 1e-20
    return Dataset(
        energies,
        table.select(order),
        labels,
        ids=ids,
        kinds=own_kinds,
        thresholds=solution.thresholds()[0],
        truncated=truncated[order],
        raw_energies=solution.energies[order],
        adjustments=adjustments,
        theta=middle.theta,
        eta=middle.eta,
    )


def _inherited_truncation(solution: Solution) -> Array:
    """A level lacks final states if all electronic states of its block do."""
    point = len(solution.datasets) // 2
    lacking = [
        solution.datasets[point].truncated[block.states[point]].all() for block in solution.basis.blocks
    ]
    return np.array(lacking)[solution.blocks]
