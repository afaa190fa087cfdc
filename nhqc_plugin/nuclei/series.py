"""Electronic datasets along one coordinate, checked and in rising order."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import note

LEAST_POINTS = 4


@dataclass(frozen=True)
class Variant:
    """The datasets at one θ or η, and the overlaps between neighbours if there are any."""

    datasets: list[Dataset]
    overlaps: list[Array] | None
    phases: Array | None = None  # without overlaps, the known factors that `smooth_phases` takes


@dataclass(frozen=True)
class Series:
    """The first variant gives the result, and the others its uncertainty."""

    coordinates: RealArray
    mass: float
    variants: list[Variant]
    notes: Sequence[str]
    warnings: Sequence[str] = ()

    @property
    def even(self) -> bool:
        steps = np.diff(self.coordinates)
        return bool(np.ptp(steps) < 1e-6 * steps.mean())


def checked_series(coordinates: Any, datasets: Any, mass: Any, overlaps: Any = None) -> Series:
    """Return the arguments of `vibronic` as a Series, or raise InputError."""
    places = _array(coordinates, float, "the coordinates")
    if places.ndim != 1 or len(places) < LEAST_POINTS:
        raise InputError(f"the coordinates must be a flat list of at least {LEAST_POINTS} numbers")
    if not ((np.diff(places) > 0).all() or (np.diff(places) < 0).all()):
        raise InputError("the coordinates must rise or fall throughout, with each value once")
    points = list(datasets) if np.iterable(datasets) else []
    if len(points) != len(places) or not all(isinstance(data, Dataset) for data in points):
        raise InputError(f"give a list with one Dataset for each of the {len(places)} coordinates")
    if isinstance(mass, bool) or not isinstance(mass, Real) or not 0 < float(mass) < np.inf:
        raise InputError(f"the mass must be a positive number, in electron masses, not {mass!r}")
    stacks = None if overlaps is None else _stacks(overlaps, len(points))
    if places[0] > places[-1]:
        places, points = places[::-1], points[::-1]
        stacks = stacks and [[matrix.T for matrix in stack] for stack in stacks[::-1]]
    variants = [_variant(points, [stack[0] for stack in stacks] if stacks else None)]
    for number in range(min(len(data.alternates) for data in points)):
        others = [data.alternates[number] for data in points]
        if stacks and all(len(stack) > number + 1 for stack in stacks):
            variants.append(_variant(others, [stack[number + 1] for stack in stacks]))
        elif all(np.array_equal(other.ids, data.ids) for other, data in zip(others, points, strict=True)):
            variants.append(Variant(others, variants[0].overlaps))
    notes = []
    if len(variants) <= max(len(data.alternates) for data in points):
        notes.append(
            note(
                "alternates-left-out",
                "some alternates were left out of the uncertainties, "
                "since nothing says how their states continue",
            )
        )
    return Series(places, float(mass), variants, notes)


def _array(values: Any, kind: type, name: str) -> Array:
    try:
        array: Array = np.asarray(values).astype(kind, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of {'real ' * (kind is float)}numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    return array


def _stacks(overlaps: Any, count: int) -> list[list[Array]]:
    """Return for each step the matrix of the datasets, followed by any of their alternates."""
    if not np.iterable(overlaps) or len(steps := list(overlaps)) != count - 1:
        raise InputError(f"give one matrix of overlaps for each of the {count - 1} steps between the points")

    def is_stack(step: Any) -> bool:
        return np.iterable(step) and np.ndim(next(iter(step), 0)) == 2

    return [
        [_array(matrix, complex, f"overlaps[{m}]") for matrix in (step if is_stack(step) else [step])]
        for m, step in enumerate(steps)
    ]


def _variant(datasets: list[Dataset], overlaps: Sequence[Array] | None) -> Variant:
    for m, (data, following) in enumerate(pairwise(datasets)):
        if overlaps is None:
            if not np.array_equal(data.dipoles.sectors, following.dipoles.sectors):
                raise InputError(
                    f"the states of points {m} and {m + 1} differ in number or symmetry, so state a cannot "
                    "follow state a; select the same states at each point, or give their overlaps"
                )
        elif overlaps[m].shape != (len(data), len(following)):
            raise InputError(
                f"the overlaps between points {m} and {m + 1} have the shape {overlaps[m].shape}, "
                f"but the datasets have {len(data)} and {len(following)} states"
            )
    return Variant(datasets, None if overlaps is None else list(overlaps))
