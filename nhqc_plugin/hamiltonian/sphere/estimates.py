"""How many functions and points a sphere will have, known before any of them is made."""

import math
from typing import NamedTuple

from pyscf import gto

from nhqc_plugin.hamiltonian.sphere.grid import sphere_grid
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.hamiltonian.symmetry import PointGroup
from nhqc_plugin.support.constants import RYDBERG_STEP


class Counts(NamedTuple):
    """Rough numbers for one spin."""

    inner: float
    outer: float
    fitting: float
    points: int
    resolved_lines: float  # and other poles near the real axis, for each hole


def estimated_counts(mol: gto.Mole, group: PointGroup, size: SphereSize) -> Counts:
    """Return the counts, to about a fifth."""
    inner = 0.7 * mol.nao
    outer = 0.0
    for l in range(size.lmax + 1):
        inner += (2 * l + 1) * max(size.kmax * size.radius / math.pi + 2.5 - l / 2.5, 2)
        outer += (2 * l + 1) * (6 + max(size.depth - max(l, 1.5), 0) / RYDBERG_STEP)
    points = len(sphere_grid(mol, group, size).weights)
    return Counts(inner, outer, 3 * mol.nao, points, size.depth**3 / 3 + 30)
