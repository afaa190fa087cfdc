"""The response of the density on the sphere's grid, and the potential that it makes."""

from collections.abc import Sequence

import numpy as np

from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.sphere.field import NO_DENSITY, MeanField
from nhqc_plugin.support.arrays import RealArray

_ROWS_AT_ONCE = 64
_POINTS_AT_ONCE = 1024


class GridResponse:
    """Products with w (ia|f_xc|jb), and if asked with w (ia|jb) too, among the excitations of one irrep.

    Args:
        field: a Kohn-Sham one.
        holes: the spin, the orbital and the irrep of the particles, for each hole.
        spans: where each hole's inner orbitals stand in a vector.
        coulomb: add the Coulomb repulsion.
    """

    def __init__(
        self,
        field: MeanField,
        holes: Sequence[tuple[int, int, int]],
        spans: Sequence[slice],
        *,
        coulomb: bool,
    ) -> None:
        assert field.functional is not None
        precision = field.inside.precision
        self._field = field
        self._coulomb = coulomb
        self._components = components = 1 + 3 * field.functional.gradients
        spin, orbital, irrep = holes[0]
        self._irrep = irrep ^ int(field.occupied[spin].irreps[orbital])
        # For the holes with the same particles: their spin, places and values, and the particles' values.
        self._groups = []
        for spin, irrep in dict.fromkeys((spin, irrep) for spin, _, irrep in holes):
            rows = [row for row, hole in enumerate(holes) if (hole[0], hole[2]) == (spin, irrep)]
            places = np.array([np.arange(spans[row].start, spans[row].stop) for row in rows])
            occupied = field.occupied[spin].values[:components, [holes[row][1] for row in rows]]
            particles = field.space(spin).blocks[irrep].inner.values
            self._groups.append((spin, places, occupied.astype(precision), particles))
        dense = field.densities[:, 0].sum(axis=0) > NO_DENSITY
        kernel = field.functional.derivative(field.densities[..., dense], 2)
        if len(field.occupied) == 1:
            kernel = kernel[:1].sum(axis=2, keepdims=True)
        self._kernel = np.zeros((*kernel.shape[:-1], len(dense)), precision)
        self._kernel[..., dense] = kernel
        self._patches = [slice(k, k + _POINTS_AT_ONCE) for k in range(0, len(dense), _POINTS_AT_ONCE)]

    def apply(self, rows: RealArray) -> RealArray:
        """Return the products with real rows over the inner excitations."""
        batches = [rows[start : start + _ROWS_AT_ONCE] for start in range(0, len(rows), _ROWS_AT_ONCE)]
        return np.vstack([np.zeros((0, rows.shape[1])), *map(self._batch, batches)])

    def _batch(self, rows: RealArray) -> RealArray:
        field = self._field
        amplitudes = [rows[:, places].astype(field.inside.precision) for _, places, _, _ in self._groups]

        def density(patch: slice) -> RealArray:
            """Return δρ and its gradient: (spins, components, rows, points)."""
            count = len(field.inside.weights[patch])
            change = np.zeros((len(self._kernel), self._components, len(rows), count), field.inside.precision)
            for (spin, places, holes, particles), x in zip(self._groups, amplitudes, strict=True):
                flat = x.reshape(len(rows) * len(places), places.shape[1])
                waves = (flat @ particles[:, :, patch]).reshape(
                    self._components, len(rows), len(places), count
                )
                change[spin] += np.einsum("xkig,ig->xkg", waves, holes[0, :, patch])
                change[spin, 1:] += np.einsum("kig,xig->xkg", waves[0], holes[1:, :, patch])
            return change

        change = np.concatenate(list(side_by_side(density, self._patches)), axis=3)
        potentials = np.einsum("sxtyg,tykg->sxkg", self._kernel, change)
        if self._coulomb:
            potentials[:, 0] += field.spin_weight * field.coulomb_potential(
                change[:, 0].sum(axis=0), self._irrep
            )
        potentials *= field.inside.weights

        def projected(patch: slice) -> RealArray:
            result = np.zeros(rows.shape)
            for spin, places, holes, particles in self._groups:
                own = potentials[spin][:, :, None, patch]
                sources = own * holes[0, :, patch]
                for axis in range(1, self._components):
                    sources[0] += own[axis] * holes[axis, :, patch]
                flat = sources.reshape(self._components, len(rows) * len(places), sources.shape[-1])
                integrals = np.sum(flat @ particles[:, :, patch].swapaxes(1, 2), axis=0)
                result[:, places] = integrals.reshape(len(rows), *places.shape)
            return result

        return sum(side_by_side(projected, self._patches), np.zeros(rows.shape))
