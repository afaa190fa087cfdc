"""c (A - z)⁻¹ b along a line above the real axis, and poles that stand in for it there.

Where eigenvalues are dense, Ritz values scatter onto that line and never settle. So each z takes the solution
of least residual, which can only improve, and fixed poles are fitted to the result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from nhqc_plugin.linalg.reduced.spectrum import ReducedSpectrum, worst_probes
from nhqc_plugin.linalg.reduced.subspace import Subspace
from nhqc_plugin.linalg.threads import threads_for
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray

# In units of the damping: the spacings of the points that are fitted and of the poles, and the poles' depth.
_POINTS, _POLES, _DEPTH = 0.5, 0.7, 0.1
# The fit goes on this far past the line, in the same units, so that it stays tame at the ends.
_OVERHANG = 8
_FAR_POLES = 10
_SMALLEST_SINGULAR_VALUE = 1e-4
_MOST_PROBES = 60
_SMALLEST_BATCH = 12
# How much worse than their root mean square the worst residual may be.
_PEAK = 3.0
_ROWS_AT_ONCE = 32


@dataclass(frozen=True)
class Line:
    """The frequencies ω + i damping, for ω from start to stop."""

    start: float
    stop: float
    damping: float

    def points(self, spacing: float) -> Array:
        count = 2 + math.ceil((self.stop - self.start) / (spacing * self.damping))
        return np.linspace(self.start, self.stop, count) + 1j * self.damping


def least_residuals(space: Subspace, points: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Return the best solutions, of shape (sources, size, points), and their relative residuals."""
    solutions = np.empty((len(space.sources), space.size, len(points)), complex)
    with threads_for(space.size):
        for k, point in enumerate(points):
            normal, pulled = space.normal_equations(point)
            solutions[:, :, k] = scipy.linalg.lu_solve(
                scipy.linalg.lu_factor(normal, check_finite=False), pulled
            ).T
    errors = [space.residual_norms(each, points, source) for source, each in enumerate(solutions)]
    return solutions, np.array(errors) / np.linalg.norm(space.sources, axis=1).max()


def line_residual(errors: RealArray) -> float:
    return float(max(np.sqrt(np.mean(errors**2)), errors.max() / _PEAK))


def converge_along(
    space: Subspace, line: Line, tolerance: float, report: Callable[[int, float], None] | None = None
) -> None:
    """Add corrections where the residual is worst, until it is below `tolerance` or the subspace is full."""
    every, count = line.points(1.0), len(space.sources)
    first = every[:: max(1, len(every) // 5)]
    start = space.operator.precondition(np.repeat(space.sources, len(first), axis=0), np.tile(first, count))
    space.extend(np.concatenate([space.sources, start]))
    # A fine line is visited in interleaved parts, each of which must pass.
    parts, passed = math.ceil(len(every) / _MOST_PROBES), 0
    for turn in range(10**6):
        probes = every[turn % parts :: parts]
        solutions, errors = least_residuals(space, probes)
        if report is not None:
            report(space.products, line_residual(errors))
        passed = passed + 1 if line_residual(errors) < 0.95 * tolerance else 0
        if passed == parts:
            return
        if not passed:
            batch = max(_SMALLEST_BATCH, space.size // 6)
            sources, points = worst_probes(2 * errors / tolerance, probes.real, batch)
            residuals = (
                space.residuals(solutions[sources, :, points].T, probes[points]) - space.sources[sources]
            )
            if not (
                space.extend(space.operator.precondition(residuals, probes[points]))
                or space.extend(residuals)
            ):
                return


def fitted_poles(
    space: Subspace,
    left_sources: Array,
    line: Line,
    dual: Callable[[ComplexArray], ComplexArray],
    tolerance: float,
) -> ReducedSpectrum:
    """Return poles that reproduce the solutions along the line, and mean nothing below it.

    `dual` turns rows x into about the left solutions for the sources dual(b). It takes the leading error out
    of the response, and all of the first order if A is symmetric in that metric.
    """
    asked, overhang = line, _OVERHANG * line.damping
    line = Line(line.start - overhang, line.stop + overhang, line.damping)
    points, count = line.points(_POINTS), len(space.sources)
    solutions, errors = least_residuals(space, points)
    residual = line_residual(errors[:, (points.real >= asked.start) & (points.real <= asked.stop)])
    moved, plain = np.empty((2, space.size, space.size), complex)
    pulled = np.empty((space.size, count), complex)
    for rows in (slice(start, start + _ROWS_AT_ONCE) for start in range(0, space.size, _ROWS_AT_ONCE)):
        duals = dual(space.vectors[rows])
        moved[rows], plain[rows], pulled[rows] = (
            duals @ each.T for each in (space.images, space.vectors, space.sources)
        )
    remainders = pulled.T[:, :, None] - moved @ solutions + points * (plain @ solutions)
    likeness = left_sources @ space.sources.T @ np.linalg.pinv(dual(space.sources) @ space.sources.T)
    response = np.einsum("jm,kmp->jkp", left_sources @ space.vectors.T, solutions)
    response += np.einsum("ji,imp,kmp->jkp", likeness, solutions, remainders, optimize=True)

    far = line.damping * 2.0 ** np.arange(_FAR_POLES)
    poles = np.concatenate([line.start - far[::-1], line.points(_POLES).real, line.stop + far])
    poles = poles - 1j * _DEPTH * line.damping
    terms = 1 / (poles[:, None] - points)
    sizes = np.linalg.norm(terms, axis=1)
    fit = np.linalg.pinv(terms / sizes[:, None], _SMALLEST_SINGULAR_VALUE) / sizes
    coefficients = np.hstack(list(solutions @ fit))
    norms = np.maximum(np.linalg.norm(coefficients, axis=0), 1e-100)
    return ReducedSpectrum(
        np.tile(poles, count),
        (response @ fit).reshape(len(left_sources), -1) / norms,
        np.repeat(np.eye(count), len(poles), axis=1) * norms + 0j,
        np.full(len(norms), np.inf),
        np.zeros(len(norms), bool),
        residual < tolerance,
        residual,
        space.products,
        coefficients / norms,
        space.vectors,
        space,
        np.tile(fit.sum(axis=0), count) / norms,
    )
