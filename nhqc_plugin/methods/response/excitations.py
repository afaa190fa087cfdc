"""The space of single excitations i → a: the interface through which each Hamiltonian serves the response."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.finish import Channel, Clues
from nhqc_plugin.methods.outgoing import Response
from nhqc_plugin.methods.response.products import Products
from nhqc_plugin.methods.scf.iteration import orbital_ids
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message

# By spin: the holes and the particles, as columns over Gaussians.
ActiveOrbitals = Mapping[int, tuple[ComplexArray, ...]]


@dataclass(frozen=True)
class SpinSpace:
    """The active orbitals of one spin."""

    number: int  # among the reference's spins
    holes: IndexArray
    particles: IndexArray
    start: int  # of its excitations, which run over (hole, particle)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.holes), len(self.particles)

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + len(self.holes) * len(self.particles))


@dataclass(frozen=True)
class PoleVectors:
    """The excitation amplitudes of the poles of a `Response`.

    Args:
        by_irrep: columns over each irrep's excitations.
        places: for each irrep, the place of each column among the poles.
        residuals: columns for the residuals of the response equations, where the solver keeps those.
    """

    by_irrep: Mapping[int, ComplexArray]
    places: Mapping[int, IndexArray]
    residuals: Mapping[int, ComplexArray]


class Excitations(ABC):
    """Singlet excitations of a restricted reference, or the spin-conserving ones of an unrestricted one.

    A = (ε_a - ε_i) + w (ia|jb) - (ij|ab) and B = w (ia|jb) - (ib|ja), with w = 2 for singlets and otherwise
    1. The exchange terms need equal spins. A functional scales them, and adds its kernel to (ia|jb).
    """

    spin_weight: int
    interacting: bool  # False for a lone electron in Hartree-Fock theory
    ground_dipole: Array

    def __init__(self) -> None:
        self.spins: list[SpinSpace] = []
        self.hole_ids: list[int] = []
        self.binding_energies: list[float] = []
        self.gaps: ComplexArray = np.zeros(0, complex)
        self.irreps: IndexArray = np.zeros(0, np.intp)
        self.holes: IndexArray = np.zeros(0, np.intp)
        # What the results inherit from these integrals.
        self.provenance: dict[str, Any] = {}
        self.adjustments: dict[str, float] = {}
        self.messages: list[Message] = []

    def __len__(self) -> int:
        return len(self.gaps)

    def _add_spin(
        self, number: int, i: IndexArray, a: IndexArray, energies: Array, irreps: IndexArray
    ) -> None:
        """Add the excitations from the holes `i` to the particles `a`, among orbitals of these energies."""
        if not len(i) or not len(a):
            return
        self.spins.append(SpinSpace(number, i, a, len(self)))
        # An ion is bound, so Im ε_i is spurious. It would shift that ion's whole series and continuum.
        self.gaps = np.append(self.gaps, energies[a] - energies[i, None].real)
        self.irreps = np.append(self.irreps, irreps[a] ^ irreps[i, None])
        self.holes = np.append(self.holes, np.repeat(len(self.hole_ids) + np.arange(len(i)), len(a)))
        self.hole_ids += orbital_ids(irreps[: i.max() + 1], number)[i].tolist()
        self.binding_energies += list(-energies[i].real)

    def _require_any(self) -> None:
        if not self.spins:
            raise InputError("no excitation is left; freeze fewer orbitals, or enlarge the basis")

    def move_holes(self, binding_energies: RealArray) -> None:
        """Put each hole's whole series and continuum at this threshold."""
        self.gaps = self.gaps + (binding_energies - self.binding_energies)[self.holes]
        self.binding_energies = list(binding_energies)

    def members(self, irrep: int) -> IndexArray:
        return np.flatnonzero(self.irreps == irrep)

    def within(self, spin: SpinSpace, irrep: int) -> tuple[slice, IndexArray, IndexArray]:
        """Where a spin lies in an irrep's block, and the hole and particle of each of its rows."""
        before = np.count_nonzero(self.irreps[: spin.start] == irrep)
        holes, particles = np.nonzero(self.irreps[spin.span].reshape(spin.shape) == irrep)
        return slice(before, before + len(holes)), holes, particles

    def sources(self, directions: RealArray, irrep: int, *, errors: bool = False) -> ComplexArray:
        """Return (0|direction·r|i → a) over the excitations of one irrep; or the basis's `errors` in that."""
        parts = [self._transition_dipoles(spin, errors).reshape(3, -1) for spin in self.spins]
        return directions @ np.hstack(parts)[:, self.members(irrep)] * np.sqrt(self.spin_weight)

    def excited_dipoles(
        self, directions: RealArray, amplitudes: ComplexArray, source: int, target: int
    ) -> Array:
        """Σ_b r_ab X_ib - Σ_j r_ji X_ja for columns X of irrep `source`, over the excitations of `target`."""
        result = np.zeros((len(directions), len(self.members(target)), amplitudes.shape[1]), complex)
        for spin in self.spins:
            among_holes, among_particles = (
                np.tensordot(directions, r, 1) for r in self._orbital_dipoles(spin)
            )
            start, holes, particles = self.within(spin, source)
            end, new_holes, new_particles = self.within(spin, target)
            before, after = amplitudes[start], result[:, end]
            for i in np.unique(holes):
                own = particles[holes == i]
                moved = among_particles[:, new_particles[new_holes == i, None], own]
                after[:, new_holes == i] += moved @ before[holes == i]
                for j in np.unique(new_holes[new_particles == own[0]]):
                    after[:, new_holes == j] -= among_holes[:, j, i, None, None] * before[holes == i]
        return result

    @abstractmethod
    def _transition_dipoles(self, spin: SpinSpace, errors: bool) -> ComplexArray:
        """Return (i|r|a), or its errors, of shape (3, holes, particles)."""

    @abstractmethod
    def _orbital_dipoles(self, spin: SpinSpace) -> tuple[Array, Array]:
        """Return r among the holes, and among the particles."""

    @abstractmethod
    def solver_bytes(
        self, irreps: Sequence[int], coupling: bool, reduced: bool, resolution: float | None
    ) -> float:
        """Estimate the memory for `matrices`, or for `products` and the reduced solver."""

    @abstractmethod
    def matrices(self, irreps: Sequence[int], coupling: bool) -> dict[int, ComplexArray]:
        """Return, for each irrep, A and, with `coupling`, B, stacked."""

    @abstractmethod
    def products(self, irreps: Sequence[int], coupling: bool) -> Iterable[Products]:
        """Return the products with A ± B in each of these irreps."""

    @abstractmethod
    def release_integrals(self) -> None:
        """Free what only `matrices` and `products` need."""

    @abstractmethod
    def ion(self, response: Response, channels: Sequence[Channel], vectors: PoleVectors) -> Ion | None:
        """Return the holes that the window opens, with the photoelectron's amplitudes."""

    def pairs(self, irrep: int, vector: ComplexArray | None) -> ComplexArray:
        """Return the natural transition orbitals of a state over the AOs; for None, of the reference."""
        raise NotImplementedError

    def clues(self, energies: ComplexArray, weights: RealArray) -> Clues:
        """Return what tells states from the continuum, for poles with these weights in the holes."""
        return Clues()


def frozen_orbitals(frozen: Any, count: int, size: int) -> list[int]:
    """Return the list from None, a number of core orbitals or a list, among `size` with `count` occupied."""
    if frozen is None:
        return []
    if isinstance(frozen, Integral) and not isinstance(frozen, bool) and 0 <= int(frozen) < count:
        return list(range(frozen))
    listed = isinstance(frozen, list | tuple | range | np.ndarray)
    if listed and all(isinstance(index, Integral) and 0 <= int(index) < size for index in frozen):
        return list(frozen)
    raise InputError(
        f"frozen must be a number of core orbitals below {count}, or a list of orbitals below {size}, "
        f"not {frozen!r}"
    )
