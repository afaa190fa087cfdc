"""The energy window that is used when none is given, and the frozen core that follows from it."""

import numpy as np
from pyscf import gto
from pyscf.data.elements import chemcore

from nhqc_plugin.dataset.levels import wigner_range
from nhqc_plugin.hamiltonian.diffuse import atomic_numbers
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV


def default_window(threshold: float, charge: int) -> tuple[float, float]:
    """From just above the first threshold, over the range in which valence absorption falls off.

    A discretised continuum cannot follow the step or the cusp at the threshold itself.
    """
    if charge < 0:
        # A weakly bound electron has all its strength close to threshold.
        margin = wigner_range(threshold)
        return threshold + margin, threshold + 100 * margin
    return threshold + 0.5 / HARTREE_EV, threshold + max(25 / HARTREE_EV, threshold)


def attachment_window(start: float | None, stop: float | None, span: float) -> tuple[float, float]:
    """Return the energies above the neutral between which temporary anions are sought."""
    return start or 0.0, stop or (start or 0.0) + span


def frozen_core(mf: SCF, stop: float, most: int | None = None) -> int:
    """Count the core orbitals, no more than `most`, that lie far beyond the photon energy `stop`."""
    deep = min(int(np.sum(-spin.energies[: spin.count].real > 2 * stop)) for spin in mf.orbitals)
    return min(deep, chemcore(mf.mol) if most is None else most, max(spin.count for spin in mf.orbitals) - 1)


def inner_core(mol: gto.Mole) -> int:
    """Count the core orbitals but for the shell just below the valence, which screens a Cooper minimum."""
    inner = np.array([0, 1, 1, 5, 14, 23, 39])[np.searchsorted([2, 10, 18, 36, 54, 86], atomic_numbers(mol))]
    replaced = np.array([mol.atom_nelec_core(atom) // 2 for atom in range(mol.natm)])
    return min(chemcore(mol), int(np.maximum(inner - replaced, 0).sum()))


def koopmans_threshold(mf: SCF) -> float:
    """Return the first threshold. Raises InputError if the outermost electron is not bound."""
    threshold = -max(spin.energies[: spin.count].real.max(initial=-np.inf) for spin in mf.orbitals)
    if threshold <= 0:
        raise InputError(
            f"the outermost electron is unbound in {mf.theory} theory, by {-threshold * HARTREE_EV:.2f} eV; "
            "check the charge and the spin, or treat a temporary anion with koopmans or eom-ea on the neutral"
        )
    return float(threshold)
