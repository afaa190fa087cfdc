"""The ion's states by Koopmans' theorem: one for each occupied orbital, at minus its energy."""

import numpy as np

from nhqc_plugin.methods.core import frozen_core
from nhqc_plugin.methods.dft import KohnSham
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.scf.iteration import orbital_ids
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV


def koopmans_states(mf: SCF | RealReference) -> IonStates:
    """Return a state for each occupied orbital, by spin and then in order of the orbitals.

    A hole has the same id in every calculation on one state of a molecule, whatever its basis and angle.
    """
    core = frozen_core(mf.mol)
    states = []
    for spin, (orbitals, columns) in enumerate(zip(mf.orbitals, mf.real_occupied(), strict=True)):
        names = mf.orbital_names(spin)
        ids = orbital_ids(orbitals.irreps, spin)
        for k, orbital in enumerate(columns.T):
            state = IonState(
                -float(orbitals.energies[k].real),
                orbital,
                orbital,
                weight=2 / len(mf.orbitals),
                electron=spin,
                irrep=int(orbitals.irreps[k]),
                is_core=k < core,
                hole_name=names[k],
                id=int(ids[k]),
            )
            states.append(state)
    if isinstance(mf, KohnSham) or (isinstance(mf, RealReference) and mf.functional is not None):
        return IonStates(mf.mol, states, "the Kohn-Sham orbital energies")
    return IonStates(mf.mol, states, "Koopmans' orbital energies")


def koopmans_threshold(mf: SCF | RealReference) -> float:
    """Return the first threshold. Raises InputError if the outermost electron is not bound."""
    threshold = -max(spin.energies[: spin.count].real.max(initial=-np.inf) for spin in mf.orbitals)
    if threshold <= 0:
        raise InputError(
            f"the outermost electron is unbound in {mf.theory} theory, by {-threshold * HARTREE_EV:.2f} eV; "
            "check the charge and the spin, or treat a temporary anion with koopmans or eom-ea on the neutral"
        )
    return float(threshold)
