"""The dipole integrals between an orbital and the partial waves of a point charge.

a_lm(k) = ∫ u_l(k, |r - c|) Y_lm(r - c) (r - c) φ(r) dr, where c is the orbital's centroid. The functions of
each atom are integrated on a grid around that atom, where they are smooth, so no partition is needed.
"""

import math

import numpy as np
import scipy.sparse
from pyscf import gto

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.memory import default_max_memory, require_memory
from nhqc_plugin.support.partial_waves import harmonics, momenta_of_waves, regular_waves, sphere

# A grid ends where its widest Gaussian has fallen by exp(-_TAIL).
_TAIL = 18.0
_LEAST_RADII = 50
# The step of the mesh on which the waves are tabulated, as a phase.
_MESH_PHASE = 0.15
# An electron from a distance R has angular momenta up to about kR, and the orbital's own.
_EXTRA_WAVES = 5
_POINTS_AT_ONCE = 4000


def dipole_integrals(
    mol: gto.Mole, orbitals: RealArray, centre: RealArray, charge: int, momenta: RealArray
) -> RealArray:
    """Return a_lm over the threshold law, of shape (orbitals, momenta, x y z, waves).

    Args:
        mol: has the AOs.
        orbitals: a column for each.
        centre: where the charge sits, and the origin of the dipole.
        charge: 0 gives plane waves.
        momenta: of the electron, rising. The waves are normalised in energy.
    """
    arms = np.linalg.norm(mol.atom_coords() - centre, axis=1)
    lmax = math.ceil(momenta[-1] * arms.max()) + _EXTRA_WAVES
    step = _MESH_PHASE / max(momenta[-1], abs(charge), 1)
    farthest = max(arm + _reach(mol, atom) for atom, arm in enumerate(arms))
    mesh = step * np.arange(math.ceil(farthest / step) + 4)
    # The moments of (r - c) φ on the mesh, against which any radial function can be summed.
    shape = (orbitals.shape[1], 3, len(mesh), (lmax + 1) ** 2)
    needed = 8 * (math.prod(shape) + 4 * len(momenta) * (lmax + 1) * len(mesh))
    require_memory(needed, default_max_memory(), "the table of partial waves", "lower the window's end")
    moments = np.zeros(shape)
    for atom, (first_shell, last_shell, first, last) in enumerate(mol.aoslice_by_atom()):
        if first == last:
            continue
        points, weights = _grid(mol, atom, lmax, momenta[-1])
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            functions = mol.eval_gto("GTOval", points[part], shls_slice=(first_shell, last_shell))
            values = weights[part, None] * (functions @ orbitals[first:last])
            offsets = points[part] - centre
            distances = np.maximum(np.linalg.norm(offsets, axis=1), 1e-12)
            angular = np.ascontiguousarray(harmonics(lmax, offsets / distances[:, None]).T)
            spread = _interpolation(distances / step, len(mesh))
            for orbital, axis in np.ndindex(moments.shape[:2]):
                moments[orbital, axis] += spread.multiply(values[:, orbital] * offsets[:, axis]) @ angular
    radial = regular_waves(lmax, charge, momenta, mesh)
    integrals = np.empty((orbitals.shape[1], len(momenta), 3, (lmax + 1) ** 2))
    for l in range(lmax + 1):
        waves = momenta_of_waves(lmax) == l
        integrals[..., waves] = (radial[:, l] @ moments[..., waves]).swapaxes(1, 2)
    return integrals


def _reach(mol: gto.Mole, atom: int) -> float:
    """Return the radius beyond which an atom's functions vanish."""
    return math.sqrt(_TAIL / min((mol.bas_exp(k).min() for k in mol.atom_shell_ids(atom)), default=1.0))


def _grid(mol: gto.Mole, atom: int, lmax: int, fastest: float) -> tuple[RealArray, RealArray]:
    """Return points and weights around one atom."""
    reach = _reach(mol, atom)
    nodes, node_weights = np.polynomial.legendre.leggauss(_LEAST_RADII + math.ceil(reach * max(fastest, 0.5)))
    fractions = (nodes + 1) / 2
    radii = reach * fractions**2
    radial_weights = node_weights * reach * fractions * radii**2
    highest = max(mol.bas_angular(k) for k in mol.atom_shell_ids(atom))
    directions, angular_weights = sphere(lmax + highest + 5)
    points = mol.atom_coord(atom) + (radii[:, None, None] * directions).reshape(-1, 3)
    return points, np.outer(radial_weights, angular_weights).ravel()


def _interpolation(places: RealArray, size: int) -> scipy.sparse.csr_matrix:
    """Return the weights (size, places) of cubic interpolation from the mesh 0, 1, 2, ..."""
    firsts = np.maximum(places.astype(int) - 1, 0)
    t = places - firsts
    weights = [
        -(t - 1) * (t - 2) * (t - 3) / 6,
        t * (t - 2) * (t - 3) / 2,
        -t * (t - 1) * (t - 3) / 2,
        t * (t - 1) * (t - 2) / 6,
    ]
    rows = (firsts + np.arange(4)[:, None]).ravel()
    columns = np.tile(np.arange(len(places)), 4)
    return scipy.sparse.csr_matrix((np.ravel(weights), (rows, columns)), shape=(size, len(places)))
