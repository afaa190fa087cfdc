"""The inside of the sphere: its grid, the Coulomb potentials on it, and orthonormal real orbitals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import scipy.linalg
from pyscf import dft, gto

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.hamiltonian.sphere.core_potential import core_potential_matrices
from nhqc_plugin.hamiltonian.sphere.functions import InnerFunctions
from nhqc_plugin.hamiltonian.sphere.grid import sphere_grid
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.hamiltonian.symmetry import PointGroup
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.support.arrays import IndexArray, RealArray
from nhqc_plugin.support.constants import INNER_LINDEP, MULTIPOLE_ORDER
from nhqc_plugin.support.partial_waves import harmonics

T = TypeVar("T")

_POINTS_AT_ONCE = 2048
# Eigenvalues of the Coulomb metric, scaled to a unit diagonal, below which a combination is dropped.
_DEPENDENT_FIT = 1e-9
# In hartree. Higher orbitals add nothing but rounding error, since the RPA squares their energies.
_HIGHEST_ORBITAL = 400.0
# In bohr, for the slopes on the sphere.
_DISPLACEMENT = 1e-3


@dataclass(frozen=True)
class InnerOrbitals:
    """The virtual orbitals of one irrep inside the sphere: the eigenfunctions of kinetic and local energy.

    Bloch's term u(R) u'(R)/2 is part of that energy, and makes it symmetric.
    """

    energies: RealArray
    values: RealArray  # (1, orbitals, points); or with the three gradients after them, (4, orbitals, points)
    surface: RealArray  # u_lm(R), of shape (waves, orbitals)
    with_occupied: RealArray  # that energy, from the irrep's occupied orbitals to those and then to these
    core_potential: RealArray  # the part of it that is one, among the occupied orbitals and these
    asymmetry: float  # of the kinetic energy among the lower orbitals, which measures the grid's error


class Inside:
    """The grid of one sphere, and the potentials of the fitting functions on it.

    Everything is of one irrep, in the group's own frame, and known on one point of each set of images.

    Args:
        mol, group, size: the molecule, its point group and the sphere.
        auxmol: the functions that fit products of orbitals.
        precision: the type in which values on the grid are kept.
    """

    def __init__(
        self,
        mol: gto.Mole,
        group: PointGroup,
        size: SphereSize,
        auxmol: gto.Mole,
        precision: Any = np.float64,
    ) -> None:
        self.mol = mol
        self.group = group
        self.size = size
        self.precision = precision
        self.grid = sphere_grid(mol, group, size)
        self.weights = self.grid.weights.astype(precision)
        self.wave_irreps = group.wave_irreps(max(size.lmax, MULTIPOLE_ORDER))
        self._places = self.grid.points @ group.axes + charge_centre(mol)
        self._auxmol = auxmol
        self._fitting = _orthonormal_fitting_functions(auxmol, group)
        directions = self.grid.points[self.grid.surface] / size.radius
        self._surface_harmonics = (
            harmonics(max(size.lmax, MULTIPOLE_ORDER), directions) * self.grid.solid_angles
        )

    def over_patches(self, work: Callable[[slice], T]) -> list[T]:
        """Return what `work` gives for each slice of the grid's points."""
        starts = range(0, len(self.weights), _POINTS_AT_ONCE)
        return list(side_by_side(work, [slice(start, start + _POINTS_AT_ONCE) for start in starts]))

    def integrals(self, bras: RealArray, weighted: RealArray, kets: RealArray) -> RealArray:
        """Return Σ bras · weighted · kets over the points, for two sets of rows on the grid."""
        total = np.zeros((len(bras), len(kets)))
        for start in range(0, len(weighted), _POINTS_AT_ONCE):
            patch = slice(start, start + _POINTS_AT_ONCE)
            total += (bras[:, patch] * weighted[patch]) @ kets[:, patch].T
        return total

    def fitting_potentials(self, omega: float = 0.0) -> list[RealArray]:
        """Return the potentials of each irrep's fitting functions, which are orthonormal in 1/r, as rows.

        With `omega`, they are those of the interaction erf(ωr)/r.
        """
        auxmol = self._auxmol.copy()
        auxmol.omega = omega
        potentials = [np.empty((each.shape[1], len(self.weights)), self.precision) for each in self._fitting]

        def fill(patch: slice) -> None:
            charges = gto.fakemol_for_charges(self._places[patch])
            charges.cart = auxmol.cart
            raw = gto.intor_cross("int2c2e", auxmol, charges)
            for potential, functions in zip(potentials, self._fitting, strict=True):
                potential[:, patch] = functions.T @ raw

        self.over_patches(fill)
        return potentials

    def long_range_metric(self, omega: float) -> list[RealArray]:
        """Return erf(ωr)/r among each irrep's fitting functions."""
        with self._auxmol.with_range_coulomb(omega):
            metric = self._auxmol.intor("int2c2e", hermi=1)
        return [each.T @ metric @ each for each in self._fitting]

    def orbital_values(self, mol: gto.Mole, orbitals: RealArray) -> RealArray:
        """Return columns over the AOs of `mol` on the grid, with their gradients: (4, orbitals, points)."""

        def evaluated(patch: slice) -> RealArray:
            values = (dft.numint.eval_ao(mol, self._places[patch], deriv=1) @ orbitals).swapaxes(1, 2)
            values[1:] = np.tensordot(self.group.axes, values[1:], 1)
            return values

        return np.concatenate(self.over_patches(evaluated), axis=2)

    def nuclear_distances(self) -> RealArray:
        """Return the distance of each point from each atom: (atoms, points)."""
        return np.array([np.linalg.norm(self._places - place, axis=1) for place in self.mol.atom_coords()])

    def nuclear_potential(self) -> RealArray:
        charged = self.mol.atom_charges() > 0
        return -self.mol.atom_charges()[charged] @ (1 / self.nuclear_distances()[charged])

    def multipoles(self, on_surface: RealArray, irrep: int) -> RealArray:
        """Return the coefficients of Y_λμ in a potential of this irrep, from its values on the sphere.

        The monopole is left out, since the outer functions hold it.
        """
        count = (MULTIPOLE_ORDER + 1) ** 2
        allowed = (self.wave_irreps[:count] == irrep) & (np.arange(count) > 0)
        return (on_surface @ self._surface_harmonics[:count].T) * allowed

    def virtual_orbitals(
        self, occupied: RealArray, irreps: IndexArray, potential: RealArray, *, gradients: bool = False
    ) -> list[InnerOrbitals]:
        """Return, for each irrep, the orbitals that are orthogonal to the occupied ones.

        Args:
            occupied: the orbitals of one spin, as columns over the AOs.
            irreps: theirs.
            potential: the local one on the grid, (1, points). A gradient functional has three more rows,
                which multiply the gradient of a product of two orbitals.
            gradients: keep the orbitals' gradients too.
        """
        functions = InnerFunctions(self.mol, self.group, self.size, occupied, irreps)
        components = 4 if gradients else 1
        tables = [
            np.empty((components, count, len(self.weights)), self.precision) for count in functions.counts
        ]
        weights = self.grid.weights

        def integrals(patch: slice) -> list[RealArray]:
            with_slopes = gradients or len(potential) > 1
            found = functions.at(self.grid.points[patch], kinetic=True, gradients=with_slopes)
            matrices = []
            for irrep, values in enumerate(found.values):
                tables[irrep][0, :, patch] = values
                if gradients:
                    tables[irrep][1:, :, patch] = found.gradients[irrep]
                weighted = values * weights[patch]
                energy = weighted @ (found.kinetic[irrep] + potential[0, patch] * values).T
                if len(potential) > 1:
                    half = weighted @ np.einsum("xg,xpg->gp", potential[1:, patch], found.gradients[irrep])
                    energy += half + half.T
                rooted = values * np.sqrt(weights[patch])
                matrices.append(np.array([rooted @ rooted.T, energy]))
            return matrices

        starts = range(0, len(weights), _POINTS_AT_ONCE)
        sums = [np.zeros((2, count, count)) for count in functions.counts]
        for matrices in side_by_side(integrals, [slice(k, k + _POINTS_AT_ONCE) for k in starts]):
            for total, matrix in zip(sums, matrices, strict=True):
                total += matrix
        boundaries = self._boundary(functions)
        potentials = core_potential_matrices(functions)
        return [
            self._orthonormal(irrep, int(np.sum(irreps == irrep)), *parts)
            for irrep, parts in enumerate(
                zip(sums, boundaries, potentials, _handed_over(tables), strict=True)
            )
        ]

    def _boundary(self, functions: InnerFunctions) -> list[tuple[RealArray, RealArray]]:
        """Return, for each irrep, Bloch's term and the functions' u_lm(R)."""
        radius = self.size.radius
        points = self.grid.points[self.grid.surface]
        at_radii = [functions.at(points * (1 + step * _DISPLACEMENT / radius)).values for step in (0, 1, -1)]
        waves = (self.size.lmax + 1) ** 2
        found = []
        for irrep, (values, ahead, behind) in enumerate(zip(*at_radii, strict=True)):
            slopes = values + radius * (ahead - behind) / (2 * _DISPLACEMENT)
            bloch = (radius * values * self.grid.solid_angles) @ slopes.T / 2
            own = (self.wave_irreps[:waves] == irrep)[:, None]
            found.append((bloch, own * radius * (self._surface_harmonics[:waves] @ values.T)))
        return found

    def _orthonormal(
        self,
        irrep: int,
        filled: int,
        sums: RealArray,
        boundary: tuple[RealArray, RealArray],
        core_potential: RealArray,
        table: RealArray,
    ) -> InnerOrbitals:
        overlap = sums[0]
        bloch, surface = boundary
        energy = sums[1] + bloch + core_potential
        candidates = np.eye(len(overlap))[:, filled:]
        candidates[:filled] = -np.linalg.solve(overlap[:filled, :filled], overlap[:filled, filled:])
        norms, mixtures = np.linalg.eigh(candidates.T @ overlap @ candidates)
        virtual = candidates @ mixtures[:, norms > INNER_LINDEP] / np.sqrt(norms[norms > INNER_LINDEP])
        symmetric = (energy + energy.T) / 2
        energies, rotation = np.linalg.eigh(virtual.T @ symmetric @ virtual)
        kept = energies < _HIGHEST_ORBITAL
        virtual = virtual @ rotation[:, kept]
        lower = virtual[:, energies[kept] < self.size.fastest]
        every = np.hstack([np.eye(len(overlap))[:, :filled], virtual])
        return InnerOrbitals(
            energies[kept],
            virtual.T.astype(self.precision) @ table,
            surface @ virtual,
            # It acts on the occupied orbitals, which go on outside and so need no Bloch term.
            (sums[1] + core_potential)[:, :filled].T @ every,
            every.T @ core_potential @ every,
            float(np.abs(lower.T @ (energy - symmetric) @ lower).max(initial=0)),
        )


def _handed_over(tables: list[RealArray]) -> Any:
    """Yield each table, and forget it, so that its memory is free once it has been transformed."""
    while tables:
        yield tables.pop(0)


def _orthonormal_fitting_functions(auxmol: gto.Mole, group: PointGroup) -> Sequence[RealArray]:
    metric = auxmol.intor("int2c2e", hermi=1)
    scales = np.diagonal(metric) ** -0.5
    adapted = group.adapted_functions(auxmol)
    assert adapted is not None
    found = []
    for block in adapted:
        scaled = scales[:, None] * scipy.linalg.orth(block / scales[:, None]) if block.size else block
        norms, mixtures = np.linalg.eigh(scaled.T @ metric @ scaled)
        found.append(scaled @ mixtures[:, norms > _DEPENDENT_FIT] / np.sqrt(norms[norms > _DEPENDENT_FIT]))
    return found
