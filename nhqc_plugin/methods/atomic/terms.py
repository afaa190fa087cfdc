"""The Hamiltonian and the dipole in blocks of total angular momentum and parity.

A state is a set of amplitudes, one array for each channel. A channel gives each electron, in order,
its angular momentum; its array runs over their radial orbitals.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy.sparse

from nhqc_plugin.methods.atomic.angular import LETTERS, coupling, reduced, vector_pattern
from nhqc_plugin.methods.atomic.radial import RadialBasis
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray

Channel = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Term:
    """The configurations of one term symbol. `expansion` takes them to the channels' amplitudes."""

    momentum: int
    odd: bool
    multiplicity: int
    channels: dict[Channel, slice]
    shapes: dict[Channel, tuple[int, ...]]
    expansion: scipy.sparse.csr_array

    def __len__(self) -> int:
        return self.expansion.shape[1]

    @property
    def symbol(self) -> str:
        return f"{self.multiplicity}{LETTERS[self.momentum].upper()}{'o' if self.odd else ''}"

    @property
    def natural(self) -> bool:
        """Say whether it can decay to an ion in an s state."""
        return self.odd == bool(self.momentum % 2)

    def amplitudes(self, vectors: ComplexArray) -> dict[Channel, ComplexArray]:
        """Return each channel's amplitudes. Their last axis runs over the columns of `vectors`."""
        expanded = self.expansion @ vectors
        return {each: expanded[rows].reshape(*self.shapes[each], -1) for each, rows in self.channels.items()}


def make_term(radial: RadialBasis, momentum: int, odd: bool) -> Term:
    sizes = [len(orbitals) for orbitals in radial.orbitals]
    electrons, spin = radial.mol.nelectron, radial.mol.spin
    shapes = {
        channel: tuple(sizes[l] for l in channel)
        for channel in product(range(len(sizes)), repeat=electrons)
        if sum(channel) % 2 == odd and 2 * max(channel) - sum(channel) <= momentum <= sum(channel)
    }
    edges = np.cumsum([0, *(np.prod(shape) for shape in shapes.values())])
    channels = {channel: slice(edges[k], edges[k + 1]) for k, channel in enumerate(shapes)}
    if electrons == 1 or not shapes:
        expansion = scipy.sparse.csr_array(np.eye(edges[-1]))
    else:
        expansion = _exchange_symmetric(channels, shapes, momentum, singlet=spin == 0)
    return Term(momentum, odd, spin + 1, channels, shapes, expansion)


def _exchange_symmetric(
    channels: dict[Channel, slice], shapes: dict[Channel, tuple[int, ...]], momentum: int, singlet: bool
) -> scipy.sparse.csr_array:
    """Combine each product with its exchanged twin, orthonormally, as the Pauli principle asks."""
    twins, signs = [], []
    for l1, l2 in channels:
        rows = channels[l2, l1]
        twins.append(np.arange(rows.start, rows.stop).reshape(shapes[l2, l1]).T.ravel())
        exchanged = np.vdot(coupling(l1, l2, momentum)[0].T, coupling(l2, l1, momentum)[0])
        signs.append(np.full(len(twins[-1]), round(exchanged) * (1 if singlet else -1)))
    twin, sign = np.concatenate(twins), np.concatenate(signs)
    own = np.arange(len(twin))
    kept = np.flatnonzero((own < twin) | ((own == twin) & (sign > 0)))
    norm = np.where(twin[kept] == kept, 0.5, np.sqrt(0.5))
    places = (np.concatenate([kept, twin[kept]]), np.tile(np.arange(len(kept)), 2))
    return scipy.sparse.csr_array((np.concatenate([norm, norm * sign[kept]]), places), (len(twin), len(kept)))


def kinetic_and_potential(radial: RadialBasis, terms: list[Term]) -> list[tuple[RealArray, RealArray]]:
    """Return T and V of each term, so that H(θ) = exp(-2iθ) T + exp(-iθ) V."""
    kinetic = [_one_electron(term, [each.kinetic for each in radial.orbitals]) for term in terms]
    potential = [_one_electron(term, [each.attraction for each in radial.orbitals]) for term in terms]
    if radial.mol.nelectron == 2:
        potential = [one + two for one, two in zip(potential, _repulsion(radial, terms), strict=True)]
    return list(zip(kinetic, potential, strict=True))


def _one_electron(term: Term, matrices: list[RealArray]) -> RealArray:
    # The states are symmetric in the electrons, so each one contributes as the first does.
    blocks = [
        len(channel) * scipy.sparse.kron(matrices[channel[0]], scipy.sparse.identity(int(np.prod(shape[1:]))))
        for channel, shape in term.shapes.items()
    ]
    return (term.expansion.T @ scipy.sparse.block_diag(blocks, "csr") @ term.expansion).toarray()


def _repulsion(radial: RadialBasis, terms: list[Term]) -> list[RealArray]:
    """Each distinct class (l1 l3|l2 l4) is evaluated once, and serves every term and ordering."""
    users = defaultdict(list)
    for number, term in enumerate(terms):
        for bra, ket in product(term.channels, repeat=2):
            momenta = (bra[0], ket[0], bra[1], ket[1])
            order = max(_EQUIVALENT_ORDERS, key=lambda order: [momenta[k] for k in order])
            users[tuple(momenta[k] for k in order)].append((number, bra, ket, order))
    matrices = [np.zeros((term.expansion.shape[0],) * 2) for term in terms]
    for (l1, l2, l3, l4), uses in users.items():
        weights = [
            np.einsum(
                "ac,bd->abcd", *(coupling(*pair, terms[number].momentum)[0] for pair in (bra, ket))
            ).transpose(order)
            for number, bra, ket, order in uses
        ]
        blocks = radial.repulsion((l1, l2, l3, l4), np.array(weights))
        for (number, bra, ket, order), block in zip(uses, blocks, strict=True):
            target = matrices[number][terms[number].channels[bra], terms[number].channels[ket]]
            target[:] = block.transpose(np.argsort(order)).transpose(0, 2, 1, 3).reshape(target.shape)
    return [term.expansion.T @ matrix @ term.expansion for term, matrix in zip(terms, matrices, strict=True)]


_EQUIVALENT_ORDERS = [
    order
    for left, right in product([(0, 1), (1, 0)], [(2, 3), (3, 2)])
    for order in (left + right, right + left)
]


def connected(bra: Term, ket: Term) -> bool:
    return bra.odd != ket.odd and abs(bra.momentum - ket.momentum) <= 1 <= bra.momentum + ket.momentum


def reduced_dipole(radial: RadialBasis, bra: Term, ket: Term) -> Array:
    """Return the sum of r over the electrons, between the configurations of two connected terms."""
    blocks: list[list[Array]] = []
    for left, shape in bra.shapes.items():
        blocks.append([])
        for right, other in ket.shapes.items():
            block = scipy.sparse.csr_array((np.prod(shape), np.prod(other)))
            if abs(left[0] - right[0]) == 1 and left[1:] == right[1:]:
                first = len(left) * _recoupling(left, right, bra, ket) * radial.dipole(left[0], right[0])
                block = scipy.sparse.kron(first, scipy.sparse.identity(int(np.prod(shape[1:]))))
            blocks[-1].append(block)
    return bra.expansion.T @ scipy.sparse.bmat(blocks, "csr") @ ket.expansion


def _recoupling(left: Channel, right: Channel, bra: Term, ket: Term) -> float:
    """Return the reduced element of the first electron's vector pattern, with the second looking on."""
    if len(left) == 1:
        return 1.0
    operator = np.einsum(
        "Mac,xab,Nbc->xMN",
        coupling(*left, bra.momentum),
        vector_pattern(left[0], right[0]),
        coupling(*right, ket.momentum),
    )
    return float(reduced(operator, bra.momentum, ket.momentum))
