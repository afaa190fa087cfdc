"""Phases for states that come without overlaps: those that make their dipoles smooth."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from nhqc_plugin.support.arrays import ComplexArray

# The weights of the last one, two or three values in an extrapolation to the next.
_EXTRAPOLATION = ([1], [-1, 2], [1, -3, 3])


def smooth_phases(dipoles: ComplexArray, given: ComplexArray | None = None) -> ComplexArray:
    """Return a factor for each right vector, as (points, states), from dipoles (points, 3, states, states).

    Separate calculations give each state any sign, and coupled-cluster ones any norm too. A state is set
    against the first state, or if it is dark against another. Dipoles that are smooth stay as they are.
    `given` factors, with NaN for the unknown ones, are kept if the other state has its own.
    """
    known = np.nan_to_num(dipoles)
    factors = np.ones((len(known), known.shape[-1]), complex)
    certain = np.zeros(known.shape[-1], bool)
    if given is not None:
        certain[:] = np.isfinite(given).all(axis=0)
        factors[:, certain] = given[:, certain]
    linked = np.abs(known).max(axis=(0, 1)) > 1e-9
    waiting = np.ones(len(linked), bool)
    while waiting.any():
        order, parents = breadth_first_order(linked, waiting.argmax(), directed=False)
        waiting[order] = False
        for state in order[1:]:
            parent = parents[state]
            certain[state] &= certain[parent]
            if certain[state]:
                continue
            there = known[:, :, parent, state] / factors[:, [parent]]
            back = known[:, :, state, parent] * factors[:, [parent]]
            factors[:, state] = _factors(there, back)
    return factors


def _factors(there: ComplexArray, back: ComplexArray) -> ComplexArray:
    cross, size = np.sum(there.conj() * back, axis=1), np.sum(np.abs(there) ** 2, axis=1)
    factors = np.sqrt(np.divide(cross, size, out=np.ones_like(cross), where=np.abs(cross) > 1e-18))

    def both(scales: ComplexArray) -> ComplexArray:
        return np.hstack([there * scales[:, None], back / scales[:, None]])

    values = both(factors)
    # From the largest value outwards, since the sign is least clear near a node.
    start = int(np.linalg.norm(values, axis=1).argmax())
    for step, end in ((1, len(values)), (-1, -1)):
        for point in range(start + step, end, step):
            settled = values[start:point] if step > 0 else values[:point:-1]
            if np.vdot(_EXTRAPOLATION[min(len(settled), 3) - 1] @ settled[-3:], values[point]).real < 0:
                values[point], factors[point] = -values[point], -factors[point]
    given = np.ones_like(factors)
    roughness = [np.linalg.norm(np.diff(both(each), 3, axis=0)) for each in (given, factors)]
    return given if roughness[0] <= roughness[1] * (1 + 1e-9) else factors
