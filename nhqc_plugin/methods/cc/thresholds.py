"""The energies at which a closed shell loses an electron, from EOM-IP-CCSD."""

import numpy as np

from nhqc_plugin.methods.cc.roots import SAME_LEVEL, Limits, lowest_double, primary_roots
from nhqc_plugin.methods.cc.stages import Stage
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.support.arrays import Array, RealArray


def solve_thresholds(transformed: Transformed, reach: float, limits: Limits) -> Stage:
    """The "energies" of the one-hole states, in rising order, and the main orbital of each ("holes").

    They are sought up to `reach` above the highest orbital's binding energy. "relaxation" is, for
    every occupied orbital, what the doubles add to the energy of a hole in it, or else zero.
    Below "stable_below" an ion cannot lose a second electron.
    """
    ionized = transformed.with_electrons(-1)
    highest = reach - transformed.estimates.holes.real.max()
    relaxation = np.zeros(len(transformed.space.occupied), complex)
    found = []
    for irrep in np.unique(transformed.space.occupied.irreps):
        sector = ionized.sector(int(irrep))
        roots, model = primary_roots(sector, highest, limits), sector.singles_model
        unrelaxed = np.einsum("ik,k,ki->i", model.right, model.values, model.left)
        for energy, vector, converged in zip(roots.values, roots.vectors, roots.converged, strict=True):
            main = np.abs(vector[: sector.singles]).argmax()
            hole = sector.amplitudes.single_orbitals()[0][main]
            relaxation[hole] = energy - unrelaxed[main]
            found.append((energy, hole, converged))
    found.sort(key=lambda entry: entry[0].real)
    energies, holes, converged = (np.array(column) for column in zip(*found, strict=True))
    # An inner hole may dissolve among its satellites. Only the first threshold is indispensable.
    return {
        "energies": energies[converged],
        "holes": holes[converged],
        "relaxation": relaxation,
        # The second electron costs as much as the first, and their repulsion besides. Relaxation takes
        # back less than half of that repulsion.
        "stable_below": 2 * energies[0].real + transformed.estimates.hole_hole.real.min() / 2,
        "converged": bool(converged[0]),
    }


def first_satellite(transformed: Transformed, irreps: int, limits: Limits) -> float:
    """The lowest threshold at which the ion is left with two holes and a particle."""
    ionized = transformed.with_electrons(-1)
    sectors = map(ionized.sector, range(irreps))
    return min((lowest_double(each, limits) for each in sectors if each.size > each.singles), default=np.inf)


def parent_imaginary_parts(ionization: Stage, energies: Array, weights: RealArray) -> RealArray:
    """The false imaginary part that each state shares with the stable ion to which its electron is bound.

    It is zero but for the resonances below that ion's threshold, whose true widths it may well exceed.
    `weights` holds each state's singles, summed by hole.
    """
    ions = ionization["energies"]
    alike = np.abs(ions[:, None] - ions) < SAME_LEVEL
    stable = ions.real < ionization["stable_below"]
    false = np.where(stable, alike @ ions.imag / alike.sum(axis=1), 0)
    shares = weights[:, ionization["holes"]]
    closed = np.sum(shares * (stable & (ions.real > energies.real[:, None])), axis=1)
    resonant = (energies.real > ions[0].real) & (closed > 0.5)
    return np.divide(shares @ false, weights.sum(axis=1), out=np.zeros(len(energies)), where=resonant)
