"""The molecule that an electron leaves behind: its relaxed orbitals and its polarizability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from pyscf import gto, lib, scf

from nhqc_plugin.hamiltonian.fitting import fitting_basis
from nhqc_plugin.methods.reference import RealReference, occupied_orbitals
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import KEPT_HOLE_SHARE
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.memory import require_memory

# The field needs the density to about a thousandth, and the polarizability to a hundredth.
_ENERGY_TOLERANCE = 1e-5
_RESPONSE_TOLERANCE = 1e-2
_CYCLES = 40


@dataclass(frozen=True)
class FinalState:
    """A determinant with a hole.

    Args:
        mol: has the AOs of its orbitals.
        occupied: the α and the β orbitals, as columns.
        polarizability: the mean one, in atomic units.
    """

    mol: gto.Mole
    occupied: Sequence[RealArray]
    polarizability: float


class Relaxation:
    """Hartree-Fock calculations on the holes of one reference, which share their integrals.

    Args:
        reference: the initial state.
        mol: the same nuclei in the basis of these calculations, which needs functions that polarise.
    """

    def __init__(self, reference: RealReference, mol: gto.Mole) -> None:
        self._mol = mol
        self._overlap = mol.intor_symmetric("int1e_ovlp")
        self._projector = scipy.linalg.pinvh(self._overlap, 1e-7) @ gto.intor_cross(
            "int1e_ovlp", mol, reference.mol
        )
        occupied = reference.real_occupied()
        self._initial = (occupied[0], occupied[-1])
        self._integrals: Any = None

    def without(self, spin: int, hole: RealArray, polarizability: float | None = None) -> FinalState:
        """Return the relaxed state that lacks one electron. Raises ConvergenceError if the hole is lost.

        Args:
            spin: that of the electron.
            hole: its orbital, as a unit vector over the reference's occupied orbitals of that spin.
            polarizability: one to take, in place of the state's own.
        """
        guess = [self._orthonormal(self._projector @ each) for each in self.unrelaxed(spin, hole)]
        if not any(each.size for each in guess):
            return FinalState(self._mol, guess, 0.0)
        emptied = self._orthonormal(self._projector @ self._initial[spin] @ hole[:, None])[:, 0]
        mf = self._converged(guess)
        occupied = occupied_orbitals(mf)
        refilled = np.sum((emptied @ self._overlap @ occupied[spin]) ** 2)
        if not mf.converged or refilled > 1 - KEPT_HOLE_SHARE:
            raise ConvergenceError("the self-consistent field does not converge on this hole")
        if polarizability is None:
            polarizability = mean_polarizability(mf, (spin, emptied))
        return FinalState(self._mol, self._paired(occupied), polarizability)

    def unrelaxed(self, spin: int, hole: RealArray) -> list[RealArray]:
        """Return the reference's own α and β orbitals without this hole."""
        frozen = list(self._initial)
        frozen[spin] = frozen[spin] @ scipy.linalg.null_space(hole[None])
        return frozen

    def _converged(self, guess: list[RealArray]) -> Any:
        counts = [each.shape[1] for each in guess]
        mol = self._mol.copy()
        mol.charge += mol.nelectron - sum(counts)
        mol.spin = counts[0] - counts[1]
        mf = scf.uhf.UHF(mol.build()).density_fit(fitting_basis(mol, None).basis, with_df=self._integrals)
        if self._integrals is None:
            self._integrals = mf.with_df.build()
        mf.get_occ = maximum_overlap([self._overlap @ each for each in guess])
        # PySCF's final, undamped step can carry an excited determinant away from its solution.
        mf.set(conv_tol=_ENERGY_TOLERANCE, max_cycle=_CYCLES, conv_check=False, chkfile=None, verbose=0)
        return mf.run(np.array([each @ each.T for each in guess]))

    def _paired(self, occupied: list[RealArray]) -> list[RealArray]:
        """Return the determinant in which the two electrons of each pair share the mean of their orbitals.

        The exchange of a pure spin state would magnify the spin contamination of UHF.
        """
        alpha, beta = occupied
        if not (alpha.size and beta.size):
            return occupied
        left, overlaps, right = np.linalg.svd(alpha.T @ self._overlap @ beta)
        alpha = alpha @ left
        beta = beta @ right.T
        pairs = np.count_nonzero(overlaps > 0.5)
        shared = (alpha[:, :pairs] + beta[:, :pairs]) / np.sqrt(2 + 2 * overlaps[:pairs])
        return [np.hstack([shared, each[:, pairs:]]) for each in (alpha, beta)]

    def _orthonormal(self, orbitals: RealArray) -> RealArray:
        sizes, vectors = np.linalg.eigh(orbitals.T @ self._overlap @ orbitals)
        return orbitals @ vectors / np.sqrt(sizes)


def maximum_overlap(references: list[RealArray]) -> Callable[..., RealArray]:
    """Return a `get_occ` for PySCF that fills the orbitals nearest to those given, each times the overlap."""

    def occupations(_: RealArray, orbitals: RealArray) -> RealArray:
        weights = [
            np.sum((each.T @ own) ** 2, axis=0) for each, own in zip(references, orbitals, strict=True)
        ]
        ranks = np.argsort(np.argsort(-np.array(weights)))
        return (ranks < [[each.shape[1]] for each in references]).astype(float)

    return occupations


def mean_polarizability(mf: Any, hole: tuple[int, RealArray] | None = None) -> float:
    """Return the static polarizability of a density-fitted RHF or UHF, by coupled Hartree-Fock theory.

    Args:
        mf: converged.
        hole: a spin and an empty orbital that no electron may enter. Filling it gives another channel, and
            no polarisation of this one.
    """
    size = mf.mol.nao
    needed = 16 * mf.with_df.get_naoaux() * size**2
    require_memory(
        needed, mf.mol.max_memory, "the polarizability", "raise max_memory, or take a smaller basis"
    )
    factors = np.vstack([lib.unpack_tril(block) for block in mf.with_df.loop()])
    position = mf.mol.intor_symmetric("int1e_r")
    spins = []
    for spin, (orbitals, energies, filled) in enumerate(_by_spin(mf)):
        empty = ~filled
        if hole is not None and hole[0] == spin:
            empty[np.argmax(empty * np.abs(hole[1] @ mf.get_ovlp() @ orbitals))] = False
        if filled.any() and empty.any():
            half = (factors.reshape(-1, size) @ orbitals[:, filled]).reshape(len(factors), size, -1)
            spins.append(
                _Excitations(orbitals[:, filled], orbitals[:, empty], energies[filled], energies[empty], half)
            )
    if not spins:
        return 0.0
    weight = 2 // len(_by_spin(mf))
    ends = np.cumsum([each.gaps.size for each in spins])

    def hessian(vector: RealArray) -> RealArray:
        parts = [
            part.reshape(each.gaps.shape)
            for part, each in zip(np.split(vector, ends[:-1]), spins, strict=True)
        ]
        density = np.sum([each.fitted_density(part) for each, part in zip(spins, parts, strict=True)], axis=0)
        return np.concatenate(
            [
                each.product(part, 2 * weight * density, factors).ravel()
                for each, part in zip(spins, parts, strict=True)
            ]
        )

    gaps = np.concatenate([each.gaps.ravel() for each in spins])
    shape = (len(gaps), len(gaps))
    matrix = scipy.sparse.linalg.LinearOperator(shape, hessian, dtype=float)
    preconditioner = scipy.sparse.diags(1 / np.maximum(np.abs(gaps), 0.05))
    total = 0.0
    for axis in position:
        source = np.concatenate([(each.virtual.T @ axis @ each.occupied).ravel() for each in spins])
        response, failed = scipy.sparse.linalg.cg(
            matrix, source, rtol=_RESPONSE_TOLERANCE, maxiter=_CYCLES, M=preconditioner
        )
        if failed or source @ response < 0:
            raise ConvergenceError("the polarizability does not converge, since the state is not stable")
        total += 2 * weight * source @ response
    return float(total / 3)


def _by_spin(mf: Any) -> list[tuple[RealArray, RealArray, Any]]:
    """Return the orbitals, their energies and a mask of the occupied ones: once for RHF, twice for UHF."""
    if isinstance(mf, scf.uhf.UHF):
        return list(zip(mf.mo_coeff, mf.mo_energy, np.asarray(mf.mo_occ) > 0, strict=True))
    return [(mf.mo_coeff, mf.mo_energy, mf.mo_occ > 0)]


class _Excitations:
    """Those of one spin, as matrices of shape (virtual, occupied). `half` holds (P|μi)."""

    def __init__(
        self, occupied: RealArray, virtual: RealArray, holes: RealArray, particles: RealArray, half: RealArray
    ) -> None:
        self.occupied = occupied
        self.virtual = virtual
        self.gaps = particles[:, None] - holes
        self._mixed = virtual.T @ half
        self._among_holes = occupied.T @ half

    def fitted_density(self, amplitudes: RealArray) -> RealArray:
        return np.tensordot(self._mixed, amplitudes, 2)

    def product(self, amplitudes: RealArray, density: RealArray, factors: RealArray) -> RealArray:
        """Return (A + B) times the amplitudes, given the fitted density of both spins."""
        coulomb = np.tensordot(density, self._mixed, 1)
        moved = factors.reshape(-1, factors.shape[2]) @ (self.virtual @ amplitudes)
        moved = moved.reshape(*factors.shape[:2], -1)
        direct = self.virtual.T @ np.tensordot(moved, self._among_holes, ((0, 2), (0, 1)))
        crossed = np.tensordot(self._mixed, amplitudes.T @ self._mixed, ((0, 2), (0, 1)))
        return self.gaps * amplitudes + coulomb - direct - crossed
