"""Where the poles of a Dataset can be trusted."""

from dataclasses import dataclass, fields, replace

import h5py
import numpy as np

from nhqc_plugin.dataset.record import Arguments, Record
from nhqc_plugin.dataset.released import recorded_number
from nhqc_plugin.support.arrays import IndexArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.hdf5_guard import read_array, write_array


@dataclass(frozen=True, eq=False)
class Validity(Record):
    """The θ or η of a Dataset, and the limits of its validity. Its docstring describes the fields."""

    theta: float | None = None
    eta: float | None = None
    window: tuple[float, float] | None = None
    photon_window: tuple[float, float] | None = None
    resolution: float | None = None
    reach: float | None = None

    @classmethod
    def checked(cls, given: Arguments) -> "Validity":
        resolution = given["resolution"]
        if resolution is not None and not 0 <= resolution < np.inf:
            raise InputError(f"the resolution must be finite and not negative, not {resolution}")
        return cls(
            theta=_given_or_recorded(given, "theta"),
            eta=_given_or_recorded(given, "eta"),
            window=_edges(given["window"]),
            photon_window=_edges(given["photon_window"]),
            resolution=float(resolution) if resolution else None,
            reach=None if given["reach"] is None else float(given["reach"]),
        )

    def selected(self, chosen: IndexArray) -> "Validity":
        # Both windows are counted from state 0.
        return self if chosen[0] == 0 else replace(self, window=None, photon_window=None)

    def write(self, group: h5py.Group) -> None:
        for name, value in vars(self).items():
            write_array(group, name, np.array(() if value is None else value, float, ndmin=1))

    @classmethod
    def read(cls, group: h5py.Group, version: int) -> Arguments:
        names = ["window"] if version == 1 else [field.name for field in fields(cls)]
        stored = {name: read_array(group, name, float) for name in names}
        return {name: values.squeeze().tolist() for name, values in stored.items() if values.size}


def _edges(window: tuple[float, float] | None) -> tuple[float, float] | None:
    return None if window is None else (float(window[0]), float(window[1]))


def _given_or_recorded(given: Arguments, name: str) -> float | None:
    return recorded_number(given["provenance"], name) if given[name] is None else float(given[name])
