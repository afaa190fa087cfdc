"""Electronic states in a basis that is carried along the coordinate, where all varies smoothly.

The basis follows the c-orthogonal part of each overlap, S (SᵀS)^(-1/2). In it the kinetic energy couples no
states, so T[m, n] (a at m | b at n) + E_a becomes T + V, with a matrix V that can be interpolated.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.nuclei.phases import smooth_phases
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError

# A smaller overlap is a zero by symmetry.
_UNCOUPLED = 1e-8


@dataclass(frozen=True)
class Block:
    """States that couple to each other and to no others. The lists have an entry for each point."""

    states: list[IndexArray]
    energies: list[ComplexArray]
    frames: list[ComplexArray]  # (states, basis)
    losses: list[RealArray]  # the share of each state that a neighbouring point's states lack
    potential: ComplexArray  # (points, basis, basis)

    @property
    def size(self) -> int:
        return self.potential.shape[1]


@dataclass(frozen=True)
class Diabatic:
    """The blocks, and the dipoles over all their bases in turn, as (points, 3, basis, basis)."""

    blocks: list[Block]
    dipoles: ComplexArray
    unknown: Array  # (3, blocks, blocks), where one dipole between two blocks is missing or more
    rephased: bool

    @property
    def edges(self) -> IndexArray:
        return np.cumsum([0, *(block.size for block in self.blocks)])


def diabatic(
    datasets: Sequence[Dataset], overlaps: Sequence[Array] | None, phases: Array | None = None
) -> Diabatic:
    """Without overlaps, each state is a block. A block that is absent from some point is left out."""
    dipoles, rephased = [data.dipole_matrix() for data in datasets], False
    if overlaps is None:
        factors = smooth_phases(np.array(dipoles), phases)
        dipoles = [mu * each / each[:, None] for mu, each in zip(dipoles, factors, strict=True)]
        overlaps = [np.eye(len(data)) for data in datasets[1:]]
        rephased = bool(((factors != 1) & (factors != (1 if phases is None else phases))).any())
    blocks = [_block(datasets, overlaps, states) for states in coupled_states(overlaps)]
    if not blocks:
        raise InputError("the overlaps carry no state from the first point to the last; take smaller steps")
    turned, unknown = [], np.zeros((3, len(blocks), len(blocks)), bool)
    for point, mu in enumerate(dipoles):
        states = np.concatenate([block.states[point] for block in blocks])
        frame = scipy.linalg.block_diag(*(block.frames[point] for block in blocks))
        members = scipy.linalg.block_diag(*(np.ones(len(block.states[point])) for block in blocks))
        mu = mu[:, states[:, None], states]
        unknown |= members @ np.isnan(mu) @ members.T > 0
        turned.append(frame.T @ np.nan_to_num(mu) @ frame)
    return Diabatic(blocks, np.array(turned), unknown, rephased)


def coupled_states(overlaps: Sequence[Array]) -> list[list[IndexArray]]:
    """Return the groups of states that overlaps link and that reach every point, by their indices at each."""
    starts = np.cumsum([0, len(overlaps[0]), *(each.shape[1] for each in overlaps)])
    links = np.vstack(
        [np.argwhere(np.abs(each) > _UNCOUPLED) + starts[m : m + 2] for m, each in enumerate(overlaps)]
    )
    graph = coo_array((np.ones(len(links)), links.T.astype(np.int32)), shape=(starts[-1], starts[-1]))
    numbers = np.split(connected_components(graph, directed=False)[1], starts[1:-1])
    groups = [[np.flatnonzero(each == number) for each in numbers] for number in np.unique(numbers[0])]
    return [group for group in groups if all(map(len, group))]


def _block(datasets: Sequence[Dataset], overlaps: Sequence[Array], states: list[IndexArray]) -> Block:
    steps = [each[np.ix_(states[m], states[m + 1])] for m, each in enumerate(overlaps)]
    # A point that lost nearly dependent functions has fewer states, and these fit in at all others.
    counts = np.array([len(each) for each in states])
    anchor = int(np.lexsort((np.abs(np.arange(len(states)) - len(states) // 2), counts))[0])
    frames = {anchor: np.eye(counts[anchor], dtype=complex)}
    for m in range(anchor + 1, len(states)):
        frames[m] = _c_orthogonal(steps[m - 1].T @ frames[m - 1], m - 1)
    for m in reversed(range(anchor)):
        frames[m] = _c_orthogonal(steps[m] @ frames[m + 1], m)
    ahead, behind = ([np.abs(1 - np.sum(each**2, axis=axis)) for each in steps] for axis in (1, 0))
    losses = [np.maximum(*pair) for pair in zip([*ahead, behind[-1]], [ahead[0], *behind], strict=True)]
    energies = [data.energies[each] for data, each in zip(datasets, states, strict=True)]
    potential = [frames[m].T * each @ frames[m] for m, each in enumerate(energies)]
    return Block(states, energies, [frames[m] for m in range(len(states))], losses, np.array(potential))


def _c_orthogonal(matrix: ComplexArray, step: int) -> ComplexArray:
    metric = matrix.T @ matrix
    if len(metric) == 1:
        return matrix / np.sqrt(metric)
    with warnings.catch_warnings():
        # A singular metric shows in the result.
        warnings.simplefilter("ignore")
        root = scipy.linalg.sqrtm(metric).astype(complex)
    result = matrix @ np.linalg.pinv(np.nan_to_num(root, posinf=0, neginf=0))
    if not np.allclose(result.T @ result, np.eye(len(metric)), atol=1e-4):
        raise InputError(
            f"the overlap between points {step} and {step + 1} is singular: a state of one has no "
            "counterpart at the other; keep the same states at every point, or take smaller steps"
        )
    return result
