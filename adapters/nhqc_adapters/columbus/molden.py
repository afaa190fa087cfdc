"""The basis and the orbitals in a Molden file."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nhqc_adapters.common.gaussians import (
    Atoms,
    Basis,
    Component,
    Shell,
    gaussian_components,
    require_basis_size,
)
from nhqc_adapters.common.log import Log
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.units import BOHR_ANGSTROM

_LETTERS = "spdfg"
# The angular momenta that each flag makes spherical.
_SPHERICAL = {"5d": (2, 3), "5d7f": (2, 3), "5d10f": (2,), "7f": (3,), "9g": (4,)}
_CARTESIAN_G = "xxxx yyyy zzzz xxxy xxxz xyyy yyyz xzzz yzzz xxyy xxzz yyzz xxyz xyyz xyzz"


@dataclass(frozen=True)
class Orbitals:
    atoms: Atoms
    basis: Basis
    coefficients: RealArray  # a column for each orbital
    names: list[str]  # such as "2_Ag"
    notes: list[str]


def read_orbitals(path: Path) -> Orbitals:
    """Proven by their orthonormality, since the file has no overlap matrix."""
    log, spherical = Log(path), set[int]()
    atoms, shells, orbitals = None, list[Shell](), list[tuple[str, dict[int, float]]]()
    while log.peek():
        section = re.match(r"\[(.*?)\] ?(.*)", log.take("a section").lower())
        name = section[1] if section else ""
        spherical.update(_SPHERICAL.get(name, ()))
        if section and name == "atoms":
            atoms = _atoms(log, 1 / BOHR_ANGSTROM if "ang" in section[2] else 1.0)
        elif name == "gto":
            shells = _shells(log)
        elif name == "mo":
            orbitals = _orbitals(log)
    if atoms is None or not shells or not orbitals:
        raise log.error("the sections [Atoms], [GTO] and [MO] are not all here; the file is truncated")
    functions = [
        (shell, component)
        for shell in shells
        for component in (
            _CARTESIAN_G.split()
            if shell.momentum == 4 and 4 not in spherical
            else gaussian_components(shell.momentum, shell.momentum in spherical)
        )
    ]
    basis = Basis(path, atoms, functions)
    coefficients = np.zeros((len(functions), len(orbitals)))
    for column, (name, entries) in enumerate(orbitals):
        if not all(0 < row <= len(functions) for row in entries):
            raise log.error(f"orbital {name!r} does not fit {len(functions)} functions; the file is damaged")
        coefficients[np.array(list(entries), int) - 1, column] = list(entries.values())
    notes = _mend_signs(basis.overlap(), functions, coefficients)
    basis.require_orthonormal(coefficients)
    return Orbitals(atoms, basis, coefficients, [name for name, _ in orbitals], notes)


def _mend_signs(
    overlap: RealArray, functions: list[tuple[Shell, Component]], orbitals: RealArray
) -> list[str]:
    """Columbus writes f0 with a sign opposite to Molden's. Turn each harmonic that orthonormality demands."""

    def error() -> float:
        return float(np.linalg.norm(orbitals.T @ overlap @ orbitals - np.eye(orbitals.shape[1])))

    rows: dict[str, list[int]] = {}
    for row, (shell, m) in enumerate(functions):
        if shell.momentum > 2 and isinstance(m, int):
            rows.setdefault(f"{_LETTERS[shell.momentum]}{m}", []).append(row)
    turned, least = [], error()
    for name, members in rows.items():
        orbitals[members] *= -1
        if (trial := error()) < 0.999 * least - 1e-8:
            least = trial
            turned.append(name)
        else:
            orbitals[members] *= -1
    return [
        f"the Molden orbitals are orthonormal only with the sign of {name} turned, so it was"
        for name in turned
    ]


def _in_section(log: Log) -> bool:
    return bool(log.peek()) and not log.peek().startswith("[")


def _atoms(log: Log, scale: float) -> Atoms:
    numbers, coordinates = [], []
    while _in_section(log):
        atom = log.expect(r"\S+ \d+ (\d{1,3})(?:\.0*)? (.*)", "an atom")
        numbers.append(int(atom[1]))
        coordinates.append(log.reals(atom[2], 3))
    return Atoms(numbers, scale * np.array(coordinates))


def _shells(log: Log) -> list[Shell]:
    shells, centre = list[Shell](), -1
    while _in_section(log):
        if atom := log.take_if(r"(\d{1,6})(?: 0)?$"):
            centre = int(atom[1]) - 1
            continue
        shell = log.expect(r"(?i)(sp|[spdfg]) ([1-9]\d?)(?: [01]\.0*)?$", "a shell")
        letters = shell[1].lower()
        rows = np.array([log.reals(log.take("a shell"), 1 + len(letters)) for _ in range(int(shell[2]))])
        for letter, coefficients in zip(letters, rows.T[1:], strict=True):
            shells.append(Shell(centre, _LETTERS.index(letter), tuple(rows[:, 0]), tuple(coefficients)))
        require_basis_size(log.path, len(shells), log.number)
    return shells


def _orbitals(log: Log) -> list[tuple[str, dict[int, float]]]:
    orbitals = list[tuple[str, dict[int, float]]]()
    while _in_section(log):
        name, entries = "", {}
        while keyword := log.take_if(r"(\w+) ?= ?(.*)"):
            name = keyword[2].strip("_") if keyword[1].lower() == "sym" else name
        while _in_section(log) and "=" not in log.peek():
            row = log.expect(r"(\d{1,6}) (\S+)$", "a coefficient")
            entries[int(row[1])] = log.real(row[2])
        if not entries:
            raise log.unexpected(log.take("an orbital"), "a coefficient")
        orbitals.append((name, entries))
        require_basis_size(log.path, len(orbitals), log.number)
    return orbitals
