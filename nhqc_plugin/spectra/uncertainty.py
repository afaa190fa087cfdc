"""How far a computed cross section may be from that of the same method in a complete basis."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.poles import Poles, transition_poles
from nhqc_plugin.support.arrays import ComplexArray, RealArray


def basis_uncertainty(
    data: Dataset, spread: RealArray, directions: ComplexArray, curve_of: Callable[[Poles], RealArray]
) -> RealArray:
    """Join the `spread` between angles, from state 0, with two things that it cannot show.

    The curves of two angles cross, and there their dispersions differ most, so the modulus of the complex
    difference is taken. What both angles lack alike shows in the gap between length and velocity forms.
    """
    dispersions, gaps = [], []
    for source in (data, *data.spread_over(0)):
        finals = np.setdiff1d(source.indices(), source.partners(0))
        poles = transition_poles(source, 0, finals, directions)
        dispersions.append(curve_of(replace(poles, residues=1j * poles.residues)))
        if source.dipole_errors is not None:
            errors = directions.conj() @ source.dipole_errors[finals].T
            dipoles = directions @ np.nan_to_num(source.dipole_matrix(finals, [0])[..., 0])
            gaps.append(curve_of(replace(poles, residues=2 * np.mean(errors * dipoles, axis=0))))
    return np.sqrt(spread**2 + np.ptp(dispersions, axis=0) ** 2 + np.max(np.square(gaps), axis=0))
