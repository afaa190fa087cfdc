"""The poles and residues that a probe sees from one initial state."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import wofz

from nhqc_plugin.dataset import BOUND, Dataset
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import SPEED_OF_LIGHT, in_hartree

Polarization = ArrayLike | str | None

PREFACTOR = 4 * np.pi / SPEED_OF_LIGHT
_TERMS_AT_ONCE = 2**20


def unit_vector(polarization: ArrayLike | str) -> ComplexArray:
    """From "x", "y", "z" or three components, complex for elliptical light."""
    if isinstance(polarization, str) and polarization.lower() in ("x", "y", "z"):
        return np.eye(3, dtype=complex)["xyz".index(polarization.lower())]
    try:
        vector = np.asarray(polarization, complex)
    except (TypeError, ValueError):
        vector = np.zeros(0, complex)
    if vector.shape != (3,) or not np.isfinite(vector).all() or not vector.any():
        raise InputError(f"a polarization is x, y, z or three numbers, not all zero; got {polarization!r}")
    return vector / np.linalg.norm(vector)


def probe_directions(data: Dataset, polarization: Polarization) -> ComplexArray:
    """Unit vectors, as rows, to average over. None means x, y and z, or the only axis that is known."""
    if polarization is not None:
        return unit_vector(polarization)[None]
    axes = data.dipoles.known_axes()
    return np.eye(3, dtype=complex)[list(axes) if len(axes) == 1 else slice(None)]


def photon_energies(omega: ArrayLike) -> RealArray:
    try:
        if np.asarray(omega).dtype.kind == "U":
            omega = np.vectorize(in_hartree, [float])(np.asarray(omega, object))
        values = np.asarray(omega).astype(float, casting="same_kind")
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            'photon energies must be real numbers in hartree, or text such as "21.2 eV"'
        ) from None
    if not np.isfinite(values).all() or (values < 0).any():
        raise InputError("photon energies must be finite and not negative")
    return values


def curve_states(data: Dataset, initial: int, *, lines: bool = False) -> IndexArray:
    """The final states that make up the curve.

    Bound states are lines and stay out, unless `lines` is set or the initial state's own decay
    gives them a width; even then, those below the initial state are emission.
    """
    wanted = np.array(data.kinds) != BOUND
    if lines or data.energies[initial].imag:
        wanted |= data.energies.real > data.energies[initial].real
    wanted[data.partners(initial)] = False
    return np.flatnonzero(wanted)


@dataclass(frozen=True)
class Poles:
    """σ(ω) = (4πω/c) Im Σ residues / (frequencies - ω), with one entry for each of `states`."""

    states: IndexArray
    frequencies: ComplexArray
    residues: ComplexArray


def transition_poles(
    data: Dataset, initial: int, finals: IndexArray, directions: ComplexArray, *, conjugated: bool = True
) -> Poles:
    """Frequencies E_f - conj(E_i), and residues (e*·mu[i,f])(e·mu[f,i]) averaged over `directions`."""
    start = np.array([initial])
    conjugated = conjugated and bool(data.energies[initial].imag)
    residues = np.zeros(len(finals), complex)
    for direction in directions:
        back = data.dipole_along(direction.conj(), start, finals, conjugated=conjugated)[0]
        residues += back * data.dipole_along(direction, finals, start)[:, 0] / len(directions)
    return Poles(finals, data.energies[finals] - data.energies[initial].conjugate(), residues)


def pole_sum(
    frequencies: ComplexArray,
    residues: ComplexArray,
    omega: RealArray,
    deviation: Array | float = 0.0,
    lorentzian: float = 0.0,
    resolution: float | None = None,
) -> RealArray:
    """The cross section, convolved with a Gaussian of this standard deviation and a Lorentzian of this FWHM.

    Since ω/(z - ω) = z/(z - ω) - 1, both convolutions are exact: the Lorentzian moves z away from
    the real axis, and the Gaussian turns 1/(z - ω) into the Faddeeva function. Poles with a
    `resolution` hold on the line Im ω = resolution / 2, and the convolutions start from there.
    """
    bright = residues != 0
    poles, residues = frequencies[bright], residues[bright]
    # Reflecting a term into the lower half plane only flips the sign of its imaginary part. But a pole that
    # a broadening can take below the axis is a line of unresolved width, and must keep its positive strength.
    mirror = 0.5j * (resolution or 0.0)
    above = poles.imag > (mirror.imag or np.min(deviation, initial=np.inf) + lorentzian / 4)
    moments, constant = residues * poles, residues.sum().imag
    poles = np.where(above, poles.conj() + 2 * mirror, poles)
    residues, moments = (np.where(above, -each.conj(), each) for each in (residues, moments))
    points = omega.ravel()
    deviations = np.broadcast_to(deviation, omega.shape).ravel()
    result = np.empty(len(points))
    step = max(1, _TERMS_AT_ONCE // max(1, len(poles)))
    for start in range(0, len(points), step):
        part = slice(start, start + step)
        detuning = points[part, None] - (poles - 0.5j * lorentzian)
        if deviations.any():
            scale = np.sqrt(2) * np.maximum(deviations[part, None], 1e-100)
            result[part] = (1j * np.sqrt(np.pi) / scale * wofz(detuning / scale) @ moments).imag - constant
        elif lorentzian:
            result[part] = (-1 / detuning @ moments).imag - constant
        else:
            result[part] = points[part] * (-1 / detuning @ residues).imag
    return PREFACTOR * result.reshape(omega.shape)


def at_resolution(data: Dataset, gaussian: float, lorentzian: float) -> float:
    """Return the Lorentzian FWHM that, with this Gaussian one, is no finer than the dataset's resolution."""
    # Whiting's formula for the width of a Voigt profile, J. Quant. Spectrosc. Radiat. Transf. 8, 1379 (1968).
    return max(lorentzian, data.resolution - gaussian**2 / data.resolution) if data.resolution else lorentzian


def bound_tails(data: Dataset, initial: int, directions: ComplexArray, omega: RealArray) -> RealArray:
    """What the spurious imaginary parts of the bound lines' residues add above the first threshold.

    In a finite basis they cancel equal errors of the continuum poles. Leaving them out would add a
    constant to the curve, which swamps it at high energy. For real residues the result is zero.
    """
    tails = np.zeros(omega.shape)
    if (threshold := _onset(data)) is not None:
        counted = np.append(curve_states(data, initial), data.partners(initial))
        lines = np.setdiff1d(np.flatnonzero(data.energies.real < threshold), counted)
        if not data.thresholds:
            # A table need not give the dipoles to its bound states.
            loops = data.dipole_matrix([initial], lines)[:, 0] * data.dipole_matrix(lines, [initial])[..., 0]
            lines = lines[~np.isnan(loops[directions.any(axis=0)]).any(axis=0)]
        above = omega > threshold - data.energies[initial].real
        poles = transition_poles(data, initial, lines, directions)
        tails[above] = pole_sum(poles.frequencies, poles.residues, omega[above])
    return tails


def _onset(data: Dataset) -> float | None:
    """The first threshold; if none is recorded, halfway from the highest bound state to the next state."""
    if data.thresholds:
        return min(data.thresholds.values())
    highest = data.energies.real[data.of_kind(BOUND)].max(initial=-np.inf)
    higher = data.energies.real[data.energies.real > highest]
    return float(highest + higher.min()) / 2 if len(higher) and highest > -np.inf else None
