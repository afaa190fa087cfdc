"""The fine structure of a term, and the geometric weights of the lines between two atomic terms.

Angular momenta are passed doubled, so that they are integers.
"""

from itertools import product
from math import factorial, prod, sqrt
from typing import NamedTuple

import numpy as np

from nhqc_plugin.methods.ion.terms import Term


class Sublevel(NamedTuple):
    """One spin-orbit component of a term."""

    suffix: str  # J, Ω or the irrep of the double group, as it follows the term's name
    energy: float  # from the unsplit term
    degeneracy: int


def halves(doubled: int) -> str:
    """Return "3/2" for 3, and "2" for 4."""
    return f"{doubled}/2" if doubled % 2 else str(doubled // 2)


def atomic_sublevels(term: Term, constant: float) -> list[Sublevel]:
    """Return the levels J of the operator `constant` L·S, in rising order. They follow Landé's rule."""
    orbital = 2 * term.irrep.momentum
    spin = term.multiplicity - 1
    levels = []
    for total in range(abs(orbital - spin), orbital + spin + 1, 2):
        product_ls = (total * (total + 2) - orbital * (orbital + 2) - spin * (spin + 2)) / 8
        levels.append(Sublevel(halves(total), constant * product_ls, total + 1))
    return sorted(levels, key=lambda each: np.sign(constant) * each.degeneracy)


def triplet_p_sublevels(zeta: float, exchange: float) -> list[Sublevel]:
    """Return 3P of p², or of p⁴ with a negative ζ, in intermediate coupling and in rising order.

    1D and 1S lie 2K and 5K higher, with K the `exchange` integral of two p orbitals, and push J = 2 and 0
    down (Condon and Shortley, The Theory of Atomic Spectra, chapter 11).
    """
    two = np.linalg.eigvalsh([[zeta / 2, zeta / sqrt(2)], [zeta / sqrt(2), 2 * exchange]])[0]
    zero = np.linalg.eigvalsh([[-zeta, sqrt(2) * zeta], [sqrt(2) * zeta, 5 * exchange]])[0]
    levels = [Sublevel("0", float(zero), 1), Sublevel("1", -zeta / 2, 3), Sublevel("2", float(two), 5)]
    return sorted(levels, key=lambda each: each.energy)


def linear_sublevels(term: Term, constant: float) -> list[Sublevel]:
    """Return the levels Ω = Λ + Σ at A Λ Σ, as in Hund's case (a), in rising order."""
    orbital = term.irrep.momentum
    spins = range(1 - term.multiplicity, term.multiplicity, 2)
    levels = [Sublevel(halves(2 * orbital + spin), constant * orbital * spin / 2, 2) for spin in spins]
    return sorted(levels, key=lambda each: each.energy)


def line_share(initial: Term, start: int, final: Term, end: int, hole: int) -> float:
    """Return the share of the final level J' among the lines from the initial level J.

    It is (2L+1)(2S+1)(2J'+1) Σ_j (2j+1) {L' S' J'; l 1/2 j; L S J}², after Engelking and Lineberger,
    Phys. Rev. A 19, 149 (1979).

    Args:
        initial, final: the terms.
        start, end: 2J and 2J'.
        hole: 2l of the electron that leaves.
    """
    upper = (2 * final.irrep.momentum, final.multiplicity - 1, end)
    lower = (2 * initial.irrep.momentum, initial.multiplicity - 1, start)
    total = sum((j + 1) * _nine_j(upper, (hole, 1, j), lower) ** 2 for j in {abs(hole - 1), hole + 1})
    return (lower[0] + 1) * (lower[1] + 1) * (end + 1) * total


def _nine_j(*rows: tuple[int, int, int]) -> float:
    (a, b, c), (d, e, f), (g, h, i) = rows
    return sum(
        (-1) ** x * (x + 1) * _six_j(a, b, c, f, i, x) * _six_j(d, e, f, b, x, h) * _six_j(g, h, i, x, a, d)
        for x in range(abs(a - i), a + i + 1, 2)
    )


def _six_j(a: int, b: int, c: int, d: int, e: int, f: int) -> float:
    """Racah's formula."""
    triads = [(a, b, c), (a, e, f), (d, b, f), (d, e, c)]
    if any(sum(each) % 2 or 2 * max(each) > sum(each) for each in triads):
        return 0.0
    lows = [sum(each) // 2 for each in triads]
    highs = [(a + b + d + e) // 2, (b + c + e + f) // 2, (a + c + d + f) // 2]
    norm = prod(
        factorial(low - triad[k]) for (low, triad), k in product(zip(lows, triads, strict=True), range(3))
    )
    norm_below = prod(factorial(low + 1) for low in lows)
    total = 0.0
    for t in range(max(lows), min(highs) + 1):
        below = prod(factorial(t - low) for low in lows) * prod(factorial(high - t) for high in highs)
        total += (-1) ** t * factorial(t + 1) / below
    return sqrt(norm / norm_below) * total
