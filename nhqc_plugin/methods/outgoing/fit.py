"""Regular Coulomb waves, fitted by the AOs near the molecule.

Complex functions do not give a continuum orbital point by point, and projecting a wave on them with the
c-product diverges. An ordinary least-squares fit, with a weight that fades from the nuclei, works.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg
from pyscf import dft, gto
from scipy.interpolate import CubicSpline

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.methods.outgoing.functions import Functions
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.partial_waves import harmonics, momenta_of_waves, regular_waves

# Added to the diagonal of the normal matrix, which keeps the coefficients of the widest functions small.
_RIDGE = 1e-6
# The grid ends where the ionized orbital has fallen to exp of minus this.
_EXTENT = 24.0
_RADIAL_POINTS, _ANGULAR_POINTS, _TABLE_POINTS = 40, 194, 500
_NEGLIGIBLE = 1e-6
_POINTS_AT_ONCE = 4000


class NearField:
    """A Becke grid, for orbitals that decay as exp(-`decay` r), and electrons up to this momentum."""

    def __init__(self, functions: Functions, decay: float, fastest: float) -> None:
        mol, self._functions, self._decay = functions.mol, functions, decay
        self._nuclei = mol.atom_coords()[mol.atom_charges() > 0]
        self._centre, reach = charge_centre(mol), _EXTENT / decay

        def radial(count: int, *_: object, **__: object) -> tuple[RealArray, RealArray]:
            steps = (np.arange(count) + 0.5) / count
            return reach * steps**3, 3 * reach * steps**2 / count

        atoms = [(mol.atom_pure_symbol(k), mol.atom_coord(k)) for k in np.flatnonzero(mol.atom_charges())]
        grid = dft.gen_grid.Grids(
            gto.M(atom=atoms, unit="bohr", basis={"default": [[0, [1, 1]]]}, spin=None, verbose=0)
        )
        angular = _ANGULAR_POINTS
        if np.allclose(mol.atom_coords(), self._centre):
            degree = 2 * max(map(mol.bas_angular, range(mol.nbas))) + 1
            angular = dft.gen_grid.LEBEDEV_ORDER[max(degree, 3)]
        grid.atom_grid = (
            round(_RADIAL_POINTS * max(1, decay ** (-1 / 3)) + min(fastest * reach / 3, 100)),
            angular,
        )
        grid.set(radi_method=radial, prune=None).build(sort_grids=False)
        self._points, self._volumes = grid.coords[grid.weights > 1e-12], grid.weights[grid.weights > 1e-12]

    def _chunks(self) -> Iterator[tuple[RealArray, RealArray]]:
        for start in range(0, len(self._points), _POINTS_AT_ONCE):
            yield (
                self._points[start : start + _POINTS_AT_ONCE],
                self._volumes[start : start + _POINTS_AT_ONCE],
            )

    def _weight(self, distances: RealArray) -> RealArray:
        """It is largest where the potential acts, and its tail covers the ionized orbital times r."""
        return np.exp(-self._decay / 2 * distances) * (2 / (1 + distances)) ** 2

    def waves(self, lmax: int, charge: int, momenta: RealArray) -> ComplexArray:
        """Return the coefficients of the regular waves over their threshold law: (momenta, waves, nao)."""
        radii = np.linspace(0, np.linalg.norm(self._points - self._centre, axis=1).max(), _TABLE_POINTS)
        table = regular_waves(lmax, charge, momenta, radii)
        # Within the weight, a few radial functions span those of all momenta.
        edge = np.linalg.norm(self._nuclei - self._centre, axis=1).max()
        envelope = radii * np.sqrt(self._weight(np.maximum(radii - edge, 0)))
        mixtures, splines = [], []
        for l in range(lmax + 1):
            vectors, sizes, _ = np.linalg.svd(table[:, l] * envelope, full_matrices=False)
            mixtures.append(vectors[:, sizes > _NEGLIGIBLE * sizes[0]])
            splines.append(CubicSpline(radii, mixtures[l].T @ table[:, l], axis=1))
        nao, of_wave = self._functions.mol.nao, momenta_of_waves(lmax)
        normal = _RIDGE * np.eye(nao, dtype=complex)
        overlaps = [np.zeros((each.shape[1] * (2 * l + 1), nao), complex) for l, each in enumerate(mixtures)]
        for points, volumes in self._chunks():
            distances = np.linalg.norm(points - self._nuclei[:, None], axis=2)
            values = self._functions.values(points)
            weighted = np.ascontiguousarray(
                values.conj().T * (volumes * self._weight(distances).sum(axis=0))[:, None]
            )
            normal += (values @ weighted).T
            r = np.maximum(np.linalg.norm(points - self._centre, axis=1), 1e-12)
            angular = harmonics(lmax, (points - self._centre) / r[:, None])
            for l, spline in enumerate(splines):
                products = (spline(r)[:, None] * angular[of_wave == l]).reshape(-1, len(r))
                overlaps[l] += (products @ weighted.view(float)).view(complex)
        factor = scipy.linalg.cho_factor(normal)
        fitted = (scipy.linalg.cho_solve(factor, each.T).T for each in overlaps)
        parts = [
            np.tensordot(mix, fit.reshape(mix.shape[1], -1, nao), 1)
            for mix, fit in zip(mixtures, fitted, strict=True)
        ]
        return np.concatenate(parts, axis=1)

    def real_orbitals(self, orbitals: ComplexArray) -> RealArray:
        """Return normalised columns over the real functions, for bound orbitals over the complex ones."""
        mol, turned = self._functions.mol, self._functions.scaled & bool(self._functions.theta)
        real, overlap = replace(self._functions, theta=0.0), mol.intor_symmetric("int1e_ovlp")
        # Only the part in the complex functions needs the grid.
        projections = overlap @ (orbitals.real * ~turned[:, None])
        for points, volumes in self._chunks() if turned.any() else ():
            part = (orbitals[turned].T @ self._functions.values(points)[turned]).real
            projections += real.values(points).real @ (part * volumes).T
        fitted = np.linalg.solve(overlap + _RIDGE * np.eye(mol.nao), projections)
        return fitted / np.sqrt(np.maximum(np.sum(fitted * (overlap @ fitted), axis=0), 1e-30))
