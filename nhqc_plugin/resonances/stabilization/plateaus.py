"""What a stabilization graph shows on the real axis: its rounding, its bound levels and its plateaus."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import find_peaks

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.units import HARTREE_EV, HARTREE_WAVENUMBER

FEWEST_POINTS = 7
# On both sides of a plateau, the level is at least this many times as steep.
_CONTRAST = 1.3
# A window ends where the slope has risen by one of these fractions of the way to the steepest.
_RISES = (0.1, 0.25, 0.5, 0.75, 0.95)
# Beside a plateau, a neighbouring level comes at least this much nearer to its energy.
_APPROACH = 0.5
# A bound level moves by less than this fraction of its distance from the next.
_STILL = 0.01


@dataclass(frozen=True)
class Plateau:
    """The stretch of one level between two avoided crossings.

    Attributes:
        windows: ranges of points, from the flattest part alone to nearly all of the stretch.
        span: the distance in x between the crossings.
        direction: 1 if the continuum rises with x, and -1 if it falls.
        reach: the range of energies in the narrowest window.
        rounding: the step of the level's last decimal, or 0.
        crossed: whether a neighbouring level comes near, as it must at an avoided crossing.
    """

    level: int
    energy: float
    windows: tuple[slice, ...]
    span: float
    direction: int
    reach: float
    rounding: float
    crossed: bool

    def __repr__(self) -> str:
        return f"<Plateau of level {self.level} at {self.energy * HARTREE_EV:.3f} eV>"


def rounding_of(values: RealArray, units: tuple[float, ...] = (1, HARTREE_EV, HARTREE_WAVENUMBER)) -> float:
    """Return the step of the last decimal, if the values were rounded in one of these units, or else 0."""
    steps = np.outer(1 / np.array(units), 10.0 ** -np.arange(-1, 11)).ravel()
    # Differences, since a constant may have been added after the rounding.
    changes = np.diff(np.unique(values))
    changes = changes[changes > 1e-13 * np.abs(values).max(initial=0)]
    counts = changes[:, None] / steps
    # Programs differ in the seventh figure of their conversion factors.
    whole = np.abs(counts - np.round(counts)) < np.minimum(0.02, 1e-3 + 1e-6 * counts)
    found = (whole & (counts > 0.5)).all(axis=0) & (len(changes) > 2)
    return float(steps[found].max(initial=0))


def count_bound(energies: RealArray) -> int:
    """Return how many of the lowest levels stand still."""
    motion = np.ptp(energies, axis=0)
    room = np.diff(energies, axis=1).min(axis=0)
    still = np.maximum.accumulate(motion)[:-1] < _STILL * room
    return int(np.flatnonzero(still).max(initial=-1)) + 1


def find_plateaus(x: RealArray, energies: RealArray, level: int) -> list[Plateau]:
    """Return the plateaus of one level. Those of too few points to continue have no windows."""
    values = energies[:, level]
    # A program may round the total energies, or those from its lowest state.
    rounding = max(rounding_of(values), rounding_of(values - energies[:, 0]))
    blur = max(rounding, 4 * _noise(x, values))
    # Differences over several points, where rounding or noise would drown those of neighbours.
    stride = int(np.clip(np.ceil(20 * blur * len(x) / (np.ptp(values) + 1e-300)), 1, len(x) // 4))
    steps, widths = values[stride:] - values[:-stride], x[stride:] - x[:-stride]
    slopes = (np.abs(steps) + 2 * blur) / widths
    # Ripples in the flattest part do not split a plateau.
    slopes += 0.02 * slopes.max() + 1e-300
    minima = find_peaks(-np.log(slopes), prominence=np.log(_CONTRAST))[0]
    edges, plateaus = [0, *minima, len(slopes) - 1], []
    for before, flattest, after in zip(edges, edges[1:], edges[2:], strict=False):
        left = before + int(slopes[before : flattest + 1].argmax())
        right = flattest + int(slopes[flattest : after + 1].argmax())
        least, windows = slopes[flattest], []
        for rise in _RISES:
            steep = np.flatnonzero(slopes >= least + rise * (min(slopes[left], slopes[right]) - least))
            first = steep[steep < flattest].max(initial=-1) + 1
            last = steep[steep > flattest].min(initial=len(slopes)) - 1
            if last + stride + 1 - first >= FEWEST_POINTS:
                windows.append(slice(int(first), int(last + stride + 1)))
        direction = 1 if steps[left] + steps[right] > 0 else -1
        energy = float(values[flattest : flattest + stride + 1].mean())
        reach = np.ptp(values[windows[0] if windows else slice(flattest, flattest + stride + 1)]) + rounding
        crossed = _is_crossed(energies[left : right + stride + 1], level, flattest - left)
        span = float(x[right] - x[left])
        plateaus.append(Plateau(level, energy, tuple(windows), span, direction, reach, rounding, crossed))
    return plateaus


def _noise(x: RealArray, values: RealArray) -> float:
    """Estimate the noise from the sixth divided differences, of which a smooth curve leaves little."""
    near = sliding_window_view(x, FEWEST_POINTS)
    weights = 1 / np.prod(near[:, :, None] - near[:, None] + np.eye(FEWEST_POINTS), axis=2)
    differences = np.sum(weights * sliding_window_view(values - values.mean(), FEWEST_POINTS), axis=1)
    # The lowest quarter passes over the crossings. For normal noise, it ends at 0.32 deviations.
    return float(np.quantile(np.abs(differences) / np.linalg.norm(weights, axis=1), 0.25) / 0.32)


def _is_crossed(stretch: RealArray, level: int, flattest: int) -> bool:
    """Say whether a neighbouring level approaches the plateau's energy. A level given alone passes.

    Functions that are not scaled make levels that bend, with no continuum passing through them.
    """
    for other in (level - 1, level + 1):
        if 0 <= other < stretch.shape[1]:
            gap = abs(stretch[flattest, other] - stretch[flattest, level])
            if np.abs(stretch[:, other] - stretch[flattest, level]).min() < _APPROACH * gap:
                return True
    return stretch.shape[1] == 1
