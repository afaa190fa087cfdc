"""The poles of an electron that light takes from source orbitals into channels, alone or coupled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import scipy.linalg

from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.methods.sphere.amplitudes import OuterWaves
from nhqc_plugin.methods.sphere.channel_field import ChannelField, GridOrbital
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import LEAST_SPHERE_MARGIN


@dataclass(frozen=True)
class OneElectronChannel:
    """One final state and its electron.

    Args:
        threshold: the final state's energy.
        field: what the electron feels from it.
        source: the normalised orbital on which the light acts.
        strength: its squared norm, times the number of spin orbitals that it stands for.
        hole: the reference's orbital that is emptied, through which channels couple; None if there is none.
    """

    threshold: float
    field: ChannelField
    source: GridOrbital
    strength: float
    hole: GridOrbital | None = None

    def projections(self, irrep: int) -> ComplexArray:
        """Return (a|r - <r>|source) in the user's frame, and then (a|source): (4, orbitals of the irrep).

        The electron's states are not orthogonal to the source, so the dipole is taken from its own centre.
        """
        field = self.field.mean_field
        group = field.group
        grid = field.inside.grid
        source = self.source
        centre = source.values**2 * grid.weights @ grid.points * (group.axis_irreps == 0)
        allowed = np.append(group.axis_irreps, 0) == irrep ^ source.irrep
        factors = np.vstack([(grid.points - centre).T, np.ones(len(grid.weights))]) * allowed[:, None]
        block = field.space(self.field.spin).blocks[irrep]
        weighted = (factors * source.values * grid.weights).astype(field.inside.precision)
        rows = block.from_inside(weighted @ block.inner.values[0].T)
        rows[:3] = group.axes.T @ rows[:3]
        return np.sqrt(self.strength) * rows


@dataclass(frozen=True)
class ChannelPoles:
    """The poles of one symmetry in a set of channels.

    Args:
        irrep: that of the dipole which reaches them.
        energies: above the initial state.
        dipoles: from the initial state, of shape (poles, 3).
        overlaps: with the sources.
        weights: their shares in each channel: (poles, channels).
        near: the modulus of their c-norm near the molecule, which is about one for a resonance.
        outer: for each channel, what they leave outside the sphere: (outer functions, poles).
    """

    irrep: int
    energies: ComplexArray
    dipoles: ComplexArray
    overlaps: ComplexArray
    weights: RealArray
    near: RealArray
    outer: list[ComplexArray]

    def only(self, kept: Array) -> "ChannelPoles":
        """Return the poles that this mask marks."""
        return replace(
            self,
            energies=self.energies[kept],
            dipoles=self.dipoles[kept],
            overlaps=self.overlaps[kept],
            weights=self.weights[kept],
            near=self.near[kept],
            outer=[each[:, kept] for each in self.outer],
        )


class ChannelSet:
    """One channel, or several of a closed shell that are coupled as in singlet CIS, by 2(ia|jb) - (ij|ab).

    Args:
        channels: their holes must be orthonormal.
    """

    def __init__(self, channels: Sequence[OneElectronChannel]) -> None:
        self.channels = channels
        self._field = field = channels[0].field.mean_field
        self._space = field.space(channels[0].field.spin)
        self._holes = [each.hole for each in channels if each.hole is not None and len(channels) > 1]
        self._factors = [field.factors_of(0, hole.values, hole.irrep) for hole in self._holes]
        # The potential -(ij| of each pair of holes, and its multipoles outside the sphere.
        self._potentials = {}
        self._multipoles = np.zeros((len(channels), len(channels), len(channels[0].field.multipoles)))
        for (i, first), (j, second) in combinations(enumerate(self._holes), 2):
            irrep = first.irrep ^ second.irrep
            self._potentials[i, j] = -field.coulomb_potential(first.values * second.values, irrep)
            self._multipoles[i, j] = self._multipoles[j, i] = field.multipoles(self._potentials[i, j], irrep)

    def poles(self, irrep: int) -> ChannelPoles:
        """Return the poles that a dipole of this irrep reaches."""
        irreps = [irrep ^ each.source.irrep for each in self.channels]
        blocks = [self._space.blocks[own] for own in irreps]
        ends = np.cumsum([len(block) for block in blocks])
        spans = [slice(end - len(block), end) for end, block in zip(ends, blocks, strict=True)]
        matrix = scipy.linalg.block_diag(
            *(each.field.hamiltonian(own) for each, own in zip(self.channels, irreps, strict=True))
        )
        matrix += np.diag(np.repeat([each.threshold for each in self.channels], list(map(len, blocks))))
        for i, j in self._potentials:
            matrix[spans[i], spans[j]] = self._coupling(i, j, irreps[i], irreps[j])
            matrix[spans[j], spans[i]] = matrix[spans[i], spans[j]].T
        system = eig_symmetric((matrix + matrix.T) / 2)
        sources = np.hstack([each.projections(own) for each, own in zip(self.channels, irreps, strict=True)])
        projections = (sources @ system.right).T
        shares = np.array([np.sum(np.abs(system.right[span]) ** 2, axis=0) for span in spans])
        outer = [block.outer_part(system.right[span].T).T for block, span in zip(blocks, spans, strict=True)]
        weights = (shares / shares.sum(axis=0)).T
        near = sum(self._near(own, system.right[span]) for own, span in zip(irreps, spans, strict=True))
        return ChannelPoles(
            irrep, system.values, projections[:, :3], projections[:, 3], weights, np.abs(near), outer
        )

    def waves(self, number: int, parts: Sequence[tuple[ChannelPoles, IndexArray]]) -> Iterator[OuterWaves]:
        """Yield what poles leave outside the sphere in one channel, with their places in a Response."""
        couplings = self._multipoles[number].T
        for poles, places in parts:
            feeding = {}
            for component in np.flatnonzero(couplings.any(axis=1)).tolist():
                others = np.flatnonzero(couplings[component])
                feeding[component] = np.tensordot(
                    couplings[component, others], [poles.outer[k] for k in others], 1
                )
            irrep = poles.irrep ^ self.channels[number].source.irrep
            yield OuterWaves(places, irrep, poles.outer[number], feeding)

    def _near(self, irrep: int, vectors: ComplexArray) -> ComplexArray:
        """Return the c-norm of each column within the smallest sphere that the molecule could have."""
        inside = self._field.inside
        block = self._space.blocks[irrep]
        within = np.linalg.norm(inside.grid.points, axis=1) < inside.size.extent + LEAST_SPHERE_MARGIN
        overlap = inside.integrals(block.inner.values[0], inside.weights * within, block.inner.values[0])
        rows = block.inner_part(vectors.T)
        return np.sum(rows @ overlap * rows, axis=1)

    def _coupling(self, i: int, j: int, bra: int, ket: int) -> ComplexArray:
        """Return the block between two channels, whose electrons have the irreps `bra` and `ket`."""
        inside = self._field.inside
        space = self._space
        left = space.blocks[bra].inner.values[0]
        right = space.blocks[ket].inner.values[0]
        inner = 2 * self._factors[i][bra] @ self._factors[j][ket].T
        inner += inside.integrals(left, self._potentials[i, j] * inside.weights, right)
        block = space.matrix(bra, ket, inner)
        strengths = self._multipoles[i, j]
        if strengths.any():
            outer = sum(strengths[k] * space.multipole(k, ket) for k in np.flatnonzero(strengths).tolist())
            block += space.outer_matrix(bra, ket, np.asarray(outer))
        return block
