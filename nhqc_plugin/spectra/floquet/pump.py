"""The driving field."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.spectra.poles import unit_vector
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import InputError


@dataclass(frozen=True)
class Pump:
    """The field ``amplitude * Re(e exp(-i omega t))``, in atomic units.

    `polarization` is "x", "y", "z" or three components, such as (1, 1j, 0) for circular light. It
    is stored as the unit vector e, so that one amplitude means one intensity for every polarization.
    """

    omega: float
    amplitude: float
    polarization: ArrayLike | str = (0, 0, 1)

    def __post_init__(self) -> None:
        if not isinstance(self.omega, Real) or not 0 < self.omega < math.inf:
            raise InputError(f"the pump frequency must be a positive number, in hartree, not {self.omega!r}")
        if not isinstance(self.amplitude, Real) or not 0 <= self.amplitude < math.inf:
            raise InputError(f"the pump amplitude must be a number, zero or positive, not {self.amplitude!r}")
        vector = unit_vector(self.polarization)
        object.__setattr__(self, "omega", float(self.omega))
        object.__setattr__(self, "amplitude", float(self.amplitude))
        object.__setattr__(self, "polarization", tuple(np.real_if_close(vector).tolist()))

    @property
    def direction(self) -> ComplexArray:
        """The unit vector e, as an array."""
        return np.array(self.polarization, complex)

    @property
    def ponderomotive(self) -> float:
        """F²/(4ω²), by which the pump raises every threshold."""
        return (self.amplitude / (2 * self.omega)) ** 2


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
