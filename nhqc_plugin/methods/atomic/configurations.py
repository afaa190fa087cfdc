"""Naming a state after its leading configuration."""

import numpy as np

from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.methods.atomic.angular import LETTERS
from nhqc_plugin.methods.atomic.radial import RadialBasis
from nhqc_plugin.methods.atomic.terms import Term
from nhqc_plugin.support.arrays import ComplexArray, RealArray

_HIGHEST_SHELL = 12
# With this much weight on two electrons in one shell, a state is named as such.
_SAME_SHELL_WEIGHT = 0.4


def leading_configurations(radial: RadialBasis, term: Term, vectors: ComplexArray, theta: float) -> list[str]:
    """Return a name such as "2s2p" for each column of `vectors`. The weights are moduli of c-products.

    An outer electron sees the nucleus screened by the inner one, so its orbitals are those of Z - 1.
    """
    amplitudes = term.amplitudes(vectors)
    bare = hydrogenic(radial, theta, 1.0)
    if radial.mol.nelectron == 1:
        leading = np.abs(bare[term.momentum].T @ amplitudes[term.momentum,]).argmax(axis=0)
        return [_orbital(term.momentum + 1 + k, term.momentum) for k in leading]
    charge = radial.mol.atom_charge(0)
    screened = hydrogenic(radial, theta, 1 - 1 / charge) if charge > 1 else bare
    names, weights, same_shell = [], [], []
    for (l1, l2), amplitude in amplitudes.items():
        inner = np.tensordot(bare[l1].T, amplitude, 1)
        together, apart = np.abs(bare[l2].T @ inner) ** 2, np.abs(screened[l2].T @ inner) ** 2
        for a, b in np.ndindex(together.shape[:2]):
            n1, n2 = a + l1 + 1, b + l2 + 1
            if (n1, l1) <= (n2, l2):
                equivalent = (n1, l1) == (n2, l2)
                names.append(_orbital(n1, l1) + ("2" if equivalent else _orbital(n2, l2)))
                weights.append((together if n1 == n2 else apart)[a, b] * (1 if equivalent else 2))
                same_shell.append(n1 == n2)
    table, compact = np.array(weights), np.array(same_shell)[:, None]
    is_compact = (table * compact).sum(axis=0) > _SAME_SHELL_WEIGHT
    return [names[k] for k in np.where(compact == is_compact, table, -1).argmax(axis=0)]


def shell_weights(
    radial: RadialBasis, term: Term, vectors: ComplexArray, theta: float, shells: int
) -> RealArray:
    """Return each column's weight with the inner electron in the ion's shell n = 1, 2, ..., and the rest."""
    bare, weights = hydrogenic(radial, theta, 1.0), np.zeros((vectors.shape[1], shells + 1))
    for (l1, l2), amplitude in term.amplitudes(vectors).items() if shells else ():
        for a, inner in enumerate(np.tensordot(bare[l1].T[: max(shells - l1, 0)], amplitude, 1)):
            n = a + l1 + 1
            lower = (bare[l2].T[: max(n - l2, 0)] @ inner) ** 2
            # Either electron may be the inner one, but a pair within one shell counts once.
            weights[:, n - 1] += (
                2 * np.sum(inner**2, axis=0) - 2 * lower.sum(axis=0) + lower[-1:].sum(axis=0)
            ).real
    weights[:, -1] = 1 - weights.sum(axis=1)
    return weights


def hydrogenic(radial: RadialBasis, theta: float, share: float) -> list[ComplexArray]:
    """Return, for each l, the lowest complex-scaled orbitals of this share of the nuclear charge."""
    scale = np.exp(-1j * theta)
    return [
        eig_symmetric(scale**2 * each.kinetic + scale * share * each.attraction).right[
            :, : _HIGHEST_SHELL - l
        ]
        for l, each in enumerate(radial.orbitals)
    ]


def _orbital(n: int, l: int) -> str:
    return f"{n}{LETTERS[l]}"
