"""Matrix elements and densities between sets of coupled-cluster states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.methods.cc.amplitudes import Amplitudes
from nhqc_plugin.methods.cc.blocks import layout
from nhqc_plugin.methods.cc.densities import State, act, act_leftward, densities
from nhqc_plugin.methods.cc.tensors import Tensor
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.support.arrays import Array

# An operator with no larger element in some irrep has only rounding errors there.
_ABSENT = 1e-11


@dataclass(frozen=True)
class States:
    """Eigenvectors of one irrep, as biorthonormal rows. `energies` are counted from the CCSD energy.

    The weights on the reference are zero but for totally symmetric states of its electron number.
    """

    irrep: int
    energies: Array
    right: Array
    left: Array
    right_reference: Array
    left_reference: Array

    def __len__(self) -> int:
        return len(self.energies)


def ground_state(multipliers: Array) -> States:
    """Return (0|(1 + Λ) and |0), from Λ as a column."""
    return States(0, np.zeros(1), np.zeros_like(multipliers.T), multipliers.T, np.ones(1), np.ones(1))


def excited_states(
    irrep: int, energies: Array, right: Array, left: Array, ground: States | None = None
) -> States:
    """Return eigenvectors of the Jacobian as States, made orthogonal to the `ground` state if it is given."""
    nothing = np.zeros(len(energies))
    weights = -right @ ground.left[0] if ground is not None and irrep == 0 else nothing
    return States(irrep, energies, right, left, weights, nothing)


def operator_matrix(
    transformed: Transformed, operators: Array, bras: Sequence[States], kets: Sequence[States]
) -> Array:
    """Return (bra_L|V|ket_R) for a stack of AO matrices, of shape (operators, bras, kets)."""
    return np.block([[_operator_block(transformed, operators, bra, ket) for ket in kets] for bra in bras])


def _operator_block(transformed: Transformed, operators: Array, bra: States, ket: States) -> Array:
    result = np.zeros((len(operators), len(bra), len(ket)), np.result_type(operators, bra.left, ket.right))
    jacobian, core = transformed.jacobian, transformed.space.core
    source, target = transformed.sector(ket.irrep), transformed.sector(bra.irrep).amplitudes
    for matrix, elements in zip(operators, result, strict=True):
        operator = transformed.operator(matrix, bra.irrep ^ ket.irrep)
        if not elements.size or all(np.all(np.abs(block.data) < _ABSENT) for block in operator.parts):
            continue
        for part in source.batches(len(ket)):
            image = act(operator, jacobian.t1, jacobian.t2, _right(source.amplitudes, ket, part))
            elements[:, part] = bra.left @ target.pack(image.singles, image.doubles)
            elements[:, part] += np.outer(bra.left_reference, image.reference.data.sum(axis=0))
        if bra is ket:
            elements += 2 * np.sum(core * (matrix @ core)) * np.eye(len(ket))
    return result


def hole_weights(transformed: Transformed, states: States) -> Array:
    """Return, for each state, the weight of the singles out of each occupied orbital."""
    sector = transformed.sector(states.irrep)
    weights = (states.left[:, : sector.singles] * states.right[:, : sector.singles]).real
    holes = np.arange(len(sector.amplitudes.occupied))
    return weights @ (sector.amplitudes.single_orbitals()[0][:, None] == holes)


def response_sources(
    transformed: Transformed, ground: States, matrix: Array, irrep: int
) -> tuple[Array, Array]:
    """Return ξ and η, with (f_L|V|0_R) = L_f·ξ and (0_L|V|f_R) = η·R_f for the excited states of `irrep`."""
    operator, t1, t2 = transformed.operator(matrix, irrep), transformed.jacobian.t1, transformed.jacobian.t2
    symmetric, target = transformed.sector(0).amplitudes, transformed.sector(irrep).amplitudes
    right = act(operator, t1, t2, _right(symmetric, ground, slice(None)))
    left = act_leftward(operator, t1, t2, _left(symmetric, ground))
    eta = target.pack_left(left.singles, left.doubles)[:, 0]
    if irrep == 0:
        eta = eta - left.reference.data.item() * ground.left[0]
    return target.pack(right.singles, right.doubles)[:, 0], eta


def density_matrix(transformed: Transformed, bra: States, ket: States) -> Array:
    """Return spin-summed densities D of shape (bras, kets, nao, nao), with (bra_L|V|ket_R) = Σ D * V."""
    space, jacobian = transformed.space, transformed.jacobian
    left = _left(transformed.sector(bra.irrep).amplitudes, bra)
    sets = [(p, q) for p in (space.holes, space.particles) for q in (space.holes, space.particles)]
    columns = []
    for index in range(len(ket)):
        right = _right(transformed.sector(ket.irrep).amplitudes, ket, slice(index, index + 1))
        blocks = [
            np.moveaxis(block.dense(), -1, 0)
            for block in densities(jacobian.t1, jacobian.t2, left, right).parts
        ]
        columns.append(
            sum(
                p @ block[:, : p.shape[1], : q.shape[1]] @ q.T
                for block, (p, q) in zip(blocks, sets, strict=True)
            )
        )
    result = np.stack(columns, axis=1)
    if bra is ket:
        result[np.diag_indices(len(ket))] += 2 * space.core @ space.core.T
    return result


def dyson_orbitals(
    transformed: Transformed, charged: Transformed, ground: States, state: States
) -> tuple[Array, Array]:
    """Return (0_L|E|state_R) and (state_L|E|0_R) over the active orbitals, for one state of `charged`.

    E moves an electron of either spin between an orbital and the spectator, so the product of the two is
    twice the squared norm of the Dyson orbital.
    """
    t1, t2, own = charged.jacobian.t1, charged.jacobian.t2, charged.sector(state.irrep).amplitudes
    larger = dict(zip(transformed.jacobian.t1.spaces, t1.spaces, strict=True))
    symmetric, every = transformed.sector(0).amplitudes, slice(None)
    bra, ket = (
        State(*(part.padded(larger) for part in each.parts))
        for each in (_left(symmetric, ground), _right(symmetric, ground, every))
    )
    occupied, orbitals = len(t1.spaces[0]), []
    spectator = occupied - 1 if charged.added > 0 else -1
    for left, right, leaves in ((bra, _right(own, state, every), -1), (_left(own, state), ket, 1)):
        oo, ov, vo, vv = (block.dense()[..., 0] for block in densities(t1, t2, left, right).parts)
        density = np.block([[oo, ov], [vo, vv]])
        orbitals.append(
            np.delete((density if leaves * charged.added < 0 else density.T)[spectator], spectator)
        )
    return orbitals[0], orbitals[1]


def _right(amplitudes: Amplitudes, states: States, part: slice) -> State:
    return State(_scalar(amplitudes, states.right_reference[part]), *amplitudes.unpack(states.right[part].T))


def _left(amplitudes: Amplitudes, states: States) -> State:
    return State(_scalar(amplitudes, states.left_reference), *amplitudes.unpack_left(states.left.T))


def _scalar(amplitudes: Amplitudes, weights: Array) -> Tensor:
    stored = layout((), (), amplitudes.irrep)
    return Tensor(stored, weights[None][: stored.size])
