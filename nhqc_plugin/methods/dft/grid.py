"""The integration grid of a Kohn-Sham calculation, cut down to the part that symmetry does not repeat."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscf import dft

from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.hamiltonian.symmetry import PointGroup
from nhqc_plugin.support.arrays import RealArray

_POINTS_AT_ONCE = 1500
_NO_DENSITY = 1e-12


@dataclass(frozen=True)
class Patch:
    """Some points, whose weights integrate a totally symmetric function."""

    points: RealArray
    weights: RealArray
    orbitals: list[RealArray]  # the occupied ones of each spin, and their gradients: (4, orbitals, points)
    densities: RealArray  # (spin, 4, points)


def patches(
    ground: Any, occupied: list[RealArray], group: PointGroup, level: int | None = None
) -> list[Patch]:
    """Return the grid of PySCF's calculation `ground`, or one of this level, with its real orbitals."""
    mol, centre = ground.mol, charge_centre(ground.mol)
    turned = mol.copy(deep=False)
    turned.verbose, turned.symmetry = 0, False
    grid = dft.gen_grid.Grids(
        turned.set_geom_((mol.atom_coords() - centre) @ group.axes.T, "bohr", inplace=False)
    )
    for name in ("level", "atom_grid", "prune", "radi_method", "becke_scheme") if level is None else ():
        setattr(grid, name, getattr(ground.grids, name))
    grid.set(level=grid.level if level is None else level).build(sort_grids=False)
    chosen, images = group.asymmetric_unit(grid.coords)
    chosen &= grid.weights != 0
    points, weights = grid.coords[chosen] @ group.axes + centre, (grid.weights * images)[chosen]
    found = []
    for part in (slice(start, start + _POINTS_AT_ONCE) for start in range(0, len(points), _POINTS_AT_ONCE)):
        values = dft.numint.eval_ao(mol, points[part], deriv=1)
        orbitals = [(values @ each).swapaxes(1, 2) for each in occupied]
        densities = np.array([np.sum(each * each[0], axis=1) for each in (orbitals[0], orbitals[-1])])
        densities[:, 1:] *= 2
        if (kept := densities[:, 0].sum(axis=0) > _NO_DENSITY).any():
            inside = [each[..., kept] for each in orbitals]
            found.append(Patch(points[part][kept], weights[part][kept], inside, densities[..., kept]))
    return found
