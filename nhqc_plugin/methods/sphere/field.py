"""The mean field of a real reference, as an electron in the sphere feels it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import erf

from nhqc_plugin.hamiltonian.sphere.inside import Inside
from nhqc_plugin.hamiltonian.sphere.joined import ElectronSpace
from nhqc_plugin.hamiltonian.sphere.outside import Outside
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.methods.dft.functional import LB94
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import GRID_ASYMMETRY, TAIL_DENSITY
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.progress import Meter, progress

# Where there is less density, no functional has a potential or a kernel.
NO_DENSITY = 1e-10


@dataclass(frozen=True)
class Occupied:
    """The occupied orbitals of one spin."""

    coefficients: RealArray  # columns over the AOs
    irreps: IndexArray
    energies: RealArray
    values: RealArray  # and gradients, on the grid: (4, orbitals, points)


class MeanField:
    """The grid, the occupied orbitals on it, and for each spin the orbitals and the Fock matrix of the rest.

    Args:
        reference: the converged state.
        size: of the sphere.
        with_hole: the electron has left a hole behind, whose charge it sees from afar.
        precision: the type of the values on the grid.
    """

    def __init__(
        self, reference: RealReference, size: SphereSize, *, with_hole: bool, precision: Any = np.float64
    ) -> None:
        mol = reference.mol
        self.reference = reference
        self.functional = functional = reference.functional
        self.group = reference.group
        self.spin_weight = 2 // len(reference.orbitals)
        # A lone electron does not repel itself, unless a functional makes it.
        self.interacting = mol.nelectron > 1 or functional is not None or not with_hole
        self.short_range = float(self.interacting) if functional is None else functional.short_range
        self.long_range = self.short_range if functional is None else functional.long_range
        hole_charge = 1.0 if functional is None or functional.ends_in_coulomb_tail else self.long_range

        progress(f"A sphere of {size.radius:.1f} bohr, with l up to {size.lmax} and k up to {size.kmax:.2f}")
        auxmol = reference.basis.fitting_functions()
        self.inside = Inside(mol, self.group, size, auxmol, precision)
        self.outside = Outside(size, mol.charge + hole_charge if with_hole else mol.charge)
        self.potentials = self.inside.fitting_potentials()
        self.occupied = [
            Occupied(
                spin.coefficients.real,
                spin.irreps,
                spin.energies.real,
                self.inside.orbital_values(mol, spin.coefficients.real),
            )
            for spin in reference.orbitals
        ]
        self._spaces: dict[int, ElectronSpace] = {}
        self._factors: dict[tuple[int, int], list[RealArray]] = {}

    @property
    def has_exchange(self) -> bool:
        return bool(self.short_range or self.long_range)

    @cached_property
    def densities(self) -> RealArray:
        """Those of the α and the β electrons, and their gradients: (2, 4, points)."""
        spins = (self.occupied[0], self.occupied[-1])
        densities = np.array([np.einsum("xig,ig->xg", each.values, each.values[0]) for each in spins])
        densities[:, 1:] *= 2
        return densities

    @cached_property
    def electrostatic(self) -> RealArray:
        """The potential of the nuclei and the electrons; for LB94, also of the charges that make its tail."""
        potential = self.inside.nuclear_potential()
        if self.interacting:
            potential += self.coulomb_potential(self.densities[:, 0].sum(axis=0), 0)
        return potential + self._tail

    def coulomb_potential(self, density: RealArray, irrep: int) -> RealArray:
        """Return the potential of densities of one irrep, which are rows on the grid."""
        weighted = (density * self.inside.weights).astype(self.inside.precision)
        return weighted @ self.potentials[irrep].T @ self.potentials[irrep]

    def pair_potential(self, spin: int, i: int, j: int) -> RealArray:
        """Return the potential of φ_i φ_j on the grid, in the interaction of the exact exchange."""
        occupied = self.occupied[spin]
        irrep = occupied.irreps[i] ^ occupied.irreps[j]
        return self._pair_factors[spin][i][j] @ self._exchange_potentials[irrep]

    def pair_multipoles(self, spin: int, i: int, j: int, irrep: int) -> RealArray:
        """Return the multipoles with which that potential, of this irrep, goes on outside the sphere."""
        on_surface = (
            self._pair_factors[spin][i][j] @ self._exchange_potentials[irrep][:, self.inside.grid.surface]
        )
        return self.inside.multipoles(on_surface, irrep)

    def release_grid(self) -> None:
        """Free the large tables on the grid. No more integrals can be made."""
        self.potentials = []
        self._factors.clear()
        vars(self).pop("_exchange_potentials", None)
        for space in self._spaces.values():
            space.release_grid()

    def multipoles(self, potential: RealArray, irrep: int = 0) -> RealArray:
        """Return those with which a potential on the grid goes on outside the sphere."""
        return self.inside.multipoles(potential[self.inside.grid.surface], irrep)

    def space(self, spin: int) -> ElectronSpace:
        """Return the orbitals that an added electron of this spin can take."""
        if spin not in self._spaces:
            occupied = self.occupied[spin]
            gradients = self.functional is not None and bool(self.functional.gradients)
            orbitals = self.inside.virtual_orbitals(
                occupied.coefficients, occupied.irreps, self._local_potential(spin), gradients=gradients
            )
            self._spaces[spin] = ElectronSpace(self.inside, self.outside, orbitals)
        return self._spaces[spin]

    def factors(self, spin: int, i: int) -> list[RealArray]:
        """Return (ia|P) for one occupied orbital: for each irrep of a, of shape (a, fitting functions)."""
        if (spin, i) not in self._factors:
            occupied = self.occupied[spin]
            self._factors[spin, i] = self.factors_of(spin, occupied.values[0, i], occupied.irreps[i])
        return self._factors[spin, i]

    def factors_of(self, spin: int, orbital: RealArray, irrep: int) -> list[RealArray]:
        """Return the same for any orbital on the grid, of this irrep."""
        weighted = (orbital * self.inside.weights).astype(self.inside.precision)
        return [
            self.inside.integrals(block.inner.values[0], weighted, self.potentials[irrep ^ own])
            for own, block in enumerate(self.space(spin).blocks)
        ]

    def exchange(self, bra: RealArray, ket: RealArray, irrep: int) -> RealArray:
        """Return the exact exchange between two sets of fitted densities of one irrep, given as rows."""
        if self.short_range == self.long_range:
            return self.short_range * bra @ ket.T
        return bra @ self._exchange_metric[irrep] @ ket.T

    def inner_fock(self, spin: int) -> list[RealArray]:
        """Return the Fock matrix of each irrep's inner orbitals."""
        focks = [np.diag(block.inner.energies) for block in self.space(spin).blocks]
        irreps = self.occupied[spin].irreps[: None if self.has_exchange else 0]
        for i in Meter("Exchange integrals").over(range(len(irreps)), len(irreps)):
            for irrep, factors in enumerate(self.factors(spin, i)):
                focks[irrep] -= self.exchange(factors, factors, irrep ^ irreps[i])
        return focks

    def positions(self, spin: int) -> list[list[RealArray]]:
        """Return x, y and z of the group's frame: for each and for each irrep, its matrix from that irrep.

        Rows and columns are an irrep's occupied orbitals, and then its inner ones.
        """
        occupied = self.occupied[spin]
        values = [
            np.vstack(
                [
                    occupied.values[0, occupied.irreps == irrep].astype(self.inside.precision),
                    block.inner.values[0],
                ]
            )
            for irrep, block in enumerate(self.space(spin).blocks)
        ]
        matrices = []
        for axis, step in enumerate(self.group.axis_irreps):
            weighted = (self.inside.grid.points[:, axis] * self.inside.weights).astype(self.inside.precision)
            own: dict[int, RealArray] = {}
            for ket in range(self.group.order):
                bra = ket ^ step
                own[ket] = (
                    own[bra].T if bra in own else self.inside.integrals(values[bra], weighted, values[ket])
                )
            matrices.append(list(own.values()))
        return matrices

    def dipole_errors(
        self, spin: int, holes: IndexArray, focks: list[RealArray], positions: list[list[RealArray]]
    ) -> list[list[RealArray]]:
        """Return the basis's error in (i|r|a): for each hole and each axis, a row over the inner orbitals.

        It is the gap between the velocity and the length form, and has two parts. In a complete space
        [G, r] = -∇ for the local part G of the Fock operator. And an occupied orbital that is stationary only
        among the Gaussians lacks δφ = -(F - ε)⁻¹ Fφ.
        """
        occupied = self.occupied[spin]
        blocks = [block.inner for block in self.space(spin).blocks]
        filled = np.bincount(occupied.irreps, minlength=self.group.order)
        local = []
        for count, block in zip(filled, blocks, strict=True):
            matrix = np.diag(np.append(np.zeros(count), block.energies))
            matrix[:count] = block.with_occupied
            matrix[:, :count] = block.with_occupied.T
            local.append(matrix - block.core_potential)
        surface = self.inside.grid.surface
        points = self.inside.grid.points[surface]
        errors = []
        for i in holes.tolist():
            own = occupied.irreps[i]
            place = np.count_nonzero(occupied.irreps[:i] == own)
            residual = blocks[own].with_occupied[place, filled[own] :].copy()
            for j, other in enumerate(occupied.irreps if self.has_exchange else []):
                residual -= self.exchange(
                    self.factors(spin, j)[own], self._pair_factors[spin][i][j], own ^ other
                )
            lacking = np.linalg.solve(occupied.energies[i] * np.eye(len(residual)) - focks[own], residual)
            on_sphere = occupied.values[:, i, surface]
            slopes = 2 * on_sphere[0] + np.sum(points.T * on_sphere[1:], axis=0)
            slopes *= self.outside.radius * self.inside.grid.solid_angles
            rows = []
            for axis, step in enumerate(self.group.axis_irreps):
                final = own ^ step
                r = positions[axis][final][:, filled[final] :]
                commutator = (
                    local[own][place] @ r - positions[axis][final][place] @ local[final][:, filled[final] :]
                )
                gradient = -blocks[final].values[0] @ (occupied.values[1 + axis, i] * self.inside.weights)
                gaps = np.maximum(np.diagonal(focks[final]) - occupied.energies[i], 0.02)
                # Bloch's term, with r·φ in the place of an orbital, is no error.
                bloch = blocks[final].values[0][:, surface] @ (points[:, axis] * slopes) / 2
                rows.append((commutator + gradient + bloch) / gaps + lacking @ r[filled[own] :])
            errors.append(rows)
        return errors

    def ground_dipole(self) -> RealArray:
        """Return (0|r|0) of the electrons, in the user's frame and from the centre of nuclear charge."""
        weighted = self.densities[:, 0].sum(axis=0) * self.inside.grid.weights
        return (weighted @ self.inside.grid.points * (self.group.axis_irreps == 0)) @ self.group.axes

    def hamiltonian(self, spin: int, irrep: int, inner_fock: RealArray) -> ComplexArray:
        """Return the Fock matrix through all space, with the charge that the outer functions see."""
        return self.space(spin).hamiltonian(irrep, inner_fock, self.multipoles(self.electrostatic))

    def warnings(self) -> list[Message]:
        """Return a warning if the grid is too coarse for the functions."""
        worst = max(block.inner.asymmetry for space in self._spaces.values() for block in space.blocks)
        if worst < GRID_ASYMMETRY:
            return []
        text = (
            f"the sphere's grid is too coarse for this basis: the kinetic energy is wrong by {worst:.0e} "
            "hartree, and the cross section may be as well; use a basis with fewer tight or high functions"
        )
        return [warning("coarse-grid", text)]

    def _local_potential(self, spin: int) -> RealArray:
        if self.functional is None:
            return self.electrostatic[None]
        potential = np.zeros((1 + 3 * self.functional.gradients, len(self.electrostatic)))
        dense = self.densities[spin, 0] > NO_DENSITY
        potential[:, dense] = self.functional.derivative(self.densities[..., dense], 1)[spin]
        if self.functional.name == LB94:
            squared = self.densities[spin, 0] ** 2
            potential[0] = (potential[0] - self._tail) * squared / (squared + TAIL_DENSITY**2)
        potential[0] += self.electrostatic
        return potential

    @cached_property
    def _tail(self) -> RealArray:
        """LB94's -1/r, from one smeared charge that is shared among the nuclei as theirs is."""
        if self.functional is None or self.functional.name != LB94:
            return np.zeros(len(self.inside.weights))
        charges = self.reference.mol.atom_charges()
        distances = np.maximum(self.inside.nuclear_distances(), 1e-12)
        return -charges / charges.sum() @ (erf(distances) / distances)

    @cached_property
    def _pair_factors(self) -> list[list[list[RealArray]]]:
        """(ij|P), by spin, i and j."""
        found = []
        for occupied in self.occupied:
            values = occupied.values[0].astype(self.inside.precision)
            pairs: list[list[Any]] = [[None] * len(values) for _ in values]
            for i, own in enumerate(occupied.irreps):
                for other in np.unique(occupied.irreps[: i + 1]):
                    partners = np.flatnonzero(occupied.irreps[: i + 1] == other)
                    rows = (values[partners] * (values[i] * self.inside.weights)) @ self.potentials[
                        own ^ other
                    ].T
                    for j, row in zip(partners, rows, strict=True):
                        pairs[i][j] = pairs[j][i] = row
            found.append(pairs)
        return found

    @cached_property
    def _exchange_potentials(self) -> list[RealArray]:
        if self.functional is None:
            return self.potentials
        if self.short_range == self.long_range:
            return [self.short_range * each for each in self.potentials]
        smooth = self.inside.fitting_potentials(self.functional.omega)
        added = self.long_range - self.short_range
        return [self.short_range * a + added * b for a, b in zip(self.potentials, smooth, strict=True)]

    @cached_property
    def _exchange_metric(self) -> list[RealArray]:
        assert self.functional is not None
        added = self.long_range - self.short_range
        metrics = self.inside.long_range_metric(self.functional.omega)
        return [self.short_range * np.eye(len(each)) + added * each for each in metrics]
