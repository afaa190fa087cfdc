"""The orbitals in Columbus's Molden file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nhqc_adapters.common.gaussians import Atoms, Basis, Component, Shell
from nhqc_adapters.common.molden import LETTERS, read_molden
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.messages import Message, note


@dataclass(frozen=True)
class Orbitals:
    atoms: Atoms
    basis: Basis
    coefficients: RealArray  # a column for each orbital
    names: list[str]  # such as "2_Ag"
    notes: list[Message]


def read_orbitals(path: Path) -> Orbitals:
    """Read the orbitals, and prove their basis by orthonormality, since the file has no overlap matrix."""
    file = read_molden(path)
    notes = _mend_signs(file.basis.overlap(), file.functions, file.coefficients)
    file.basis.require_orthonormal(file.coefficients)
    return Orbitals(file.atoms, file.basis, file.coefficients, [each.name for each in file.orbitals], notes)


def _mend_signs(
    overlap: RealArray, functions: list[tuple[Shell, Component]], orbitals: RealArray
) -> list[Message]:
    """Columbus writes f0 with a sign opposite to Molden's. Turn each harmonic that orthonormality demands."""

    def error() -> float:
        return float(np.linalg.norm(orbitals.T @ overlap @ orbitals - np.eye(orbitals.shape[1])))

    rows: dict[str, list[int]] = {}
    for row, (shell, m) in enumerate(functions):
        if shell.momentum > 2 and isinstance(m, int):
            rows.setdefault(f"{LETTERS[shell.momentum]}{m}", []).append(row)
    turned, least = [], error()
    for name, members in rows.items():
        orbitals[members] *= -1
        if (trial := error()) < 0.999 * least - 1e-8:
            least = trial
            turned.append(name)
        else:
            orbitals[members] *= -1
    return [
        note(
            "turned-harmonic",
            f"the Molden orbitals are orthonormal only with the sign of {name} turned, so it was",
        )
        for name in turned
    ]
