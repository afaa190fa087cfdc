"""A job's real reference, and from it the converged SCF at each angle or η."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from pyscf import gto, scf

from nhqc_plugin.dataset.adjustments import GEOMETRY, LINDEP
from nhqc_plugin.hamiltonian.base import Hamiltonian, Integrals
from nhqc_plugin.hamiltonian.cap import CAP, as_shape
from nhqc_plugin.hamiltonian.complex_basis import ComplexBasis
from nhqc_plugin.hamiltonian.complex_scaling import ComplexScaling
from nhqc_plugin.hamiltonian.continuation import scratch_bytes
from nhqc_plugin.hamiltonian.diffuse import diffuse_set, fitting_set, with_functions
from nhqc_plugin.hamiltonian.fitting import fitting_basis
from nhqc_plugin.hamiltonian.repulsion import repulsion_bytes
from nhqc_plugin.hamiltonian.sphere.augmentation import augmented, with_finer_shells
from nhqc_plugin.jobs.job import Job, over_gaussians
from nhqc_plugin.jobs.own_molecule import MoleJob
from nhqc_plugin.jobs.valence_basis import build_molecule
from nhqc_plugin.jobs.windows import window_overrides
from nhqc_plugin.linalg.factorisation import takagi
from nhqc_plugin.methods.dft import RKS, UKS
from nhqc_plugin.methods.dft.functional import LB94, Functional
from nhqc_plugin.methods.plan import Sizes
from nhqc_plugin.methods.real_basis import RealBasis
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import RHF, SCF, UHF
from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.constants import DEFAULT_ANGLES, DEFAULT_ETAS
from nhqc_plugin.support.errors import ConvergenceError, InputError, collected_warnings
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.progress import progress

_LOOSER_LINDEP = (2e-5, 2e-4)
_ROUNDING = 2e-6  # bohr
_LONG_RANGE_SHARE = 0.4
_PROGRAM_BYTES = 2e8
# Of max_memory. Past it, the integrals are evaluated for one angle at a time.
_SHARE_TO_SAVE_TIME = 2 / 3


def real_reference(job: Job, initial_scf: Any = None) -> RealReference:
    """Return the job's real reference, not yet run. Density fitting is used unless the job says otherwise.

    `initial_scf` is PySCF's finished SCF of the same Mole, whose state and exact geometry are kept.
    """
    mol = build_molecule(job)
    auxbasis: Any = job.auxbasis
    if job.hamiltonian == "r-matrix":
        if job.basis is None and not isinstance(job, MoleJob):
            auxbasis = auxbasis or fitting_basis(mol).basis
            mol = with_finer_shells(mol)
        mol = augmented(mol)
    basis = RealBasis("the job's basis", mol, valence_auxbasis=auxbasis)
    fitted = job.density_fit is not False
    if job.auxbasis and not fitted:
        raise InputError("'auxbasis' does not apply without density fitting; leave one of them out")
    functional = Functional.named(job.xc or LB94) if job.row.kohn_sham else None
    if initial_scf is None:
        return RealReference(basis, functional=functional, fitted=fitted)
    basis.valence.set_geom_(initial_scf.mol.atom_coords(), "bohr")
    polarised = isinstance(initial_scf, scf.uhf.UHF) and (job.row.moves_holes or job.row.kohn_sham)
    return RealReference.of_pyscf(
        initial_scf, basis, unrestricted=polarised, functional=functional, fitted=fitted
    )


def geometry_adjustments(job: Job, mol: gto.Mole) -> dict[str, float]:
    """Return how far the job's atoms were moved to make the symmetry of `mol` exact, if they were."""
    given = np.array([position for _, position in job.atoms])
    moved = np.linalg.norm(mol.atom_coords()[mol.atom_charges() > 0] - given, axis=1).max()
    return {GEOMETRY: moved} if moved > _ROUNDING else {}


class References:
    """The SCF calculations of a job with its continuum. Making this checks the settings; `at` runs them.

    Args:
        job: names the Hamiltonian, and its angles or η.
        real: the reference from which each of them starts. By default, the job's.
        smallest: an exponent that the diffuse set must reach, unless the job states its own.
    """

    def __init__(self, job: Job, real: RealReference | None = None, smallest: float | None = None) -> None:
        self.job = job = over_gaussians(job)
        self.real = real or real_reference(job)
        self.mol = self.real.mol
        self._fitted = job.density_fit is not False
        self._functional = self.real.functional
        scaled = job.hamiltonian == "complex-scaling"
        if scaled and job.diffuse:
            raise InputError(
                "'diffuse' does not apply to complex scaling; leave it out, or use complex-basis"
            )
        self.overrides: dict[str, Any] = window_overrides(job, self.mol, self.real)
        if smallest is not None:
            self.overrides["smallest"] = min(smallest, self.overrides.get("smallest", smallest))
        self.overrides |= job.diffuse or {}
        self.hamiltonians: list[Hamiltonian]
        if job.hamiltonian == "cap":
            shape = as_shape(job.cap or "box").placed(self.mol)
            self.hamiltonians = [CAP(eta, shape) for eta in job.etas or DEFAULT_ETAS]
        elif scaled:
            self.hamiltonians = [ComplexScaling(theta) for theta in job.angles or DEFAULT_ANGLES]
        else:
            self.hamiltonians = [
                ComplexBasis(theta, diffuse=self.overrides) for theta in job.angles or DEFAULT_ANGLES
            ]
        self.hamiltonians[0].check(self.mol)
        self.added = diffuse_set(self.mol, self.overrides) if not scaled else None
        self._full = with_functions(self.mol, self.mol, self.added)
        self._auxmol = None
        if self._fitted:
            extra = fitting_set(self.added) if self.added else None
            self._auxmol = with_functions(fitting_basis(self.mol, job.auxbasis), self.mol, extra)
        self._together = True

    @property
    def functions(self) -> int:
        """The size of the basis with its diffuse set."""
        return int(self._full.nao)

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.mol, self.functions, None if self._auxmol is None else int(self._auxmol.nao))

    def reserve(self, nbytes: float) -> float:
        """Refuse the job now, unless the method's `nbytes` fit beside the integrals. Returns the peak."""
        each = repulsion_bytes(self.functions, self.sizes.fitting, 2)
        if self._functional and self._functional.long_range + self._functional.short_range:
            # A hybrid has integrals of its own, of which the long range alone needs fewer.
            nbytes += each * (1 if self._functional.short_range else _LONG_RANGE_SHARE)
        if self.job.hamiltonian == "complex-basis" and self._fitted:
            nbytes += scratch_bytes(self.functions)
        remedy = "raise max_memory or choose a smaller basis" + (
            "" if self._fitted else ", or density fitting"
        )
        require_memory(
            each + nbytes, self.mol.max_memory, f"this job, with {self.functions} functions,", remedy
        )
        together = len(self.hamiltonians) * each + nbytes
        self._together = together < _SHARE_TO_SAVE_TIME * 1e6 * self.mol.max_memory
        shared = self._together and self.job.hamiltonian == "complex-basis"
        return _PROGRAM_BYTES + (together if shared else each + nbytes)

    def at(self, points: Sequence[int]) -> Iterator[tuple[SCF, dict[str, float]]]:
        """Yield the SCF at these of the job's angles or η, and the adjustments that it took."""
        hamiltonians = [self.hamiltonians[point] for point in points]
        # zip would hold one angle's integrals while the next are made.
        evaluated = self._integrals(hamiltonians)
        for hamiltonian in hamiltonians:
            mf = self._converged(hamiltonian, next(evaluated))
            adjustments = geometry_adjustments(self.job, self.mol)
            if mf.lindep > SCF.lindep:
                adjustments[LINDEP] = mf.lindep
            yield mf, adjustments

    def unrotated(self) -> SCF:
        """Return the SCF in the same functions at θ = 0, and without an absorber."""
        scaled = self.job.hamiltonian == "complex-scaling"
        hamiltonian = ComplexBasis(0.0, diffuse=None if scaled else self.overrides)
        integrals = hamiltonian.integrals(
            self.mol, density_fit=self._fitted, auxbasis=self.job.auxbasis, max_memory=self.mol.max_memory
        )
        return self._converged(hamiltonian, integrals)

    def _converged(self, hamiltonian: Hamiltonian, integrals: Integrals) -> SCF:
        real = self.real
        mf: SCF
        if real.functional is None:
            mf = (UHF if real.unrestricted else RHF)(self.mol, hamiltonian)
        else:
            mf = (UKS if real.unrestricted else RKS)(self.mol, hamiltonian, ground=real.calculation)
            mf.xc = self.job.xc
        densities = np.array([each @ each.T for each in real.real_occupied()])
        place = f"θ = {integrals.theta:g}" if integrals.eta is None else f"η = {integrals.eta:g}"
        progress(f"{mf.theory} at {place}")
        if self._fitted:
            mf = mf.density_fit(self.job.auxbasis)
        mf.integrals = integrals
        # Starting from the real density keeps an open shell in one state at every angle.
        _converge(mf, densities if real.unrestricted else 2 * densities[0])
        return mf

    def _integrals(self, hamiltonians: list[Hamiltonian]) -> Iterator[Integrals]:
        options: dict[str, Any] = {"density_fit": self._fitted, "max_memory": self.mol.max_memory}
        first = self.hamiltonians[0]
        if isinstance(first, ComplexBasis) and self._together:
            angles = [each.theta for each in hamiltonians if isinstance(each, ComplexBasis)]
            every = first.integrals_at(self.mol, angles, auxbasis=self.job.auxbasis, **options)
            while every:
                yield every.pop(0)
        elif isinstance(first, CAP):
            for hamiltonian in hamiltonians:
                integrals = hamiltonian.integrals(self._full, auxbasis=self._auxmol, **options)
                provenance = {**integrals.provenance, "diffuse": asdict(self.added) if self.added else None}
                yield replace(integrals, provenance=provenance, compact=np.arange(self.mol.nao))
        else:
            for hamiltonian in hamiltonians:
                yield hamiltonian.integrals(self.mol, auxbasis=self.job.auxbasis, **options)


def _converge(mf: SCF, density: Array) -> None:
    """Run the SCF. While it fails or has a spurious orbital, drop more of the nearly dependent functions."""
    usual = mf.lindep
    with collected_warnings():
        if mf.run(density).converged and not mf.spoiled:
            return
        norms = takagi(mf.integrals.overlap, usual)[0]
        looser = [lindep for lindep in _LOOSER_LINDEP if norms.min() < lindep]
        for lindep in looser:
            if mf.run(density, lindep=lindep).converged and not mf.spoiled:
                return
        if looser:
            # That was not the cause, so keep the functions, and let the warning speak.
            mf.run(density, lindep=usual)
    if not mf.converged:
        raise ConvergenceError(
            "the SCF did not converge", remedy="check that the charge and the spin give a bound state"
        )
