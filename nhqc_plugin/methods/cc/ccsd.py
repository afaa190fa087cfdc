"""The CCSD method object."""

from numbers import Integral
from typing import Any

import numpy as np

from nhqc_plugin.dataset import Dataset, DipoleTable
from nhqc_plugin.dataset.adjustments import GROUND_STATE
from nhqc_plugin.finish import Channel, Naming, RawPoles, finish
from nhqc_plugin.hamiltonian.symmetry import orbital_names
from nhqc_plugin.methods.base import Method
from nhqc_plugin.methods.cc.amplitudes import Amplitudes
from nhqc_plugin.methods.cc.fixed_point import iterate
from nhqc_plugin.methods.cc.ground import correlation_energy, residual
from nhqc_plugin.methods.cc.integrals import (
    ActiveIntegrals,
    ActiveSpace,
    active_integrals,
    orbital_energies,
    plan_memory,
)
from nhqc_plugin.methods.cc.properties import States, density_matrix, ground_state, operator_matrix
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.methods.scf import RHF, SCF
from nhqc_plugin.methods.scf.iteration import orbital_ids
from nhqc_plugin.methods.stages import Stage, Stages
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.progress import Meter, progress
from nhqc_plugin.support.units import HARTREE_EV

_SAME_SHELL = 1e-6


class CCSD(Method):
    """Solves closed-shell coupled cluster with singles and doubles, on a converged RHF of any Hamiltonian.

    Args:
        mf: the RHF, whose integrals are used, exact or density-fitted.
    Options:
        frozen: the number of lowest orbitals to leave uncorrelated, or a list of orbitals.
        conv_tol_normt: the limit on the norm of the last step of the amplitudes, and of Λ (1e-6).
        max_cycle: the most iterations (100).
        max_memory: in MB; by default 70% of what the process may use.

    Results:
        `e_tot`, `e_corr`, and `t1` and `t2`, shaped as in PySCF.
    """

    mf: RHF
    frozen: int | list[int] | None = None
    conv_tol_normt: float = 1e-6
    max_cycle: int = 100
    stages: Stages = Stages()

    e_tot: complex = 0j
    e_corr: complex = 0j
    held_memory: float = 0.0  # MB

    _space: ActiveSpace
    _amplitudes: Amplitudes
    _vector: Array
    _source: Any = None
    _failed: ConvergenceError | None = None
    _irreps: Array
    _integrals: ActiveIntegrals | None = None
    _transformed: Transformed | None = None
    _ground: States | None = None

    def __init__(self, mf: SCF, **options: Any) -> None:
        if not isinstance(mf, SCF):
            raise InputError(
                f"coupled cluster starts from nhqc.RHF, not from {type(mf).__name__}; "
                "a finished PySCF calculation goes to nhqc_adapters.from_pyscf"
            )
        require_closed_shell(mf.mol.spin)
        if not isinstance(mf, RHF):
            raise InputError("coupled cluster needs a restricted reference; use RHF in place of UHF or RKS")
        super().__init__(mf, mf=mf, **options)

    def kernel(self) -> complex:
        """Solve for the amplitudes, and return the correlation energy."""
        self.require_positive("conv_tol_normt", "max_memory")
        self.require_positive("max_cycle", whole=True)
        self.mf.require_converged()
        if (unbound := unbound_reference(self.mf)) is not None:
            warn(unbound, "unbound-electron")
        self._failed = None
        self.converged, self._integrals, self._transformed, self._ground = False, None, None, None
        integrals = self._integrals = self._transform_integrals()
        amplitudes = self._amplitudes = Amplitudes(self._space.occupied, self._space.virtual, 0)
        solution = self.stages.recall("amplitudes", lambda: self._solve(integrals))
        self._vector, self._source = solution["vector"], (self.mf.orbitals, self.active())
        self.e_corr = correlation_energy(integrals, *amplitudes.unpack(self._vector))
        self.e_tot, self.converged = self.mf.e_tot + self.e_corr, bool(solution["converged"])
        if self.converged:
            self.log.note("converged CCSD energy = %.12g %+.6gi", self.e_tot.real, self.e_tot.imag)
        else:
            self._failed = self._failure("CCSD", solution)
            warn(str(self._failed), "ccsd-not-converged")
        return self.e_corr

    def _transform_integrals(self) -> ActiveIntegrals:
        mf, active = self.mf, self.active()
        energies = mf.mo_energy
        if np.any(np.abs(energies[active, None] - energies[~active]) < _SAME_SHELL):
            text = "frozen splits a degenerate set of orbitals, which breaks its symmetry; freeze all or none"
            warn(text, "split-frozen-shell")
        # Stored amplitudes belong to the stored orbitals, whose phases a new SCF need not repeat.
        orbitals = self.stages.recall(
            "orbitals", lambda: {"coefficients": mf.mo_coeff, "irreps": mf.orbsym, "converged": True}
        )
        filled, coefficients = mf.mo_occ > 0, orbitals["coefficients"]
        coulomb, exchange = mf.integrals.repulsion.occupied_jk(coefficients[:, filled])
        fock: Array = mf.integrals.core + 2 * coulomb - exchange
        if not (fock.imag.any() or coefficients.imag.any()):
            # A quarter of the work, in half the memory.
            fock, coefficients = fock.real, coefficients.real
        space = self._space = ActiveSpace(coefficients, orbitals["irreps"], filled, active)
        plan = plan_memory(space, self.max_memory)
        self.held_memory, self._irreps = plan.held, orbitals["irreps"]
        progress(
            f"CCSD in {mf.group.name}, with {len(space.occupied)} occupied and {len(space.virtual)} virtual "
            + "orbitals"
            + (" (the largest integrals on disk)" if plan.ladder_on_disk else "")
        )
        return active_integrals(space, fock, mf.integrals.repulsion, plan)

    def active(self) -> Array:
        """Return a mask of the orbitals that are correlated."""
        filled = self.mf.mo_occ > 0
        frozen: Any = range(self.frozen) if _is_count(self.frozen) else self.frozen  # type: ignore[arg-type]
        frozen = [] if frozen is None else frozen
        listed = isinstance(frozen, range | list | tuple | np.ndarray)
        if not listed or not all(_is_count(index) and index < len(filled) for index in frozen):
            raise InputError(
                f"frozen must be a number of orbitals, or a list of them from 0 to {len(filled) - 1}, "
                f"not {self.frozen!r}"
            )
        active = ~np.isin(np.arange(len(filled)), frozen)
        if not (active & filled).any() or not (active & ~filled).any():
            raise InputError(
                "no occupied or no virtual orbital is left to correlate; freeze fewer, or enlarge the basis"
            )
        return active

    def _solve(self, integrals: ActiveIntegrals) -> Stage:
        amplitudes = self._amplitudes

        meter = Meter("CCSD")

        def report(cycle: int, vector: Array, error: float) -> None:
            energy = correlation_energy(integrals, *amplitudes.unpack(vector))
            self.log.info(
                "cycle %d  E_corr = %.12g %+.6gi  |dt| = %.2g", cycle, energy.real, energy.imag, error
            )
            meter.approach(error, self.conv_tol_normt)

        gaps = amplitudes.gaps(*orbital_energies(integrals))
        return iterate(
            lambda vector: amplitudes.pack(*residual(integrals, *amplitudes.unpack(vector))),
            np.zeros_like(gaps),
            gaps,
            self.conv_tol_normt,
            self.max_cycle,
            report,
        )

    def _failure(self, what: str, solution: Stage) -> ConvergenceError:
        return ConvergenceError(
            f"{what} did not converge in {self.max_cycle} cycles (last step {solution['error']:.0e})",
            remedy="raise max_cycle, or try a smaller angle or a less redundant basis",
        )

    def is_current(self) -> bool:
        """Say whether there is a converged result for the present orbitals and `frozen`."""
        self.mf.require_converged()
        return (
            self.converged and self._source[0] is self.mf.orbitals and all(self._source[1] == self.active())
        )

    def require_converged(self) -> None:
        if self._failed:
            raise self._failed
        self.converged = self.is_current()
        super().require_converged()

    def hole_names(self) -> list[str]:
        """Return the names of the correlated occupied orbitals."""
        return [hole.name for hole in self.holes()]

    def holes(self) -> list[Channel]:
        """Return a channel for each correlated occupied orbital, with no energy yet."""
        names = orbital_names(self._irreps, self.mf.group.irrep_names)
        ids = orbital_ids(self._irreps)
        correlated = np.flatnonzero((self.mf.mo_occ > 0) & self.active())
        return [Channel(int(ids[k]), names[k], np.nan) for k in correlated]

    def transformed(self) -> Transformed:
        """Return exp(-T) H exp(T), from which the equation-of-motion methods start."""
        self.require_converged()
        if self._transformed is None:
            assert self._integrals is not None
            amplitudes = self._amplitudes.unpack(self._vector)
            self._transformed, self._integrals = (
                Transformed.build(self._space, self._integrals, *amplitudes),
                None,
            )
        return self._transformed

    def solve_lambda(self) -> States:
        """Return the left and right ground state. Raises ConvergenceError if Λ does not converge."""
        transformed = self.transformed()
        if self._ground is None:
            progress("Λ equations of CCSD")
            solution = self.stages.recall(
                "lambda", lambda: transformed.solve_lambda(self.conv_tol_normt, self.max_cycle)
            )
            if not solution["converged"]:
                raise self._failure("the Λ equations of CCSD", solution)
            self._ground = ground_state(solution["vector"])
        return self._ground

    @property
    def t1(self) -> ComplexArray:
        """Return the singles as t1[i, a], over the correlated orbitals."""
        self.require_converged()
        return self._amplitudes.unpack(self._vector)[0].dense()[..., 0].astype(complex)

    @property
    def t2(self) -> ComplexArray:
        """Return the doubles as t2[i, j, a, b], over the correlated orbitals."""
        self.require_converged()
        return self._amplitudes.unpack(self._vector)[1].dense()[..., 0].astype(complex)

    def make_rdm1(self) -> ComplexArray:
        """Return the unrelaxed, unsymmetric density D over the AOs of ``mf.integrals.mol``: <V> = Σ D * V."""
        ground = self.solve_lambda()
        return density_matrix(self.transformed(), ground, ground)[0, 0].astype(complex)

    def provenance(self, method: str) -> dict[str, Any]:
        """Return what a Dataset of `method` records of this calculation and of its SCF."""
        return {**self.mf.provenance(), **self._record(method), GROUND_STATE: self.e_tot.imag}

    def _record(self, method: str) -> dict[str, Any]:
        return {"method": method, "frozen": np.flatnonzero(~self.active()), "ccsd_energy": self.e_tot}

    def inherited(self, method: str) -> dict[str, Any]:
        """Return the fields that the raw poles of `method` take from this calculation."""
        record = self._record(method)
        return {"reference": self.e_tot, **self.mf.inherited(**record)}

    def raw_poles(self) -> RawPoles:
        """Return the unaltered ground state."""
        ground, yes = [self.solve_lambda()], np.ones(1, bool)
        dipole = DipoleTable.from_dense(
            operator_matrix(self.transformed(), self.mf.integrals.dipole, ground, ground)
        )
        fields = {"exact": yes, "truncated": yes, "weights": np.zeros((1, 0)), **self.inherited("ccsd")}
        return RawPoles(
            poles=np.zeros(1, complex),
            naming=Naming([f"1{self.mf.group.irrep_names[0]}"], uncounted_ground=True),
            dipoles=dipole,
            **fields,
        )

    def to_dataset(self) -> Dataset:
        """Return the ground state alone, with its dipole."""
        return finish([self.raw_poles()])


def require_closed_shell(spin: int) -> None:
    if spin:
        raise InputError(
            f"coupled cluster needs a closed-shell reference, but this is an open shell (2S = {spin}); "
            "use RPA or CIS on UHF, or reach the radical from a closed shell with EOM-IP or EOM-EA"
        )


def unbound_reference(mf: RHF) -> str | None:
    """Return what to tell the user if Hartree-Fock theory does not bind the last electron."""
    highest = float(mf.mo_energy[mf.mo_occ > 0].real.max())
    if highest < 0:
        return None
    return unbound_message(f"its highest Hartree-Fock orbital lies at {highest * HARTREE_EV:+.2f} eV")


def unbound_message(evidence: str) -> str:
    return (
        f"the anion is unbound at this level: {evidence}; check the charge and the basis, "
        "or treat it as a temporary anion with EOM-EA"
    )


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0
