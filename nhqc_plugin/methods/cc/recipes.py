"""EOM-CCSD spectra and EOM-EA temporary anions in a job."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from pyscf import gto

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.cc.ccsd import CCSD
from nhqc_plugin.methods.cc.eom import LEAST_VECTORS
from nhqc_plugin.methods.cc.eom_charged import EOMEA
from nhqc_plugin.methods.cc.eom_ee import EOMCCSD
from nhqc_plugin.methods.cc.integrals import least_bytes
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.table import Recipe, Request
from nhqc_plugin.methods.window import attachment_window, frozen_core, koopmans_threshold
from nhqc_plugin.support.errors import ConvergenceError, collected_warnings, warn
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV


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
    def memory(self, mol: gto.Mole, functions: int, frozen: int) -> float:
        filled, order = mol.nelectron // 2, detect_group(mol).order
        occupied, virtual = max(filled - frozen, 1), functions - filled
        return least_bytes(occupied, virtual, order) + 8 * LEAST_VECTORS * (occupied * virtual) ** 2 / order


class _Spectrum(_CoupledCluster):
    @_remedies_of_a_job()
    def solve(self, mf: SCF, request: Request) -> RawPoles:
        rough = koopmans_threshold(mf)
        ccsd, notes = _ground_state(mf, request, request.stop or request.window_above(rough)[1]), []
        if request.window is None:
            eom = EOMCCSD(ccsd)
            start, stop = request.window_above(eom.first_threshold())
            if (affordable := eom.affordable_stop(start, stop)) < stop:
                doubles = (
                    f"doubly excited states crowd the spectrum above about {affordable * HARTREE_EV:.0f} eV"
                )
                if request.stop is None:
                    stop, notes = affordable, [f"{doubles}, so the window ends there; give its end to go on"]
                else:
                    progress(f"The solver may be slow, or fail: {doubles}")
            request.window = start, stop
        # Unless the user chose where to begin, the bound lines are wanted too.
        window = 0.0 if request.start is None else request.window[0], request.window[1]
        raw = EOMCCSD(ccsd, window=window).run().raw_poles()
        return replace(raw, notes=[*raw.notes, *notes])


class _Attachment(_CoupledCluster):
    @_remedies_of_a_job()
    def solve(self, mf: SCF, request: Request) -> RawPoles:
        _, stop = request.window = attachment_window(request.start, request.stop, EOMEA.highest)
        note = f"only states with one added particle were sought, up to {stop * HARTREE_EV:.3g} eV"
        return replace(EOMEA(_ground_state(mf, request, stop), highest=stop).run().raw_poles(), notes=[note])


SPECTRUM, ATTACHMENT = _Spectrum(), _Attachment()
