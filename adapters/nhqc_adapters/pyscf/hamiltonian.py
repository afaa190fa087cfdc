"""The one-electron Hamiltonian and the electrons of a calculation, which need not be those of its Mole."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from pyscf import mcscf
from pyscf.fci import direct_spin1

from nhqc_adapters.pyscf.invariants import CHANGED
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.pyscf_private import scf_of, scf_or_self

_DEPENDENT = 1e-8
_SURROUNDINGS = {"with_x2c": "X2C", "mm_mol": "point charges", "with_solvent": "a solvent"}


class Core(NamedTuple):
    """All of a Hamiltonian but the electrons' repulsion: a matrix over the AOs, and a constant."""

    matrix: RealArray
    constant: float

    def lowest_level(self, overlap: RealArray) -> float:
        lengths, vectors = np.linalg.eigh(overlap)
        basis = vectors[:, lengths > _DEPENDENT] / np.sqrt(lengths[lengths > _DEPENDENT])
        return float(np.linalg.eigvalsh(basis.T @ self.matrix @ basis).min() + self.constant)


def mean_field_core(solver: Any) -> Core:
    """The core of CISD or CCSD. Its constant is what the determinant's energy holds beside the electrons'."""
    mf = scf_of(solver)
    density = np.asarray(mf.make_rdm1(solver.mo_coeff, solver.mo_occ))
    field = mf.get_veff(mf.mol, density)
    matrix = mf.get_hcore() + getattr(field, "v_solvent", 0)
    return Core(matrix, solver.e_hf - np.sum((matrix + np.asarray(field) / 2) * density))


def reaction_field(solver: Any) -> Core:
    """What a solvent adds to the core of CASCI or CASSCF. One field serves all states.

    It is computed afresh, since a later calculation may have used the same solvent object.
    """
    solvent = solver.with_solvent
    single = np.ndim(solver.e_tot) == 0
    density = solver.make_rdm1() if single else solver.make_rdm1(ci=solver.ci[solvent.state_id])
    energy, potential = (solvent.e, solvent.v) if solvent.frozen else copy(solvent).kernel(density)
    return Core(potential, energy - np.vdot(potential, density))


def total_energies(solver: Any) -> RealArray:
    energies = getattr(solver, "e_states", None)
    if energies is None:
        return np.ravel(solver.e_tot).astype(float)
    energies = np.ravel(energies).astype(float)
    if hasattr(solver, "with_solvent"):
        # PySCF takes the solvent's double counting out of the average alone.
        energies += solver.e_tot - np.dot(solver.weights, energies)
    return energies


def with_own_core(solver: Any) -> Any:
    """A copy of a finished CASCI or CASSCF that has the core it was run with.

    PySCF infers `ncore` from the Mole's present charge. If that is not the SCF's, the core energy decides.
    """
    occupations = scf_of(solver).mo_occ
    counts = {solver.mol.nelectron, solver.mol.nelectron if occupations is None else _count(occupations)}
    candidates = []
    for count in sorted(counts):
        candidate = copy(solver)
        candidate.mol = solver.mol.copy(deep=False)
        candidate.mol.nelectron = count
        try:
            candidate.ncore = candidate.ncore
        except AssertionError:
            continue
        candidate.mol = solver.mol
        candidates.append(candidate)
    if not candidates:
        raise InputError(f"the active space of this {type(solver).__name__} does not fit its Mole; {CHANGED}")
    if np.array_equal(candidates[0].ncore, candidates[-1].ncore):
        return candidates[0]
    core_energy = np.mean(solver.e_tot) - np.mean(solver.e_cas)
    return min(candidates, key=lambda candidate: abs(candidate.get_h1eff()[1] - core_energy))


def electron_count(calculation: Any) -> int:
    if isinstance(calculation, direct_spin1.FCIBase):
        return int(np.sum(calculation.nelec))
    if isinstance(calculation, mcscf.casci.CASBase):
        return int(np.sum(calculation.nelecas) + np.broadcast_to(with_own_core(calculation).ncore, 2).sum())
    occupations = getattr(calculation, "mo_occ", None)
    return _count(scf_of(calculation).mo_occ if occupations is None else occupations)


def unpaired_count(occupations: Any) -> int:
    if np.ndim(occupations[0]):
        return _count(occupations[0]) - _count(occupations[1])
    return int(np.sum(occupations == 1))


def surroundings(calculation: Any) -> set[str]:
    """The names of what the calculation adds to the plain Hamiltonian."""
    mf = scf_or_self(calculation)
    # An active space does not feel the solvent of its SCF.
    holders = {"with_solvent": calculation} if isinstance(calculation, mcscf.casci.CASBase) else {}
    return {
        name for key, name in _SURROUNDINGS.items() if getattr(holders.get(key, mf), key, None) is not None
    }


def _count(occupations: Any) -> int:
    return round(float(np.hstack(occupations).sum()))
