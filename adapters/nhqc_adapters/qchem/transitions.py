"""What a log, a .fchk file or an ezDyson input says of the Dyson orbitals of Q-Chem's EOM-CC."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nhqc_adapters.common.gaussians import Atoms, Basis, Shell
from nhqc_adapters.qchem.basis import fitting_basis
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import Message

# The electrons that each kind of state has beyond the reference's.
ADDED_ELECTRONS = {"ref": 0, "ee": 0, "sf": 0, "ip": -1, "ea": 1, "dip": -2, "dea": 2}
_KIND = re.compile(r"eom[-_]?(ee|sf|ip|ea|dip|dea)")


class State(NamedTuple):
    """One side of a transition."""

    kind: str  # a key of ADDED_ELECTRONS
    name: str = ""  # such as "1/A1"
    is_triplet: bool = False

    @classmethod
    def named(cls, text: str) -> "State":
        """Return the state in a text such as "EOM-IP-CCSD state 1/A1", "eomip_ccsd/a: 1/A1" or "Ref"."""
        kind = _KIND.search(text.lower())
        name = re.search(r"\b\d+/[^\s\]]+", text)
        if not kind:
            return cls("ref")
        return cls(kind[1], name[0] if name else "", "triplet" in text.lower())

    def __str__(self) -> str:
        return "reference" if self.kind == "ref" else f"EOM-{self.kind.upper()} {self.name}".strip()


def ordered(first: State, second: State) -> tuple[State, State]:
    """Return the state with more electrons, and then the other."""
    if ADDED_ELECTRONS[first.kind] < ADDED_ELECTRONS[second.kind]:
        return second, first
    return first, second


@dataclass(frozen=True)
class Transition:
    """The removal of one electron.

    Attributes:
        initial, final: the states with and without it.
        binding: their difference, in hartree.
        electron: ALPHA or BETA.
        left, right: the Dyson orbitals over the file's functions, each with the norm 1.
        norms: those of the left and the right orbital, not squared; None if the file lacks them.
        line: where it starts.
    """

    initial: State
    final: State
    binding: float
    electron: int
    left: RealArray
    right: RealArray
    norms: tuple[float, float] | None
    line: int


@dataclass(frozen=True)
class Calculation:
    """The transitions at one geometry.

    Attributes:
        path: the file.
        atoms, basis: of the orbitals.
        transitions: one or more.
        charge, spin: those of the reference, with 2S; None if the file does not give them.
        likely_charge: that of the initial state, where the file only hints at it.
        degeneracies: the factors for spin and for orbital degeneracy that the user has stated.
        messages: what the reader assumed.
    """

    path: Path
    atoms: Atoms
    basis: Basis
    transitions: list[Transition]
    charge: int | None
    spin: int | None
    likely_charge: int | None = None
    degeneracies: tuple[float, float] | None = None
    messages: list[Message] = field(default_factory=list)


def in_basis(
    path: Path, atoms: Atoms, shells: list[Shell], transitions: list[Transition], molden_order: bool = False
) -> tuple[Basis, list[Transition]]:
    """Return the basis of these shells that the orbitals' norms prove, and the transitions over it."""
    vectors = [vector for each in transitions for vector in (each.left, each.right)]
    if len(set(map(len, vectors))) > 1:
        raise FileError(path, "the Dyson orbitals differ in length; the file is damaged")
    basis, columns = fitting_basis(path, atoms, shells, np.column_stack(vectors), molden_order)
    return basis, [
        replace(each, left=columns[:, 2 * k], right=columns[:, 2 * k + 1])
        for k, each in enumerate(transitions)
    ]


def charge_and_spin(molecule: list[str]) -> tuple[int, int] | None:
    """Return the charge and 2S from the lines of a $molecule section, unless it is read from elsewhere."""
    for line in molecule:
        if words := line.partition("!")[0].replace(",", " ").split():
            stated = re.fullmatch(r"([-+]?\d{1,2}) ([1-9]\d?)", " ".join(words), re.ASCII)
            return (int(stated[1]), int(stated[2]) - 1) if stated else None
    return None
