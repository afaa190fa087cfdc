"""The exchange-correlation kernel between excitations, on a grid."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nhqc_plugin.hamiltonian.functions import Functions
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.dft import KohnSham
from nhqc_plugin.methods.dft.grid import Patch
from nhqc_plugin.methods.response.excitations import ActiveOrbitals, Excitations
from nhqc_plugin.support.arrays import Array, ComplexArray

# Points times excitations squared, past which the kernel takes PySCF's grid of this level.
_AFFORDABLE, _COARSE = 1e10, 1


@dataclass(frozen=True)
class _Values:
    """On one patch, for each spin: (components, orbitals, points)."""

    holes: list[Array]
    particles: list[Array]
    kernel: Array  # times the weights: (spin, component, spin, component, points)


class Kernel:
    """(ia|f_xc|jb), with both spins of a closed shell. `level` is None for the ground state's own grid."""

    def __init__(self, mf: KohnSham, space: Excitations, orbitals: ActiveOrbitals, *, single: bool) -> None:
        self._space = space
        self._orbitals = orbitals
        grid = mf.grid()
        work = sum(len(patch.points) for patch in grid) * len(space) ** 2 / mf.group.order
        work *= 1 + 3 * mf.functional.gradients
        self.level = _COARSE if work > _AFFORDABLE else None
        self._dtype: Any = np.complex64 if single or self.level else complex
        # The kernel grows as the density fades, so the holes must fade with the density that it came from.
        real, overlap = mf.ground_occupied(), mf.integrals.overlap[: mf.mol.nao]
        mixtures = [real[spin.number].T @ overlap @ orbitals[spin.number][0] for spin in space.spins]
        evaluate = partial(self._evaluated, mf, Functions.of(mf.integrals), mixtures)
        self._patches = list(side_by_side(evaluate, grid if self.level is None else mf.grid(self.level)))

    def _evaluated(self, mf: KohnSham, functions: Functions, mixtures: list[Array], patch: Patch) -> _Values:
        spins, values = self._space.spins, functions.derivatives(patch.points, mf.functional.gradients)
        kernel, numbers = mf.functional.derivative(patch.densities, 2), [spin.number for spin in spins]
        kernel = (
            kernel[:1].sum(axis=2, keepdims=True) if len(mf.orbitals) == 1 else kernel[numbers][:, :, numbers]
        )
        holes = (mix.T @ patch.orbitals[k][: len(values)] for k, mix in zip(numbers, mixtures, strict=True))
        return _Values(
            [each.astype(self._dtype) for each in holes],
            [(self._orbitals[spin.number][1].T @ values).astype(self._dtype) for spin in spins],
            (kernel * patch.weights).astype(np.finfo(self._dtype).dtype),
        )

    def _densities(self, values: _Values, irrep: int) -> list[Array]:
        """Return each spin's φ_i φ_a and its gradient: (excitations, components, points)."""
        found = []
        for spin, holes, particles in zip(self._space.spins, values.holes, values.particles, strict=True):
            rows, i, a = self._space.within(spin, irrep)
            pairs = np.empty((rows.stop - rows.start, *holes.shape[::2]), self._dtype)
            for hole in np.unique(i):
                own, out = particles[:, a[i == hole]], pairs[slice(*np.searchsorted(i, [hole, hole + 1]))]
                np.multiply(own, holes[0, hole], out=out.swapaxes(0, 1))
                out[:, 1:] += own[0][:, None] * holes[1:, hole]
            found.append(pairs)
        return found

    def apply(self, rows: Array, irrep: int) -> ComplexArray:
        """Return ``rows @ matrix``, without the matrix."""
        spans = [self._space.within(spin, irrep)[0] for spin in self._space.spins]

        def part(values: _Values) -> Array:
            pairs = [_flat(each) for each in self._densities(values, irrep)]
            change = np.array([rows[:, span] @ each for span, each in zip(spans, pairs, strict=True)])
            change = change.reshape(len(pairs), len(rows), *values.kernel.shape[-2:])
            fields = np.einsum("sxtyg,tkyg->skxg", values.kernel, change)
            return np.hstack([_flat(field) @ each.T for field, each in zip(fields, pairs, strict=True)])

        return sum(side_by_side(part, self._patches), np.zeros(rows.shape, complex))

    def matrix(self, irrep: int) -> ComplexArray:
        def part(values: _Values) -> Array:
            pairs = self._densities(values, irrep)
            return np.block(
                [
                    [
                        _flat(bra) @ _flat(np.einsum("xyg,nyg->nxg", values.kernel[s, :, t], ket)).T
                        for t, ket in enumerate(pairs)
                    ]
                    for s, bra in enumerate(pairs)
                ]
            )

        total = sum(
            side_by_side(part, self._patches), np.zeros((len(self._space.members(irrep)),) * 2, complex)
        )
        return (total + total.T) / 2


def _flat(values: Array) -> Array:
    return values.reshape(len(values), values.shape[1] * values.shape[2])
