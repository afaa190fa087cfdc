"""The iteration for the ground state's amplitudes and multipliers."""

from collections.abc import Callable

import numpy as np
from pyscf import lib

from nhqc_plugin.methods.stages import Stage
from nhqc_plugin.support.arrays import Array

_DIIS_SPACE = 10
_DIVERGED = 1e4


def iterate(
    residual: Callable[[Array], Array],
    start: Array,
    gaps: Array,
    tolerance: float,
    max_cycle: int,
    report: Callable[[int, Array, float], None] = lambda *_: None,
) -> Stage:
    """Solve residual(x) = 0 by the steps -residual/gaps, with DIIS. The "error" is the last step's norm."""
    diis = lib.diis.DIIS(incore=True)
    diis.space, diis.verbose = _DIIS_SPACE, 0
    vector, error = start, np.inf
    for cycle in range(1, max_cycle + 1):
        step = -residual(vector) / gaps
        error = float(np.linalg.norm(step))
        if not error < _DIVERGED:
            break
        vector = vector + step
        report(cycle, vector, error)
        if error < tolerance:
            break
        # DIIS discards directions by an absolute threshold, which small steps would fall below.
        vector = diis.update(vector, step / np.sqrt(tolerance))
    return {"vector": vector, "error": error, "converged": error < tolerance}
