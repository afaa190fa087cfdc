"""States that are expanded in determinants: FCI, CASCI, and state-averaged CASSCF and PDFT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pyscf import fci, mcscf, scf
from pyscf.fci import cistring, direct_spin1, direct_uhf

from nhqc_adapters.pyscf.checks import (
    require_converged,
    require_real,
    require_run,
    root_warnings,
    unsupported,
)
from nhqc_adapters.pyscf.classes import is_pdft, require_known
from nhqc_adapters.pyscf.fci_orbitals import fci_orbitals, kept_integrals
from nhqc_adapters.pyscf.hamiltonian import Core, reaction_field, total_energies, with_own_core
from nhqc_adapters.pyscf.invariants import ENERGY_TOLERANCE, require_eigenstates, require_orthonormal
from nhqc_adapters.pyscf.spin import multiplicity as spin_multiplicity
from nhqc_adapters.pyscf.states import RealStates, spin_labels
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.pyscf_private import scf_of

# In hartree. A reaction field lags one iteration behind the density.
_SOLVENT_TOLERANCE = 1e-3
_PDFT = note(
    "pdft-energies",
    "the energies are PDFT's; the absorber and the dipoles are those of the active-space wave functions",
)
_ONE_FIELD = note(
    "one-reaction-field",
    "all states feel one reaction field, that of the density to which the solvent was converged",
)


@dataclass(frozen=True)
class _Root:
    energy: float
    vector: RealArray
    electrons: tuple[int, int]
    multiplicity: int  # 0 if the spin is mixed or unknown


def fci_states(solver: Any) -> RealStates:
    require_run(solver.ci, "FCI")
    warnings = root_warnings(solver.converged, "FCI")
    vectors = _listed(solver.ci, solver.eci)
    roots = _roots(np.atleast_1d(solver.eci), vectors, [solver] * len(vectors), solver.norb, solver.nelec)
    orbitals = fci_orbitals(solver, roots[0].vector, roots[0].energy, roots[0].electrons)
    kept = kept_integrals(solver)
    if not warnings:
        _require_own_energies(solver, roots, kept["h1e"], kept["eri"], kept["ecore"])
    states = _states(solver.mol, "FCI", roots, [spin[:, :0] for spin in orbitals], orbitals, warnings)
    return replace(states, core=lambda: Core(scf.hf.get_hcore(solver.mol), kept["ecore"]))


def active_space_states(solver: Any) -> RealStates:
    optimised = isinstance(solver, mcscf.mc1step.CASSCF | mcscf.umc1step.UCASSCF)
    method = "CASSCF" if optimised else "CASCI"
    mixed = getattr(solver.fcisolver, "fcisolvers", None)
    for part in mixed or [solver.fcisolver]:
        if not isinstance(part, direct_spin1.FCIBase):
            raise unsupported(part)
        require_known(part)
        if getattr(part, "charge", None):
            raise unsupported(solver, " with states of different charge")
    require_run(solver.ci, method)
    if optimised:
        require_converged(solver.converged, method)
    flags = [np.atleast_1d(part.converged) for part in mixed or [solver.fcisolver]]
    warnings = root_warnings(np.concatenate(flags), method)
    require_real(solver.mo_coeff)
    require_orthonormal(solver.mol, solver.mo_coeff, method)
    solver = with_own_core(solver)
    energies = total_energies(solver)
    # Multi-state PDFT keeps its intermediate states in ci.
    final = solver.get_ci_adiabats() if is_pdft(solver) and hasattr(solver, "heff_mcscf") else solver.ci
    vectors = _listed(final, energies)
    owners = (
        [part for part in mixed for _ in range(part.nroots)] if mixed else [solver.fcisolver] * len(vectors)
    )
    roots = _roots(energies, vectors, owners, solver.ncas, solver.nelecas)
    orbitals = solver.mo_coeff if np.ndim(solver.mo_coeff) == 3 else [solver.mo_coeff] * 2
    spins = list(zip(orbitals, np.broadcast_to(solver.ncore, 2), strict=True))
    core = [spin[:, :count] for spin, count in spins]
    active = [spin[:, count : count + solver.ncas] for spin, count in spins]
    size = f"({sum(roots[0].electrons)},{solver.ncas})"
    states = _states(solver.mol, method + size, roots, core, active, warnings)
    solvated = hasattr(solver, "with_solvent")
    field = reaction_field(solver) if solvated else Core(np.zeros((solver.mol.nao,) * 2), 0.0)
    matrix = (scf_of(solver) if solvated else solver).get_hcore() + field.matrix
    states = replace(states, core=lambda: Core(matrix, solver.energy_nuc() + field.constant))
    if solvated:
        states = replace(states, messages=[*states.messages, _ONE_FIELD])
    if is_pdft(solver):
        name = f"{method}{size}-PDFT ({solver.otxc})"
        return replace(states, method=name, messages=[*states.messages, _PDFT])
    if not warnings:
        # This is a copy of the user's object.
        solver.get_hcore = lambda *_: matrix
        one, constant = solver.get_h1eff()
        tolerance = _SOLVENT_TOLERANCE if solvated else ENERGY_TOLERANCE
        _require_own_energies(solver, roots, one, solver.get_h2eff(), constant + field.constant, tolerance)
    return states


def _require_own_energies(
    solver: Any, roots: list[_Root], one: Any, two: Any, constant: float, tolerance: float = ENERGY_TOLERANCE
) -> None:
    module, orbitals = direct_uhf if np.ndim(one) == 3 else direct_spin1, np.shape(one)[-1]
    for electrons in {root.electrons for root in roots}:
        members = [root for root in roots if root.electrons == electrons]
        operator = module.absorb_h1e(one, two, orbitals, electrons, 0.5)
        require_eigenstates(
            solver,
            np.array([root.energy - constant for root in members]),
            np.array([root.vector.ravel() for root in members]),
            partial(module.contract_2e, operator, norb=orbitals, nelec=electrons),
            tolerance=tolerance,
        )


def _listed(vectors: Any, energies: Any) -> list[RealArray]:
    return list(vectors) if np.size(energies) > 1 or isinstance(vectors, list | tuple) else [vectors]


def _roots(
    energies: RealArray, vectors: Sequence[RealArray], solvers: Sequence[Any], orbitals: int, nelec: Any
) -> list[_Root]:
    """The roots in order of energy, without those that a spin penalty has shifted."""
    if len(vectors) != len(energies):
        raise InputError(
            f"the calculation holds {len(vectors)} vectors but {len(energies)} energies; run it again"
        )
    require_real(*vectors)
    roots = []
    for energy, vector, solver in zip(energies, vectors, solvers, strict=True):
        total = int(np.sum(nelec))
        spin = solver.spin if solver.spin is not None else total % 2 if np.ndim(nelec) == 0 else None
        alpha, beta = nelec if spin is None else ((total + spin) // 2, (total - spin) // 2)
        shape = cistring.num_strings(orbitals, alpha), cistring.num_strings(orbitals, beta)
        if np.size(vector) != np.prod(shape):
            raise InputError("the CI vectors do not fit the numbers of orbitals and electrons; run it again")
        matrix = np.ascontiguousarray(vector).reshape(shape)
        multiplicity = (
            0
            if isinstance(solver, direct_uhf.FCISolver)
            else spin_multiplicity(matrix, orbitals, alpha, beta)
        )
        if not _penalised(solver, multiplicity, abs(alpha - beta)):
            roots.append(_Root(float(energy), matrix, (alpha, beta), multiplicity))
    if not roots:
        raise InputError("no root has the spin that fix_spin_ asked for; raise its shift and run it again")
    if len(roots) < len(energies):
        shifted = len(energies) - len(roots)
        warn(
            f"{shifted} roots of another spin were left out, since fix_spin_ shifts their energies",
            "skipped-states",
        )
    return sorted(roots, key=lambda root: root.energy)


def _penalised(solver: Any, multiplicity: int, unpaired: int) -> bool:
    if not isinstance(solver, fci.addons.SpinPenaltyFCISolver) or not multiplicity:
        return False
    wanted = unpaired + 1 if solver.ss_value is None else np.sqrt(1 + 4 * solver.ss_value)
    return multiplicity != round(wanted)


def _states(
    mol: Any,
    method: str,
    roots: list[_Root],
    core: Sequence[RealArray],
    active: Sequence[RealArray],
    warnings: list[Message],
) -> RealStates:
    size = 16 * sum(root.vector.size for root in roots)
    require_memory(size, None, f"projecting on {len(roots)} {method} roots", "take fewer roots")
    return RealStates(
        mol,
        method,
        np.array([root.energy for root in roots]),
        spin_labels([root.multiplicity for root in roots]),
        partial(_contract, roots, core, active),
        sum(roots[0].electrons) + sum(spin.shape[1] for spin in core),
        roots[0].electrons[0] - roots[0].electrons[1] + core[0].shape[1] - core[1].shape[1],
        messages=warnings,
    )


def _contract(
    roots: list[_Root], core: Sequence[RealArray], active: Sequence[RealArray], operators: RealArray
) -> RealArray:
    """Each operator is applied once to each root, which spares the n² transition densities."""
    orbitals = active[0].shape[1]
    result = np.zeros((len(operators), len(roots), len(roots)))
    pure = all(root.multiplicity for root in roots)
    sectors = [(root.electrons, root.multiplicity * pure) for root in roots]
    for electrons, multiplicity in set(sectors):
        members = [index for index, sector in enumerate(sectors) if sector == (electrons, multiplicity)]
        bras = np.array([roots[index].vector.ravel() for index in members])
        links = tuple(cistring.gen_linkstr_index_trilidx(range(orbitals), count) for count in electrons)
        for matrix, operator in zip(result, operators, strict=True):
            inner = [spin.T @ operator @ spin for spin in active]
            frozen = sum(np.vdot(spin, operator @ spin) for spin in core)
            kets = [direct_uhf.contract_1e(inner, ket, orbitals, electrons, links).ravel() for ket in bras]
            block = bras @ (np.array(kets) + frozen * bras).T
            matrix[np.ix_(members, members)] = (block + block.T) / 2
    return result
