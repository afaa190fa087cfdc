"""The Dyson model in a job."""

import math
from dataclasses import dataclass, replace

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.methods.dyson.final_states import detachments, relaxed
from nhqc_plugin.methods.dyson.in_sphere import DysonProblem, dyson_poles_in_sphere
from nhqc_plugin.methods.dyson.model import dyson_poles
from nhqc_plugin.methods.ion.dyson_orbitals import dyson_states
from nhqc_plugin.methods.ion.given import checked_against
from nhqc_plugin.methods.ion.koopmans import koopmans_states
from nhqc_plugin.methods.ion.measured import channel_shifts
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Plan, Recipe, Request
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.methods.stages import Stages
from nhqc_plugin.support.constants import (
    DIFFUSE_SMALLEST_FOR_ANIONS,
    DIFFUSE_SMALLEST_PER_BINDING,
    DYSON_SEARCH_MARGIN,
    SAME_LEVEL,
)
from nhqc_plugin.support.messages import Message

_MATRICES_PER_ELECTRON = 4


@dataclass(frozen=True, kw_only=True)
class _SpherePlan(Plan):
    problem: DysonProblem


class _Dyson(Recipe):
    def memory(self, request: Request) -> float:
        if request.sphere is not None:
            # The sphere is estimated once the binding energy has sized it.
            return 0.0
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
        if request.sphere is not None:
            return _plan_in_sphere(reference, ion, request)
        smallest = (
            min(DIFFUSE_SMALLEST_FOR_ANIONS, DIFFUSE_SMALLEST_PER_BINDING * ion.threshold)
            if ion.mol.charge < 0
            else None
        )
        return Plan(
            window=_window(ion, request), ion=ion, resolution=request.resolution, smallest_exponent=smallest
        )

    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        assert plan.ion is not None
        return dyson_poles(mf, plan.ion, plan.window[1], plan.resolution)

    def solve_in_sphere(self, start: SphereReference, plan: Plan) -> RawPoles:
        assert isinstance(plan, _SpherePlan)
        return dyson_poles_in_sphere(start, plan.problem)


def _window(ion: IonStates, request: Request) -> tuple[float, float]:
    """Return the photon window, which by default ends where states that were not sought begin."""
    start, stop = request.window_above(ion.threshold)
    if request.stop is None and ion.missing > start + (stop - start) / 10:
        stop = min(stop, ion.missing)
    return start, stop


def _plan_in_sphere(reference: RealReference, ion: IonStates, request: Request) -> Plan:
    if ion.attached:
        neutral = reference.basis.valence.copy().set(charge=ion.mol.charge + 1, spin=0).build()
        # The wide functions bridge the gap between the valence and a wide sphere's slow Bessel functions.
        reference = RealReference(reference.basis._replace(valence=neutral).with_tails(ion.threshold))
    # A closed channel counts only if it may be coupled to the open ones.
    margin = DYSON_SEARCH_MARGIN if ion.mol.charge < 0 and not ion.mol.spin else 0.0
    highest = max(_window(ion, request)[1] + margin, ion.threshold + SAME_LEVEL)
    messages: list[Message] = []
    if isinstance(request.thresholds, dict):
        channels = detachments(reference, ion, math.inf)
        shifts, messages = channel_shifts([each.channel for each in channels], request.thresholds)
        channels = [
            replace(each, state=replace(each.state, energy=each.state.energy + shift))
            for each, shift in zip(channels, shifts, strict=True)
        ]
        channels.sort(key=lambda each: each.state.energy)
        ion = replace(ion, states=[each.state for each in channels])
        highest = max(_window(ion, request)[1] + margin, ion.threshold + SAME_LEVEL)
        channels = [each for each in channels if each.state.energy < highest]
    else:
        channels = detachments(reference, ion, highest)
    if not ion.attached:
        channels, warnings = relaxed(reference, channels)
        messages += warnings

    start, stop = _window(ion, request)
    if request.start is None and ion.mol.charge < 0 and stop > ion.threshold:
        # Exact outgoing waves follow Wigner's law down to the threshold.
        start = ion.threshold
    shift = 0.0
    if request.known_threshold is not None and not request.adiabatic:
        shift = request.known_threshold - ion.threshold
    problem = DysonProblem(
        reference=reference, ion=ion, channels=channels, stop=stop, shift=shift, resolution=request.resolution
    )
    return _SpherePlan(window=(start, stop), ion=ion, messages=tuple(messages), problem=problem)


RECIPE = _Dyson()
