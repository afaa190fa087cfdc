"""Regular Coulomb waves, fitted by the AOs near the molecule.

Complex functions do not give a continuum orbital point by point, and projecting a wave on them with the
c-product diverges. An ordinary least-squares fit, with a weight that fades from the nuclei, works.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.linalg
from pyscf import dft, gto
from scipy.interpolate import CubicSpline

from nhqc_plugin.hamiltonian.functions import Functions
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.constants import WAVE_FIT_RIDGE
from nhqc_plugin.support.partial_waves import harmonics, momenta_of_waves, regular_waves
from nhqc_plugin.support.progress import Meter

# The grid ends where the ionized orbital has fallen to exp of minus this.
_EXTENT = 24.0
_RADIAL_POINTS, _ANGULAR_POINTS, _TABLE_POINTS = 40, 194, 500
_NEGLIGIBLE = 1e-6
_POINTS_AT_ONCE = 2000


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

    def _summed(self, part: Callable[[RealArray, RealArray], Array]) -> Array:
        """Return the sum of part(points, volumes) over the grid."""
        spans = [slice(k, k + _POINTS_AT_ONCE) for k in range(0, len(self._points), _POINTS_AT_ONCE)]
        parts = side_by_side(lambda span: part(self._points[span], self._volumes[span]), spans)
        return np.asarray(sum(Meter("Photoelectron amplitudes").over(parts, len(spans))))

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

        def part(points: RealArray, volumes: RealArray) -> RealArray:
            distances = np.linalg.norm(points - self._nuclei[:, None], axis=2)
            root = np.sqrt(volumes * self._weight(distances).sum(axis=0))
            values = self._functions.values(points) * root
            real = np.vstack([values.real, values[turned].imag])
            r = np.maximum(np.linalg.norm(points - self._centre, axis=1), 1e-12)
            angular = harmonics(lmax, (points - self._centre) / r[:, None]) * root
            waves = [
                (spline(r)[:, None] * angular[of_wave == l]).reshape(-1, len(r))
                for l, spline in enumerate(splines)
            ]
            return np.vstack([real @ real.T, *(each @ real.T for each in waves)])

        # Real arithmetic on the functions' real and imaginary parts is several times quicker.
        turned = self._functions.scaled & bool(self._functions.theta)
        joining = np.hstack([np.eye(nao), 1j * np.eye(nao)[:, turned]])
        sums = self._summed(part) @ joining.conj().T
        counts = [joining.shape[1], *(each.shape[1] * (2 * l + 1) for l, each in enumerate(mixtures))]
        products, *overlaps = np.split(sums, np.cumsum(counts)[:-1])
        factor = scipy.linalg.cho_factor((joining @ products).T + WAVE_FIT_RIDGE * np.eye(nao))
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

        def part(points: RealArray, volumes: RealArray) -> RealArray:
            scaled = (orbitals[turned].T @ self._functions.values(points)[turned]).real
            return real.values(points).real @ (scaled * volumes).T

        projections += self._summed(part) if turned.any() else 0
        fitted = np.linalg.solve(overlap + WAVE_FIT_RIDGE * np.eye(mol.nao), projections)
        return fitted / np.sqrt(np.maximum(np.sum(fitted * (overlap @ fitted), axis=0), 1e-30))
