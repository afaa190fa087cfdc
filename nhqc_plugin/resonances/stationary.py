"""Where a trajectory stands still, and what is reported of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.constants import PLATEAU_FACTORS, STATIONARY_VELOCITY
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.units import HARTREE_EV

# A strong absorber reflects, and the waves that it traps stand still too. The first-order correction
# takes more than half of their width away, and their spread is a tenth of their width or more.
_WIDTH_RATIO = 2.0
_SMALL_SPREAD = 0.05
_SHARES_SHOWN = 3
_RIVALS_SHOWN = 3


@dataclass(frozen=True)
class StationaryPoint:
    """An interior minimum of a trajectory's velocity, in atomic units."""

    parameter: float  # η or θ
    energy: complex  # total energy
    position: float  # Re E from the reference energy, if there is one
    velocity: float  # |η dE/dη| or |dE/dθ|

    def __repr__(self) -> str:
        return f"<StationaryPoint at {in_ev(self.position, self.width)}>"

    @property
    def width(self) -> float:
        return -2 * self.energy.imag


@dataclass(frozen=True)
class Resonance(StationaryPoint):
    """A level at its best η or θ."""

    spread: float  # how far E moves within a factor of 2 in η, or 1.3 in θ, inside the scan
    label: str
    states: tuple[int, ...]  # columns of the trajectory; several for a degenerate level
    corrected: StationaryPoint | None  # E - η dE/dη at its own best η, if it has one
    make_up: dict[str, float]  # shares of the real states, largest first; empty without vectors
    rivals: tuple[StationaryPoint, ...] = ()  # other places where the same state stands still
    doubt: str = ""  # why this may be an artefact of the absorber; empty if nothing suggests so

    def __repr__(self) -> str:
        doubtful = ", doubtful" * bool(self.doubt)
        return f"<Resonance {self.label!r} at {in_ev(self.position, self.width)}{doubtful}>"


def in_ev(position: float, width: float) -> str:
    """Return a position and a width in hartree as short text in eV."""
    return f"{position * HARTREE_EV:.3f} eV (Γ = {width * HARTREE_EV:.3g} eV)"


def interior_minima(velocities: RealArray) -> Array:
    """Flags for the local minima along the first axis. An end of the scan is never one."""
    minima = np.zeros(velocities.shape, bool)
    minima[1:-1] = (velocities[1:-1] < velocities[:-2]) & (velocities[1:-1] <= velocities[2:])
    return minima


def on_plateau(grid: RealArray, motion: RealArray, point: int, factor: float) -> bool:
    """Whether a state stays stationary long enough around `point`. Past the scan, its end counts."""
    return bool(np.mean(np.interp(_around(grid[point], factor), grid, motion) < STATIONARY_VELOCITY) >= 0.5)


def spread(grid: RealArray, energies: ComplexArray, point: int, factor: float) -> float:
    """Unlike the velocity, this is not small at a mere cusp."""
    return float(np.abs(np.interp(_around(grid[point], factor), grid, energies) - energies[point]).max())


def why_doubtful(
    grid: RealArray, plain: StationaryPoint, corrected: StationaryPoint | None, moved: float
) -> str:
    """Why a stationary point along η may be no resonance. `moved` is its spread."""
    if moved < _SMALL_SPREAD * plain.width and grid[-1] >= PLATEAU_FACTORS["eta"] * grid[0]:
        return ""
    if corrected is None:
        return "its corrected energy has no stationary point inside the scan"
    if not 1 / _WIDTH_RATIO < corrected.width / plain.width < _WIDTH_RATIO:
        return "its plain and corrected widths differ by more than a factor of two"
    return ""


def far_from_best(
    resonances: Iterable[Resonance], energies: ComplexArray, eta: float, corrected: bool = False
) -> list[Message]:
    """A warning about the resonances that `eta`, which gave `energies`, puts far from their best."""
    far = []
    for resonance in resonances:
        point = (resonance.corrected or resonance) if corrected else resonance
        if abs(energies[resonance.states[0]] - point.energy) > point.width / 4:
            far.append(f"{resonance.label!r} (η = {point.parameter:.3g})")
    named = ", ".join(far[:3]) + (f" and {len(far) - 3} more" if len(far) > 3 else "")
    return (
        [warning("far-from-best-eta", f"η = {eta:.3g} is far from the best for the resonance {named}")]
        if far
        else []
    )


def slowest(velocities: RealArray, allowed: Array) -> int:
    return int(np.where(allowed, velocities, np.inf).argmin())


def table(resonances: Iterable[Resonance], symbol: str) -> list[str]:
    """The lines of a table in eV."""
    lines = [f"{'state':<20}{'position':>12}{'width':>10}{symbol:>11}{'spread':>10}  made of"]
    for resonance in resonances:
        count = len(resonance.states)
        largest = islice(resonance.make_up.items(), _SHARES_SHOWN * count)
        shares = ", ".join(f"{share:.0%} [{label}]" for label, share in largest)
        name = resonance.label + (f" (x{count})" if count > 1 else "")
        lines.append(f"{_line(name, resonance)}{resonance.spread * HARTREE_EV:>10.2g}  {shares}".rstrip())
        if resonance.corrected:
            lines.append(_line("  corrected", resonance.corrected))
        elif symbol == "η":
            lines.append("  corrected: no stationary point inside the scan")
        lines += [_line("  also stationary", rival) for rival in resonance.rivals[:_RIVALS_SHOWN]]
    return lines


def _around(parameter: float, factor: float) -> RealArray:
    return parameter * factor ** np.linspace(-1, 1, 41)


def _line(name: str, point: StationaryPoint) -> str:
    position, width = point.position * HARTREE_EV, point.width * HARTREE_EV
    return f"{name:<20}{position:>12.4f}{width:>10.4g}{point.parameter:>11.4g}"
