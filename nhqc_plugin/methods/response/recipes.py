"""CIS, the RPA and TDDFT in a job."""

from dataclasses import dataclass

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.blocks import dense_is_quicker
from nhqc_plugin.methods.core import frozen_core
from nhqc_plugin.methods.ion.choice import KOOPMANS
from nhqc_plugin.methods.ion.koopmans import koopmans_states, koopmans_threshold
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.ion.thresholds import (
    core_edge_warnings,
    correlated_bytes,
    hole_thresholds,
    placed_holes,
)
from nhqc_plugin.methods.plan import Plan, Recipe, Request
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.response.linear import CIS, Response
from nhqc_plugin.methods.response.rpa import RPA, TDDFT
from nhqc_plugin.methods.response.sizes import direct_bytes, stored_bytes
from nhqc_plugin.methods.response.sphere_cost import sized_for_response
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.methods.stages import Stages
from nhqc_plugin.support.constants import (
    LARGE_RESPONSE_RESOLUTION,
    MOST_EXCITATIONS_ON_AXIS,
    MOST_POLES_ON_AXIS,
)
from nhqc_plugin.support.messages import note
from nhqc_plugin.support.units import HARTREE_EV

# The smaller sphere gives only an uncertainty, so its residuals may be larger by this factor.
_LOOSER = 2.5


@dataclass(frozen=True)
class ResponseRecipe(Recipe):
    method: type[Response]

    def memory(self, request: Request) -> float:
        thresholds = correlated_bytes(request.sizes.mol) if self._moves_holes(request) else 0.0
        return max(
            thresholds, self._sphere_bytes(request) if request.sphere else self._response_bytes(request)
        )

    def ion_states(self, reference: RealReference, request: Request) -> IonStates:
        if self._moves_holes(request):
            return hole_thresholds(koopmans_states(reference), reference, request.thresholds)
        # An orbital energy needs the diffuse functions, which the real reference lacks.
        unrotated = request.unrotated()
        koopmans_threshold(unrotated)
        return koopmans_states(unrotated)

    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        assert ion is not None
        holes = koopmans_states(reference)
        threshold = placed_holes(holes, ion).threshold
        window = request.window_above(threshold)
        frozen = _frozen(reference, request, window[1])
        if request.sphere is None:
            counts = [spin.count for spin in reference.orbitals]
            block = _excitations(counts, frozen, request.sizes.functions) / reference.group.order
            resolution = _resolution(request, block)
        else:
            cost = sized_for_response(
                SphereReference(reference, request.sphere), frozen, threshold, window[1]
            )[1]
            crowded = request.resolution is None and cost.narrow_poles > MOST_POLES_ON_AXIS
            resolution = LARGE_RESPONSE_RESOLUTION if crowded else request.resolution
        messages = core_edge_warnings(holes, ion, window[1]) if self._moves_holes(request) else []
        if resolution != request.resolution:
            text = (
                f"a resolution of {LARGE_RESPONSE_RESOLUTION * HARTREE_EV:g} eV was chosen, since the "
                "narrow lines of so large a molecule are many; a resolution of 0 asks for every line"
            )
            messages.append(note("chosen-resolution", text))
        return Plan(
            window=window,
            ion=ion if self._moves_holes(request) else None,
            frozen=frozen,
            resolution=resolution,
            messages=tuple(messages),
        )

    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        koopmans_threshold(mf)
        method = self.method(mf, window=plan.window, frozen=plan.frozen, resolution=plan.resolution)
        return method.run(thresholds=plan.ion or KOOPMANS).raw_poles()

    def solve_in_sphere(self, start: SphereReference, plan: Plan) -> RawPoles:
        method = self.method(start, window=plan.window, frozen=plan.frozen, resolution=plan.resolution)
        if start.smaller:
            method.conv_tol *= _LOOSER
        return method.run(thresholds=plan.ion or KOOPMANS).raw_poles()

    def _moves_holes(self, request: Request) -> bool:
        if self.method is TDDFT or request.thresholds == KOOPMANS:
            return False
        return request.sizes.mol.nelectron > 1 or isinstance(request.thresholds, dict)

    def _sphere_bytes(self, request: Request) -> float:
        """Estimate from the orbital energies, so that a job is refused before its thresholds are found."""
        reference = request.unrotated()
        assert isinstance(reference, RealReference)
        assert request.sphere is not None
        threshold = max(koopmans_states(reference).threshold, 0.0)
        stop = request.stop or request.window_above(threshold)[1]
        # The true threshold may lie below the orbital energy, and the window with it.
        threshold = min(threshold, 0.9 * stop)
        frozen = _frozen(reference, request, stop)
        cost = sized_for_response(SphereReference(reference, request.sphere), frozen, threshold, stop)[1]
        return cost.bytes(self.method._coupling, request.resolution or LARGE_RESPONSE_RESOLUTION)

    def _response_bytes(self, request: Request) -> float:
        mol, functions, fitting = request.sizes
        group = detect_group(mol)
        frozen = frozen_core(mol, correlated=False) if request.frozen is None else request.frozen
        size = _excitations(list(mol.nelec[: 2 if mol.spin else 1]), frozen, functions)
        blocks = [size / group.order] * group.order
        if dense_is_quicker(blocks) or fitting is None:
            return stored_bytes(size, blocks, self.method._coupling)
        bright = blocks[: len(set(group.axis_irreps))]
        return direct_bytes(size, bright, fitting, _resolution(request, blocks[0]))


def _frozen(reference: RealReference, request: Request, stop: float) -> int:
    """Return the job's own frozen core, or the one that photons up to `stop` leave alone."""
    if request.frozen is not None:
        return request.frozen
    return frozen_core(reference.mol, reference.orbitals, stop, correlated=False)


def _excitations(electrons: list[int], frozen: int, functions: int) -> int:
    """Count the single excitations, from the number of electrons of each spin that has its own orbitals."""
    return sum(max(count - frozen, 0) * (functions - count) for count in electrons)


def _resolution(request: Request, block: float) -> float | None:
    """Return the job's resolution, or the one to choose for so many excitations of one symmetry."""
    return (
        LARGE_RESPONSE_RESOLUTION
        if request.resolution is None and block > MOST_EXCITATIONS_ON_AXIS
        else request.resolution
    )


CIS_RECIPE = ResponseRecipe(CIS)
RPA_RECIPE = ResponseRecipe(RPA)
TDDFT_RECIPE = ResponseRecipe(TDDFT)
