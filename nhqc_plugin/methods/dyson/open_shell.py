"""The final states of an open shell, each of one spin, from unrestricted EOM-IP-CCSD.

Removing a paired α electron leaves a determinant that mixes two spins. Its partner is a double hole with a
particle, which EOM-IP correlates poorly. So the partner is left out, and the energy of the pure state
follows from the sum rule of Ziegler, Rauk and Baerends, Theor. Chim. Acta 43, 261 (1977).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from nhqc_plugin.dataset.levels import SAME_LEVEL
from nhqc_plugin.methods.dyson.source import ALPHA, BETA, DysonSource, Removal, open_shell_removal
from nhqc_plugin.methods.dyson.spin_orbitals import SpinOrbitalIP
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError

_SHAPES = (
    "the initial state is degenerate, and the result is its average; a hole below the open shell has a "
    "threshold for each determinant and spin, not for each term"
)
_FIRST_LOST = (
    "EOM-IP-CCSD did not converge on the least bound hole, so its channel is missing and the first threshold "
    "may be too high; check the spin and the geometry"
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


def open_shell_source(ccsd: Any, method: str, span: float = np.inf) -> DysonSource:
    """Return the states of one hole, as far as Koopmans' energies lie within `span` of the first."""
    mf, eom = ccsd._scf, SpinOrbitalIP(ccsd)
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
    top, removals, lacking, lower = first + span, [], [np.inf], {}
    for k, (hole, partner) in enumerate(zip(shells.beta, shells.paired, strict=True)):
        if bindings[0][k] > top or (high := eom.state(hole)) is None:
            lacking.append(bindings[0][k])
            continue
        removals.append(open_shell_removal(*high, BETA, spin, True))
        flips = [eom.configuration(hole, *each) for each in zip(shells.unpaired, shells.empty, strict=True)]
        if spin and (mixed := eom.state(partner, flips)) is None:
            lacking.append(high[0])
        elif spin and mixed is not None:
            binding = ((spin + 1) * mixed[0] - high[0]) / spin
            lower[k] = open_shell_removal(binding, *mixed[1:], ALPHA, spin, True)
    removals += lower.values()
    siblings = _siblings(eom, shells, mf, lower) if spin == 1 else []
    for hole, empty, estimate in zip(shells.unpaired, shells.empty, bindings[1], strict=True):
        moves = [eom.configuration(shells.paired[k], shells.beta[k], empty) for k in siblings]
        if (state := eom.state(hole, moves)) is None:
            lacking.append(estimate)
        else:
            closed = open_shell_removal(*state, ALPHA, spin, False)
            removals += (
                _split(closed, lower[siblings[0]].binding, len(siblings) + 1) if siblings else [closed]
            )
    if not removals:
        raise ConvergenceError(
            "EOM-IP-CCSD did not converge for this open shell; check its spin and geometry"
        )
    notes = [_SHAPES] * _is_degenerate(eom, shells, mf)
    caveats = [_FIRST_LOST] * (first in lacking)
    return DysonSource(mf.mol, _merged(removals), method, missing=min(lacking), notes=notes, caveats=caveats)


def _split(closed: Removal, open_singlet: float, size: int) -> list[Removal]:
    """Share out the closed determinant of a shell of `size` orbitals that now has two holes.

    By symmetry all but 1/size of it belongs to the level of the open-shell singlets, as ¹D or ¹Δ, and the
    rest to the totally symmetric singlet, whose energy the mean then fixes.
    """
    symmetric = open_singlet + size * (closed.binding - open_singlet)
    return [
        replace(closed, binding=open_singlet, weight=1 - 1 / size),
        replace(closed, binding=symmetric, weight=1 / size),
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


def _siblings(eom: SpinOrbitalIP, shells: _Shells, mf: Any, lower: dict[int, Removal]) -> list[int]:
    """Return the paired orbitals of the unpaired one's p or π shell, if they all have their singlets."""
    shares = _turned_into(eom.occupied @ shells.unpaired.T, eom.occupied @ shells.paired.T, mf)
    siblings = np.flatnonzero(np.abs(shares - 1) < 0.3).tolist()
    return siblings if set(siblings) <= set(lower) else []


def _is_degenerate(eom: SpinOrbitalIP, shells: _Shells, mf: Any) -> bool:
    others = np.hstack([eom.occupied @ shells.paired.T, eom.virtual[:, eom.particle_spins == ALPHA]])
    return bool(_turned_into(eom.occupied @ shells.unpaired.T, others, mf).sum() > 0.5)


def _merged(removals: list[Removal]) -> list[Removal]:
    """Give one energy to the components of a level, which separate solutions leave a little apart."""
    energies = np.array([each.binding for each in removals])
    close = np.abs(energies[:, None] - energies) < 3 * SAME_LEVEL
    return [
        replace(each, binding=float(energies[row].mean())) for each, row in zip(removals, close, strict=True)
    ]
