"""The absorption of a weak, short probe before, during and after a pump."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import BOUND, Dataset, State
from nhqc_plugin.spectra.checks import curve_warnings, dataset_warnings, require_dataset, resolution_notes
from nhqc_plugin.spectra.curve import Probe, curve_of
from nhqc_plugin.spectra.floquet.basis import denoised, projected
from nhqc_plugin.spectra.floquet.level_checks import nuclei_warnings
from nhqc_plugin.spectra.poles import PREFACTOR, Polarization, at_resolution, photon_energies, unit_vector
from nhqc_plugin.spectra.pulses.checks import checked_tolerance, omissions
from nhqc_plugin.spectra.pulses.field import Field, Fields, field_of, listed
from nhqc_plugin.spectra.pulses.model import Model
from nhqc_plugin.spectra.pulses.pulse import Pulse
from nhqc_plugin.spectra.pulses.response import Pumped, pumped_target, response
from nhqc_plugin.spectra.pulses.selection import Trial, choose_states, driven_weights, spread
from nhqc_plugin.spectra.spectrum import Spectrum, span_in_ev
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message, warning, warnings_among
from nhqc_plugin.support.times import AU_FEMTOSECOND, time_of, times_of
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV, in_hartree

# A population that changes the spectrum visibly.
_NOTABLE = 1e-2
# Within this many pump photons of an occupied state, the probe stimulates emission.
_EMISSION_PHOTONS = 3
# Enough for weights and warnings.
_ROUGH = 1e-4
_MOST_FILLED = 8


@dataclass(frozen=True, repr=False)
class TransientAbsorption(Drawable):
    """It holds in ``cross_section[k, j]``, in bohr², the absorption at ``omega[j]`` for ``delays[k]``.

    At a positive delay the pump follows the probe. `unpumped` is the cross section without a pump.
    `uncertainty` is the spread between the dataset's scaling angles (or η), and None if it has one only.
    `states` were propagated. The plot is a map; ``plot(change=True)`` shows what the pump changes.
    """

    delays: RealArray
    omega: RealArray
    cross_section: RealArray
    unpumped: RealArray
    uncertainty: RealArray | None
    states: tuple[str, ...]
    notes: tuple[str, ...]

    _drawing = "pulses:draw_transient"

    def __repr__(self) -> str:
        return f"<TransientAbsorption at {span_in_ev(self.omega)}, for {len(self.delays)} delays>"

    @property
    def megabarn(self) -> RealArray:
        """Return the cross sections in Mb."""
        return self.cross_section * BOHR2_MEGABARN

    def spectrum(self, delay: float | str) -> Spectrum:
        """Return the Spectrum at the nearest of the delays."""
        row = np.abs(self.delays - time_of(delay, "the delay")).argmin()
        band = None if self.uncertainty is None else self.uncertainty[row]
        return Spectrum(self.omega, self.cross_section[row], band, self.notes)

    def table(self) -> RealArray:
        """Return rows of delay (fs), photon energy (eV), and cross section, change and uncertainty (Mb)."""
        columns = np.broadcast_arrays(
            self.delays[:, None] * AU_FEMTOSECOND,
            self.omega * HARTREE_EV,
            self.megabarn,
            (self.cross_section - self.unpumped) * BOHR2_MEGABARN,
            np.nan if self.uncertainty is None else self.uncertainty * BOHR2_MEGABARN,
        )
        return np.column_stack([column.ravel() for column in columns])


@dataclass(eq=False)
class _Transient:
    """The values are cross sections. While the states are still being chosen, a few delays stand for all."""

    data: Dataset
    field: Field
    seeds: Sequence[int]
    delays: RealArray
    omega: RealArray
    direction: ComplexArray
    lorentzian: float
    tolerance: float
    measure: str = "the peak"

    def __post_init__(self) -> None:
        self.probe: ComplexArray | None = self.direction
        self.hardest_photon: float = max(self.field.highest, self.omega.max())
        self.centre = float(self.omega.min() + self.omega.max()) / 2
        plain = Probe(
            self.omega, self.direction[None], 0 * self.omega, self.lorentzian, bool(self.lorentzian)
        )
        self.unpumped = curve_of(self.data, self.seeds[0], plain)

    def for_alternate(self, other: Dataset) -> "_Transient":
        return replace(self, data=other, seeds=[self.data.counterpart(self.seeds[0], other)])

    def trial(self, model: Model) -> Trial[Pumped]:
        pumped = pumped_target(model, self.seeds[0], -self.delays, self.tolerance)
        values = self.curves(pumped, self._telling_delays())
        return Trial(model, values, max(np.abs(values).max(), 1e-30), pumped, lambda: self._weights(pumped))

    def curves(self, pumped: Pumped, delays: RealArray) -> RealArray:
        """Return the cross sections. The states that are not kept absorb as they do without a pump."""
        # A Lorentzian convolution is the same curve at the complex frequency ω + iγ/2.
        frequencies = self.omega.astype(complex) + 0.5j * self.lorentzian
        change = response(pumped, self.direction, -delays, frequencies, self.tolerance)
        return self.unpumped + PREFACTOR * (frequencies * change).imag

    def probed_history(self, model: Model) -> ComplexArray:
        """Return c¹ at the sample times, for a probe as wide as the window that comes at the pump's peak."""
        dipoles, nearness = self._transitions(np.array(self.seeds))
        made = (dipoles * nearness**3)[:, 0]
        made /= np.linalg.norm(made) or 1.0
        times = self.field.sample_times
        peak = self._peak()
        history = np.zeros((len(times), 1, len(model.kept)), complex)
        history[peak:] = model.evolve(made[None, model.kept], times[peak:], _ROUGH, self.centre)
        return history

    def _transitions(self, sources: IndexArray) -> tuple[ComplexArray, RealArray]:
        """Return the probe's dipoles from these states to all, and a nearness to the window from 0 to 1."""
        gaps = self.data.energies[:, None] - self.data.energies[sources]
        distances = np.abs(gaps - gaps.real.clip(self.omega.min(), self.omega.max()))
        dipoles = denoised(projected(self.data, self.direction, self.data.indices(), sources))
        return dipoles, 1 / (1 + distances / self.field.highest)

    def _peak(self) -> int:
        """Return the sample by which half of the pump's energy has passed."""
        fluence = np.cumsum(np.sum(self.field.stretches[0].strengths ** 2, axis=1))
        return int(np.searchsorted(fluence, fluence[-1] / 2))

    def _telling_delays(self) -> RealArray:
        """Return the delays nearest to where the pump rises, peaks and has passed."""
        peak = self.field.sample_times[self._peak()]
        targets = np.array([peak - (peak - self.field.start) / 4, peak, self.field.stop])
        return np.unique(self.delays[np.abs(self.delays + targets[:, None]).argmin(axis=1)])

    def _weights(self, pumped: Pumped) -> RealArray:
        """Return ∫|c|² dt of every state: from the probe directly, from the pump after it, and before it."""
        model = pumped.model
        occupations = np.max(np.abs(pumped.samples) ** 2, axis=0)
        filled = np.argsort(-occupations)[:_MOST_FILLED]
        dipoles, nearness = self._transitions(model.kept[filled])
        direct = np.abs(dipoles * nearness) ** 2 @ occupations[filled]
        # Only a state within the window rings on.
        rates = 2 * np.abs(self.data.energies.imag) + 4 / (self.field.stop - self.field.start)
        rates += self.field.highest * (1 - nearness.max(axis=1))
        direct /= rates * (direct.max() or 1.0)
        after = driven_weights(model, self.probed_history(model), self.centre)
        return direct + after + driven_weights(model, pumped.samples[:, None])


def transient_absorption(
    data: Dataset,
    pump: Fields,
    delays: ArrayLike,
    omega: ArrayLike,
    initial: State = 0,
    polarization: Polarization = None,
    *,
    lorentzian: float | str = 0.0,
    pump_times: ArrayLike | None = None,
    states: Sequence[State] | None = None,
    tolerance: float = 1e-6,
    uncertainty: bool = True,
) -> TransientAbsorption:
    """Return the cross section for a weak, short probe at t = 0, with the pump moved later by each delay.

    σ(ω) = (4πω/c) Re ∫ exp(iωt) <c⁰(t)|mu|c¹(t)> dt over t > 0. Here c⁰ is the solution in the pump alone,
    and c¹ the one that starts as mu c⁰(0). The free decay outside the pump is added in closed form.

    Args:
        pump: a Pulse, a list of them, or a function of time as in `propagate`.
        delays: in atomic units or as text. They add to a pulse's own delay.
        omega: the probe's photon energies.
        initial: the bound state that both pulses find the target in.
        polarization: the probe's. By default, that of the first pulse, or z for a function.
        lorentzian: a full width at half maximum to convolve with. Bound lines need one.
        pump_times: for a function, the times between which it is on, as `times` in `propagate`.
        states, tolerance, uncertainty: as in `propagate`.

    Returns:
        The TransientAbsorption.
    """
    require_dataset(data, "transient_absorption")
    start = data.index(initial)
    if data.kinds[start] != BOUND or data.energies[start].imag:
        raise InputError(
            f"{data.labels[start]!r} decays, so it cannot wait for a pump; start from a bound state"
        )
    delays = times_of(delays, "delays")
    omega = np.atleast_1d(photon_energies(omega))
    if omega.ndim != 1 or not omega.size:
        raise InputError("the probe needs a flat list of photon energies, at least one")
    asked = in_hartree(lorentzian, wavelengths=False)
    if not 0 <= asked < np.inf:
        raise InputError(f"the lorentzian broadening must be finite and not negative, not {lorentzian}")
    require_memory(160.0 * len(delays) * len(omega), None, "the map", "use fewer delays or photon energies")
    chosen = None if states is None else data.indices(states).tolist()
    pump = listed(pump)
    field = field_of(pump, None if pump_times is None else times_of(pump_times, "pump's times"), gaps=False)
    direction = _probe_direction(pump, polarization)
    width = at_resolution(data, 0.0, asked)

    question = _Transient(data, field, [start], delays, omega, direction, width, checked_tolerance(tolerance))
    trial, messages = choose_states(question, chosen)
    pumped = trial.detail
    messages += _omissions(question, pumped)
    curves = question.curves(pumped, delays)
    band = None
    if uncertainty:
        band, notes = spread(question, trial, curves, lambda asked, each: asked.curves(each.detail, delays))
        messages += notes
    messages += [
        *resolution_notes(data, width > asked),
        *dataset_warnings(data, start, omega, broadened=bool(width)),
        *curve_warnings(data, start, omega, question.unpumped, None),
        *nuclei_warnings(data, start),
        *_pump_warnings(question, pumped),
    ]
    for message in warnings_among(messages):
        warn(message)
    labels = tuple(data.labels[state] for state in trial.model.kept)
    notes = list(dict.fromkeys(messages))
    return TransientAbsorption(delays, omega, curves, question.unpumped, band, labels, tuple(notes))


def _probe_direction(pump: Fields, polarization: Polarization) -> ComplexArray:
    if polarization is not None:
        return unit_vector(polarization)
    first = pump[0] if isinstance(pump, Sequence) and pump else pump
    return unit_vector(first.polarization if isinstance(first, Pulse) else "z")


def _omissions(question: _Transient, pumped: Pumped) -> list[Message]:
    """Return the messages about what the dataset lacks, for the pumped state and the probed one together."""
    model = pumped.model
    squares = np.abs(pumped.samples) ** 2
    # The probe's dipoles must be known from every state that the pump fills.
    filled = model.kept[(squares.max(axis=0) > _NOTABLE**2) & model.of_kind(BOUND)]
    for state in filled:
        finals = np.setdiff1d(model.kept, model.data.partners(state))
        model.data.dipole_along(question.direction, finals, np.array([state]))
        model.data.dipole_along(question.direction.conj(), np.array([state]), finals)
    probed = np.abs(question.probed_history(model)[:, 0]) ** 2
    # The probe came at the peak, and so met half of the pump.
    wait = max(question.delays.max() + model.field.start, 0.0)
    return omissions(model, squares + 2 * probed, question.measure, wait)


def _pump_warnings(question: _Transient, pumped: Pumped) -> list[Message]:
    model = pumped.model
    omega = question.omega
    messages = []
    if abs(1 - pumped.survival[-1]) > _NOTABLE:
        messages.append(
            warning(
                "pump-ionizes",
                f"the pump takes {1 - pumped.survival[-1]:.1%} out of the bound states; what that part "
                "absorbs afterwards is left out, so the curves may be off by a like share",
            )
        )
    occupied = np.max(np.abs(pumped.samples) ** 2, axis=0) > _NOTABLE
    highest = model.energies.real[occupied].max() - model.energies.real.min()
    sidebands = _EMISSION_PHOTONS * max(model.field.carriers, default=0.0)
    if omega.min() < max(highest + model.field.highest * bool(highest), sidebands):
        messages.append(
            warning(
                "no-stimulated-emission",
                "the probe's stimulated emission is left out, so the curves are wrong near the pump's photon "
                "energy and at the lines that lead down from a state that the pump fills",
            )
        )
    bound = model.of_kind(BOUND)
    lines = np.subtract.outer(model.energies.real[bound], model.energies.real[bound & occupied])
    if not question.lorentzian and np.any((omega.min() <= lines) & (lines <= omega.max()) & (lines > 0)):
        messages.append(
            warning(
                "unbroadened-line",
                "a bound line lies among the photon energies; it rings for ever, so the curves lack its peak "
                "and diverge beside it; give a lorentzian",
            )
        )
    return messages
