"""The energies at which a closed shell loses an electron, from EOM-IP-CCSD."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.finish import Channel
from nhqc_plugin.methods.cc.roots import Limits, lowest_double, primary_roots, subset
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.methods.stages import Stage


def solve_thresholds(transformed: Transformed, reach: float, limits: Limits) -> Stage:
    """Return the one-hole states' "energies", in rising order, their main "holes" and one-hole "weights".

    They are sought up to `reach` above the highest orbital's binding energy. "relaxation" is, for
    every occupied orbital, what the doubles add to the energy of a hole in it, or else zero.
    Below "stable_below" an ion cannot lose a second electron.
    "roots" has, by irrep, the vectors and their holes.
    """
    ionized = transformed.with_electrons(-1)
    highest = reach - transformed.estimates.holes.real.max()
    relaxation = np.zeros(len(transformed.space.occupied), complex)
    found, vectors = [], {}
    for irrep in np.unique(transformed.space.occupied.irreps):
        sector = ionized.sector(int(irrep))
        roots, model = primary_roots(sector, highest, limits), sector.singles_model
        unrelaxed = np.einsum("ik,k,ki->i", model.right, model.values, model.left)
        shares = np.abs(roots.vectors[:, : sector.singles]) ** 2
        mains = linear_sum_assignment(shares, maximize=True)[1]
        vectors[int(irrep)] = (
            subset(roots, roots.converged),
            sector.amplitudes.single_orbitals()[0][mains[roots.converged]],
        )
        for energy, main, share, converged in zip(roots.values, mains, shares, roots.converged, strict=True):
            hole = sector.amplitudes.single_orbitals()[0][main]
            relaxation[hole] = energy - unrelaxed[main]
            found.append((energy, hole, share.sum(), converged))
    found.sort(key=lambda entry: entry[0].real)
    energies, holes, weights, converged = (np.array(column) for column in zip(*found, strict=True))
    # An inner hole may dissolve among its satellites. Only the first threshold is indispensable.
    return {
        "energies": energies[converged],
        "holes": holes[converged],
        "weights": weights[converged],
        "roots": vectors,
        "relaxation": relaxation,
        # The second electron costs as much as the first, and their repulsion besides. Relaxation takes
        # back less than half of that repulsion.
        "stable_below": 2 * energies[0].real + transformed.estimates.hole_hole.real.min() / 2,
        "converged": bool(converged[0]),
    }


def first_satellite(transformed: Transformed, irreps: int, limits: Limits) -> float:
    """Return the lowest threshold at which the ion is left with two holes and a particle."""
    ionized = transformed.with_electrons(-1)
    sectors = map(ionized.sector, range(irreps))
    return min((lowest_double(each, limits) for each in sectors if each.size > each.singles), default=np.inf)


def channels(ionization: Stage, hole_names: list[str]) -> list[Channel]:
    """Return the ion's state for each hole."""
    energies = np.full(len(hole_names), np.nan, complex)
    energies[ionization["holes"]] = ionization["energies"]
    stable = energies.real < ionization["stable_below"]
    return [Channel(name, energies[k], stable=bool(stable[k])) for k, name in enumerate(hole_names)]
