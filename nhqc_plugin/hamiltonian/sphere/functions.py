"""The real functions inside the sphere: occupied orbitals, compact Gaussians, and j_l(kr) Y_lm."""

from dataclasses import dataclass

import numpy as np
from pyscf import dft, gto
from scipy.interpolate import CubicSpline
from scipy.special import spherical_jn

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.hamiltonian.symmetry import PointGroup
from nhqc_plugin.support.arrays import IndexArray, RealArray
from nhqc_plugin.support.constants import BESSEL_SPACING, COMPACT_EXPONENT
from nhqc_plugin.support.partial_waves import harmonics, momenta_of_waves

# Combinations of one wave's Bessel functions with a smaller norm are dropped.
_DEPENDENT = 1e-7
# A wide sphere has slow Bessel functions. It takes every Gaussian that falls by exp of minus this within it.
_DIED_AWAY = 16.0
_TABLE_POINTS_PER_RADIAN = 40
# In bohr, for the gradients of the Bessel functions.
_DISPLACEMENT = 1e-3


@dataclass(frozen=True)
class Values:
    """The functions of each irrep at some points, as rows. A part that was not asked for is empty."""

    values: list[RealArray]
    kinetic: list[RealArray]  # -∇²/2 of each
    gradients: list[RealArray]  # (3, functions, points), in the group's frame


class InnerFunctions:
    """In each irrep the occupied orbitals come first, then the Gaussians, and then the Bessel functions.

    Args:
        mol, group, size: the molecule, its point group and the sphere.
        occupied: the orbitals of one spin, as columns over the AOs.
        irreps: theirs.
    """

    def __init__(
        self, mol: gto.Mole, group: PointGroup, size: SphereSize, occupied: RealArray, irreps: IndexArray
    ) -> None:
        self.mol = mol
        self.group = group
        self._lmax = size.lmax
        widest = min(COMPACT_EXPONENT, _DIED_AWAY / (size.radius - size.extent) ** 2)
        shells = np.array([mol.bas_exp(shell).max() > widest for shell in range(mol.nbas)])
        compact = np.repeat(shells, np.diff(mol.ao_loc))
        adapted = group.adapted_functions(mol)
        assert adapted is not None
        self._over_aos = [
            np.hstack([occupied[:, irreps == irrep], block[:, compact @ block**2 > 0.5]])
            for irrep, block in enumerate(adapted)
        ]
        self._radial, l_of_row = _bessel_table(size)
        waves, rows = np.nonzero(momenta_of_waves(size.lmax)[:, None] == l_of_row)
        of_wave = group.wave_irreps(size.lmax)[waves]
        self._bessel = [(rows[of_wave == irrep], waves[of_wave == irrep]) for irrep in range(group.order)]

    @property
    def counts(self) -> list[int]:
        """The number of functions of each irrep."""
        return [own.shape[1] + len(rows) for own, (rows, _) in zip(self._over_aos, self._bessel, strict=True)]

    def at(self, points: RealArray, *, kinetic: bool = False, gradients: bool = False) -> Values:
        """Return the functions at these points of the group's frame."""
        places = points @ self.group.axes + charge_centre(self.mol)
        order = 2 if kinetic else int(gradients)
        aos = dft.numint.eval_ao(self.mol, places, deriv=order).reshape(-1, len(points), self.mol.nao)
        radial, angular = self._factors(points)
        values = Values(self._joined(aos[0], radial[0], angular), [], [])
        if kinetic:
            values.kinetic.extend(self._joined(-(aos[4] + aos[7] + aos[9]) / 2, radial[1], angular))
        if gradients:
            by_axis = []
            for axis, step in zip(self.group.axes, _DISPLACEMENT * np.eye(3), strict=True):
                slopes = np.tensordot(axis, aos[1:4], 1)
                sides = []
                for sign in (1, -1):
                    radial, angular = self._factors(points + sign * step)
                    sides.append(self._joined(sign * slopes / 2, radial[0] / (2 * _DISPLACEMENT), angular))
                by_axis.append([ahead - behind for ahead, behind in zip(*sides, strict=True)])
            values.gradients.extend(map(np.array, zip(*by_axis, strict=True)))
        return values

    def _factors(self, points: RealArray) -> tuple[RealArray, RealArray]:
        distances = np.linalg.norm(points, axis=1)
        directions = points / np.maximum(distances, 1e-12)[:, None]
        return self._radial(distances), harmonics(self._lmax, directions)

    def _joined(self, aos: RealArray, radial: RealArray, angular: RealArray) -> list[RealArray]:
        return [
            np.vstack([own.T @ aos.T, radial[rows] * angular[waves]])
            for own, (rows, waves) in zip(self._over_aos, self._bessel, strict=True)
        ]


def _bessel_table(size: SphereSize) -> tuple[CubicSpline, IndexArray]:
    """Return orthonormal radial functions and -∇²/2 of each, (2, functions, r), and the l of each."""
    spacing = BESSEL_SPACING * np.pi / size.radius
    momenta = np.linspace(spacing / 4, size.kmax, max(3, round(size.kmax / spacing) + 1))
    radii = np.linspace(0, 1.01 * size.radius, round(_TABLE_POINTS_PER_RADIAN * size.kmax * size.radius) + 50)
    volumes = np.where(radii <= size.radius, radii**2 * radii[1], 0)
    tables = []
    for l in range(size.lmax + 1):
        # A wave that turns back far outside the sphere is r^l within it, and one such is enough.
        own = momenta[momenta >= min((l - 1) / size.radius - 2 * spacing, momenta[-2])]
        bessel = spherical_jn(l, np.outer(own, radii))
        bessel /= np.sqrt(bessel**2 @ volumes)[:, None]
        norms, mixtures = np.linalg.eigh(bessel * volumes @ bessel.T)
        mixtures = (mixtures[:, norms > _DEPENDENT] / np.sqrt(norms[norms > _DEPENDENT])).T
        tables.append(np.array([mixtures @ bessel, mixtures * own**2 / 2 @ bessel]))
    l_of_row = np.repeat(np.arange(size.lmax + 1), [table.shape[1] for table in tables])
    return CubicSpline(radii, np.concatenate(tables, axis=1), axis=2), l_of_row
