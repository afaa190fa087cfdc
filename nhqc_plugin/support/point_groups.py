"""The full point group of some atoms, in any orientation, and Mulliken's names for its irreps.

Axes follow Mulliken, J. Chem. Phys. 23, 1997 (1955): x is normal to a planar molecule of C2v or D2h, and
C2' and σv pass through the most atoms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from nhqc_plugin.support.arrays import Array, RealArray

# In bohr. An atom this close to the image of another is that image.
_TOLERANCE = 0.01
# Finite samples stand for the groups of an atom and of a linear molecule.
_ATOMIC_ROTATIONS = 40
_LINEAR_ORDER = 12
_ATOMIC_LETTERS = "SPDFGHIKLMNOQ"
_LINEAR_LETTERS = "ΣΠΔΦΓHIKLMNOQ"
_PARITY = {1: "g", -1: "u", 0: ""}


@dataclass(frozen=True)
class Irrep:
    """An irreducible representation.

    Args:
        name: such as "P", "Σg+" or "T2".
        dimension: its degeneracy.
        momentum: L of an atom, Λ of a linear molecule, or k of an irrep E_k or T_k. Otherwise 0.
        parity: ±1, or 0 without a centre of inversion.
        reflection: ±1 for Σ±, and otherwise 0.
        characters: under each operation of a finite group.
    """

    name: str
    dimension: int
    momentum: int = 0
    parity: int = 0
    reflection: int = 0
    characters: tuple[float, ...] = ()


class Symmetry:
    """The operations that leave some atoms in place, as matrices about `centre`.

    Args:
        positions: in bohr, as rows.
        kinds: a positive number for each atom, such as its charge or mass. Equal numbers mark like atoms.
    """

    def __init__(self, positions: RealArray, kinds: Sequence[float] | Array) -> None:
        self._kinds = np.asarray(kinds, float)
        self.centre = np.average(positions, axis=0, weights=self._kinds)
        self._arms = positions - self.centre
        self.is_atom = len(positions) == 1
        direction = np.linalg.svd(self._arms)[2][0]
        straight = np.linalg.norm(np.cross(self._arms, direction), axis=1).max() < _TOLERANCE
        self.is_linear = bool(straight) and not self.is_atom
        if self.is_atom:
            turns = Rotation.random(_ATOMIC_ROTATIONS, 0).as_matrix()
            self.operations = np.array([np.eye(3), -np.eye(3), *turns])
        elif self.is_linear:
            self.operations = self._linear_operations(direction)
        else:
            self.operations = self._finite_operations()
        self._proper = np.linalg.det(self.operations) > 0
        # An improper operation is the inversion times a rotation, which these describe.
        rotations = self.operations * np.where(self._proper, 1, -1)[:, None, None]
        vectors = Rotation.from_matrix(rotations).as_rotvec()
        self._angles = np.linalg.norm(vectors, axis=1)
        self._axes = vectors / np.maximum(self._angles, 1e-12)[:, None]

    def irrep(self, characters: RealArray) -> Irrep:
        """Return the irrep with these characters, one for each of the operations."""
        dimension = round(characters[self._find(0, proper=True)[0]])
        inversion = self._find(0, proper=False)
        parity = int(np.sign(characters[inversion[0]])) if len(inversion) else 0
        if self.is_atom:
            return self.of_momentum(dimension // 2, parity)
        if self.is_linear:
            if dimension == 1:
                return self.of_momentum(0, parity, int(np.sign(characters[_LINEAR_ORDER])))
            return self.of_momentum(_winding(characters[1], _LINEAR_ORDER), parity)
        if self.is_cubic:
            name, momentum = self._cubic_name(characters, dimension)
        else:
            name, momentum = self._axial_name(characters, dimension)
        return Irrep(name + _PARITY[parity], dimension, momentum, parity, 0, tuple(characters.tolist()))

    def is_irreducible(self, matrices: RealArray) -> bool:
        """Say whether these real matrices, one for each operation, are of a single degenerate level."""
        size = matrices.shape[-1]
        if not np.allclose(matrices @ matrices.swapaxes(1, 2), np.eye(size), atol=0.2):
            return False
        if self.is_atom:
            return (
                size % 2 == 1
                and size < 10
                and np.allclose(matrices[1], (-1) ** (size // 2) * np.eye(size), atol=0.2)
            )
        # By Schur's lemma, the mean of the images of any symmetric matrix is then a multiple of the unit one.
        means = np.einsum("gia,gjb->abij", matrices, matrices) / len(matrices)
        expected = np.multiply.outer(np.eye(size), np.eye(size)) / size
        return np.allclose((means + means.swapaxes(0, 1)) / 2, expected, atol=0.1)

    def of_momentum(self, momentum: int, parity: int, reflection: int = 1) -> Irrep:
        """Return an irrep of an atom or a linear molecule."""
        if self.is_atom:
            return Irrep(_ATOMIC_LETTERS[momentum], 2 * momentum + 1, momentum, parity)
        name = _LINEAR_LETTERS[momentum] + _PARITY[parity]
        if momentum:
            return Irrep(name, 2, momentum, parity)
        return Irrep(name + ("+" if reflection > 0 else "-"), 1, 0, parity, reflection)

    def product(self, first: Irrep, second: Irrep) -> list[Irrep]:
        """Return the irreps in a product; none for two degenerate ones of a finite group."""
        parity = first.parity * second.parity
        least = abs(first.momentum - second.momentum)
        most = first.momentum + second.momentum
        if self.is_atom:
            return [self.of_momentum(momentum, parity) for momentum in range(least, most + 1)]
        if min(first.dimension, second.dimension) == 1:
            if self.is_linear:
                return [self.of_momentum(most, parity, first.reflection * second.reflection)]
            return [self.irrep(np.multiply(first.characters, second.characters))]
        if not self.is_linear:
            return []
        lower = [self.of_momentum(least, parity, sign) for sign in ((1,) if least else (1, -1))]
        return [*lower, self.of_momentum(most, parity)]

    @property
    def totally_symmetric(self) -> Irrep:
        return self.irrep(np.ones(len(self.operations)))

    @property
    def is_cubic(self) -> bool:
        """True for the tetrahedral, octahedral and icosahedral groups."""
        return not self.is_atom and len(self._find(2 * np.pi / 3, proper=True)) >= 8

    @property
    def turn(self) -> RealArray:
        """The least rotation, or improper rotation, about the principal axis."""
        return self.operations[self._principal[0]]

    def permutation(self, operation: RealArray) -> Array | None:
        """Return the atom onto which an operation puts each, or None if it is no symmetry."""
        distances = np.linalg.norm((self._arms @ operation.T)[:, None] - self._arms, axis=2)
        distances[~np.isclose(self._kinds[:, None], self._kinds)] = np.inf
        return distances.argmin(axis=1) if distances.min(axis=1).max() < 2 * _TOLERANCE else None

    def _linear_operations(self, axis: RealArray) -> RealArray:
        angles = 2 * np.pi * np.arange(_LINEAR_ORDER) / _LINEAR_ORDER
        turns = Rotation.from_rotvec(np.outer(angles, axis)).as_matrix()
        normal = np.linalg.svd(axis[None])[2][1]
        operations = np.concatenate([turns, turns @ (np.eye(3) - 2 * np.outer(normal, normal))])
        if self.permutation(-np.eye(3)) is None:
            return operations
        return np.concatenate([operations, -operations])

    def _finite_operations(self) -> RealArray:
        """An operation is fixed by the images of two atoms, and by whether it is proper."""
        arms = self._arms
        radii = np.linalg.norm(arms, axis=1)
        first = radii.argmax()
        second = np.linalg.norm(np.cross(arms, arms[first]), axis=1).argmax()
        span = np.linalg.norm(arms[first] - arms[second])
        images = [np.flatnonzero(np.abs(radii - radii[k]) < 2 * _TOLERANCE) for k in (first, second)]
        found = []
        for one, other in product(*images):
            if abs(np.linalg.norm(arms[one] - arms[other]) - span) > 4 * _TOLERANCE:
                continue
            for handedness in (1, -1):
                image = _frame(arms[one], arms[other]) * [1, 1, handedness]
                operation = image @ _frame(arms[first], arms[second]).T
                if self.permutation(operation) is not None:
                    found.append(operation)
        return np.array(found)

    def _find(self, angle: float, *, proper: bool) -> Array:
        return np.flatnonzero((np.abs(self._angles - angle) < 0.03) & (self._proper == proper))

    def _cubic_name(self, characters: RealArray, dimension: int) -> tuple[str, int]:
        """Return the name without its parity, and its subscript or 0."""
        letter = "AETGH"[min(dimension, 5) - 1]
        telling = [*self._find(2 * np.pi / 5, proper=True)] if dimension == 3 else []
        if dimension in (1, 3):
            telling += [*self._find(np.pi / 2, proper=True), *self._find(np.pi / 2, proper=False)]
        if not telling:
            return letter, 0
        subscript = _subscript(characters[telling[0]])
        return letter + subscript, int(subscript)

    @cached_property
    def _principal(self) -> tuple[int, int]:
        """The operation whose character tells A from B, and its order."""
        turns = np.flatnonzero(self._proper & (self._angles > 0.03))
        if not len(turns):
            return self._find(0, proper=True)[0], 1
        least = turns[self._angles[turns].argmin()]
        order = round(2 * np.pi / self._angles[least])
        if order % 2 == 0 and not len(self._find(0, proper=False)):
            # S_2n takes the place of C_n in D2d, D4d and S4.
            for improper in self._find(np.pi - np.pi / order, proper=False):
                return improper, 2 * order
        return least, order

    def _axial_name(self, characters: RealArray, dimension: int) -> tuple[str, int]:
        """Return the name without its parity, and k of E_k."""
        principal, order = self._principal
        twofold = self._find(np.pi, proper=True)
        mirrors = self._find(np.pi, proper=False)
        if order == 2 and len(twofold) == 3:
            z, y, x = sorted(twofold, key=self._prominence, reverse=True)
            even = [number for number, axis in enumerate((z, y, x), 1) if characters[axis] > 0]
            return "A" if len(even) == 3 else f"B{even[0]}", 0

        across = (
            np.abs(self._axes @ self._axes[principal]) < 0.1 if order > 1 else np.zeros_like(self._proper)
        )
        horizontal = mirrors[~across[mirrors]]
        prime = ""
        if order % 2 and len(horizontal):
            prime = "'" if characters[horizontal[0]] > 0 else "''"
        if dimension > 1:
            winding = _winding(characters[principal], order)
            return f"E{winding if order > 4 else ''}{prime}", winding
        letter = "A" if characters[principal] > 0 else "B"
        secondary = twofold[across[twofold]] if across[twofold].any() else mirrors[across[mirrors]]
        if not len(secondary):
            return letter + prime, 0
        # In C2v the molecule's plane is yz, and the subscript goes by xz.
        choose = min if order == 2 else max
        return letter + _subscript(characters[choose(secondary, key=self._prominence)]) + prime, 0

    def _prominence(self, operation: int) -> tuple[int, float]:
        """Rank an axis or a plane by the atoms on it, and then by how little it moves the others."""
        moves = np.linalg.norm(self._arms @ self.operations[operation].T - self._arms, axis=1)
        return int(np.sum(moves < 2 * _TOLERANCE)), -float(self._kinds @ moves**2)


def _frame(first: RealArray, second: RealArray) -> RealArray:
    """Return right-handed unit vectors as columns: along `first`, towards `second`, and normal to both."""
    normal = np.cross(first, second)
    vectors = np.column_stack([first, np.cross(normal, first), normal])
    return vectors / np.maximum(np.linalg.norm(vectors, axis=0), 1e-300)


def _subscript(character: float) -> str:
    return "1" if character > 0 else "2"


def _winding(character: float, order: int) -> int:
    """Return k from the character 2 cos(2πk/order)."""
    return round(np.arccos(np.clip(character / 2, -1, 1)) * order / (2 * np.pi))
