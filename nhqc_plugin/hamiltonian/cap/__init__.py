"""Complex absorbing potentials: H - iηW with W ≥ 0. PySCF is imported only when a matrix is wanted."""

from nhqc_plugin.hamiltonian.cap.hamiltonian import BACKGROUND_WARNING, CAP
from nhqc_plugin.hamiltonian.cap.shapes import (
    Box,
    Potential,
    Shape,
    ShapeLike,
    Voronoi,
    as_shape,
    parse_shape,
)

BACKGROUND_CAVEAT = BACKGROUND_WARNING  # its released name

__all__ = [
    "BACKGROUND_CAVEAT",
    "BACKGROUND_WARNING",
    "CAP",
    "Box",
    "Potential",
    "Shape",
    "ShapeLike",
    "Voronoi",
    "as_shape",
    "parse_shape",
]
