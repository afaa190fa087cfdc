"""A large symmetric matrix of which only the lower half is stored, in memory or on disk."""

import tempfile

import numpy as np
from numpy.typing import DTypeLike
from pyscf import lib

from nhqc_plugin.support.arrays import Array

# Fewer rows would waste less on the diagonal blocks, but slow the products.
_ROWS = 256


def _spans(size: int) -> list[tuple[int, int]]:
    return [(start, min(start + _ROWS, size)) for start in range(0, size, _ROWS)]


def stored_elements(size: int) -> int:
    return sum((stop - start) * stop for start, stop in _spans(size))


class SymmetricPanels:
    """Bands of rows, each as far as the end of its diagonal block."""

    def __init__(self, size: int, dtype: DTypeLike, on_disk: bool) -> None:
        self.data = _allocate(stored_elements(size), dtype, on_disk)
        self._panels, free = [], np.asarray(self.data)
        for start, stop in _spans(size):
            panel, free = np.split(free, [(stop - start) * stop])
            self._panels.append((start, stop, panel.reshape(-1, stop)))

    def append(self, rows: Array) -> None:
        """Store the next rows, which reach as far as the diagonal element of the last."""
        end = rows.shape[1]
        begin = end - len(rows)
        for start, stop, panel in self._panels[begin // _ROWS : 1 + (end - 1) // _ROWS]:
            low, high = max(start, begin), min(stop, end)
            band = rows[low - begin : high - begin, :high]
            panel[low - start : high - start, :high] = band
            panel[: low - start, low:high] = band[:, start:low].T

    def after(self, vectors: Array) -> Array:
        """Return ``vectors @ matrix``. With few vectors, BLAS is quicker in this order than in the other."""
        result = np.empty(vectors.shape, np.result_type(vectors, self.data))
        for start, stop, panel in self._panels:
            result[:, start:stop] = vectors[:, :stop] @ panel.T
            result[:, :start] += vectors[:, start:stop] @ panel[:, :start]
        return result


def _allocate(size: int, dtype: DTypeLike, on_disk: bool) -> Array:
    if not on_disk or not size:
        return np.empty(size, dtype)
    with tempfile.TemporaryFile(dir=lib.param.TMPDIR) as scratch:
        return np.memmap(scratch, dtype, "w+", shape=size)
