"""Following electronic states from point to point by their overlaps."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.finish.vibronic import bind_states
from nhqc_plugin.support.arrays import Array

# Squared overlaps that identify a state: with a discrete one, and with a pole that was taken for continuum.
ALIKE, _UNMISTAKABLE = 0.3, 0.7
# A curve may miss this many geometries, as a resonance does where it crosses its threshold.
LONGEST_GAP = 2

Track = dict[int, int]


def discrete_kinds(data: Dataset, variants: int) -> tuple[str, ...]:
    """Among several angles, an unclassified state is one whose position is stable. Otherwise it is any."""
    return RESONANCE, BOUND, *[UNCLASSIFIED] * (variants > 1 and data.eta is None)


def follow_states(
    datasets: Sequence[Dataset],
    overlaps: Sequence[Array],
    kinds: Sequence[str],
    across: Callable[[int, int], Array] | None = None,
) -> list[Track]:
    """Return, for each state that is of one of the `kinds` somewhere, its index at the points that have it.

    Near a threshold a resonance dissolves in the continuum. Its last clear wave function is carried across,
    and finds the state again on the other side. If the overlaps lack the continuum, which would carry it,
    `across` gives them between two points further apart, in rising order.
    """
    free = [np.ones(len(data), bool) for data in datasets]
    discrete = [np.array(data.kinds) != CONTINUUM for data in datasets]
    tracks = []
    for kind in kinds:
        for start, data in enumerate(datasets):
            for seed in data.of_kind(kind).tolist():
                if not free[start][seed]:
                    continue
                track, free[start][seed] = {start: seed}, False
                for step, end in ((1, len(datasets)), (-1, -1)):
                    last, clear = start, 1.0 * (np.arange(len(data)) == seed)
                    wave = clear
                    for point in range(start + step, end, step):
                        if across is None or point == last + step:
                            wave = wave @ overlaps[point - 1] if step > 0 else overlaps[point] @ wave
                        elif abs(point - last) <= LONGEST_GAP + 1:
                            wave = clear @ across(last, point) if step > 0 else across(point, last) @ clear
                        else:
                            break
                        state = _successor(np.abs(wave) ** 2 * free[point], discrete[point])
                        if state is not None:
                            track[point], free[point][state] = state, False
                            if discrete[point][state] or across is not None:
                                last, clear = point, 1.0 * (np.arange(len(wave)) == state)
                                wave = clear
                tracks.append(dict(sorted(track.items())))
    return tracks


def counterpart(data: Dataset, other: Dataset, state: int) -> int:
    """Return a state's index in an alternate; without a counterpart, that of the nearest of its symmetry."""
    if data.ids[state] in other.index_of_id:
        return data.counterpart(state, other)
    alike = other.dipoles.sectors == data.dipoles.sectors[state]
    return int(np.where(alike, np.abs(other.energies - data.energies[state]), np.inf).argmin())


def with_bound_curves(series: Sequence[Sequence[Dataset]], tracks: Iterable[Track]) -> list[list[Dataset]]:
    """Remove the spurious widths of the curves that are bound somewhere, at each θ or η in `series`."""
    first = series[0]
    bound = [track for track in tracks if any(first[m].kinds[a] == BOUND for m, a in track.items())]
    return [
        [
            bind_states(data, [counterpart(first[m], data, track[m]) for track in bound if m in track])
            for m, data in enumerate(datasets)
        ]
        for datasets in series
    ]


def _successor(shares: Array, discrete: Array) -> int | None:
    for candidates, least in ((shares * discrete, ALIKE), (shares, _UNMISTAKABLE)):
        if candidates.max() > least:
            return int(candidates.argmax())
    return None
