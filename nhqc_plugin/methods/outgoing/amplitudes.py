"""From the orbital f that the response leaves in a channel to the amplitudes a_lm = ∫ u_lm (h0 - ε) f.

Far out f is an outgoing wave in h0 = T - Z/r, so the integrand is of short range, and the regular wave u
may be replaced by its fit near the molecule.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.linalg
from scipy.interpolate import CubicSpline

from nhqc_plugin.dataset.ion import ChannelAmplitudes, Ion
from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.finish import Channel
from nhqc_plugin.hamiltonian.functions import Functions, described
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.outgoing.fit import NearField
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import HIGHEST_PARTIAL_WAVE, LEAST_PARTIAL_WAVE, SAME_LEVEL
from nhqc_plugin.support.progress import progress

_LEAST_MOMENTA, _WIDEST_STEP = 40, 0.04
# A pole within this many steps of the real momenta is kept as it is.
_NEAR = 3
_FAINT = 1e-9


@dataclass(frozen=True)
class Response:
    """The first-order state is Σ_f R_f dipoles[f] / (poles[f] - E), with E on the channels' scale."""

    ground: float
    poles: ComplexArray
    dipoles: ComplexArray  # mu[f, 0], of shape (poles, 3)
    states: IndexArray  # each pole's index in the method's record, or -1
    stop: float  # the highest photon energy
    fastest: float = math.inf  # the highest energy of the electron
    resolution: float | None = None
    complete_below: float = math.inf  # the energy of the lowest state of the ion that has no channel
    charge: int | None = None  # of the ion, if the functions' Mole is not the initial state


@dataclass(frozen=True)
class ChannelResponse:
    """What the response leaves in one channel: `overlaps` gives a column over the AOs for each R_f.

    They are normalised so that the squares of the amplitudes add up to the cross section, spin included.
    Where the response equations keep a residual, its own overlaps follow in as many rows again.
    """

    channel: Channel
    overlaps: Callable[[], ComplexArray]
    dyson: ComplexArray
    norm: float = 1.0


def ion_of(functions: Functions, response: Response, channels: Sequence[ChannelResponse]) -> Ion | None:
    """Return the states that the window opens; None if there is none, or if nothing decays."""
    opened = sorted(channels, key=lambda each: each.channel.energy.real)
    top = response.ground + response.stop
    closed = [each.channel.energy.real for each in opened if each.channel.energy.real >= top]
    opened = opened[: len(opened) - len(closed)]
    if (
        not opened
        or (first := opened[0].channel.energy.real) <= response.ground
        or not (functions.theta or np.any(functions.absorber))
    ):
        return None
    progress("Photoelectron amplitudes")
    numbers = level_numbers(np.real([each.channel.energy for each in opened]), SAME_LEVEL)
    levels = (
        [each for each, own in zip(opened, numbers, strict=True) if own == k] for k in np.unique(numbers)
    )
    opened = [each for level in levels for each in _unmixed(level, functions)]
    mol, fastest = functions.mol, math.sqrt(2 * min(top - first, response.fastest))
    decay = math.sqrt(2 * (first - response.ground))
    step = min(fastest / _LEAST_MOMENTA, _WIDEST_STEP * max(decay, 1))
    momenta = np.maximum(step * np.arange(math.ceil(fastest / step) + 2), 1e-3 * step)
    near, charge = (
        NearField(functions, decay, fastest),
        mol.charge + 1 if response.charge is None else response.charge,
    )
    waves = near.waves(_highest_wave(functions, fastest), charge, momenta)
    hamiltonian, overlap = functions.free_hamiltonian(charge)
    pushed, plain = waves @ hamiltonian, waves @ overlap
    dyson = near.real_orbitals(np.column_stack([each.dyson for each in opened]))

    def state(column: int) -> ChannelAmplitudes:
        each = opened[column]
        rows = slice(max(4, 2 + np.searchsorted(momenta**2 / 2, top - each.channel.energy.real)))
        table = _tabulated(momenta[rows], pushed[rows], plain[rows], response, each)
        channel = each.channel
        return ChannelAmplitudes(
            channel.name,
            momenta[rows],
            *table,
            dyson[:, column],
            float(each.norm),
            channel.id,
            channel.electron,
        )

    states = side_by_side(state, range(len(opened)))
    return Ion(charge, tuple(states), min([response.complete_below, *closed]) - first, described(mol))


def _unmixed(level: list[ChannelResponse], functions: Functions) -> list[ChannelResponse]:
    """Return real combinations of a degenerate level's states, since fluxes add only for those.

    A solver may return them turned by any complex-orthogonal O, which shows in their Hermitian overlap O†O.
    """
    orbitals = np.column_stack([each.dyson for each in level])
    sizes, vectors = np.linalg.eigh(
        orbitals.conj().T @ functions.mol.intor_symmetric("int1e_ovlp") @ orbitals
    )
    # The two spins of one orbital are no mixture.
    if (
        sizes[0] < 1e-4 * sizes[-1]
        or np.abs(turn := (vectors * np.log(sizes) @ vectors.conj().T).imag).max() < 1e-6
    ):
        return level

    def mixed(shares: ComplexArray) -> ComplexArray:
        return np.tensordot(shares, [each.overlaps() for each in level], 1)

    return [
        replace(each, overlaps=partial(mixed, shares), dyson=orbitals @ shares)
        for each, shares in zip(level, scipy.linalg.expm(-0.5j * turn).T, strict=True)
    ]


def _highest_wave(functions: Functions, fastest: float) -> int:
    mol = functions.mol
    highest = max(map(mol.bas_angular, range(mol.nbas)))
    radius = np.linalg.norm(mol.atom_coords() - charge_centre(mol), axis=1).max()
    # An electron that leaves from a distance R carries angular momenta up to about kR, and the orbital's own.
    return (
        highest
        if radius < 1e-6
        else min(HIGHEST_PARTIAL_WAVE, max(LEAST_PARTIAL_WAVE, math.ceil(fastest * radius) + 3))
    )


def _tabulated(
    momenta: RealArray, pushed: ComplexArray, plain: ComplexArray, response: Response, each: ChannelResponse
) -> tuple[Array, Array, Array, Array, Array]:
    """Return the smooth table, and the poles, couplings, dipoles and states that are too narrow for it."""
    energies, bright = momenta**2 / 2, np.abs(response.dipoles).max(axis=1) > _FAINT
    orbitals, dipoles = each.overlaps()[:, bright], response.dipoles[bright]
    step, gamma = momenta[2] - momenta[1], 0.5j * (response.resolution or 0.0)
    smooth, parts = np.zeros((len(momenta), 3, pushed.shape[1]), complex), []
    # Two heights above the axis cancel, to first order, what the damping does to the amplitudes.
    for weight, height in [(2, gamma), (-1, 2 * gamma)] if gamma else [(1, 0j)]:
        poles = response.poles[bright] - each.channel.energy - height
        tests = weight * (pushed - (energies + height)[:, None, None] * plain)
        if len(orbitals) > tests.shape[2]:
            # The fitted waves are large far out, and would amplify the residual.
            tests = np.concatenate([tests, -weight * plain], axis=2)
        shares = dipoles.T / (poles - energies[:, None, None])
        smooth += (shares.reshape(-1, len(poles)) @ orbitals.T).reshape(len(momenta), 3, -1) @ tests.swapaxes(
            1, 2
        )
        roots = np.sqrt(2 * poles)
        narrow = (np.abs(roots.imag) < _NEAR * step) & (roots.real < momenta[-1] + _NEAR * step)
        couplings = _continued(momenta, tests, roots[narrow], orbitals[:, narrow]).astype(np.complex64)
        smooth -= shares[:, :, narrow] @ couplings
        states = np.where(gamma, -1, response.states[bright][narrow])
        parts.append((poles[narrow], couplings, dipoles[narrow], states))
    poles, couplings, dipoles, states = map(np.concatenate, zip(*parts, strict=True))
    return smooth.astype(np.complex64), poles, couplings, dipoles, states


def _continued(
    momenta: RealArray, tests: ComplexArray, roots: ComplexArray, orbitals: ComplexArray
) -> ComplexArray:
    """Return tests(k) @ orbital at each orbital's own complex momentum, from the cubics of a spline."""
    # The spline is linear in the table, so that of the identity gives each row's weights.
    cubics, result = (
        CubicSpline(momenta, np.eye(len(momenta))).c,
        np.zeros((len(roots), tests.shape[1]), complex),
    )
    pieces = np.clip(np.searchsorted(momenta, roots.real) - 1, 0, len(momenta) - 2)
    for piece in np.unique(pieces):
        chosen = pieces == piece
        powers = (roots[chosen] - momenta[piece]) ** np.arange(3, -1, -1)[:, None]
        terms = (
            (cubics[:, piece] @ tests.reshape(len(tests), -1).view(float))
            .view(complex)
            .reshape(4, *tests.shape[1:])
        )
        result[chosen] = np.einsum("dwf,df->fw", terms @ orbitals[:, chosen], powers)
    return result
