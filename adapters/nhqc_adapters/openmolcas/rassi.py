"""The spin-free states of a rassi.h5 or mpssi.h5 file, and operators over them."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.linalg

from nhqc_adapters.common.gaussians import (
    MAX_MOMENTUM,
    Atoms,
    Basis,
    Component,
    Shell,
    cartesian_components,
    require_basis_size,
)
from nhqc_adapters.common.log import MAX_STATES
from nhqc_adapters.common.results import NO_CAP
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.hdf5_guard import checked_node, open_hdf5, read_array, text_attribute

_DENSITIES = "SFS_TRANSITION_DENSITIES"
_NO_DENSITIES = "the file holds no densities; for widths, add TRD1 to &RASSI and give a CAP with --cap (cap=)"
_SPINS = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")
_TOLERANCE = 1e-5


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
    notes: tuple[str, ...] = ()


def read_states(path: Path, cap: Any) -> States:
    with open_hdf5(path) as file:
        atoms = _atoms(file)
        states = _states(path, file, atoms)
        if cap is None:
            return replace(states, notes=(NO_CAP if _has_densities(file) else _NO_DENSITIES,))
        sizes = _block_sizes(file)
        basis = _basis(path, file, atoms, sizes)
        w, name = basis.absorber(cap)
        operators = np.array([basis.overlap(), w, *basis.position()])
        projected = _project(file, states, sizes, operators)
    _require_consistent(states, projected)
    provenance = {**states.provenance, "cap": name}
    notes = tuple(basis.absorber_notes)
    return replace(states, w=projected[1], dipoles=projected[2:], provenance=provenance, notes=notes)


def _has_densities(file: h5py.File) -> bool:
    """Without TRD1, the array may be there and hold zeros."""
    densities = checked_node(file, _DENSITIES) if _DENSITIES in file else None
    return densities is not None and densities.ndim == 3 and densities.size > 0 and densities[0, 0].any()


def _array(file: h5py.File, name: str, *shape: int, dtype: type = float) -> Array:
    """Of the given shape, in which -1 is any length. The shape is checked before anything is read."""
    found = checked_node(file, name).shape
    if len(found) != len(shape) or any(want not in (-1, got) for want, got in zip(shape, found, strict=True)):
        raise FileError(file.filename, f"{name} has the shape {found}, not {shape}; the file is damaged")
    return _usable(file, name, read_array(file, name, dtype))


def _usable(file: h5py.File, name: str, values: Array) -> Array:
    if not np.all(np.abs(values) < 1e15):
        raise FileError(file.filename, f"{name} holds no usable numbers; the job diverged, or it is damaged")
    return values


def _prefix(file: h5py.File) -> str:
    return "DESYM_" if int(file.attrs["NSYM"]) > 1 else ""


def _atoms(file: h5py.File) -> Atoms:
    prefix = _prefix(file) + "CENTER_"
    charges = _array(file, prefix + "CHARGES", -1)
    coordinates = _array(file, prefix + "COORDINATES", len(charges), 3)
    numbers = _array(file, prefix + "ATNUMS", len(charges)) if prefix + "ATNUMS" in file else charges
    return Atoms([round(z) for z in np.where(charges == 0, 0, numbers)], coordinates)


def _states(path: Path, file: h5py.File, atoms: Atoms) -> States:
    size = int(file.attrs["NSTATE"])
    if not 0 < size <= MAX_STATES:
        raise FileError(path, f"declares {size} states; the limits are 1 and {MAX_STATES}")
    energies = _array(file, "SFS_ENERGIES", size)
    if not energies.all():
        raise FileError(path, "holds no energies: RASSI crashed or is still running; run it again")
    irreps, spins = (
        np.atleast_1d(file.attrs[name]).astype(int) for name in ("STATE_IRREPS", "STATE_SPINMULT")
    )
    names = [name.decode("ascii", "replace").strip() for name in np.atleast_1d(file.attrs["IRREP_LABELS"])]
    if not (irreps.shape == spins.shape == (size,) and min(irreps) > 0 and max(irreps) <= len(names)):
        raise FileError(path, "the symmetries and spins do not fit the states; the file is damaged")
    mixed = "SFS_COEFFICIENTS" in file
    coefficients = _array(file, "SFS_COEFFICIENTS", size, size) if mixed else np.eye(size)
    # The attributes describe the input states, which the eigenstates may follow in another order.
    parents = np.abs(coefficients).argmax(axis=1)
    irreps, spins = irreps[parents], spins[parents]
    provenance = {
        "program": "OpenMolcas",
        "version": text_attribute(file, "MOLCAS_VERSION"),
        **atoms.provenance(),
    }
    labels = _labels([names[irrep - 1].capitalize() for irrep in irreps], spins)
    dipoles = _dipoles(file, size)
    return States(path, energies, coefficients, irreps, spins, labels, dipoles, provenance)


def _labels(irreps: list[str], spins: Array) -> list[str]:
    labels, counts = [], Counter[tuple[str, int]]()
    for irrep, spin in zip(irreps, spins, strict=True):
        counts[irrep, spin] += 1
        word = _SPINS[spin - 1] if 0 < spin <= len(_SPINS) else f"2S+1={spin}"
        labels.append(f"{counts[irrep, spin]}/{irrep}" + (f" {word}" if np.ptp(spins) else ""))
    return labels


def _dipoles(file: h5py.File, size: int) -> RealArray | None:
    """The stored moments are -r, with the nuclear dipole on the diagonal."""
    if "SFS_EDIPMOM" not in file:
        return None
    moments = _array(file, "SFS_EDIPMOM", 3, size, size)
    # Without symmetry, rounding never leaves exact zeros; the array was then never filled.
    if not moments.any() and not _prefix(file):
        return None
    return 0.0 - moments


def _block_sizes(file: h5py.File) -> Array:
    sizes = np.atleast_1d(file.attrs["NBAS"]).astype(int)
    if len(sizes) not in (1, 2, 4, 8) or len(sizes) != int(file.attrs["NSYM"]) or sizes.min() < 0:
        raise FileError(file.filename, "NBAS does not fit the irreps; the file is damaged")
    require_basis_size(Path(file.filename), sum(map(int, sizes)))
    return sizes


def _basis(path: Path, file: h5py.File, atoms: Atoms, sizes: Array) -> Basis:
    """The symmetry-adapted functions, proven by the overlap and the dipole integrals."""
    size = int(sizes.sum())
    owners = _array(file, "PRIMITIVE_IDS", -1, 3, dtype=int)
    primitives = _array(file, "PRIMITIVES", len(owners), 2)
    functions = []
    for centre, number, l, m in _array(
        file, _prefix(file) + "BASIS_FUNCTION_IDS", size, 4, dtype=int
    ).tolist():
        exponents, coefficients = primitives[np.all(owners == (centre, abs(l), number), axis=1)].T.tolist()
        shell = Shell(centre - 1, abs(l), tuple(exponents), tuple(coefficients))
        functions.append((shell, _component(l, m)))
    basis = Basis(path, atoms, functions)
    if _prefix(file):
        basis.combine(_array(file, "DESYM_MATRIX", size * size).reshape(size, size).T)
    packed = np.split(_array(file, "AO_OVERLAP_MATRIX", int(sizes @ sizes)), np.cumsum(sizes**2)[:-1])
    basis.adopt(scipy.linalg.block_diag(*(part.reshape(n, n) for part, n in zip(packed, sizes, strict=True))))
    # On a single centre, the overlap is blind to the order and signs of a shell's functions.
    if "AO_MLTPL_X" in file:
        origin = _array(file, "MLTPL_ORIG", 3, 3)[1] if "MLTPL_ORIG" in file else np.zeros(3)
        for axis, rebuilt in zip("XYZ", basis.position(origin), strict=True):
            given = _array(file, f"AO_MLTPL_{axis}", size, size)
            scale = max(1.0, np.abs(rebuilt).max())
            # With symmetry, older versions leave these arrays unfilled.
            if given.any():
                basis.require_equal(rebuilt / scale, given / scale, "dipole matrix")
    return basis


def _component(l: int, m: int) -> Component:
    """A negative l marks a Cartesian shell, whose m then counts its products from l."""
    if not -MAX_MOMENTUM <= l < 0:
        return m
    products = cartesian_components(-l)
    return products[m - l] if 0 <= m - l < len(products) else ""


def _project(file: h5py.File, states: States, sizes: Array, operators: RealArray) -> RealArray:
    """Symmetric operators between the states, reading one row of densities at a time."""
    size, length = len(states.energies), int(sizes @ sizes)
    densities = checked_node(file, _DENSITIES) if _DENSITIES in file else None
    if densities is not None and densities.shape != (size, size, length):
        raise FileError(states.path, f"{_DENSITIES} has the wrong shape; the file is damaged")
    packed = np.array([_packed(operators, sizes, product, length) for product in range(len(sizes))])
    products = (states.irreps[:, None] - 1) ^ (states.irreps - 1)
    projected, stored = np.zeros((len(operators), size, size)), np.zeros((size, size), bool)
    for bra in range(size if densities is not None else 0):
        row = _usable(file, _DENSITIES, densities[bra])  # type: ignore[index]
        stored[bra] = row.any(axis=1)
        for product in np.unique(products[bra]):
            kets = np.flatnonzero(products[bra] == product)
            projected[:, bra, kets] = packed[product] @ row[kets].T
    if not np.diagonal(stored).all():
        raise FileError(
            states.path, "holds no densities for some states, so no CAP can be projected; add TRD1 to &RASSI"
        )
    return np.where(stored, projected, projected.transpose(0, 2, 1))


def _packed(operators: RealArray, sizes: Array, product: int, length: int) -> RealArray:
    """In the order of a density of this symmetry: its blocks one after another, each by columns."""
    spans = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]
    blocks = [operators[:, spans[irrep ^ product], spans[irrep]] for irrep in range(len(sizes))]
    flat = np.hstack([block.reshape(len(operators), -1) for block in blocks])
    return np.pad(flat, ((0, 0), (0, length - flat.shape[1])))


def _require_consistent(states: States, projected: RealArray) -> None:
    overlaps, between = projected[0], ~np.eye(len(states.energies), dtype=bool)
    electrons = np.diagonal(overlaps)
    if np.abs(overlaps - np.diag(electrons.round())).max() > _TOLERANCE * max(electrons.max(), 1):
        raise FileError(states.path, "the densities are not those of orthonormal states; the file is damaged")
    if states.dipoles is not None:
        error = np.abs(projected[2:] - states.dipoles)[:, between].max(initial=0)
        if error > _TOLERANCE * max(1.0, np.abs(states.dipoles).max()):
            raise FileError(
                states.path,
                f"the densities miss the file's own dipoles by {error:.2g}, so some are absent or damaged; "
                "repeat &RASSI with TRD1 for all states, in version 19.11 or later",
            )
