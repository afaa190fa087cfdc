"""Partial cross sections and angular distributions of the photoelectrons."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import ChannelAmplitudes, require_ion
from nhqc_plugin.spectra.channel_table import Row, binding_energies
from nhqc_plugin.spectra.checks import range_share, require_dataset
from nhqc_plugin.spectra.cross_section import absorption
from nhqc_plugin.spectra.default_grid import channel_grid, default_window, grid_for
from nhqc_plugin.spectra.delays import wigner_delay
from nhqc_plugin.spectra.ensemble import Peaks
from nhqc_plugin.spectra.fine_structure import channel_table
from nhqc_plugin.spectra.fixed_channels import Channels, branching_ratios, ratio
from nhqc_plugin.spectra.photoelectron_waves import amplitudes_at, highest_wave, towards
from nhqc_plugin.spectra.poles import PREFACTOR, photon_energies, unit_vector
from nhqc_plugin.spectra.spectrum import span_in_ev
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.constants import FAILED_MISMATCH, PHASE_ERROR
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
    dataset has one angle only. Each vibrational level and each spin-orbit line is a channel of its own. In an
    ensemble a channel's binding energy is the mean over the geometries, and it opens with the first of them.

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
    _rows: tuple[Row, ...]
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

    @property
    def terms(self) -> tuple[str, ...]:
        """Each channel's term symbol, such as "2P3/2", "X 2Σg+" or "3A2"; its label where none is known."""
        return tuple(row.term for row in self._rows)

    @property
    def names(self) -> tuple[str, ...]:
        """The terms, each with any vibrational level, as tables and plots show them: "2B1, ν2=1"."""
        return tuple(f"{row.term}, {row.vibration}" if row.vibration else row.term for row in self._rows)

    @property
    def widths(self) -> RealArray:
        """Each channel's natural full width, which is 0 for a stable ion."""
        return np.array([row.width for row in self._rows])

    @property
    def kinetic_energies(self) -> RealArray:
        """The electron's energy in each channel, which is negative below its threshold."""
        return self.omega - self.binding_energies[:, None]

    @cached_property
    def delay(self) -> RealArray:
        """The Wigner delay with the Coulomb phase's, averaged over directions; NaN below a threshold."""
        return np.array([self._delay(row, self._components(row)) for row in range(len(self.labels))])

    @cached_property
    def delay_uncertainty(self) -> RealArray | None:
        """The uncertainty of `delay`; None if the dataset has one angle or radius only.

        It joins their spread with a phase that is wrong by the mismatch, over the electron's energy.
        """
        if all(len(row.amplitudes) < 2 for row in self._rows):
            return None
        spread = np.full(self.delay.shape, np.nan)
        for number, row in enumerate(self._rows):
            if others := [self._delay(number, components) for components in row.amplitudes[1:]]:
                spread[number] = np.ptp([self.delay[number], *others], axis=0)
        phase = np.hypot(np.nan_to_num(self.mismatch), PHASE_ERROR)
        return np.hypot(spread, ratio(phase, self.kinetic_energies))

    def _delay(self, row: int, components: Sequence[ChannelAmplitudes]) -> RealArray:
        return wigner_delay(components, self._charge, self.omega - self.binding_energies[row])

    def _components(self, row: int) -> Sequence[ChannelAmplitudes]:
        if not self._rows[row].amplitudes:
            raise InputError("an ensemble has no single amplitude; take that of data.replace(members=())")
        return self._rows[row].amplitudes[0]

    def index(self, channel: int | str) -> int:
        """Return the row of a channel, named by its row, its term, its label or one of its holes.

        A level that is split by spin-orbit coupling stands for its lowest line, with a warning.
        """
        if isinstance(channel, int | np.integer) and -len(self.labels) <= channel < len(self.labels):
            return int(channel) % len(self.labels)
        text = str(channel)
        both = [f"{label}, {name}" for label, name in zip(self.labels, self.names, strict=True)]
        for names in (self.labels, self.names, both):
            if len(rows := _named(text, names)) == 1:
                return rows[0]
        levels = list(dict.fromkeys(row.unsplit_label or row.label for row in self._rows))
        if len(found := _named(text, levels)) == 1:
            rows = [k for k, row in enumerate(self._rows) if row.unsplit_label == levels[found[0]]]
            warn(
                f"{text!r} is split into {first_few([self.terms[k] for k in rows], 4)}, and the first was "
                "taken; name a term, or compute with spin_orbit=False",
                "split-channel",
            )
            return rows[0]
        raise InputError(
            f"no single channel is called {channel!r}; {suggestion(text, [*self.labels, *self.names])}"
        )

    def amplitudes(self, channel: int | str) -> ComplexArray:
        """Return exp(iσ_l) a_lm, of shape (components of the level, photon energies, x y z, l² + l + m).

        Their squares add up to the channel's cross section times 3c/4π²ω. Their arguments are the phases of
        the partial waves, with the Coulomb phase, up to one sign for each component.
        """
        row = self.index(channel)
        energies = self.omega - self.binding_energies[row]
        found = np.array([amplitudes_at(state, self._charge, energies) for state in self._components(row)])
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


def _named(text: str, names: Sequence[str]) -> list[int]:
    """Return the places of the names that are this text, or else of those that hold all of its words."""
    if text in names:
        return [k for k, name in enumerate(names) if name == text]
    wanted = set(text.replace(",", " ").split())
    words = [set(name.replace(",", " ").split()) for name in names]
    found = [k for k, own in enumerate(words) if wanted <= own]
    # "1b1 v1=1" is that level, and not its combinations.
    return [k for k in found if not any(words[other] < words[k] for other in found)]


def strongest_of_each_level(electrons: Photoelectrons) -> list[int]:
    """Return a row for each level, the strongest first. Against kinetic energy its other rows look alike."""
    rows: dict[int, int] = {}
    for row in np.argsort(-np.nansum(electrons.cross_section, axis=1)).tolist():
        rows.setdefault(electrons._rows[row].level_id, row)
    return list(rows.values())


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
    table = channel_table(data, omega)
    labels = tuple(row.label for row in table.rows)
    binding = binding_energies(table.rows)
    main = table.values
    if (lost := np.isnan(main.cross_section)).any():
        row, column = np.argwhere(lost)[0]
        message = warning(
            "channel-not-computed",
            f"the channel {labels[row]!r} was not computed at {omega[column] * HARTREE_EV:.4g} eV; "
            "repeat the calculation for that window, or check the unit of the photon energy",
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
                "use a larger basis, with +tight, or the R-matrix sphere",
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
        _rows=table.rows,
        _charge=ion.charge,
        _peaks=table.peaks,
        _levels=bool(data.progressions),
    )
