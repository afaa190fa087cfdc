"""Abelian point-group symmetry, in the user's own frame.

Irreducible representations carry PySCF's ids, so the id of a product is the XOR of its factors'.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from pyscf import gto, symm

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.support.arrays import Array, IndexArray, RealArray
from nhqc_plugin.support.partial_waves import harmonics
from nhqc_plugin.support.pyscf_private import parsed_atoms, parsed_basis, shell_table, symmetry_axes

_SIGNS = {
    "E": (1, 1, 1),
    "C2x": (1, -1, -1),
    "C2y": (-1, 1, -1),
    "C2z": (-1, -1, 1),
    "i": (-1, -1, -1),
    "sx": (-1, 1, 1),
    "sy": (1, -1, 1),
    "sz": (1, 1, -1),
}
_ABELIAN = {"SO3": "D2h", "Dooh": "D2h", "Coov": "C2v"}
_SAME_PLACE = 1e-4
_ON_A_PLANE = 1e-5
# A matrix element between different irreps that is larger than this breaks the symmetry.
_BROKEN = 1e-4


def orbital_names(irreps: IndexArray, names: list[str]) -> list[str]:
    """Return names such as "3a1", counted within each irrep."""
    return [f"{np.sum(irreps[: k + 1] == irrep)}{names[irrep].lower()}" for k, irrep in enumerate(irreps)]


@dataclass(frozen=True)
class PointGroup:
    """D2h or a subgroup. The rows of `axes` are its x, y and z in the user's frame."""

    name: str
    axes: RealArray

    @property
    def irrep_names(self) -> list[str]:
        """Indexed by id."""
        ids = symm.param.IRREP_ID_TABLE[self.name]
        return sorted(ids, key=ids.get)

    @property
    def order(self) -> int:
        return len(self.irrep_names)

    @property
    def axis_irreps(self) -> IndexArray:
        """The ids of the group's own x, y and z."""
        return (self._characters() @ self._signs()).argmax(axis=0)

    def dipole_directions(self, irrep: int) -> RealArray:
        """Orthonormal rows, in the user's frame, along which the dipole belongs to `irrep`."""
        return self.axes[self.axis_irreps == irrep]

    def dipole_factors(self) -> RealArray:
        """The selection rules for a DipoleTable whose sectors are irreps: 1 where allowed, else 0."""
        allowed = [(np.abs(self.dipole_directions(irrep)) > 1e-12).any(axis=0) for irrep in range(self.order)]
        ids = np.arange(self.order)
        return np.array(allowed, float).T[:, ids[:, None] ^ ids]

    def adapted_functions(self, mol: gto.Mole) -> list[RealArray] | None:
        """For each irrep, combinations of AOs as columns; None if the basis lacks the symmetry."""
        if self.order == 1:
            return [np.eye(mol.nao)]
        operations = [representation(mol, self.axes.T * signs @ self.axes) for signs in self._signs()]
        if any(operation is None for operation in operations):
            return None
        projectors = np.tensordot(self._characters(), np.array(operations), 1) / self.order
        return [
            scipy.linalg.qr(projector, pivoting=True)[0][:, : round(np.trace(projector))]
            for projector in projectors
        ]

    def asymmetric_unit(self, points: RealArray) -> tuple[Array, Array]:
        """Return a mask for one point of each set of images, and how many images each has.

        The points are in the group's own frame, from the centre of nuclear charge.
        """
        sides = np.where(np.abs(points) < _ON_A_PLANE, 0, np.sign(points)).astype(int)
        codes = (self._signs()[:, None] * sides) @ (9, 3, 1)
        return codes[0] == codes.max(axis=0), self.order // np.sum(codes == codes[0], axis=0)

    def wave_irreps(self, lmax: int) -> IndexArray:
        """Return the irrep of each real spherical harmonic, in the group's own frame."""
        point = np.array([0.3, 0.5, 0.66**0.5])
        values = harmonics(lmax, self._signs() * point)
        return (np.sign(values * values[:, :1]) @ self._characters().T).argmax(axis=1)

    def operations(self) -> tuple[Array, Array]:
        """Return the signs that each operation gives x, y and z, and the characters: (irreps, operations)."""
        return self._signs(), self._characters()

    def _signs(self) -> Array:
        return np.array([_SIGNS[operation] for operation in symm.param.OPERATOR_TABLE[self.name]])

    def _characters(self) -> Array:
        rows = {row[0]: row[1:] for row in symm.param.CHARACTER_TABLE[self.name]}
        return np.array([rows[name] for name in self.irrep_names])


NO_SYMMETRY = PointGroup("C1", np.eye(3))


def find_symmetry(
    mol: gto.Mole, full: gto.Mole, matrices: Sequence[Array]
) -> tuple[PointGroup, list[RealArray]]:
    """The group of `mol` and the adapted functions of `full`, or C1 if one of `matrices` breaks it."""
    group = detect_group(mol)
    functions = group.adapted_functions(full)
    if functions is not None and all(_is_symmetric(matrix, functions) for matrix in matrices):
        return group, functions
    return NO_SYMMETRY, [np.eye(full.nao)]


def detect_group(mol: gto.Mole) -> PointGroup:
    """The group that the Mole names, or else the largest abelian one of its geometry."""
    if mol.symmetry:
        name, axes = mol.groupname, symmetry_axes(mol)
    else:
        try:
            top, _, axes = symm.detect_symm(parsed_atoms(mol), parsed_basis(mol), verbose=0)
            name, axes = symm.as_subgroup(top, axes)
        except symm.PointGroupSymmetryError:
            return NO_SYMMETRY
    name = _ABELIAN.get(name, name)
    if name == "C1" or name not in symm.param.OPERATOR_TABLE:
        return NO_SYMMETRY
    # PySCF's axes are orthogonal only within its tolerance for the geometry.
    return PointGroup(name, scipy.linalg.polar(np.asarray(axes, float))[0])


def _is_symmetric(matrix: Array, functions: list[RealArray]) -> bool:
    combined = np.hstack(functions)
    irreps = np.repeat(np.arange(len(functions)), [block.shape[1] for block in functions])
    between = (combined.T @ matrix @ combined)[irreps[:, None] != irreps]
    return bool(np.abs(between).max(initial=0) < _BROKEN)


def representation(mol: gto.Mole, operation: RealArray) -> RealArray | None:
    """The matrix that turns AO coefficients into those of the function's image under `operation`."""
    places, starts = mol.atom_coords() - charge_centre(mol), mol.ao_loc
    shells = [mol.atom_shell_ids(atom) for atom in range(mol.natm)]
    kinds = [
        (
            mol.atom_charge(atom),
            [(mol.bas_angular(s), mol.bas_nctr(s), *mol.bas_exp(s)) for s in shells[atom]],
        )
        for atom in range(mol.natm)
    ]
    turned = {l: _turn_shell(l, operation, mol.cart) for l in set(shell_table(mol)[:, gto.ANG_OF])}
    matrix = np.zeros((mol.nao, mol.nao))
    for atom, place in enumerate(places @ operation):
        near = np.flatnonzero(np.linalg.norm(places - place, axis=1) < _SAME_PLACE)
        images = [other for other in near if kinds[other] == kinds[atom]]
        if len(images) != 1:
            return None
        for shell, image in zip(shells[atom], shells[images[0]], strict=True):
            block = np.kron(np.eye(mol.bas_nctr(shell)), turned[mol.bas_angular(shell)])
            matrix[starts[image] : starts[image + 1], starts[shell] : starts[shell + 1]] = block
    return matrix


def _turn_shell(momentum: int, operation: RealArray, cartesian: bool) -> RealArray:
    """Found by comparing the shell's polynomials at arbitrary points and at their images."""
    powers = [(x, y, momentum - x - y) for x in range(momentum, -1, -1) for y in range(momentum - x, -1, -1)]
    points = np.random.default_rng(0).normal(size=(4 * len(powers), 3))
    points /= np.linalg.norm(points, axis=1)[:, None]
    before, after = (np.prod(where[:, None, :] ** powers, axis=2) for where in (points, points @ operation))
    if not cartesian:
        before, after = before @ gto.cart2sph(momentum), after @ gto.cart2sph(momentum)
    return np.linalg.lstsq(before, after, rcond=None)[0]
