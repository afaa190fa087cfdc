"""The numbers that spectroscopy gives to normal modes."""

import re
from collections import Counter

import numpy as np

from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.nuclei.modes import Modes
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.point_groups import Irrep, Symmetry

# Hartree, or 4 cm-1. An integration grid splits degenerate modes by less.
_DEGENERATE = 2e-5


def mode_names(modes: Modes) -> list[str]:
    """Return "ν1", "ν2", ... for the modes in their own order; "ν2a" and "ν2b" for a degenerate pair.

    As in Herzberg's books, they are sorted by irrep, and within one by falling frequency. The bend of a
    triatomic is always ν2.
    """
    symmetry = Symmetry(modes.positions, modes.masses)
    moves = modes.vectors.T.reshape(len(modes.frequencies), -1, 3)
    # The overlap of each mode with each other's image, of shape (operations, modes, modes).
    matrices = np.array(
        [
            np.einsum("max,nax->mn", moves[:, symmetry.permutation(operation)], moves @ operation.T)
            for operation in symmetry.operations
        ]
    )
    partners = np.mean(matrices**2, axis=0) > 0.1
    levels = level_numbers(modes.frequencies, _DEGENERATE)
    sets = sorted(
        {
            tuple(np.flatnonzero(row & (levels == level)).tolist())
            for row, level in zip(partners, levels, strict=True)
        }
    )
    irreps = {each: symmetry.irrep(matrices[:, each, each].sum(axis=1)) for each in sets}
    sets.sort(key=lambda each: _rank(irreps[each], symmetry))
    if len(modes.masses) == 3 and len(sets) == 3:
        bend = max(sets, key=lambda each: _bending(modes, each[0]))
        sets.remove(bend)
        sets.insert(1, bend)

    numbers = {mode: number for number, each in enumerate(sets, 1) for mode in each}
    sizes = Counter(numbers.values())
    seen: Counter[int] = Counter()
    names = []
    for number in (numbers[mode] for mode in range(len(moves))):
        names.append(f"ν{number}" + (chr(ord("a") + seen[number]) if sizes[number] > 1 else ""))
        seen[number] += 1
    return names


def _rank(irrep: Irrep, symmetry: Symmetry) -> tuple[int, int, str, int]:
    """A before B before E, then ' before '', 1 before 2, and g before u."""
    if symmetry.is_linear:
        return irrep.momentum, 0, "", -irrep.parity
    return irrep.dimension, irrep.name.count("'"), re.sub("[gu']", "", irrep.name), -irrep.parity


def _bending(modes: Modes, mode: int) -> float:
    """Return the share of a triatomic's relative motions that is across its two bonds."""
    moves = modes.cartesian(np.eye(len(modes.frequencies))[mode])
    arms: RealArray = modes.positions[:, None] - modes.positions
    middle = np.linalg.norm(arms, axis=2).sum(axis=1).argmin()
    bonds = np.delete(arms[:, middle], middle, axis=0)
    relative = np.delete(moves - moves[middle], middle, axis=0)
    across = np.cross(relative, bonds) / np.linalg.norm(bonds, axis=1)[:, None]
    return float(np.sum(across**2) / np.sum(relative**2))
