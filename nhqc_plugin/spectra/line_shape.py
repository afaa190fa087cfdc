"""Fano parameters, read from a pole and its residue with no fitting."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset, State
from nhqc_plugin.dataset.dipoles import UNKNOWN
from nhqc_plugin.spectra.checks import has_background, state_warnings, truncation_warnings
from nhqc_plugin.spectra.lines import DARK_RESIDUE
from nhqc_plugin.spectra.poles import (
    PREFACTOR,
    Polarization,
    bound_tails,
    curve_states,
    photon_energies,
    pole_sum,
    probe_directions,
    transition_poles,
)
from nhqc_plugin.spectra.spectrum import Spectrum
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import IMPOSSIBLE_RHO2
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, MissingDipoleError, warn
from nhqc_plugin.support.messages import INNER_VALENCE_LINES
from nhqc_plugin.support.units import HARTREE_EV, window_in_hartree


@dataclass(frozen=True, repr=False)
class Fano(Drawable):
    """One line: σ = σ_a [(q + ε)² / (1 + ε²) - 1] on top of the background, with ε = (ω - omega) / (width/2).

    `rho2` is σ_a / `background`, and NaN where the dataset gives no background. The uncertainties
    are spreads between scaling angles (or η), and NaN if the dataset has one only. A table of
    q and ρ² alone leaves `residue` NaN, and one of oscillator strengths alone leaves `q` NaN.
    A member of a Rydberg series has the threshold that is its `limit`, and its effective `quantum_number`.
    """

    label: str
    omega: float
    width: float
    q: float
    rho2: float
    residue: complex
    background: float
    omega_uncertainty: float = np.nan
    width_uncertainty: float = np.nan
    q_uncertainty: float = np.nan
    rho2_uncertainty: float = np.nan
    limit: str = ""
    quantum_number: float = np.nan

    _drawing = "spectrum:draw_line"

    def __repr__(self) -> str:
        place = f"{self.omega * HARTREE_EV:.4f} eV, Γ = {self.width * HARTREE_EV:.4g} eV"
        return f"<Fano {self.label!r} at {place}, q = {self.q:.3g}, ρ² = {self.rho2:.3g}>"

    def symmetric(self, omega: ArrayLike) -> Spectrum:
        """The Lorentzian part, which comes from the real part of the residue."""
        return self._shape(omega, self.residue.real)

    def antisymmetric(self, omega: ArrayLike) -> Spectrum:
        """The dispersive part, which comes from the imaginary part of the residue."""
        return self._shape(omega, 1j * self.residue.imag)

    def profile(self, omega: ArrayLike) -> Spectrum:
        """Both parts, without the background."""
        return self._shape(omega, self.residue)

    def _shape(self, omega: ArrayLike, residue: complex) -> Spectrum:
        if np.isnan(self.residue):
            raise MissingDipoleError(
                f"q and ρ² do not fix the height of {self.label!r}; give the table a column 'σ0 (Mb)'"
            )
        omega = photon_energies(omega)
        pole = np.array([self.omega - 0.5j * self.width])
        return Spectrum(omega, pole_sum(pole, np.array([residue], complex), omega))


def fano(data: Dataset, state: State, initial: State = 0, polarization: Polarization = None) -> Fano:
    """Return the Fano parameters of one line, with its degenerate components counted together.

    With m² = mu[i,f] mu[f,i], q = -Re m / Im m and σ_a = (4πω/c) (2/Γ) (Im m)².

    Args:
        state: the resonance, by index or label.
        initial: the absorbing state, by index or label.
        polarization: "x", "y", "z" or a vector; None for a randomly oriented target.
    """
    final, start = data.index(state), data.index(initial)
    pair = f"{data.labels[start]!r} to {data.labels[final]!r}"
    frequency = data.energies[final] - data.energies[start].conjugate()
    if frequency.real <= 0:
        raise InputError(
            f"there is no absorption from {pair}, which lies no higher; choose another initial state"
        )
    if frequency.imag >= 0:
        raise InputError(
            f"the line from {pair} has no width, so no Fano profile; take its oscillator strength"
        )
    line = _with_spread(data, final, start, probe_directions(data, polarization))
    if abs(line.residue) <= DARK_RESIDUE:
        raise InputError(f"the transition from {pair} is forbidden for this light, so it has no Fano profile")
    if data.kinds[final] in (CONTINUUM, UNCLASSIFIED):
        warn(
            f"{line.label!r} is of the kind {data.kinds[final]!r}: nothing shows that it is a resonance",
            "not-a-resonance",
        )
    _warn(data, start, [line])
    return line


def fano_lines(
    data: Dataset,
    initial: State = 0,
    polarization: Polarization = None,
    window: tuple[float | str, float | str] = (0.0, np.inf),
    kinds: tuple[str, ...] = (RESONANCE,),
) -> list[Fano]:
    """Return the Fano parameters of every line that one photon reaches, in rising order.

    Args:
        initial: the absorbing state, by index or label.
        polarization: "x", "y", "z" or a vector; None for a randomly oriented target.
        window: the lowest and highest photon energy.
        kinds: the kinds of state to list.
    """
    start, directions = data.index(initial), probe_directions(data, polarization)
    states = _above(data, start, window_in_hartree(window), kinds)
    unsized = np.array(
        [state for state in data.dipoles.profiles_from(start) if _shape_only(data, state, start)]
    )
    sized = np.setdiff1d(states, unsized)
    dark = sized[np.abs(transition_poles(data, start, sized, directions).residues) <= DARK_RESIDUE]
    levels = data.levels(np.setdiff1d(states, dark))
    lines = [_with_spread(data, int(level[0]), start, directions) for level in levels]
    _warn(data, start, lines)
    return lines


def lines_as_far_as_known(
    data: Dataset, start: int, polarization: Polarization, window: tuple[float, float]
) -> list[Fano]:
    """Return the lines that one photon may reach. One without its dipole has a position and a width only."""
    directions, lines = probe_directions(data, polarization), []
    for final, *_ in data.levels(_above(data, start, window, (RESONANCE, UNCLASSIFIED))):
        try:
            lines.append(_with_spread(data, final, start, directions))
        except MissingDipoleError:
            lines.append(_without_dipole(data, final, start))
    _warn(data, start, lines)
    return [line for line in lines if not abs(line.residue) <= DARK_RESIDUE]


def _above(data: Dataset, start: int, window: tuple[float, float], kinds: tuple[str, ...]) -> IndexArray:
    states = data.of_kind(*kinds)
    frequencies = data.energies[states] - data.energies[start].conjugate()
    inside = (frequencies.real > window[0]) & (frequencies.real <= window[1]) & (frequencies.imag < 0)
    return np.setdiff1d(states[inside], data.partners(start))


def _shape_only(data: Dataset, final: int, start: int) -> bool:
    """Say whether the dipole is unknown along every axis."""
    return bool(np.isnan(data.dipole(start, final)).all())


def _without_dipole(data: Dataset, final: int, start: int, q: float = np.nan, rho2: float = np.nan) -> Fano:
    poles = np.array(
        [
            each.energies[data.counterpart(final, each)] - each.energies[data.counterpart(start, each)].conj()
            for each in (data, *data.spread_over(final, start))
        ]
    )
    line = Fano(data.labels[final], float(poles[0].real), float(-2 * poles[0].imag), q, rho2, UNKNOWN, np.nan)
    if len(poles) == 1:
        return line
    return replace(
        line, omega_uncertainty=float(np.ptp(poles.real)), width_uncertainty=float(2 * np.ptp(poles.imag))
    )


def _warn(data: Dataset, start: int, lines: list[Fano]) -> None:
    for message in (*data.caveats, *state_warnings(data, start), *truncation_warnings(data, start)):
        warn(message)
    for message in data.messages:
        if lines and message.code == INNER_VALENCE_LINES:
            warn(message)
    impossible = [repr(line.label) for line in lines if line.rho2 > IMPOSSIBLE_RHO2]
    if impossible:
        cause = "is not converged there" if has_background(data) else "is missing from this dataset"
        warn(
            f"ρ² exceeds 1 for {', '.join(impossible)}: the background {cause}, so do not use ρ²",
            "impossible-rho2",
        )


def _in_its_series(data: Dataset, final: int, line: Fano) -> Fano:
    """Return the line with its limit and n* = Z / √(2(I - E)), if it lies below its parent level."""
    limits = {level: name for name, level in data.level_ids.items()}
    parent = int(data.parents[final])
    if data.ion is None or data.ion.charge <= 0 or parent not in limits:
        return line
    binding = data.level_energies[parent] - data.energies[final].real
    if binding <= 0:
        return line
    return replace(line, limit=limits[parent], quantum_number=float(data.ion.charge / np.sqrt(2 * binding)))


def _with_spread(data: Dataset, final: int, start: int, directions: ComplexArray) -> Fano:
    line = _in_its_series(data, final, _parameters(data, final, start, directions))
    others = [
        _parameters(other, data.counterpart(final, other), data.counterpart(start, other), directions)
        for other in data.spread_over(final, start)
    ]
    if not others:
        return line
    values: RealArray = np.array([[each.omega, each.width, each.q, each.rho2] for each in (line, *others)])
    with np.errstate(invalid="ignore"):
        omega, width, q, rho2 = map(float, np.ptp(values, axis=0))
    return replace(
        line, omega_uncertainty=omega, width_uncertainty=width, q_uncertainty=q, rho2_uncertainty=rho2
    )


def _parameters(data: Dataset, final: int, start: int, directions: ComplexArray) -> Fano:
    given = data.dipoles.profiles_from(start).get(final)
    if given and _shape_only(data, final, start):
        return _without_dipole(data, final, start, *given)
    level = data.partners(final)
    own = transition_poles(data, start, level, directions)
    residue = complex(own.residues.sum())
    omega, width = own.frequencies[0].real, -2 * own.frequencies[0].imag
    m = np.sqrt(np.complex128(residue))
    interfering = PREFACTOR * omega * 2 / width * m.imag**2 if width else np.nan
    if given:
        background = float(interfering / given[1]) if given[1] and interfering else np.nan
        return Fano(data.labels[final], float(omega), float(width), *given, residue, background)
    try:
        rest = transition_poles(data, start, np.setdiff1d(curve_states(data, start), level), directions)
        at = np.array(omega)
        background = float(
            pole_sum(rest.frequencies, rest.residues, at) + bound_tails(data, start, directions, at)
        )
    except MissingDipoleError as error:
        warn(f"ρ² is left out, because {error}", "rho2-left-out")
        background = np.nan
    q = -m.real / m.imag if m.imag else np.inf
    rho2 = interfering / background if background > 0 else np.nan
    return Fano(data.labels[final], float(omega), float(width), float(q), float(rho2), residue, background)
