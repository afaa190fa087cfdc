"""What the basis of the Dyson orbitals may lack."""

from collections.abc import Sequence

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.diffuse import atomic_numbers
from nhqc_plugin.methods.ion.state import IonState
from nhqc_plugin.support.constants import DYSON_VALENCE_ERRORS, LARGE_TAIL_CORRECTION
from nhqc_plugin.support.messages import Message, note, warning


def valence_error(mol: gto.Mole) -> float:
    """Return the relative error of a dipole from orbitals over this basis, by its polarisation functions."""
    numbers = atomic_numbers(mol)
    real = mol.atom_charges() > 0
    heavy = real & (numbers > 2)
    atoms = np.flatnonzero(heavy if heavy.any() else real)
    highest = min(max(map(mol.bas_angular, mol.atom_shell_ids(atom)), default=0) for atom in atoms)
    beyond_valence = highest - 1 if heavy.any() else highest
    return DYSON_VALENCE_ERRORS[int(np.clip(beyond_valence, 0, len(DYSON_VALENCE_ERRORS) - 1))]


def tail_messages(states: Sequence[IonState], corrections: Sequence[float]) -> list[Message]:
    """Return a note on the largest correction of a tail, which past its limit is a warning."""
    worst = int(np.argmax(corrections))
    name = f" of {states[worst].hole_name}" if states[worst].hole_name else ""
    text = (
        "the Dyson orbitals were given the tails that their binding energies demand, which changed "
        f"that{name} by {corrections[worst]:.0%}"
    )
    if corrections[worst] <= LARGE_TAIL_CORRECTION:
        return [note("dyson-tail", text)]
    advice = "it does not fit its binding energy, so check that, and that its basis has diffuse functions"
    return [warning("poor-dyson-tail", f"{text}; {advice}")]
