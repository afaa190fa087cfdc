"""Temporary anions in the static-exchange approximation."""

import numpy as np

from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.finish import Channel, RawPoles
from nhqc_plugin.hamiltonian.primitives import over_primitives
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Plan, Recipe, Request
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.stages import Stages
from nhqc_plugin.methods.states import StateMethod
from nhqc_plugin.methods.window import attachment_window
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import note
from nhqc_plugin.support.units import HARTREE_EV


class Koopmans(StateMethod):
    """States with one more electron, E = Re E_SCF + ε_a, from the virtual orbitals of an SCF.

    Nothing relaxes or correlates, so a shape resonance comes out too high and too broad.

    Args:
        mf: a converged RHF or UHF, whose energy is the threshold.
    Results:
        `e`, the complex attachment energies; `to_dataset()`.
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
        by_spin = np.eye(len(names))[self._spins, :, None] * self._orbitals[:, None]
        self._record(
            irreps,
            "2" if len(names) == 1 else "",
            reference=mf.e_tot,
            poles=self.e,
            has_ground=False,
            exact=np.ones(len(virtual), bool),
            truncated=np.ones(len(virtual), bool),
            channels=[Channel.target(self.mol.charge)],
            weights=np.ones((len(virtual), 1)),
            characters=[f"in {names[spin][a]}" for spin, a in virtual],
            messages=[
                note("static-exchange", "the states are virtual orbitals, without relaxation or correlation")
            ],
            wave_functions=Orbitals(**over_primitives(mf.integrals, by_spin)),
        )
        return self.e

    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        moved = self._orbitals[bras] @ np.tensordot(directions, self._dipole, 1) @ self._orbitals[kets].T
        core = (directions @ self._core_dipole)[:, None, None] * (bras[:, None] == kets)
        return moved * (self._spins[bras, None] == self._spins[kets]) + core


class _KoopmansRecipe(Recipe):
    def memory(self, request: Request) -> float:
        return 0.0

    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        return Plan(window=attachment_window(request.start, request.stop, 15 / HARTREE_EV))

    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        return Koopmans(mf).run().raw_poles()


RECIPE = _KoopmansRecipe()
