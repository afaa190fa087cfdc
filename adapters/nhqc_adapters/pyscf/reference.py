"""Counting positions from a second calculation, or from a given energy."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from pyscf import gto, mcscf, scf, tdscf
from pyscf.fci import direct_spin1

from nhqc_adapters.pyscf.checks import require_converged, require_converged_scf, stationary
from nhqc_adapters.pyscf.fci_orbitals import kept_integrals
from nhqc_adapters.pyscf.hamiltonian import electron_count, surroundings, total_energies
from nhqc_adapters.pyscf.invariants import require_orthonormal
from nhqc_adapters.pyscf.states import RealStates
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import note
from nhqc_plugin.support.pyscf_private import ccsd_or_self, scf_or_self

_SAME_ENERGY = 1e-6


def counted_from(reference: Any, solver: Any, states: RealStates) -> RealStates:
    if isinstance(reference, Real) and not isinstance(reference, bool):
        energy, source = float(reference), "a given energy"
        if not np.isfinite(energy):
            raise InputError("the reference energy must be finite")
        is_threshold = abs(energy - states.energies.min()) > _SAME_ENERGY
    else:
        energy, source = _ground_energy(reference), f"a separate {type(reference).__name__} calculation"
        _compare(reference, ccsd_or_self(solver))
        is_threshold = electron_count(reference) == states.electrons - 1
    return replace(
        states,
        reference_energy=energy,
        # A method's own threshold is where its continuum really begins.
        thresholds=states.thresholds or ({"reference": energy} if is_threshold else {}),
        messages=[
            *states.messages,
            note("reference-energy", f"positions are counted from {energy:.8f} hartree, {source}"),
        ],
    )


def _ground_energy(calculation: Any) -> float:
    name = f"reference {type(calculation).__name__}"
    if not isinstance(getattr(calculation, "mol", None), gto.Mole) or not hasattr(
        type(calculation), "kernel"
    ):
        raise InputError(
            f"reference must be a finished PySCF calculation or a total energy, not {calculation!r}"
        )
    try:
        energies = total_energies(calculation)
    except (AttributeError, TypeError):
        energies = np.zeros(1)
    # A perturbation theory on an active space keeps the total energy of its zeroth order.
    corrects_active_space = hasattr(calculation, "ncas") and hasattr(calculation, "e_corr")
    if corrects_active_space or not (energies.any() and np.isfinite(energies).all()):
        raise InputError(
            f"the {name} calculation has no total energy; run it, or give the energy as a number"
        )
    require_converged(np.ravel(getattr(calculation, "converged", True))[0], name)
    if isinstance(calculation, direct_spin1.FCIBase):
        return float(energies.min())
    active_space = isinstance(calculation, mcscf.casci.CASBase)
    mf = scf_or_self(calculation)
    if not isinstance(mf, scf.hf.SCF):
        raise InputError(f"the {name} calculation is of an unknown kind; give its total energy as a number")
    orbitals = (calculation if active_space else mf).mo_coeff
    if orbitals is not None and isinstance(mf, scf.hf.RHF | scf.uhf.UHF):
        require_orthonormal(calculation.mol, orbitals, name)
    if not (active_space or isinstance(calculation, scf.hf.SCF) or stationary(mf)):
        require_converged_scf(mf, name)
    return float(mf.e_tot if isinstance(calculation, tdscf.rhf.TDBase) else energies.min())


def _compare(reference: Any, solver: Any) -> None:
    repulsion = reference.mol.energy_nuc()
    if isinstance(reference, direct_spin1.FCIBase) and not surroundings(solver):
        # It keeps no orbitals that could show whether its Mole has moved since.
        repulsion = kept_integrals(reference).get("ecore") or repulsion
    if reference.mol.nao != solver.mol.nao or abs(repulsion - solver.mol.energy_nuc()) > _SAME_ENERGY:
        warn(
            "the reference calculation has another geometry or basis; positions include that difference",
            "unlike-reference",
        )
    elif not isinstance(reference, direct_spin1.FCIBase) and (
        unshared := surroundings(reference) ^ surroundings(solver)
    ):
        warn(
            f"only one of the calculation and its reference has {' and '.join(sorted(unshared))}; "
            "positions include that difference",
            "unlike-reference",
        )
