"""Better functions for the occupied orbitals, whose tails the length form of the dipole weighs most.

The sphere supplies the virtual orbitals, so the occupied ones are what the Gaussians still limit.
"""

import warnings
from typing import Any

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.diffuse import atomic_numbers
from nhqc_plugin.hamiltonian.fitting import named_part
from nhqc_plugin.support.constants import TRIPLE_ZETA_ATOMS
from nhqc_plugin.support.pyscf_private import parsed_basis

# A shell is added unless the basis has one that is at most this much tighter.
_RATIO = 1.8


def with_finer_shells(mol: gto.Mole) -> gto.Mole:
    """Return `mol` with the s and p shells of cc-pV5Z on each atom from Li to Ar that has cc-pVTZ.

    They hold an atom's Hartree-Fock orbitals almost exactly. The higher shells stay.
    For neon this takes the gap between length and velocity from 8% to under 1%.
    """
    basis = dict(mol.basis)
    for symbol, own in mol.basis.items():
        if named_part(own) == "cc-pvtz" and 3 <= gto.charge(symbol) <= 18:
            finer = [shell for shell in gto.basis.load("cc-pv5z", symbol) if shell[0] <= 1]
            higher = [shell for shell in parsed_basis(mol)[symbol] if shell[0] > 1]
            basis[symbol] = finer + higher
    return mol.copy().build(basis=basis)


def augmented(mol: gto.Mole) -> gto.Mole:
    """Return `mol` with the widest shell of the standard augmented set, for each occupied l that lacks it.

    A small molecule also gets them for the next l, which polarises the tails.
    """
    small = bool(np.count_nonzero(atomic_numbers(mol) > 1) <= TRIPLE_ZETA_ATOMS)
    basis: dict[str, Any] = {}
    for atom in range(mol.natm):
        label = mol.atom_symbol(atom)
        key = label if label in parsed_basis(mol) else mol.atom_pure_symbol(atom)
        named = mol.basis.get(key, mol.basis.get("default")) if isinstance(mol.basis, dict) else mol.basis
        own = named if isinstance(named, str | list) and "\n" not in named else parsed_basis(mol)[key]
        number = int(atomic_numbers(mol)[atom]) if mol.atom_charge(atom) else 0
        added = []
        for l, exponent in (
            _widest(mol.atom_pure_symbol(atom), int(number > 2) + small).items() if number else ()
        ):
            present = [mol.bas_exp(k).min() for k in mol.atom_shell_ids(atom) if mol.bas_angular(k) == l]
            if present and min(present) > _RATIO * exponent:
                added.append([l, [exponent, 1.0]])
            if number and mol.charge < 0 and l <= int(number > 2):
                added.append([l, [exponent / 3, 1.0]])
        if not added:
            basis[key] = own
        elif isinstance(own, list) and isinstance(own[0], str):
            basis[key] = [own[0], [*own[1], *added]]
        else:
            basis[key] = [own, added] if isinstance(own, str) else [*parsed_basis(mol)[key], *added]
    changed = mol.copy()
    changed.build(basis=basis)
    return changed if changed.nao > mol.nao else mol


def _widest(symbol: str, highest: int) -> dict[int, float]:
    """Return the smallest exponent of each l up to `highest`, in this element's augmented double-zeta set."""
    with warnings.catch_warnings():
        # PySCF recommends another package whenever it looks for a set that it lacks.
        warnings.simplefilter("ignore")
        for name in ("aug-cc-pvdz", "def2-svpd"):
            try:
                shells = gto.basis.load(name, symbol)
            except RuntimeError:
                continue
            momenta = {shell[0] for shell in shells if shell[0] <= highest}
            return {l: min(row[0] for shell in shells if shell[0] == l for row in shell[1:]) for l in momenta}
    return {}
