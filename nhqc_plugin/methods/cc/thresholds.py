"""The energies at which a closed shell loses an electron, from EOM-IP-CCSD."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.finish import Channel
from nhqc_plugin.linalg.reduced import Eigenpairs
from nhqc_plugin.methods.cc.roots import Limits, lowest_double, primary_roots, subset
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray

# The first satellite only bounds a window, so a rough energy will do.
_ROUGH = 3e-3
_ROUGH_CYCLES = 15


class HoleRoots(NamedTuple):
    """The converged right eigenvectors of EOM-IP that grow out of single holes, in rising order."""

    energies: ComplexArray
    holes: IndexArray  # the main one of each, among the correlated orbitals
    weights: RealArray  # on single holes
    by_irrep: dict[int, tuple[Eigenpairs, IndexArray]]  # the vectors, and their holes
    relaxation: ComplexArray  # for every correlated hole, what the doubles add to its energy, or else zero
    stable_below: float  # an ion with less energy cannot lose a second electron
    converged: bool  # the lowest root is among them


def solve_thresholds(transformed: Transformed, reach: float, limits: Limits) -> HoleRoots:
    """Return the one-hole roots up to `reach` above the highest orbital's binding energy."""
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
    return HoleRoots(
        energies[converged],
        holes[converged],
        weights[converged],
        vectors,
        relaxation,
        # The second electron costs as much as the first, and their repulsion besides. Relaxation takes
        # back less than half of that repulsion.
        stable_below=2 * energies[0].real + transformed.estimates.hole_hole.real.min() / 2,
        converged=bool(converged[0]),
    )


def first_satellite(transformed: Transformed, irreps: int, max_memory: float) -> float:
    """Return the lowest threshold at which the ion is left with two holes and a particle."""
    limits = Limits(_ROUGH, _ROUGH_CYCLES, max_memory)
    sectors = map(transformed.with_electrons(-1).sector, range(irreps))
    return min((lowest_double(each, limits) for each in sectors if each.size > each.singles), default=np.inf)


def channels(roots: HoleRoots, holes: Sequence[Channel]) -> list[Channel]:
    """Return the channels of `CCSD.holes` at the energies of these roots, where they have one."""
    found = list(holes)
    for hole, energy in zip(roots.holes, roots.energies, strict=True):
        found[hole] = holes[hole]._replace(energy=energy, stable=bool(energy.real < roots.stable_below))
    return found
