"""What a user must be told before trusting a cross section."""

import os

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, UNCLASSIFIED, Dataset
from nhqc_plugin.spectra.poles import Polarization
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.constants import RESOLUTION_MARGIN
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV

LARGE_SPREAD = 0.1
_NOTABLE_SHARE = 0.1
_NOTABLE_DIP = 0.02
_EDGE = 1e-9
_FEW_LINES = 0.02
_ENLARGE = (
    "use a larger valence basis, of quadruple zeta with +tight, and a diffuse ratio of 1.7; "
    "among narrow lines, a resolution; for an exact atom, other angles"
)
_BROADEN = "it does not resolve the narrow resonances there, so read that part with a broadening"


def _enlarge(data: Dataset) -> str:
    """Return the advice for a basis that is too small."""
    if data.theta is None and data.eta is None and data.reach is not None:
        return "use a larger valence basis with +tight, and raise the sphere's radius, lmax and kmax"
    return _ENLARGE


def require_dataset(data: object, what: str) -> None:
    """Tell whoever passes a calculation how to get its Dataset."""
    if isinstance(data, Dataset):
        return
    if hasattr(data, "to_dataset"):
        remedy = "call its to_dataset()"
    elif isinstance(data, str | os.PathLike):
        remedy = "read a file with nhqc_plugin.load, or compute a target with nhqc_plugin.compute"
    elif any(base.__module__.startswith("pyscf") for base in type(data).__mro__):
        remedy = (
            "nhqc_plugin.compute gives a molecule's, and nhqc_adapters.from_pyscf a finished calculation's"
        )
    else:
        remedy = "make one with nhqc_plugin.compute or nhqc_plugin.load"
    raise InputError(f"{what} takes a Dataset, not {type(data).__name__}; {remedy}")


def has_background(data: Dataset) -> bool:
    return bool(len(data.of_kind(CONTINUUM, UNCLASSIFIED)))


def first_threshold(data: Dataset, initial: int) -> float | None:
    """The photon energy at which the first continuum opens from this state, if one is recorded."""
    if not data.thresholds:
        return None
    origins = level_origins(data) if initial == 0 else {}
    if origins:
        return (
            min(data.level_energies[level] + shift for level, shift in origins.items())
            - data.energies[0].real
        )
    return min(data.thresholds.values()) - data.energies[initial].real


def level_origins(data: Dataset) -> dict[int, float]:
    """Return how far each channel's origin lies above its stored threshold; nothing if none is split.

    The origin is the line between the lowest vibrational levels of the lowest spin-orbit components.
    """
    fine_structure = data.ion.fine_structure if data.ion is not None else {}
    if data.ion is None or not (fine_structure or data.progressions):
        return {}
    origins = {state.level_id: 0.0 for state in data.ion.states if state.level_id in data.level_energies}
    for band in data.progressions:
        origins[band.level_id] += band.origin
    for level, lines in fine_structure.items():
        origins[level] += lines.origin
    return origins


def reading_notes(data: Dataset, polarization: Polarization) -> list[Message]:
    axes = data.dipoles.known_axes()
    if polarization is None and len(axes) == 1:
        return [
            note(
                "one-axis",
                f"the dipoles are known along {'xyz'[axes[0]]} only, so the light is polarized along it",
            )
        ]
    return []


def resolution_notes(data: Dataset, broadened: bool) -> list[Message]:
    if not (broadened and data.resolution):
        return []
    return [
        note(
            "drawn-at-resolution",
            f"the curve is drawn at the dataset's resolution, {data.resolution * HARTREE_EV:.2g} eV (FWHM)",
        )
    ]


def state_warnings(data: Dataset, initial: int) -> list[Message]:
    """Return the warnings that hold for anything measured from this initial state."""
    label, messages = data.labels[initial], []
    if data.kinds[initial] == CONTINUUM:
        messages.append(
            warning(
                "continuum-state",
                f"the initial state {label!r} is a piece of the continuum, not a physical state",
            )
        )
    if data.energies[initial].imag and data.conjugated is None:
        messages.append(
            warning(
                "decaying-initial-state",
                f"the initial state {label!r} decays, and its c-product bra stands in for the conjugated "
                "one; this is good while its width is small",
            )
        )
    return messages


def truncation_warnings(data: Dataset, initial: int) -> list[Message]:
    if not data.truncated[initial]:
        return []
    return [
        warning(
            "truncated-state",
            f"the dataset lacks some of the states that {data.labels[initial]!r} reaches by one photon, "
            "so this result is only a part of the whole",
        )
    ]


def dataset_warnings(
    data: Dataset, initial: int, omega: RealArray, *, broadened: bool = False, gaussian: float = 0.0
) -> list[Message]:
    """Return the warnings that follow from the dataset and the photon energies alone."""
    messages = [*data.caveats, *state_warnings(data, initial), *truncation_warnings(data, initial)]
    threshold = first_threshold(data, initial)
    if initial and (data.progressions or data.members):
        messages.append(
            warning(
                "fixed-nuclei",
                f"the nuclei move for state 0 only, so they are fixed for {data.labels[initial]!r}",
            )
        )
    if set(data.kinds) == {BOUND}:
        if not broadened:
            messages.append(
                warning(
                    "lines-only",
                    "every state is bound, so there are lines and no curve; "
                    "take their oscillator strengths, or ask for a broadening",
                )
            )
    elif not has_background(data):
        messages.append(
            warning(
                "resonant-part-only",
                "the dataset has no continuum states, so the curve is the resonant part only, "
                "and may dip below zero beside a peak",
            )
        )
    elif (
        threshold is not None
        and not (broadened or (level_origins(data) and not initial))
        and np.any(omega < threshold - _EDGE)
    ):
        messages.append(
            warning(
                "below-threshold",
                "some photon energies lie below the first threshold, where the curve is no cross section: "
                "absorption there is in the bound lines",
            )
        )
    if data.window is not None and initial == 0:
        # A Gaussian draws on poles at a distance, and past their margin those of a resolution mean nothing.
        lacking = max(0.75 * gaussian - RESOLUTION_MARGIN * data.resolution, 0) if data.resolution else 0
        low, high = data.window[0] + lacking, data.window[1] - lacking
        if np.any((omega < low - _EDGE) | (omega > high + _EDGE)):
            messages.append(
                warning(
                    "outside-window",
                    "some photon energies lie outside the window for which the dataset was made, "
                    "and are not converged; repeat the calculation with a wider window or more roots",
                )
            )
    return messages + _beyond_reach(data, initial, omega)


def _beyond_reach(data: Dataset, initial: int, omega: RealArray) -> list[Message]:
    """Return a warning if, at some photon energy, even the slowest photoelectrons are too fast."""
    if data.reach is None or not data.thresholds or not omega.size:
        return []
    edges = np.array(list(data.thresholds.values())) - data.energies[initial].real
    slowest = omega.ravel() - edges[np.maximum(np.searchsorted(edges, omega.ravel()) - 1, 0)]
    if slowest.max() <= data.reach:
        return []
    return [
        warning(
            "beyond-reach",
            f"at {omega.flat[slowest.argmax()] * HARTREE_EV:.0f} eV the photoelectrons have "
            f"{slowest.max() * HARTREE_EV:.0f} eV, beyond the {data.reach * HARTREE_EV:.0f} eV that the "
            "basis describes; narrow the window, compute for that one, "
            "or check the unit of the photon energy",
        )
    ]


def curve_warnings(
    data: Dataset, initial: int, omega: RealArray, curve: RealArray, spread: RealArray | None
) -> list[Message]:
    """Signs, in the curve itself, of a poor basis."""
    above = omega > (first_threshold(data, initial) or 0)
    if not has_background(data) or not np.any(above):
        return []
    omega, curve = omega[above], curve[above]
    typical, messages = np.median(np.abs(curve)), []
    if curve.min() < -_NOTABLE_DIP * typical:
        share = range_share(omega, curve < 0)
        messages.append(
            warning(
                "negative-cross-section",
                f"the cross section goes negative (over {float(f'{100 * share:.2g}'):g}% of the range), "
                f"which is an error of the basis; {_BROADEN if share < _FEW_LINES else _enlarge(data)}",
            )
        )
    if spread is not None:
        share = range_share(omega, unsettled(curve, spread[above]))
        if share > _NOTABLE_SHARE and data.members and not initial:
            messages.append(
                warning(
                    "large-sampling-error",
                    f"the uncertainty is more than {LARGE_SPREAD:.0%} over {share:.0%} of the range; "
                    "take more samples, a coarser resolution or a larger basis",
                )
            )
        elif share > _NOTABLE_SHARE:
            varied = "values of η" if data.eta is not None else "angles"
            what = f"the {varied} disagree by" if data.dipole_errors is None else "the uncertainty is"
            messages.append(
                warning(
                    "large-uncertainty",
                    f"{what} more than {LARGE_SPREAD:.0%} over {share:.0%} of the range; {_enlarge(data)}",
                )
            )
    return messages


def unsettled(curve: RealArray, spread: RealArray) -> Array:
    """Where the spread is large. At the zero of a Fano profile, it is set against the typical height."""
    return spread > LARGE_SPREAD * np.maximum(np.abs(curve), np.median(np.abs(curve)) / 4)


def range_share(omega: RealArray, marked: Array) -> float:
    """The marked part of the range, weighted so that a grid refined at resonances does not count more."""
    order = np.argsort(omega)
    if np.ptp(omega) == 0:
        return float(marked.mean())
    return float(np.average(marked[order], weights=np.gradient(omega[order])))
