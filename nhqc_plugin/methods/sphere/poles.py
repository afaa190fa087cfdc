"""Which of the sphere's poles can be states of the molecule."""

import numpy as np

from nhqc_plugin.finish import Clues
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.methods.sphere.amplitudes import unresolved_depth
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.constants import LINE_ANGLE, OUTER_ENERGY_ANGLE, WIDEST_LINE_IN_SPHERE


def sphere_clues(
    size: SphereSize, charge: float, poles: ComplexArray, weights: RealArray, thresholds: RealArray
) -> Clues:
    """Return the poles that are narrow lines, and those that may be broad resonances.

    The poles of the outer functions lie on a ray from their own threshold, or among the unresolved lines just
    below it. A state lies well clear of both, and near the real axis.

    Args:
        size, charge: the sphere, and the charge that is seen from afar.
        poles: their energies.
        weights: their shares in each channel.
        thresholds: the channels' energies.
    """
    depth = unresolved_depth(size, charge)
    from_parent = poles - thresholds[weights.argmax(axis=1)]
    below = (from_parent.real < -depth) & (np.abs(from_parent.imag) < LINE_ANGLE * -from_parent.real)
    above = (from_parent.real > 0) & (np.abs(np.angle(from_parent)) < 0.75 * OUTER_ENERGY_ANGLE)
    # An electron that is too fast for the inner functions never reaches the sphere, and seems to be trapped.
    above &= from_parent.real < size.fastest
    # Among the unresolved lines of the first threshold, a state cannot decay and yet has a width.
    first = thresholds.min()
    dissolved = (poles.real > first - depth) & (poles.real < first)
    narrow = below & ~dissolved & (-2 * poles.imag < WIDEST_LINE_IN_SPHERE)
    return Clues(narrow=narrow, possible=narrow | ((below | above) & (poles.real > first)))
