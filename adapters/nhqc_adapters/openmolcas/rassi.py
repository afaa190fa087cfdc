"""The spin-free states of a rassi.h5 or mpssi.h5 file, and operators over them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.linalg

from nhqc_adapters.common.gaussians import Atoms
from nhqc_adapters.common.log import MAX_STATES
from nhqc_adapters.common.projection import Density, Electrons, Projection
from nhqc_adapters.common.results import NO_CAP
from nhqc_adapters.common.spins import spin_forbidden, spin_name
from nhqc_adapters.openmolcas.arrays import (
    axis_irreps,
    block_sizes,
    read_atoms,
    read_basis,
    require_shape,
    sized_array,
    usable,
)
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.hdf5_guard import checked_node, open_hdf5, read_array, text_attribute
from nhqc_plugin.support.messages import Message, note

_DENSITIES = "SFS_TRANSITION_DENSITIES"
_MOMENTS = "SFS_EDIPMOM"
_NO_DENSITIES = note(
    "no-densities",
    "the file holds no densities; for widths, add TRD1 to &RASSI and give a CAP with --cap (cap=)",
)
_NO_DIPOLES = (
    "RASSI stored no dipoles along {}, so they are unknown; list 'MLTPL  1' for each axis under PROPerty, "
    "or give a CAP, with which they come from the densities"
)
_ALL_DENSITIES = "repeat &RASSI with TRD1 and without SUBSets, in version 19.11 or later"
_TOLERANCE = 1e-5
_ELECTRONS = Electrons((), 1e-3, "the states are not orthonormal, so the file is damaged")


@dataclass(frozen=True)
class States:
    """RASSI's eigenstates, which the dipoles and densities are between."""

    path: Path
    energies: RealArray
    coefficients: RealArray  # [eigenstate, input state]
    irreps: Array  # from 1
    multiplicities: Array
    labels: list[str]
    dipoles: RealArray | None  # r
    provenance: dict[str, Any]
    w: RealArray | None = None
    notes: tuple[Message, ...] = ()


def read_states(path: Path, cap: Any) -> States:
    with open_hdf5(path) as file:
        atoms = read_atoms(file)
        states = _states(path, file, atoms)
        if cap is None:
            return replace(states, notes=(NO_CAP if _has_densities(file) else _NO_DENSITIES, *states.notes))
        sizes = block_sizes(file)
        basis = read_basis(path, file, atoms, sizes)
        projection = Projection(basis, cap, states.labels, states.multiplicities)
        projection.add(_densities(file, states, sizes), _ELECTRONS)
    across_irreps = (states.irreps[:, None] != states.irreps) & _is_symmetric(projection.absorber, sizes)
    w = projection.w(path, _ALL_DENSITIES, across_irreps)
    dipoles = _with_stored(states, projection.dipoles())
    provenance = states.provenance | projection.provenance
    return replace(states, w=w, dipoles=dipoles, provenance=provenance, notes=tuple(projection.notes))


def _has_densities(file: h5py.File) -> bool:
    """Without TRD1, the array may be there and hold zeros."""
    densities = checked_node(file, _DENSITIES) if _DENSITIES in file else None
    return densities is not None and densities.ndim == 3 and densities.size > 0 and densities[0, 0].any()


def _states(path: Path, file: h5py.File, atoms: Atoms) -> States:
    size = int(file.attrs["NSTATE"])
    if not 0 < size <= MAX_STATES:
        raise FileError(path, f"declares {size} states; the limits are 1 and {MAX_STATES}")
    energies = sized_array(file, "SFS_ENERGIES", size)
    if not energies.all():
        raise FileError(path, "holds no energies: RASSI crashed or is still running; run it again")
    irreps, spins = (
        np.atleast_1d(file.attrs[name]).astype(int) for name in ("STATE_IRREPS", "STATE_SPINMULT")
    )
    names = [name.decode("ascii", "replace").strip() for name in np.atleast_1d(file.attrs["IRREP_LABELS"])]
    # Without symmetry, the index may be left over from another calculation.
    if int(file.attrs["NSYM"]) == 1:
        irreps = np.ones_like(irreps)
    if not (irreps.shape == spins.shape == (size,) and min(irreps) > 0 and max(irreps) <= len(names)):
        raise FileError(path, "the symmetries and spins do not fit the states; the file is damaged")
    mixed = "SFS_COEFFICIENTS" in file
    coefficients = sized_array(file, "SFS_COEFFICIENTS", size, size) if mixed else np.eye(size)
    # The attributes describe the input states, which the eigenstates may follow in another order.
    parents = np.abs(coefficients).argmax(axis=1)
    irreps, spins = irreps[parents], spins[parents]
    provenance = {
        "program": "OpenMolcas",
        "version": text_attribute(file, "MOLCAS_VERSION"),
        **atoms.provenance(),
    }
    labels = _labels([names[irrep - 1].capitalize() for irrep in irreps], spins)
    dipoles = _dipoles(file, irreps, spins)
    unknown = (
        "xyz" if dipoles is None else [a for a, mu in zip("xyz", dipoles, strict=True) if np.isnan(mu).any()]
    )
    notes = (note("missing-dipoles", _NO_DIPOLES.format(", ".join(unknown))),) if unknown else ()
    return States(path, energies, coefficients, irreps, spins, labels, dipoles, provenance, notes=notes)


def _labels(irreps: list[str], spins: Array) -> list[str]:
    labels, counts = [], Counter[tuple[str, int]]()
    for irrep, spin in zip(irreps, spins, strict=True):
        counts[irrep, spin] += 1
        labels.append(f"{counts[irrep, spin]}/{irrep}" + (f" {spin_name(spin)}" if np.ptp(spins) else ""))
    return labels


def _dipoles(file: h5py.File, irreps: Array, spins: Array) -> RealArray | None:
    """The stored moments are -r, with the nuclear dipole on the diagonal."""
    if _MOMENTS not in file:
        return None
    require_shape(file, _MOMENTS, 3, len(spins), len(spins))
    moments = read_array(file, _MOMENTS, float)
    if unfilled := [axis for axis in range(3) if not _is_filled(moments[axis])]:
        products, own = (irreps[:, None] - 1) ^ (irreps - 1), axis_irreps(file)
        for axis in unfilled:
            moments[axis] = np.where((products != own[axis]) | spin_forbidden(spins), 0, np.nan)
    return 0.0 - moments


def _is_filled(moments: RealArray) -> bool:
    """A component that was not computed holds zeros, or whatever was in memory."""
    return bool(1e-100 < np.abs(moments).max() < 1e15 and np.allclose(moments, moments.T, 0, _TOLERANCE))


def _densities(file: h5py.File, states: States, sizes: Array) -> Iterator[Density]:
    """The stored densities, read one row at a time. The place of any other holds zeros."""
    if _DENSITIES not in file:
        return
    count, size = len(states.energies), int(sizes.sum())
    require_shape(file, _DENSITIES, count, count, int(sizes @ sizes))
    stored, places = (
        checked_node(file, _DENSITIES),
        [_places(sizes, product) for product in range(len(sizes))],
    )
    for bra in range(count):
        row = usable(file, _DENSITIES, stored[bra])
        for ket in np.flatnonzero(row.any(axis=1)).tolist():
            matrix, filled = (
                np.zeros(size * size),
                places[(states.irreps[bra] - 1) ^ (states.irreps[ket] - 1)],
            )
            matrix[filled] = row[ket, : len(filled)]
            yield Density(bra, ket, matrix.reshape(size, size), states.path)


def _places(sizes: Array, product: int) -> Array:
    """Where in the square matrix the numbers of a density of this symmetry go, one block after another."""
    spans = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]
    square = np.arange(sizes.sum() ** 2).reshape(sizes.sum(), -1)
    return np.concatenate(
        [square[spans[irrep ^ product], spans[irrep]].ravel() for irrep in range(len(sizes))]
    )


def _is_symmetric(absorber: RealArray | None, sizes: Array) -> bool:
    """Whether the CAP has the molecule's symmetry, and so joins no two irreps."""
    within = scipy.linalg.block_diag(*(np.ones((size, size), bool) for size in sizes))
    return absorber is None or np.abs(absorber[~within]).max(initial=0) <= _TOLERANCE * np.abs(absorber).max()


def _with_stored(states: States, dipoles: RealArray) -> RealArray:
    """The dipoles of the densities, checked against the stored ones, whose zeros complete them."""
    if states.dipoles is None:
        return dipoles
    stored, between = states.dipoles, ~np.eye(len(states.energies), dtype=bool)
    error = np.nan_to_num(np.abs(np.nan_to_num(dipoles) - stored))[:, between].max(initial=0)
    if error > _TOLERANCE * max(1.0, np.abs(np.nan_to_num(stored)).max()):
        raise FileError(
            states.path,
            f"the densities miss the file's own dipoles by {error:.2g}, so some are absent; {_ALL_DENSITIES}",
        )
    return np.where(np.isnan(dipoles), stored, dipoles)
