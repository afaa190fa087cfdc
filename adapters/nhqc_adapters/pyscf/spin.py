"""The spin of a vector over determinants, from <S²> = Sz (Sz + 1) + |S₊ Ψ|²."""

from functools import lru_cache

import numpy as np
from pyscf.fci import cistring

from nhqc_plugin.support.arrays import IndexArray, RealArray

_PURE_SPIN = 1e-3


def multiplicity(vector: RealArray, orbitals: int, alpha: int, beta: int) -> int:
    """2S + 1, or 0 if the spin is mixed. For many roots this is far quicker than PySCF's spin_square."""
    if alpha < beta:
        return multiplicity(vector.T, orbitals, beta, alpha)
    if not beta or alpha == orbitals:
        return alpha - beta + 1
    raised = np.zeros((cistring.num_strings(orbitals, alpha + 1), cistring.num_strings(orbitals, beta - 1)))
    for rows, columns in zip(_moves(orbitals, alpha, 1), _moves(orbitals, beta, -1), strict=True):
        signs = np.outer(rows[2], columns[2])
        raised[rows[1][:, None], columns[1]] += signs * vector[rows[0][:, None], columns[0]]
    value = np.sqrt((alpha - beta + 1) ** 2 + 4 * np.vdot(raised, raised) / np.vdot(vector, vector))
    pure = abs(value - round(value)) < _PURE_SPIN and (round(value) + alpha + beta) % 2
    return round(value) if pure else 0


@lru_cache(maxsize=8)
def _moves(orbitals: int, electrons: int, added: int) -> list[IndexArray]:
    """For each orbital, three rows: the strings that can gain (or lose) it, their successors, the signs."""
    generate = cistring.gen_cre_str_index if added > 0 else cistring.gen_des_str_index
    table = generate(range(orbitals), electrons)
    places = [np.nonzero(table[:, :, 0 if added > 0 else 1] == orbital) for orbital in range(orbitals)]
    return [np.vstack([place[0], table[place][:, 2:].T]) for place in places]
