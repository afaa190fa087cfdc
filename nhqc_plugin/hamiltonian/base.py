"""The interface between the three kinds of Hamiltonian and every method."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message

if TYPE_CHECKING:
    from pyscf import gto


def require_angle(theta: float) -> float:
    """θ as a float. At π/4 and beyond, a rotated Gaussian no longer decays."""
    if isinstance(theta, bool) or not isinstance(theta, Real) or not 0 <= float(theta) < math.pi / 4:
        raise InputError(
            f"the scaling angle θ = {theta!r} is outside 0 ≤ θ < π/4; give it in radians, such as 0.25"
        )
    return float(theta)


def complex_scaled(
    mol: "gto.Mole", theta: float, evaluate: Callable[["gto.Mole"], RealArray], power: int
) -> ComplexArray:
    """Return the matrices of an operator that goes as r^power, with r → r exp(iθ)."""
    return evaluate(mol).astype(complex) * cmath.exp(1j * power * theta)


class ERI(ABC):
    """Two-electron integrals (pq|rs) over the AOs, with eightfold symmetry and no conjugation."""

    @abstractmethod
    def jk(self, densities: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """J[p,q] = (pq|rs) D[s,r] and K[p,s] = (pq|rs) D[q,r], for D of shape (..., nao, nao)."""

    @abstractmethod
    def transform(self, p: ComplexArray, q: ComplexArray, r: ComplexArray, s: ComplexArray) -> ComplexArray:
        """(pq|rs) over four sets of orbitals, each given as columns of AO coefficients."""

    def occupied_jk(
        self, orbitals: ComplexArray, compact: int | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        """J and K of the density ``orbitals @ orbitals.T``; or their block of `compact` real functions."""
        return self.jk(orbitals @ orbitals.T)

    def factors(self, p: ComplexArray, q: ComplexArray) -> ComplexArray | None:
        """B of shape (naux, p, q) with (pq|rs) = Σ B[P,p,q] B[P,r,s], or None if not density-fitted."""
        return None

    def recombined(self, weights: Array) -> "ERI":
        """Return the fitted integrals whose factors are ``weights @ B``."""
        raise NotImplementedError

    @property
    def auxmol(self) -> "gto.Mole | None":
        """The fitting functions, or None if the integrals are exact."""
        return None


@dataclass(frozen=True)
class Integrals:
    """A complex-symmetric Hamiltonian over the AOs of `mol`.

    `mol` includes any functions that the Hamiltonian added, with their real exponents. `dipole`
    holds r (not -r), of shape (3, nao, nao), measured from the centre of nuclear charge. Added
    functions come last. `compact` lists the AOs that stay real, if only some do.
    """

    mol: "gto.Mole"
    overlap: ComplexArray
    core: ComplexArray
    dipole: ComplexArray
    repulsion: ERI
    nuclear_repulsion: float
    provenance: dict[str, Any] = field(default_factory=dict)
    caveats: tuple[Message, ...] = ()  # the warnings that pass to the Dataset, under their released name
    compact: IndexArray | None = None
    theta: float | None = None
    eta: float | None = None
    reach: float | None = None  # the energy of the fastest photoelectron that the functions describe
    continued: Callable[[Callable[["gto.Mole"], RealArray], int], ComplexArray] | None = None

    def matrices(self, evaluate: Callable[["gto.Mole"], RealArray], power: int) -> ComplexArray:
        """Return over these AOs what `evaluate` gives for real ones, of an operator that goes as r^power."""
        if self.continued is not None:
            return self.continued(evaluate, 2)
        return complex_scaled(self.mol, self.theta or 0.0, evaluate, power)

    def vectors(self, evaluate: Callable[["gto.Mole"], RealArray]) -> ComplexArray:
        """Return the same for integrals with fixed real functions, whose last axis alone is these AOs."""
        if self.continued is not None:
            return self.continued(evaluate, 1)
        if self.theta:
            raise InputError("with complex scaling no function stays real; use complex basis functions")
        return evaluate(self.mol).astype(complex)


class Hamiltonian(ABC):
    """A way to make a molecule's Hamiltonian non-Hermitian."""

    @abstractmethod
    def check(self, mol: "gto.Mole") -> None:
        """Raise InputError, at no cost, if this Hamiltonian cannot be used on `mol`."""

    @abstractmethod
    def integrals(
        self,
        mol: "gto.Mole",
        *,
        density_fit: bool = False,
        auxbasis: Any = None,
        max_memory: float | None = None,
    ) -> Integrals:
        """Evaluate the integrals, which know their θ or η."""
