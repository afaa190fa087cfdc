"""Rebuilding another program's basis in PySCF, and proving that it is the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_plugin.hamiltonian.cap import as_shape
from nhqc_plugin.jobs.elements import SYMBOLS
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import note

MAX_FUNCTIONS = 5000
MAX_MOMENTUM = 7
_MAX_PRIMITIVES = 64
# Files keep six to eight figures of their exponents; a wrong order or sign shows in the first.
_OVERLAP_TOLERANCE = 1e-4
_STAND_IN = 1e-7
_STAND_IN_NOTE = note(
    "stand-in-functions",
    f"as in OpenCAP, the CAP leaves out functions with exponents below {_STAND_IN:g}; "
    "a state that occupies one stands for the system with one electron fewer",
)

# The m of a real solid harmonic (p: x, y, z are 1, -1, 0), or a Cartesian product such as "xxy".
Component = int | str


@dataclass(frozen=True)
class Shell:
    centre: int
    momentum: int
    exponents: tuple[float, ...]
    coefficients: tuple[float, ...]  # of normalised primitives

    @property
    def is_stand_in(self) -> bool:
        """So diffuse that an electron in it has left: the usual way to get the ion into a CASSCF."""
        return all(e < _STAND_IN or not c for e, c in zip(self.exponents, self.coefficients, strict=True))


@dataclass(frozen=True)
class Atoms:
    numbers: Sequence[int]  # 0 for a ghost
    coordinates: RealArray  # bohr

    def provenance(self) -> dict[str, Any]:
        symbols = [SYMBOLS[z - 1] if 0 < z <= len(SYMBOLS) else f"X{z or ''}" for z in self.numbers]
        geometry = [[symbol, *xyz] for symbol, xyz in zip(symbols, self.coordinates, strict=True)]
        return {"geometry": geometry, "unit": "bohr"}


def cartesian_components(momentum: int) -> list[str]:
    """In alphabetical order, which is PySCF's."""
    return [
        "x" * x + "y" * y + "z" * (momentum - x - y)
        for x in range(momentum, -1, -1)
        for y in range(momentum - x, -1, -1)
    ]


def gaussian_components(momentum: int, spherical: bool) -> Sequence[Component]:
    """The order of .fchk and Molden files, up to f for Cartesian functions."""
    if momentum < 2:
        return [[0], [1, -1, 0]][momentum]
    if spherical:
        return [0, *(sign * m for m in range(1, momentum + 1) for sign in (1, -1))]
    orders = {2: "xx yy zz xy xz yz", 3: "xxx yyy zzz xyy xxy xxz xzz yzz yyz xyz"}
    return orders[momentum].split() if momentum in orders else cartesian_components(momentum)[::-1]


class Basis:
    """A file's functions, in its order, each normalised to one."""

    def __init__(self, path: Path, atoms: Atoms, functions: Sequence[tuple[Shell, Component]]) -> None:
        from pyscf import gto

        self.path = path
        _check(path, atoms, functions)
        # Shells with the same primitives form one general contraction, which halves and quarters the work.
        groups: dict[tuple[int, int, tuple[float, ...]], list[Shell]] = {}
        for shell in sorted(dict.fromkeys(s for s, _ in functions), key=lambda s: (s.centre, s.momentum)):
            groups.setdefault((shell.centre, shell.momentum, shell.exponents), []).append(shell)
        names = {k: f"{gto.ELEMENTS[atoms.numbers[k]]}{k}" for k, _, _ in groups}
        basis: dict[str, list[Any]] = {name: [] for name in names.values()}
        for (centre, momentum, exponents), shells in groups.items():
            rows = zip(exponents, *(shell.coefficients for shell in shells), strict=True)
            basis[names[centre]].append([momentum, *map(list, rows)])
        self.mol = gto.M(
            atom=[(name, atoms.coordinates[centre]) for centre, name in names.items()],
            basis=basis,
            unit="bohr",
            cart=any(isinstance(component, str) for _, component in functions),
            spin=None,
            verbose=0,
            parse_arg=False,
        )
        starts, start = {}, 0
        for shell in (shell for shells in groups.values() for shell in shells):
            starts[shell] = start
            start += len(cartesian_components(shell.momentum)) if self.mol.cart else 2 * shell.momentum + 1
        self._columns = np.zeros((self.mol.nao, len(functions)))
        self._stand_ins = np.zeros(self.mol.nao, bool)
        for column, (shell, component) in enumerate(functions):
            part = self._angular_part(shell.momentum, component)
            self._columns[starts[shell] : starts[shell] + len(part), column] = part
            self._stand_ins[starts[shell] : starts[shell] + len(part)] = shell.is_stand_in
        self.absorber_notes = [_STAND_IN_NOTE] if self._stand_ins.any() else []
        squares = np.diagonal(self.overlap())
        if not np.all(squares > 0):
            raise FileError(path, "a basis function has no norm; the file is damaged")
        self._columns /= np.sqrt(squares)

    def overlap(self) -> RealArray:
        return self._from_pyscf(self.mol.intor_symmetric("int1e_ovlp"))

    def over_mol(self, orbitals: RealArray) -> RealArray:
        """Return columns over the file's functions as columns over the AOs of `mol`."""
        return self._columns @ orbitals

    def position(self, origin: RealArray | None = None) -> RealArray:
        """By default from the centre of nuclear charge, as for states computed here."""
        centre = np.average(self.mol.atom_coords(), axis=0, weights=self.mol.atom_charges())
        with self.mol.with_common_origin(centre if origin is None else origin):
            return self._from_pyscf(self.mol.intor_symmetric("int1e_r"))

    def absorber(self, cap: Any) -> tuple[RealArray, str]:
        """W, and the CAP's name for the provenance."""
        shape = as_shape(cap).placed(self.mol)
        absorbed = ~self._stand_ins
        return self._from_pyscf(np.where(np.outer(absorbed, absorbed), shape.matrix(self.mol), 0)), str(shape)

    def adopt(self, overlap: RealArray) -> None:
        """Take over the file's normalisation, and require the rest of its overlap matrix to agree."""
        squares = np.diagonal(overlap)
        if not np.all(squares > 0):
            raise FileError(self.path, "the overlap matrix is not positive; the file is damaged")
        norms = np.sqrt(squares)
        self.require_equal(self.overlap(), overlap / np.outer(norms, norms), "overlap matrix")
        self._columns *= norms

    def combine(self, combinations: RealArray) -> None:
        """Go over to the functions in the columns, such as symmetry-adapted ones, each normalised to one."""
        self._columns = self._columns @ combinations
        squares = np.diagonal(self.overlap())
        if not np.all(squares > 0):
            raise FileError(self.path, "a symmetry-adapted function has no norm; the file is damaged")
        self._columns /= np.sqrt(squares)

    def require_orthonormal(self, orbitals: RealArray) -> None:
        """The proof for a file with no overlap matrix. Large coefficients magnify the file's rounding."""
        lengths = np.maximum(np.linalg.norm(orbitals, axis=0), 1)
        scale = np.sqrt(np.outer(lengths, lengths))
        overlap = orbitals.T @ self.overlap() @ orbitals
        self.require_equal(overlap / scale, np.eye(len(overlap)) / scale, "overlap matrix of the orbitals")

    def require_equal(self, rebuilt: RealArray, given: RealArray, what: str) -> None:
        errors = np.nan_to_num(np.abs(rebuilt - given), nan=np.inf)
        if errors.max() > _OVERLAP_TOLERANCE:
            row, column = np.unravel_index(errors.argmax(), errors.shape)
            raise FileError(
                self.path,
                f"the {what} in the rebuilt basis differs from the file's by {errors.max():.2g} at "
                f"({row + 1}, {column + 1}), so a CAP would be wrong; the file is damaged, or its functions "
                "have an order or form that is not known (try spherical functions)",
            )

    def _angular_part(self, momentum: int, component: Component) -> RealArray:
        from pyscf import gto

        if isinstance(component, str):
            return np.array([component == each for each in cartesian_components(momentum)], float)
        harmonics = gto.cart2sph(momentum) if self.mol.cart else np.eye(2 * momentum + 1)
        return harmonics[:, (1, -1, 0).index(component) if momentum == 1 else component + momentum]

    def _from_pyscf(self, matrix: RealArray) -> RealArray:
        return self._columns.T @ matrix @ self._columns


def require_basis_size(path: Path, size: int, line: int | None = None) -> None:
    if not 0 < size <= MAX_FUNCTIONS:
        raise FileError(path, f"declares {size} basis functions; the limits are 1 and {MAX_FUNCTIONS}", line)


def _check(path: Path, atoms: Atoms, functions: Sequence[tuple[Shell, Component]]) -> None:
    require_basis_size(path, len(functions))
    numbers = np.asarray(atoms.numbers)
    if atoms.coordinates.shape != (len(numbers), 3) or not np.all(np.abs(atoms.coordinates) < 1e6):
        raise FileError(path, "the coordinates do not fit the atoms; the file is damaged")
    if (
        not any(0 <= s.centre < len(numbers) and numbers[s.centre] for s, _ in functions)
        or numbers.min() < 0
        or numbers.max() > 118
    ):
        raise FileError(path, "the atomic numbers are not those of a molecule; the file is damaged")
    for place, (shell, component) in enumerate(functions, 1):
        sound = (
            0 <= shell.centre < len(numbers)
            and 0 <= shell.momentum <= MAX_MOMENTUM
            and (
                len(component) == shell.momentum
                if isinstance(component, str)
                else abs(component) <= shell.momentum
            )
            and len(shell.exponents) == len(shell.coefficients) <= _MAX_PRIMITIVES
            and all(1e-30 <= exponent < 1e13 for exponent in shell.exponents)
            and all(abs(coefficient) < 1e15 for coefficient in shell.coefficients)
            and any(abs(coefficient) > 1e-15 for coefficient in shell.coefficients)
        )
        if not sound:
            raise FileError(
                path,
                f"basis function {place} is not a Gaussian with l ≤ {MAX_MOMENTUM} and 1 to "
                f"{_MAX_PRIMITIVES} primitives on one of the atoms; the file is damaged",
            )
