"""Temporary anions in the static-exchange approximation, and with polarisation."""

from dataclasses import dataclass, replace

import numpy as np

from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.finish import Channel, RawPoles
from nhqc_plugin.hamiltonian.primitives import over_primitives
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Plan, Recipe, Request
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.sphere.attachment import AddedElectron, attached_in_sphere
from nhqc_plugin.methods.sphere.final_state import mean_polarizability
from nhqc_plugin.methods.sphere.polarisation import polarisation_range
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.methods.stages import Stages
from nhqc_plugin.methods.states import StateMethod
from nhqc_plugin.methods.window import attachment_window
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import RYDBERG_DEPTHS, SLOWEST_ATTACHED
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.units import HARTREE_EV


class Koopmans(StateMethod):
    """States with one more electron, E = Re E_SCF + ε_a, from the virtual orbitals of an SCF.

    Nothing relaxes or correlates, so a shape resonance comes out too high and too broad.

    Args:
        mf: a converged RHF or UHF, whose energy is the threshold: this package's, or with a `hamiltonian`
            PySCF's own.
        hamiltonian: an RMatrix.
    Options:
        highest: the energy of the electron up to which the sphere is sized (15 eV).
    Results:
        `e`, the complex attachment energies; `to_dataset()`.
    """

    highest: float = 15 / HARTREE_EV
    e: ComplexArray
    _polarizability = 0.0

    def kernel(self) -> ComplexArray:
        mf = self._scf
        if isinstance(mf, SCF):
            mf.require_converged()
            if self.mol.nelectron == 1:
                raise InputError(
                    "a one-electron SCF has no field for a second electron; use FCI on the anion"
                )
            self._take_reference()
            self._added = _in_gaussians(mf)
        else:
            self.require_positive("highest")
            margin = polarisation_range(self._polarizability)
            size = mf.sized(self.highest, SLOWEST_ATTACHED, RYDBERG_DEPTHS[0], margin)
            self._take_reference(size)
            self._added = attached_in_sphere(mf.real, size, self.max_memory, self._polarizability)
        added = self._added
        self.e = added.energies
        every = np.ones(len(self.e), bool)
        self._record(
            added.irreps ^ mf.state_irrep,
            "" if added.spins.any() else "2",
            messages=[*self._model_messages(), *added.messages],
            characters=added.characters,
            reference=mf.e_tot,
            poles=self.e,
            has_ground=False,
            exact=every,
            truncated=every,
            channels=[Channel.target(self.mol.charge)],
            weights=np.ones((len(every), 1)),
            wave_functions=added.wave_functions,
            clues=added.clues,
        )
        return self.e

    def _model_messages(self) -> list[Message]:
        return [note("static-exchange", "the states are virtual orbitals, without relaxation or correlation")]

    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        added = self._added
        core = (directions @ added.target_dipole)[:, None, None] * (bras[:, None] == kets)
        return added.dipoles(directions, bras, kets) * (added.spins[bras, None] == added.spins[kets]) + core


class _Polarised(Koopmans):
    """The same states on the sphere, with the correlation-polarisation potential of this polarizability."""

    def __init__(self, start: SphereReference, polarizability: float, highest: float) -> None:
        super().__init__(start, highest=highest)
        self._polarizability = polarizability

    def _model_messages(self) -> list[Message]:
        text = (
            "the electron feels static exchange and a polarisation potential, from a computed polarizability "
            f"of {self._polarizability:.3g} bohr³. The lowest shape resonances are good to about 0.5 eV. The "
            "model has no core-excited or Feshbach states, and where they mix in, from about 4 eV on in a "
            "conjugated molecule, it lies up to 3 eV too high; check such a state with eom-ea"
        )
        return [note("static-exchange-polarisation", text)]


def _in_gaussians(mf: SCF) -> AddedElectron:
    virtual = [
        (spin, a) for spin, each in enumerate(mf.orbitals) for a in range(each.count, len(each.irreps))
    ]
    if not virtual:
        raise InputError("there is no virtual orbital; enlarge the basis")
    virtual.sort(key=lambda pair: mf.orbitals[pair[0]].energies[pair[1]].real)
    spins = np.array([spin for spin, _ in virtual])
    orbitals = np.array([mf.orbitals[spin].coefficients[:, a] for spin, a in virtual])
    names = [mf.orbital_names(spin) for spin in range(len(mf.orbitals))]
    by_spin = np.eye(len(names))[spins, :, None] * orbitals[:, None]
    dipole = mf.integrals.dipole

    def dipoles(directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        return orbitals[bras] @ np.tensordot(directions, dipole, 1) @ orbitals[kets].T

    return AddedElectron(
        energies=np.array([mf.orbitals[spin].energies[a] for spin, a in virtual]),
        spins=spins,
        irreps=np.array([mf.orbitals[spin].irreps[a] for spin, a in virtual]),
        dipoles=dipoles,
        target_dipole=mf.electronic_dipole(),
        characters=[f"in {names[spin][a]}" for spin, a in virtual],
        wave_functions=Orbitals(**over_primitives(mf.integrals, by_spin)),
    )


class _KoopmansRecipe(Recipe):
    def memory(self, request: Request) -> float:
        return 0.0

    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        return Plan(window=attachment_window(request.start, request.stop, Koopmans.highest))

    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        return Koopmans(mf).run().raw_poles()

    def solve_in_sphere(self, start: SphereReference, plan: Plan) -> RawPoles:
        return Koopmans(start, highest=plan.window[1]).run().raw_poles()


@dataclass(frozen=True, kw_only=True)
class _PolarisedPlan(Plan):
    polarizability: float


class _PolarisedRecipe(_KoopmansRecipe):
    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        if request.sphere is None:
            raise InputError(
                "the method sep runs on the R-matrix sphere alone; leave out the hamiltonian and its "
                "options, or use koopmans or eom-ea"
            )
        window = super().plan(reference, ion, request).window
        fitted = reference if reference.fitted else reference.in_basis(reference.basis)
        return _PolarisedPlan(window=window, polarizability=mean_polarizability(fitted.calculation))

    def solve_in_sphere(self, start: SphereReference, plan: Plan) -> RawPoles:
        assert isinstance(plan, _PolarisedPlan)
        raw = _Polarised(start, plan.polarizability, plan.window[1]).run().raw_poles()
        record = {"method": "sep", "polarizability": plan.polarizability}
        return replace(raw, provenance=raw.provenance | record)


RECIPE = _KoopmansRecipe()
POLARISED_RECIPE = _PolarisedRecipe()
