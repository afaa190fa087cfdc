"""The one grid on which every integral inside the sphere is summed."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pyscf import dft, gto

from nhqc_plugin.hamiltonian.diffuse import atomic_numbers
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.hamiltonian.symmetry import PointGroup
from nhqc_plugin.support.arrays import RealArray

# In bohr. An atom's own grid takes the share exp(-(d/this)⁴) at a distance d, and concentric shells the rest.
_ATOM_RANGE = 2.2
# Past this distance from the nuclei the shells widen, since only an anion's smooth tail is left.
_MOLECULAR_MARGIN = 5.0
_PANEL_RATIO = 3.0
_NEGLIGIBLE = 1e-6
# These of Lebedev's rules have negative weights.
_UNUSABLE_RULES = (74, 230, 266)


@dataclass(frozen=True)
class SphereGrid:
    """One point of each set of images, with weights that integrate a totally symmetric function.

    Points are in the group's own frame, from the centre of nuclear charge. Those on the sphere itself come
    last, and have no volume.
    """

    points: RealArray
    weights: RealArray
    solid_angles: RealArray  # of the points on the sphere

    @property
    def surface(self) -> slice:
        return slice(len(self.points) - len(self.solid_angles), None)


def sphere_grid(mol: gto.Mole, group: PointGroup, size: SphereSize) -> SphereGrid:
    """Return atomic grids near the nuclei, joined smoothly to concentric shells that end on the sphere."""
    real = mol.atom_charges() > 0
    nuclei = (mol.atom_coords()[real] - charge_centre(mol)) @ group.axes.T
    numbers = atomic_numbers(mol)[real]
    highest = max(map(mol.bas_angular, range(mol.nbas)))
    if size.extent:
        near, near_weights = _atomic_grids(nuclei, numbers, size)
        far, far_weights = _shells(size)
        near_weights = near_weights * _atomic_share(near, nuclei)
        far_weights = far_weights * (1 - _atomic_share(far, nuclei))
        points = np.vstack([near, far])
        weights = np.append(near_weights, far_weights)
        degree = _shell_degree(size, size.radius)
    else:
        degree = 2 * max(size.lmax, highest) + 7
        radii, volumes = _graded_radii(
            size.radius, 20 + _radial_points(numbers[0]) + 3 * size.kmax * size.radius
        )
        points, weights = _product(radii, volumes, degree)
    chosen, images = group.asymmetric_unit(points)
    chosen &= (weights > 0) & (np.linalg.norm(points, axis=1) < size.radius)
    directions, solid_angles = lebedev(degree)
    on_surface, surface_images = group.asymmetric_unit(directions)
    return SphereGrid(
        np.vstack([points[chosen], size.radius * directions[on_surface]]),
        np.append((weights * images)[chosen], np.zeros(on_surface.sum())),
        (solid_angles * surface_images)[on_surface],
    )


def lebedev(degree: float) -> tuple[RealArray, RealArray]:
    """Return the directions and solid angles of the smallest rule that is exact up to this degree."""
    rules = {d: n for d, n in dft.gen_grid.LEBEDEV_ORDER.items() if n > 1 and n not in _UNUSABLE_RULES}
    rule = dft.gen_grid.MakeAngularGrid(rules[min((d for d in rules if d >= degree), default=max(rules))])
    return rule[:, :3], 4 * np.pi * rule[:, 3]


def _radial_points(number: int) -> int:
    """Count an atom's radial points, which grow with its period."""
    return 14 + 12 * int(np.searchsorted([2, 10, 18, 36], number))


def _graded_radii(stop: float, count: float) -> tuple[RealArray, RealArray]:
    """Return radii that crowd towards a nucleus, and their r² dr."""
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(count))
    x = (nodes + 1) / 2
    radii = stop * x**2
    return radii, radii**2 * stop * x * weights


def _product(radii: RealArray, volumes: RealArray, degrees: float | RealArray) -> tuple[RealArray, RealArray]:
    rules = [lebedev(degree) for degree in np.broadcast_to(degrees, radii.shape)]
    points = [r * directions for r, (directions, _) in zip(radii, rules, strict=True)]
    weights = [volume * angles for volume, (_, angles) in zip(volumes, rules, strict=True)]
    return np.vstack(points), np.concatenate(weights)


def _atomic_grids(nuclei: RealArray, numbers: RealArray, size: SphereSize) -> tuple[RealArray, RealArray]:
    """Return Becke's grid, as far as the atoms have any share."""
    reach = _ATOM_RANGE * (-math.log(_NEGLIGIBLE)) ** 0.25
    labels = [f"{gto.elements.ELEMENTS[int(number)]}" for number in numbers]
    grids = {}
    for label, number in zip(labels, numbers, strict=True):
        radii, volumes = _graded_radii(reach, _radial_points(number) + 2 * size.kmax)
        # Near its nucleus a function is atomic. Further out come the neighbours' cusps, and the waves.
        degrees = np.minimum(7 + 16 * radii, 16 + 2.5 * size.kmax)
        grids[label] = _product(radii, volumes, degrees)
    skeleton = gto.M(
        atom=list(zip(labels, nuclei, strict=True)),
        unit="bohr",
        basis={"default": [[0, [1, 1]]]},
        spin=None,
        verbose=0,
    )
    return dft.gen_grid.get_partition(skeleton, grids, dft.radi.treutler_atomic_radii_adjust)


def _atomic_share(points: RealArray, nuclei: RealArray) -> RealArray:
    rest = np.ones(len(points))
    for nucleus in nuclei:
        rest *= -np.expm1(-((np.sum((points - nucleus) ** 2, axis=1) / _ATOM_RANGE**2) ** 2))
    return np.where(1 - rest > _NEGLIGIBLE, 1 - rest, 0)


def _shell_degree(size: SphereSize, radius: float) -> float:
    """Return the degree for products of two waves, and near the nuclei for the atoms' shares as well."""
    beyond = max(radius - size.extent - 2.5, 0)
    return (
        2 * size.lmax + 3 + 3.5 * math.sqrt(min(radius, size.extent + 2.5) * size.extent) / (1 + beyond / 2)
    )


def _shells(size: SphereSize) -> tuple[RealArray, RealArray]:
    edge = min(size.radius, size.extent + _MOLECULAR_MARGIN)
    if size.radius < edge + _MOLECULAR_MARGIN:
        edge = size.radius
    panels = [(0.0, edge, 1.2 + 0.7 * size.kmax)]
    # A very wide sphere has several panels, so that its diffuse Gaussians are resolved too.
    edges = np.geomspace(edge, size.radius, 1 + math.ceil(math.log(size.radius / edge, _PANEL_RATIO)))
    panels += [(start, stop, 0.9 * size.kmax) for start, stop in pairwise(edges)]
    radii = []
    volumes = []
    for start, stop, points_per_bohr in panels:
        nodes, weights = np.polynomial.legendre.leggauss(math.ceil(points_per_bohr * (stop - start)) + 8)
        radii.append(start + (nodes + 1) * (stop - start) / 2)
        volumes.append(radii[-1] ** 2 * weights * (stop - start) / 2)
    every = np.concatenate(radii)
    return _product(every, np.concatenate(volumes), np.array([_shell_degree(size, r) for r in every]))
