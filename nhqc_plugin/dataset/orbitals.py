"""The orbitals that a Dataset of an anion holds, from which overlaps between geometries follow."""

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.errors import InputError

_MOMENTA = range(8)


def checked_orbitals(
    orbitals: ArrayLike | None, shells: ArrayLike | None, size: int
) -> tuple[ComplexArray | None, RealArray | None]:
    """Return both as arrays, for `size` states; without orbitals, the shells are dropped too."""
    if orbitals is None:
        return None, None
    coefficients, table = np.asarray(orbitals, complex), np.asarray(() if shells is None else shells, float)
    sound = (
        table.shape[1:] == (6,)
        and np.isfinite(table).all()
        and np.isin(table[:, 3], _MOMENTA).all()
        and (table[:, 4] > 0).all()
        and coefficients.ndim == 3
        and coefficients.shape[::2] == (size, np.sum(2 * table[:, 3] + 1))
        and np.isfinite(coefficients).all()
    )
    if not sound:
        raise InputError("the orbitals do not fit their shells, or the states")
    return coefficients, table
