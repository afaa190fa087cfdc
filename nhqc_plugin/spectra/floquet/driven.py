"""A dataset in the field of one pump."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset, State
from nhqc_plugin.spectra.cross_section import Spectrum
from nhqc_plugin.spectra.floquet.convergence import converge
from nhqc_plugin.spectra.floquet.level_checks import level_notes, level_warnings
from nhqc_plugin.spectra.floquet.levels import Levels, Track, quasienergies
from nhqc_plugin.spectra.floquet.probe import Probe
from nhqc_plugin.spectra.floquet.probe_checks import probe_warnings
from nhqc_plugin.spectra.floquet.pump import Pump, briefly
from nhqc_plugin.spectra.floquet.task import Limits, Outcome
from nhqc_plugin.spectra.floquet.uncertainty import spread
from nhqc_plugin.spectra.poles import Polarization, photon_energies, unit_vector
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.units import HARTREE_EV


@dataclass(frozen=True, repr=False)
class DressedState:
    """A dressed state is the Floquet state that grows out of a field-free state.

    `width` is -2 Im ε, the whole rate of decay. The uncertainties are spreads between the dataset's
    scaling angles (or η), and NaN if it has one only. `states` were dressed in full.
    """

    label: str
    quasienergy: complex
    shift: float
    width: float
    shift_uncertainty: float
    width_uncertainty: float
    channels: int
    states: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        shift, width = self.shift * HARTREE_EV, self.width * HARTREE_EV
        return f"<DressedState {self.label!r}: shift {shift:.4g} eV, width {width:.4g} eV>"


@dataclass(frozen=True, repr=False)
class DrivenSpectrum(Spectrum):
    """A driven spectrum also names its channels, and the states that were dressed in full."""

    channels: int = 0
    states: tuple[str, ...] = ()


class Driven:
    """A Driven is a dataset in one pump. Each question is converged by itself, as each needs other states."""

    def __init__(self, data: Dataset, pump: Pump, limits: Limits) -> None:
        self.data, self.pump, self._limits = data, pump, limits

    def __repr__(self) -> str:
        return f"<Driven: {len(self.data)} states in a pump of {briefly(self.pump)}>"

    def quasienergy(self, state: State) -> complex:
        """Return ε = E + shift - iΓ/2, of the Floquet state that grows out of `state` in channel 0."""
        return self._dress(state, uncertainty=False).quasienergy

    def dressed(self, state: State) -> DressedState:
        """Return the quasi-energy with its shift, width, uncertainties and a report of how it was found."""
        return self._dress(state, uncertainty=True)

    def absorption(
        self,
        omega: ArrayLike,
        initial: State = 0,
        polarization: Polarization = None,
        *,
        lorentzian: float | str = 0.0,
    ) -> DrivenSpectrum:
        """Return σ(ω) = (4πω/c) Im (i_L| X (H_F - conj(ε_i) - ω)⁻¹ X |i_R), for a weak probe.

        The probe has the pump's polarization unless it is given one. Without a pump this is the
        curve of `absorption` for that polarization. `lorentzian` is a full width to convolve it with,
        which also shows the bound lines.

        To be that curve, it departs from the formula in two places. What the initial level's own dipoles
        and the bound states below it add without a pump is no absorption, and is subtracted; it is zero for
        a stable initial state and real dipoles. Below the first threshold, bound lines get real strengths.
        For a decaying initial state the widths add. The dataset's conjugated bra, if it has one, then serves
        for the state itself, but not for what the pump mixes into it.
        """
        omega, start = photon_energies(omega), self.data.index(initial)
        if not omega.size:
            return DrivenSpectrum(omega, omega.copy())
        probe = self.pump.direction if polarization is None else unit_vector(polarization)
        grid, places = np.unique(omega, return_inverse=True)

        task = Probe(self.data, self.pump, grid, start, probe, lorentzian)
        result = converge(task, self._limits)
        band, notes = spread(task, result.outcome, lambda outcome: outcome.values)
        warnings = probe_warnings(task, result, band)
        for message in warnings:
            warn(message)
        return DrivenSpectrum(
            omega,
            result.outcome.values[places].reshape(omega.shape),
            None if band is None else band[places].reshape(omega.shape),
            (*result.notes, *notes, *warnings),
            result.channels,
            result.states,
        )

    def _dress(self, state: State, *, uncertainty: bool) -> DressedState:
        data, index = self.data, self.data.index(state)

        def shift_and_width(outcome: Outcome[list[Track]]) -> RealArray:
            branch, value = outcome.detail[0].branch, quasienergies(outcome)[0, 0]
            return np.array(
                [value.real - branch.basis.data.energies[branch.state].real, 0.0 - 2 * value.imag]
            )

        task = Levels(data, [self.pump], [index])
        result = converge(task, self._limits)
        spreads, notes = spread(task, result.outcome, shift_and_width) if uncertainty else (None, [])
        notes += level_notes(data)
        warnings = (*result.warnings, *level_warnings(data, result.outcome.detail[0]))
        for message in warnings:
            warn(message)
        shift, width = shift_and_width(result.outcome).tolist()
        shift_uncertainty, width_uncertainty = (math.nan, math.nan) if spreads is None else spreads.tolist()
        return DressedState(
            data.labels[index],
            complex(quasienergies(result.outcome)[0, 0]),
            shift,
            width,
            shift_uncertainty,
            width_uncertainty,
            result.channels,
            result.states,
            (*result.notes, *notes, *warnings),
        )


def floquet(
    data: Dataset, pump: Pump, channels: int | None = None, *, states: Sequence[State] | None = None
) -> Driven:
    """Dress a dataset with a pump, for quasi-energies and probe spectra.

    Args:
        channels: n, for channels -n to n. By default they are raised until the result is converged;
            a given number is checked, with a warning if it is too small.
        states: the states to dress in full. The others are coupled to these, but not to each other.
            By default, all of a small dataset, and of a large one those with whose energies the result
            changes fastest.
    """
    limits = Limits.checked(data, channels, states)
    if not isinstance(pump, Pump):
        raise InputError(f"the pump must be a Pump(omega, amplitude), not {pump!r}")
    return Driven(data, pump, limits)
