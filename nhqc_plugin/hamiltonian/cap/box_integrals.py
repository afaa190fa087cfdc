"""Analytic integrals of a box potential over Gaussians.

Over Cartesian primitives W = Wx Sy Sz + Sx Wy Sz + Sx Sy Wz, and each factor is a one-dimensional
integral made of incomplete Gaussian moments.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from pyscf import gto
from scipy.special import erfc

from nhqc_plugin.support.arrays import IndexArray, RealArray


@dataclass(frozen=True)
class _Primitives:
    """All primitive shells of one angular momentum."""

    momentum: int
    exponents: RealArray
    centres: RealArray
    powers: IndexArray  # of x, y and z in each Cartesian component
    contraction: scipy.sparse.csr_array  # AOs by (component, primitive)


def box_integrals(mol: gto.Mole, lower: RealArray, upper: RealArray) -> RealArray:
    """W over the AOs, for walls at `lower` and `upper` along each axis."""
    momenta = sorted({mol.bas_angular(shell) for shell in range(mol.nbas)})
    classes = [_primitives(mol, momentum) for momentum in momenta]
    half = np.zeros((mol.nao, mol.nao))
    for index, bra in enumerate(classes):
        for ket in classes[: index + 1]:
            block = bra.contraction @ (ket.contraction @ _primitive_block(bra, ket, lower, upper).T).T
            half += block / 2 if ket is bra else block
    return half + half.T


def _primitives(mol: gto.Mole, momentum: int) -> _Primitives:
    shells = [shell for shell in range(mol.nbas) if mol.bas_angular(shell) == momentum]
    powers = np.array(
        [(x, y, momentum - x - y) for x in range(momentum, -1, -1) for y in range(momentum - x, -1, -1)]
    )
    # libcint's Cartesian s and p functions carry the factor of the spherical harmonic; higher ones do not.
    angular = np.eye(len(powers)) if mol.cart and momentum > 1 else gto.cart2sph(momentum)
    exponents = np.concatenate([mol.bas_exp(shell) for shell in shells])
    centres = np.concatenate([np.tile(mol.bas_coord(shell), (mol.bas_nprim(shell), 1)) for shell in shells])
    contraction = np.zeros((mol.nao, len(powers), len(exponents)))
    offsets, first = mol.ao_loc_nr(), 0
    for shell in shells:
        radial = mol.bas_ctr_coeff(shell) * gto.gto_norm(momentum, mol.bas_exp(shell))[:, None]
        block = np.einsum("pn,cm->nmcp", radial, angular).reshape(-1, len(powers), len(radial))
        contraction[offsets[shell] : offsets[shell + 1], :, first : first + len(radial)] = block
        first += len(radial)
    return _Primitives(
        momentum, exponents, centres, powers, scipy.sparse.csr_array(contraction.reshape(mol.nao, -1))
    )


def _primitive_block(bra: _Primitives, ket: _Primitives, lower: RealArray, upper: RealArray) -> RealArray:
    overlap, absorber = 1.0, 0.0
    for axis in range(3):
        tables = _line_integrals(bra, ket, axis, lower[axis], upper[axis])
        plain, absorbed = tables[:, bra.powers[:, axis, None], ket.powers[:, axis]]
        overlap, absorber = overlap * plain, absorber * plain + overlap * absorbed
    return np.transpose(absorber, (0, 2, 1, 3)).reshape(bra.contraction.shape[1], -1)


def _line_integrals(bra: _Primitives, ket: _Primitives, axis: int, lower: float, upper: float) -> RealArray:
    """∫ (x-A)^i (x-B)^j exp(-a(x-A)² - b(x-B)²) times 1 and times W, as [which, i, j, bra, ket]."""
    a, b = bra.exponents[:, None], ket.exponents
    at_a, at_b = bra.centres[:, axis, None], ket.centres[:, axis]
    exponent = a + b
    middle = (a * at_a + b * at_b) / exponent
    count = bra.momentum + ket.momentum + 1
    signs = (-1.0) ** np.arange(count)[:, None, None]
    whole = (1 + signs) * _tail_moments(exponent, np.zeros_like(exponent), count)
    walls = _wall_moments(exponent, upper - middle, count) + signs * _wall_moments(
        exponent, middle - lower, count
    )
    moments = np.stack([whole, walls]) * np.exp(-a * b / exponent * (at_a - at_b) ** 2)
    # With t = x - middle, a factor (x - A) turns the moment n into moment n+1 + (middle - A) moment n.
    tables = np.empty((2, bra.momentum + 1, ket.momentum + 1, *exponent.shape))
    for i in range(bra.momentum + 1):
        raised = moments[:, : ket.momentum + 1]
        for j in range(ket.momentum + 1):
            tables[:, i, j] = raised[:, 0]
            raised = raised[:, 1:] + (middle - at_b) * raised[:, :-1]
        moments = moments[:, 1:] + (middle - at_a) * moments[:, :-1]
    return tables


def _wall_moments(exponent: RealArray, wall: RealArray, count: int) -> RealArray:
    """∫ (t - wall)² t^n exp(-exponent t²) dt from the wall outwards, for n < count."""
    tails = _tail_moments(exponent, wall, count + 2)
    return tails[2:] - 2 * wall * tails[1:-1] + wall**2 * tails[:-2]


def _tail_moments(exponent: RealArray, start: RealArray, count: int) -> RealArray:
    """∫ t^n exp(-exponent t²) dt from `start` to infinity, for n < count, by partial integration."""
    edge = np.exp(-exponent * start**2) / (2 * exponent)
    moments = [np.sqrt(np.pi / exponent) / 2 * erfc(np.sqrt(exponent) * start), edge]
    for n in range(2, count):
        edge = edge * start
        moments.append(edge + (n - 1) / (2 * exponent) * moments[n - 2])
    return np.array(moments[:count])
