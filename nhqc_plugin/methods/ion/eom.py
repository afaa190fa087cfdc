"""The states of EOM-IP-CCSD and EOM-EA-CCSD from a closed shell, over real functions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyscf import cc, gto, scf
from pyscf.cc import eom_rccsd

from nhqc_plugin.methods.cc.ccsd import CCSD
from nhqc_plugin.methods.cc.ion import dyson_pair, solve_ion
from nhqc_plugin.methods.cc.properties import excited_states
from nhqc_plugin.methods.cc.roots import Limits, left_partners, nearest_roots, subset
from nhqc_plugin.methods.cc.thresholds import HoleRoots, first_satellite, solve_thresholds
from nhqc_plugin.methods.core import frozen_core
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.methods.scf import RHF
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import SINGLE_STATE
from nhqc_plugin.support.errors import ConvergenceError, collected_warnings

EOM_IP = "EOM-IP-CCSD"
EOM_EA = "EOM-EA-CCSD"
# The residuals that suffice for energies, and for Dyson orbitals.
_FOR_ENERGIES = 1e-4
_FOR_ORBITALS = 1e-5
_CYCLES = 100
_REMEDY = "check the charge and the geometry"


def ionization_energies(mf: RHF, frozen: int, *, with_satellite: bool = False) -> IonStates:
    """Return a state for each correlated hole, with the orbital that it empties.

    Args:
        mf: at θ = 0.
        frozen: the number of uncorrelated orbitals.
        with_satellite: also find the lowest state of two holes and a particle, which becomes `missing`.
    """
    ccsd, limits = _ground_state(mf, frozen, _FOR_ENERGIES)
    transformed = ccsd.transformed()
    roots = solve_thresholds(transformed, np.inf, limits)
    _require_first(roots.converged)
    states = []
    for hole, orbital in enumerate(transformed.space.holes.real.T):
        found = np.flatnonzero(roots.holes == hole)
        energy = float(roots.energies[found[0]].real) if len(found) else np.nan
        weight = float(roots.weights[found[0]]) if len(found) else np.nan
        states.append(IonState(energy, orbital, orbital, one_hole_weight=weight))
    satellite = first_satellite(transformed, mf.group.order, limits.max_memory) if with_satellite else np.inf
    return IonStates(mf.integrals.mol, states, EOM_IP, missing=satellite)


def ionized_states(mf: RHF, frozen: int) -> IonStates:
    """Return the states of one hole with their left and right Dyson orbitals, from an RHF at θ = 0."""
    ccsd, limits = _ground_state(mf, frozen, _FOR_ORBITALS)
    transformed = ccsd.transformed()
    roots: HoleRoots = solve_thresholds(transformed, np.inf, limits)
    ion = solve_ion(transformed, ccsd.solve_lambda(), roots, limits)
    _require_first(roots.converged and roots.holes[0] in ion.holes)
    states = [
        IonState(float(energy.real), left.real, right.real)
        for energy, left, right in zip(ion.energies, ion.left, ion.right, strict=True)
    ]
    koopmans = -mf.mo_energy[mf.mo_occ > 0].real
    found = frozen + ion.holes.astype(int)
    # A lacking hole relaxes about as much as any that a single state holds.
    relaxation = (koopmans[found] - ion.energies.real)[ion.norms.real > SINGLE_STATE].max(initial=0)
    missing = float(np.delete(koopmans, found).min(initial=np.inf) - relaxation)
    return IonStates(mf.integrals.mol, states, EOM_IP, missing=missing)


def attached_state(mf: RHF, frozen: int) -> IonStates:
    """Return the closed shell itself, as what the lowest state of EOM-EA-CCSD leaves behind."""
    ccsd, limits = _ground_state(mf, frozen, _FOR_ORBITALS)
    transformed = ccsd.transformed()
    charged = transformed.with_electrons(1)
    rough = Limits(1e-3, _CYCLES, limits.max_memory)
    # The binding energy may be a few meV.
    tight = Limits(_FOR_ORBITALS / 10, _CYCLES, limits.max_memory)
    irreps = [irrep for irrep in range(mf.group.order) if charged.sector(irrep).singles]
    irrep = min(irreps, key=lambda each: nearest_roots(charged.sector(each), 1, None, rough).values[0].real)
    right = subset(nearest_roots(charged.sector(irrep), 1, None, tight), np.zeros(1, int))
    left = left_partners(charged.sector(irrep), right, tight)
    if not left.converged.all():
        raise ConvergenceError(f"{EOM_EA} did not converge on the anion", remedy="check the geometry")
    anion = excited_states(irrep, left.values, right.vectors, left.vectors)
    to_neutral, from_neutral, _ = dyson_pair(transformed, charged, ccsd.solve_lambda(), anion)
    state = IonState(-float(left.values[0].real), from_neutral.real, to_neutral.real, weight=1.0)
    mol = mf.integrals.mol.copy().set(charge=mf.mol.charge - 1, spin=1)
    return IonStates(mol, [state], EOM_EA, attached=True)


def energies_with_triples(mol: gto.Mole, states: Sequence[IonState]) -> RealArray:
    """Return total energies for potential curves: of CCSD, and then of EOM-IP-CCSD* for each state, or NaN.

    Without the triples an ion's bond is 0.01 Å too short. This package's equations lack them, so PySCF's
    serve here.

    Args:
        mol: the closed shell at one geometry.
        states: those to follow, whose orbitals are over the AOs of `mol`.
    """
    mf = scf.RHF(mol).run(chkfile=None)
    core = frozen_core(mol)
    ccsd = cc.RCCSD(mf, frozen=core).set(conv_tol=1e-7, conv_tol_normt=_FOR_ORBITALS, max_cycle=60)
    integrals = ccsd.ao2mo()
    if not (mf.converged and ccsd.run(None, None, integrals).converged):
        raise ConvergenceError("CCSD did not converge", remedy=_REMEDY)
    eom = eom_rccsd.EOMIP(ccsd).set(conv_tol=1e-7, max_cycle=60)
    intermediates = eom.make_imds(integrals)
    overlap = mf.get_ovlp()
    energies = np.full(len(states), np.nan)
    for number, state in enumerate(states):
        parts = state.right @ overlap @ mf.mo_coeff[:, core : core + ccsd.nocc]
        if parts @ parts > 0.5 * state.right @ overlap @ state.right:
            energies[number] = _root_with_triples(eom, intermediates, int(np.abs(parts).argmax()))
    return ccsd.e_tot + np.append(0, energies)


def _root_with_triples(eom: Any, intermediates: Any, hole: int) -> float:
    energy, right = eom.kernel(1, guess=list(np.eye(1, eom.vector_size(), hole)), imds=intermediates)
    if not eom.converged or np.sum(right[: eom.nocc] ** 2) < SINGLE_STATE * right @ right:
        return np.nan
    left = eom.kernel(1, guess=[right], left=True, imds=intermediates)[1]
    if not eom.converged:
        return np.nan
    return eom.ccsd_star_contract([energy], [right], [left], imds=intermediates)[0]


def _ground_state(mf: RHF, frozen: int, tolerance: float) -> tuple[CCSD, Limits]:
    """Return the converged CCSD, and the limits for its roots. Raises ConvergenceError."""
    with collected_warnings():
        ccsd = CCSD(mf, frozen=frozen, conv_tol_normt=tolerance).run()
    ccsd.require_converged()
    return ccsd, Limits(tolerance, _CYCLES, ccsd.max_memory - ccsd.held_memory)


def _require_first(converged: bool) -> None:
    if not converged:
        raise ConvergenceError(f"{EOM_IP} did not converge on the first threshold", remedy=_REMEDY)
