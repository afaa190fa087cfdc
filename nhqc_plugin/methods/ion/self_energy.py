"""The ion's states from the opposite-spin part of the second-order self-energy."""

from dataclasses import replace

import numpy as np
from pyscf import lib

from nhqc_plugin.methods.ion.koopmans import koopmans_states
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import SELF_ENERGY_DAMPING

SELF_ENERGY = "the second-order self-energy"
_NEWTON_STEPS = 4


def self_energy_states(reference: RealReference) -> IonStates:
    """Return a state for each valence hole of a Hartree-Fock reference.

    Its energy solves ω = ε_p + Σ(ω), where, with j and b of the other spin,
    Σ(ω) = Σ (pi|jb)² / (ω - ε_i - ε_j + ε_b) + Σ (pa|jb)² / (ω - ε_a - ε_b + ε_j).
    """
    mf = reference.calculation
    spins = len(reference.orbitals)
    counts = [spin.count for spin in reference.orbitals]
    empty = np.reshape(mf.mo_occ, (spins, -1)) == 0
    coefficients = np.reshape(mf.mo_coeff, (spins, reference.mol.nao, -1))
    levels = np.reshape(mf.mo_energy, (spins, -1))
    orbitals = []
    energies = []
    for spin, occupied in enumerate(reference.orbitals):
        orbitals.append(np.hstack([occupied.coefficients, coefficients[spin][:, empty[spin]]]))
        energies.append(np.append(occupied.energies, levels[spin][empty[spin]]))
    factors = _factors(reference, orbitals, counts)

    holes = koopmans_states(reference)
    states = []
    for spin, (own, count) in enumerate(zip(energies, counts, strict=True)):
        other = -1 - spin
        gaps = (energies[other][counts[other] :] - energies[other][: counts[other], None]).ravel()
        pairs = factors[other][:, :, counts[other] :].reshape(len(factors[0]), len(gaps))
        poles = own[:, None] + np.where(np.arange(len(own)) < count, -1, 1)[:, None] * gaps
        for p, hole in enumerate(each for each in holes.states if each.electron == spin):
            if not hole.is_core:
                strengths = (factors[spin][:, p].T @ pairs) ** 2
                states.append(replace(hole, energy=-_quasiparticle(own[p], strengths, poles)))
    return IonStates(reference.mol, states, f"{SELF_ENERGY} in {reference.basis.name}")


def _factors(reference: RealReference, orbitals: list[RealArray], counts: list[int]) -> list[RealArray]:
    """Return, for each spin, the fitted integrals (P|ip) of occupied orbitals i and all orbitals p."""
    blocks: list[list[RealArray]] = [[] for _ in orbitals]
    for packed in reference.fitted_integrals().loop():
        over_aos = lib.unpack_tril(packed)
        for parts, each, count in zip(blocks, orbitals, counts, strict=True):
            parts.append(each[:, :count].T @ over_aos @ each)
    return [np.concatenate(parts) for parts in blocks]


def _quasiparticle(orbital_energy: float, strengths: RealArray, poles: RealArray) -> float:
    omega = orbital_energy
    for _ in range(_NEWTON_STEPS):
        distances = omega - poles
        squares = distances**2
        weights = strengths * squares / (squares**2 + SELF_ENERGY_DAMPING**4)
        omega += (orbital_energy + np.sum(weights * distances) - omega) / (1 + weights.sum())
    return float(omega)
