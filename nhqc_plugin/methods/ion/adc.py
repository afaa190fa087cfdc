"""The ion's states with their Dyson orbitals, from PySCF's algebraic diagrammatic construction."""

from typing import Any

import numpy as np
from pyscf import adc, scf

from nhqc_plugin.methods.ion.adc_product import lowest_roots
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates, open_shell_state
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import FAINT_DYSON_NORM, SAME_LEVEL
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.messages import warning
from nhqc_plugin.support.pyscf_private import scf_of

_CYCLES = 100
# In hartree, and ten times what PySCF aims at. It bounds the error of a root's energy.
_LARGEST_RESIDUAL = 1e-4
_TOO_HIGH = warning(
    "adc-overbinds",
    "IP-ADC(3) binds an anion too strongly, by up to 1 eV if the charge is compact; give its threshold",
)
_MIXED_SPINS = warning(
    "mixed-spins",
    "the states that lack a paired α electron mix two spins; their strength is that of the lower spin, "
    "but their thresholds may be off by an eV",
)
_DISTINCT = 1e-3


def adc_states(mf: Any, frozen: int, count: int) -> IonStates:
    """Return the lowest `count` states of IP-ADC(3)."""
    solver = adc.ADC(mf, frozen=(frozen, frozen) if isinstance(mf, scf.uhf.UHF) else frozen)
    solver.set(method="adc(3)", conv_tol=1e-7, max_cycle=_CYCLES, max_space=30, verbose=0)
    # The third-order amplitudes would cost more than all the rest.
    solver.approx_trans_moments = True
    solver.kernel_gs()
    energies, amplitudes, residual = lowest_roots(solver, count)
    if not residual < _LARGEST_RESIDUAL:
        raise ConvergenceError(
            f"IP-ADC did not converge: a root has the residual {residual:.1e}",
            remedy="check the spin and the geometry",
        )
    ion = states_of_amplitudes(solver, np.ravel(energies), amplitudes)
    return ion.with_messages(_TOO_HIGH) if mf.mol.charge < 0 else ion


def states_of_amplitudes(solver: Any, energies: RealArray, amplitudes: Any) -> IonStates:
    """Return the bright states, from the roots and spectroscopic amplitudes of a finished IP-ADC object."""
    mf = scf_of(solver)
    mol = solver.mol
    overlap = mf.get_ovlp()
    amplitudes = _orthogonal(energies, amplitudes)
    states = []
    messages = []
    if isinstance(solver, adc.radc.RADC):
        for energy, orbital in zip(energies.tolist(), (solver.mo_coeff @ amplitudes).T, strict=True):
            states.append(IonState(energy, orbital, orbital))
    else:
        occupied_beta = mf.mo_coeff[BETA][:, mf.mo_occ[BETA] > 0]
        for electron in (ALPHA, BETA):
            orbitals = solver.mo_coeff[electron] @ amplitudes[electron]
            for energy, orbital in zip(energies.tolist(), orbitals.T, strict=True):
                if not mol.spin:
                    # The two spins give the same levels, and a root may be any mixture of them.
                    states.append(IonState(energy, orbital, orbital, weight=1.0))
                    continue
                norm = orbital @ overlap @ orbital
                paired = bool(np.sum((orbital @ overlap @ occupied_beta) ** 2) > norm / 2)
                states.append(open_shell_state(energy, orbital, orbital, electron, mol.spin, paired))
                if paired and electron == ALPHA and norm > FAINT_DYSON_NORM:
                    messages = [_MIXED_SPINS]
    bright = [each for each in states if each.weight and each.left @ overlap @ each.right > FAINT_DYSON_NORM]
    method = f"IP-{solver.method.upper()}"
    return IonStates(mol, bright, method, missing=float(energies.max()), messages=messages)


def _orthogonal(energies: RealArray, amplitudes: Any) -> Any:
    """Return amplitudes, of one spin or both, that are orthogonal within a level, as PySCF's need not be."""
    both = isinstance(amplitudes, tuple)
    columns = np.vstack(amplitudes if both else [amplitudes])
    norms = np.linalg.norm(columns, axis=0)
    bright = norms**2 > FAINT_DYSON_NORM
    for level in np.unique((np.abs(energies[:, None] - energies) < SAME_LEVEL) & bright, axis=0):
        left, values, right = np.linalg.svd(columns[:, level] / norms[level], full_matrices=False)
        # A root that was found twice counts once.
        columns[:, level] = left * (values > _DISTINCT) @ right * norms[level]
    return np.split(columns, [len(amplitudes[0])]) if both else columns
