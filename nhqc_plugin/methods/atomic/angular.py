"""Angular-momentum coupling in PySCF's real spherical harmonics."""

from functools import cache
from math import factorial, sqrt

import numpy as np
from pyscf.symm.sph import sph_pure2real

from nhqc_plugin.support.arrays import RealArray

LETTERS = "spdfghik"


def projections(l: int) -> list[int]:
    """Return the m of each real harmonic in PySCF's order; m < 0 are the sine-like ones."""
    return [1, -1, 0] if l == 1 else list(range(-l, l + 1))


def clebsch_gordan(l1: int, m1: int, l2: int, m2: int, total: int) -> float:
    """Return <l1 m1 l2 m2 | total, m1 + m2>, by Racah's formula."""
    m = m1 + m2
    if abs(m) > total:
        return 0.0
    above = [l1 + l2 - total, l1 - l2 + total, l2 - l1 + total]
    above += [total + m, total - m, l1 + m1, l1 - m1, l2 + m2, l2 - m2]
    norm = (2 * total + 1) * np.prod([float(factorial(n)) for n in above]) / factorial(l1 + l2 + total + 1)
    series = 0.0
    for k in range(l1 + l2 - total + 1):
        below = [k, l1 + l2 - total - k, l1 - m1 - k, l2 + m2 - k, total - l2 + m1 + k, total - l1 - m2 + k]
        if min(below) >= 0:
            series += (-1) ** k / np.prod([float(factorial(n)) for n in below])
    return sqrt(norm) * series


@cache
def coupling(l1: int, l2: int, total: int) -> RealArray:
    """Return C[M, m1, m2], orthonormal in M: the products of real harmonics with this total momentum."""
    pure = np.zeros((2 * total + 1, 2 * l1 + 1, 2 * l2 + 1))
    for m1 in range(-l1, l1 + 1):
        for m2 in range(max(-l2, -total - m1), min(l2, total - m1) + 1):
            pure[m1 + m2 + total, m1 + l1, m2 + l2] = clebsch_gordan(l1, m1, l2, m2, total)
    first, second = sph_pure2real(l1).conj(), sph_pure2real(l2).conj()
    real = np.einsum("Mab,MN,ai,bj->Nij", pure, sph_pure2real(total), first, second, optimize=True)
    real = real.imag if (l1 + l2 + total) % 2 else real.real
    return np.where(np.abs(real) < 1e-12, 0, real)


def vector_pattern(bra: int, ket: int) -> RealArray:
    """Return F[x, M, M'], of which every vector operator between these is a multiple (Wigner-Eckart)."""
    return coupling(bra, ket, 1)


def reduced(operator: RealArray, bra: int, ket: int) -> RealArray:
    """Return the multiples of `vector_pattern` in an operator of shape (3, M, M', ...)."""
    return np.tensordot(vector_pattern(bra, ket), operator, 3) / 3
