"""Where the holes of CIS and the RPA are put: at correlated energies, or at the user's own."""

from dataclasses import replace

import numpy as np
from pyscf import gto
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.methods.cc.integrals import least_bytes
from nhqc_plugin.methods.core import frozen_core
from nhqc_plugin.methods.ion.choice import CORRELATED, KOOPMANS, Choice
from nhqc_plugin.methods.ion.eom import EOM_IP, ionization_energies
from nhqc_plugin.methods.ion.eom_open_shell import unrestricted_energies
from nhqc_plugin.methods.ion.self_energy import SELF_ENERGY, self_energy_states
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.methods.real_basis import RealBasis, standard_basis
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.constants import LOOSE_BINDING, SAME_LEVEL, SINGLE_STATE, THRESHOLD_CCSD_COST
from nhqc_plugin.support.errors import ConvergenceError, InputError, MemoryLimitError, suggestion, warn
from nhqc_plugin.support.messages import THRESHOLDS_SOURCE, Message, note, warning
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV

# From docs/validation.md.
_ERROR_OF_EOM = "in small molecules that is typically 0.2 eV off"
_ERROR_OF_SELF_ENERGY = "in small molecules that is typically 0.3 eV off, and up to 0.7 eV"


def hole_thresholds(holes: IonStates, reference: RealReference, choice: Choice) -> IonStates:
    """Return the holes that the choice moves, at their new energies. The others keep their orbital energy.

    Args:
        holes: from `koopmans_states`.
        reference: their state, from which the correlated calculations start.
        choice: CORRELATED, KOOPMANS, or energies by the names of holes, with the rest correlated.
    """
    koopmans = np.array([each.energy for each in holes.states])
    valence = np.array([not each.is_core for each in holes.states])
    names = np.array([each.hole_name for each in holes.states])
    levels = level_numbers(koopmans, SAME_LEVEL)
    given = _given_energies(choice, names.tolist(), levels, koopmans)
    is_given = ~np.isnan(given)

    energies = np.full(len(koopmans), np.nan)
    dissolved = np.zeros(len(koopmans), bool)
    source = holes.method
    accuracy = ""
    if choice != KOOPMANS and holes.mol.nelectron > 1 and not is_given[valence].all():
        valence_holes = replace(holes, states=[each for each in holes.states if not each.is_core])
        energies[valence], dissolved[valence], method, error = _correlated_energies(valence_holes, reference)
        accuracy = f"; {error}"
        source = f"from {method}"
    energies[is_given] = given[is_given]
    energies = (np.bincount(levels, energies) / np.bincount(levels))[levels]
    moved = ~np.isnan(energies)
    if np.any(energies[moved] <= 0):
        raise InputError(
            f"the first threshold {source} is {energies[moved].min() * HARTREE_EV:.2f} eV, so the last "
            "electron is not bound; check the charge and the spin, or give the threshold of each hole"
        )

    if is_given.any():
        own = f"as given for {', '.join(names[is_given])}"
        source = own if is_given[valence].all() else f"{own}, and otherwise {source}"
    messages = [note(THRESHOLDS_SOURCE, f"thresholds are {source}{accuracy}")]
    if np.any(dissolved & ~is_given):
        text = (
            f"no single state of the ion holds the hole {', '.join(names[dissolved & ~is_given])}, so that "
            f"threshold is the centre of several, from {SELF_ENERGY}"
        )
        messages.append(note("dissolved-hole", text))
    states = [replace(holes.states[k], energy=float(energies[k])) for k in np.flatnonzero(moved).tolist()]
    return IonStates(holes.mol, states, source, messages=messages)


def placed_holes(holes: IonStates, thresholds: IonStates) -> IonStates:
    """Return `holes`, from `koopmans_states` in any basis, at the energies of `hole_thresholds`."""
    partners = _partners(holes, thresholds)
    energies = np.array([(new or old).energy for old, new in zip(holes.states, partners, strict=True)])
    levels = level_numbers(np.array([each.energy for each in holes.states]), SAME_LEVEL)
    energies = (np.bincount(levels, energies) / np.bincount(levels))[levels]
    states = [replace(each, energy=float(e)) for each, e in zip(holes.states, energies, strict=True)]
    return IonStates(holes.mol, states, thresholds.method, messages=thresholds.messages)


def core_edge_warnings(holes: IonStates, thresholds: IonStates, stop: float) -> list[Message]:
    """Return a warning if a core hole that `thresholds` did not move lies near or below the energy `stop`."""
    pairs = zip(holes.states, _partners(holes, thresholds), strict=True)
    edges = [hole.energy for hole, moved in pairs if hole.is_core and not moved and 0.9 * hole.energy < stop]
    if not edges:
        return []
    text = (
        f"the core threshold at {min(edges) * HARTREE_EV:.1f} eV is Koopmans', and several per cent "
        "too high; give its measured value in thresholds"
    )
    return [warning("koopmans-core-threshold", text)]


def correlated_bytes(mol: gto.Mole) -> float:
    """Return the memory of the coupled cluster that correlated thresholds will run, for a closed shell."""
    if mol.spin:
        return 0.0
    for zeta in "TD":
        standard = standard_basis(mol, zeta, mol.charge < 0).valence
        if _cost(standard) < THRESHOLD_CCSD_COST[0]:
            filled = standard.nelectron // 2
            correlated = filled - frozen_core(standard)
            return least_bytes(correlated, standard.nao - filled, detect_group(mol).order, real=True)
    return 0.0


def _given_energies(choice: Choice, names: list[str], levels: Array, koopmans: RealArray) -> RealArray:
    """Return the user's energy of each hole, or NaN. One name stands for its whole level."""
    given = np.full(len(names), np.nan)
    if not isinstance(choice, dict):
        return given
    for key, energy in choice.items():
        name = key.removesuffix(" hole").split(",")[0].replace("(a)", "(α)").replace("(b)", "(β)")
        if name not in names:
            raise InputError(f"thresholds: there is no hole {key!r}; {suggestion(name, names[::-1])}")
        level = levels == levels[names.index(name)]
        own = koopmans[names.index(name)]
        if np.any(np.abs(given[level] - energy) > SAME_LEVEL):
            raise InputError(f"thresholds: {name} is part of a degenerate level; give that one energy")
        if energy > 3 * max(own, 0.1):
            raise InputError(
                f"thresholds: {energy * HARTREE_EV:.4g} eV for {name} is far from its orbital energy of "
                f"{own * HARTREE_EV:.4g} eV; check the unit: commands take eV, and Python takes hartree"
            )
        given[level] = energy
    return given


def _correlated_energies(holes: IonStates, reference: RealReference) -> tuple[RealArray, Array, str, str]:
    """Return each hole's best affordable energy, whether states share it, the method and its error."""
    progress("Thresholds from correlated calculations")
    diffuse = holes.mol.charge < 0 or holes.threshold < LOOSE_BINDING
    large = standard_basis(holes.mol, "T", diffuse)
    small = standard_basis(holes.mol, "D", diffuse)
    limit = THRESHOLD_CCSD_COST[reference.unrestricted]

    def in_basis(basis: RealBasis) -> RealReference:
        # PySCF's unrestricted EOM-IP needs exact integrals.
        exact = reference.unrestricted and _cost(basis.valence) < limit
        return reference.in_basis(basis, fitted=not exact)

    def energies_from(states: IonStates) -> RealArray:
        return np.array([each.energy if each else np.nan for each in _partners(holes, states)])

    try:
        estimates = energies_from(self_energy_states(in_basis(large)))
    except ConvergenceError as error:
        raise ConvergenceError(error.cause, remedy=f"give the thresholds, or ask for {KOOPMANS!r}") from None
    for basis in (large, small):
        if _cost(basis.valence) >= limit:
            continue
        try:
            coupled = _coupled_cluster(in_basis(basis))
        except MemoryLimitError:
            continue
        except ConvergenceError:
            warn(
                f"coupled cluster did not converge, so the {CORRELATED} thresholds are rougher than usual",
                "rough-thresholds",
            )
            break
        energies = energies_from(coupled)
        method = f"{EOM_IP}/{basis.name}"
        if basis is small:
            energies += estimates - energies_from(self_energy_states(in_basis(small)))
            method += f", corrected to {large.name} in second order"
        single = [bool(each and each.one_hole_weight > SINGLE_STATE) for each in _partners(holes, coupled)]
        dissolved = ~np.array(single) | np.isnan(energies)
        return np.where(dissolved, estimates, energies), dissolved, method, _ERROR_OF_EOM
    return estimates, np.zeros(len(estimates), bool), f"{SELF_ENERGY} in {large.name}", _ERROR_OF_SELF_ENERGY


def _coupled_cluster(reference: RealReference) -> IonStates:
    core = frozen_core(reference.mol)
    if reference.unrestricted:
        return unrestricted_energies(reference.calculation, core)
    return ionization_energies(reference.as_rhf(), core)


def _cost(mol: gto.Mole) -> float:
    """Return o²v⁴; or infinity where a spin has no electron to correlate, which PySCF cannot take."""
    core = frozen_core(mol)
    if min(mol.nelec) <= core:
        return np.inf
    return (mol.nelectron / 2 - core) ** 2 * (mol.nao - mol.nelectron / 2) ** 4


def _partners(holes: IonStates, others: IonStates) -> list[IonState | None]:
    """Return, for each hole, the one of `others` of its spin whose orbital overlaps most with its own."""
    partners: list[IonState | None] = [None] * len(holes.states)
    if not others.states:
        return partners
    cross = gto.intor_cross("int1e_ovlp", holes.mol, others.mol)
    ours = np.array([each.right for each in holes.states])
    theirs = np.array([each.right for each in others.states])
    same_spin = np.equal.outer(*([each.electron for each in side.states] for side in (holes, others)))
    overlaps = np.where(same_spin, (ours @ cross @ theirs.T) ** 2, -1)
    for hole, other in zip(*linear_sum_assignment(overlaps, maximize=True), strict=True):
        partners[hole] = others.states[other]
    return partners
