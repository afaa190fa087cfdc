"""The one-particle densities that iwfmt writes as text."""

import re
from pathlib import Path

import numpy as np
import scipy.linalg

from nhqc_adapters.common.gaussians import require_basis_size
from nhqc_adapters.common.log import Log
from nhqc_plugin.support.arrays import RealArray

_RECORD = r"(\d{1,9}) \d+ \d+ (\d+) (\d+) \d+ (\d) 2$"
_SYMMETRIC_DENSITY = ("0", "7")
_LAST_RECORD = "2"


def read_density(path: Path, correlated: list[int] | None) -> RealArray:
    """The symmetric part over the correlated orbitals, which is all that W and the dipole need.

    `correlated` counts them in each irrep; None stands for all the orbitals.
    """
    log = Log(path)
    titles, irreps, size = map(int, log.expect(r"(\d\d?) ([1-8]) (\d{1,9}) ", "the header").groups())
    require_basis_size(path, size, log.number)
    # A title may be blank, and is then not seen.
    for _ in range(titles):
        log.take_if(r"(?![\d ]+$)")
    sizes = [round(count) for count in log.reals(log.take("the header"), irreps)]
    kept = sizes if correlated is None else correlated
    if (
        sum(sizes) != size
        or len(kept) != irreps
        or not all(0 <= k <= n for k, n in zip(kept, sizes, strict=True))
    ):
        raise log.error("the numbers of orbitals do not fit each other or tranls; give the files of one run")
    while not re.match(_RECORD, log.peek()):
        log.take("the header")
    rows = _symmetric_part(log, size)
    triangles = [np.tril_indices(count) for count in sizes]
    starts = np.cumsum([0, *sizes])
    labels = np.hstack(
        [np.add(triangle, start + 1) for triangle, start in zip(triangles, starts, strict=False)]
    )
    if not np.array_equal(rows[:, 1:].T, labels):
        raise log.error(
            "the density is not that of two states of one symmetry, written in full; it is not read"
        )
    # The labels count the frozen orbitals, but the values are packed without them.
    blocks, values = [], rows[:, 0]
    for count in kept:
        block, length = np.zeros((count, count)), count * (count + 1) // 2
        block[np.tril_indices(count)], values = values[:length], values[length:]
        blocks.append(block + np.tril(block, -1).T)
    if values.any():
        raise log.error("the density has more orbitals than tranls correlates; give the files of one run")
    return scipy.linalg.block_diag(*blocks)


def _symmetric_part(log: Log, size: int) -> RealArray:
    """Rows of a value and its two labels."""
    rows = []
    while True:
        record = log.expect(_RECORD, "the header of a record")
        log.take_if(r"\S+$")
        if int(record[1]) > size * size:
            raise log.error(f"a record declares {record[1]} numbers, more than the matrix has")
        for _ in range(int(record[1])):
            row = log.reals(log.take("the density"), 3)
            if (record[2], record[3]) == _SYMMETRIC_DENSITY:
                rows.append(row)
        if record[4] == _LAST_RECORD:
            return np.array(rows).reshape(-1, 3)
