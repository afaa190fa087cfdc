"""Temporary anions in the static-exchange approximation."""

import numpy as np

from nhqc_plugin.dataset import BOUND
from nhqc_plugin.methods.states import StateMethod, States
from nhqc_plugin.resonances.angles import provisional_kinds
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError


class Koopmans(StateMethod):
    """States with one more electron, E = Re E_SCF + ε_a, from the SCF's virtual orbitals.

    The threshold is the SCF's own energy. Nothing relaxes or correlates, so a shape resonance comes
    out too high and too broad. Result: `e`, the complex attachment energies.
    """

    e: ComplexArray

    def kernel(self) -> ComplexArray:
        mf = self._scf
        mf.require_converged()
        if self.mol.nelectron == 1:
            raise InputError("a one-electron SCF has no field for a second electron; use FCI on the anion")
        self._take_reference()
        virtual = [
            (spin, a) for spin, each in enumerate(mf.orbitals) for a in range(each.count, len(each.irreps))
        ]
        if not virtual:
            raise InputError("there is no virtual orbital; enlarge the basis")
        virtual.sort(key=lambda pair: mf.orbitals[pair[0]].energies[pair[1]].real)
        self.e = np.array([mf.orbitals[spin].energies[a] for spin, a in virtual])
        self._spins = np.array([spin for spin, _ in virtual])
        self._orbitals = np.array([mf.orbitals[spin].coefficients[:, a] for spin, a in virtual])
        self._dipole = mf.integrals.dipole
        self._core_dipole = mf.electronic_dipole()
        irreps = np.array([mf.orbitals[spin].irreps[a] for spin, a in virtual]) ^ mf.state_irrep
        names = [mf.orbital_names(spin) for spin in range(len(mf.orbitals))]
        self._provenance |= {"method": "koopmans", "ground_state_imaginary_part": mf.e_tot.imag}
        self._states = States(
            mf.e_tot.real + self.e,
            irreps,
            [("2" if len(names) == 1 else "") + self._group.irrep_names[irrep] for irrep in irreps],
            [f"in {names[spin][a]}" for spin, a in virtual],
            np.array(provisional_kinds(self.e, 0.0)) == BOUND,
            np.ones(len(virtual), bool),
            np.ones(len(virtual), bool),
            {"neutral" if not self.mol.charge else "target": mf.e_tot.real},
            notes=("the states are virtual orbitals, without relaxation or correlation",),
        )
        self.converged = True
        return self.e

    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        moved = self._orbitals[bras] @ np.tensordot(directions, self._dipole, 1) @ self._orbitals[kets].T
        core = (directions @ self._core_dipole)[:, None, None] * (bras[:, None] == kets)
        return moved * (self._spins[bras, None] == self._spins[kets]) + core
