"""The steps from a series of electronic datasets to the Dataset of its vibronic states."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, Dataset
from nhqc_plugin.nuclei.diabatic import Diabatic, diabatic
from nhqc_plugin.nuclei.following import Track, counterpart, discrete_kinds, follow_states, with_bound_curves
from nhqc_plugin.nuclei.grid import Grid
from nhqc_plugin.nuclei.poles import Sampling
from nhqc_plugin.nuclei.results import vibronic_dataset
from nhqc_plugin.nuclei.selection import select_levels
from nhqc_plugin.nuclei.series import LEAST_POINTS, Series, Variant
from nhqc_plugin.nuclei.solution import Solution, threshold_curves
from nhqc_plugin.support.errors import InputError, first_few
from nhqc_plugin.support.messages import Message, code_of, note, warning
from nhqc_plugin.support.progress import progress

_MOST_POINTS = 3000


def vibronic_states(series: Series, levels: int | None, points: int | None, *, refine: bool) -> Dataset:
    """Without `points`, the grid is the given one, or with `refine` one that suits the curves."""
    for name, value, least in (("levels", levels, 1), ("points", points, LEAST_POINTS)):
        if value is not None and not (isinstance(value, Integral) and least <= value <= _MOST_POINTS):
            raise InputError(f"{name} must be a whole number from {least} to {_MOST_POINTS}, not {value!r}")
    first, *others = series.variants
    tracks = _named_tracks(first, len(series.variants))
    datasets, *alternates = with_bound_curves([each.datasets for each in series.variants], tracks.values())
    grid = _grid(series, tracks, points, refine)
    interpolated = refine or points is not None
    fine, rough = (5, 3) if len(datasets) > 5 else (3, 2)
    sampling, basis = (
        Sampling(series.coordinates, grid, fine),
        diabatic(datasets, first.overlaps, first.phases),
    )
    progress(f"Vibronic states on {len(grid.points)} points, from {basis.edges[-1]} electronic states")
    main = Solution(datasets, basis, tracks, sampling)
    rougher = Solution(datasets, basis, tracks, replace(sampling, degree=rough)) if interpolated else None
    selection = select_levels(main, rougher, levels)
    selection.messages += [note(code_of(text), text) for text in series.notes]
    selection.messages += [warning(code_of(text), text) for text in series.warnings]
    selection.messages += _notes(basis, len(grid.points) * interpolated, bool(others))
    if lost := [repr(name) for name in tracks if name not in {name for name, _ in main.levels}]:
        selection.messages.append(
            warning(
                "curve-without-levels",
                f"there are no levels for {first_few(lost, 4)}, "
                "which the overlaps do not carry along the whole grid as a discrete state",
            )
        )
    solutions = [main]
    for variant, own in zip(others, alternates, strict=True):
        followed = {
            name: {m: counterpart(datasets[m], own[m], a) for m, a in track.items()}
            for name, track in tracks.items()
        }
        solutions.append(Solution(own, diabatic(own, variant.overlaps, variant.phases), followed, sampling))
    curves = {name: {datasets[m].kinds[a] for m, a in track.items()} for name, track in tracks.items()}
    record = {"coordinates": series.coordinates, "mass": series.mass, "points": len(grid.points)}
    return vibronic_dataset([*solutions, *([rougher] if rougher else [])], selection, curves, record)


def _named_tracks(variant: Variant, count: int) -> dict[str, Track]:
    """A curve takes the label that it has at its lowest point."""
    datasets, named = variant.datasets, {}
    if variant.overlaps is None:
        discrete = np.any([np.array(data.kinds) != CONTINUUM for data in datasets], axis=0)
        tracks = [dict.fromkeys(range(len(datasets)), state) for state in np.flatnonzero(discrete).tolist()]
    else:
        tracks = follow_states(datasets, variant.overlaps, discrete_kinds(datasets[0], count))
    if not tracks:
        raise InputError("no electronic state is bound or a resonance, so there is no curve to move on")
    for track in tracks:
        ranks = {
            m: (datasets[m].kinds[a] not in (BOUND, RESONANCE), datasets[m].energies[a].real)
            for m, a in track.items()
        }
        point = min(ranks, key=ranks.__getitem__)
        name = datasets[point].labels[track[point]]
        while name in named:
            name += "'"
        named[name] = track
    return named


def _grid(series: Series, tracks: Mapping[str, Track], points: int | None, refine: bool) -> Grid:
    start, stop, datasets = *series.coordinates[[0, -1]], series.variants[0].datasets
    if points is not None:
        return Grid(np.linspace(start, stop, points), series.mass)
    if not refine:
        if not series.even:
            raise InputError(
                "the coordinates are not evenly spaced; give points=N to interpolate between them"
            )
        return Grid(series.coordinates, series.mass)
    curves = [dict(enumerate(curve.real)) for curve in threshold_curves(datasets).values()]
    curves += [{m: datasets[m].energies[a].real for m, a in track.items()} for track in tracks.values()]
    _, home = min((energy, m) for curve in curves for m, energy in curve.items())
    depths = []
    for curve in curves:
        # Levels reach up to the lower end, and the spectrum to twice the height of the vertical transition.
        heights = {m: energy - min(curve.values()) for m, energy in curve.items()}
        depths += [min(heights[min(curve)], heights[max(curve)]), 2 * heights.get(home, 0)]
    grid = Grid.resolving(start, stop, series.mass, max(depths))
    if len(grid.points) > _MOST_POINTS:
        raise InputError(f"these curves need {len(grid.points):,} points; check their units and the mass")
    return grid


def _notes(basis: Diabatic, points: int, has_alternates: bool) -> list[Message]:
    notes = []
    if all(block.size == 1 for block in basis.blocks):
        notes.append(
            note(
                "uncoupled-curves",
                "no curve is coupled to another: a level decays only by the width of its own curve",
            )
        )
    elif basis.unknown[np.abs(basis.dipoles).max(axis=(0, 2, 3)) > 0].any():
        notes.append(
            note(
                "dipoles-of-coupled-states",
                "the levels of coupled states have dipoles only where all of those states have theirs",
            )
        )
    if basis.rephased:
        notes.append(
            note(
                "smoothed-signs",
                "the signs of the electronic states were chosen to make their dipoles smooth",
            )
        )
    if points:
        covers = "include that" if has_alternates else "cover that alone"
        notes.append(
            note(
                "interpolated-curves",
                f"the curves were interpolated to {points} points, and the uncertainties {covers}",
            )
        )
    return notes
