"""The RHF and UHF method objects."""

import copy
import warnings
from typing import Any, ClassVar, Self

import numpy as np
import pyscf
from pyscf import gto, scf

from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.hamiltonian.base import ERI, Hamiltonian, Integrals
from nhqc_plugin.hamiltonian.hermitian import require_molecule
from nhqc_plugin.hamiltonian.symmetry import NO_SYMMETRY, PointGroup, find_symmetry, orbital_names
from nhqc_plugin.linalg.factorisation import takagi
from nhqc_plugin.methods.base import Method
from nhqc_plugin.methods.scf.iteration import FockBuilder, Orbitals, Solution, independent_functions
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.constants import VALENCE_BINDING
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.progress import Meter
from nhqc_plugin.support.pyscf_private import number_table
from nhqc_plugin.support.version import __version__

# Sound bases give a few hundredths; see SCF.false_strength.
_TOLERABLE_FALSE_STRENGTH = 0.1
_SPOILED = warning(
    "unsound-basis",
    "the oscillator strengths do not add up to a real number, so the basis is unsound at this angle; "
    "enlarge the valence basis, raise lindep or change the angle a little",
)


class SCF(Method):
    """Hartree-Fock theory with the c-product. RHF and UHF describe the options."""

    hamiltonian: Hamiltonian
    conv_tol: float = 1e-9
    conv_tol_grad: float = 1e-6
    max_cycle: int = 100
    level_shift: float = 0.0
    lindep: float = 1e-6
    symmetry: bool = True

    e_tot: complex = 0j
    orbitals: tuple[Orbitals, ...] = ()
    group: PointGroup = NO_SYMMETRY
    dropped: int = 0
    cycles: int = 0

    theory: ClassVar[str] = "Hartree-Fock"

    _spins: int
    _integrals: Integrals | None = None
    _source: Any = None
    _fitted = False
    _auxbasis: Any = None

    def __init__(self, mol: gto.Mole, hamiltonian: Hamiltonian, **options: Any) -> None:
        require_molecule(mol)
        if not isinstance(hamiltonian, Hamiltonian):
            raise InputError(f"{hamiltonian!r} is no Hamiltonian; give ComplexBasis, ComplexScaling or CAP")
        if self._spins == 1 and mol.spin:
            name = type(self).__name__
            raise InputError(f"{name} needs a closed shell, but the spin is {mol.spin}; use U{name[1:]}")
        hamiltonian.check(mol)
        super().__init__(mol, hamiltonian=hamiltonian, **options)

    def density_fit(self, auxbasis: Any = None) -> Self:
        """A copy, not yet run, that uses density fitting. Functions that fit the diffuse set are added."""
        fitted = copy.copy(self)
        fitted._fitted, fitted._auxbasis = True, auxbasis
        return fitted.reset()

    def reset(self) -> Self:
        """Forget the integrals and the results, and so free their memory."""
        self._integrals = None
        return self.set(converged=False, orbitals=())

    @property
    def integrals(self) -> Integrals:
        """Evaluated on first use, and again after the Hamiltonian or the molecule has changed."""
        if self._integrals is None or self._source != self._fingerprint():
            self.integrals = self.hamiltonian.integrals(
                self.mol, density_fit=self._fitted, auxbasis=self._auxbasis, max_memory=self.max_memory
            )
        assert self._integrals is not None
        return self._integrals

    @integrals.setter
    def integrals(self, integrals: Integrals) -> None:
        self._integrals, self._source = integrals, self._fingerprint()
        self.set(converged=False, orbitals=())

    @property
    def exchange(self) -> ERI | None:
        """The integrals of the exact exchange, if there is any."""
        return self.integrals.repulsion

    def require_converged(self) -> None:
        self.converged = self.converged and self._source == self._fingerprint()
        super().require_converged()

    def kernel(self, dm0: Array | None = None) -> complex:
        """Iterate to self-consistency, from a density over the Mole's or all AOs if one is given."""
        given = [] if dm0 is None else self._spin_densities(dm0)
        return self._take(self._solve(*self._equations(given), given))

    def take_density(self, density: Array) -> Self:
        """Take the orbitals of a density that another program converged in these functions, and no step."""
        given = self._spin_densities(density)
        builder, _ = self._equations(given)
        occupied = [_square_root(each) for each in given]
        focks, energy = builder.fock(occupied)
        self._take(Solution(builder.orbitals_of(focks, occupied), energy, 0.0, 0, True))
        return self

    def _equations(self, given: list[Array]) -> tuple[FockBuilder, list[RealArray]]:
        """Settle the group that these densities keep. Return the equations, and the AOs of each irrep."""
        self.require_positive("conv_tol", "conv_tol_grad", "lindep", "max_memory")
        self.require_positive("max_cycle", whole=True)
        integrals = self.integrals
        self.group, functions = NO_SYMMETRY, [np.eye(len(integrals.overlap))]
        if self.symmetry:
            invariants = [integrals.overlap, integrals.core]
            invariants += [integrals.overlap @ density @ integrals.overlap for density in given]
            self.group, functions = find_symmetry(self.mol, integrals.mol, invariants)
        space = [independent_functions(integrals.overlap, block, self.lindep) for block in functions]
        size = sum(block.shape[1] for block in space)
        if size < max(self._counts):
            raise InputError(f"{size} independent functions cannot hold the electrons; enlarge the basis")
        self.dropped = len(integrals.overlap) - size
        if self.dropped:
            self.log.note("%d of %d functions dropped as near-dependent", self.dropped, size + self.dropped)
        return FockBuilder(integrals, space, self._counts), functions

    def _take(self, solution: Solution) -> complex:
        self.e_tot, self.orbitals = solution.energy, tuple(solution.orbitals)
        self.cycles, self.converged = solution.cycles, solution.converged
        if self.converged:
            self.log.note("converged SCF energy = %.12g %+.6gi", self.e_tot.real, self.e_tot.imag)
            if self.spoiled:
                warn(_SPOILED)
        else:
            warn(
                f"the SCF did not converge in {self.max_cycle} cycles (gradient {solution.gradient:.0e}); "
                "raise max_cycle or level_shift, and check that the charge and spin give a bound state",
                "scf-not-converged",
            )
        return self.e_tot

    def _solve(self, builder: FockBuilder, functions: list[RealArray], given: list[Array]) -> Solution:
        start = [_square_root(density) for density in given or self._atomic_densities()]
        follow = bool(given)
        compact = None if given else self._compact_builder(functions)
        if compact is not None:
            # The real functions alone settle which orbitals are filled.
            rough = self._iterate(compact, start, False, self.level_shift, rough=True)
            start, follow = [spin.occupied for spin in rough.orbitals], True
        # A shift costs cycles, and a closed shell that is no anion has gap enough.
        delicate = follow and (self.mol.charge < 0 or self._spins == 2)
        solution = self._iterate(builder, start, follow, self.level_shift or 0.2 * delicate)
        if not solution.converged:
            self.log.info("starting again with a larger level shift")
            solution = self._iterate(builder, start, follow, self.level_shift + 0.7)
        return solution

    def _iterate(
        self, builder: FockBuilder, start: list[ComplexArray], follow: bool, shift: float, rough: bool = False
    ) -> Solution:
        def report(cycle: int, energy: complex, gradient: float) -> None:
            self.log.info("cycle %d  E = %.12g %+.6gi  |g| = %.2g", cycle, energy.real, energy.imag, gradient)
            meter.approach(gradient, self.conv_tol_grad)

        meter = Meter("SCF")
        return builder.solve(
            start,
            follow=follow,
            shift=shift,
            tolerance=1e-2 if rough else self.conv_tol,
            gradient_tolerance=1e-2 if rough else self.conv_tol_grad,
            max_cycle=self.max_cycle,
            report=report,
        )

    def _compact_builder(self, functions: list[RealArray]) -> FockBuilder | None:
        """The equations over the functions that stay real, if there are enough of them."""
        integrals = self.integrals
        if integrals.compact is None:
            return None
        mask = np.isin(np.arange(len(integrals.overlap)), integrals.compact)[:, None]
        space = []
        for block in functions:
            weights, vectors = np.linalg.eigh(block.T @ (mask * block))
            space.append(
                independent_functions(integrals.overlap, block @ vectors[:, weights > 0.5], self.lindep)
            )
        enough = sum(block.shape[1] for block in space) >= max(self._counts)
        return FockBuilder(integrals, space, self._counts, len(integrals.compact)) if enough else None

    def _atomic_densities(self) -> list[Array]:
        with warnings.catch_warnings():
            # PySCF's projection warns of the near-dependence that is dealt with here.
            warnings.simplefilter("ignore")
            total = np.asarray(scf.hf.init_guess_by_minao(self.mol))
        shares = np.array(self._counts) / self.mol.nelectron
        return self._spin_densities(total if self._spins == 1 else shares[:, None, None] * total)

    def _spin_densities(self, density: Array) -> list[Array]:
        """The density of each spin, over all AOs."""
        density, sizes = np.asarray(density), (self.mol.nao, len(self.integrals.overlap))
        if density.shape not in [(*spins, size, size) for size in sizes for spins in ((), (2,))]:
            raise InputError(f"dm0 has shape {density.shape}, but the Mole has {sizes[0]} functions")
        if density.ndim == 2 or self._spins == 1:
            density = np.array([(density if density.ndim == 2 else density.sum(axis=0)) / 2] * self._spins)
        return [np.pad(spin, (0, sizes[1] - len(spin))) for spin in density]

    def _fingerprint(self) -> Any:
        mol = self.mol
        return (
            id(self.hamiltonian),
            self.hamiltonian,
            mol.nelec,
            number_table(mol)[gto.PTR_ENV_START :].tobytes(),
        )

    @property
    def _counts(self) -> tuple[int, ...]:
        return tuple(self.mol.nelec[: self._spins])

    def _by_spin(self, values: list[Array]) -> Array:
        if not values:
            raise InputError(f"{type(self).__name__} has no orbitals yet; call its run()")
        return values[0] if self._spins == 1 else np.array(values)

    @property
    def mo_coeff(self) -> ComplexArray:
        return self._by_spin([spin.coefficients for spin in self.orbitals])

    @property
    def mo_energy(self) -> ComplexArray:
        return self._by_spin([spin.energies for spin in self.orbitals])

    @property
    def mo_occ(self) -> RealArray:
        filled = [np.arange(len(spin.energies)) < spin.count for spin in self.orbitals]
        return self._by_spin(filled) * (2 / self._spins)

    @property
    def orbsym(self) -> Array:
        """The orbitals' irreps, as ids of `group`."""
        return self._by_spin([spin.irreps for spin in self.orbitals])

    def make_rdm1(self) -> ComplexArray:
        """The complex-symmetric density over the AOs; for UHF, one for each spin."""
        return self._by_spin([2 / self._spins * spin.occupied @ spin.occupied.T for spin in self.orbitals])

    @property
    def state_irrep(self) -> int:
        """The irrep of the determinant."""
        filled = np.concatenate([spin.irreps[: spin.count] for spin in self.orbitals])
        return int(np.bitwise_xor.reduce(filled)) if self._spins == 2 else 0

    def electronic_dipole(self) -> ComplexArray:
        """(0|r|0), from the centre of nuclear charge."""
        dipole = self.integrals.dipole
        return np.einsum("xpq,spq->x", dipole, self.make_rdm1().reshape(-1, *dipole.shape[1:]))

    def false_strength(self) -> float:
        """|Im| / |Re| of the valence orbitals' total oscillator strength; zero in a complete basis.

        It is large when, at this one angle, a combination of functions happens to be nearly orthogonal to
        itself. That gives a spurious orbital, which spoils the occupied ones and the whole spectrum.
        """
        total = 0j
        for spin in self.orbitals:
            filled, empty = np.split(spin.energies, [spin.count])
            valence = filled.real > filled.real.max(initial=-np.inf) - VALENCE_BINDING
            dipoles = spin.occupied.T[valence] @ self.integrals.dipole @ spin.coefficients[:, spin.count :]
            total += np.sum(dipoles**2 * (empty - filled[valence, None]))
        return abs(total.imag / total.real) if total.real else 0.0

    @property
    def spoiled(self) -> bool:
        return self.false_strength() > _TOLERABLE_FALSE_STRENGTH

    @property
    def messages(self) -> tuple[Message, ...]:
        """The warnings that every result from this calculation inherits."""
        return (*self.integrals.caveats, _SPOILED) if self.spoiled else self.integrals.caveats

    @property
    def caveats(self) -> tuple[str, ...]:
        """The released name of `messages`."""
        return self.messages

    def real_occupied(self) -> list[RealArray]:
        """Return the occupied orbitals of each spin, projected on the Mole's own, real functions."""
        own = self.mol.nao
        overlap = self.integrals.overlap
        projector = np.linalg.lstsq(overlap[:own, :own], overlap[:own], rcond=1e-9)[0]
        return [(projector @ spin.occupied).real for spin in self.orbitals]

    def orbital_names(self, spin: int = 0) -> list[str]:
        """Such as "3a1", counted within each irrep; for UHF, "3a1(α)"."""
        suffix = f"({'αβ'[spin]})" if self._spins == 2 else ""
        return [name + suffix for name in orbital_names(self.orbitals[spin].irreps, self.group.irrep_names)]

    def inherited(self, **provenance: Any) -> dict[str, Any]:
        """Return the fields that the raw poles of any method take from this calculation."""
        integrals = self.integrals
        validity = Validity(theta=integrals.theta, eta=integrals.eta, reach=integrals.reach)
        return {"validity": validity, "messages": self.messages, "provenance": self.provenance() | provenance}

    def provenance(self) -> dict[str, Any]:
        """What a Dataset records of the molecule, the basis, the Hamiltonian and this calculation."""
        return {
            **molecule_provenance(self.mol),
            "functions": len(self.integrals.overlap),
            "dropped_functions": self.dropped,
            "lindep": self.lindep,
            "false_strength": self.false_strength(),
            "density_fit": self._fitted,
            "auxbasis": _describe(self._auxbasis),
            "point_group": self.group.name,
            "reference": type(self).__name__,
            "scf_energy": self.e_tot,
            **self.integrals.provenance,
        }


class RHF(SCF):
    """Closed-shell Hartree-Fock theory: ``RHF(mol, ComplexBasis(0.25)).density_fit().run()``.

    Args:
        mol: a PySCF Mole.
        hamiltonian: a ComplexBasis, ComplexScaling or CAP.
    Options:
        conv_tol, conv_tol_grad, max_cycle: on the energy's change, the orbital gradient and the iterations.
        level_shift: raises the virtual orbitals during the iterations, in hartree.
        lindep: combinations of functions whose overlap is smaller in modulus are dropped.
        symmetry: use the point group, whether or not the Mole asks for it.
    Results:
        `e_tot`, `mo_energy`, `mo_coeff`, `mo_occ` and `orbsym` as in PySCF, over the AOs of
        ``integrals.mol``; `group`; `dropped`.
    """

    _spins = 1


class UHF(SCF):
    """Spin-unrestricted Hartree-Fock theory with the c-product, for open shells.

    Args:
        mol: a PySCF Mole.
        hamiltonian: a ComplexBasis, ComplexScaling or CAP.
    Options:
        conv_tol, conv_tol_grad, max_cycle: on the energy's change, the orbital gradient and the iterations.
        level_shift: raises the virtual orbitals during the iterations, in hartree.
        lindep: combinations of functions whose overlap is smaller in modulus are dropped.
        symmetry: use the point group, whether or not the Mole asks for it.
    Results:
        `e_tot`, `mo_energy`, `mo_coeff`, `mo_occ` and `orbsym` as in PySCF, over the AOs of
        ``integrals.mol``; `group`; `dropped`.
    """

    _spins = 2


def molecule_provenance(mol: gto.Mole) -> dict[str, Any]:
    """Return what a Dataset records of the program, the molecule and its basis."""
    return {
        "program": "nhqc-plugin",
        "versions": {"nhqc-plugin": __version__, "pyscf": pyscf.__version__, "numpy": np.__version__},
        "geometry": [[mol.atom_symbol(atom), mol.atom_coord(atom).tolist()] for atom in range(mol.natm)],
        "geometry_unit": "bohr",
        "charge": mol.charge,
        "spin": mol.spin,
        "basis": _describe(mol.basis),
    }


def _square_root(density: Array) -> ComplexArray:
    """c with ``c @ c.T = density``, and as many columns as its rank."""
    symmetric = np.asarray(density + density.T, complex) / 2
    values, vectors = takagi(symmetric, 1e-10)
    return vectors * np.sqrt(values)


def _describe(basis: Any) -> Any:
    """A basis in any of PySCF's forms, as JSON can hold it."""
    if isinstance(basis, dict):
        return {str(element): _describe(value) for element, value in basis.items()}
    return [_describe(part) for part in basis] if isinstance(basis, list | tuple) else basis
