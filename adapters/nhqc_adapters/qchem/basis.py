"""Basis sets in Q-Chem's general format, which logs and ezDyson inputs share, and the order of their AOs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.special import factorial2

from nhqc_adapters.common.gaussians import Atoms, Basis, Component, Shell, gaussian_components
from nhqc_plugin.jobs.elements import SYMBOLS
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import parse_real

_LETTERS = "spdfgh"
_SHELL = re.compile(rf"sp|[{_LETTERS}]")
# Exponents and coefficients are printed to seven figures or more; a wrong order shows in the second.
_NORM_TOLERANCE = 1e-3


@dataclass
class AtomBasis:
    """One block: the shells of an element, or of the atom with this number if that is not 0."""

    name: str
    number: int
    shells: list[Shell] = field(default_factory=list)


def atomic_number(name: str) -> int:
    """Return that of a name such as "Cu" or "H1", 0 for a ghost, and -1 for anything else."""
    letters = name.rstrip("0123456789").capitalize()
    if letters in ("Gh", "X") or letters.startswith("@"):
        return 0
    return SYMBOLS.index(letters) + 1 if letters in SYMBOLS else -1


def parse_blocks(path: Path, line: int, words: Sequence[str]) -> list[AtomBasis]:
    """Return the blocks in the words of a $basis section that starts at this line."""
    blocks: list[AtomBasis] = []
    remaining = (word.lower() for word in words)
    is_open = False
    try:
        for word in remaining:
            if word.startswith("**"):
                is_open = False
            elif is_open:
                blocks[-1].shells += _shells(word, remaining)
            else:
                blocks.append(AtomBasis(word, int(next(remaining, ""))))
                is_open = True
    except ValueError as error:
        cause = (
            f"the basis cannot be read ({error}); each atom needs its shells written out, as Q-Chem prints "
            "them with PRINT_GENERAL_BASIS true"
        )
        raise FileError(path, cause, line) from None
    return blocks


def _shells(letters: str, words: Iterator[str]) -> list[Shell]:
    if not _SHELL.fullmatch(letters):
        raise ValueError(f"{letters[:20]!r} is no type of shell")
    count = int(next(words, ""))
    scale = parse_real(next(words, "")) or 1.0
    if not (0 < count < 100 and abs(scale) < 1e6):
        raise ValueError(f"a shell has {count} primitives and the scale {scale:g}")
    rows = [[parse_real(next(words, "")) for _ in range(1 + len(letters))] for _ in range(count)]
    exponents = tuple(row[0] * scale**2 for row in rows)
    return [
        Shell(0, _LETTERS.index(letter), exponents, tuple(row[column] for row in rows))
        for column, letter in enumerate(letters, 1)
    ]


def shells_of(path: Path, line: int, names: Sequence[str], blocks: Sequence[AtomBasis]) -> list[Shell]:
    """Return the shells of the atoms with these names, in the order of the AOs."""
    numbers = [atomic_number(name) for name in names]
    in_order = len(blocks) == len(names) and all(
        not number or atomic_number(block.name) == number
        for block, number in zip(blocks, numbers, strict=True)
    )
    shells = []
    for centre, number in enumerate(numbers):
        own = [each for each in blocks if each.number == centre + 1]
        own += [each for each in blocks if not each.number and atomic_number(each.name) == number]
        if not (in_order or own):
            cause = f"the basis has no functions for atom {centre + 1} ({names[centre][:10]}); add them"
            raise FileError(path, cause, line)
        block = blocks[centre] if in_order else own[0]
        shells += [replace(shell, centre=centre) for shell in block.shells]
    return shells


def fitting_basis(
    path: Path, atoms: Atoms, shells: Sequence[Shell], vectors: RealArray, molden_order: bool = False
) -> tuple[Basis, RealArray]:
    """Return the basis in which these columns have the norm 1, and the columns over its normalised functions.

    The number of rows tells which shells are Cartesian, and the norms prove it.
    """
    sizes = []
    worst = np.inf
    momenta = sorted({shell.momentum for shell in shells} - {0, 1})
    for choice in product((True, False), repeat=len(momenta)):
        spherical = dict(zip(momenta, choice, strict=True))
        order = gaussian_components if molden_order else _components
        functions = [
            (shell, component)
            for shell in shells
            for component in order(shell.momentum, spherical.get(shell.momentum, True))
        ]
        sizes.append(len(functions))
        if len(functions) != len(vectors):
            continue
        basis = Basis(path, atoms, functions)
        # Programs normalise each Cartesian function, or else give a whole shell the factor of x^l.
        relative = np.array([_relative_norm(component) for _, component in functions])
        for columns in (vectors, relative[:, None] * vectors):
            error = norm_error(basis, columns)
            if error < _NORM_TOLERANCE:
                return basis, columns
            worst = min(worst, error)
    if np.isinf(worst):
        raise FileError(
            path,
            f"the Dyson orbitals have {len(vectors)} coefficients, but the basis has {sizes[0]} spherical "
            "functions; the file is damaged, or its basis is that of another job",
        )
    raise _wrong_norm(path, worst)


def require_normalised(basis: Basis, vectors: RealArray) -> None:
    """Raise FileError unless these columns have the norm 1."""
    error = norm_error(basis, vectors)
    if not error < _NORM_TOLERANCE:
        raise _wrong_norm(basis.path, error)


def norm_error(basis: Basis, vectors: RealArray) -> float:
    """Return how far the squared norm of a column is from 1, at most. Those of dark states may be zero."""
    squares = np.sum(vectors * (basis.overlap() @ vectors), axis=0)
    return float(np.abs(squares[vectors.any(axis=0)] - 1).max(initial=0))


def _wrong_norm(path: Path, error: float) -> FileError:
    return FileError(
        path,
        f"fails the overlap check: in the rebuilt basis a Dyson orbital's squared norm is {error:.2g} from "
        "1; the file is damaged, or its functions have an order or form that is not known (rerun with "
        "PRINT_GENERAL_BASIS true and PURECART 1111)",
    )


def _components(momentum: int, spherical: bool) -> Sequence[Component]:
    """Return the order in a log: m from -l to l, or xx, xy, yy, xz, yz, zz."""
    if momentum < 2:
        return gaussian_components(momentum, True)
    if spherical:
        return range(-momentum, momentum + 1)
    return [
        "x" * (momentum - y - z) + "y" * y + "z" * z
        for z in range(momentum + 1)
        for y in range(momentum - z + 1)
    ]


def _relative_norm(component: Component) -> float:
    """Return the norm of a Cartesian function that has the factor which normalises x^l."""
    if isinstance(component, int):
        return 1.0
    moments = [factorial2(2 * component.count(axis) - 1) for axis in set(component)]
    return float(np.sqrt(np.prod(moments) / factorial2(2 * len(component) - 1)))
