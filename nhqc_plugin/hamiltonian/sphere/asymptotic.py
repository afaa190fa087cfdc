"""From the wave outside the sphere to the amplitudes far away, through the ion's multipole fields.

Let D solve the radial equations of one channel in its own fields, with D = 0 and D' = 1 on the sphere. By
Green's theorem, at a distance where those fields have died away,

    (D' - L D)ᵀ ψ = ψ(R) - 2 ∫ Dᵀ s dr        a = (u' - L u) ψ / 2

Here s is what the other channels feed in, less the source, L is the outgoing wave's logarithmic derivative,
and u is the regular, energy-normalised Coulomb wave.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.special import erfc

from nhqc_plugin.hamiltonian.sphere.coulomb import log_derivative, regular_solution, transfer_matrices
from nhqc_plugin.hamiltonian.sphere.outside import PANEL_POINTS, Outside
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import MULTIPOLE_ORDER
from nhqc_plugin.support.partial_waves import momenta_of_waves, regular_scales

# The fields fade smoothly where the radial points lie this many radians of the wave apart.
_FADING_STEP = 0.75
# In a Coulomb field the amplitudes are smooth through the threshold, and a slower electron has these.
_SLOWEST_IN_COULOMB_FIELD = 0.01
# The radial shapes of the sources are kept down to this share of the largest.
_FAINT_SHAPE = 3e-5
_COLUMNS_AT_ONCE = 96
# The solutions are orthogonalised once the highest wave may have outgrown the lowest by this factor.
_LARGEST_GROWTH = 1e4


class Asymptotics:
    """The maps from the outer wave to the amplitudes over their threshold law, at these momenta.

    Args:
        outside: the outer functions.
        wave_irreps: those of the partial waves.
        momenta: of the electron.
    """

    def __init__(self, outside: Outside, wave_irreps: IndexArray, momenta: RealArray) -> None:
        self._outside = outside
        self._l = momenta_of_waves(outside.lmax)
        self._irreps = wave_irreps[: len(self._l)]
        self._multipole_irreps = wave_irreps
        charge = outside.charge
        l = np.arange(outside.lmax + 1)
        k = np.maximum(momenta, _SLOWEST_IN_COULOMB_FIELD) if charge else momenta

        radii = outside.radii
        widths = np.repeat(outside.weights.reshape(-1, PANEL_POINTS).sum(axis=1), PANEL_POINTS)
        middles = np.repeat(radii.reshape(-1, PANEL_POINTS).mean(axis=1), PANEL_POINTS)
        spacing = np.interp(radii, middles, widths / PANEL_POINTS)
        phases = spacing * np.sqrt(k[:, None] ** 2 + 2 * max(charge, 0) / radii)
        self._fading = erfc(np.log(phases / _FADING_STEP) / 0.2) / 2
        reached = np.logical_and.accumulate(phases < 2 * _FADING_STEP, axis=1)
        self._fading *= reached
        starts = np.append(outside.radius, radii[:-1])
        energies = np.where(reached, k[:, None] ** 2 / 2, 0).T[..., None]
        steps = transfer_matrices(l, charge, energies, starts[:, None, None], radii[:, None, None])
        # (2, 2, points, momenta, l). Past its last point a wave stays as it is.
        self._steps = np.where(reached.T[..., None], steps, np.eye(2)[..., None, None, None])
        self._reached = reached

        regular = regular_solution(l, charge, k, outside.radius)
        for step in np.moveaxis(self._steps, 2, 0):
            regular = step[:, 0] * regular[0] + step[:, 1] * regular[1]
        ends = np.append(outside.radius, radii)[reached.sum(axis=1)]
        self._slopes = log_derivative(l, charge, k[:, None] ** 2 / 2, ends[:, None])
        scales = regular_scales(outside.lmax, charge, k)
        self._wronskians = scales * (regular[1] - self._slopes * regular[0]) / 2

    def waves(self, irrep: int) -> IndexArray:
        """Return the partial waves of one irrep."""
        return np.flatnonzero(self._irreps == irrep)

    def maps(self, irrep: int, multipoles: RealArray, count: int, *, coupled: bool) -> ComplexArray:
        """Return the matrices that turn `features` into amplitudes: (momenta, the irrep's waves, features).

        Args:
            irrep: that of the electron.
            multipoles: those of the channel's own field on the sphere.
            count: the number of momenta that are wanted.
            coupled: other channels feed this one outside the sphere.
        """
        outside = self._outside
        waves = self.waves(irrep)
        shapes = self._shapes if coupled else np.zeros((0, len(outside.radii)))
        fields = np.zeros((len(outside.radii), len(waves), len(waves)))
        for order in range(1, MULTIPOLE_ORDER + 1):
            own = slice(order**2, (order + 1) ** 2)
            angular = np.tensordot(multipoles[own], outside.gaunt[own], 1)[np.ix_(waves, waves)]
            fields += np.multiply.outer(outside.falloff(order), angular)
        return self._map_of_block(self._l[waves], fields, shapes, count).reshape(count, len(waves), -1)

    def features(self, irrep: int, own: ComplexArray, feeding: Mapping[int, ComplexArray]) -> ComplexArray:
        """Return what the maps act on, as a column for each wave function.

        Args:
            irrep: that of the electron.
            own: the coefficients over that irrep's outer functions in this channel, as columns.
            feeding: by multipole, the sum over other channels of their coefficients times that multipole
                of the coupling.
        """
        outside = self._outside
        of_function = self._irreps[outside.waves]
        on_sphere = own[outside.is_bridge[of_function == irrep]]
        if not feeding:
            return on_sphere
        if own.shape[1] > _COLUMNS_AT_ONCE:
            parts = [slice(k, k + _COLUMNS_AT_ONCE) for k in range(0, own.shape[1], _COLUMNS_AT_ONCE)]
            return np.hstack(
                [
                    self.features(irrep, own[:, k], {key: each[:, k] for key, each in feeding.items()})
                    for k in parts
                ]
            )
        radial = []
        angular = []
        for component, coefficients in feeding.items():
            source = irrep ^ self._multipole_irreps[component]
            functions = np.flatnonzero(of_function == source)
            projections = self._projections[math.isqrt(component)][outside.rows[functions]]
            for wave in self.waves(source):
                members = outside.waves[functions] == wave
                radial.append(projections[members].T @ coefficients[members])
                angular.append(outside.gaunt[component, wave, self.waves(irrep)])
        stacked = np.reshape(radial, (len(radial), len(self._shapes), own.shape[1])).astype(complex)
        gaunt = np.reshape(angular, (len(radial), len(on_sphere)))
        sources = (gaunt.T @ stacked.view(float).swapaxes(0, 1)).view(complex)
        return np.vstack([on_sphere, sources.reshape(-1, own.shape[1])])

    def tail_features(self, irrep: int, tails: RealArray, count: int) -> RealArray:
        """Return what sources just outside the sphere add to ψ(R): (momenta, sources, the irrep's waves).

        `tails` has the shape (sources, waves, radii). So near the sphere, the multipoles hardly change D.
        """
        waves = self.waves(irrep)
        state = np.zeros((2, count, self._outside.lmax + 1))
        state[1] = 1
        added = np.zeros((count, len(tails), len(waves)))
        for n in range(tails.shape[2]):
            step = self._steps[:, :, n, :count]
            state = step[:, 0] * state[0] + step[:, 1] * state[1]
            weights = 2 * self._outside.weights[n] * self._reached[:count, n, None]
            added += (weights * state[0][:, self._l[waves]])[:, None] * tails[:, waves, n]
        return added

    def _map_of_block(self, l: IndexArray, fields: RealArray, shapes: RealArray, count: int) -> ComplexArray:
        """Return the map within one irrep: (momenta, waves, 1 + shapes, waves)."""
        weights = self._outside.weights * self._fading[:count]
        size = len(l)
        value = np.zeros((count, size, size))
        slope = value + np.eye(size)
        # D'(R), and -2 ∫ D for each radial shape of the source.
        terms = np.zeros((count, 1 + len(shapes), size, size))
        terms[:, 0] = np.eye(size)
        last_radius = self._outside.radius
        for start in range(0, int(self._reached[:count].sum(axis=1).max()), PANEL_POINTS):
            panel = slice(start, start + PANEL_POINTS)
            # The momenta rise, so those that are left come first.
            left = int(np.flatnonzero(self._reached[:count, start])[-1]) + 1
            u, du = value[:left], slope[:left]
            history = np.empty((left, PANEL_POINTS, size, size))
            for n in range(start, start + PANEL_POINTS):
                step = self._steps[:, :, n, :left][..., l, None]
                u, du = step[0, 0] * u + step[0, 1] * du, step[1, 0] * u + step[1, 1] * du
                history[:, n - start] = weights[:left, n, None, None] * u
                du += 2 * fields[n] @ history[:, n - start]
            integrals = shapes[:, panel] @ history.reshape(left, PANEL_POINTS, -1)
            terms[:left, 1:] -= 2 * integrals.reshape(left, len(shapes), size, size)
            value[:left] = u
            slope[:left] = du
            if (self._outside.radii[start + PANEL_POINTS - 1] / last_radius) ** l.max() < _LARGEST_GROWTH:
                continue
            # Under the centrifugal barrier the highest waves would swamp the others.
            last_radius = self._outside.radii[start + PANEL_POINTS - 1]
            triangle = np.linalg.qr(np.concatenate([u, self._outside.radii[start] * du], axis=1), mode="r")
            inverse = np.linalg.inv(triangle)
            value[:left] = u @ inverse
            slope[:left] = du @ inverse
            terms[:left] = (terms[:left].reshape(left, -1, size) @ inverse).reshape(left, -1, size, size)
        jost = slope - self._slopes[:count, l, None] * value
        outgoing = self._wronskians[:count, l, None] * np.linalg.inv(jost).swapaxes(1, 2)
        return (outgoing @ terms.reshape(count, -1, size).swapaxes(1, 2)).reshape(count, size, -1, size)

    @cached_property
    def _shapes(self) -> RealArray:
        """Real radial functions, orthonormal on the grid, that span every outer function times a field."""
        roots = np.sqrt(self._outside.weights)
        sources = np.vstack(self._sources[1:]) * roots
        sources /= np.linalg.norm(sources, axis=1)[:, None]
        _, sizes, shapes = np.linalg.svd(np.vstack([sources.real, sources.imag]), full_matrices=False)
        return shapes[sizes > _FAINT_SHAPE * sizes[0]] / roots

    @cached_property
    def _sources(self) -> list[ComplexArray]:
        return [self._outside.radial * self._outside.falloff(order) for order in range(MULTIPOLE_ORDER + 1)]

    @cached_property
    def _projections(self) -> list[ComplexArray]:
        return [each * self._outside.weights @ self._shapes.T for each in self._sources]
