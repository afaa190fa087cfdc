"""The overlaps of an exact atom's states with the shells of its ion."""

from functools import partial
from typing import NamedTuple

import numpy as np
from pyscf import gto

from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.base import complex_scaled
from nhqc_plugin.methods.atomic.angular import coupling
from nhqc_plugin.methods.atomic.configurations import hydrogenic
from nhqc_plugin.methods.atomic.radial import RadialBasis
from nhqc_plugin.methods.atomic.terms import Term
from nhqc_plugin.methods.outgoing import ChannelResponse, Functions, Response, ion_of
from nhqc_plugin.support.arrays import ComplexArray, IndexArray
from nhqc_plugin.support.pyscf_private import set_shell_table, shell_table

# The ion's shells that get a channel. Higher ones take less than a per cent.
_SHELLS = 3
# The amplitudes reach at least this many times the first threshold.
_LEAST_STOP = 4


class Reached(NamedTuple):
    """States of one term: their indices, their eigenvectors as columns, and the place of each one's M."""

    term: Term
    states: IndexArray
    vectors: ComplexArray
    places: IndexArray


def atomic_ion(
    radial: RadialBasis, raw: RawPoles, ground: Reached, reached: Reached, stop: float
) -> Ion | None:
    mol, theta, origin = radial.mol.copy(deep=False), raw.validity.theta or 0.0, raw.poles[0].real
    shells = raw.channels[: min(_SHELLS, len(raw.channels) - 1) or 1]
    # One photon cannot give the electron more angular momentum than this.
    set_shell_table(mol, shell_table(mol)[: radial.orbitals[: len(shells) + 1][-1].shells[1]])
    functions = Functions(mol, np.ones(mol.nao, bool), theta, partial(complex_scaled, mol, theta))
    bare, overlap, channels = hydrogenic(radial, theta, 1.0), mol.intor_symmetric("int1e_ovlp"), []
    for n, channel in enumerate(shells, 1):
        for l, m in [(k, m) for k in range(min(n, len(bare))) for m in range(2 * k + 1)]:
            ion = bare[l][:, n - l - 1]
            dyson = _left_behind(radial, mol, ground, l, m, ion)[:, 0]
            norm = (dyson @ overlap @ dyson).real / (1 + (mol.nelectron == 2 and not mol.spin))
            channels.append(
                ChannelResponse(channel, partial(_left_behind, radial, mol, reached, l, m, ion), dyson, norm)
            )
    dipoles = np.nan_to_num(raw.dipoles.block(reached.states, ground.states)[..., 0].T)
    stop = max(stop, _LEAST_STOP * (shells[0].energy.real - origin), shells[-1].energy.real - origin)
    missing = min([each.energy.real for each in raw.channels[len(shells) :]], default=np.inf)
    poles = raw.poles[reached.states]
    response = Response(
        origin, poles, dipoles, reached.states, stop, np.inf, raw.validity.resolution, missing
    )
    return ion_of(functions, response, channels)


def _left_behind(
    radial: RadialBasis, mol: gto.Mole, states: Reached, l: int, m: int, ion: ComplexArray
) -> ComplexArray:
    """Return √N times the overlap of each state with this orbital of the ion, as columns over the AOs."""
    result = np.zeros((mol.nao, len(states.states)), complex)
    for (*inner, outer), amplitude in states.term.amplitudes(states.vectors).items():
        if inner in ([], [l]):
            angular = coupling(l, outer, states.term.momentum)[states.places, m]
            orbitals = radial.orbitals[outer]
            radials = orbitals.coefficients @ (
                np.sqrt(2) * np.tensordot(ion, amplitude, 1) if inner else amplitude
            )
            rows = slice(*mol.ao_loc[list(orbitals.shells)])
            result[rows] = (radials[:, None] * angular.T).reshape(-1, len(states.states))
    return result
