"""The poles and residues of c (A - ω)⁻¹ b, converged over a window of ω."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nhqc_plugin.linalg.eigen import Eigensystem
from nhqc_plugin.linalg.reduced.subspace import Operator, Subspace
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray

_GRID_POINTS = 120
_SMALLEST_BATCH = 6
_MOST_STEPS = 4
_MOST_FOR_POLES = 8
# With a residual of so many tolerances, the subspace has far to grow.
_FAR = 50


@dataclass(frozen=True)
class ReducedSpectrum:
    """c_j (A - ω)⁻¹ b_k = Σ_f left[j, f] right[k, f] / (poles[f] - ω), for ω in the window.

    Only the poles marked in `eigenpairs` are eigenvalues of A. The rest stand in for many at once.
    """

    poles: ComplexArray
    left: ComplexArray  # c_j · R_f
    right: ComplexArray  # L_f · b_k
    pole_residuals: RealArray  # |A R - pole R| for a unit R
    eigenpairs: Array
    converged: bool
    residual: float  # the worst in the window, relative to the largest source
    products: int
    _coefficients: ComplexArray = field(repr=False)
    _basis: ComplexArray = field(repr=False)
    space: Subspace | None = field(default=None, repr=False)  # in which to go on
    _constant: ComplexArray | None = field(default=None, repr=False)  # 1 as a sum over fitted poles

    def vectors(self, poles: Array) -> ComplexArray:
        """The right Ritz vectors R_f of these poles (indices or a mask), as unit rows."""
        return self._coefficients[:, poles].T @ self._basis

    def duals(self) -> ComplexArray:
        """Return G R_f as a row for each pole, with G the operator's metric."""
        assert self.space is not None
        return self._coefficients.T @ np.concatenate(self.space.duals)

    def projections(self, matrix: Any) -> ComplexArray:
        """Return ``matrix @ R_f`` as a row for each pole, without forming the vectors. It may be sparse."""
        images = np.array([matrix @ row for row in self._basis]).reshape(len(self._basis), matrix.shape[0])
        return self._coefficients.T @ images

    def residual_projections(self, matrix: Any) -> ComplexArray:
        """Return ``matrix @ ρ_f``, for which (A - ω) x_k - b_k = Σ_f ρ_f right[k, f] / (poles[f] - ω)."""
        vectors = self.projections(matrix)
        if self.space is None:
            return np.zeros_like(vectors)
        residuals = (
            replace(self, _basis=self.space.images).projections(matrix) - self.poles[:, None] * vectors
        )
        if self._constant is None:
            return residuals
        # The residues of Ritz poles add up to the source, but those of fitted ones do not.
        excess = self.right @ vectors - (matrix @ self.space.sources.T).T
        return residuals + self._constant[:, None] * excess[np.abs(self.right).argmax(axis=0)]

    def detached(self) -> "ReducedSpectrum":
        """Return a copy that lets go of the subspace's products, which are half its memory."""
        return replace(self, space=None, _basis=self._basis.copy())


def solve_spectrum(
    operator: Operator,
    right_sources: Array,
    left_sources: Array,
    window: tuple[float, float],
    *,
    tolerance: float = 1e-2,
    resolution: float = 1e-3,
    outside: Sequence[float] = (),
    refine: Callable[[ComplexArray, ComplexArray], Array] | None = None,
    eigen_tolerance: float = 1e-4,
    guesses: Array | None = None,
    cheap: bool = False,
    max_vectors: int = 2000,
    max_memory: float | None = None,
    report: Callable[[int, float], None] | None = None,
) -> ReducedSpectrum:
    """Solve (A - ω) x = b in one subspace for all ω, adding corrections where the residual is worst.

    Args:
        tolerance: on |(A - ω) x - b| / max |b|, on a grid and at the real part of every pole.
        resolution: the residual is never taken closer to a pole than this.
        outside: single values of ω, away from all poles, at which to converge as well.
        refine: from the poles and their residues Σ_k left[k] right[k], a mask of those that must also
            converge as eigenpairs, to `eigen_tolerance`.
        guesses: rows to start from, besides the preconditioned sources.
        cheap: products cost little beside an iteration's eigenproblem, so spend them to save iterations.
        max_vectors, max_memory: at either limit the solver stops unconverged. It holds two vectors
            for each product.
        report: called in each iteration with the number of products and the worst residual.
    """
    space = Subspace(operator, right_sources, max_vectors, max_memory)
    count, scale = len(space.sources), np.linalg.norm(space.sources, axis=1).max()
    if not scale:
        none = np.zeros((0, 0), complex)
        left, right = np.zeros((len(left_sources), 0), complex), np.zeros((count, 0), complex)
        return ReducedSpectrum(right[0], left, right, np.zeros(0), np.zeros(0, bool), True, 0, 0, none, none)
    first = np.linspace(*window, _SMALLEST_BATCH // 2) + 1j * max(resolution, np.ptp(window) / 10)
    start = operator.precondition(np.repeat(space.sources, len(first), axis=0), np.tile(first, count))
    space.extend(np.concatenate([space.sources, start, *([] if guesses is None else [guesses])]))
    seen = np.zeros((len(left_sources), 0), complex)
    patience = _MOST_FOR_POLES
    while True:
        system = space.ritz()
        seen = np.hstack([seen, left_sources @ space.vectors[seen.shape[1] :].T])
        left, right = seen @ system.right, (system.left @ space.source_overlaps).T
        probes = np.append(_probes(window, system.values, resolution), outside)
        # The sources lie in the subspace, so each residual is a sum of those of the Ritz vectors.
        overlaps, shares = (
            space.residual_overlaps(system.right),
            right[:, :, None] / (system.values[:, None] - probes),
        )
        errors = np.sqrt(np.abs(np.sum(shares.conj() * (overlaps @ shares), axis=1))) / scale
        pole_errors = np.sqrt(np.abs(np.diagonal(overlaps)))
        lagging = np.zeros(0, np.intp)
        if refine is not None:
            wanted = refine(system.values, np.sum(left * right, axis=0))
            lagging = np.flatnonzero(wanted & (pole_errors > eigen_tolerance))
        if report is not None:
            report(space.products, float(errors.max()))
        converged = errors.max() < tolerance and not len(lagging)
        # Rounding may keep a pole from its tolerance, and a cheap solver would then fill the whole space.
        patience -= bool(cheap and errors.max() < tolerance)
        if (
            converged
            or patience < 0
            or not _improve(space, system, lagging, probes, shares, errors / tolerance, cheap)
        ):
            break
    return ReducedSpectrum(
        system.values,
        left,
        right,
        pole_errors,
        pole_errors <= eigen_tolerance,
        bool(converged),
        float(errors.max()),
        space.products,
        system.right,
        space.vectors,
        space,
    )


def _probes(window: tuple[float, float], poles: ComplexArray, resolution: float) -> ComplexArray:
    """Real frequencies, lifted where a pole is too near. A narrow pole would fall between grid points."""
    spacing = np.ptp(window) / _GRID_POINTS
    narrow = poles[(poles.real > window[0]) & (poles.real < window[1]) & (np.abs(poles.imag) < 4 * spacing)]
    points = np.concatenate([np.linspace(*window, _GRID_POINTS), narrow.real])
    near = np.abs(points[:, None] - poles) < resolution
    return points + 1j * np.where(near, poles.imag + resolution, 0).max(axis=1)


def _improve(
    space: Subspace,
    system: Eigensystem,
    lagging: Array,
    probes: Array,
    shares: Array,
    excess: Array,
    cheap: bool,
) -> bool:
    """Add one batch of corrections. False if nothing could be added."""
    batch = max(_SMALLEST_BATCH, space.size // ((2 if excess.max() > _FAR else 4) if cheap else 12))
    sources, points = worst_probes(excess, probes.real, batch)
    shifts = probes[points]
    residuals = space.residuals(system.right @ shares[sources, :, points].T, shifts) - space.sources[sources]
    corrections = [space.operator.precondition(residuals, shifts)] if len(points) else []
    # Poles are refined once the spectrum has nearly settled: until then they come and go.
    if len(lagging) and (excess.max() < 10 or space.size < 2 * batch):
        vectors, values = system.right[:, lagging[:batch]], system.values[lagging[:batch]]
        of_poles = space.residuals(vectors, values)
        corrections.append(space.eigen_corrections(vectors, values, of_poles))
        residuals, shifts = np.concatenate([residuals, of_poles]), np.append(shifts, values)
    steps = [np.concatenate(corrections)]
    # Near the end few corrections are left, and each is followed several steps in one iteration.
    while cheap and len(steps) < min(_MOST_STEPS, batch // len(shifts)):
        images = space.operator.apply(steps[-1]) - shifts[:, None] * steps[-1]
        steps.append(steps[-1] - space.operator.precondition(images, shifts))
    return bool(space.extend(np.concatenate(steps)) or space.extend(residuals))


def worst_probes(excess: RealArray, places: RealArray, batch: int) -> tuple[Array, Array]:
    """The sources and probes with the largest errors above 1, kept apart so that each brings news."""
    remaining = excess.copy()
    chosen: list[tuple[np.intp, np.intp]] = []
    apart = np.ptp(places[:_GRID_POINTS]) / (4 * batch)
    while len(chosen) < batch and remaining.max() >= max(1, excess.max() / 30):
        source, point = np.unravel_index(remaining.argmax(), remaining.shape)
        chosen.append((source, point))
        remaining[source, np.abs(places - places[point]) <= apart] = 0
    sources, points = np.array(chosen, np.intp).reshape(-1, 2).T
    return sources, points
