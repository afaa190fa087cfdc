"""TDA, TDHF and TDDFT: the ground determinant and its single excitations.

    <0|O|n> = Σ O_ia (X + Y)_ia
    <m|O|n> = <0|O|0> δ_mn + Σ (X^m_ia X^n_ib + Y^m_ia Y^n_ib) O_ab - Σ (X^m_ia X^n_ja + Y^m_ia Y^n_ja) O_ij

with sums over spin orbitals. For Y = 0 these are exact for the CIS wave functions.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pyscf import scf, tdscf

from nhqc_adapters.pyscf.checks import (
    require_converged_scf,
    require_real,
    require_run,
    root_warnings,
    unsupported,
)
from nhqc_adapters.pyscf.hamiltonian import electron_count, unpaired_count
from nhqc_adapters.pyscf.invariants import ENERGY_TOLERANCE, require_eigenstates, require_orthonormal
from nhqc_adapters.pyscf.states import RealStates, root_labels, spin_labels
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.messages import UNRELAXED_DIPOLES, note, warning
from nhqc_plugin.support.pyscf_private import scf_of

_UNRELAXED = note(
    UNRELAXED_DIPOLES,
    "matrix elements between excited states are approximate: they come from unrelaxed densities of the "
    "X and Y amplitudes, not from quadratic response",
)
_UNBOUND = warning(
    "unbound-orbital",
    "the highest occupied orbital is not bound, as is common for anions in DFT, so the ground state itself "
    "decays and there is no true threshold; use Hartree-Fock or a range-separated functional",
)
_AS_WAVE_FUNCTIONS = note(
    "kohn-sham-states", "the Kohn-Sham determinant and its single excitations are treated as wave functions"
)


@dataclass(frozen=True)
class _Spin:
    """The orbitals of one spin, and amplitudes of shape (roots, holes, particles)."""

    occupied: RealArray  # frozen ones too
    holes: RealArray
    particles: RealArray
    x: RealArray
    y: RealArray


def response_states(solver: Any) -> RealStates:
    ground = scf_of(solver)
    unrestricted = isinstance(ground, scf.uhf.UHF)
    if not unrestricted and (not isinstance(ground, scf.hf.RHF) or isinstance(ground, scf.rohf.ROHF)):
        raise unsupported(solver, f" on {type(ground).__name__}")
    if hasattr(solver, "extype"):
        raise unsupported(solver, ", a spin-flip method")
    if any(kind.__name__ in ("dRPA", "dTDA") for kind in type(solver).__mro__):
        raise unsupported(solver)
    require_run(solver.xy, "TDA or TDDFT")
    require_converged_scf(ground, "TDA or TDDFT")
    spins = [_spin(solver, spin, unrestricted) for spin in (0, 1)]
    full, kohn_sham = any(spin.y.any() for spin in spins), isinstance(ground, scf.hf.KohnShamDFT)
    method = ("TDDFT" if kohn_sham else "TDHF") if full else "TDA"
    require_orthonormal(solver.mol, ground.mo_coeff, method)
    _require_own_energies(solver, spins[: 1 + unrestricted], full)
    count = len(solver.e)
    highest = np.max(np.asarray(ground.mo_energy)[np.asarray(ground.mo_occ) > 0])
    messages = root_warnings(solver.converged, method)
    if highest >= 0:
        messages.append(_UNBOUND)
    if full:
        messages.append(_UNRELAXED)
    if kohn_sham:
        messages.append(_AS_WAVE_FUNCTIONS)
    return RealStates(
        solver.mol,
        f"{method} ({ground.xc})" if kohn_sham else method,
        ground.e_tot + np.append(0, solver.e),
        root_labels(count + 1) if unrestricted else spin_labels([1] + [1 if solver.singlet else 3] * count),
        partial(_contract, spins),
        electron_count(ground),
        unpaired_count(ground.mo_occ),
        reference_energy=ground.e_tot,
        thresholds={"highest occupied orbital": ground.e_tot - highest},
        response=True,
        messages=messages,
    )


def _spin(solver: Any, spin: int, unrestricted: bool) -> _Spin:
    def of_spin(value: Any) -> Any:
        return value[spin] if unrestricted and not np.isscalar(value) else value

    orbitals, occupation = of_spin(scf_of(solver).mo_coeff), of_spin(scf_of(solver).mo_occ)
    if not np.isin(occupation, (0, 1 if unrestricted else 2)).all():
        raise unsupported(solver, " with fractional occupations")
    active = of_spin(solver.get_frozen_mask())
    holes, particles = orbitals[:, active & (occupation > 0)], orbitals[:, active & (occupation == 0)]
    shape = holes.shape[1], particles.shape[1]
    x, y = (np.array([np.broadcast_to(of_spin(root[part]), shape) for root in solver.xy]) for part in (0, 1))
    require_real(orbitals, x, y)
    sign = -1.0 if spin and not unrestricted and not solver.singlet else 1.0
    return _Spin(orbitals[:, occupation > 0], holes, particles, sign * x, sign * y)


def _require_own_energies(solver: Any, spins: list[_Spin], full: bool) -> None:
    """Check against the plain response matrix, whichever form of the equations the solver took."""
    module = tdscf.uhf if len(spins) == 2 else tdscf.rhf
    parts = [spin.x for spin in spins] + [spin.y for spin in spins] * full
    vectors = np.hstack([part.reshape(len(part), -1) for part in parts])
    metric = np.repeat([1, -1], vectors.shape[1] // 2) if full else 1
    converged = np.broadcast_to(solver.converged, len(vectors)).astype(bool)
    require_eigenstates(
        solver,
        np.asarray(solver.e)[converged],
        vectors[converged],
        lambda vector: (module.TDHF if full else module.TDA).gen_vind(solver)[0](vector[None]),
        lambda bra, ket: float(bra @ (metric * ket)),
        max(ENERGY_TOLERANCE, solver.conv_tol),
    )


def _contract(spins: list[_Spin], operators: RealArray) -> RealArray:
    count = len(spins[0].x)
    result = np.zeros((len(operators), count + 1, count + 1))
    overlap = np.eye(count + 1)
    overlap[1:, 1:] = sum(_pairs(spin.x, spin.x) - _pairs(spin.y, spin.y) for spin in spins)
    for matrix, operator in zip(result, operators, strict=True):
        for spin in spins:
            matrix += np.vdot(spin.occupied, operator @ spin.occupied) * overlap
            transitions = np.tensordot(spin.x + spin.y, spin.holes.T @ operator @ spin.particles, 2)
            matrix[0, 1:] += transitions
            matrix[1:, 0] += transitions
            holes, particles = (each.T @ operator @ each for each in (spin.holes, spin.particles))
            for amplitudes in (spin.x, spin.y):
                matrix[1:, 1:] += _pairs(amplitudes, amplitudes @ particles - holes @ amplitudes)
    return result


def _pairs(bras: RealArray, kets: RealArray) -> RealArray:
    return np.tensordot(bras, kets, ([1, 2], [1, 2]))
