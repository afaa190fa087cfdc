"""The diffuse functions that ComplexBasis adds and scales, and the functions that fit their products.

Their exponents form one even-tempered series. Functions that are wider than the molecule sit at its
centre of nuclear charge, and narrower ones on its atoms. Shells are whole, so the set moves and turns
with the molecule and keeps its symmetry.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.constants import (
    COMPACT_MOLECULE_CARRIERS,
    COVALENT_HYDROGEN_BOND,
    DIFFUSE_HIGHEST_MOMENTUM,
    DIFFUSE_LARGEST,
    DIFFUSE_LARGEST_EVER,
    DIFFUSE_RATIO,
    DIFFUSE_REACH,
    DIFFUSE_SMALLEST,
    DIFFUSE_SMALLEST_EVER,
    DIFFUSE_SMALLEST_FOR_ANIONS,
    NARROWER_THAN_MOLECULE,
    WIDEST_ON_ATOMS,
)
from nhqc_plugin.support.errors import InputError, suggestion

Exponents = dict[str, list[float]]

LETTERS = "spdfghi"
_RULES = ("largest", "smallest", "ratio", "lmax", "atoms", "split")


@dataclass(frozen=True)
class DiffuseSet:
    """Exponents by shell letter: those at the centre, and those on each of the `carriers`."""

    centre: Exponents
    atoms: Exponents
    carriers: tuple[int, ...] = ()  # indices of atoms

    def __bool__(self) -> bool:
        return bool(self.centre or self.atoms)

    @property
    def largest(self) -> float:
        return max(max(values) for values in (*self.centre.values(), *self.atoms.values()))


def check_overrides(overrides: Mapping[str, Any]) -> None:
    def positive(value: Any) -> bool:
        return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf

    for key, value in overrides.items():
        if key not in (*_RULES, *LETTERS):
            hint = suggestion(str(key), (*_RULES, *LETTERS))
            raise InputError(f"unknown setting {key!r} of the diffuse set; {hint}")
        if key == "lmax":
            valid = isinstance(value, Integral) and 0 <= int(value) < len(LETTERS)
            wanted = f"a whole number from 0 to {len(LETTERS) - 1}"
        elif key == "atoms":
            listed = isinstance(value, list | tuple) and all(type(k) is int and k > 0 for k in value)
            valid = isinstance(value, bool) or (listed and 0 < len(value) == len(set(value)))
            wanted = "true, false or a list of different atoms, counted from 1"
        elif key == "ratio":
            valid, wanted = positive(value) and value >= 1.2, "a number of at least 1.2"
        elif key in _RULES:
            valid, wanted = positive(value), "a positive exponent"
        else:
            valid = isinstance(value, list | tuple | np.ndarray) and all(map(positive, value))
            wanted = "a list of positive exponents"
        if not valid:
            raise InputError(f"{key!r} of the diffuse set must be {wanted}, not {value!r}")


def overrides_for(mol: gto.Mole, slowest: float, fastest: float) -> dict[str, float]:
    """The ends of the ladder for photoelectrons between these energies, where it must be longer.

    In a Coulomb field the cross section is smooth through threshold, so only anions need slow ones.
    """
    overrides = {}
    if fastest > DIFFUSE_REACH * DIFFUSE_LARGEST:
        overrides["largest"] = min(
            DIFFUSE_LARGEST_EVER,
            DIFFUSE_LARGEST * 2 ** math.ceil(math.log2(fastest / DIFFUSE_REACH / DIFFUSE_LARGEST)),
        )
    if mol.charge < 0 < slowest < 3 * DIFFUSE_SMALLEST_FOR_ANIONS:
        overrides["smallest"] = max(DIFFUSE_SMALLEST_EVER, slowest / 6)
    return overrides


def settled_rules(mol: gto.Mole, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return overrides that give this geometry's set at any other geometry too."""
    largest, ratio = overrides.get("largest", DIFFUSE_LARGEST), overrides.get("ratio", DIFFUSE_RATIO)
    smallest = overrides.get("smallest", DIFFUSE_SMALLEST_FOR_ANIONS if mol.charge < 0 else DIFFUSE_SMALLEST)
    if smallest > largest:
        raise InputError(f"the diffuse set's smallest exponent, {smallest}, exceeds its largest, {largest}")
    ladder = _ladder(largest, smallest, ratio)
    nuclei = mol.atom_coords()[mol.atom_charges() > 0]
    radius = float(np.linalg.norm(nuclei - charge_centre(mol), axis=1).max())
    extended = len(carriers(mol)) > COMPACT_MOLECULE_CARRIERS
    narrow = ladder[
        (ladder * radius**2 > NARROWER_THAN_MOLECULE) & (ladder > WIDEST_ON_ATOMS * (1 + extended))
    ]
    # An electron that leaves from a distance R carries angular momenta up to about kR.
    skeleton = np.linalg.norm(carriers(mol) - charge_centre(mol), axis=1).max()
    molecular = min(DIFFUSE_HIGHEST_MOMENTUM, max(3, round(radius), math.ceil(skeleton) + 1))
    molecular += extended and math.ceil(skeleton) + 1 > DIFFUSE_HIGHEST_MOMENTUM
    rules = {"largest": largest, "smallest": smallest, "ratio": ratio}
    rules |= {"lmax": _atomic_momentum(mol) if len(nuclei) == 1 else molecular, **overrides}
    atoms = overrides.get("atoms", len(carriers(mol)) > 1)
    if not atoms or not (len(narrow) or "split" in overrides):
        return rules | {"atoms": False}
    if atoms is True:
        atoms = (np.flatnonzero(_exposed(mol)) + 1).tolist()
    if max(atoms) > mol.natm:
        raise InputError(f"'atoms' of the diffuse set names atom {max(atoms)}, but there are {mol.natm}")
    return rules | {"atoms": list(atoms), "split": overrides.get("split") or float(narrow.min())}


def diffuse_set(mol: gto.Mole, overrides: Mapping[str, Any]) -> DiffuseSet:
    """The automatic set, changed by `overrides`."""
    rules, atomic = settled_rules(mol, overrides), _atomic_momentum(mol)
    largest, smallest, lmax = rules["largest"], rules["smallest"], rules["lmax"]
    ladder = _ladder(largest, smallest, rules["ratio"])
    narrow = ladder >= (rules["split"] * (1 - 1e-9) if rules["atoms"] else math.inf)

    centre, atoms = {}, {}
    for momentum, letter in enumerate(LETTERS[: lmax + 1]):
        # The centrifugal barrier keeps slow electrons out of the high partial waves.
        cut = max(0, momentum - (1 if mol.charge < 0 else 2)) * 2 if momentum else 0
        reach = min(smallest * 2.0 ** min(cut, 4), WIDEST_ON_ATOMS / 3) if cut else smallest
        centre[letter] = ladder[~narrow & (ladder >= reach * (1 - 1e-9))]
        if momentum <= atomic:
            # At the largest exponent, the valence basis already has its s and p functions.
            atoms[letter] = ladder[
                narrow & ((ladder != DIFFUSE_LARGEST) | (momentum > 1) | (largest > DIFFUSE_LARGEST))
            ]
    for letter in set(LETTERS) & set(overrides):
        centre[letter], atoms[letter] = np.array(overrides[letter], float), ladder[:0]
    return DiffuseSet(_tidy(centre), _tidy(atoms), tuple(number - 1 for number in rules["atoms"] or ()))


def fitting_set(diffuse: DiffuseSet) -> DiffuseSet:
    """Functions for the products of diffuse functions with each other and with the valence."""

    def for_products(exponents: Exponents) -> Exponents:
        if not exponents:
            return {}
        top = 2 * max(map(max, exponents.values()))
        fitting, smallest = {}, math.inf
        for momentum in reversed(range(min(len(LETTERS), 2 + max(map(LETTERS.index, exponents))))):
            smallest = min([smallest, *exponents.get(LETTERS[max(0, momentum - 1)], [])])
            fitting[LETTERS[momentum]] = _ladder(top, min(top, 1.4 * smallest), DIFFUSE_RATIO)
        return _tidy(fitting)

    on_atoms = {letter: values[-2:] for letter, values in for_products(diffuse.atoms).items()}
    return DiffuseSet(for_products(diffuse.centre), on_atoms, diffuse.carriers)


def carriers(mol: gto.Mole) -> RealArray:
    """The positions of all atoms but those hydrogens that lie within the cloud of a heavier neighbour."""
    return mol.atom_coords()[_exposed(mol)]


def _exposed(mol: gto.Mole) -> Array:
    numbers = atomic_numbers(mol)
    bonded = (gto.inter_distance(mol)[:, numbers > 1] < COVALENT_HYDROGEN_BOND).any(axis=1)
    return (numbers > 1) | ((numbers == 1) & ~bonded)


def _atomic_momentum(mol: gto.Mole) -> int:
    """The dipole adds one unit to the highest occupied angular momentum."""
    return 2 if atomic_numbers(mol).max() <= 20 else 3


def with_functions(basis: gto.Mole, mol: gto.Mole, added: DiffuseSet | None) -> gto.Mole:
    """`basis` and, after its own functions, the added ones on ghost atoms placed around `mol`."""
    if not added:
        return basis
    atoms, shells = [], {}
    sites = ((added.centre, [charge_centre(mol)]), (added.atoms, [mol.atom_coord(k) for k in added.carriers]))
    for number, (exponents, places) in enumerate(sites, mol.natm + 1):
        if exponents:
            atoms += [(f"X{number}", place) for place in places]
            shells[f"X{number}"] = [
                [LETTERS.index(letter), [value, 1.0]] for letter in exponents for value in exponents[letter]
            ]
    joined = gto.conc_mol(basis, gto.M(atom=atoms, basis=shells, unit="bohr", cart=mol.cart, verbose=0))
    joined.spin = basis.spin
    return joined


def atomic_numbers(mol: gto.Mole) -> RealArray:
    return mol.atom_charges() + np.array([mol.atom_nelec_core(atom) for atom in range(mol.natm)])


def _ladder(largest: float, smallest: float, ratio: float) -> RealArray:
    return largest / ratio ** np.arange(1.0 + math.floor(math.log(largest / smallest, ratio) + 1e-9))


def _tidy(shells: Mapping[str, RealArray]) -> Exponents:
    return {
        letter: sorted(shells[letter].tolist())[::-1] for letter in LETTERS if len(shells.get(letter, ()))
    }
