"""Converging a response at ω + iγ, which is its spectrum seen at a resolution of 2γ."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from nhqc_plugin.linalg.reduced import ReducedSpectrum
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.units import HARTREE_EV

# The resolutions, in eV, that are tried in turn on a subspace that stopped short.
_COARSER = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5)
# A broadened curve draws on the spectrum this many widths beyond the window.
_MARGIN = 1.5
# The residual that will do above the real axis, where no pole is near enough to amplify it.
DAMPED_TOLERANCE = 5e-2


class Shortfall(NamedTuple):
    """A solver stopped with this residual, and its result holds at this coarser resolution."""

    residual: float
    resolution: float


@dataclass(frozen=True)
class Goal:
    """What a spectrum's solver is to reach. Its eigenvalues are ω to the `power`."""

    window: tuple[float, float]
    tolerance: float
    resolution: float | None = None
    power: int = 1

    def line(self) -> tuple[complex, complex]:
        width, (start, stop) = self.resolution or 0.0, self.window
        start, stop = max(start - _MARGIN * width, min(start, width)), stop + _MARGIN * width
        return complex(start, width / 2) ** self.power, complex(stop, width / 2) ** self.power

    def shortfall(self, spectrum: ReducedSpectrum) -> Shortfall | None:
        """Return None if the goal was reached. Raises ConvergenceError if no resolution makes up for it."""
        if spectrum.residual < self.tolerance:
            return None
        for width in (each / HARTREE_EV for each in _COARSER if each / HARTREE_EV > (self.resolution or 0)):
            line = replace(self, resolution=width).line()
            if spectrum.residual_along(line) < max(self.tolerance, DAMPED_TOLERANCE):
                return Shortfall(spectrum.residual, width)
        raise ConvergenceError(
            f"the spectrum did not converge in {spectrum.products} vectors, at any resolution "
            f"(residual {spectrum.residual:.0e}); raise max_cycle or max_memory, or narrow the window"
        )


def attained(asked: float | None, shortfalls: Iterable[Shortfall | None]) -> tuple[float | None, list[str]]:
    """Return the resolution that all parts of a spectrum have, and a caveat if that is not the one asked."""
    missed = [each for each in shortfalls if each is not None]
    if not missed:
        return asked or None, []
    residual, resolution = map(max, zip(*missed, strict=True))
    return resolution, [
        f"the solver stopped short, with a residual of {residual:.0e}, so the spectrum holds at a resolution "
        f"of {resolution * HARTREE_EV:.2g} eV only; for a finer one, narrow the window or raise max_memory"
    ]
