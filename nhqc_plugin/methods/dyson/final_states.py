"""From the ion's states to what the sphere needs of each: a hole of one irrep, and a relaxed determinant."""

from dataclasses import dataclass, replace

import numpy as np
from pyscf import gto

from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.finish import Channel
from nhqc_plugin.hamiltonian.sphere.augmentation import augmented
from nhqc_plugin.hamiltonian.symmetry import orbital_names
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates
from nhqc_plugin.methods.real_basis import standard_basis
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.sphere.channel_field import exchange_shares
from nhqc_plugin.methods.sphere.final_state import FinalState, Relaxation, mean_polarizability
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import LEAST_HOLE_WEIGHT, RELAXED_HOLES_FUNCTIONS, SAME_LEVEL
from nhqc_plugin.support.errors import ConvergenceError, InputError
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.progress import progress


@dataclass(frozen=True)
class Detachment:
    """One state of the ion, as a channel.

    Args:
        state: with its threshold.
        orbital: the normalised mean of its left and right Dyson orbitals.
        norm: their product.
        irrep: the orbital's.
        hole: a unit vector over the reference's occupied orbitals; None if the electron was attached.
        shares: of exchange with the final state's α and β electrons.
        final: the relaxed determinant; None where the channel borrows that of an earlier one.
    """

    state: IonState
    orbital: RealArray
    norm: float
    irrep: int
    hole: RealArray | None
    shares: tuple[float, float]
    final: FinalState | None = None

    @property
    def channel(self) -> Channel:
        """What the poles know of it."""
        if self.hole is None:
            return Channel(self.state.id, "neutral", self.state.energy, hole=False)
        return self.state.channel()

    @property
    def kind(self) -> tuple[int, int | None]:
        """Channels of one kind differ in their hole alone."""
        return self.state.electron, self.state.multiplicity


def detachments(reference: RealReference, ion: IonStates, highest: float) -> list[Detachment]:
    """Return the channels of the states below the energy `highest`, in rising order, and not yet relaxed.

    `reference` is the initial state, or the final one if the electron is `attached`.
    """
    states = sorted((each for each in ion.states if each.energy < highest), key=lambda each: each.energy)
    if ion.attached:
        return [_attached(reference, ion.mol, states[0])]
    channels = []
    levels = level_numbers(np.array([each.energy for each in states]), SAME_LEVEL)
    groups: dict[object, list[IonState]] = {}
    for level, state in zip(levels, states, strict=True):
        groups.setdefault((level, state.electron, state.multiplicity, state.weight), []).append(state)
    for members in groups.values():
        channels += _of_level(reference, ion.mol, members)
    return channels


def _normalised(mol: gto.Mole, state: IonState) -> tuple[RealArray, float]:
    overlap = mol.intor_symmetric("int1e_ovlp")
    mean = sum(each / np.sqrt(each @ overlap @ each) for each in (state.left, state.right))
    return mean / np.sqrt(mean @ overlap @ mean), float(state.left @ overlap @ state.right)


def _attached(neutral: RealReference, mol: gto.Mole, state: IonState) -> Detachment:
    orbital, norm = _normalised(mol, state)
    # Its irrep shows in its mirror images, about which any point near the nuclei tells.
    group = neutral.group
    signs, characters = group.operations()
    charges = mol.atom_charges()
    centre = charges @ mol.atom_coords() / charges.sum()
    points = np.random.default_rng(0).normal(scale=4.0, size=(200, 3))
    images = [mol.eval_gto("GTOval", points * sign @ group.axes + centre) @ orbital for sign in signs]
    irrep = int(np.linalg.norm(characters @ images, axis=1).argmax())
    occupied = neutral.real_occupied()[0]
    final = FinalState(neutral.mol, [occupied, occupied], mean_polarizability(neutral.calculation))
    return Detachment(state, orbital, norm, irrep, None, (1.0, 0.0), final)


def _of_level(reference: RealReference, mol: gto.Mole, states: list[IonState]) -> list[Detachment]:
    """Return the components of one degenerate level, turned so that each is of one irrep."""
    electron = states[0].electron
    occupied = reference.orbitals[electron if reference.unrestricted else 0]
    cross = gto.intor_cross("int1e_ovlp", mol, reference.mol)
    normalised = [_normalised(mol, each) for each in states]
    orbitals = np.array([orbital for orbital, _ in normalised])
    norms = np.array([norm for _, norm in normalised])
    parts = orbitals @ cross @ occupied.occupied.real
    if np.any(np.sum(parts**2, axis=1) < LEAST_HOLE_WEIGHT):
        raise InputError(
            "a Dyson orbital lies outside the occupied Hartree-Fock orbitals, so the two calculations "
            "are not of one state; check the charge and the spin"
        )
    by_irrep = parts * (1 + occupied.irreps) @ parts.T
    if np.abs(np.triu(by_irrep, 1)).max() > 1e-3 and np.ptp(norms) < 0.01:
        rotation = np.linalg.eigh(by_irrep)[1].T
        orbitals = rotation @ orbitals
        parts = rotation @ parts

    names = orbital_names(occupied.irreps, reference.group.irrep_names)
    channels = []
    for state, orbital, norm, part in zip(states, orbitals, norms, parts, strict=True):
        irrep = int(np.bincount(occupied.irreps, part**2).argmax())
        hole = part * (occupied.irreps == irrep)
        hole /= np.linalg.norm(hole)
        named = replace(state, hole_name=names[np.abs(hole).argmax()])
        shares = _shares(reference, electron, hole)
        channels.append(Detachment(named, orbital, float(norm), irrep, hole, shares))
    return channels


def _shares(reference: RealReference, electron: int, hole: RealArray) -> tuple[float, float]:
    spin = reference.mol.spin / 2
    if electron == BETA or not spin:
        return exchange_shares(spin + 0.5, parallel=False)
    alpha, beta = reference.real_occupied()
    paired = np.sum((hole @ alpha.T @ reference.mol.intor_symmetric("int1e_ovlp") @ beta) ** 2) > 0.5
    return exchange_shares(spin - 0.5, parallel=True, paired=bool(paired))


def emptied_spin(reference: RealReference, state: IonState) -> int:
    """Return the spin that the final determinant lacks. From a closed shell that is β."""
    return ALPHA if reference.mol.spin and state.electron == ALPHA else BETA


def relaxed(reference: RealReference, channels: list[Detachment]) -> tuple[list[Detachment], list[Message]]:
    """Return the channels relaxed, in a large molecule only the first of each kind, and warnings."""
    progress("Relaxed final states")
    valence = standard_basis(reference.mol, "D", diffuse=False).valence
    valence.set(charge=0, spin=None).build()
    mol = augmented(valence)
    relaxation = Relaxation(reference, mol)
    polarizability = None
    done: list[Detachment] = []
    messages = []
    for channel in channels:
        assert channel.hole is not None
        is_first = all(each.kind != channel.kind for each in done)
        spin = emptied_spin(reference, channel.state)
        final = None
        try:
            if is_first or mol.nao <= RELAXED_HOLES_FUNCTIONS:
                # An excited state's own polarizability is ruled by the states next to it.
                final = relaxation.without(spin, channel.hole, polarizability)
                polarizability = final.polarizability
        except ConvergenceError as error:
            if is_first:
                final = FinalState(reference.mol, relaxation.unrelaxed(spin, channel.hole), 0.0)
                text = (
                    f"the final state that lacks {channel.state.hole_name} is neither relaxed nor polarised, "
                    f"since {error}; its cross section may be off by a third, and its resonances by an eV"
                )
                messages.append(warning("unrelaxed-final-state", text))
        done.append(replace(channel, final=final))
    return done, messages
