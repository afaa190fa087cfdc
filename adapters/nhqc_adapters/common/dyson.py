"""What the Dyson orbitals of any outside calculation go through before the model takes them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nhqc_plugin.formats.dyson_orbitals import fitted
from nhqc_plugin.methods.ion.state import BETA, IonStates
from nhqc_plugin.support.constants import DYSON_TAIL_EXPONENT, FAINT_DYSON_NORM
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.pyscf_private import parsed_atoms, parsed_basis
from nhqc_plugin.support.units import HARTREE_EV

# For an orbital that decays as exp(-κr), in units of κ²: the largest usable last exponent.
_COMPACT = 0.3
_LARGEST_LOSS = 1e-3
# Approximate left and right orbitals, which a file cannot tell apart, may overfill an orbital a little.
FULL = 1.05


def checked_source(source: IonStates) -> IonStates:
    """Return the bright states over spherical functions, with a warning if those are too compact."""
    overlap = source.mol.intor_symmetric("int1e_ovlp")
    bright = [each for each in source.states if each.left @ overlap @ each.right > FAINT_DYSON_NORM]
    if not bright:
        raise InputError(
            f"no Dyson orbital from {source.method} has a squared norm above {FAINT_DYSON_NORM}; "
            "check that the final states lack one electron of the initial state"
        )
    source = replace(source, states=bright).require_bound()
    source = _spherical(source) if source.mol.cart else source
    return source.with_messages(*_compactness(source))


def require_pauli(path: Path, source: IonStates, remedy: str) -> None:
    """Refuse final states that together take more than one electron from a spin orbital."""
    spin, orbitals = source.mol.spin, np.array([each.right for each in source.states])
    overlaps = orbitals @ source.mol.intor_symmetric("int1e_ovlp") @ orbitals.T
    higher = np.array([each.electron == BETA for each in source.states])
    for shares in (higher, np.where(higher, 1 / (spin + 1), 1)):
        if (most := np.linalg.eigvalsh(overlaps * np.sqrt(np.outer(shares, shares))).max()) > FULL:
            raise FileError(
                path,
                f"the final states take {most:.2f} electrons from one spin orbital; {remedy}",
            )


def _spherical(source: IonStates) -> IonStates:
    """Fit Cartesian orbitals, whose d shells hold s functions too, since the model's basis is spherical."""
    mol, orbitals = source.mol, np.array([(each.left, each.right) for each in source.states])
    basis = {
        label: shells
        + [
            [l, [exponent * factor, 1.0]]
            for top, exponent in {(shell[0], row[0]) for shell in shells for row in shell[1:]}
            for l in range(top - 2, -1, -2)
            for factor in (0.8, 1.0, 1.25)
        ]
        for label, shells in parsed_basis(mol).items()
    }
    onto = mol.copy().set(
        basis=basis, cart=False, symmetry=False, atom=parsed_atoms(mol), unit="bohr", spin=None
    )
    onto.build(False, False).set(spin=mol.spin)
    columns = orbitals.reshape(-1, mol.nao).T
    nearest, kept = fitted(columns, mol, onto)
    if (
        np.abs(kept - np.sum(columns * (mol.intor_symmetric("int1e_ovlp") @ columns), axis=0)).max()
        > _LARGEST_LOSS
    ):
        raise InputError("the Dyson orbitals need their Cartesian functions; compute them in spherical ones")
    pairs = zip(source.states, nearest.T.reshape(len(orbitals), 2, -1), strict=True)
    return replace(source, mol=onto, states=[replace(each, left=l, right=r) for each, (l, r) in pairs])


def _compactness(source: IonStates) -> list[Message]:
    mol, first = source.mol, min(source.states, key=lambda each: each.energy)
    sizes = np.diff(mol.ao_loc)
    momenta = np.repeat([mol.bas_angular(k) for k in range(mol.nbas)], sizes)
    exponents = np.repeat([mol.bas_exp(k).min() for k in range(mol.nbas)], sizes)
    populations = first.right * (mol.intor_symmetric("int1e_ovlp") @ first.right)
    # The centrifugal barrier keeps higher waves out of the far tail.
    waves = [l for l in (0, 1) if populations[momenta == l].sum() > 0.2 * populations.sum()]
    last, decay = max((exponents[momenta == l].min() for l in waves), default=0.0), 2 * first.energy
    if last <= DYSON_TAIL_EXPONENT * decay:
        return []
    exponents_end = (
        f"its {' and '.join('sp'[l] for l in waves)} exponents end at {last:.2g}, "
        f"and should reach {DYSON_TAIL_EXPONENT * decay:.2g}"
    )
    if last < _COMPACT * decay:
        text = (
            "the basis of the Dyson orbitals cuts their tails a little short, which can move the cross "
            f"section by tens of percent within 1 eV of the threshold; {exponents_end}"
        )
        return [note("short-dyson-tail", text)] if mol.charge < 0 else []
    text = (
        f"the basis of the Dyson orbitals is too compact for a binding energy of "
        f"{first.energy * HARTREE_EV:.3g} eV, so the cross section is wrong near the threshold; "
        + exponents_end
    )
    return [warning("compact-dyson-basis", text)]
