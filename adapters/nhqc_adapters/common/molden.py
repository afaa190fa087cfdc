"""The basis and the orbitals in a Molden file."""

import re
from dataclasses import dataclass, field, replace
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
from nhqc_plugin.formats.format import File
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.units import BOHR_ANGSTROM

LETTERS = "spdfg"
# The angular momenta that each flag makes spherical.
_SPHERICAL = {"5d": (2, 3), "5d7f": (2, 3), "5d10f": (2,), "7f": (3,), "9g": (4,)}
_CARTESIAN_G = "xxxx yyyy zzzz xxxy xxxz xyyy yyyz xzzz yzzz xxyy xxzz yyzz xxyz xyyz xyzz"


@dataclass
class Orbital:
    """What a Molden file says of one orbital. `keywords` have their names in lower case."""

    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    entries: dict[int, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.keywords.get("sym", "").strip("_")


@dataclass(frozen=True)
class Molden:
    """The contents of a Molden file. Nothing has shown yet that the orbitals fit the basis."""

    atoms: Atoms
    labels: list[str]  # of the atoms
    basis: Basis
    functions: list[tuple[Shell, Component]]
    coefficients: RealArray  # a column for each orbital
    orbitals: list[Orbital]


def read_molden(path: Path) -> Molden:
    log, spherical, labels = Log(path), set[int](), list[str]()
    atoms, shells, orbitals = None, list[Shell](), list[Orbital]()
    while log.peek():
        section = re.match(r"\[(.*?)\] ?(.*)", log.take("a section").lower())
        name = section[1] if section else ""
        spherical.update(_SPHERICAL.get(name, ()))
        if section and name == "atoms":
            atoms, labels = _atoms(log, 1 / BOHR_ANGSTROM if "ang" in section[2] else 1.0)
        elif name == "gto":
            shells = _shells(log)
        elif name == "mo":
            orbitals += _orbitals(log)
    if atoms is None or not shells or not orbitals:
        raise log.error("the sections [Atoms], [GTO] and [MO] are not all here; the file is truncated")
    if _has_primitive_norms(shells):
        shells = [_without_primitive_norms(shell) for shell in shells]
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
    for column, orbital in enumerate(orbitals):
        name, entries = orbital.name, orbital.entries
        if not all(0 < row <= len(functions) for row in entries):
            raise log.error(f"orbital {name!r} does not fit {len(functions)} functions; the file is damaged")
        coefficients[np.array(list(entries), int) - 1, column] = list(entries.values())
    if "orca_2mkl" in File.at(path).text[:2000]:
        # ORCA's real harmonics with |m| = 3 and 4 have the opposite sign.
        coefficients[[isinstance(m, int) and abs(m) in (3, 4) for _, m in functions]] *= -1
    return Molden(atoms, labels, basis, functions, coefficients, orbitals)


def _without_primitive_norms(shell: Shell) -> Shell:
    """Divide by the factors that normalise the primitives. Past d they lack a constant, which drops out."""
    exponents = np.array(shell.exponents)
    norms = (2 * exponents / np.pi) ** 0.75 * (4 * exponents) ** (shell.momentum / 2)
    return replace(shell, coefficients=tuple(shell.coefficients / norms))


def _is_normalised(shell: Shell) -> bool:
    exponents = np.array(shell.exponents)
    coefficients = np.array(shell.coefficients)
    ratios = 2 * np.sqrt(np.outer(exponents, exponents)) / np.add.outer(exponents, exponents)
    return bool(abs(coefficients @ ratios ** (shell.momentum + 1.5) @ coefficients - 1) < 0.01)


def _has_primitive_norms(shells: list[Shell]) -> bool:
    """Return whether the coefficients include the primitives' norms, as those of ORCA do.

    Nothing marks that, but the s and p contractions are then normalised only once these are divided out.
    """
    if not all(1e-30 < exponent < 1e13 for shell in shells for exponent in shell.exponents):
        return False
    low = [shell for shell in shells if shell.momentum < 2]
    as_written = sum(map(_is_normalised, low))
    divided = sum(_is_normalised(_without_primitive_norms(shell)) for shell in low)
    return divided > as_written


def _in_section(log: Log) -> bool:
    return bool(log.peek()) and not log.peek().startswith("[")


def _atoms(log: Log, scale: float) -> tuple[Atoms, list[str]]:
    labels, numbers, coordinates = [], [], []
    while _in_section(log):
        atom = log.expect(r"(\S+) \d+ (\d{1,3})(?:\.0*)? (.*)", "an atom")
        labels.append(atom[1])
        numbers.append(int(atom[2]))
        coordinates.append(log.reals(atom[3], 3))
    return Atoms(numbers, scale * np.array(coordinates)), labels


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
            shells.append(Shell(centre, LETTERS.index(letter), tuple(rows[:, 0]), tuple(coefficients)))
        require_basis_size(log.path, len(shells), log.number)
    return shells


def _orbitals(log: Log) -> list[Orbital]:
    orbitals = list[Orbital]()
    while _in_section(log):
        orbital = Orbital(log.number + 1)
        while keyword := log.take_if(r"(\w+) ?= ?(.*)"):
            orbital.keywords[keyword[1].lower()] = keyword[2]
        while _in_section(log) and "=" not in log.peek():
            row = log.expect(r"(\d{1,6}) (\S+)$", "a coefficient")
            orbital.entries[int(row[1])] = log.real(row[2])
        if not orbital.entries:
            raise log.unexpected(log.take("an orbital"), "a coefficient")
        orbitals.append(orbital)
        require_basis_size(log.path, len(orbitals), log.number)
    return orbitals
