"""States of the ion from elsewhere, which are first held against the job's own SCF."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.optimize
from pyscf import gto
from scipy.spatial.transform import Rotation

from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import PRESENT_HOLE_STRENGTH, SATELLITE_NORM
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import note, warning
from nhqc_plugin.support.units import HARTREE_EV


def checked_against(holes: IonStates, given: IonStates, stop: float) -> IonStates:
    """Return the given states in the orientation of the SCF, with the first hole they lack as `missing`.

    Args:
        holes: the Koopmans states of the job's SCF.
        given: the user's.
        stop: the highest photon energy. A hole that is lacking below it is a warning.
    """
    cross = gto.intor_cross("int1e_ovlp", given.mol, holes.mol)
    restricted = all(each.weight == 2 for each in holes.states)
    # For each spin, the overlaps of the given AOs with the occupied orbitals, and Koopmans' energies.
    occupied = []
    koopmans = []
    for spin in (ALPHA, BETA):
        own = [each for each in holes.states if restricted or each.electron == spin]
        occupied.append(cross @ np.reshape([each.right for each in own], (-1, holes.mol.nao)).T)
        koopmans.append(np.array([each.energy for each in own]))
    ion = _drop_virtual_satellites(_aligned(given, occupied[BETA]), occupied)

    first = ion.lowest
    shares = (first.right @ occupied[first.electron]) ** 2
    # A nodeless orbital from a core potential overlaps the core a little, which would swamp a mean.
    main = shares >= shares.max() / 4
    expected = np.average(koopmans[first.electron][main], weights=shares[main])
    relaxation = float(first.energy - expected)
    # Koopmans' theorem is good to some eV, and to a fifth for inner shells.
    if abs(relaxation) > 0.15 + 0.2 * abs(expected):
        text = (
            f"the first Dyson orbital is bound by {first.energy * HARTREE_EV:.3g} eV, but by "
            f"{expected * HARTREE_EV:.3g} eV in Hartree-Fock; "
            "check the charge, and that energies are in hartree"
        )
        ion = ion.with_messages(warning("implausible-binding-energy", text))
        relaxation = 0.0

    spins = (ALPHA,) if restricted else (ALPHA, BETA)
    absent = min(_first_absent(ion, spin, occupied[spin], koopmans[spin]) for spin in spins)
    absent = max(absent + relaxation, first.energy)
    if absent < stop:
        text = (
            f"the Dyson orbitals lack final states from about {absent * HARTREE_EV:.2f} eV on, where the "
            "cross section is too small; compute more roots, and every component of a degenerate level"
        )
        ion = ion.with_messages(warning("missing-final-states", text))
    return replace(ion, missing=min(ion.missing, absent))


def _first_absent(ion: IonStates, electron: int, occupied: RealArray, koopmans: RealArray) -> float:
    """Return the lowest Koopmans energy among the holes of one spin that the final states do not fill."""
    spin = ion.mol.spin
    # The weight that a paired electron of this spin has in all.
    if not spin:
        whole = 2.0
    elif electron == BETA:
        whole = (spin + 2) / (spin + 1)
    else:
        whole = spin / (spin + 1)
    present = np.zeros((len(koopmans), len(koopmans)))
    for each in ion.states:
        if not spin or each.electron == electron:
            present += each.weight / whole * np.outer(each.left @ occupied, each.right @ occupied)
    strengths, vectors = np.linalg.eigh((present + present.T) / 2)
    absent = vectors[:, strengths < PRESENT_HOLE_STRENGTH]
    return float(np.linalg.eigvalsh(absent.T * koopmans @ absent).min(initial=math.inf))


def _drop_virtual_satellites(ion: IonStates, occupied: list[RealArray]) -> IonStates:
    """Drop the satellites whose orbitals are mostly virtual, since no hole gives their field."""
    overlap = ion.mol.intor_symmetric("int1e_ovlp")

    def is_virtual(state: IonState) -> bool:
        norm = state.left @ overlap @ state.right
        return bool(
            norm < SATELLITE_NORM and np.sum((state.right @ occupied[state.electron]) ** 2) < norm / 2
        )

    kept = [each for each in ion.states if not is_virtual(each)]
    if not kept:
        raise InputError("the Dyson orbitals are all those of satellites; include the main lines")
    for state in filter(is_virtual, ion.states):
        text = (
            f"the satellite at {state.energy * HARTREE_EV:.2f} eV is left out: its orbital is mostly virtual"
        )
        ion = ion.with_messages(note("virtual-satellite", text))
    return replace(ion, states=kept)


def _aligned(ion: IonStates, occupied_beta: RealArray) -> IonStates:
    """Turn the orbitals of an atom or a linear molecule, whose open shell may point anywhere."""
    places = ion.mol.atom_coords()[ion.mol.atom_charges() > 0]
    axes = scipy.linalg.orth((places - places[0]).T, 1e-4) if len(places) > 1 else np.eye(3)
    orbitals = np.array([each.right for each in ion.states if each.electron != ALPHA])
    if not (ion.mol.spin and len(orbitals)) or (len(places) > 1 and axes.shape[1] > 1):
        return ion

    def turn(angles: RealArray) -> RealArray:
        return ion.mol.ao_rotation_matrix(Rotation.from_rotvec(axes @ angles).as_matrix())

    def mismatch(angles: RealArray) -> float:
        return -float(np.sum((orbitals @ turn(angles).T @ occupied_beta) ** 2))

    angles = _minimiser(mismatch, axes.shape[1])
    if mismatch(0 * angles) - mismatch(angles) < 1e-4:
        return ion
    matrix = turn(angles)
    states = [replace(each, left=matrix @ each.left, right=matrix @ each.right) for each in ion.states]
    text = (
        "the initial state is degenerate, so its Dyson orbitals were turned to match the Hartree-Fock state"
    )
    return replace(ion, states=states).with_messages(note("turned-orbitals", text))


def _minimiser(function: Callable[[RealArray], float], size: int) -> RealArray:
    starts = np.random.default_rng(0).uniform(-math.pi / 2, math.pi / 2, (12, size))
    return scipy.optimize.minimize(function, min(starts, key=function)).x
