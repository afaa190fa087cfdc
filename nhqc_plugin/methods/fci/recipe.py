"""Full CI in a job."""

from dataclasses import replace

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.fci.exact import FCI, fci_bytes
from nhqc_plugin.methods.ion.koopmans import koopmans_states
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Plan, Recipe, Request
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.stages import Stages


class _FullCI(Recipe):
    def memory(self, request: Request) -> float:
        mol, functions, _ = request.sizes
        order = detect_group(mol).order
        configurations = functions if mol.nelectron == 1 else functions**2 / 2
        return fci_bytes([configurations / order] * order)

    def ion_states(self, reference: RealReference, request: Request) -> IonStates:
        """Return the lowest state alone. At each angle, the ion's others come with the orbitals."""
        unrotated = request.unrotated()
        assert isinstance(unrotated, SCF)
        lowest = replace(koopmans_states(unrotated).lowest, energy=FCI(unrotated).first_threshold())
        return IonStates(reference.mol, [lowest], "full CI")

    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        assert ion is not None
        return Plan(window=request.window_above(ion.threshold), resolution=request.resolution)

    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        # An unbound state has a window that begins below zero, and gets its own warning.
        method = FCI(mf, solver="auto", window=lambda _: plan.window, resolution=plan.resolution)
        return method.run().raw_poles()


RECIPE = _FullCI()
