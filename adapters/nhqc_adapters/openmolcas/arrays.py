"""The arrays of a RASSI file, and its atoms and basis."""

from pathlib import Path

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
from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.hdf5_guard import checked_node, read_array


def sized_array(file: h5py.File, name: str, *shape: int, dtype: type = float) -> Array:
    """An array of usable numbers in the given shape, in which -1 is any length."""
    require_shape(file, name, *shape)
    return usable(file, name, read_array(file, name, dtype))


def require_shape(file: h5py.File, name: str, *shape: int) -> None:
    found = checked_node(file, name).shape
    if len(found) != len(shape) or any(want not in (-1, got) for want, got in zip(shape, found, strict=True)):
        raise FileError(file.filename, f"{name} has the shape {found}, not {shape}; the file is damaged")


def usable(file: h5py.File, name: str, values: Array) -> Array:
    if not np.all(np.abs(values) < 1e15):
        raise FileError(file.filename, f"{name} holds no usable numbers; the job diverged, or it is damaged")
    return values


def _prefix(file: h5py.File) -> str:
    return "DESYM_" if int(file.attrs["NSYM"]) > 1 else ""


def read_atoms(file: h5py.File) -> Atoms:
    prefix = _prefix(file) + "CENTER_"
    charges = sized_array(file, prefix + "CHARGES", -1)
    coordinates = sized_array(file, prefix + "COORDINATES", len(charges), 3)
    numbers = sized_array(file, prefix + "ATNUMS", len(charges)) if prefix + "ATNUMS" in file else charges
    return Atoms([round(z) for z in np.where(charges == 0, 0, numbers)], coordinates)


def block_sizes(file: h5py.File) -> Array:
    sizes = np.atleast_1d(file.attrs["NBAS"]).astype(int)
    if len(sizes) not in (1, 2, 4, 8) or len(sizes) != int(file.attrs["NSYM"]) or sizes.min() < 0:
        raise FileError(file.filename, "NBAS does not fit the irreps; the file is damaged")
    require_basis_size(Path(file.filename), sum(map(int, sizes)))
    return sizes


def read_basis(path: Path, file: h5py.File, atoms: Atoms, sizes: Array) -> Basis:
    """The symmetry-adapted functions, proven by the overlap and the dipole integrals."""
    size = int(sizes.sum())
    owners = sized_array(file, "PRIMITIVE_IDS", -1, 3, dtype=int)
    primitives = sized_array(file, "PRIMITIVES", len(owners), 2)
    functions = []
    for centre, number, l, m in sized_array(
        file, _prefix(file) + "BASIS_FUNCTION_IDS", size, 4, dtype=int
    ).tolist():
        exponents, coefficients = primitives[np.all(owners == (centre, abs(l), number), axis=1)].T.tolist()
        shell = Shell(centre - 1, abs(l), tuple(exponents), tuple(coefficients))
        functions.append((shell, _component(l, m)))
    basis = Basis(path, atoms, functions)
    if _prefix(file):
        basis.combine(sized_array(file, "DESYM_MATRIX", size * size).reshape(size, size).T)
    packed = np.split(sized_array(file, "AO_OVERLAP_MATRIX", int(sizes @ sizes)), np.cumsum(sizes**2)[:-1])
    basis.adopt(scipy.linalg.block_diag(*(part.reshape(n, n) for part, n in zip(packed, sizes, strict=True))))
    # On a single centre, the overlap is blind to the order and signs of a shell's functions.
    if "AO_MLTPL_X" in file:
        origin = sized_array(file, "MLTPL_ORIG", 3, 3)[1] if "MLTPL_ORIG" in file else np.zeros(3)
        for axis, rebuilt in zip("XYZ", basis.position(origin), strict=True):
            given = sized_array(file, f"AO_MLTPL_{axis}", size, size)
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


def axis_irreps(file: h5py.File) -> list[int | None]:
    """The irreps of x, y and z, from 0. None stands for an axis along which the basis has no extent."""
    sizes, prefix = block_sizes(file), _prefix(file)
    size = int(sizes.sum())
    centres, _, momenta, ms = sized_array(file, prefix + "BASIS_FUNCTION_IDS", size, 4, dtype=int).T
    components = [_component(l, m) for l, m in zip(momenta.tolist(), ms.tolist(), strict=True)]
    along = np.array([[each in names for names in ((1, "x"), (-1, "y"), (0, "z"))] for each in components])
    # The sum of all p_x functions transforms as x, and so does that of the s functions, each times its x.
    positions = read_atoms(file).coordinates[centres - 1]
    sums = along * (np.abs(momenta) == 1)[:, None] + positions * (momenta == 0)[:, None]
    if prefix:
        sums = sized_array(file, "DESYM_MATRIX", size * size).reshape(size, size) @ sums
    irreps = np.repeat(np.arange(len(sizes)), sizes)
    return [int(irreps[np.abs(each).argmax()]) if each.any() else None for each in sums.T]
