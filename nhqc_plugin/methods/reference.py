"""The real reference: one ordinary PySCF calculation, which fixes the state for everything that follows."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import df, dft, gto, scf

from nhqc_plugin.hamiltonian.symmetry import PointGroup, find_symmetry, orbital_names
from nhqc_plugin.methods.dft.functional import Functional
from nhqc_plugin.methods.dft.kohn_sham import converged_kohn_sham
from nhqc_plugin.methods.real_basis import RealBasis
from nhqc_plugin.methods.scf import RHF, SCF
from nhqc_plugin.methods.scf.iteration import Orbitals
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.progress import progress

# Eigenvalues of the overlap below which a combination is left out of the first guess.
_DEPENDENT = 1e-7


class RealReference:
    """An SCF over real functions. It runs when it is first needed, and never again.

    Args:
        basis: the molecule and its functions.
        unrestricted: give each spin its own orbitals. An open shell always has them.
        functional: for Kohn-Sham theory; None for Hartree-Fock.
        fitted: use density fitting.
        guess: a Mole, and the occupied orbitals of each spin over its AOs, whose state is kept.
    """

    def __init__(
        self,
        basis: RealBasis,
        *,
        unrestricted: bool = False,
        functional: Functional | None = None,
        fitted: bool = True,
        guess: tuple[gto.Mole, Sequence[RealArray]] | None = None,
    ) -> None:
        self.basis = basis
        self.mol = basis.mol
        self.unrestricted = unrestricted or bool(self.mol.spin)
        self.functional = functional
        self.fitted = fitted
        self._guess = guess
        self._in_other_bases: list[RealReference] = []

    @classmethod
    def of_pyscf(cls, mf: Any, basis: RealBasis, **options: Any) -> "RealReference":
        """Return the reference that a user's finished SCF is, or else one of these options in its state."""
        reference = cls(basis, **options)
        occupied = occupied_orbitals(mf)
        reference._guess = (mf.mol, occupied if reference.unrestricted else occupied[:1])
        same_theory = isinstance(mf, dft.rks.KohnShamDFT) == (reference.functional is not None)
        same_spins = isinstance(mf, scf.uhf.UHF) == reference.unrestricted
        if same_theory and same_spins and gto.same_basis_set(mf.mol, reference.mol):
            reference.calculation = mf
            reference.fitted = hasattr(mf, "with_df")
        if same_theory and reference.functional is not None:
            reference.functional = Functional.of(mf)
        return reference

    @classmethod
    def of_complex(cls, mf: SCF) -> "RealReference":
        """Return the Hartree-Fock reference in the state of one of this package's SCF objects."""
        basis = RealBasis("the job's basis", mf.mol)
        return cls(basis, unrestricted=len(mf.orbitals) == 2, guess=(mf.mol, mf.real_occupied()))

    @property
    def theory(self) -> str:
        return "Hartree-Fock" if self.functional is None else "Kohn-Sham"

    @cached_property
    def calculation(self) -> Any:
        """PySCF's converged SCF object. Raises ConvergenceError."""
        progress(f"Ordinary {self.theory} calculation in {self.basis.name}")
        if self.functional is None:
            mf = scf.uhf.UHF(self.mol) if self.unrestricted else scf.hf.RHF(self.mol)
        else:
            mf = self.functional.calculation(self.mol, unrestricted=self.unrestricted)
        if self.fitted:
            mf = mf.density_fit(self.basis.auxbasis)
            # Otherwise PySCF may evaluate the integrals anew in each cycle.
            mf.with_df.build()
        mf.set(conv_tol=1e-9, max_cycle=100, chkfile=None, verbose=0)
        orbitals = self._symmetric_guess(mf) if self._guess is None else self._projected(*self._guess)
        densities = np.array([each @ each.T for each in orbitals])
        density = densities if self.unrestricted else 2 * densities[0]
        if self.functional is not None:
            return converged_kohn_sham(mf, self.functional, density)
        return converged_hartree_fock(mf.run(density))

    @property
    def group(self) -> PointGroup:
        """The point group, or C1 if the density breaks its symmetry."""
        return self._adapted[0]

    @property
    def orbitals(self) -> tuple[Orbitals, ...]:
        """The occupied orbitals of each spin, each of one irrep, in order of energy."""
        return self._adapted[1]

    def real_occupied(self) -> list[RealArray]:
        """Return the coefficients of `orbitals`, as columns."""
        return [spin.occupied.real for spin in self.orbitals]

    def orbital_names(self, spin: int = 0) -> list[str]:
        """Return names such as "3a1", or for an unrestricted calculation "3a1(α)"."""
        suffix = f"({'αβ'[spin]})" if self.unrestricted else ""
        return [name + suffix for name in orbital_names(self.orbitals[spin].irreps, self.group.irrep_names)]

    def in_basis(self, basis: RealBasis, *, fitted: bool = True) -> "RealReference":
        """Return the Hartree-Fock reference of the same state in another basis. Each is made once."""
        mol = basis.mol
        for known in (self, *self._in_other_bases):
            if known.functional is None and known.fitted == fitted and gto.same_mol(known.mol, mol):
                return known
        guess = self._guess or (self.mol, self.real_occupied())
        other = RealReference(basis, unrestricted=self.unrestricted, fitted=fitted, guess=guess)
        self._in_other_bases.append(other)
        return other

    def forget_other_bases(self) -> None:
        """Free the memory of the calculations that `in_basis` made."""
        self._in_other_bases.clear()

    def fitted_integrals(self) -> Any:
        """Return PySCF's three-index integrals: those of the SCF, if it has them."""
        return self.calculation.with_df if self.fitted else df.DF(self.mol, self.basis.auxbasis)

    def as_rhf(self) -> RHF:
        """Return this closed shell as the package's own RHF at θ = 0, without iterating again."""
        own = RHF(self.basis.valence, self.basis.hamiltonian).density_fit(self.basis.valence_auxbasis)
        return own.take_density(np.asarray(self.calculation.make_rdm1()))

    def _projected(self, source: gto.Mole, occupied: Sequence[RealArray]) -> list[RealArray]:
        """Return the orthonormal orbitals of each spin that are nearest to those over another basis."""
        overlap = self.mol.intor_symmetric("int1e_ovlp")
        projector = scipy.linalg.pinvh(overlap, _DEPENDENT) @ gto.intor_cross("int1e_ovlp", self.mol, source)
        moved = [projector @ orbitals for orbitals in occupied]
        return [each @ _orthogonaliser(each.T @ overlap @ each) for each in moved]

    def _symmetric_guess(self, mf: Any) -> list[RealArray]:
        """Return the lowest orbitals in the field of the free atoms, each of one irrep.

        PySCF's own first step would fill any mixture of a degenerate shell, and so break the symmetry.
        """
        mol = self.mol
        counts = mol.nelec if self.unrestricted else mol.nelec[:1]
        with warnings.catch_warnings():
            # PySCF's projection warns of a near-dependence that is dealt with here.
            warnings.simplefilter("ignore")
            density = np.asarray(scf.hf.init_guess_by_minao(mol))
        if self.unrestricted:
            density = np.multiply.outer(counts, density) / mol.nelectron
        focks = np.reshape(mf.get_hcore() + mf.get_veff(mol, density), (len(counts), mol.nao, mol.nao))
        overlap = mf.get_ovlp()
        blocks = [each @ _orthogonaliser(each.T @ overlap @ each) for each in find_symmetry(mol, mol, [])[1]]
        occupied = []
        for fock, count in zip(focks, counts, strict=True):
            solved = [np.linalg.eigh(block.T @ fock @ block) for block in blocks]
            energies = np.concatenate([values for values, _ in solved])
            orbitals = np.hstack([block @ each[1] for block, each in zip(blocks, solved, strict=True)])
            occupied.append(orbitals[:, np.argsort(energies.round(6), kind="stable")[:count]])
        return occupied

    @cached_property
    def _adapted(self) -> tuple[PointGroup, tuple[Orbitals, ...]]:
        mf = self.calculation
        overlap = mf.get_ovlp()
        occupied = occupied_orbitals(mf)[: 1 + self.unrestricted]
        densities = [overlap @ each @ each.T @ overlap for each in occupied]
        group, functions = find_symmetry(self.mol, self.mol, [overlap, *densities])
        energies = np.reshape(mf.mo_energy, (len(occupied), -1))
        filled = np.reshape(mf.mo_occ, energies.shape) > 0
        spins = zip(occupied, energies, filled, strict=True)
        return group, tuple(_by_irrep(c, e[mask], overlap, functions) for c, e, mask in spins)


def occupied_orbitals(mf: Any) -> list[RealArray]:
    """Return the occupied α and β orbitals of any of PySCF's SCF objects, as columns."""
    occupations = np.asarray(mf.mo_occ)
    if occupations.ndim == 2:
        return [np.asarray(mf.mo_coeff[spin])[:, occupations[spin] > 0] for spin in (0, 1)]
    return [np.asarray(mf.mo_coeff)[:, occupations > least] for least in (0, 1)]


def converged_hartree_fock(mf: Any) -> Any:
    """Return PySCF's SCF that has been run, after Newton's method if it needs that."""
    if not mf.converged:
        mf = mf.newton().run(mf.mo_coeff, mf.mo_occ).undo_soscf()
    if not mf.converged:
        raise ConvergenceError(
            "the ordinary Hartree-Fock calculation did not converge",
            remedy="check that the charge and the spin give a bound state",
        )
    return mf


def _orthogonaliser(overlap: RealArray) -> RealArray:
    """Return X with X.T S X = 1, without the nearly dependent combinations."""
    sizes, vectors = np.linalg.eigh(overlap)
    kept = sizes > _DEPENDENT
    return vectors[:, kept] / np.sqrt(sizes[kept])


def _by_irrep(
    occupied: RealArray, energies: RealArray, overlap: RealArray, functions: list[RealArray]
) -> Orbitals:
    """Return canonical orbitals of pure symmetry, from those that a degenerate level may have mixed."""
    coefficients = np.linalg.solve(np.hstack(functions), occupied)
    parts = np.split(coefficients, np.cumsum([block.shape[1] for block in functions])[:-1])
    columns = []
    levels = []
    irreps = []
    for irrep, (block, part) in enumerate(zip(functions, parts, strict=True)):
        projected = block @ part
        weights, mixtures = np.linalg.eigh(projected.T @ overlap @ projected)
        members = weights > 0.5
        values, rotation = np.linalg.eigh(mixtures[:, members].T * energies @ mixtures[:, members])
        columns.append(projected @ (mixtures[:, members] / np.sqrt(weights[members])) @ rotation)
        levels.append(values)
        irreps.append(np.full(len(values), irrep))
    order = np.argsort(np.concatenate(levels).round(6), kind="stable")
    return Orbitals(
        np.hstack(columns)[:, order], np.concatenate(levels)[order], np.concatenate(irreps)[order], len(order)
    )
