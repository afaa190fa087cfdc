"""What a user must be told before trusting a propagation."""

import math

import numpy as np

from nhqc_plugin.dataset import BOUND
from nhqc_plugin.spectra.checks import first_threshold, has_background
from nhqc_plugin.spectra.floquet.level_checks import SPURIOUS_SHARE
from nhqc_plugin.spectra.floquet.omissions import is_table, truncated_partners, unknown_dipole
from nhqc_plugin.spectra.pulses.model import Model
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import DEGENERACY
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV

# As shares of the size of the result.
_NOTABLE_GROWTH = 1e-2
_NOTABLE_RYDBERG = 1e-2
# A yield below this is within the integrator's error.
LEAST_YIELD = 1e-8
_STATES_AT_ONCE = 64


def checked_tolerance(tolerance: float) -> float:
    if not isinstance(tolerance, float) or not 1e-13 <= tolerance <= 1e-3:
        raise InputError(f"the tolerance must be a number from 1e-13 to 1e-3, not {tolerance!r}")
    return tolerance


def omissions(model: Model, shares: RealArray, measure: str, dark: float = 0.0) -> list[Message]:
    """Return messages about unknown dipoles, missing states and growing poles.

    Args:
        shares: |c|² over the size of the result, at the field's sample times, as (times, kept).
        measure: what that size stands for.
        dark: for how long the states also move freely, outside the field.

    Raises:
        MissingDipoleError: if an unknown dipole matters.
    """
    stretches = model.field.stretches
    steps = np.concatenate([np.full(len(stretch.times), stretch.step) for stretch in stretches])
    squared_field = np.concatenate([np.sum(stretch.strengths**2, axis=1) for stretch in stretches])
    exposures = (steps * squared_field) @ shares
    messages = _growth_warnings(model, steps @ shares, shares.max(axis=0), dark, measure)
    if model.field.carriers:
        messages += _unknown_dipoles(model, exposures, measure)
        messages += _reflections(model, exposures, measure)
        # A state that lacks partners has a wrong shift, by about the ponderomotive energy.
        phases = exposures * model.data.truncated[model.kept] / (2 * min(model.field.carriers) ** 2)
        messages += truncated_partners(model.data, model.kept[phases.argmax()], phases.sum(), measure)
    return messages


def _growth_warnings(
    model: Model, integrals: RealArray, peaks: RealArray, dark: float, measure: str
) -> list[Message]:
    """Return a warning if poles above the real axis add norm, from their shares' integrals and peaks."""
    rates = 2 * model.energies.imag.clip(0)
    gains = rates * integrals + peaks * np.expm1(rates * dark)
    if gains.sum() <= _NOTABLE_GROWTH:
        return []
    worst = gains.argmax()
    return [
        warning(
            "growing-pole",
            f"the pole {model.data.labels[model.kept[worst]]!r} has a negative width, "
            f"{-2 * model.energies[worst].imag * HARTREE_EV:.2g} eV, so it grows in time and may change the "
            f"result by {gains.sum():.1e} of {measure}; leave it out with select, or use a better basis",
        )
    ]


def _reflections(model: Model, exposures: RealArray, measure: str) -> list[Message]:
    """A reflected pole absorbs one photon exactly, but its dipoles to other excited states are a guess."""
    if not model.reflected.any():
        return []
    excited = np.abs(model.energies) > DEGENERACY
    strengths = np.sum(np.abs(model.dipoles[:, model.reflected][:, :, excited]) ** 2, axis=0)
    gaps = model.energies[model.reflected, None] - model.energies[excited]
    detunings = np.maximum(np.abs(gaps), min(model.field.carriers))
    effect = float(exposures[model.reflected] @ np.sum(strengths / detunings, axis=1))
    text = (
        f"{model.reflected.sum()} of the continuum's poles had negative widths, and were reflected so that "
        f"they decay; this keeps the cross section, and may change the rest by {effect:.1e} of {measure}"
    )
    if effect > _NOTABLE_GROWTH:
        return [warning("reflected-poles", text)]
    return [note("reflected-poles", text)]


def _unknown_dipoles(model: Model, exposures: RealArray, measure: str) -> list[Message]:
    """Weigh each unknown dipole of an occupied state as if its oscillator strength were one."""
    data = model.data
    field = model.field
    axes = np.flatnonzero(field.directions.any(axis=0))
    every = np.arange(len(data))
    occupied = np.argsort(-exposures)[: np.count_nonzero(exposures)]
    occupied = occupied[: max(_STATES_AT_ONCE, 2**20 // len(data))]
    states = model.kept[occupied]
    unknown = np.isnan(data.dipoles.block(every, states)[axes])
    unknown |= np.isnan(data.dipoles.block(states, every)[axes]).transpose(0, 2, 1)
    if not unknown.any():
        return []
    gaps = data.energies[:, None] - data.energies[states]
    detunings = np.min([np.abs(np.abs(gaps.real) - omega) for omega in field.carriers], axis=0)
    detunings = np.hypot(detunings, gaps.imag) + 2 * np.pi / (field.stop - field.start)
    softest = min(field.carriers)
    squared_dipoles = 1 / (2 * np.maximum(np.abs(gaps), softest))
    # Between close states the two signs of the frequency cancel, and only a modulation of the phase is left.
    shifts = exposures[occupied] / detunings * 2 * np.abs(gaps) / (np.abs(gaps) + softest)
    modulation = max(np.sum(each.strengths**2, axis=1).max() for each in field.stretches) / softest**2
    modulations = modulation * exposures[occupied] / exposures.max() * (np.abs(gaps) < softest)
    effects = unknown * squared_dipoles * np.maximum(shifts, modulations)
    axis, bra, ket = np.unravel_index(effects.argmax(), effects.shape)
    pair = (int(axes[axis]), int(bra), int(states[ket]))
    return [unknown_dipole(data, pair, float(effects.max()), measure, is_table(data))]


def yield_warnings(model: Model, initial: int, final: RealArray, ionized: float) -> list[Message]:
    """Return the warnings about the yield from a bound state. `final` is |c|² when the field has passed."""
    data = model.data
    threshold = first_threshold(data, initial)
    if threshold is None or not model.field.carriers or data.kinds[initial] != BOUND:
        return []
    messages = _missing_continuum(model, initial, threshold)
    spurious = _closed_channel_loss(model, initial, threshold)
    if abs(spurious) > max(SPURIOUS_SHARE * abs(ionized), LEAST_YIELD):
        messages.append(
            warning(
                "spurious-yield",
                f"photons too soft to ionize {data.labels[initial]!r} add {spurious:.1e} to the yield of "
                f"{ionized:.1e}, which is an error of the basis; a stronger field makes it matter less",
            )
        )
    unresolved = final[~model.of_kind(BOUND) & (model.energies.real < threshold)].sum()
    if unresolved > max(_NOTABLE_RYDBERG * abs(ionized), LEAST_YIELD):
        messages.append(
            warning(
                "rydberg-states-in-yield",
                f"about {unresolved:.1e} is left in poles below the threshold that are not marked as bound, "
                "and the yield counts them as ionized",
            )
        )
    return messages


def _missing_continuum(model: Model, initial: int, threshold: float) -> list[Message]:
    data = model.data
    label = data.labels[initial]
    photons = math.ceil(threshold / max(model.field.carriers))
    if not has_background(data):
        return [
            warning(
                "no-continuum-for-yield",
                "the dataset has no continuum states, so the yield lacks the direct ionization of "
                f"{label!r}, and holds only what passes through resonances",
            )
        ]
    reached = model.kept == initial
    for used in range(1, min(photons, len(reached))):
        reached = reached | model.dipoles[:, :, reached].any(axis=(0, 2))
        if data.truncated[model.kept[reached]].any():
            return [
                warning(
                    "too-few-final-states",
                    f"it takes {photons} photons to ionize {label!r}, but the dataset holds all final states "
                    f"for {used} only, so the yield is not the whole ionization",
                )
            ]
    return []


def _closed_channel_loss(model: Model, initial: int, threshold: float) -> float:
    """Return the one-photon yield from the part of the spectrum below the threshold. It should be zero."""
    place = int(np.searchsorted(model.kept, initial))
    columns = np.array([coupling.columns[:, place] for coupling in model.couplings])
    rows = np.array([coupling.rows[place] for coupling in model.couplings])
    rows[:, model.kept] = [coupling.columns[initial] for coupling in model.couplings]
    bright = columns.any(axis=0)
    energies = model.data.energies[bright, None] - model.origin
    loss = 0.0
    for stretch in model.field.stretches:
        spectrum = np.fft.fft(stretch.strengths, axis=0)
        power = np.linalg.norm(spectrum, axis=1) * (stretch.frequencies < threshold)
        closed = np.argsort(-power)[: min(np.count_nonzero(power), 512)]
        up = columns[:, bright].T @ spectrum[closed].T
        down = rows[:, bright].T @ spectrum[closed].T.conj()
        detunings = energies - stretch.frequencies[closed]
        # The principal value, since a bound line's own absorption is no ionization.
        inverse = detunings.conj() / (np.abs(detunings) ** 2 + stretch.length**-2)
        loss += 2 * np.sum(up * down * inverse).imag * stretch.step / len(stretch.times)
    return loss
