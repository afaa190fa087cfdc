"""A Gaussian laser pulse."""

import cmath
import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.times import time_of

# In durations. This far from its centre the field is 4e-8 of its peak, and the pulse counts as over.
_HALF_SPAN = 3.5
_TWO_LN_2 = 2 * math.log(2)


@dataclass(frozen=True, init=False)
class Pulse:
    """A Gaussian pulse of light.

    F(t) = amplitude exp(-2 ln2 s²/duration²) Re(e exp(-i(omega s + chirp s²/2 + phase))), with s = t - delay.
    Numbers are in atomic units, and text is read as on the command line:
    ``Pulse("800nm", "1e12 W/cm2", "7fs")``.

    Args:
        omega: the photon energy at the centre.
        amplitude: the peak field, or the peak intensity as text.
        duration: the full width at half maximum of the intensity.
        delay: the time of the centre.
        chirp: the rate at which the photon energy rises, in hartree per atomic unit of time.
        phase: of the carrier at the centre, in radians.
        polarization: "x", "y", "z" or three components, such as (1, 1j, 0). It is stored as e, of length 1.
    """

    omega: float
    amplitude: float
    duration: float
    delay: float = 0.0
    chirp: float = 0.0
    phase: float = 0.0
    polarization: ArrayLike | str = (0, 0, 1)

    def __init__(
        self,
        omega: float | str,
        amplitude: float | str,
        duration: float | str,
        delay: float | str = 0,
        chirp: float = 0,
        phase: float = 0,
        polarization: ArrayLike | str = (0, 0, 1),
    ) -> None:
        carrier = Pump(omega, amplitude, polarization)
        width = time_of(duration, "the pulse's duration")
        if width <= 0:
            raise InputError(f"the pulse's duration must be positive, not {duration!r}")
        for name, value in (("chirp", chirp), ("phase", phase)):
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"the pulse's {name} must be a finite number, not {value!r}")
        vars(self).update(
            omega=carrier.omega,
            amplitude=carrier.amplitude,
            duration=width,
            delay=time_of(delay, "the pulse's delay"),
            chirp=float(chirp),
            phase=float(phase),
            polarization=carrier.polarization,
        )

    @property
    def span(self) -> tuple[float, float]:
        """Return the times between which the field counts: 3.5 durations on either side of the centre."""
        return self.delay - _HALF_SPAN * self.duration, self.delay + _HALF_SPAN * self.duration

    @property
    def bandwidth(self) -> float:
        """Return the full width at half maximum of the power spectrum."""
        return math.hypot(2 * _TWO_LN_2 / self.duration, self.chirp * self.duration)

    def field(self, times: ArrayLike) -> RealArray:
        """Return the field at these times, with the components x, y and z along a last axis."""
        values = np.vectorize(self.complex_field, [complex])(times)
        return np.multiply.outer(values, np.array(self.polarization)).real

    def complex_field(self, time: float) -> complex:
        """Return the factor of e in the field, before the real part is taken."""
        s = time - self.delay
        angle = self.omega * s + self.chirp * s * s / 2 + self.phase
        return self.amplitude * cmath.exp(complex(-_TWO_LN_2 * (s / self.duration) ** 2, -angle))
