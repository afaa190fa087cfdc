"""The RKS and UKS method objects."""

from typing import Any, Self

import numpy as np
from pyscf import dft, gto, scf

from nhqc_plugin.hamiltonian.base import ERI, Hamiltonian
from nhqc_plugin.hamiltonian.complex_scaling import ComplexScaling
from nhqc_plugin.hamiltonian.fitting import fitting_basis
from nhqc_plugin.hamiltonian.repulsion import SummedERI
from nhqc_plugin.methods.dft.functional import LB94, Functional
from nhqc_plugin.methods.dft.grid import Patch, patches
from nhqc_plugin.methods.dft.potential import fitted_exchange, local_potential
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.scf.iteration import FockBuilder, Solution
from nhqc_plugin.methods.scf.ordinary import require_plain, trust_functional
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.constants import TAIL_DENSITY
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.progress import progress


def converged_kohn_sham(mf: Any, functional: Functional, density: Array | None) -> Any:
    """Run PySCF's Kohn-Sham object from this density, and return it. Raises ConvergenceError."""
    if not mf.run(density).converged:
        # An open shell may keep turning among its degenerate orbitals.
        mf.run(mf.make_rdm1(), level_shift=mf.level_shift + 0.3, conv_tol=1e-7, conv_check=False)
    if not mf.converged:
        raise ConvergenceError(
            f"the ordinary {functional.name} calculation did not converge",
            remedy="check the charge and the spin",
        )
    trust_functional(mf)
    return mf


def tail_warnings(functional: Functional) -> list[Message]:
    """Return a warning if the electron does not see the ion's whole charge from afar."""
    if functional.ends_in_coulomb_tail:
        return []
    tail = f"{-functional.long_range:.2g}/r" if functional.long_range else "nothing"
    text = (
        f"the potential of {functional.name} ends in {tail}, not in -1/r, so its thresholds are too low, "
        "often by several eV, and it gives no photoelectrons; use lb94, lc_wpbe or wb97x"
    )
    return [warning("no-coulomb-tail", text)]


class KohnSham(SCF):
    """The density stays that of an ordinary calculation. RKS and UKS describe the options."""

    xc: str | None = None
    ground: Any = None

    theory = "Kohn-Sham"
    functional: Functional

    _exchange: ERI | None = None
    _own_ground: tuple[Any, Any] = (None, None)  # one that was made here, and what for

    def __init__(self, mol: gto.Mole, hamiltonian: Hamiltonian, **options: Any) -> None:
        if isinstance(hamiltonian, ComplexScaling):
            raise InputError("a Kohn-Sham potential cannot be complex scaled here; use ComplexBasis")
        super().__init__(mol, hamiltonian, **options)

    def kernel(self, dm0: Array | None = None) -> complex:
        """Run the ordinary calculation, from this density, unless `ground` is one; then diagonalise."""
        self._settle_ground(dm0)
        energy = super().kernel(np.asarray(self.ground.make_rdm1()))
        for message in tail_warnings(self.functional):
            warn(message)
        return energy

    def _settle_ground(self, dm0: Array | None) -> None:
        wish = self.xc, self._fitted, self._auxbasis, self._fingerprint()[2:]
        if self.ground is None or (self.ground is self._own_ground[0] and wish != self._own_ground[1]):
            functional = Functional.named(self.xc or LB94)
            progress(f"Ordinary Kohn-Sham calculation with {functional.name}")
            self.ground = self._ordinary(functional, dm0)
            self._own_ground = self.ground, wish
        ground = self.ground
        if not isinstance(ground, dft.rks.KohnShamDFT) or isinstance(ground, scf.rohf.ROHF):
            raise InputError(f"ground must be PySCF's RKS or UKS, not {type(ground).__name__}")
        require_plain(ground)
        if not gto.same_mol(ground.mol, self.mol) or np.ndim(ground.mo_occ) != self._spins:
            raise InputError(f"ground is no {type(self).__name__} of this molecule in this basis")
        self.functional = Functional.of(ground)
        asked = Functional.named(self.xc) if self.xc else self.functional
        if asked.name != self.functional.name or (asked.tuned and asked.omega != self.functional.omega):
            raise InputError(f"xc is {self.xc}, but the calculation had {self.functional.xc}; leave xc out")

    def _ordinary(self, functional: Functional, dm0: Array | None) -> Any:
        mf = functional.calculation(self.mol, unrestricted=self._spins == 2)
        if self._fitted:
            mf = mf.density_fit(fitting_basis(self.mol, self._auxbasis).basis)
            # Otherwise PySCF evaluates the integrals anew in each cycle.
            mf.with_df.build()
        mf.set(conv_tol=self.conv_tol, max_cycle=self.max_cycle, level_shift=self.level_shift, chkfile=None)
        return converged_kohn_sham(mf, functional, dm0)

    def ground_occupied(self) -> list[RealArray]:
        """Return the ordinary calculation's occupied orbitals of each spin, over the Mole's functions."""
        orbitals = np.reshape(self.ground.mo_coeff, (self._spins, self.mol.nao, -1))
        filled = np.reshape(self.ground.mo_occ, (self._spins, -1)) > 0
        return [each[:, mask] for each, mask in zip(orbitals, filled, strict=True)]

    def grid(self, level: int | None = None) -> list[Patch]:
        """Return the ordinary calculation's grid, or one of this level."""
        return patches(self.ground, self.ground_occupied(), self.group, level)

    def _solve(self, builder: FockBuilder, functions: list[RealArray], given: list[Array]) -> Solution:
        integrals, self._exchange = self.integrals, self._exact_exchange()
        added = len(integrals.overlap) - self.mol.nao
        occupied = [np.pad(each + 0j, ((0, added), (0, 0))) for each in self.ground_occupied()]
        focks = integrals.core + local_potential(integrals, self.functional, self.grid(), self._spins)
        for spin, orbitals in enumerate(occupied):
            if orbitals.size:
                focks += 2 / self._spins * integrals.repulsion.occupied_jk(orbitals)[0]
                focks[spin] -= 0 if self._exchange is None else self._exchange.occupied_jk(orbitals)[1]
        return Solution(builder.orbitals_of(focks, occupied), complex(self.ground.e_tot), 0.0, 0, True)

    def _exact_exchange(self) -> ERI | None:
        functional, repulsion = self.functional, self.integrals.repulsion
        if not (functional.short_range or functional.long_range):
            return None
        if repulsion.auxmol is not None:
            return fitted_exchange(repulsion, functional)
        terms = [(functional.short_range, repulsion)]
        if functional.omega:
            with self.mol.with_range_coulomb(functional.omega):
                smooth = self.hamiltonian.integrals(self.mol, max_memory=self.max_memory).repulsion
            terms.append((functional.long_range - functional.short_range, smooth))
        return SummedERI([term for term in terms if term[0]])

    @property
    def exchange(self) -> ERI | None:
        return self._exchange

    def reset(self) -> Self:
        self._exchange = None
        return super().reset()

    @property
    def messages(self) -> tuple[Message, ...]:
        return (*super().messages, *tail_warnings(self.functional))

    def provenance(self) -> dict[str, Any]:
        tail = {"tail_density": TAIL_DENSITY} if self.functional.name == LB94 else {}
        return super().provenance() | {"xc": self.functional.name, "xc_omega": self.functional.omega} | tail


class RKS(KohnSham):
    """Closed-shell Kohn-Sham orbitals: ``RKS(mol, ComplexBasis(0.25), xc="lb94").density_fit().run()``.

    Args:
        mol: a PySCF Mole.
        hamiltonian: a ComplexBasis or CAP.
    Options:
        xc: "lb94" (the default), or an LDA, GGA or hybrid by PySCF's name, such as "lc_wpbe".
            "lc_wpbe omega=0.2" tunes its range.
        ground: a finished RKS of PySCF, whose functional, density and grid are taken. By default one is run.
        conv_tol, max_cycle, level_shift: of that calculation. `lindep` and `symmetry` are as for RHF.
    Results:
        As for RHF. `e_tot` is that of `ground`, and for LB94 the LDA's energy of its density.
    """

    _spins = 1


class UKS(KohnSham):
    """Spin-unrestricted Kohn-Sham orbitals, for open shells. The options and results are those of RKS."""

    _spins = 2
