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
    assert data.dipole_errors is not None
    dispersions = []
    for source in (data, *data.spread_over(0)):
        poles = transition_poles(source, 0, np.setdiff1d(source.indices(), source.partners(0)), directions)
        dispersions.append(curve_of(replace(poles, residues=1j * poles.residues)))
    poles = transition_poles(data, 0, np.setdiff1d(data.indices(), data.partners(0)), directions)
    errors = directions.conj() @ data.dipole_errors[poles.states].T
    dipoles = directions @ np.nan_to_num(data.dipole_matrix(poles.states, [0])[..., 0])
    residues = 2 * np.mean(errors * dipoles, axis=0)
    gap = curve_of(replace(poles, residues=residues))
    if data.theta is None and data.eta is None and not _is_uniform(errors, dipoles):
        # The gap also crosses zero, and two spheres differ too little to cover for it there.
        gap = np.hypot(gap, curve_of(replace(poles, residues=1j * residues)))
    return np.sqrt(spread**2 + np.ptp(dispersions, axis=0) ** 2 + gap**2)


def _is_uniform(errors: ComplexArray, dipoles: ComplexArray) -> bool:
    """Tell whether every dipole has the same relative error, as in the Dyson model, so that none cancel."""
    share = np.vdot(dipoles, errors) / (np.vdot(dipoles, dipoles) or 1.0)
    return bool(np.linalg.norm(errors - share * dipoles) <= 0.01 * np.linalg.norm(errors))
