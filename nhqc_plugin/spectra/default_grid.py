"""The photon window and the grid that suit a dataset, where the user gave none."""

from contextlib import suppress

import numpy as np

from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.spectra.checks import first_threshold, has_background
from nhqc_plugin.spectra.grid import photon_grid
from nhqc_plugin.spectra.line_shape import fano
from nhqc_plugin.spectra.lines import DARK_RESIDUE
from nhqc_plugin.support.arrays import IndexArray, RealArray
from nhqc_plugin.support.errors import InputError, collected_warnings
from nhqc_plugin.support.units import HARTREE_EV, SPEED_OF_LIGHT

# The largest motion between angles, in half widths, and the largest ρ², which cannot truly exceed 1.
_WANDERING = 0.2
_LARGEST_RHO2 = 1.02
# The least Franck-Condon factor for which a line's vibrational level is worth more points.
_SEEN = 0.05
_LEVEL_POINTS = 201
# The electron's energies near a threshold, in units of the first binding energy.
_WIGNER_STEPS = np.geomspace(0.002, 0.1, 12)


def photon_window(
    data: Dataset, initial: int, start: float | None, stop: float | None
) -> tuple[float, float]:
    """The edges that were given; for the others, what the dataset was made for, or else what it holds."""
    threshold = first_threshold(data, initial)
    if initial == 0 and data.photon_window is not None:
        low, high = data.photon_window
    elif has_background(data) and threshold is not None and threshold > 0:
        low, high = threshold, max(2 * threshold, threshold + 0.4)
    else:
        states = data.of_kind(RESONANCE, UNCLASSIFIED)
        gaps = data.energies[states if len(states) else slice(None)] - data.energies[initial].conjugate()
        gaps = gaps[gaps.real > 0]
        if not len(gaps):
            if start is None or stop is None:
                raise InputError(
                    f"no discrete state lies above {data.labels[initial]!r}; "
                    "give the photon energies (--from and --to)"
                )
            return start, stop
        margin = np.maximum(20 * np.abs(gaps.imag), 0.02)
        low, high = max((gaps.real - margin).min(), 0.0), (gaps.real + margin).max()
    if start is not None and stop is None and start >= high:
        high = start + (high - low)
    if stop is not None and start is None and stop <= low:
        raise InputError(
            f"the window ends below {low * HARTREE_EV:.3f} eV, where the spectrum begins; give --from too"
        )
    return low if start is None else start, high if stop is None else stop


def default_window(
    data: Dataset, initial: int, start: float | None, stop: float | None
) -> tuple[float, float]:
    """Return `photon_window`, which very broad poles must not stretch past the converged range."""
    low, high = photon_window(data, initial, start, stop)
    if stop is None and initial == 0 and data.window is not None and low < data.window[1]:
        return low, min(high, data.window[1])
    return low, high


def blur_at(omega: float, gaussian: float, lorentzian: float, doppler: float) -> float:
    """Return roughly the full width of these broadenings together, at this photon energy."""
    return gaussian + lorentzian + 2 * omega * doppler / SPEED_OF_LIGHT


def grid_for(
    data: Dataset, initial: int, window: tuple[float, float], points: int | None, blur: float = 0.0
) -> RealArray:
    """Refined at the resonances, and at the bound lines if a broadening of width `blur` shows them."""
    blur = max(blur, data.resolution or 0.0)
    kinds = (RESONANCE, UNCLASSIFIED, *([BOUND] if blur or data.energies[initial].imag else []))
    levels = data.levels(reached(data, initial, data.of_kind(*kinds)))
    states = [k for k, *_ in levels if data.kinds[k] != UNCLASSIFIED or _roughly_resolved(data, initial, k)]
    gaps = data.energies[states] - data.energies[initial].conjugate()
    if initial == 0 and data.progressions:
        shifts = {
            line: each.shifts[each.factors > _SEEN] for each in data.progressions for line in each.line_ids
        }
        gaps = np.array(
            [
                gap + shift
                for k, gap in zip(states, gaps, strict=True)
                for shift in shifts.get(int(data.ids[k]), [0])
            ]
        )
    lines = [(gap.real, blur - 2 * gap.imag) for gap in gaps if blur > 2 * gap.imag]
    grid = photon_grid(*window, points, lines)
    if points is None and initial == 0 and not data.progressions:
        grid = np.union1d(grid, _above_thresholds(data, window))
    return grid


def _above_thresholds(data: Dataset, window: tuple[float, float]) -> RealArray:
    """Return the points that show Wigner's law, where exact outgoing waves leave a neutral molecule."""
    if data.ion is None or data.ion.charge > 0 or data.ion.unresolved is None:
        return np.zeros(0)
    edges = np.array(list(data.thresholds.values())) - data.energies[0].real
    points = (edges[:, None] + edges.min() * _WIGNER_STEPS).ravel()
    return points[(points > window[0]) & (points < window[1])]


def channel_grid(data: Dataset, omega: RealArray, points: int | None) -> RealArray:
    """Return the grid of the total; or fewer of its points, if each has a row for every level."""
    if points is not None or not data.progressions:
        return omega
    return omega[np.unique(np.searchsorted(omega, np.linspace(omega[0], omega[-1], _LEVEL_POINTS)))]


def _roughly_resolved(data: Dataset, initial: int, state: int) -> bool:
    """A grid that sampled a pole whose width or residue is noise would show a spike of arbitrary height."""
    own = data.energies[state]
    others = [other.energies[data.counterpart(state, other)] for other in data.counterparts(state)]
    if not others:
        return True
    if any(abs(other - own) >= -_WANDERING * own.imag for other in others):
        return False
    with collected_warnings(), suppress(InputError):
        return not fano(data, state, initial).rho2 > _LARGEST_RHO2
    return True


def reached(data: Dataset, initial: int, states: IndexArray) -> IndexArray:
    """Return those of `states` that have a dipole from `initial`."""
    return states[np.nansum(np.abs(data.dipole_matrix([initial], states)[:, 0]) ** 2, axis=0) > DARK_RESIDUE]
