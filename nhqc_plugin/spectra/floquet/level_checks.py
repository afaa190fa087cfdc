"""What a user must be told before trusting a shift or an ionization rate."""

import math
from itertools import combinations

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, Dataset
from nhqc_plugin.spectra.checks import first_threshold, has_background, truncation_warnings
from nhqc_plugin.spectra.floquet.basis import projected
from nhqc_plugin.spectra.floquet.eigenstates import overlap, separation
from nhqc_plugin.spectra.floquet.levels import Track
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV

SPURIOUS_SHARE = 0.1
# With this share of another component of its level, a state's spectrum changes by a few percent.
_MIXED_LEVEL = 1e-4
# In hartree.
_ROUNDING = 1e-13


def level_notes(data: Dataset) -> list[Message]:
    if has_background(data):
        return []
    return [
        note(
            "discrete-states-only",
            "the dataset has no continuum states, so shifts and widths come from its discrete states alone",
        )
    ]


def level_warnings(data: Dataset, one: Track) -> list[Message]:
    """Return the warnings about the quasi-energies of one state."""
    state = one.branch.state
    pumps = [point.pump for point in one.points if point.pump.amplitude]
    if not pumps:
        return []
    messages = [
        *truncation_warnings(data, state),
        *split_warnings(data, one),
        *nuclei_warnings(data, state),
    ]
    if data.kinds[state] == CONTINUUM:
        messages.append(
            warning(
                "continuum-state", f"{data.labels[state]!r} is a piece of the continuum, not a physical state"
            )
        )
    if data.window is not None and state == 0:
        low, high = data.window
        if not all(low <= pump.omega <= high for pump in pumps):
            messages.append(
                warning(
                    "pump-outside-window",
                    "the pump frequency lies outside the window for which the dataset was made, so the shift "
                    "and the width are not converged; repeat the calculation with a wider window or more "
                    "roots",
                )
            )
    if data.kinds[state] == BOUND:
        messages += _channels_missing(data, one, pumps) + _unresolved_rate(data, state, pumps)
    return messages + _spurious_widths(data, one)


def nuclei_warnings(data: Dataset, state: int) -> list[Message]:
    """Return the warnings about what shapes the spectra from state 0, and is not in the poles."""
    messages = []
    if not state and (data.progressions or data.members):
        text = "the nuclei are fixed in a pump, so the dataset's vibrational levels or ensemble are left out"
        messages.append(warning("fixed-nuclei-in-pump", text))
    if not state and data.ion is not None and data.ion.fine_structure:
        text = "the spin-orbit splitting is left out in a pump, so each threshold is the mean of its lines"
        messages.append(warning("unsplit-in-pump", text))
    return messages


def merge_warnings(data: Dataset, tracks: list[Track]) -> list[Message]:
    """Each state is followed by itself, so two could end on one branch if the steps are too coarse."""
    messages = []
    for one, other in combinations(tracks, 2):
        first, second = one.points[-1], other.points[-1]
        if (
            second.condition < 10
            and abs(separation(first, second)) < 1e-9
            and overlap(one.branch, first, other.branch, second) > 0.99
        ):
            labels = " and ".join(repr(data.labels[each.branch.state]) for each in (one, other))
            messages.append(
                warning(
                    "merged-branches", f"{labels} were followed onto the same Floquet state; use finer steps"
                )
            )
    return messages


def split_warnings(data: Dataset, one: Track) -> list[Message]:
    right, left = one.vectors(-1)
    partners = np.setdiff1d(data.partners(one.branch.state), one.branch.state)
    mixed = np.abs(left * right)[one.branch.basis.channels, partners].sum() > _MIXED_LEVEL
    if not (one.points[-1].split or mixed):
        return []
    return [
        warning(
            "shared-state",
            f"the pump shares {data.labels[one.branch.state]!r} between several Floquet states, as for a "
            "degenerate level or an exact resonance; the one with the largest share was taken, "
            "or one of equals",
        )
    ]


def _channels_missing(data: Dataset, one: Track, pumps: list[Pump]) -> list[Message]:
    """Whether the dataset can describe the ionization of a bound state at all."""
    state, basis = one.branch.state, one.branch.basis
    label, threshold = data.labels[state], first_threshold(data, state)
    if threshold is None:
        return []
    if not has_background(data):
        if max(pump.omega for pump in pumps) < threshold:
            return []
        return [
            warning(
                "no-continuum-for-width",
                f"one photon ionizes {label!r}, but its width lacks that: "
                "the dataset has no continuum states",
            )
        ]
    if data.truncated[state]:
        return []
    photons = math.ceil(threshold / min(pump.omega for pump in pumps))
    reached = np.arange(len(data)) == state
    for used in range(1, min(photons, basis.channels + 1)):
        reached |= basis.neighbours(reached)
        if (reached & data.truncated).any():
            return [
                warning(
                    "too-few-final-states",
                    f"it takes {photons} photons to ionize {label!r}, "
                    f"but the dataset holds all final states for {used} only, "
                    "so the width is not the whole ionization rate",
                )
            ]
    return []


def _unresolved_rate(data: Dataset, state: int, pumps: list[Pump]) -> list[Message]:
    """The one-photon rate is the cross section at the pump's frequency, with no broadening at all."""
    if not data.resolution or max(pump.omega for pump in pumps) < (first_threshold(data, state) or 0):
        return []
    return [
        warning(
            "unresolved-rate",
            f"the dataset holds no structure finer than {data.resolution * HARTREE_EV:.2g} eV, "
            f"so the shift and the width of {data.labels[state]!r} may be false; "
            "repeat the calculation without a resolution",
        )
    ]


def _spurious_widths(data: Dataset, one: Track) -> list[Message]:
    state, label = one.branch.state, data.labels[one.branch.state]
    if data.kinds[state] == BOUND:
        # The ends of a scan over frequency have the same amplitude, and can differ in their open channels.
        strongest = max(point.pump.amplitude for point in one.points)
        points = [point for point in one.points if point.pump.amplitude == strongest]
        for point in (points[0], points[-1])[: len(points)]:
            width, spurious = -2 * point.value.imag, _spurious_width(data, state, point.pump)
            if spurious > max(SPURIOUS_SHARE * abs(width), _ROUNDING / 100):
                return [
                    warning(
                        "spurious-rate",
                        f"the width of {label!r} ({width:.1e} hartree) is not a reliable ionization rate: "
                        "channels that are closed, and should give none, "
                        f"give {spurious:.1e} with these states",
                    )
                ]
    if (growth := max(point.value.imag for point in one.points)) > _ROUNDING:
        return [
            warning(
                "negative-rate",
                f"{label!r} gets a negative width ({-2 * growth:.1e} hartree), which is an error of the "
                "dataset: it lacks states, or its basis is too small for this pump",
            )
        ]
    return []


def _spurious_width(data: Dataset, state: int, pump: Pump) -> float:
    """The second-order width from emitting a photon, and from absorbing one that is below threshold.

    Both vanish in a complete basis, and both grow as the intensity, like no multiphoton rate.
    """
    one, every, threshold = np.array([state]), np.arange(len(data)), first_threshold(data, state)
    closed = [(pump.direction.conj(), -pump.omega)]
    if threshold is not None and pump.omega < threshold:
        closed.append((pump.direction, pump.omega))
    total = 0j
    for direction, photon in closed:
        back, forth = projected(data, direction.conj(), one, every), projected(data, direction, every, one)
        products = back[0] * forth[:, 0]
        detunings = data.energies[state] + photon - data.energies
        counted = np.abs(detunings) > pump.amplitude * np.sqrt(np.abs(products))
        total += np.sum(products[counted] / detunings[counted])
    return abs(pump.amplitude**2 / 2 * total.imag)
