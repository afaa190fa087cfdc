"""The orbitals that a Dataset holds, from which overlaps between geometries follow."""

from dataclasses import dataclass

import h5py
import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset.record import Arguments, Record, for_each_state
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.hdf5_guard import read_array, write_array

_MOMENTA = range(8)
_MISFIT = "the orbitals do not fit their shells, or the states"
_STORED: dict[str, type] = {
    "shells": float,
    "orbitals": complex,
    "pairs": complex,
    "pair_states": np.int64,
    "pair_norms": complex,
}


@dataclass(frozen=True, eq=False)
class Orbitals(Record):
    """The wave functions of a Dataset's states, if it has any. Its docstring describes the fields."""

    shells: RealArray | None = None
    orbitals: ComplexArray | None = None
    pairs: ComplexArray | None = None
    pair_states: IndexArray | None = None
    pair_norms: ComplexArray | None = None

    @classmethod
    def checked(cls, given: Arguments, size: int) -> "Orbitals":
        """Without pairs, their states and norms are dropped; without orbitals too, the shells are."""
        orbitals = given["orbitals"]
        if orbitals is None and given["pairs"] is None:
            return cls()
        shells = _shells(given["shells"])
        if orbitals is not None:
            orbitals = _over_shells(orbitals, shells, 3)
            if len(orbitals) != size:
                raise InputError(_MISFIT)
        if given["pairs"] is None:
            return cls(shells, orbitals)
        pairs = _over_shells(given["pairs"], shells, 4)
        owners = np.asarray(given["pair_states"])
        if owners.shape != pairs.shape[:1] or not np.isin(owners, np.arange(size)).all():
            raise InputError(_MISFIT)
        norms = given["pair_norms"]
        if norms is not None:
            norms = for_each_state("pair_norms", norms, np.ones(size, complex))
        return cls(shells, orbitals, pairs, owners.astype(np.intp), norms)

    def selected(self, chosen: IndexArray) -> "Orbitals":
        orbitals = None if self.orbitals is None else self.orbitals[chosen]
        if self.pairs is None or self.pair_states is None:
            return Orbitals(self.shells, orbitals)
        rows, owners = np.nonzero(self.pair_states[:, None] == chosen)
        norms = None if self.pair_norms is None else self.pair_norms[chosen]
        return Orbitals(self.shells, orbitals, self.pairs[rows], owners, norms)

    def write(self, group: h5py.Group) -> None:
        for name, values in vars(self).items():
            if values is not None:
                write_array(group, name, values)

    @classmethod
    def read(cls, group: h5py.Group, version: int) -> Arguments:
        return {name: read_array(group, name, kind) for name, kind in _STORED.items() if name in group}


def _shells(shells: ArrayLike | None) -> RealArray:
    table = np.asarray(() if shells is None else shells, float)
    sound = (
        table.shape[1:] == (6,)
        and np.isfinite(table).all()
        and np.isin(table[:, 3], _MOMENTA).all()
        and (table[:, 4] > 0).all()
    )
    if not sound:
        raise InputError(_MISFIT)
    return table


def _over_shells(values: ArrayLike, shells: RealArray, axes: int) -> ComplexArray:
    coefficients = np.asarray(values, complex)
    fits = coefficients.ndim == axes and coefficients.shape[-1] == np.sum(2 * shells[:, 3] + 1)
    if not (fits and np.isfinite(coefficients).all()):
        raise InputError(_MISFIT)
    return coefficients
