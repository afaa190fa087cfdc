"""The one-hole states of EOM-IP-CCSD as channels: Dyson orbitals, and overlaps with excitations."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from nhqc_plugin.methods.cc.amplitudes import Amplitudes
from nhqc_plugin.methods.cc.properties import States, dyson_orbitals, excited_states
from nhqc_plugin.methods.cc.roots import Limits, left_partners
from nhqc_plugin.methods.cc.thresholds import HoleRoots
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.support.arrays import Array


class IonVectors(NamedTuple):
    """Arrays with a row for each root of EOM-IP whose left vector converged."""

    holes: Array  # its main hole
    energies: Array
    singles: Array  # its left vector over i, which loses the electron
    doubles: Array  # and over (i, j, b)
    left: Array  # its Dyson orbitals over the AOs
    right: Array
    norms: Array  # their product


def solve_ion(transformed: Transformed, ground: States, roots: HoleRoots, limits: Limits) -> IonVectors:
    """Return the left vectors and the Dyson orbitals of these roots."""
    ionized = transformed.with_electrons(-1)
    rows = []
    for irrep, (right, holes) in roots.by_irrep.items():
        sector = ionized.sector(irrep)
        left = left_partners(sector, right, limits)
        for k in np.flatnonzero(left.converged):
            state = excited_states(irrep, left.values[[k]], right.vectors[[k]], left.vectors[[k]])
            singles, doubles = (each.dense()[..., 0] for each in sector.amplitudes.unpack_left(state.left.T))
            bra, ket, (scale, norm) = dyson_pair(transformed, ionized, ground, state)
            vectors = scale * singles[:, -1], scale * doubles[:, :, -1, :-1]
            rows.append((holes[k], left.values[k], *vectors, bra, ket, norm))
    if not rows:
        return IonVectors(*[np.zeros(0)] * len(IonVectors._fields))
    return IonVectors(*map(np.array, zip(*rows, strict=True)))


def dyson_pair(
    transformed: Transformed, charged: Transformed, ground: States, state: States
) -> tuple[Array, Array, tuple[complex, complex]]:
    """Return the `dyson_orbitals` over the AOs, scaled alike, and that scale and their product."""
    bra, ket = dyson_orbitals(transformed, charged, ground, state)
    # Left and right vectors share their norm at will; this gives the charged state a norm of one.
    scale = np.sqrt((bra @ ket) / (ket @ ket))
    orbitals = np.hstack([transformed.space.holes, transformed.space.particles]) / np.sqrt(2)
    return orbitals @ bra / scale, orbitals @ ket * scale, (scale, bra @ ket / 2)


def projector(amplitudes: Amplitudes, ion: IonVectors) -> scipy.sparse.csr_array:
    """Return the map from a right vector to its singles, and then to its orbital in each channel."""
    (k, c), (i, a, j, b) = amplitudes.single_orbitals(), amplitudes.double_orbitals()
    singles, doubles = np.arange(len(k)), len(k) + np.arange(len(i))
    blocks = [scipy.sparse.eye(len(k), amplitudes.size)]
    for left, paired in zip(ion.singles, ion.doubles, strict=True):
        values = np.concatenate([left[k], 2 * paired[i, j, b], 2 * paired[j, i, a] * ((i != j) | (a != b))])
        places, kept = (
            np.array([np.concatenate([c, a, b]), np.concatenate([singles, doubles, doubles])]),
            values != 0,
        )
        shape = len(amplitudes.virtual), amplitudes.size
        blocks.append(scipy.sparse.csr_array((values[kept], tuple(places[:, kept])), shape))
    return scipy.sparse.csr_array(scipy.sparse.vstack(blocks))
