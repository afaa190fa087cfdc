"""The Dyson orbitals of a finished ADC or EOM-CCSD object.

The roots of unrestricted EOM-IP mix spins, so the states of one hole are solved for again, each with one
spin, as far as the roots reach.
"""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyscf import adc, scf
from pyscf.cc import eom_rccsd, eom_uccsd, uccsd

from nhqc_adapters.common.dyson import checked_source
from nhqc_adapters.pyscf.checks import (
    require_converged,
    require_converged_scf,
    require_real,
    require_run,
    stationary,
    unsupported,
)
from nhqc_adapters.pyscf.eom import eom_dyson_orbitals
from nhqc_adapters.pyscf.hamiltonian import electron_count, surroundings, unpaired_count
from nhqc_adapters.pyscf.invariants import CHANGED, require_orthonormal
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.jobs.given import job_of_source
from nhqc_plugin.jobs.run import run_job
from nhqc_plugin.jobs.targets import checked_options
from nhqc_plugin.methods.ion.adc import states_of_amplitudes
from nhqc_plugin.methods.ion.adc_product import residuals
from nhqc_plugin.methods.ion.eom_open_shell import open_shell_states
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates, open_shell_state
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import DYSON_SEARCH_MARGIN, FAINT_DYSON_NORM
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.messages import note, warning, warnings_among
from nhqc_plugin.support.pyscf_private import adc_roots_of, ccsd_of, scf_of
from nhqc_plugin.support.units import HARTREE_EV

_IP_ADC, _EA_ADC = (adc.radc_ip.RADCIP, adc.uadc_ip.UADCIP), (adc.radc_ea.RADCEA, adc.uadc_ea.UADCEA)
# PySCF's own defaults leave residuals well below this.
_LARGEST_RESIDUAL = 1e-3
_LOWEST_ROOT = note(
    "lowest-root", "the initial state is the lowest root, and the reference is its only final state"
)


@dataclass(frozen=True)
class DysonModel:
    """The Dyson orbitals of a calculation, ready for the Dyson model."""

    source: IonStates

    def __repr__(self) -> str:
        first = min(each.energy for each in self.source.states) * HARTREE_EV
        count = len(self.source.states)
        return f"<DysonModel of {self.source.method}, final states: {count}, from {first:.3f} eV>"

    def to_dataset(self, **options: Any) -> Dataset:
        """Compute the spectrum, with channels and β. The options are those of ``nhqc_plugin.compute``."""
        return run_job(job_of_source(self.source, checked_options(options)), given_ion=self.source)


def gives_dyson_only(solver: Any) -> bool:
    return isinstance(solver, adc.radc.RADC | adc.uadc.UADC) or type(solver) is eom_uccsd.EOMIP


def dyson_model(solver: Any) -> DysonModel:
    if type(solver) in (adc.radc.RADC, adc.uadc.UADC, *_IP_ADC, *_EA_ADC):
        mf, build = scf_of(solver), _adc_source
    elif type(solver) in (eom_rccsd.EOMIP, eom_rccsd.EOMEA):
        mf, build = scf_of(ccsd_of(solver)), _restricted_source
    elif type(solver) is eom_uccsd.EOMIP:
        mf, build = scf_of(ccsd_of(solver)), _unrestricted_source
    else:
        raise unsupported(solver, " as a source of Dyson orbitals")
    if (
        mf.istype("ROHF")
        or not isinstance(mf, scf.hf.RHF | scf.uhf.UHF)
        or isinstance(mf, scf.hf.KohnShamDFT)
    ):
        raise unsupported(solver, f" on {type(mf).__name__} orbitals (use RHF or UHF)")
    if not stationary(mf):
        require_converged_scf(mf, type(solver).__name__)
    if (electron_count(mf), unpaired_count(mf.mo_occ)) != (mf.mol.nelectron, mf.mol.spin) or mf.mol.spin < 0:
        raise InputError(f"the SCF needs the charge of its Mole, and its spin, not negative; {CHANGED}")
    require_real(*mf.mo_coeff)
    require_orthonormal(mf.mol, mf.mo_coeff, type(solver).__name__)
    source = build(solver)
    lost = [
        warning(
            "lost-surroundings", f"the electron does not feel what the orbitals were computed with: {each}"
        )
        for each in surroundings(mf)
    ]
    # The user may go on to change the Mole.
    source = checked_source(replace(source, mol=source.mol.copy()).with_messages(*sorted(lost)))
    for message in warnings_among(source.messages):
        warn(message)
    return DysonModel(source)


def _adc_source(solver: Any) -> IonStates:
    roots = adc_roots_of(solver)
    if roots is None or roots.U is None:
        raise unsupported(solver, " before its kernel() has been called")
    if type(roots) not in _IP_ADC + _EA_ADC:
        raise unsupported(roots, ", which is neither plain IP- nor EA-ADC")
    if roots.X is None:
        raise InputError("the ADC calculation has no Dyson orbitals; run it with compute_properties = True")
    energies, method = np.ravel(roots.E), f"{'IP' if type(roots) in _IP_ADC else 'EA'}-{roots.method.upper()}"
    # PySCF keeps no record of whether the roots converged.
    integrals = roots.transform_integrals()
    apply = roots.gen_matvec(roots.get_imds(integrals), integrals)[0]
    for number, residual in enumerate(residuals(apply, energies, roots.U)):
        if not residual < _LARGEST_RESIDUAL:
            raise ConvergenceError(
                f"root {number} of the {method} calculation has not converged (residual {residual:.0e}); "
                "raise its max_cycle and max_space and run it again"
            )
    if type(roots) in _IP_ADC:
        return replace(states_of_amplitudes(roots, energies, roots.X), missing=math.inf)
    lowest = int(energies.argmin())
    if isinstance(roots, adc.radc.RADC):
        orbital = roots.mo_coeff @ roots.X[:, lowest]
        return _attached(roots.mol, method, energies[lowest], orbital, orbital)
    parts = [roots.X[each][:, lowest] for each in (ALPHA, BETA)]
    electron = int(np.argmax([part @ part for part in parts]))
    orbital = roots.mo_coeff[electron] @ parts[electron]
    if not roots.mol.spin:
        # The root may be any mixture of the two spins.
        orbital *= np.linalg.norm(np.concatenate(parts)) / np.linalg.norm(parts[electron])
        return _attached(roots.mol, method, energies[lowest], orbital, orbital)
    spin = roots.mol.spin + (1 if electron == ALPHA else -1)
    state = open_shell_state(-float(energies[lowest]), orbital, orbital, electron, spin, False)
    anion = roots.mol.copy().set(charge=roots.mol.charge - 1, spin=spin).build(False, False)
    return IonStates(
        anion, [state if spin else replace(state, multiplicity=None)], method, messages=[_LOWEST_ROOT]
    )


def _attached(mol: Any, method: str, energy: float, left: RealArray, right: RealArray) -> IonStates:
    if not left @ mol.intor_symmetric("int1e_ovlp") @ right > FAINT_DYSON_NORM:
        raise InputError(
            f"the lowest root of {method} is no electron added to the reference; use an IP method"
        )
    anion = mol.copy().set(charge=mol.charge - 1, spin=1).build(False, False)
    state = IonState(-float(energy), left, right, 1.0)
    return IonStates(anion, [state], method, attached=True, messages=[_LOWEST_ROOT])


def _restricted_source(solver: Any) -> IonStates:
    method, roots = eom_dyson_orbitals(solver)
    if type(solver) is eom_rccsd.EOMIP:
        return IonStates(ccsd_of(solver).mol, [IonState(*root) for root in roots], method)
    energy, to_reference, from_reference = min(roots, key=lambda root: root[0])
    return _attached(ccsd_of(solver).mol, method, energy, from_reference, to_reference)


def _unrestricted_source(solver: Any) -> IonStates:
    ccsd = ccsd_of(solver)
    if type(ccsd) is not uccsd.UCCSD or getattr(scf_of(ccsd), "with_df", None) or solver.partition:
        raise unsupported(solver, " with density fitting, a partition or a variant of UCCSD")
    if not np.array_equal(ccsd.mo_coeff, scf_of(ccsd).mo_coeff):
        raise unsupported(solver, " on other orbitals than those of its SCF")
    require_run(ccsd.t2, "CCSD")
    require_converged(ccsd.converged, "CCSD")
    require_run(solver.v, "EOM-IP-CCSD")
    require_converged(solver.converged, "EOM-IP-CCSD")
    source = open_shell_states(copy(ccsd), float(np.ptp(solver.e)) + DYSON_SEARCH_MARGIN)
    text = "PySCF's roots mix spins, so the states of one hole were solved for again, each with one spin"
    return source.with_messages(note("solved-again", text))
