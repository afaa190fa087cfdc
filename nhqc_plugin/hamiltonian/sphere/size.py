"""The R-matrix sphere as a user asks for it, and the rules that size it to a molecule and its window."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import (
    EXTRA_PARTIAL_WAVES,
    FASTEST_IN_SPHERE,
    INNER_POTENTIAL,
    LEAST_SPHERE_MARGIN,
    NORM_OUTSIDE_SPHERE,
)
from nhqc_plugin.support.errors import InputError, suggestion
from nhqc_plugin.support.partial_waves import sphere

if TYPE_CHECKING:
    from pyscf import gto

# The smallest and largest value of each setting.
_LIMITS = {"radius": (3, 400), "lmax": (1, 20), "kmax": (0.05, 8), "depth": (2, 12)}
# In bohr. A given radius must leave this much room around the nuclei, for their grids.
_LEAST_ROOM = 3.5


@dataclass(frozen=True, kw_only=True)
class RMatrix:
    """Real orbitals inside a sphere, and exact outgoing waves outside it: ``RPA(mf, RMatrix())``.

    Each setting that is left out follows from the molecule and the window.

    Args:
        radius: in bohr, about the centre of nuclear charge.
        lmax: the highest partial wave.
        kmax: the highest momentum of the inner functions, in atomic units.
        depth: the effective quantum number up to which Rydberg lines are resolved.
    """

    radius: float | None = None
    lmax: int | None = None
    kmax: float | None = None
    depth: float | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            if value is None:
                continue
            is_number = isinstance(value, Integral if name == "lmax" else Real) and not isinstance(
                value, bool
            )
            if not (is_number and low <= value <= high):
                kind = "whole number" if name == "lmax" else "number"
                raise InputError(f"the sphere's {name} must be a {kind} from {low} to {high}, not {value!r}")

    @classmethod
    def of(cls, settings: Mapping[str, Any] | None) -> "RMatrix":
        """Return the sphere of a job's `sphere` table."""
        known = [field.name for field in fields(cls)]
        if not isinstance(settings, Mapping | None):
            raise InputError(f"sphere must be a table with any of {', '.join(known)}, not {settings!r}")
        for name in settings or {}:
            if name not in known:
                raise InputError(f"unknown setting {name!r} of the sphere; {suggestion(str(name), known)}")
        return cls(**settings or {})

    def sized(
        self,
        mol: "gto.Mole",
        orbitals: RealArray,
        fastest: float,
        slowest: float,
        depth: float,
        margin: float = 0.0,
    ) -> "SphereSize":
        """Return the sphere with every setting made.

        Args:
            mol: the molecule.
            orbitals: those that must lie inside, as normalised columns over its AOs.
            fastest: the highest energy of the electron.
            slowest: the lowest, where no charge attracts it.
            depth: the Rydberg depth to take if none is given.
            margin: the least distance from the outermost nucleus to the sphere, if no radius is given.
        """
        distances = _nuclear_distances(mol)
        extent = float(distances.max())
        radius = self.radius or _radius_that_holds(mol, orbitals, extent + max(margin, LEAST_SPHERE_MARGIN))
        if radius < extent + _LEAST_ROOM:
            raise InputError(
                f"a sphere of {radius:g} bohr is too small for nuclei that lie {extent:.1f} bohr from its "
                f"centre; give at least {extent + LEAST_SPHERE_MARGIN:.1f}, or leave the radius out"
            )
        fastest = min(fastest, FASTEST_IN_SPHERE)
        # An anion's wide sphere is mostly free of any potential, and its Gaussians fill the rest.
        well = INNER_POTENTIAL * min(1.0, (8 / (radius - extent)) ** 2)
        kmax = self.kmax or math.sqrt(2 * (fastest + well))
        lmax = self.lmax or _highest_wave(mol, distances, math.sqrt(2 * fastest))
        reach = min(fastest, max(kmax**2 / 2 - well / 2, kmax**2 / 4))
        return SphereSize(float(radius), int(lmax), float(kmax), self.depth or depth, slowest, reach, extent)


@dataclass(frozen=True)
class SphereSize:
    """The settings of `RMatrix`, all made, and the energies of the electron for which they hold."""

    radius: float
    lmax: int
    kmax: float
    depth: float
    slowest: float
    fastest: float
    extent: float  # the distance of the outermost nucleus from the centre

    def smaller(self) -> "SphereSize":
        """Return a cheaper sphere, whose results differ by more than a larger one's would.

        Its outer functions have other energies too, so the poles that belong to them move.
        """
        return replace(
            self,
            radius=self.radius - (self.radius - self.extent) / 8,
            # An atom needs all of its waves, and a small molecule's f series decay into g waves.
            lmax=self.lmax - 1 if self.extent and self.lmax > 4 else self.lmax,
            kmax=0.93 * self.kmax,
            depth=self.depth - 0.25,
            slowest=1.5 * self.slowest,
        )


def _nuclear_distances(mol: "gto.Mole") -> RealArray:
    charges = mol.atom_charges()
    places = mol.atom_coords()[charges > 0]
    distances = np.linalg.norm(places - charges[charges > 0] @ places / charges.sum(), axis=1)
    return np.where(distances > 1e-6, distances, 0.0)


def _highest_wave(mol: "gto.Mole", distances: RealArray, momentum: float) -> int:
    numbers = (mol.atom_charges() + [mol.atom_nelec_core(k) for k in range(mol.natm)])[mol.atom_charges() > 0]
    # The highest occupied l is s up to Be, p up to Ca and d up to Ba. Each of two photons adds one.
    atomic = int(np.searchsorted([4, 20, 56], numbers.max())) + 2
    if not distances.any():
        return atomic
    # A hydrogen's electrons lie half way to its neighbour.
    skeleton = distances[numbers > 1].max(initial=0) if np.any(numbers > 1) else distances.max()
    distance = (skeleton + distances.max()) / 2
    # Even a slow electron takes along the nodes of its orbital.
    return max(atomic + 1, round(max(momentum, 0.8) * distance + EXTRA_PARTIAL_WAVES))


def _radius_that_holds(mol: "gto.Mole", orbitals: RealArray, least: float) -> float:
    charges = mol.atom_charges()
    centre = charges @ mol.atom_coords() / charges.sum()
    radii = least * np.geomspace(1, 60, 140)
    directions, weights = sphere(23)
    points = centre + (radii[:, None, None] * directions).reshape(-1, 3)
    values = (mol.eval_gto("GTOval", points) @ orbitals).reshape(len(radii), len(weights), -1)
    densities = radii[:, None] ** 2 * np.einsum("g,rgi->ri", weights, values**2)
    shells = (densities[1:] + densities[:-1]) / 2 * np.diff(radii)[:, None]
    outside = np.cumsum(shells[::-1], axis=0)[::-1].max(axis=1)
    # The logarithm falls evenly, so the radius changes smoothly with the geometry.
    return float(np.interp(-math.log(NORM_OUTSIDE_SPHERE), -np.log(outside + 1e-300), radii[:-1]))
