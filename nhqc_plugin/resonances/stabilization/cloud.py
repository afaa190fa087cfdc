"""The stationary points of many approximants to one plateau."""

from dataclasses import dataclass

import numpy as np

from nhqc_plugin.resonances.stabilization.pade import Approximants, sufficient_order
from nhqc_plugin.resonances.stabilization.plateaus import Plateau, rounding_of
from nhqc_plugin.resonances.stabilization.signs import with_smooth_signs
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray

_SUBSETS = 16
_ORDERS = 3
_KEPT = 0.8
_MAJORITY = 0.6
_MOST_POINTS = 80
# How far a stationary point may lie from the real axis, in spans of the plateau. Nearer ones come
# from a pole beside a zero, with which an approximant follows the noise.
_DEPTHS = (0.08, 2.0)
_ROOTS = 16


@dataclass(frozen=True)
class Cloud:
    """One stationary point from each approximant that has any.

    Attributes:
        dipoles: shape (points of the cloud, 3), with NaN where unknown.
        curvature: the median of |d²E/dx²| there. The smaller it is, the more stationary is the energy.
        order: the median count of coefficients that the data support.
    """

    plateau: Plateau
    energies: ComplexArray
    dipoles: ComplexArray
    curvature: float
    order: float

    @property
    def centre(self) -> complex:
        return _median(self.energies)


def continued(x: RealArray, values: RealArray, dipoles: RealArray, plateau: Plateau) -> Cloud | None:
    """Continue a level's `values` and its `dipoles` (points, 3) from a plateau to complex x.

    The approximants differ in their window, their order, their subset of the points, and in fresh noise
    as large as that of the data: 48 for each of up to five windows. Return None if no window gives most
    of them a stationary point.
    """
    random, widest = np.random.default_rng(0), plateau.windows[-1]
    dipoles = dipoles.copy()
    dipoles[widest] = with_smooth_signs(x[widest], dipoles[widest])
    parts = [_from_window(x, values, dipoles, plateau, window, random) for window in plateau.windows]
    # Rounding may leave a narrow window too little to go by.
    parts = [part for part in parts if np.isfinite(part[1]).any(axis=1).mean() >= _MAJORITY]
    if not parts:
        return None
    energies, curvatures, moments, orders = map(np.concatenate, zip(*parts, strict=True))
    found = np.flatnonzero(np.isfinite(curvatures).any(axis=1))
    # The flattest stationary points locate the cluster, and each approximant then gives its nearest.
    centre = _median(energies[found, np.nanargmin(curvatures[found], axis=1)])
    chosen = found, np.nanargmin(np.abs(energies[found] - centre), axis=1)
    return Cloud(
        plateau,
        energies[chosen],
        moments[chosen],
        float(np.median(curvatures[chosen])),
        float(np.median(orders)),
    )


def _from_window(
    x: RealArray,
    values: RealArray,
    dipoles: RealArray,
    plateau: Plateau,
    window: slice,
    random: np.random.Generator,
) -> tuple[ComplexArray, RealArray, ComplexArray, IndexArray]:
    """Return the energies, curvatures and dipoles at each approximant's stationary points, and its order."""
    points = np.unique(np.linspace(window.start, window.stop - 1, _MOST_POINTS).round().astype(int))
    middle, half = x[points[[0, -1]]].mean(), np.ptp(x[points]) / 2
    t = (x[points] - middle) / half
    ensemble, order = _ensemble(t, values[points] - plateau.energy, plateau.rounding, random)
    stationary = [fits.stationary_points() for fits in ensemble]
    roots, curvatures = (np.vstack([_padded(each[k]) for each in stationary]) for k in (0, 1))
    energies = plateau.energy + _evaluated(ensemble, roots)
    # The physical side is that on which the continuum turns into the lower half plane.
    depths = -plateau.direction * roots.imag * half / plateau.span
    physical = (energies.imag < 0) & (depths > _DEPTHS[0]) & (depths < _DEPTHS[1]) & np.isfinite(curvatures)
    physical &= np.abs(roots.real) * half < plateau.span
    moments = np.zeros((*roots.shape, 3), complex)
    for axis, component in enumerate(dipoles[points].T):
        if np.isnan(component).any():
            moments[..., axis] = np.nan
        elif np.abs(component).max() > 1e-9:
            rounding = rounding_of(component, (1.0,))
            moments[..., axis] = _evaluated(_ensemble(t, component, rounding, random)[0], roots)
    return (
        np.where(physical, energies, np.nan),
        np.where(physical, np.abs(curvatures) / half**2, np.nan),
        moments,
        np.full(len(roots), order),
    )


def _ensemble(
    t: RealArray, values: RealArray, rounding: float, random: np.random.Generator
) -> tuple[list[Approximants], int]:
    height = np.abs(values).max() or 1.0
    order, noise = sufficient_order(t, values / height, rounding / np.sqrt(12) / height)
    ensemble = []
    for coefficients in range(order, order + _ORDERS):
        kept = np.arange(len(t)) < max(coefficients, round(_KEPT * len(t)))
        used = random.permuted(np.tile(kept, (_SUBSETS, 1)), axis=1)
        noisy = values / height + noise * random.standard_normal(used.shape)
        fits = Approximants.fitted(t, noisy, used, coefficients)
        ensemble.append(Approximants(height * fits.numerators, fits.denominators))
    return ensemble, order


def _evaluated(ensemble: list[Approximants], t: ComplexArray) -> ComplexArray:
    return np.vstack([fits(rows) for fits, rows in zip(ensemble, np.split(t, _ORDERS), strict=True)])


def _padded(rows: Array) -> Array:
    return np.pad(rows, ((0, 0), (0, _ROOTS - rows.shape[1])), constant_values=np.nan)


def _median(values: ComplexArray) -> complex:
    return complex(np.median(values.real), np.median(values.imag))
