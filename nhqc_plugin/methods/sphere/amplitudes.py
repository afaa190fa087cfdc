"""The photoelectron's amplitudes, from what each pole leaves in each channel outside the sphere."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from pyscf import gto

from nhqc_plugin.dataset.ion import ChannelAmplitudes, Ion
from nhqc_plugin.finish import Channel
from nhqc_plugin.hamiltonian.functions import described
from nhqc_plugin.hamiltonian.sphere.asymptotic import Asymptotics
from nhqc_plugin.hamiltonian.sphere.outside import Outside
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.hamiltonian.symmetry import PointGroup
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.outgoing.amplitudes import Response, momentum_grid, tabulated
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import MULTIPOLE_ORDER
from nhqc_plugin.support.partial_waves import harmonics, sphere
from nhqc_plugin.support.progress import progress


class OuterWaves(NamedTuple):
    """What some poles leave outside the sphere, in one channel and one irrep of its electron."""

    poles: IndexArray  # their places in the Response
    irrep: int
    own: ComplexArray  # a column over that irrep's outer functions for each
    feeding: Mapping[int, ComplexArray]  # from the other channels, as `Asymptotics.features` takes it


@dataclass(frozen=True)
class SphereChannel:
    """One state of the ion, and its electron outside the sphere.

    Args:
        channel: its id and threshold.
        multipoles: those of its own field.
        waves: yields what the bright poles leave in it.
        dyson, norm: its Dyson orbital over the AOs, normalised, and the squared norm that this had.
        tail: the part of the dipole's source outside the sphere, from `ElectronSpace.tail_dipoles`.
    """

    channel: Channel
    multipoles: RealArray
    waves: Callable[[], Iterable[OuterWaves]]
    dyson: RealArray
    norm: float = 1.0
    tail: RealArray | None = None


def sphere_ion(
    mol: gto.Mole,
    group: PointGroup,
    size: SphereSize,
    outside: Outside,
    response: Response,
    channels: Sequence[SphereChannel],
) -> Ion | None:
    """Return the states that the window opens, with their amplitudes; None if it opens none.

    `mol` has the AOs of the Dyson orbitals.
    """
    top = response.ground + response.stop
    ordered = sorted(channels, key=lambda each: each.channel.energy.real)
    opened = [each for each in ordered if each.channel.energy.real < top]
    if not opened or opened[0].channel.energy.real <= response.ground:
        return None
    progress("Photoelectron amplitudes")
    first = opened[0].channel.energy.real
    momenta = momentum_grid(min(top - first, response.fastest), first - response.ground)
    if outside.charge <= 0:
        # A polar molecule bends Wigner's law, on a logarithmic scale.
        bend = momenta[4] * 0.8 ** np.arange(1, 22)
        momenta = np.concatenate([bend[:1] / 1000, bend[::-1], momenta[4:]])
    asymptotics = Asymptotics(outside, group.wave_irreps(max(outside.lmax, MULTIPOLE_ORDER)), momenta)
    turned = _to_users_frame(group, outside.lmax)

    @cache
    def uncoupled_maps(irrep: int, multipoles: tuple[float, ...]) -> ComplexArray:
        """Channels in one field, as those of a local functional are, share their maps."""
        return asymptotics.maps(irrep, np.array(multipoles), len(momenta), coupled=False)

    def amplitudes(each: SphereChannel) -> ChannelAmplitudes:
        channel = each.channel
        count = min(max(6, 2 + int(np.searchsorted(momenta**2 / 2, top - channel.energy.real))), len(momenta))
        smooth = np.zeros((count, 3, len(turned)), complex)
        narrow = [
            (np.zeros(0, complex), np.zeros((0, len(turned))), np.zeros((0, 3), complex), np.zeros(0, int))
        ]
        for part in each.waves():
            rows = turned[asymptotics.waves(part.irrep)]
            if not len(rows):
                continue
            if part.feeding:
                maps = asymptotics.maps(part.irrep, each.multipoles, count, coupled=True)
            else:
                maps = uncoupled_maps(part.irrep, tuple(each.multipoles))[:count]
            features = asymptotics.features(part.irrep, part.own, part.feeding)
            table, poles, couplings, dipoles, states = tabulated(
                momenta[:count], [maps, maps], features, response.of(part.poles), channel.energy.real
            )
            if each.tail is not None:
                direct = group.axes.T @ asymptotics.tail_features(part.irrep, each.tail, count)
                table = table + direct @ maps[:, :, : len(rows)].swapaxes(1, 2)
            smooth += table @ rows
            narrow.append((poles, couplings @ rows, dipoles, states))
        poles, couplings, dipoles, states = map(np.concatenate, zip(*narrow, strict=True))
        return ChannelAmplitudes(
            channel.name,
            momenta[:count],
            smooth.astype(np.complex64),
            poles,
            couplings.astype(np.complex64),
            dipoles,
            states,
            each.dyson,
            each.norm,
            channel.id,
            channel.electron,
        )

    states = tuple(side_by_side(amplitudes, opened))
    missing = min([response.complete_below, *(each.channel.energy.real for each in ordered[len(opened) :])])
    unresolved = None if response.resolution else unresolved_depth(size, outside.charge)
    return Ion(round(outside.charge), states, missing - first, described(mol), unresolved)


def unresolved_depth(size: SphereSize, charge: float) -> float:
    """Return how far below each threshold its Rydberg lines are averaged, and not resolved."""
    return 0.5 * (max(charge, 0) / (size.depth - 0.3)) ** 2


def _to_users_frame(group: PointGroup, lmax: int) -> RealArray:
    """Return the matrix that turns rows over the group's harmonics into rows over the user's."""
    directions, weights = sphere(2 * lmax)
    turned = (harmonics(lmax, directions @ group.axes.T) * weights) @ harmonics(lmax, directions).T
    return np.where(np.abs(turned) > math.ulp(1e3), turned, 0)
