"""The eigenstates of a projected model, followed from η = 0."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, Protocol

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.linalg.eigen import Eigensystem, eig_general, eig_symmetric
from nhqc_plugin.linalg.following import follow, match_values, reordered, unit_vectors
from nhqc_plugin.linalg.refinement import refined
from nhqc_plugin.resonances.trajectory import Trajectory, below_threshold
from nhqc_plugin.support.arrays import Array, IndexArray, RealArray
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message
from nhqc_plugin.support.progress import progress

_ROUNDING = 1e-12
# In bohr²: a state with a smaller <W> lies almost wholly inside the absorber's onset.
_COMPACT = 1.0
_SHARES_KEPT = 6
_BYTES_PER_POINT = 300
_LARGEST_ETA = 0.1
_POINTS_PER_DECADE = 12
# In hartree: while ηW is smaller, the states have hardly begun to mix.
_WEAK_ABSORPTION = 2e-3
_REFINED_RESONANCES = 3
_SUBDIVISIONS = 16


class Model(Protocol):
    """The fields of a ProjectedModel."""

    h0: RealArray
    w: RealArray
    dipoles: RealArray | None
    labels: tuple[str, ...]
    thresholds: dict[str, float]
    reference_energy: float | None
    response: bool
    provenance: dict[str, Any]
    messages: tuple[Message, ...]


def absorption(w: RealArray, system: Eigensystem) -> Array:
    """(L|W|R) of each state, which is i dE/dη."""
    return np.einsum("ij,ji->i", system.left, w @ system.right)


def condition_numbers(system: Eigensystem) -> RealArray:
    """|L| |R| of each state: 1 if it is orthogonal to the others, large if it nearly lies in their span."""
    return np.linalg.norm(system.left, axis=1) * np.linalg.norm(system.right, axis=0)


class _Block:
    """States that couple to no others. Column k grows out of real state k; values lack `shift`."""

    def __init__(self, model: Model, states: IndexArray) -> None:
        self.states = states
        h0, self.w = model.h0[np.ix_(states, states)], model.w[np.ix_(states, states)]
        # Total energies would cost digits.
        self.shift = np.diagonal(h0).min()
        self.h0 = h0 - self.shift * np.eye(len(states))
        symmetric = all(np.abs(m - m.T).max() <= _ROUNDING * np.abs(m).max() for m in (self.h0, self.w))
        self.eig = eig_symmetric if symmetric else eig_general
        system = self.solve(0.0)
        self.origin = reordered(system, linear_sum_assignment(np.abs(system.right) ** 2, maximize=True)[1])

    def solve(self, eta: float) -> Eigensystem:
        """To full precision, and with left = right.T if the matrices are symmetric."""
        return self.eig(self.h0 - 1j * eta * self.w)

    def along(self, etas: RealArray, start: float, energies: Array | None) -> Iterator[Eigensystem]:
        """The states at each η, carried on from `start`. Each point is refined from the last if possible."""
        last = first = self._known(start, energies)

        def solve(eta: float) -> Eigensystem:
            nonlocal last
            matrix = self.h0 - 1j * eta * self.w
            last = refined(matrix, last) or _with_orthogonal_levels(eig_general(matrix))
            return last

        skipped = int(etas[0] != start)
        return islice(follow(solve, [start] * skipped + list(etas), start=first), skipped, None)

    def at(self, eta: float, start: float, energies: Array) -> Eigensystem:
        return list(follow(self.solve, [start, eta], start=self._known(start, energies)))[-1]

    def _known(self, eta: float, energies: Array | None) -> Eigensystem:
        """The states at an η where their total energies, over all blocks, are known."""
        if not eta or energies is None:
            return self.origin
        system = _with_orthogonal_levels(self.solve(eta))
        return reordered(system, match_values(energies[self.states] - self.shift, system.values))


def _with_orthogonal_levels(system: Eigensystem) -> Eigensystem:
    """LAPACK may return degenerate vectors nearly parallel, which would pass for ill conditioning."""
    right, levels = unit_vectors(system)
    return (
        system
        if levels.max() + 1 == len(levels)
        else Eigensystem(system.values, right, np.linalg.inv(right).astype(complex))
    )


class EtaScan:
    """Solves a model block by block, and keeps its automatic trajectory."""

    def __init__(self, model: Model) -> None:
        self.model, self.size = model, len(model.h0)
        require_memory(400 * self.size**2, None, f"a projected CAP on {self.size} states", "select fewer")
        coupled = (np.abs(model.h0) > _ROUNDING) | (np.abs(model.w) > _ROUNDING * np.abs(model.w).max())
        count, block_of = connected_components(coupled, directed=False)
        self.blocks = [_Block(model, np.flatnonzero(block_of == block)) for block in range(count)]
        self.real_states = self._joined([block.origin for block in self.blocks])
        energies = self.real_states.values.real
        self.compact = absorption(model.w, self.real_states).real < _COMPACT
        self.bound = below_threshold(energies, model.thresholds, model.reference_energy)
        if not model.thresholds:
            self.bound |= energies < energies[~self.compact & ~self.bound].min(initial=np.inf) - 1e-8
        lowest = int(energies.argmin())
        self.ground = lowest if model.response and self.bound[lowest] else None

    @cached_property
    def automatic(self) -> Trajectory:
        """On a logarithmic grid, subdivided around the best η of the most stable resonances."""
        coarse = self._coarse
        rough = self._corrected_for_ground(coarse)
        best = [
            point.parameter
            for resonance in (*rough.resonances, *rough.doubtful)[:_REFINED_RESONANCES]
            for point in (resonance, resonance.corrected)
            if point
        ]
        steps = {int(np.searchsorted(coarse.grid, eta)) + side for eta in best for side in (-1, 0)}
        parts = [coarse]
        for step in sorted(steps):
            etas = np.linspace(coarse.grid[step], coarse.grid[step + 1], _SUBDIVISIONS + 1)[1:-1]
            parts.append(self._followed(etas, coarse.grid[step], coarse.energies[step]))
        order = np.argsort(np.concatenate([part.grid for part in parts]))
        merged: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])[order]
            for name in ("grid", "energies", "slopes", "shares", "share_labels", "conditions")
        }
        return self._corrected_for_ground(replace(coarse, **merged))

    def along(self, etas: RealArray) -> Trajectory:
        """On a rising grid. One that starts above zero is approached from there, for the labels' sake."""
        if not etas[0]:
            return self._corrected_for_ground(self._followed(etas))
        approach = self._ladder(etas[0], _POINTS_PER_DECADE // 2)
        start = self._followed(approach)
        return self._corrected_for_ground(self._followed(etas, approach[-1], start.energies[-1]))

    def at(self, eta: float) -> Eigensystem:
        """All states at one η, in the order of the trajectories' columns."""
        known = self._coarse
        if eta > 2 * _LARGEST_ETA:
            steps = np.geomspace(_LARGEST_ETA, eta, _POINTS_PER_DECADE)[:-1]
            known = self._followed(steps, _LARGEST_ETA, known.energies[-1])
        below = int(np.searchsorted(known.grid, eta, side="right")) - 1
        return self._joined(
            [block.at(eta, known.grid[below], known.energies[below]) for block in self.blocks]
        )

    @cached_property
    def _coarse(self) -> Trajectory:
        progress(f"Following {self.size} states along η")
        return self._followed(np.concatenate([[0.0], self._ladder(_LARGEST_ETA, _POINTS_PER_DECADE)]))

    def _ladder(self, top: float, per_decade: int) -> RealArray:
        """Logarithmic steps up to `top`, from an η too weak to mix the states."""
        strongest = np.abs(self.model.w).sum(axis=1).max()
        decades = np.log10(max(top * strongest / _WEAK_ABSORPTION, 10))
        return top * 10 ** (np.arange(-np.ceil(decades * per_decade), 1) / per_decade)

    def _followed(self, etas: RealArray, start: float = 0.0, known: Array | None = None) -> Trajectory:
        step = f"following {self.size} states over {len(etas)} values of η"
        require_memory(_BYTES_PER_POINT * len(etas) * self.size, None, step, "take fewer of either")
        energies, slopes = np.empty((2, len(etas), self.size), complex)
        conditions = np.empty(energies.shape)
        shares = np.zeros((len(etas), self.size, _SHARES_KEPT))
        parents = np.zeros(shares.shape, np.intp)
        for block in self.blocks:
            kept = min(_SHARES_KEPT, len(block.states))
            for point, system in enumerate(block.along(etas, start, known)):
                energies[point, block.states] = system.values + block.shift
                conditions[point, block.states] = condition_numbers(system)
                slopes[point, block.states] = -1j * absorption(block.w, system)
                weights = np.abs(system.right.T) ** 2
                largest = np.argpartition(weights, -kept, axis=1)[:, -kept:]
                weights /= weights.sum(axis=1, keepdims=True)
                shares[point, block.states, :kept] = np.take_along_axis(weights, largest, 1)
                parents[point, block.states, :kept] = block.states[largest]
        model = self.model
        return Trajectory(
            "eta",
            etas,
            energies,
            slopes,
            model.labels,
            self.bound,
            model.reference_energy,
            shares,
            np.array(model.labels, object)[parents],
            np.flatnonzero(self.compact),
            conditions,
        )

    def _corrected_for_ground(self, trajectory: Trajectory) -> Trajectory:
        if self.ground is None:
            return trajectory
        energies, slopes = trajectory.energies, trajectory.slopes
        return replace(
            trajectory,
            energies=energies - 1j * energies[:, [self.ground]].imag,
            slopes=slopes - 1j * slopes[:, [self.ground]].imag,
        )

    def _joined(self, systems: list[Eigensystem]) -> Eigensystem:
        values = np.empty(self.size, complex)
        right, left = np.zeros((2, self.size, self.size), complex)
        for block, system in zip(self.blocks, systems, strict=True):
            pairs = np.ix_(block.states, block.states)
            values[block.states] = system.values + block.shift
            right[pairs], left[pairs] = system.right, system.left
        return Eigensystem(values, right, left)
