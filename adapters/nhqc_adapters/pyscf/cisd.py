"""Restricted and unrestricted CISD."""

from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from pyscf.ci import cisd, ucisd

from nhqc_adapters.pyscf.checks import (
    require_converged_scf,
    require_real,
    require_run,
    root_warnings,
)
from nhqc_adapters.pyscf.hamiltonian import electron_count, mean_field_core, unpaired_count
from nhqc_adapters.pyscf.invariants import require_eigenstates, require_orthonormal
from nhqc_adapters.pyscf.states import RealStates, root_labels, spin_labels
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.pyscf_private import scf_of


def cisd_states(solver: Any) -> RealStates:
    require_run(solver.ci, "CISD")
    require_converged_scf(scf_of(solver), "CISD")
    warnings = root_warnings(solver.converged, "CISD")
    energies = np.atleast_1d(solver.e_tot)
    vectors = np.reshape(solver.ci, (len(energies), -1))
    require_real(vectors, solver.mo_coeff)
    unrestricted = isinstance(solver, ucisd.UCISD)
    require_orthonormal(solver.mol, solver.mo_coeff, "CISD")
    converged = np.broadcast_to(solver.converged, len(energies)).astype(bool)
    require_eigenstates(
        solver,
        energies[converged] - solver.e_hf,
        vectors[converged],
        lambda vector: solver.contract(vector, solver.ao2mo(solver.mo_coeff)),
        np.dot if unrestricted else partial(cisd.dot, nmo=solver.nmo, nocc=solver.nocc),
    )
    return RealStates(
        solver.mol,
        "UCISD" if unrestricted else "CISD",
        energies,
        root_labels(len(energies)) if unrestricted else spin_labels([1] * len(energies)),
        partial(_contract, solver, vectors),
        electron_count(solver),
        unpaired_count(solver.mo_occ),
        partial(mean_field_core, solver),
        messages=warnings,
    )


def _contract(solver: Any, vectors: RealArray, operators: RealArray) -> RealArray:
    unrestricted = isinstance(solver, ucisd.UCISD)
    orbitals = np.array(solver.mo_coeff if unrestricted else [solver.mo_coeff])
    over_orbitals = (orbitals.transpose(0, 2, 1) @ operators[:, None] @ orbitals).reshape(len(operators), -1)
    result = np.empty((len(operators), len(vectors), len(vectors)))
    for bra, ket in combinations_with_replacement(range(len(vectors)), 2):
        density = np.ravel(solver.trans_rdm1(vectors[bra], vectors[ket]))
        result[:, bra, ket] = result[:, ket, bra] = over_orbitals @ density
    return result
