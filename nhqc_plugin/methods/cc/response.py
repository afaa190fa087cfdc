"""The poles and residues of η (A - ω)⁻¹ ξ for the light that reaches one irrep."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset.levels import SAME_LEVEL
from nhqc_plugin.linalg.reduced import Eigenpairs, solve_spectrum
from nhqc_plugin.methods.cc.ion import projector
from nhqc_plugin.methods.cc.roots import Limits, left_partners, operator_of, whole_space
from nhqc_plugin.methods.cc.sectors import Sector
from nhqc_plugin.methods.resolution import Goal
from nhqc_plugin.methods.stages import Stage
from nhqc_plugin.support.arrays import Array, ComplexArray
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


@dataclass(frozen=True)
class Request:
    """`thresholds` are the complex EOM-IP energies, in rising order. `theta` is None for a CAP."""

    goal: Goal
    thresholds: ComplexArray
    theta: float | None
    ion: Stage

    def candidates(self, poles: ComplexArray, residues: ComplexArray) -> Array:
        """Marks the poles in the window that could be states."""
        inside = (poles.real >= self.goal.window[0]) & (poles.real <= self.goal.window[1])
        inside &= (np.abs(residues) > _FAINTEST_RESIDUE) & (not self.goal.resolution)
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
    The others are "exact" only if the subspace was the whole space, and keep the "projections" of R.
    """
    xi, eta = sources
    kept = np.zeros(0, complex) if known is None else known.values
    guesses = whole_space(sector)
    if guesses is None and known is not None:
        guesses = known.vectors
    tolerance = max(limits.tolerance, _FINEST_RESIDUAL)
    most = _PRODUCTS_PER_CYCLE * limits.max_cycle * len(xi)

    def wanted(poles: ComplexArray, residues: ComplexArray) -> Array:
        same = np.abs(poles[:, None] - kept).min(axis=1, initial=np.inf) < max(SAME_LEVEL, 10 * tolerance)
        return request.candidates(poles, residues) | same

    spectrum = solve_spectrum(
        operator_of(sector),
        xi,
        eta,
        request.goal.line(),
        tolerance=request.goal.tolerance,
        refine=wanted,
        eigen_tolerance=tolerance,
        guesses=guesses,
        max_vectors=most + (0 if guesses is None else len(guesses)),
        max_memory=limits.max_memory,
        report=report,
    )
    poles, from_ground, to_ground = spectrum.poles, spectrum.right, spectrum.left
    sought = wanted(poles, np.sum(from_ground * to_ground, axis=0))
    chosen = np.flatnonzero(sought & spectrum.eigenpairs)
    errors, shortfall = spectrum.pole_residuals, request.goal.shortfall(spectrum)
    vectors = spectrum.vectors(chosen)
    projections = spectrum.projections(projector(sector.amplitudes, request.ion))
    # Only the left vectors of roots need the whole of every pole's vector.
    every = spectrum.vectors(np.arange(len(poles))) if len(chosen) else np.zeros((len(poles), 0))
    # The subspace is freed before the left vectors build theirs.
    del spectrum
    right = Eigenpairs(poles[chosen], vectors, errors[chosen], np.ones(len(chosen), bool), 0)
    if len(chosen):
        progress(f"Left vectors of {len(chosen)} lines and possible resonances")
    left = left_partners(sector, right, limits)
    found = left.converged
    rest = np.setdiff1d(np.arange(len(poles)), chosen[found])
    # The roots take their exact residues, so their share of each other pole's vector is projected out.
    shares = (left.vectors[found, : every.shape[1]] @ every.T)[:, rest]
    return {
        "energies": left.values[found],
        "right": right.vectors[found],
        "left": left.vectors[found],
        "poles": poles[rest],
        "from_ground": from_ground[:, rest],
        "to_ground": to_ground[:, rest] - to_ground[:, chosen[found]] @ shares,
        "projections": projections[rest] - shares.T @ projections[chosen[found]],
        "exact": (len(poles) == sector.size) & ~sought[rest],
        "abandoned": poles[rest][sought[rest]],
        "shortfall": np.array(shortfall or (), float),
        "converged": shortfall is None,
    }
