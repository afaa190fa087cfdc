"""The cross section at one geometry, as a sum over its poles."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.poles import (
    Poles,
    bound_tails,
    curve_states,
    pole_sum,
    probe_directions,
    transition_poles,
)
from nhqc_plugin.spectra.uncertainty import basis_uncertainty
from nhqc_plugin.support.arrays import ComplexArray, RealArray


@dataclass(frozen=True)
class Probe:
    """The photon energies and polarizations of a curve, and its broadening."""

    omega: RealArray
    directions: ComplexArray
    deviation: RealArray  # of the Gaussian, at each photon energy
    lorentzian: float  # a FWHM
    broadened: bool

    @classmethod
    def plain(cls, data: Dataset, omega: RealArray) -> "Probe":
        """Return the probe of a randomly oriented target, at the dataset's own resolution."""
        return cls(
            omega, probe_directions(data, None), 0 * omega, data.resolution or 0.0, bool(data.resolution)
        )

    def drawn(self, data: Dataset, poles: Poles) -> RealArray:
        return pole_sum(
            poles.frequencies, poles.residues, self.omega, self.deviation, self.lorentzian, data.resolution
        )


def curve_of(data: Dataset, initial: int, probe: Probe) -> RealArray:
    finals = curve_states(data, initial, lines=probe.broadened)
    total = probe.drawn(data, transition_poles(data, initial, finals, probe.directions))
    return total if probe.broadened else total + bound_tails(data, initial, probe.directions, probe.omega)


def curve_and_spread(data: Dataset, initial: int, probe: Probe) -> tuple[RealArray, RealArray | None]:
    """Return the cross section and its uncertainty, which is None without alternates."""
    sources = (data, *data.spread_over(initial))
    curves = [curve_of(source, data.counterpart(initial, source), probe) for source in sources]
    if len(curves) == 1:
        return curves[0], None
    spread = np.ptp(curves, axis=0)
    if initial == 0 and data.dipole_errors is not None:
        spread = basis_uncertainty(data, spread, probe.directions, partial(probe.drawn, data))
    return curves[0], spread
