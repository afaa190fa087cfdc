"""How far the basis is from complete where the light acts: the gap between length and velocity forms."""

import numpy as np
from pyscf import gto

from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.support.arrays import ComplexArray, RealArray

# In hartree. An open shell's empty partner orbitals must not divide by zero.
_SMALLEST_GAP = 0.02


def dipole_defects(mf: SCF) -> list[ComplexArray]:
    """Return, for each spin, an operator over the AOs: the velocity form of (i|r|a) less its length form.

    In a complete basis [G, r] = -∇ for the local part G of the Fock operator. What is missing from that,
    over ε_a - ε_i, is the gap. Unlike the gap between whole spectra, it knows nothing of the method.
    """
    integrals = mf.integrals
    gradient = integrals.matrices(lambda mol: -mol.intor("int1e_ipovlp"), -1)
    local = integrals.core
    for spin in mf.orbitals if mf.mol.nelectron > 1 else ():
        if spin.count:
            local = local + integrals.repulsion.occupied_jk(spin.occupied)[0] * 2 / len(mf.orbitals)
    if mf.mol.has_ecp():
        local = local - integrals.matrices(_core_potential, 0)
    defects = []
    for spin in mf.orbitals:
        every, i, a = spin.coefficients, slice(spin.count), slice(spin.count, None)
        g, r = every.T @ local @ every, every.T @ integrals.dipole @ every
        missing = g[i] @ r[:, :, a] - r[:, i] @ g[:, a] + every[:, i].T @ gradient @ every[:, a]
        gaps = spin.energies[a] - spin.energies[i, None]
        missing /= np.where(np.abs(gaps) < _SMALLEST_GAP, _SMALLEST_GAP, gaps)
        duals = integrals.overlap @ every
        half = duals[:, i] @ missing @ duals[:, a].T
        defects.append(half + half.transpose(0, 2, 1))
    return defects


def _core_potential(mol: gto.Mole) -> RealArray:
    return mol.intor_symmetric("ECPscalar")
