"""The Dyson model in a job."""

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.methods.dyson.model import dyson_poles
from nhqc_plugin.methods.ion.dyson_orbitals import dyson_states
from nhqc_plugin.methods.ion.given import checked_against
from nhqc_plugin.methods.ion.koopmans import koopmans_states
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Plan, Recipe, Request
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.stages import Stages
from nhqc_plugin.support.constants import DIFFUSE_SMALLEST_FOR_ANIONS, DIFFUSE_SMALLEST_PER_BINDING

_MATRICES_PER_ELECTRON = 4


class _Dyson(Recipe):
    def memory(self, request: Request) -> float:
        # The real calculation is not counted, since it is chosen to fit.
        return 16 * _MATRICES_PER_ELECTRON * request.sizes.mol.nelectron * request.sizes.functions**2

    def ion_states(self, reference: RealReference, request: Request) -> IonStates:
        def reach(threshold: float) -> float:
            stop = request.window_above(threshold)[1]
            # A rough threshold may lie far above the true one, and an end that is given stays put.
            return stop if request.stop else stop - threshold

        given = request.given_ion
        if given is None:
            return dyson_states(reference, request.own_basis, request.frozen, reach)
        if given.require_bound().attached:
            return given
        stop = request.window_above(given.threshold)[1]
        return checked_against(koopmans_states(request.unrotated()), given, stop)

    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        assert ion is not None
        start, stop = request.window_above(ion.threshold)
        if request.stop is None and ion.missing > start + (stop - start) / 10:
            stop = min(stop, ion.missing)
        smallest = (
            min(DIFFUSE_SMALLEST_FOR_ANIONS, DIFFUSE_SMALLEST_PER_BINDING * ion.threshold)
            if ion.mol.charge < 0
            else None
        )
        return Plan(window=(start, stop), ion=ion, resolution=request.resolution, smallest_exponent=smallest)

    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        assert plan.ion is not None
        return dyson_poles(mf, plan.ion, plan.window[1], plan.resolution)


RECIPE = _Dyson()
