"""The driving field."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.spectra.poles import unit_vector
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV, parse_amplitude, parse_energy

# In atomic units. An electron is relativistic long before, so this is an intensity without its unit.
_ABSURD_AMPLITUDE = 1e3


@dataclass(frozen=True, init=False)
class Pump:
    """A pump is the field ``amplitude * Re(e exp(-i omega t))``.

    Numbers are in atomic units. Text is read as on the command line: ``Pump("532nm", "1e12 W/cm2")``.
    `polarization` is "x", "y", "z" or three components, such as (1, 1j, 0) for circular light. It
    is stored as the unit vector e, so that one amplitude means one intensity for every polarization.
    """

    omega: float
    amplitude: float
    polarization: ArrayLike | str = (0, 0, 1)

    def __init__(
        self, omega: float | str, amplitude: float | str, polarization: ArrayLike | str = (0, 0, 1)
    ) -> None:
        omega = frequency_of(omega) if isinstance(omega, str) else omega
        amplitude = amplitude_of(amplitude) if isinstance(amplitude, str) else amplitude
        if not isinstance(omega, Real) or not 0 < omega < math.inf:
            raise InputError(f"the pump frequency must be a positive number, in hartree, not {omega!r}")
        if not isinstance(amplitude, Real) or not 0 <= amplitude < math.inf:
            raise InputError(f"the pump amplitude must be a number, zero or positive, not {amplitude!r}")
        vector = unit_vector(polarization)
        object.__setattr__(self, "omega", float(omega))
        object.__setattr__(self, "amplitude", float(amplitude))
        object.__setattr__(self, "polarization", tuple(np.real_if_close(vector).tolist()))

    @property
    def direction(self) -> ComplexArray:
        """Return the unit vector e as an array."""
        return np.array(self.polarization, complex)

    @property
    def ponderomotive(self) -> float:
        """Return F²/(4ω²), by which the pump raises every threshold."""
        return (self.amplitude / (2 * self.omega)) ** 2


def frequency_of(text: str) -> float:
    if (omega := parse_energy(text)) <= 0:
        raise InputError(f"the pump's photon energy {text!r} must be positive")
    return omega


def amplitude_of(text: str) -> float:
    if (amplitude := parse_amplitude(text)) > _ABSURD_AMPLITUDE:
        raise InputError(
            f"the amplitude {text!r} is {amplitude:.3g} atomic units; "
            "for an intensity, add its unit, as in 1e12W/cm2"
        )
    return amplitude


def briefly(*pumps: Pump) -> str:
    """Return the photon energy and the amplitude of these pumps, or their ranges, for a repr."""
    energies = span([pump.omega * HARTREE_EV for pump in pumps])
    return f"{energies} eV, {span([pump.amplitude for pump in pumps])} a.u."


def span(values: Sequence[float]) -> str:
    low, high = f"{min(values):.5g}", f"{max(values):.5g}"
    return low if low == high else f"{low} to {high}"


def between(start: Pump, stop: Pump, fraction: float) -> Pump:
    """The pump this far along the straight line from `start` to `stop`."""
    return Pump(
        start.omega + fraction * (stop.omega - start.omega),
        max(0.0, start.amplitude + fraction * (stop.amplitude - start.amplitude)),
        start.polarization,
    )


def require_pumps(pumps: object) -> tuple[Pump, ...]:
    """The pumps of a scan: at least one, and all of one polarization."""
    path = tuple(pumps) if isinstance(pumps, Iterable) else ()
    if not path or not all(isinstance(pump, Pump) for pump in path):
        raise InputError("a scan needs a list of Pump objects, at least one")
    if not np.allclose([pump.direction for pump in path], path[0].direction, rtol=0, atol=1e-12):
        raise InputError("the pumps of a scan must share one polarization")
    return path
