"""The correlation-polarisation potential of Padial and Norcross, Phys. Rev. A 29, 1742 (1984)."""

import numpy as np
from pyscf import dft
from pyscf.data import radii

from nhqc_plugin.hamiltonian.diffuse import atomic_numbers
from nhqc_plugin.hamiltonian.sphere.inside import Inside
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import CORRELATION_LEAST_DENSITY, POLARISATION_AT_SPHERE


def polarisation_potential(inside: Inside, density: RealArray, polarizability: float) -> RealArray:
    """Return the potential on the grid.

    Near the molecule it is the correlation potential of the electron gas, by Perdew and Zunger. From where
    the two cross it is -Σ α_A / 2r_A⁴, with the polarizability shared as the atoms' volumes are.

    Args:
        inside: has the grid.
        density: that of all the molecule's electrons, on the grid.
        polarizability: its mean one.
    """
    real = inside.mol.atom_charges() > 0
    volumes = radii.VDW[atomic_numbers(inside.mol)[real]] ** 3
    distances = np.maximum(inside.nuclear_distances()[real], 1e-3)
    far = -polarizability / 2 * (volumes / volumes.sum()) @ distances**-4.0
    near = dft.libxc.eval_xc(",LDA_C_PZ", np.maximum(density, CORRELATION_LEAST_DENSITY))[1][0]
    return np.maximum(near, far)


def polarisation_range(polarizability: float) -> float:
    """Return the radius that a sphere needs, since the potential ends there."""
    return (polarizability / (2 * POLARISATION_AT_SPHERE)) ** 0.25
