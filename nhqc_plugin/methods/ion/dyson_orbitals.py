"""Choosing and running the calculation that gives a job its Dyson orbitals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pyscf import cc, gto, scf

from nhqc_plugin.hamiltonian.fitting import fitting_basis
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.cc.integrals import least_bytes
from nhqc_plugin.methods.core import frozen_core
from nhqc_plugin.methods.ion.adc import adc_states
from nhqc_plugin.methods.ion.eom import EOM_EA, EOM_IP, attached_state, ionized_states
from nhqc_plugin.methods.ion.eom_open_shell import open_shell_states
from nhqc_plugin.methods.ion.koopmans import koopmans_threshold
from nhqc_plugin.methods.ion.spin_orbitals import spin_orbital_bytes
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.real_basis import RealBasis, standard_basis
from nhqc_plugin.methods.reference import RealReference, converged_hartree_fock
from nhqc_plugin.support.constants import (
    DYSON_CCSD_COST_CLOSED,
    DYSON_CCSD_COST_OPEN,
    DYSON_SEARCH_MARGIN,
    QZ_COST_FRACTION,
)
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV

# The shares of max_memory.
_SHARE_CLOSED, _SHARE_OPEN = 0.9, 0.7
# The binding energies for which the basis is first made, and the least that is sought.
_USUAL, _WEAK, _LEAST = 1 / HARTREE_EV, 0.01 / HARTREE_EV, 3e-4 / HARTREE_EV


def dyson_states(
    reference: RealReference, own_basis: bool, frozen: int | None, reach: Callable[[float], float]
) -> IonStates:
    """Return the states of the ion with their Dyson orbitals, by the best method that is affordable.

    Args:
        reference: the initial state.
        own_basis: keep to its basis, and add only the tails.
        frozen: the number of uncorrelated orbitals; None for the core.
        reach: gives, from a rough first threshold, how far above that states are wanted.
    """
    mol = reference.mol
    if (mol.charge, mol.spin) == (-1, 1):
        gap = _lowest_triplet(mol)
        attached = _attached(mol, own_basis, frozen) if gap > 0 else None
        if attached is not None:
            return replace(attached, missing=attached.threshold + gap).require_bound()
    binding = _USUAL if mol.charge < 0 else 5 * _USUAL
    ion = _ionized(reference, candidate_bases(mol, own_basis, binding), frozen, reach)
    if 0 < ion.threshold < binding / 3:
        ion = _ionized(reference, candidate_bases(mol, own_basis, max(ion.threshold, _WEAK)), frozen, reach)
    return ion.require_bound()


def candidate_bases(mol: gto.Mole, own: bool, binding: float) -> list[RealBasis]:
    """Return the augmented Dunning bases from the largest down, or with `own` only that of `mol`."""
    bases = [RealBasis("the job's basis", mol)] if own else [standard_basis(mol, z, True) for z in "QTD"]
    return [each.with_tails(binding) for each in bases]


def _ionized(
    reference: RealReference, bases: list[RealBasis], frozen: int | None, reach: Callable[[float], float]
) -> IonStates:
    coupled = _affordable(bases)
    basis = coupled or bases[-1]
    frozen = frozen_core(basis.valence) if frozen is None else frozen
    method = f"{EOM_IP if coupled else 'IP-ADC(3)'}/{basis.name}"
    progress(f"Dyson orbitals from {method}")
    # The equations over spin orbitals need exact integrals.
    diffuse = reference.in_basis(basis, fitted=not (coupled and reference.unrestricted))
    span = reach(koopmans_threshold(diffuse)) + DYSON_SEARCH_MARGIN
    if not coupled:
        holes = np.concatenate([-spin.energies[frozen:].real for spin in diffuse.orbitals])
        ion = adc_states(diffuse.calculation, frozen, int(np.sum(holes < holes.min() + span)))
    elif diffuse.unrestricted:
        ccsd = cc.UCCSD(diffuse.calculation, frozen=frozen)
        ion = open_shell_states(ccsd.run(conv_tol=1e-7, conv_tol_normt=1e-5, max_cycle=100), span)
    else:
        ion = ionized_states(diffuse.as_rhf(), frozen)
    return replace(ion, method=method)


def _attached(anion: gto.Mole, own_basis: bool, frozen: int | None) -> IonStates | None:
    """Return the closed-shell neutral that binds the electron; None if coupled cluster is too dear."""
    neutral = anion.copy().set(charge=0, spin=0).build()
    binding = _WEAK
    while True:
        basis = _affordable(candidate_bases(neutral, own_basis, binding))
        if basis is None:
            return None
        method = f"{EOM_EA}/{basis.name}"
        progress(f"Dyson orbital from {method}")
        core = frozen_core(basis.valence) if frozen is None else frozen
        ion = attached_state(RealReference(basis).as_rhf(), core)
        # Otherwise the basis may be what confines the electron.
        if ion.threshold > binding / 2 or binding == _LEAST:
            break
        binding = max(ion.threshold, _LEAST)
    if ion.threshold < _LEAST / 10:
        raise InputError(
            f"{method} does not bind the electron, in a basis that would hold "
            f"{_LEAST * HARTREE_EV * 1e3:.1f} meV; check the geometry, or treat a temporary anion with "
            "eom-ea on the neutral"
        )
    return replace(ion, method=method)


def _affordable(bases: list[RealBasis]) -> RealBasis | None:
    """Return the first basis in which coupled cluster is quick and fits, if both spins have electrons."""
    for basis in bases:
        mol = basis.mol
        core = frozen_core(basis.valence)
        occupied = mol.nelectron / 2 - core
        virtual = mol.nao - mol.nelectron / 2
        if mol.spin:
            limit = DYSON_CCSD_COST_OPEN if min(mol.nelec) > core else 0.0
            memory = spin_orbital_bytes(2 * occupied, 2 * virtual) / _SHARE_OPEN
        else:
            order = detect_group(basis.valence).order
            limit = np.inf if basis is bases[-1] else DYSON_CCSD_COST_CLOSED * order
            memory = least_bytes(occupied, virtual, order, real=True) / _SHARE_CLOSED
        if basis is bases[0] and len(bases) > 1:
            limit *= QZ_COST_FRACTION
        if occupied**2 * virtual**4 < limit and memory < 1e6 * mol.max_memory:
            return basis
    return None


def _lowest_triplet(anion: gto.Mole) -> float:
    """Return the Hartree-Fock energy of the neutral's triplet above its closed shell."""
    energies = {}
    for spin in (0, 2):
        neutral = standard_basis(anion, "D", False).valence.set(charge=0, spin=spin).build()
        rough = scf.HF(neutral).density_fit(fitting_basis(neutral, None).basis)
        rough.run(conv_tol=1e-5, chkfile=None)
        energies[spin] = converged_hartree_fock(rough).e_tot
    return float(energies[2] - energies[0])
