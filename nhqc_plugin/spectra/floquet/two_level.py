"""The two-level rotating-wave model, and the three-level model that probes it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset, State
from nhqc_plugin.linalg.eigen import eig_general
from nhqc_plugin.spectra.checks import require_dataset
from nhqc_plugin.spectra.cross_section import Spectrum
from nhqc_plugin.spectra.floquet.basis import DIPOLE_NOISE, projected
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.spectra.poles import PREFACTOR, Polarization, photon_energies, probe_directions
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, MissingDipoleError
from nhqc_plugin.support.units import HARTREE_EV

# In hartree. Widths that differ by less are equal.
_SAME_WIDTH = 1e-12
# A dipole below this share of the largest between two levels is an error of the numerics.
_FORBIDDEN = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class RotatingWave(Drawable):
    """The rotating-wave model of two states is the matrix [[E_lower, F m/2], [F m/2, E_upper - ω₀]].

    `dipole` is m = sqrt(mu[a,b] mu[b,a]). The plot shows the quasi-energies as the amplitude rises from zero
    to twice that of the exceptional point; ``plot(pump=...)`` leads up to another pump.
    `kets` and `bras` hold the two states, as rows over the dataset. Within a degenerate level they
    are the combination of components that the pump couples, such as M = +1 for circular light.
    """

    data: Dataset
    lower: int
    upper: int
    direction: ComplexArray
    dipole: complex
    kets: ComplexArray
    bras: ComplexArray

    _drawing = "floquet:draw_rotating_wave"

    def __repr__(self) -> str:
        gap = (self.data.energies[self.upper] - self.data.energies[self.lower]).real * HARTREE_EV
        return f"<RotatingWave of {self.names}, {gap:.5g} eV apart, dipole {abs(self.dipole):.4g} a.u.>"

    @property
    def names(self) -> str:
        """Return the labels of the two states as a phrase."""
        return f"{self.data.labels[self.lower]!r} and {self.data.labels[self.upper]!r}"

    def matrix(self, pump: Pump) -> ComplexArray:
        """Return the model's matrix in this pump."""
        if abs(abs(np.vdot(pump.direction, self.direction)) - 1) > 1e-9:
            raise InputError(
                "this pump has another polarization than was given for the two states; use one for both"
            )
        lower, upper = self.data.energies[[self.lower, self.upper]]
        coupling = pump.amplitude / 2 * self.dipole
        return np.array([[lower, coupling], [coupling, upper - pump.omega]])

    def quasienergies(self, pump: Pump) -> ComplexArray:
        """Return the quasi-energies of the lower state and of the upper one, each in its own channel 0."""
        (lower, down), (up, upper) = self.matrix(pump)
        half = (upper - lower) / 2
        root = half * np.sqrt(1 + up * down / half**2) if half else np.sqrt(up * down)
        return np.array([lower + half - root, lower + half + root + pump.omega])

    def exceptional_pump(self) -> Pump:
        """Return the pump at which the two eigenvectors coalesce: F = |G / (2 Re m)|, δ = (G/2) Im m / Re m.

        Here G = -2 Im(E_upper - E_lower) and δ = Re(E_upper - E_lower) - ω₀. These are the values in the
        appendix of arXiv:1812.02005; its Eq. 12 differs from them by factors of two.
        """
        gap = self.data.energies[self.upper] - self.data.energies[self.lower]
        dipole = self.dipole
        if abs(2 * gap.imag) < _SAME_WIDTH:
            raise InputError(
                f"{self.names} have equal widths, so they meet only at zero amplitude, in a diabolical "
                "point; an exceptional point needs two states of different widths"
            )
        if abs(dipole.real) < 1e-9 * abs(dipole):
            raise InputError(
                f"the dipole between {self.names} is imaginary, so no real field makes them meet"
            )
        omega = gap.real + gap.imag * dipole.imag / dipole.real
        if omega <= 0:
            raise InputError(
                f"{self.names} would meet at the pump frequency {omega:.3g} hartree, which is not positive; "
                "choose states that lie further apart than their widths differ"
            )
        return Pump(omega, abs(gap.imag / dipole.real), self.direction)

    def absorption(self, pump: Pump, omega: ArrayLike, initial: State = 0) -> Spectrum:
        """Return the three-level spectrum: a probe along the pump, from an undressed state into the pair."""
        omega, start = photon_energies(omega), np.array([self.data.index(initial)])
        if start[0] in (self.lower, self.upper):
            raise InputError(f"the three-level model needs an initial state other than {self.names}")
        (lower, down), (up, upper) = self.matrix(pump)
        used = np.flatnonzero(self.kets.any(axis=0) | self.bras.any(axis=0))
        decaying = bool(self.data.energies[start[0]].imag)
        back = self.data.dipole_along(self.direction.conj(), start, used, conjugated=decaying)[0]
        forth = self.data.dipole_along(self.direction, used, start)[:, 0]
        strengths = (self.kets[:, used] @ back) * (self.bras[:, used] @ forth)
        z = self.data.energies[start[0]].conjugate() + omega
        total = strengths[0] * (upper - z) / ((lower - z) * (upper - z) - up * down)
        z = z - pump.omega
        total += strengths[1] * (lower - z) / ((lower - z) * (upper - z) - up * down)
        note = f"the three-level model holds {self.names} only, with no background"
        return Spectrum(omega, PREFACTOR * omega * total.imag, None, (note,))


def rotating_wave(data: Dataset, a: State, b: State, polarization: Polarization = None) -> RotatingWave:
    """Return the model of two states, given in either order, that a pump of this polarization couples.

    By default the pump is along z, or along the only axis for which the dataset is known.
    """
    require_dataset(data, "rotating_wave")
    lower, upper = sorted((data.index(a), data.index(b)), key=lambda state: data.energies[state].real)
    if upper in data.partners(lower):
        raise InputError(f"{data.labels[lower]!r} and {data.labels[upper]!r} are one level; name two")
    direction = probe_directions(data, polarization)[-1]
    pair = np.array([lower]), np.array([upper])
    try:
        # The named pair itself must be known.
        data.dipole_along(direction, pair[1], pair[0])
        data.dipole_along(direction.conj(), *pair)
    except MissingDipoleError as error:
        raise MissingDipoleError("; ".join([str(error), *_other_axes(data, *pair)])) from None
    lows, highs = data.partners(lower), data.partners(upper)
    up = np.nan_to_num(projected(data, direction, highs, lows))
    down = np.nan_to_num(projected(data, direction.conj(), lows, highs))
    named = int(np.searchsorted(highs, upper)), int(np.searchsorted(lows, lower))
    _require_coupled(data, lows, highs, np.sqrt(np.abs(up * down.T)), named)
    ket, bra = _bright_state(down @ up, named[1])
    dipole = np.sqrt(bra @ down @ up @ ket)
    kets, bras = np.zeros((2, 2, len(data)), complex)
    kets[0, lows], bras[0, lows] = ket, bra
    kets[1, highs], bras[1, highs] = up @ ket / dipole, bra @ down / dipole
    return RotatingWave(data, lower, upper, direction, complex(dipole), kets, bras)


def _require_coupled(
    data: Dataset, lows: IndexArray, highs: IndexArray, dipoles: RealArray, named: tuple[int, int]
) -> None:
    if dipoles[named] > max(_FORBIDDEN * dipoles.max(), 1e3 * DIPOLE_NOISE):
        return
    high, low = np.unravel_index(dipoles.argmax(), dipoles.shape)
    remedies = []
    if dipoles.max() > 1e3 * DIPOLE_NOISE:
        remedies.append(
            f"of these levels, it couples {data.labels[lows[low]]!r} and {data.labels[highs[high]]!r}"
        )
    remedies += _other_axes(data, lows[[named[1]]], highs[[named[0]]])
    remedy = "; ".join(remedies or _other_axes(data, lows, highs) or ["choose a dipole-allowed pair"])
    raise InputError(
        f"{data.labels[lows[named[1]]]!r} and {data.labels[highs[named[0]]]!r} are not coupled by a pump of "
        f"this polarization, so they have no exceptional point; {remedy}"
    )


def _other_axes(data: Dataset, lows: IndexArray, highs: IndexArray) -> list[str]:
    """The advice on which axes couple the states, if any does."""
    loops = data.dipoles.block(highs, lows) * data.dipoles.block(lows, highs).transpose(0, 2, 1)
    sizes = np.sqrt(np.abs(np.nan_to_num(loops))).max(axis=(1, 2))
    coupling = sizes > max(_FORBIDDEN * sizes.max(), 1e3 * DIPOLE_NOISE)
    if not coupling.any():
        return []
    axes = " or ".join("xyz"[axis] for axis in np.flatnonzero(coupling))
    return [f"a pump along {axes} couples them, so give the polarization {'xyz'[sizes.argmax()]}"]


def _bright_state(loop: ComplexArray, component: int) -> tuple[ComplexArray, ComplexArray]:
    """Of the eigenvectors of down·up that are not dark, the one with most of this component: ket and bra."""
    system = eig_general(loop)
    largest = np.abs(system.values).max()
    same = np.abs(system.values[:, None] - system.values) < _FORBIDDEN * largest
    shares = same @ (system.right[component] * system.left[:, component])
    level = same[np.argmax(np.abs(shares) * (np.abs(system.values) > _FORBIDDEN * largest))]
    projector = system.right[:, level] @ system.left[level]
    norm = np.sqrt(projector[component, component])
    return projector[:, component] / norm, projector[component] / norm
