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
# The points of the polynomial that continues a table to a pole.
_STENCIL = 4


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

    def of(self, chosen: IndexArray) -> "Response":
        """Return the part of these poles."""
        return replace(
            self, poles=self.poles[chosen], dipoles=self.dipoles[chosen], states=self.states[chosen]
        )

    @property
    def heights(self) -> list[tuple[int, complex]]:
        """Weights, and heights above the real axis. Two cancel, to first order, what a resolution damps."""
        gamma = 0.5j * (self.resolution or 0.0)
        return [(2, gamma), (-1, 2 * gamma)] if gamma else [(1, 0j)]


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
    mol = functions.mol
    fastest = math.sqrt(2 * min(top - first, response.fastest))
    decay = math.sqrt(2 * (first - response.ground))
    momenta = momentum_grid(fastest**2 / 2, first - response.ground)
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
        channel = each.channel
        orbitals = each.overlaps()

        def tests(height: complex) -> ComplexArray:
            own = pushed[rows] - (momenta[rows] ** 2 / 2 + height)[:, None, None] * plain[rows]
            # The fitted waves are large far out, and would amplify the residual.
            return np.concatenate([own, -plain[rows]], axis=2) if len(orbitals) > mol.nao else own

        maps = [tests(height) for _, height in response.heights]
        table = tabulated(momenta[rows], maps, orbitals, response, channel.energy.real, channel.energy.imag)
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


def momentum_grid(fastest: float, binding: float) -> RealArray:
    """Return the momenta of a table that reaches an electron of the energy `fastest`."""
    highest = math.sqrt(2 * fastest)
    step = min(highest / _LEAST_MOMENTA, _WIDEST_STEP * max(math.sqrt(2 * binding), 1))
    return np.maximum(step * np.arange(math.ceil(highest / step) + 2), 1e-3 * step)


def tabulated(
    momenta: RealArray,
    tests: Sequence[ComplexArray],
    orbitals: ComplexArray,
    response: Response,
    threshold: float,
    spurious: float = 0.0,
) -> tuple[Array, Array, Array, Array, Array]:
    """Return one channel's smooth table, and the poles, couplings, dipoles and states too narrow for it.

    Args:
        momenta: the electron's.
        tests: at each of the response's heights, the maps from an orbital to its amplitudes, of shape
            (momenta, waves, coefficients).
        orbitals: the coefficients that each pole leaves in the channel, as columns.
        response: has the poles.
        threshold, spurious: the real and the imaginary part of the channel's energy.
    """
    energies = momenta**2 / 2
    bright = np.abs(response.dipoles).max(axis=1) > _FAINT
    orbitals = orbitals[:, bright]
    dipoles = response.dipoles[bright]
    smooth: Array = np.zeros(())
    parts = []
    for (weight, height), maps in zip(response.heights, tests, strict=False):
        poles = response.poles[bright] - complex(threshold, spurious) - height
        shares = dipoles.T / (poles - energies[:, None, None])
        waves = (shares.reshape(3 * len(momenta), len(poles)) @ orbitals.T).reshape(len(momenta), 3, -1)
        roots = np.sqrt(2 * poles)
        steps = np.interp(roots.real, momenta[1:], np.diff(momenta))
        narrow = (np.abs(roots.imag) < _NEAR * steps) & (roots.real < momenta[-1] + _NEAR * steps)
        couplings = weight * _continued(momenta, maps, roots[narrow], orbitals[:, narrow]).astype(
            np.complex64
        )
        smooth = smooth + weight * waves @ maps.swapaxes(1, 2) - shares[:, :, narrow] @ couplings
        states = np.where(height, -1, response.states[bright][narrow])
        parts.append((poles[narrow], couplings, dipoles[narrow], states))
    poles, couplings, dipoles, states = map(np.concatenate, zip(*parts, strict=True))
    return smooth.astype(np.complex64), poles, couplings, dipoles, states


def _continued(
    momenta: RealArray, maps: ComplexArray, roots: ComplexArray, orbitals: ComplexArray
) -> ComplexArray:
    """Return maps(k) @ orbital at each orbital's own complex momentum, by Lagrange's polynomial."""
    result = np.zeros((len(roots), maps.shape[1]), complex)
    firsts = np.clip(np.searchsorted(momenta, roots.real) - _STENCIL // 2, 0, len(momenta) - _STENCIL)
    for first in np.unique(firsts):
        chosen = firsts == first
        nodes = momenta[first : first + _STENCIL]
        powers = np.arange(_STENCIL)
        scaled = (np.append(nodes, roots[chosen]) - nodes.mean()) / np.ptp(nodes)
        lagrange = scaled[_STENCIL:, None] ** powers @ np.linalg.inv(scaled[:_STENCIL, None] ** powers)
        at_nodes = maps[first : first + _STENCIL] @ orbitals[:, chosen]
        result[chosen] = np.einsum("fn,nwf->fw", lagrange, at_nodes)
    return result
