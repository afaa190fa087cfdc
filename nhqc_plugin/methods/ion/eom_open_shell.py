"""The final states of an open shell, each of one spin, from unrestricted EOM-IP-CCSD.

Removing a paired α electron leaves a determinant that mixes two spins. Its partner is a double hole with a
particle, which EOM-IP correlates poorly. So the partner is left out, and the energy of the pure state
follows from the sum rule of Ziegler, Rauk and Baerends, Theor. Chim. Acta 43, 261 (1977).
"""

from dataclasses import replace
from typing import Any

import numpy as np
from pyscf import cc
from pyscf.cc import eom_uccsd
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.methods.ion.eom import EOM_IP
from nhqc_plugin.methods.ion.spin_orbitals import SpinOrbitalIP
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates, open_shell_state
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import SAME_LEVEL
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.messages import note, warning
from nhqc_plugin.support.pyscf_private import scf_of

_SHAPES = note(
    "degenerate-initial-state",
    "the initial state is degenerate, and the result is its average; a hole below the open shell has a "
    "threshold for each determinant and spin, not for each term",
)
_FIRST_LOST = warning(
    "first-channel-missing",
    "EOM-IP-CCSD did not converge on the least bound hole, so its channel is missing and the first threshold "
    "may be too high; check the spin and the geometry",
)


class _Shells:
    """The unpaired α orbitals, the α partner of each β hole, and the empty β partners of the unpaired."""

    def __init__(self, eom: SpinOrbitalIP, overlap: RealArray) -> None:
        alpha, beta = np.flatnonzero(eom.hole_spins == ALPHA), np.flatnonzero(eom.hole_spins == BETA)
        units = np.eye(len(eom.hole_spins))
        left, _, right = np.linalg.svd(eom.occupied[:, alpha].T @ overlap @ eom.occupied[:, beta])
        self.beta = units[beta]
        self.paired = (left[:, : len(beta)] @ right).T @ units[alpha]
        self.unpaired = left[:, len(beta) :].T @ units[alpha]
        self.empty = self.unpaired @ eom.occupied.T @ overlap @ eom.virtual * (eom.particle_spins == BETA)


def unrestricted_energies(mf: Any, frozen: int) -> IonStates:
    """Return the state that grows out of each correlated hole of PySCF's UHF, with the emptied orbital.

    The spins are left mixed, as they are in the holes of an unrestricted CIS or RPA.
    """
    ccsd = cc.UCCSD(mf, frozen=frozen).set(conv_tol=1e-6, conv_tol_normt=1e-4)
    integrals = ccsd.ao2mo()
    if not ccsd.run(None, None, integrals).converged:
        raise ConvergenceError("CCSD did not converge", remedy="check the spin and the geometry")
    eom = eom_uccsd.EOMIP(ccsd).set(conv_tol=1e-6, max_cycle=60)
    count = sum(ccsd.nocc)
    values, vectors = eom.kernel(count, guess=list(np.eye(count, eom.vector_size())), eris=integrals)
    energies = np.where(np.ravel(eom.converged), values, np.nan)
    vectors = np.reshape(vectors, (count, -1))
    shares = vectors[:, :count] ** 2 / np.sum(vectors**2, axis=1)[:, None]
    roots = linear_sum_assignment(shares.T, maximize=True)[1]
    holes = [(spin, frozen + k) for spin in (ALPHA, BETA) for k in range(ccsd.nocc[spin])]
    states = []
    for (spin, hole), root in zip(holes, roots, strict=True):
        orbital = mf.mo_coeff[spin][:, hole]
        weight = float(shares[root].sum())
        states.append(IonState(float(energies[root]), orbital, orbital, 1.0, spin, one_hole_weight=weight))
    return IonStates(mf.mol, states, EOM_IP)


def open_shell_states(ccsd: Any, span: float = np.inf) -> IonStates:
    """Return the states of one hole, as far as Koopmans' energies lie within `span` of the first."""
    mf, eom = scf_of(ccsd), SpinOrbitalIP(ccsd)
    spin, overlap, fock = mf.mol.spin, mf.get_ovlp(), mf.get_fock()
    shells = _Shells(eom, overlap)
    # Unpaired orbitals of different energies are the canonical ones among them.
    orbitals = eom.occupied @ shells.unpaired.T
    rotation = np.linalg.eigh(orbitals.T @ fock[ALPHA] @ orbitals)[1].T
    shells.unpaired, shells.empty = rotation @ shells.unpaired, rotation @ shells.empty

    def koopmans(hole: RealArray, electron: int) -> float:
        return float(-(eom.occupied @ hole) @ fock[electron] @ (eom.occupied @ hole))

    bindings = (
        [koopmans(hole, BETA) for hole in shells.beta],
        [koopmans(hole, ALPHA) for hole in shells.unpaired],
    )
    first = min(bindings[0] + bindings[1])
    top, states, lacking, lower = first + span, [], [np.inf], {}
    for k, (hole, partner) in enumerate(zip(shells.beta, shells.paired, strict=True)):
        if bindings[0][k] > top or (high := eom.state(hole)) is None:
            lacking.append(bindings[0][k])
            continue
        states.append(open_shell_state(*high, BETA, spin, True))
        flips = [eom.configuration(hole, *each) for each in zip(shells.unpaired, shells.empty, strict=True)]
        if spin and (mixed := eom.state(partner, flips)) is None:
            lacking.append(high[0])
        elif spin and mixed is not None:
            binding = ((spin + 1) * mixed[0] - high[0]) / spin
            lower[k] = open_shell_state(binding, *mixed[1:], ALPHA, spin, True)
    states += lower.values()
    siblings = _siblings(eom, shells, mf, lower) if spin == 1 else []
    for hole, empty, estimate in zip(shells.unpaired, shells.empty, bindings[1], strict=True):
        moves = [eom.configuration(shells.paired[k], shells.beta[k], empty) for k in siblings]
        if (state := eom.state(hole, moves)) is None:
            lacking.append(estimate)
        else:
            closed = open_shell_state(*state, ALPHA, spin, False)
            states += _split(closed, lower[siblings[0]].energy, len(siblings) + 1) if siblings else [closed]
    if not states:
        raise ConvergenceError(
            "EOM-IP-CCSD did not converge for this open shell", remedy="check its spin and geometry"
        )
    messages = []
    if _is_degenerate(eom, shells, mf):
        messages.append(_SHAPES)
    if first in lacking:
        messages.append(_FIRST_LOST)
    return IonStates(mf.mol, _merged(states), EOM_IP, missing=min(lacking), messages=messages)


def _split(closed: IonState, open_singlet: float, size: int) -> list[IonState]:
    """Share out the closed determinant of a shell of `size` orbitals that now has two holes.

    By symmetry all but 1/size of it belongs to the level of the open-shell singlets, as ¹D or ¹Δ, and the
    rest to the totally symmetric singlet, whose energy the mean then fixes.
    """
    symmetric = open_singlet + size * (closed.energy - open_singlet)
    return [
        replace(closed, energy=open_singlet, weight=1 - 1 / size),
        replace(closed, energy=symmetric, weight=1 / size),
    ]


def _turned_into(orbitals: RealArray, others: RealArray, mf: Any) -> RealArray:
    """Return, for each of `others`, how much of it a rotation that keeps the nuclei makes of `orbitals`."""
    mol, overlap = mf.mol, mf.get_ovlp()
    nuclei = mol.atom_coords()[mol.atom_charges() > 0]
    _, extents, axes = np.linalg.svd(nuclei - nuclei[0])
    rank = int(np.sum(extents > 1e-3))
    if rank > 1:
        return np.zeros(others.shape[1])
    with mol.with_common_origin(nuclei[0]):
        turned = np.tensordot(axes[:1] if rank else axes, mol.intor("int1e_cg_irxp"), 1) @ orbitals
    return np.sum((others.T @ turned) ** 2, axis=(0, 2)) / np.sum(others * (overlap @ others), axis=0)


def _siblings(eom: SpinOrbitalIP, shells: _Shells, mf: Any, lower: dict[int, IonState]) -> list[int]:
    """Return the paired orbitals of the unpaired one's p or π shell, if they all have their singlets."""
    shares = _turned_into(eom.occupied @ shells.unpaired.T, eom.occupied @ shells.paired.T, mf)
    siblings = np.flatnonzero(np.abs(shares - 1) < 0.3).tolist()
    return siblings if set(siblings) <= set(lower) else []


def _is_degenerate(eom: SpinOrbitalIP, shells: _Shells, mf: Any) -> bool:
    others = np.hstack([eom.occupied @ shells.paired.T, eom.virtual[:, eom.particle_spins == ALPHA]])
    return bool(_turned_into(eom.occupied @ shells.unpaired.T, others, mf).sum() > 0.5)


def _merged(states: list[IonState]) -> list[IonState]:
    """Give one energy to the components of a level, which separate solutions leave a little apart."""
    energies = np.array([each.energy for each in states])
    close = np.abs(energies[:, None] - energies) < 3 * SAME_LEVEL
    return [
        replace(each, energy=float(energies[row].mean())) for each, row in zip(states, close, strict=True)
    ]
