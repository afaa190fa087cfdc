"""Wigner time delays, from the phases of the photoelectron's amplitudes."""

from collections.abc import Sequence

import numpy as np

from nhqc_plugin.dataset.ion import ChannelAmplitudes
from nhqc_plugin.spectra.fixed_channels import ratio
from nhqc_plugin.spectra.photoelectron_waves import amplitudes_at
from nhqc_plugin.support.arrays import RealArray

# Of the electron's energy. The amplitudes are analytic in it, so the step may be far below any line's width.
_STEP = 1e-8


def wigner_delay(components: Sequence[ChannelAmplitudes], charge: int, energies: RealArray) -> RealArray:
    """Return τ = Σ Im(a* da/dε) / Σ |a|² at these energies of the electron, and NaN where none leaves.

    The sums run over a level's components, the light's axes and the partial waves. So τ is the mean of
    d(arg D)/dε over the electron's directions and the target's orientations, weighted by the cross section.
    """
    step = _STEP * np.maximum(energies, 0)
    products = np.zeros(len(energies), complex)
    for state in components:
        lower = amplitudes_at(state, charge, energies - step)
        products += np.sum(lower.conj() * amplitudes_at(state, charge, energies), axis=(1, 2))
    return ratio(products.imag, step * products.real)
