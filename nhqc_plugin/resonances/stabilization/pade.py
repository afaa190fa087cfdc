"""Padé approximants by least squares, many at once. Unlike interpolants, they tolerate rounded data."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander

from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray

FEWEST_COEFFICIENTS = 5
_MOST_COEFFICIENTS = 15
_REWEIGHTINGS = 3


@dataclass(frozen=True)
class Approximants:
    """Ratios of polynomials in t, one for each row, with the coefficients in rising powers."""

    numerators: RealArray
    denominators: RealArray

    @classmethod
    def fitted(cls, t: RealArray, values: RealArray, used: Array, coefficients: int) -> "Approximants":
        """Fit each row of `values` at the points that its row of `used` marks. t lies in [-1, 1]."""
        above, below = polyvander(t, coefficients // 2), polyvander(t, (coefficients - 1) // 2)
        design = np.concatenate(np.broadcast_arrays(above[None], above[None] * values[..., None]), axis=2)
        design = design[..., : coefficients + 1]
        weights = used.astype(float)
        # Sanathanan and Koerner's iteration turns the residual of P - yQ into that of P/Q - y.
        for _ in range(_REWEIGHTINGS):
            triangle = np.linalg.qr(design * weights[..., None], mode="r")
            null = np.linalg.svd(triangle)[2][:, -1]
            size = np.abs(null[:, above.shape[1] :] @ below.T)
            weights = used / np.maximum(size, 1e-6 * size.max(axis=1, keepdims=True) + 1e-12)
        return cls(null[:, : above.shape[1]], -null[:, above.shape[1] :])

    def __call__(self, t: Array) -> Array:
        """Return the values at t, which has a row of points for each approximant."""
        with np.errstate(all="ignore"):
            return _values(self.numerators, t) / _values(self.denominators, t)

    def stationary_points(self) -> tuple[ComplexArray, ComplexArray]:
        """Return the zeros of each approximant's derivative, and the second derivative at them."""
        p, q = self.numerators, self.denominators
        slope = _product(_derivative(p), q) - _product(p, _derivative(q))
        if p.shape == q.shape:
            slope = slope[:, :-1]  # the highest power cancels
        degree = slope.shape[1] - 1
        companion = np.tile(np.eye(degree, k=-1), (len(slope), 1, 1))
        with np.errstate(all="ignore"):
            companion[:, :, -1] = np.nan_to_num(-slope[:, :-1] / slope[:, -1:], posinf=0, neginf=0)
            roots = np.linalg.eigvals(companion).astype(complex)
            return roots, _values(_derivative(slope), roots) / _values(q, roots) ** 2


def sufficient_order(t: RealArray, values: RealArray, noise: float) -> tuple[int, float]:
    """Return the fewest coefficients that fit as well as the data allow, and the noise in the data.

    The noise is the one given, unless no approximant comes that close although points are to spare.
    """
    orders = np.arange(FEWEST_COEFFICIENTS, min(_MOST_COEFFICIENTS, len(t) - 2) + 1)
    everywhere = np.ones((1, len(t)), bool)
    misfits = np.array(
        [Approximants.fitted(t, values[None], everywhere, int(k))(t[None])[0] - values for k in orders]
    )
    residuals = np.sqrt(np.fmin(np.sum(misfits**2, axis=1), len(t)) / (len(t) - orders))
    floor = max(noise, residuals.min())
    order = int(orders[np.argmax(residuals <= 1.5 * floor)])
    return order, floor


def _values(coefficients: RealArray, t: Array) -> Array:
    return np.einsum("mk,mpk->mp", coefficients, polyvander(t, coefficients.shape[1] - 1))


def _derivative(coefficients: RealArray) -> RealArray:
    return coefficients[:, 1:] * np.arange(1, coefficients.shape[1])


def _product(first: RealArray, second: RealArray) -> RealArray:
    powers = np.add.outer(np.arange(first.shape[1]), np.arange(second.shape[1]))
    pairs = (first[:, :, None] * second[:, None]).reshape(len(first), -1)
    return pairs @ np.eye(powers.max() + 1)[powers.ravel()]
