"""Partial cross sections and angular distributions of the photoelectrons."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import ChannelAmplitudes, require_ion
from nhqc_plugin.spectra.checks import range_share, require_dataset
from nhqc_plugin.spectra.cross_section import absorption
from nhqc_plugin.spectra.default_grid import channel_grid, default_window, grid_for
from nhqc_plugin.spectra.ensemble import Peaks, ensemble_channels
from nhqc_plugin.spectra.fixed_channels import (
    Channels,
    branching_ratios,
    channel_labels,
    fixed_channels,
    levels_of,
    ratio,
)
from nhqc_plugin.spectra.photoelectron_waves import amplitudes_at, highest_wave, towards
from nhqc_plugin.spectra.poles import PREFACTOR, photon_energies, unit_vector
from nhqc_plugin.spectra.spectrum import span_in_ev
from nhqc_plugin.spectra.vibrating import vibrating_channels
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.constants import FAILED_MISMATCH
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, collected_warnings, first_few, suggestion, warn
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.partial_waves import momenta_of_waves
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

_LARGE_MISMATCH, _NOTABLE_SHARE = 0.15, 0.1


@dataclass(frozen=True, repr=False)
class Photoelectrons(Drawable):
    """What leaves a randomly oriented target at the photon energies `omega`, in atomic units.

    A channel is a level of the ion. The arrays have a row for each, and a column for each photon energy.
    Below a channel's threshold its cross section is zero, and its β is NaN. Uncertainties are None if the
    dataset has one angle only. Each vibrational level is a channel of its own. In an ensemble a channel's
    binding energy is the mean over the geometries, and it opens with the first of them.

    For circular light of helicity ±1 the distribution is σ/4π [1 ± dichroism cos θ - β/2 P2(cos θ)].
    `unassigned` is the cross section of states that were not computed, and of the unresolved lines just below
    a threshold. `mismatch` is the share by which the channels exceed the total before any scaling, and NaN
    where something is unassigned.
    `plot` draws the channels, or at one photon energy the photoelectron spectrum.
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
    _states: list[list[ChannelAmplitudes]]  # the components of each channel
    _charge: int
    _peaks: Peaks | None
    _levels: bool  # the channels are vibrational levels

    _drawing = "photoelectrons:draw_photoelectrons"

    def __repr__(self) -> str:
        return f"<Photoelectrons at {span_in_ev(self.omega)}: {first_few(self.labels, 4)}>"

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
        return branching_ratios(self.cross_section, self.unassigned)

    @property
    def peaks(self) -> Peaks:
        """The lines of the spectrum at the first photon energy; for an ensemble, those of every geometry."""
        return self._peaks or Peaks(self.binding_energies, self.cross_section[:, 0], self.beta[:, 0])

    def index(self, channel: int | str) -> int:
        """Return the row of a channel, named by its row, its label or one of its holes."""
        if isinstance(channel, int | np.integer) and -len(self.labels) <= channel < len(self.labels):
            return int(channel) % len(self.labels)
        words = set(str(channel).replace(",", "").split())
        named = [set(label.replace(",", "").split()) for label in self.labels]
        rows = [k for k, own in enumerate(named) if words <= own]
        # "1b1 v1=1" is that level, and not its combinations.
        rows = [k for k in rows if not any(named[other] < named[k] for other in rows)]
        if channel in self.labels or len(rows) == 1:
            return self.labels.index(channel) if channel in self.labels else rows[0]
        raise InputError(f"no single channel is called {channel!r}; {suggestion(str(channel), self.labels)}")

    def amplitudes(self, channel: int | str) -> ComplexArray:
        """Return exp(iσ_l) a_lm, of shape (components of the level, photon energies, x y z, l² + l + m).

        Their squares add up to the channel's cross section times 3c/4π²ω. Their arguments are the phases of
        the partial waves, with the Coulomb phase, up to one sign for each component.
        """
        row = self.index(channel)
        if not self._states:
            raise InputError("an ensemble has no single amplitude; take that of data.replace(members=())")
        energies = self.omega - self.binding_energies[row]
        found = np.array([amplitudes_at(state, self._charge, energies) for state in self._states[row]])
        unscaled = np.pi * PREFACTOR * self.omega / 3 * np.sum(np.abs(found) ** 2, axis=(0, 2, 3))
        return found * np.sqrt(np.abs(np.nan_to_num(ratio(self.cross_section[row], unscaled))))[:, None, None]

    def partial_waves(self, channel: int | str) -> RealArray:
        """Return the weight of each l, about the centre of nuclear charge, of shape (l, photon energies)."""
        amplitudes = self.amplitudes(channel)
        lmax, squares = highest_wave(amplitudes), np.sum(np.abs(amplitudes) ** 2, axis=(0, 2)).T
        weights = (momenta_of_waves(lmax) == np.arange(lmax + 1)[:, None]) @ squares
        return ratio(weights, weights.sum(axis=0))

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


def _without_failures(channels: Channels, omega: RealArray, first: float) -> tuple[Channels, list[Message]]:
    """Return the channels with NaN where they miss the total too far to mean anything, and a warning."""
    failed = np.abs(channels.mismatch) > FAILED_MISMATCH
    if not failed.any():
        return channels, []
    span = span_in_ev(omega[failed])
    text = (
        f"the channels miss the total by more than {FAILED_MISMATCH:.0%} at {failed.sum()} of the "
        f"photon energies ({span}), so there are no partial cross sections or β there; compute the target "
        "by rpa, tddft or dyson on the R-matrix sphere, without angles, diffuse or a resolution"
    )
    if failed[omega > first].all():
        raise InputError(text)
    names = ("cross_section", "beta", "dichroism", "uncertainty", "beta_uncertainty", "branching_uncertainty")
    kept = {name: getattr(channels, name) for name in names if getattr(channels, name) is not None}
    blanked = {name: np.where(failed, np.nan, values) for name, values in kept.items()}
    return channels._replace(**blanked), [warning("failed-channels", text)]


def photoelectrons(data: Dataset, omega: ArrayLike | None = None) -> Photoelectrons:
    """Return the partial cross sections and anisotropies of ionization from state 0.

    With D(k) the dipole amplitude, σ = (4π²ω/3c) ∫|D|² dk and β = ∫(3|k·D|² - |D|²) dk / ∫|D|² dk.
    On the R-matrix sphere the channels add up to the total of `absorption` as they are. Others are scaled
    to it, unless states that were not computed are open.

    Args:
        omega: one photon energy, or a list of them. By default, the dataset's window.
    Raises:
        InputError: if the dataset has no channels, or none at one of these energies.
    """
    require_dataset(data, "photoelectrons")
    ion = require_ion(data)
    if omega is None:
        omega = channel_grid(data, grid_for(data, 0, default_window(data, 0, None, None), None), None)
    omega = np.atleast_1d(photon_energies(omega))
    if omega.ndim > 1 or not omega.size:
        raise InputError("photon energies must be one number, or a flat list of them")
    states, peaks = list[list[ChannelAmplitudes]](), None
    if data.members:
        labels, binding, main, peaks = ensemble_channels(data, omega)
    elif data.progressions:
        labels, binding, main, states = vibrating_channels(data, omega)
    else:
        levels, binding = levels_of(data)
        labels = channel_labels(data)
        main = fixed_channels(data, omega)
        states = [[state for state in ion.states if state.level_id == level] for level in levels]
    if (lost := np.isnan(main.cross_section)).any():
        row, column = np.argwhere(lost)[0]
        message = warning(
            "channel-not-computed",
            f"the channel {labels[row]!r} was not computed at {omega[column] * HARTREE_EV:.4g} eV; "
            "repeat the calculation for that window, and mind that Python takes hartree, not eV",
        )
        if np.any(lost.any(axis=0) & ~(main.cross_section > 0).any(axis=0)):
            raise InputError(str(message))
    with collected_warnings() as messages:
        total = absorption(data, np.maximum(omega, binding[0]))
    if lost.any():
        messages.append(message)
    opened = omega > binding[0]
    if (
        opened.any()
        and (share := range_share(omega[opened], np.abs(main.mismatch[opened]) > _LARGE_MISMATCH))
        > _NOTABLE_SHARE
    ):
        messages.append(
            warning(
                "channel-mismatch",
                f"before scaling, the channels miss the total by more than {_LARGE_MISMATCH:.0%} over "
                f"{share:.0%} of the range, so they and β are doubtful there; "
                "use a larger basis, such as cc-pvqz+tight",
            )
        )
    main, withheld = _without_failures(main, omega, binding[0])
    for message in (*messages, *withheld):
        warn(message)
    notes = tuple(dict.fromkeys([*total.notes, *messages, *withheld]))
    return Photoelectrons(
        omega,
        labels,
        binding,
        *main,
        notes=notes,
        _states=states,
        _charge=ion.charge,
        _peaks=peaks,
        _levels=bool(data.progressions),
    )
