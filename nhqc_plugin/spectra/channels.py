"""Partial cross sections and angular distributions of the photoelectrons."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import Ion, require_ion
from nhqc_plugin.dataset.levels import wigner_range
from nhqc_plugin.spectra.cross_section import absorption
from nhqc_plugin.spectra.photoelectron_waves import amplitudes_at, averages, highest_wave, towards
from nhqc_plugin.spectra.poles import PREFACTOR, photon_energies, unit_vector
from nhqc_plugin.spectra.reservations import range_share, require_dataset
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.errors import InputError, collected_warnings, suggestion, warn
from nhqc_plugin.support.partial_waves import momenta_of_waves
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

_LARGE_MISMATCH, _NOTABLE_SHARE = 0.15, 0.1
# Among satellites nothing checks the channels. This is their mismatch where something does.
_UNCHECKED = 0.07


@dataclass(frozen=True)
class Photoelectrons:
    """What leaves a randomly oriented target at the photon energies `omega`, in atomic units.

    A channel is a level of the ion. The arrays have a row for each, and a column for each photon energy.
    Below a channel's threshold its cross section is zero, and its β is NaN. Uncertainties are None if the
    dataset has one angle only.

    For circular light of helicity ±1 the distribution is σ/4π [1 ± dichroism cos θ - β/2 P2(cos θ)].
    `unassigned` is the cross section of states that were not computed, and `mismatch` the share by which
    the channels exceeded the total before they were scaled to it; NaN where such states are open.
    """

    omega: RealArray
    labels: tuple[str, ...]
    binding_energies: RealArray
    cross_section: RealArray
    beta: RealArray
    dichroism: RealArray
    unassigned: RealArray
    mismatch: RealArray
    uncertainty: RealArray | None
    beta_uncertainty: RealArray | None
    branching_uncertainty: RealArray | None
    notes: tuple[str, ...]
    _ion: Ion = field(repr=False)
    _scale: RealArray = field(repr=False)

    @property
    def megabarn(self) -> RealArray:
        return self.cross_section * BOHR2_MEGABARN

    @property
    def uncertainty_megabarn(self) -> RealArray | None:
        return None if self.uncertainty is None else self.uncertainty * BOHR2_MEGABARN

    @property
    def unassigned_megabarn(self) -> RealArray:
        return self.unassigned * BOHR2_MEGABARN

    @property
    def branching(self) -> RealArray:
        """Each channel's share of the total cross section."""
        return _branching(self.cross_section, self.unassigned)

    def index(self, channel: int | str) -> int:
        """Return the row of a channel, named by its row, its label or one of its holes."""
        if isinstance(channel, int | np.integer) and -len(self.labels) <= channel < len(self.labels):
            return int(channel) % len(self.labels)
        words = set(str(channel).replace(",", "").split())
        rows = [k for k, label in enumerate(self.labels) if words <= set(label.replace(",", "").split())]
        if channel in self.labels or len(rows) == 1:
            return self.labels.index(channel) if channel in self.labels else rows[0]
        raise InputError(f"no single channel is called {channel!r}; {suggestion(str(channel), self.labels)}")

    def amplitudes(self, channel: int | str) -> ComplexArray:
        """Return exp(iσ_l) a_lm, of shape (components of the level, photon energies, x y z, l² + l + m).

        Their squares add up to the channel's cross section times 3c/4π²ω. Their arguments are the phases of
        the partial waves, with the Coulomb phase, up to one sign for each component.
        """
        row = self.index(channel)
        energies = self.omega - self.binding_energies[row]
        states = [state for state in self._ion.states if state.level == self.labels[row]]
        found = np.array([amplitudes_at(state, self._ion.charge, energies) for state in states])
        return found * np.sqrt(np.abs(self._scale))[:, None, None]

    def partial_waves(self, channel: int | str) -> RealArray:
        """Return the weight of each l, about the centre of nuclear charge, of shape (l, photon energies)."""
        amplitudes = self.amplitudes(channel)
        lmax, squares = highest_wave(amplitudes), np.sum(np.abs(amplitudes) ** 2, axis=(0, 2)).T
        weights = (momenta_of_waves(lmax) == np.arange(lmax + 1)[:, None]) @ squares
        return _ratio(weights, weights.sum(axis=0))

    def distribution(
        self, channel: int | str, directions: ArrayLike, polarization: ArrayLike | str
    ) -> RealArray:
        """Return dσ/dΩ of a target fixed in the input's frame, of shape (photon energies, directions).

        Args:
            directions: those of the electron, as rows of x, y and z.
            polarization: "x", "y", "z" or a vector, complex for circular light.
        """
        try:
            vectors = np.asarray(directions, float).reshape(-1, np.shape(directions)[-1])
        except (TypeError, ValueError, IndexError):
            vectors = np.zeros((1, 3))
        lengths = np.linalg.norm(vectors, axis=1)[:, None]
        if vectors.shape[1] != 3 or not np.all((lengths > 0) & np.isfinite(lengths)):
            raise InputError("directions must be rows of three finite numbers, not all zero")
        waves = towards(unit_vector(polarization) @ self.amplitudes(channel), vectors / lengths)
        return np.pi * PREFACTOR * self.omega[:, None] * np.sum(np.abs(waves) ** 2, axis=0)


class _Channels(NamedTuple):
    """The results at one angle."""

    cross_section: RealArray
    beta: RealArray
    dichroism: RealArray
    unassigned: RealArray
    mismatch: RealArray
    scale: RealArray


def photoelectrons(data: Dataset, omega: ArrayLike) -> Photoelectrons:
    """Return the partial cross sections and anisotropies of ionization from state 0.

    With D(k) the dipole amplitude, σ = (4π²ω/3c) ∫|D|² dk and β = ∫(3|k·D|² - |D|²) dk / ∫|D|² dk.
    The channels are scaled to the total of `absorption`, unless states that were not computed are open.

    Args:
        omega: one photon energy, or a list of them.
    Raises:
        InputError: if the dataset has no channels, or none at one of these energies.
    """
    require_dataset(data, "photoelectrons")
    ion, omega = require_ion(data), np.atleast_1d(photon_energies(omega))
    if omega.ndim > 1 or not omega.size:
        raise InputError("photon energies must be one number, or a flat list of them")
    labels, binding = levels_of(data)
    main = _channels(data, labels, omega)
    if (lost := np.isnan(main.cross_section)).any():
        row, column = np.argwhere(lost)[0]
        message = (
            f"the channel {labels[row]!r} was not computed at {omega[column] * HARTREE_EV:.4g} eV; "
            "repeat the calculation for that window, and mind that Python takes hartree, not eV"
        )
        if np.any(lost.any(axis=0) & ~(main.cross_section > 0).any(axis=0)):
            raise InputError(message)
    with collected_warnings() as messages:
        total = absorption(data, np.maximum(omega, binding[0]))
    messages += [message] if lost.any() else []
    opened = omega > binding[0]
    if (
        opened.any()
        and (share := range_share(omega[opened], np.abs(main.mismatch[opened]) > _LARGE_MISMATCH))
        > _NOTABLE_SHARE
    ):
        messages.append(
            f"before scaling, the channels miss the total by more than {_LARGE_MISMATCH:.0%} over "
            f"{share:.0%} of the range, so they and β are doubtful there; "
            "use a larger basis, such as cc-pvqz+tight"
        )
    for message in messages:
        warn(message)
    others = [_channels(each, labels, omega) for each in data.alternates if _has_levels(each, labels)]
    bands = (
        _uncertainties(main, others, _ratio(total.uncertainty, total.cross_section))
        if others and total.uncertainty is not None
        else (None,) * 3
    )
    notes = tuple(dict.fromkeys([*total.notes, *messages]))
    return Photoelectrons(
        omega, labels, binding, *main[:5], bands[0], bands[1], bands[2], notes, ion, main.scale
    )


def levels_of(data: Dataset) -> tuple[tuple[str, ...], RealArray]:
    """Return the channels' labels and binding energies, in rising order."""
    computed = {state.level for state in require_ion(data).states}
    labels = tuple(name for name in data.thresholds if name in computed)
    return labels, np.array([data.thresholds[name] for name in labels]) - data.energies[0].real


def _has_levels(data: Dataset, labels: tuple[str, ...]) -> bool:
    return data.ion is not None and data.ion.states[0].level == labels[0]


def _channels(data: Dataset, labels: tuple[str, ...], omega: RealArray) -> _Channels:
    ion, (own, binding) = require_ion(data), levels_of(data)
    last = binding[np.maximum(np.searchsorted(binding, omega) - 1, 0)]
    # Just above an anion's threshold, the amplitudes follow Wigner's law and the total does not.
    anchors = np.maximum(omega, last + wigner_range(binding[0]) * (ion.charge <= 0))
    points, places = np.unique(np.append(omega, anchors), return_inverse=True)
    sums = np.zeros((3, len(labels), len(points)))
    for state in (state for state in ion.states if state.level in labels):
        energies = points - binding[own.index(state.level)]
        sums[:, labels.index(state.level)] += averages(amplitudes_at(state, ion.charge, energies))
    sums *= np.pi * PREFACTOR * points / 3
    (strength, aligned, twisted), added = sums[..., places[: len(omega)]], sums[0][:, places[len(omega) :]]
    with collected_warnings():
        total = absorption(data.replace(alternates=()), anchors).cross_section
    complete = (anchors - binding[0] < ion.complete_below) & ~np.isnan(added).any(axis=0)
    ratio = _ratio(np.nansum(added, axis=0), total)
    scale = np.where((complete | (ratio > 1)) & (np.abs(ratio) > 0), _ratio(1.0, ratio), 1.0)
    unassigned = np.where(complete, 0.0, total - scale * np.nansum(added, axis=0))
    mismatch = np.where((omega > binding[0]) & (complete | (ratio > 1)), ratio - 1, np.nan)
    return _Channels(
        scale * strength, _ratio(aligned, strength), _ratio(twisted, strength), unassigned, mismatch, scale
    )


def _uncertainties(main: _Channels, others: list[_Channels], of_total: RealArray) -> tuple[RealArray, ...]:
    """Return those of σ, β and the branching ratios: the spread between angles, and the mismatch."""
    mismatch = np.where(np.isnan(main.mismatch), _UNCHECKED, np.abs(1 - main.scale))
    shares = [_branching(each.cross_section, each.unassigned) for each in (main, *others)]
    spread, total = np.ptp(shares, axis=0), np.nansum(main.cross_section, axis=0) + main.unassigned
    branching = np.hypot(spread, mismatch * np.minimum(shares[0], 1 - shares[0]))
    cross_section = np.hypot(spread * total, main.cross_section * np.hypot(np.nan_to_num(of_total), mismatch))
    # A wave that is wrong by the mismatch moves β by about as much.
    beta = np.hypot(np.ptp([each.beta for each in (main, *others)], axis=0), mismatch)
    return cross_section, beta, branching


def _branching(cross_section: RealArray, unassigned: RealArray) -> RealArray:
    total = np.nansum(cross_section, axis=0) + unassigned
    return np.where(total == 0, 0.0, _ratio(cross_section, total))


def _ratio(top: Array | float, bottom: Array) -> RealArray:
    """Return the quotient, or NaN where the divisor is zero."""
    return top / np.where(bottom == 0, np.nan, bottom)
