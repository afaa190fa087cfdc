"""Converging a response at ω + iγ, which is its spectrum seen at a resolution of 2γ."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from nhqc_plugin.linalg.reduced import ReducedSpectrum, Subspace
from nhqc_plugin.linalg.reduced.damped import (
    Line,
    converge_along,
    fitted_poles,
    least_residuals,
    line_residual,
)
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.constants import RESOLUTION_MARGIN
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.units import HARTREE_EV

# The resolutions that are tried in turn on a subspace that stopped short.
_COARSER = tuple(each / HARTREE_EV for each in (0.2, 0.5, 1, 2, 3, 5))
# The points that are fitted are not quite those that were converged.
_LEEWAY = 1.2


class Shortfall(NamedTuple):
    """A solver stopped with this residual, and its result holds at this coarser resolution."""

    residual: float
    resolution: float


@dataclass(frozen=True)
class Damped:
    """A spectrum that is wanted over `window`, to this residual. `dual` is that of `fitted_poles`."""

    window: tuple[float, float]
    tolerance: float
    left_sources: Array
    dual: Callable[[ComplexArray], ComplexArray]

    def _line(self, resolution: float) -> Line:
        margin = RESOLUTION_MARGIN * resolution
        return Line(self.window[0] - margin, self.window[1] + margin, resolution / 2)

    def solve(
        self, space: Subspace, resolution: float, report: Callable[[int, float], None] | None = None
    ) -> tuple[ReducedSpectrum, Shortfall | None]:
        converge_along(space, self._line(resolution), self.tolerance, report)
        spectrum = fitted_poles(space, self.left_sources, self._line(resolution), self.dual, self.tolerance)
        if spectrum.residual < _LEEWAY * self.tolerance:
            return spectrum, None
        return self.salvage(space, spectrum.residual, resolution)

    def salvage(
        self, space: Subspace, residual: float, missed: float = 0.0
    ) -> tuple[ReducedSpectrum, Shortfall]:
        """Return what a subspace that stopped short still holds, at the finest resolution above `missed`."""
        for resolution in (each for each in _COARSER if each > 1.01 * missed):
            line = self._line(resolution)
            if line_residual(least_residuals(space, line.points(1.0))[1]) < self.tolerance:
                spectrum = fitted_poles(space, self.left_sources, line, self.dual, self.tolerance)
                return spectrum, Shortfall(residual, resolution)
        raise ConvergenceError(
            f"the spectrum did not converge in {space.products} vectors, at any resolution "
            f"(residual {residual:.0e})",
            remedy="raise max_cycle or max_memory, or narrow the window",
        )


def attained(
    asked: float | None, shortfalls: Iterable[Shortfall | None]
) -> tuple[float | None, list[Message]]:
    """Return the resolution that all parts of a spectrum have, and a warning if it is not the one asked."""
    missed = [each for each in shortfalls if each is not None]
    if not missed:
        return asked or None, []
    residual = max(each.residual for each in missed)
    resolution = max(each.resolution for each in missed)
    text = (
        f"the solver stopped short, with a residual of {residual:.0e}, so the spectrum holds at a resolution "
        f"of {resolution * HARTREE_EV:.2g} eV only; for a finer one, narrow the window or raise max_memory"
    )
    return resolution, [warning("coarser-resolution", text)]
