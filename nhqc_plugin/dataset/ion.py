"""The states of the ion, with what gives the photoelectron's amplitudes at any energy."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import h5py
import numpy as np

from nhqc_plugin.dataset.ids import NO_ID
from nhqc_plugin.dataset.level_details import FineStructure, LevelDetails, read_details, write_details
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.hdf5_guard import checked_node, read_array, read_texts, write_array, write_texts

_ARRAYS = {
    "momenta": float,
    "smooth": np.complex64,
    "poles": complex,
    "couplings": np.complex64,
    "dipoles": complex,
    "states": np.int64,
    "dyson": float,
}


@dataclass(frozen=True)
class ChannelAmplitudes:
    """The photoelectron's amplitudes for one component of a level of the ion.

    At the electron's energy ε = k²/2, its amplitudes over (axis, wave) are, but for the threshold law,
    spline(smooth)(k) + Σ_f dipoles[f] couplings[f] / (poles[f] - ε).
    """

    level: str  # the name of its threshold, for display
    momenta: RealArray
    smooth: ComplexArray  # (momenta, 3, waves)
    poles: ComplexArray  # those too narrow for the spline, as energies of the electron
    couplings: ComplexArray  # (poles, waves)
    dipoles: ComplexArray  # (poles, 3)
    states: IndexArray  # each pole's index when the Dataset was made
    dyson: RealArray  # the normalised Dyson orbital, over the functions of `Ion.basis`
    norm: float  # its squared norm
    level_id: int = NO_ID  # if it is not given, a Dataset finds it from `level`
    electron: int = NO_ID  # the spin that leaves an open shell: 0 for α, 1 for β; not known in older files

    def __post_init__(self) -> None:
        waves, count = self.smooth.shape[-1], len(self.poles)
        found = self.smooth.shape, self.couplings.shape, self.dipoles.shape
        if found != ((len(self.momenta), 3, waves), (count, waves), (count, 3)) or waves**0.5 % 1:
            raise InputError(f"the amplitudes of {self.level!r} do not fit together")


# Its released name.
IonState = ChannelAmplitudes


@dataclass(frozen=True)
class Ion:
    """The computed states of the ion, in the frame of the input geometry."""

    charge: int
    states: tuple[ChannelAmplitudes, ...]
    complete_below: float  # from the first threshold; higher up, states that were not computed are open
    basis: dict[str, Any]  # arguments of pyscf.gto.M
    # Amplitudes of exact outgoing waves add up to the total, except for this far below each threshold, where
    # its lines are not resolved. None for amplitudes that are scaled to the total.
    unresolved: float | None = None
    details: Mapping[int, LevelDetails] = field(default_factory=dict, kw_only=True)  # by level id

    def details_of(self, level_id: int) -> LevelDetails:
        """Return the term, width and fine structure of a level, as far as they are known."""
        return self.details.get(level_id, LevelDetails())

    @property
    def fine_structure(self) -> dict[int, FineStructure]:
        """The spin-orbit lines of the levels that are split, by level id."""
        return {level: each.fine_structure for level, each in self.details.items() if each.fine_structure}

    def with_levels(self, states: tuple[ChannelAmplitudes, ...]) -> "Ion":
        """Return a copy with the same states under other level ids or names. The details follow them."""
        new_id = {old.level_id: new.level_id for old, new in zip(self.states, states, strict=True)}
        details = {new_id[old]: each for old, each in self.details.items() if new_id.get(old, NO_ID) != NO_ID}
        return replace(self, states=states, details=details)

    def with_widths(self, states: IndexArray, imaginary_parts: RealArray) -> "Ion":
        """Return a copy in which the poles of these states of the Dataset have a corrected Im E."""
        corrected = dict(zip(states.tolist(), imaginary_parts, strict=True))

        def moved(state: ChannelAmplitudes) -> ChannelAmplitudes:
            parts: Array = np.array([corrected.get(k, np.nan) for k in state.states.tolist()])
            return replace(state, poles=np.where(np.isnan(parts), state.poles, state.poles.real + 1j * parts))

        return replace(self, states=tuple(map(moved, self.states)))


def require_ion(data: Any) -> Ion:
    """Return the ion of a Dataset, or say how to get one."""
    if getattr(data, "ion", None) is None:
        raise InputError(
            "this dataset has no channels: files of other programs, datasets of release 0.1, selections of "
            "states and windows below the threshold give the total only; compute the target with nhqc run "
            "or nhqc_plugin.compute, by rpa, tddft, cis, fci, dyson or eom-ccsd"
        )
    return data.ion


def write_ion(group: h5py.Group, ion: Ion) -> None:
    write_array(group, "charge", np.array([ion.charge]))
    write_array(group, "complete_below", np.array([ion.complete_below]))
    if ion.unresolved is not None:
        write_array(group, "unresolved", np.array([ion.unresolved]))
    write_array(group, "norms", np.array([state.norm for state in ion.states], float))
    write_texts(group, "levels", [state.level for state in ion.states])
    write_array(group, "level_ids", np.array([state.level_id for state in ion.states], np.int64))
    write_array(group, "electrons", np.array([state.electron for state in ion.states], np.int64))
    write_texts(group, "basis", [json.dumps(ion.basis)])
    if ion.details:
        write_details(group.create_group("details"), ion.details)
    for number, state in enumerate(ion.states):
        arrays = group.create_group(str(number))
        for name, kind in _ARRAYS.items():
            write_array(arrays, name, np.asarray(getattr(state, name), kind))


def read_ion(group: h5py.Group) -> Ion:
    levels = read_texts(group, "levels")
    norms = read_array(group, "norms", float).tolist()
    ids = read_array(group, "level_ids", np.int64).tolist() if "level_ids" in group else [NO_ID] * len(levels)
    electrons = read_array(group, "electrons", np.int64) if "electrons" in group else [NO_ID] * len(levels)
    states = []
    for number, (level, norm, level_id) in enumerate(zip(levels, norms, ids, strict=True)):
        arrays = {name: read_array(checked_node(group, str(number)), name, _ARRAYS[name]) for name in _ARRAYS}
        electron = int(electrons[number])
        states.append(ChannelAmplitudes(level, norm=norm, level_id=level_id, electron=electron, **arrays))
    return Ion(
        int(read_array(group, "charge")[0]),
        tuple(states),
        float(read_array(group, "complete_below")[0]),
        json.loads(read_texts(group, "basis")[0]),
        float(read_array(group, "unresolved", float)[0]) if "unresolved" in group else None,
        details=read_details(checked_node(group, "details")) if "details" in group else {},
    )
