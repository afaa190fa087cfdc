"""EOM-CCSD spectra and EOM-EA temporary anions in a job."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from nhqc_plugin.finish import Channel, RawPoles
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.cc.ccsd import CCSD, unbound_message
from nhqc_plugin.methods.cc.eom import LEAST_VECTORS
from nhqc_plugin.methods.cc.eom_charged import EOMEA
from nhqc_plugin.methods.cc.eom_ee import EOMCCSD
from nhqc_plugin.methods.cc.integrals import least_bytes
from nhqc_plugin.methods.core import frozen_core
from nhqc_plugin.methods.ion.eom import ionization_energies
from nhqc_plugin.methods.ion.koopmans import koopmans_threshold
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Plan, Recipe, Request
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import RHF, SCF
from nhqc_plugin.methods.stages import Stages
from nhqc_plugin.methods.window import attachment_window, stop_below_satellites
from nhqc_plugin.support.constants import DOUBLY_EXCITED_SPAN, USUAL_RESOLUTION
from nhqc_plugin.support.errors import ConvergenceError, InputError, collected_warnings, warn
from nhqc_plugin.support.messages import note
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV

# A threshold this far above the window still has poles within it.
_CUSP_REACH = 1 / HARTREE_EV


@contextmanager
def _remedies_of_a_job() -> Iterator[None]:
    """A job has no max_cycle to raise. A failure is said once, with what its user can change."""
    try:
        with collected_warnings() as messages:
            yield
    except ConvergenceError as error:
        raise ConvergenceError(
            error.cause, remedy="try smaller angles, a narrower window or more memory"
        ) from None
    for message in messages:
        warn(message)


def _frozen(reference: RealReference, request: Request, stop: float) -> int:
    return frozen_core(reference.mol, reference.orbitals, stop) if request.frozen is None else request.frozen


class _CoupledCluster(Recipe):
    def memory(self, request: Request) -> float:
        mol, functions, _ = request.sizes
        frozen = frozen_core(mol) if request.frozen is None else request.frozen
        filled = mol.nelectron // 2
        order = detect_group(mol).order
        occupied = max(filled - frozen, 1)
        virtual = functions - filled
        return least_bytes(occupied, virtual, order) + 8 * LEAST_VECTORS * (occupied * virtual) ** 2 / order


class _Spectrum(_CoupledCluster):
    @_remedies_of_a_job()
    def ion_states(self, reference: RealReference, request: Request) -> IonStates:
        unrotated = request.unrotated()
        assert isinstance(unrotated, RHF)
        koopmans_threshold(unrotated)
        progress("Thresholds from EOM-IP-CCSD")
        frozen = frozen_core(reference.mol) if request.frozen is None else request.frozen
        # An anion's first satellite is a cusp. A neutral's has a crowded series, which a resolution smooths.
        wanted = reference.mol.charge < 0 or not request.resolution
        ion = ionization_energies(unrotated, frozen, with_satellite=wanted)
        ion = replace(ion, states=[each for each in ion.states if np.isfinite(each.energy)])
        if ion.threshold <= 0:
            raise InputError(
                unbound_message(f"EOM-IP-CCSD gives a threshold of {ion.threshold * HARTREE_EV:.2f} eV")
            )
        return ion

    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        """Keep clear of the doubly excited states, or else choose a resolution."""
        assert ion is not None
        start, stop = request.window_above(ion.threshold)
        frozen = _frozen(reference, request, stop)
        resolution = request.resolution
        messages = []
        is_anion = reference.mol.charge < 0
        affordable = stop if is_anion else stop_below_satellites((start, stop), ion.threshold, ion.missing)
        if affordable < stop:
            doubles = f"doubly excited states crowd the spectrum above about {affordable * HARTREE_EV:.0f} eV"
            # Those of an atom, or of two electrons, come in few series.
            sparse = reference.mol.natm == 1 or reference.mol.nelectron == 2
            if request.stop is None:
                stop = affordable
                text = f"{doubles}, so the window ends there; to go on, give its end or a resolution"
                messages.append(note("shortened-window", text))
            elif resolution is None and stop - affordable > DOUBLY_EXCITED_SPAN[sparse]:
                resolution = USUAL_RESOLUTION
                choice = f"resolution of {resolution * HARTREE_EV:g} eV was chosen, since {doubles}"
                progress(f"A {choice}")
                text = f"a {choice}; a resolution of 0 asks for every line"
                messages.append(note("chosen-resolution", text))
            else:
                progress(f"The solver may be slow: {doubles}")
        return Plan(
            window=(start, stop),
            frozen=frozen,
            resolution=resolution,
            # Unless the user chose where to begin, the bound lines are wanted too.
            bound_lines=request.start is None and not resolution,
            satellite=ion.missing if is_anion and ion.missing < stop + _CUSP_REACH else None,
            messages=tuple(messages),
        )

    @_remedies_of_a_job()
    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        window = (0.0, plan.window[1]) if plan.bound_lines else plan.window
        ccsd = CCSD(mf, frozen=plan.frozen, stages=stages)
        raw = EOMCCSD(ccsd, window=window, resolution=plan.resolution).run().raw_poles()
        return raw if plan.satellite is None else _with_satellite(raw, plan.satellite)


def _with_satellite(raw: RawPoles, energy: float) -> RawPoles:
    """Add a threshold that has no channel, so that the poles of its continuum are not taken for states."""
    number = 1 + max(each.id for each in raw.channels)
    satellite = Channel(number, "satellite", raw.poles[0].real + energy, hole=False)
    weights = np.column_stack([raw.weights, np.zeros(len(raw.weights))])
    return replace(raw, channels=[*raw.channels, satellite], weights=weights)


class _Attachment(_CoupledCluster):
    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        window = attachment_window(request.start, request.stop, EOMEA.highest)
        text = f"only states with one added particle were sought, up to {window[1] * HARTREE_EV:.3g} eV"
        frozen = _frozen(reference, request, window[1])
        return Plan(window=window, frozen=frozen, messages=(note("one-particle-states", text),))

    @_remedies_of_a_job()
    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        ccsd = CCSD(mf, frozen=plan.frozen, stages=stages)
        return EOMEA(ccsd, highest=plan.window[1]).run().raw_poles()


SPECTRUM = _Spectrum()
ATTACHMENT = _Attachment()
