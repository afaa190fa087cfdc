"""From Q-Chem's logs, .fchk files and ezDyson inputs to the states of the ion.

An orbital is its printed norm times a vector of norm 1, and belongs to one spin orbital.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nhqc_adapters.common.dyson import checked_source, require_pauli
from nhqc_adapters.common.partners import with_partners
from nhqc_adapters.qchem.joining import read_calculations
from nhqc_adapters.qchem.levels import distinct, is_among, orthogonalised, without_low_components
from nhqc_adapters.qchem.transitions import ADDED_ELECTRONS, Calculation, State, Transition
from nhqc_plugin.formats.format import ListedOrbital
from nhqc_plugin.jobs.elements import SYMBOLS
from nhqc_plugin.jobs.geometry.record import BOHR, Geometry, Nucleus
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates, open_shell_state
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV

_SAME_MULTIPLET = 0.05 / HARTREE_EV
_NO_NORMS = warning(
    "no-dyson-norms",
    "a .fchk file lacks the norms of the Dyson orbitals, which were taken as 1, so a main line is about 10% "
    "too strong and a satellite far more; give the job's log too",
)
_ONE_SPIN = warning(
    "low-spin-components",
    "only α electrons were removed from this open shell, so a final state of the higher spin has just a part "
    "of its strength; compute the states of EOM_IP_BETA too",
)


def read_geometry(*paths: Path) -> Geometry:
    """Return the nuclei, with the charge and spin of the initial state where the files give them."""
    first = read_calculations(paths)[0]
    real = np.flatnonzero(first.atoms.numbers).tolist()
    if max(first.atoms.numbers) > len(SYMBOLS):
        raise FileError(first.path, "has an element beyond radon, for which no job can be run")
    nuclei = [Nucleus(SYMBOLS[first.atoms.numbers[k] - 1]) for k in real]
    try:
        geometry = Geometry.of(nuclei, first.atoms.coordinates[real].tolist(), BOHR)
    except InputError as error:
        raise FileError(first.path, str(error)) from None
    charge, spin = _charge_and_spin(first, _from_initial_state(first)[0])
    return replace(geometry, charge=first.likely_charge if charge is None else charge, spin=spin)


def read_listing(*paths: Path) -> list[ListedOrbital]:
    """Return every transition, from whichever initial state."""
    listed = []
    for calculation in read_calculations(paths):
        overlap = calculation.basis.overlap()
        for each in calculation.transitions:
            strength = math.prod(each.norms or [math.nan]) * abs(each.left @ overlap @ each.right)
            label = f"{each.initial} -> {each.final} ({'β' if each.electron == BETA else 'α'})"
            listed.append(ListedOrbital(label, each.binding, float(strength), each.norms))
    return listed


def read_source(paths: Sequence[Path], charge: int, spin: int) -> IonStates:
    """Return the final states of the lowest initial state, whose charge and 2S are given."""
    source = _joined([_states_of(each, charge, spin) for each in read_calculations(paths)])
    remedy = "give each state once, and with a .fchk file its log, which has the norms"
    require_pauli(paths[0], source, remedy)
    return source


def _from_initial_state(calculation: Calculation) -> list[Transition]:
    """Return the transitions from the most strongly bound state. Those of EOM-EA come last."""
    transitions = calculation.transitions
    for each in transitions:
        if ADDED_ELECTRONS[each.initial.kind] - ADDED_ELECTRONS[each.final.kind] != 1:
            cause = f"{each.initial} and {each.final} do not differ by one electron; the file is damaged"
            raise FileError(calculation.path, cause, each.line)
        if math.isnan(each.binding):
            cause = f"the binding energy of {each.initial} is read from the job's log; give that too"
            raise FileError(calculation.path, cause, each.line)

    def rank(each: Transition) -> tuple[bool, float]:
        # A spin-flip state at about the reference's energy is another component of it.
        margin = _SAME_MULTIPLET if each.initial.kind == "ref" else 0.0
        return each.initial.kind not in ("ea", "dea"), each.binding + margin

    lowest = max(transitions, key=rank)
    # The α and β states of EOM-EA share their names.
    return [
        each
        for each in transitions
        if each.initial == lowest.initial and (each.initial.kind != "ea" or each.electron == lowest.electron)
    ]


def _projection(state: State, reference: int) -> int | None:
    """Return 2M of a state with the reference's electrons, where that has 2S = `reference`."""
    return {"ref": reference, "ee": reference, "sf": reference - 2}.get(state.kind)


def _charge_and_spin(calculation: Calculation, transition: Transition) -> tuple[int | None, int | None]:
    """Return those of the initial state, or None for what the file does not give."""
    charge = calculation.charge
    if charge is not None:
        charge -= ADDED_ELECTRONS[transition.initial.kind]
    if calculation.spin is None:
        return charge, None
    initial = _projection(transition.initial, calculation.spin)
    final = _projection(transition.final, calculation.spin)
    if initial is not None:
        return charge, abs(initial)
    if final is None:
        cause = f"the spin of {transition.initial} is not known; compute Dyson orbitals by EOM-IP or EOM-EA"
        raise FileError(calculation.path, cause, transition.line)
    if final and calculation.degeneracies:
        # An ezDyson input does not say which spin was attached.
        return charge, None
    return charge, abs(final + (1 if transition.electron == ALPHA else -1))


def _states_of(calculation: Calculation, charge: int, spin: int) -> IonStates:
    path = calculation.path
    transitions = _from_initial_state(calculation)
    kind = transitions[0].initial.kind
    stated_charge, stated_spin = _charge_and_spin(calculation, transitions[0])
    for name, stated, given in (("charge", stated_charge, charge), ("spin", stated_spin, spin)):
        if stated not in (None, given):
            raise FileError(path, f"gives the initial state the {name} {stated}; leave --{name} out")
    from_reference = all(each.final.kind == "ref" for each in transitions)
    attached = spin == 1 and kind == "ea" and from_reference and not calculation.spin
    states = [_state(calculation, each, spin, attached) for each in transitions]
    mol = calculation.basis.mol.set(charge=charge, spin=spin)
    overlap = mol.intor_symmetric("int1e_ovlp")
    messages = [*calculation.messages, *_choice_messages(calculation, transitions)]
    if not spin:
        states = orthogonalised(distinct(states, overlap), overlap)
    elif kind == "ref" and not calculation.degeneracies:
        states = without_low_components(states, overlap)
        if all(each.electron == ALPHA for each in states):
            messages.append(_ONE_SPIN)
    try:
        source = checked_source(IonStates(mol, states, path.name, attached=attached, messages=messages))
    except InputError as error:
        raise FileError(path, str(error)) from None
    if calculation.degeneracies:
        return _with_stated_factors(source, *calculation.degeneracies)
    return source if kind in ("ee", "sf") else with_partners(source)


def _choice_messages(calculation: Calculation, transitions: list[Transition]) -> list[Message]:
    initial = transitions[0].initial
    messages = []
    if others := sorted({str(each.initial) for each in calculation.transitions} - {str(initial)}):
        text = f"the initial state is taken as {initial}; the orbitals from {', '.join(others)} are unused"
        messages.append(note("initial-state", text))
    if initial.kind in ("ee", "sf"):
        text = (
            f"the initial state is {initial}, but the molecule's field is that of the Hartree-Fock ground "
            "state, and no components of degenerate levels are added; compare with --waves plane or coulomb"
        )
        messages.append(warning("excited-initial-state", text))
    if any(each.norms is None for each in transitions):
        messages.append(_NO_NORMS)
    return messages


def _state(calculation: Calculation, transition: Transition, spin: int, attached: bool) -> IonState:
    """Return the final state with the weight of its whole spin multiplet."""
    norms = transition.norms or (1.0, 1.0)
    if min(norms) < 0:
        raise FileError(calculation.path, "a norm is negative; the file is damaged", transition.line)
    # Only the product of the two norms has a meaning, and the pole strength is positive.
    size = math.sqrt(math.prod(norms))
    sign = math.copysign(1, transition.left @ calculation.basis.overlap() @ transition.right)
    left = calculation.basis.over_mol(sign * size * transition.left)
    right = calculation.basis.over_mol(size * transition.right)
    binding = transition.binding
    if not spin:
        return IonState(binding, left, right)
    if attached:
        return IonState(binding, left, right, 1.0)
    if transition.initial.kind != "ea":
        return open_shell_state(binding, left, right, transition.electron, spin, False)
    if spin == 1 and transition.final.is_triplet:
        # The triplet's component M = 0 has half the strength of M = 1.
        return open_shell_state(binding, math.sqrt(2) * left, math.sqrt(2) * right, BETA, spin, False)
    final = abs(_projection(transition.final, calculation.spin or 0) or 0)
    return open_shell_state(binding, left, right, BETA if final > spin else ALPHA, spin, False)


def _with_stated_factors(source: IonStates, spin_factor: float, orbital_factor: float) -> IonStates:
    """Apply an ezDyson input's factors, as far as spin and symmetry do not fix the weight of its state."""
    stated = f"the file's factors for spin and orbital degeneracy, {spin_factor:g} and {orbital_factor:g}"
    weight = spin_factor * orbital_factor
    if not source.mol.spin:
        source = with_partners(source)
        weight = 2 * max(1, orbital_factor / len(source.states))
    elif source.attached:
        weight = 1.0
    total = weight * len(source.states)
    if not math.isclose(total, spin_factor * orbital_factor):
        text = f"spin and symmetry give this level the weight {total:g}, which was used in place of {stated}"
        source = source.with_messages(warning("stated-degeneracy-replaced", text))
    elif len(source.states) == 1 or weight != source.states[0].weight:
        source = source.with_messages(note("stated-degeneracy", f"the cross section includes {stated}"))
    return replace(source, states=[replace(each, weight=weight) for each in source.states])


def _joined(parts: list[IonStates]) -> IonStates:
    """Return the states of several jobs in one basis, each once."""
    first, *others = parts
    if not others:
        return first
    if any(each.attached for each in parts):
        raise InputError("the orbitals of EOM-EA may start from different states; give one job at a time")
    overlap = first.mol.intor_symmetric("int1e_ovlp")
    states = list(first.states)
    for part in others:
        states += [each for each in part.states if not is_among(each, states, overlap)]
    messages = dict.fromkeys(message for each in parts for message in each.messages)
    if any(each.electron == BETA for each in states):
        states = without_low_components(states, overlap)
        messages.pop(_ONE_SPIN, None)
    names = " and ".join(dict.fromkeys(each.method for each in parts))
    numbered = [replace(each, id=k) for k, each in enumerate(states)]
    return IonStates(first.mol, numbered, names, messages=list(messages))
