"""What is computed in a Floquet basis, and what comes of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from nhqc_plugin.dataset import Dataset, State
from nhqc_plugin.spectra.checks import require_dataset
from nhqc_plugin.spectra.floquet.basis import Basis
from nhqc_plugin.spectra.floquet.sensitivity import Sensitivity
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message

MOST_CHANNELS = 200

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Outcome(Generic[T]):
    """A result in one basis. Changes of `values` are measured against `scales`; NaN is not compared."""

    basis: Basis
    values: Array
    scales: Array | float
    detail: T
    find_sensitivities: Callable[[], list[Sensitivity]]
    rounding: float = 0.0  # a change of a value that means nothing

    @cached_property
    def sensitivities(self) -> list[Sensitivity]:
        return self.find_sensitivities()

    def change_from(self, other: "Outcome[T]") -> float:
        return float(
            np.nanmax(np.maximum(np.abs(self.values - other.values) - self.rounding, 0) / self.scales)
        )


class Task(Protocol[T]):
    """Something to compute in a basis. `previous` is the outcome in a smaller one."""

    data: Dataset
    direction: ComplexArray
    seeds: Sequence[int]  # the states that must be dressed
    axes: Sequence[int]  # those along which the pump or the probe acts
    measure: str  # what the scales stand for, as in "3% of the peak"
    least_channels: int

    def evaluate(self, basis: Basis, previous: Outcome[T] | None) -> Outcome[T]: ...

    def spot_check(self, basis: Basis, previous: Outcome[T]) -> Outcome[T]:
        """As `evaluate`, but only for those values that show whether `previous` had too few channels."""
        ...

    def for_alternate(self, other: Dataset) -> "Task[T]":
        """The same question, put to the dataset of another angle or η."""
        ...


@dataclass(frozen=True)
class Limits:
    """What the user fixed; None is automatic."""

    channels: int | None = None
    states: tuple[int, ...] | None = None  # indices

    @classmethod
    def checked(cls, data: Dataset, channels: int | None, states: Sequence[State] | None) -> "Limits":
        require_dataset(data, "a Floquet calculation")
        if channels is not None and (
            isinstance(channels, bool)
            or not isinstance(channels, int | np.integer)
            or not 0 <= channels <= MOST_CHANNELS
        ):
            raise InputError(f"channels must be a whole number from 0 to {MOST_CHANNELS}, not {channels!r}")
        dressed = None if states is None else tuple(data.indices(states).tolist())
        return cls(None if channels is None else int(channels), dressed)


@dataclass(frozen=True, eq=False)
class Converged(Generic[T]):
    outcome: Outcome[T]
    notes: tuple[Message, ...]
    warnings: tuple[Message, ...]

    @property
    def channels(self) -> int:
        return self.outcome.basis.channels

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.outcome.basis.data.labels[k] for k in self.outcome.basis.core)
