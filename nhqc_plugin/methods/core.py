"""Which orbitals are the core, and how much of it is frozen."""

from collections.abc import Sequence

import numpy as np
from pyscf import gto
from pyscf.data.elements import chemcore

from nhqc_plugin.hamiltonian.diffuse import atomic_numbers
from nhqc_plugin.methods.scf.iteration import Orbitals
from nhqc_plugin.support.constants import FROZEN_CORE_FACTOR

_LAST_OF_EACH_PERIOD = [2, 10, 18, 36, 54, 86]
# For each period, the orbitals below its outermost core shell.
_INNER_ORBITALS = np.array([0, 1, 1, 5, 14, 23, 39])


def frozen_core(
    mol: gto.Mole, orbitals: Sequence[Orbitals] = (), stop: float = 0.0, *, correlated: bool = True
) -> int:
    """Return the number of frozen orbitals: those of the chemical core that the light is far from reaching.

    Args:
        mol: an ion that has lost its valence shell keeps its core active.
        orbitals: those of each spin. Without them the whole core is frozen, as it is for the ion's states.
        stop: the highest photon energy. An orbital that is bound by less than twice as much stays active.
        correlated: False for single excitations. They are cheap, so the shell just below the valence stays
            active too, and screens a Cooper minimum.
    """
    count = chemcore(mol) if chemcore(mol) < max(mol.nelec) else 0
    if not correlated:
        inner = _INNER_ORBITALS[np.searchsorted(_LAST_OF_EACH_PERIOD, atomic_numbers(mol))]
        in_potentials = np.array([mol.atom_nelec_core(atom) // 2 for atom in range(mol.natm)])
        count = min(count, int(np.maximum(inner - in_potentials, 0).sum()))
    for spin in orbitals:
        count = min(count, int(np.sum(-spin.energies[: spin.count].real > FROZEN_CORE_FACTOR * stop)))
    return count
