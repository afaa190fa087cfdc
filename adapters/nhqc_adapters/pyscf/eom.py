"""PySCF's restricted EOM-EA, EOM-IP and EOM-EE-CCSD roots, with the densities of nhqc_plugin.

PySCF supplies the amplitudes and the right vectors. Λ and the left vectors are solved for here.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyscf import ao2mo, lib, scf
from pyscf.cc import eom_rccsd

from nhqc_adapters.pyscf.checks import require_converged, require_real, require_run, stationary, unsupported
from nhqc_adapters.pyscf.hamiltonian import electron_count, mean_field_core, unpaired_count
from nhqc_adapters.pyscf.invariants import require_orthonormal
from nhqc_adapters.pyscf.states import RealStates
from nhqc_plugin.finish.names import characters, numbered
from nhqc_plugin.hamiltonian.base import ERI
from nhqc_plugin.hamiltonian.symmetry import detect_group, orbital_names
from nhqc_plugin.methods.cc.ground import residual
from nhqc_plugin.methods.cc.integrals import ActiveSpace, active_integrals, plan_memory
from nhqc_plugin.methods.cc.ion import dyson_pair
from nhqc_plugin.methods.cc.properties import (
    States,
    excited_states,
    ground_state,
    hole_weights,
    operator_matrix,
)
from nhqc_plugin.methods.cc.roots import Limits, followed_roots, left_partners
from nhqc_plugin.methods.cc.tensors import Tensor
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.constants import SAME_LEVEL
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.messages import warning
from nhqc_plugin.support.pyscf_private import ccsd_of, scf_of, stored_repulsion

_KINDS = {
    eom_rccsd.EOMEA: ("EOM-EA-CCSD", 1),
    eom_rccsd.EOMIP: ("EOM-IP-CCSD", -1),
    eom_rccsd.EOMEESinglet: ("EOM-EE-CCSD", 0),
}
_TOLERANCE = 1e-6
_MAX_CYCLE = 200
# PySCF's own defaults leave errors well below these.
_LARGEST_RESIDUAL = 1e-3
_LARGEST_DRIFT = 2e-4
_NOT_STATIONARY = warning(
    "unconverged-scf", "the orbitals under the CCSD are not converged Hartree-Fock ones; converge the SCF"
)


class _RealRepulsion(ERI):
    """The two-electron integrals of a PySCF coupled-cluster object, kept real."""

    def __init__(self, ccsd: Any) -> None:
        self._mf, self._fitting = scf_of(ccsd), getattr(ccsd, "with_df", None)

    def jk(self, densities: Array) -> tuple[Array, Array]:
        return self._mf.get_jk(self._mf.mol, densities, hermi=0)

    def transform(self, p: Array, q: Array, r: Array, s: Array) -> Array:
        source = self._mf.mol if stored_repulsion(self._mf) is None else stored_repulsion(self._mf)
        integrals = ao2mo.general(source, (p, q, r, s), compact=False, verbose=0)
        return integrals.reshape([orbitals.shape[1] for orbitals in (p, q, r, s)])

    def factors(self, p: Array, q: Array) -> Array | None:
        if self._fitting is None:
            return None
        return np.concatenate([p.T @ lib.unpack_tril(block) @ q for block in self._fitting.loop()])


def eom_states(solver: Any) -> RealStates:
    """The roots of a finished EOMEA, EOMIP or EOMEESinglet object; for the last, the ground state first."""
    method, added = _checked_kind(solver)
    ccsd = ccsd_of(solver)
    irreps, irrep_names = _orbital_symmetry(ccsd)
    transformed, limits = _transformed(solver, irreps)
    ground = None
    if added:
        transformed = transformed.with_electrons(added)
    else:
        ground = _ground(transformed)
    excited = [
        _both_sides(transformed, irrep, guesses, ground, limits)
        for irrep, guesses in _right_vectors(solver, transformed, len(irrep_names)).items()
    ]
    _compare_energies(solver, method, np.concatenate([states.energies for states in excited]))
    holes = np.array(orbital_names(irreps, irrep_names))[(ccsd.mo_occ > 0) & ccsd.get_frozen_mask()].tolist()
    labels = [] if added else ["ground"]
    for states in excited:
        rising = np.argsort(states.energies.real)
        remarks = characters([*holes, *[""] * (added > 0)], hole_weights(transformed, states)[rising])
        term = f"{2 if added else 1}{irrep_names[states.irrep]}"
        names = numbered([term] * len(states), [remark.removesuffix("from ") for remark in remarks])
        labels += [names[rank] for rank in np.argsort(rising)]
    every = excited if ground is None else [ground, *excited]
    energies = ccsd.e_tot + np.concatenate([states.energies for states in every])
    order = np.argsort(energies, kind="stable")
    return RealStates(
        mol=ccsd.mol,
        method=method,
        energies=energies[order],
        labels=[labels[index] for index in order],
        contract=lambda operators: operator_matrix(transformed, operators, every, every)[:, order][
            :, :, order
        ],
        electrons=electron_count(ccsd) + added,
        unpaired=0,
        added=added,
        core=partial(mean_field_core, ccsd),
        reference_energy=ccsd.e_tot,
        thresholds={"closed shell": ccsd.e_tot} if added > 0 else {},
        response=not added,
        messages=[] if stationary(scf_of(ccsd)) else [_NOT_STATIONARY],
    )


def eom_dyson_orbitals(solver: Any) -> tuple[str, list[tuple[float, RealArray, RealArray]]]:
    """Return the method, and for each root of EOMIP or EOMEA its energy and the orbitals of `dyson_pair`."""
    method, added = _checked_kind(solver)
    irreps, irrep_names = _orbital_symmetry(ccsd_of(solver))
    transformed, limits = _transformed(solver, irreps)
    ground, charged, roots = _ground(transformed), transformed.with_electrons(added), []
    for irrep, guesses in _right_vectors(solver, charged, len(irrep_names)).items():
        states = _both_sides(charged, irrep, guesses, None, limits)
        for k, energy in enumerate(states.energies.real):
            state = excited_states(irrep, states.energies[[k]], states.right[[k]], states.left[[k]])
            # A dark state has no norm to share out between its two orbitals.
            with np.errstate(invalid="ignore", divide="ignore"):
                bra, ket, _ = dyson_pair(transformed, charged, ground, state)
            roots.append((float(energy), np.nan_to_num(bra.real), np.nan_to_num(ket.real)))
    _compare_energies(solver, method, np.array([root[0] for root in roots]))
    return method, roots


def _ground(transformed: Transformed) -> States:
    multipliers = transformed.solve_lambda(_TOLERANCE / 10, _MAX_CYCLE)
    require_converged(multipliers["converged"], "CCSD Λ")
    return ground_state(multipliers["vector"])


def _checked_kind(solver: Any) -> tuple[str, int]:
    if type(solver) is eom_rccsd.EOMEE:
        raise unsupported(solver, ", whose roots mix spins (use EOMEESinglet)")
    if (
        type(solver) not in _KINDS
        or not isinstance(scf_of(ccsd_of(solver)), scf.hf.RHF)
        or unpaired_count(ccsd_of(solver).mo_occ)
    ):
        raise unsupported(solver)
    if solver.partition:
        raise unsupported(solver, f" with partition={solver.partition!r}")
    method, added = _KINDS[type(solver)]
    require_run(ccsd_of(solver).t2, "CCSD")
    require_converged(ccsd_of(solver).converged, "CCSD")
    require_run(solver.v, method)
    require_converged(np.any(solver.converged), method)
    require_real(ccsd_of(solver).mo_coeff, ccsd_of(solver).t2, solver.v)
    require_orthonormal(ccsd_of(solver).mol, ccsd_of(solver).mo_coeff, method)
    return method, added


def _compare_energies(solver: Any, method: str, found: RealArray) -> None:
    converged = np.atleast_1d(solver.converged).astype(bool)
    drift = np.abs(np.atleast_1d(solver.e)[:, None] - found).min(axis=1)
    if drift[converged].max() > _LARGEST_DRIFT:
        raise InputError(f"the {method} vectors are no eigenvectors; run it again with a smaller conv_tol")
    if not converged.all():
        warn(
            f"PySCF left {np.sum(~converged)} of the {method} roots unconverged; they were converged here, "
            f"and moved by up to {drift.max():.0e} hartree",
            "reconverged-roots",
        )


def _orbital_symmetry(ccsd: Any) -> tuple[Array, list[str]]:
    """The orbitals' irreps in an abelian group, and the names of its irreps."""
    mol = ccsd.mol
    if mol.symmetry:
        group = detect_group(mol)
        functions = group.adapted_functions(mol)
        if functions is not None:
            weights = np.array([np.linalg.norm(block.T @ ccsd.mo_coeff, axis=0) for block in functions])
            if np.all(weights.sum(axis=0) < (1 + _TOLERANCE) * weights.max(axis=0)):
                return weights.argmax(axis=0), group.irrep_names
    return np.zeros(len(ccsd.mo_occ), np.intp), ["A"]


def _transformed(solver: Any, irreps: Array) -> tuple[Transformed, Limits]:
    ccsd, mf = ccsd_of(solver), scf_of(ccsd_of(solver))
    space = ActiveSpace(np.asarray(ccsd.mo_coeff), irreps, ccsd.mo_occ > 0, ccsd.get_frozen_mask())
    # PySCF's default of 4 GB is not a choice that the user made.
    plan = plan_memory(space, None if solver.max_memory == lib.param.MAX_MEMORY else solver.max_memory)
    fock = mf.get_hcore() + mf.get_veff(mf.mol, mf.make_rdm1(ccsd.mo_coeff, ccsd.mo_occ))
    integrals = active_integrals(space, np.asarray(fock), _RealRepulsion(ccsd), plan)
    o, v = space.occupied, space.virtual
    t1, t2 = Tensor.from_dense(ccsd.t1, (o, v)), Tensor.from_dense(ccsd.t2, (o, o, v, v))
    if max(np.abs(part.data).max(initial=0) for part in residual(integrals, t1, t2)) > _LARGEST_RESIDUAL:
        raise unsupported(solver, f" on a {type(ccsd).__name__} whose amplitudes do not solve plain CCSD")
    return Transformed.build(space, integrals, t1, t2), Limits(_TOLERANCE, _MAX_CYCLE, plan.spare)


def _right_vectors(solver: Any, transformed: Transformed, order: int) -> dict[int, RealArray]:
    """PySCF's vectors as rows for each irrep. Its degenerate roots may mix irreps."""
    o, v = transformed.jacobian.t1.spaces
    vectors = np.linalg.qr(np.atleast_2d(solver.v).T)[0].T
    singles, doubles = (
        np.zeros((len(o), len(v), len(vectors))),
        np.zeros((len(o), len(o), len(v), len(v), len(vectors))),
    )
    for k, vector in enumerate(vectors):
        r1, r2 = solver.vector_to_amplitudes(vector)
        if transformed.added > 0:
            singles[-1, :, k], doubles[-1, :-1, :, :, k] = r1, r2
        elif transformed.added < 0:
            singles[:, -1, k], doubles[:, :, -1, :-1, k] = r1, r2
        else:
            singles[..., k], doubles[..., k] = r1, r2 / 2
    doubles = doubles + doubles.transpose(1, 0, 3, 2, 4)
    parts = {}
    for irrep in range(order):
        amplitudes = transformed.sector(irrep).amplitudes
        if amplitudes.size:
            rows = amplitudes.pack(
                Tensor.from_dense(singles, (o, v), amplitudes.irrep),
                Tensor.from_dense(doubles, (o, o, v, v), amplitudes.irrep),
            )
            parts[irrep] = np.linalg.svd(rows.T, full_matrices=False)[1:]
    ranked = sorted(
        ((value, irrep) for irrep, (values, _) in parts.items() for value in values), reverse=True
    )
    counts = np.bincount([irrep for _, irrep in ranked[: len(vectors)]], minlength=order)
    return {irrep: rows[: counts[irrep]] for irrep, (_, rows) in parts.items() if counts[irrep]}


def _both_sides(
    transformed: Transformed, irrep: int, guesses: RealArray, ground: States | None, limits: Limits
) -> States:
    sector = transformed.sector(irrep)
    right = followed_roots(sector, guesses, limits)
    if np.abs(right.values.imag).max() > SAME_LEVEL:
        raise InputError(
            "two EOM roots form a complex pair, but a projected CAP needs real states; ask for fewer"
        )
    right = replace(right, vectors=_real_rows(right.vectors, right.values).astype(complex))
    left = left_partners(sector, right, limits)
    if not left.converged.all():
        raise ConvergenceError("the left vectors of the EOM roots did not converge; ask for fewer roots")
    # With real right vectors, the imaginary parts of their partners are within the tolerance.
    return excited_states(irrep, left.values.real, right.vectors.real, left.vectors.real, ground)


def _real_rows(vectors: Array, values: Array) -> RealArray:
    """Real vectors that span each level."""
    levels = np.cumsum(np.diff(values.real, prepend=-np.inf) > _TOLERANCE)
    rows = np.empty(vectors.shape)
    for level in np.unique(levels):
        members = vectors[levels == level]
        basis = np.linalg.svd(np.concatenate([members.real, members.imag]), full_matrices=False)[2]
        rows[levels == level] = basis[: len(members)]
    return rows
