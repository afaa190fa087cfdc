"""The poles and residues of η (A - ω)⁻¹ ξ for the light that reaches one irrep."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.linalg.reduced import Eigenpairs, ReducedSpectrum, Subspace, solve_spectrum
from nhqc_plugin.methods.cc.ion import IonVectors, projector
from nhqc_plugin.methods.cc.roots import Limits, left_partners, operator_of, whole_space
from nhqc_plugin.methods.cc.sectors import Sector
from nhqc_plugin.methods.resolution import Damped, Shortfall
from nhqc_plugin.methods.stages import Stage
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.constants import SAME_LEVEL
from nhqc_plugin.support.progress import progress

# A pole is converged as a state if it may be a resonance or a line: if it is off every rotated continuum
# by this share of their angle, lies above the first, no deeper than this many hartree, and is not dark.
_OFF_THE_RAY = 0.25
_DEEPEST = 0.05
_FAINTEST_RESIDUE = 1e-7
# Below the first threshold, the largest imaginary part as a share of the binding energy.
_LINE = 0.05
# Without an angle, nothing tells the continuum apart but its width.
_DEEPEST_WITH_CAP = 0.02
_PRODUCTS_PER_CYCLE = 15
# The spectrum's solver takes residuals from inner products, which round off near this size.
_FINEST_RESIDUAL = 1e-6
# Above the real axis no pole is near enough to amplify the residual, which may be so many times larger.
_LOOSER = 4


@dataclass(frozen=True)
class Request:
    """`thresholds` are the complex EOM-IP energies, in rising order. `theta` is None for a CAP."""

    window: tuple[float, float]
    tolerance: float
    resolution: float | None
    thresholds: ComplexArray
    theta: float | None
    ion: IonVectors

    @property
    def goal(self) -> float:
        """The residual at which the solver stops."""
        return self.tolerance * (_LOOSER if self.resolution else 1)

    def candidates(self, poles: ComplexArray, residues: ComplexArray) -> Array:
        """Marks the poles in the window that could be states."""
        inside = (poles.real >= self.window[0]) & (poles.real <= self.window[1])
        inside &= np.abs(residues) > _FAINTEST_RESIDUE
        if not self.theta:
            return inside & (np.abs(poles.imag) < _DEEPEST_WITH_CAP)
        from_thresholds = poles[:, None] - self.thresholds
        depths = -np.angle(from_thresholds) / (2 * self.theta)
        exposed = (depths[:, 0] < 1) & np.all(np.abs(depths - 1) > _OFF_THE_RAY, axis=1)
        binding = -from_thresholds[:, 0].real
        line = np.abs(poles.imag) < _LINE * binding
        return inside & (np.abs(poles.imag) < _DEEPEST) & np.where(binding > 0, line, exposed)


def solve_response(
    sector: Sector,
    sources: tuple[Array, Array],
    request: Request,
    known: Eigenpairs | None,
    limits: Limits,
    report: Callable[[int, float], None],
) -> Stage:
    """The true roots ("energies", "right", "left"), and the "poles" that make up the rest of the response.

    For each pole, "from_ground" holds L·ξ and "to_ground" η·R, with a row for each source. The roots
    include the `known` ones. "abandoned" lists the poles that should have become roots, and did not.
    The others are "exact" only if the subspace was the whole space, and keep the "projections" of R
    and of their residuals.
    """
    spectrum, right, sought, shortfall = _converge(sector, sources, request, known, limits, report)
    seen = projector(sector.amplitudes, request.ion)
    # The products are freed before the left vectors build their subspace.
    residuals, spectrum = spectrum.residual_projections(seen), spectrum.detached()
    if len(right.values):
        progress(f"Left vectors of {len(right.values)} lines and possible resonances")
    left = left_partners(sector, right, limits)
    found, poles = left.converged, spectrum.poles
    roots, rest = right.vectors[found], np.ones(len(poles), bool)
    if sought.any():
        rest[sought & spectrum.eigenpairs] = ~found
    # The roots take their exact residues, so their share of each other pole's vector is projected out.
    shares = spectrum.projections(left.vectors[found])[rest]
    return {
        "energies": left.values[found],
        "right": roots,
        "left": left.vectors[found],
        "poles": poles[rest],
        "from_ground": spectrum.right[:, rest],
        "to_ground": spectrum.left[:, rest] - sources[1] @ roots.T @ shares.T,
        "projections": np.stack(
            [spectrum.projections(seen)[rest] - shares @ (seen @ roots.T).T, residuals[rest]]
        ),
        "exact": (np.isfinite(spectrum.pole_residuals) & (len(poles) == sector.size) & ~sought)[rest],
        "abandoned": poles[rest & sought],
        "shortfall": np.array(shortfall or (), float),
        "converged": shortfall is None,
    }


def _converge(
    sector: Sector,
    sources: tuple[Array, Array],
    request: Request,
    known: Eigenpairs | None,
    limits: Limits,
    report: Callable[[int, float], None],
) -> tuple[ReducedSpectrum, Eigenpairs, Array, Shortfall | None]:
    """Return the poles, the right vectors of the roots, and which of the poles were sought as roots."""
    xi, eta = sources
    none = np.zeros(0, complex)
    known = known or Eigenpairs(none, np.zeros((0, sector.size), complex), none.real, none != 0, 0)
    most = _PRODUCTS_PER_CYCLE * limits.max_cycle * len(xi)
    damped = Damped(request.window, _LOOSER * request.tolerance, eta, sector.dual)
    if request.resolution and xi.any():
        space = Subspace(operator_of(sector), xi, most, limits.max_memory)
        spectrum, shortfall = damped.solve(space, request.resolution, report)
        return spectrum, known, np.zeros(len(spectrum.poles), bool), shortfall
    guesses = known.vectors if (every := whole_space(sector)) is None else every
    tolerance = max(limits.tolerance, _FINEST_RESIDUAL)

    def wanted(poles: ComplexArray, residues: ComplexArray) -> Array:
        distances = np.abs(poles[:, None] - known.values).min(axis=1, initial=np.inf)
        return request.candidates(poles, residues) | (distances < max(SAME_LEVEL, 10 * tolerance))

    spectrum = solve_spectrum(
        operator_of(sector),
        xi,
        eta,
        request.window,
        tolerance=request.tolerance,
        refine=wanted,
        eigen_tolerance=tolerance,
        guesses=guesses,
        max_vectors=most + len(guesses),
        max_memory=limits.max_memory,
        report=report,
    )
    sought, shortfall = wanted(spectrum.poles, np.sum(spectrum.right * spectrum.left, axis=0)), None
    chosen = np.flatnonzero(sought & spectrum.eigenpairs)
    vectors = spectrum.vectors(chosen).reshape(len(chosen), sector.size)
    right = Eigenpairs(spectrum.poles[chosen], vectors, spectrum.pole_residuals[chosen], chosen >= 0, 0)
    if spectrum.space is not None and spectrum.residual >= request.tolerance:
        spectrum, shortfall = damped.salvage(spectrum.space, spectrum.residual)
        sought = np.zeros(len(spectrum.poles), bool)
    return spectrum, right, sought, shortfall
