"""The orbitals that a Dataset holds, from which overlaps between geometries follow."""

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError

_MOMENTA = range(8)
_MISFIT = "the orbitals do not fit their shells, or the states"


def checked_shells(shells: ArrayLike | None) -> RealArray:
    table = np.asarray(() if shells is None else shells, float)
    sound = (
        table.shape[1:] == (6,)
        and np.isfinite(table).all()
        and np.isin(table[:, 3], _MOMENTA).all()
        and (table[:, 4] > 0).all()
    )
    if not sound:
        raise InputError(_MISFIT)
    return table


def checked_orbitals(orbitals: ArrayLike | None, shells: RealArray | None, size: int) -> ComplexArray | None:
    if orbitals is None or shells is None:
        return None
    coefficients = _over_shells(orbitals, shells, 3)
    if len(coefficients) != size:
        raise InputError(_MISFIT)
    return coefficients


def checked_pairs(
    pairs: ArrayLike | None, states: ArrayLike | None, shells: RealArray | None, size: int
) -> tuple[ComplexArray | None, IndexArray | None]:
    """Return the pairs and the state of each as arrays; without pairs, their states are dropped too."""
    if pairs is None or shells is None:
        return None, None
    coefficients, owners = _over_shells(pairs, shells, 4), np.asarray(states)
    if owners.shape != coefficients.shape[:1] or not np.isin(owners, np.arange(size)).all():
        raise InputError(_MISFIT)
    return coefficients, owners.astype(np.intp)


def selected_pairs(
    pairs: ComplexArray | None, states: IndexArray | None, chosen: IndexArray
) -> dict[str, ComplexArray | IndexArray]:
    """Return `pairs` and `pair_states` for a Dataset of the `chosen` states, if there are any."""
    if pairs is None or states is None:
        return {}
    rows, owners = np.nonzero(states[:, None] == chosen)
    return {"pairs": pairs[rows], "pair_states": owners}


def _over_shells(values: ArrayLike, shells: RealArray, axes: int) -> ComplexArray:
    coefficients = np.asarray(values, complex)
    fits = coefficients.ndim == axes and coefficients.shape[-1] == np.sum(2 * shells[:, 3] + 1)
    if not (fits and np.isfinite(coefficients).all()):
        raise InputError(_MISFIT)
    return coefficients
