"""EOM-CCSD spectra and EOM-EA temporary anions in a job."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from pyscf.data.elements import chemcore

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.cc.ccsd import CCSD
from nhqc_plugin.methods.cc.eom import LEAST_VECTORS
from nhqc_plugin.methods.cc.eom_charged import EOMEA
from nhqc_plugin.methods.cc.eom_ee import EOMCCSD
from nhqc_plugin.methods.cc.integrals import least_bytes
from nhqc_plugin.methods.resolution import USUAL_RESOLUTION
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.table import Recipe, Request, Sizes
from nhqc_plugin.methods.window import attachment_window, frozen_core, koopmans_threshold
from nhqc_plugin.support.errors import ConvergenceError, collected_warnings, warn
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV

# How far the real axis can be followed among doubly excited states: for a molecule, and for an atom.
_CROWDED_SPAN = 2 / HARTREE_EV, 10 / HARTREE_EV


@contextmanager
def _remedies_of_a_job() -> Iterator[None]:
    """A job has no max_cycle to raise. A failure is said once, with what its user can change."""
    try:
        with collected_warnings() as messages:
            yield
    except ConvergenceError as error:
        raise ConvergenceError(
            f"{str(error).partition(';')[0]}; try smaller angles, a narrower window or more memory"
        ) from None
    for message in messages:
        warn(message)


def _ground_state(mf: SCF, request: Request, stop: float) -> CCSD:
    request.frozen = frozen_core(mf, stop) if request.frozen is None else request.frozen
    return CCSD(mf, frozen=request.frozen, stages=request.stages)


class _CoupledCluster(Recipe):
    def memory(self, sizes: Sizes, request: Request) -> float:
        mol, functions, _ = sizes
        frozen = chemcore(mol) if request.frozen is None else request.frozen
        filled, order = mol.nelectron // 2, detect_group(mol).order
        occupied, virtual = max(filled - frozen, 1), functions - filled
        return least_bytes(occupied, virtual, order) + 8 * LEAST_VECTORS * (occupied * virtual) ** 2 / order


class _Spectrum(_CoupledCluster):
    @_remedies_of_a_job()
    def solve(self, mf: SCF, request: Request) -> RawPoles:
        rough = koopmans_threshold(mf)
        ccsd, notes = _ground_state(mf, request, request.stop or request.window_above(rough)[1]), []
        if request.window is None:
            notes = _settle_window(EOMCCSD(ccsd), request)
        assert request.window is not None
        # Unless the user chose where to begin, the bound lines are wanted too.
        window = (
            request.window if request.start is not None or request.resolution else (0.0, request.window[1])
        )
        raw = EOMCCSD(ccsd, window=window, resolution=request.resolution).run().raw_poles()
        return replace(raw, notes=[*raw.notes, *notes])


def _settle_window(eom: EOMCCSD, request: Request) -> list[str]:
    """Keep clear of the doubly excited states, or else choose a resolution. Returns what to tell the user."""
    start, stop = request.window = request.window_above(eom.first_threshold())
    if request.resolution or (affordable := eom.affordable_stop(start, stop)) == stop:
        return []
    doubles = f"doubly excited states crowd the spectrum above about {affordable * HARTREE_EV:.0f} eV"
    if request.stop is None:
        request.window = start, affordable
        return [f"{doubles}, so the window ends there; to go on, give its end or a resolution"]
    # Those of an atom, or of two electrons, come in few series.
    sparse = eom.mol.natm == 1 or eom.mol.nelectron == 2
    if request.resolution is None and stop - affordable > _CROWDED_SPAN[sparse]:
        request.resolution = USUAL_RESOLUTION
        choice = f"a resolution of {USUAL_RESOLUTION * HARTREE_EV:g} eV was chosen, since {doubles}"
        progress(f"A{choice[1:]}")
        return [f"{choice}; a resolution of 0 asks for every line"]
    progress(f"The solver may be slow: {doubles}")
    return []


class _Attachment(_CoupledCluster):
    @_remedies_of_a_job()
    def solve(self, mf: SCF, request: Request) -> RawPoles:
        _, stop = request.window = attachment_window(request.start, request.stop, EOMEA.highest)
        note = f"only states with one added particle were sought, up to {stop * HARTREE_EV:.3g} eV"
        return replace(EOMEA(_ground_state(mf, request, stop), highest=stop).run().raw_poles(), notes=[note])


SPECTRUM, ATTACHMENT = _Spectrum(), _Attachment()
