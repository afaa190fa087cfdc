"""Which states to treat as bound, so that the curve stays right just above threshold."""

import numpy as np

from nhqc_plugin.dataset import BOUND
from nhqc_plugin.dataset.states import DEGENERACY
from nhqc_plugin.resonances.angles import provisional_kinds
from nhqc_plugin.support.arrays import Array, ComplexArray

# Photoelectron energies, in hartree, at which the curve is examined.
_PROBES = np.geomspace(0.002, 0.1, 12)
_TOLERANCE = 0.005
# States bound by more than this are lines whatever it does to the curve: 1.4 eV, or n* below 3.2.
_DEEP = 0.05


def bound_states(omega: ComplexArray, residues: ComplexArray, threshold: float) -> Array:
    """A mask over the poles at the excitation energies `omega`, whose residues are given.

    A bound state is stored with a real energy. But the imaginary part of a high Rydberg state, which the
    basis half resolves, belongs to the curve just above threshold. Such states stay with the continuum,
    from the threshold down, until making the rest real changes that curve little, or as little as can be.
    """
    bound = np.array(provisional_kinds(omega, threshold)) == BOUND
    terms = (residues / (omega - threshold - _PROBES[:, None])).imag
    typical = np.abs(terms.sum(axis=1)).mean()
    changes = terms - (residues / (omega.real - threshold - _PROBES[:, None])).imag
    binding = threshold - omega.real
    cuts = [0.0, *np.sort(binding[bound & (binding < _DEEP)]) + 10 * DEGENERACY]
    errors = np.array([np.abs(changes @ (bound & (binding > cut))).max() for cut in cuts])
    good = errors <= max(_TOLERANCE * typical, 1.2 * errors.min())
    return bound & (binding > cuts[good.argmax()])
