"""The window of photon energies: the default one, and a job's."""

from nhqc_plugin.dataset.levels import wigner_range
from nhqc_plugin.support.constants import RYDBERG_DEPTH, WINDOW_OFFSET, WINDOW_SPAN
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

_LEAST_SPAN = 5 / HARTREE_EV


def default_window(threshold: float, charge: int) -> tuple[float, float]:
    """Return the window from just above the first threshold, over which valence absorption falls off.

    A discretised continuum cannot follow the step or the cusp at the threshold itself.
    """
    if charge < 0:
        # A weakly bound electron has all its strength close to threshold.
        margin = wigner_range(threshold)
        return threshold + margin, threshold + 100 * margin
    return threshold + WINDOW_OFFSET, threshold + max(WINDOW_SPAN, threshold)


def photon_window(
    threshold: float, charge: int, start: float | None, stop: float | None, known: float | None
) -> tuple[float, float]:
    """Return a job's window, before the spectrum is shifted to a known threshold.

    Args:
        threshold: the computed first threshold.
        charge: that of the initial state.
        start, stop: the ends that the user gave, which hold after the shift.
        known: the first threshold that the user gave.
    """
    shift = 0.0 if known is None else known - threshold
    low, high = default_window(threshold, charge)
    span = high - low
    if stop is not None:
        high = stop - shift
        if low >= high:
            low = max(0.0, high - span)
    if start is not None:
        low = max(0.0, start - shift)
        if stop is None and high <= low + span / 4:
            high = low + span
    if high <= low:
        raise InputError(
            "after the shift to the known threshold, the window holds no photon energy; raise it"
        )
    return low, high


def stop_below_satellites(window: tuple[float, float], threshold: float, satellite: float) -> float:
    """Return the window's end, or the photon energy at which doubly excited Rydberg states begin below it.

    They lead up to the ion's first `satellite`, and are so many and so narrow that a molecule's spectrum
    hardly converges among them.
    """
    start, stop = window
    crowded = satellite - RYDBERG_DEPTH * threshold
    return min(stop, max(crowded, max(start, threshold) + _LEAST_SPAN))


def attachment_window(start: float | None, stop: float | None, span: float) -> tuple[float, float]:
    """Return the energies above the neutral between which temporary anions are sought."""
    return start or 0.0, stop or (start or 0.0) + span
