"""The XML input of ezDyson, versions 3 to 5, which holds a transition from a Q-Chem log."""

import re
from pathlib import Path

from nhqc_adapters.common.gaussians import Atoms
from nhqc_adapters.qchem.basis import atomic_number, parse_blocks, shells_of
from nhqc_adapters.qchem.transitions import Calculation, State, Transition, charge_and_spin, in_basis, ordered
from nhqc_plugin.methods.ion.state import ALPHA, BETA
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV
from nhqc_plugin.support.xml_file import Element, read_xml

_MOST_COMPONENTS = 100


def read_calculation(path: Path) -> Calculation:
    """Return the transition that the file chooses, at the ionization energy that the user typed in."""
    root = read_xml(path)
    names, places = root.first("geometry").atoms()
    atoms = Atoms([atomic_number(name) for name in names], places / BOHR_ANGSTROM)
    functions = root.first("basis")
    blocks = [
        block for atom in functions.all("atom") for block in parse_blocks(path, atom.line, atom.words("text"))
    ]
    order = functions.attributes.get("ao_ordering", "Q-Chem").strip().lower()
    if order not in ("q-chem", "qchem", "molden"):
        raise functions.error(f"AO_ordering must be Q-Chem or Molden, not {order[:20]!r}")
    shells = shells_of(path, functions.line, names, blocks)
    transition, messages = _chosen_transition(root)
    basis, transitions = in_basis(path, atoms, shells, [transition], order == "molden")

    echo = "\n".join(each.text for each in root.all("qchem_input"))
    molecule = re.search(r"(?is)\$molecule(.*)", echo)
    stated = charge_and_spin(molecule[1].splitlines()) if molecule else None
    charge, spin = stated or (None, None)
    degeneracies = _degeneracies(root.first("job_parameters"))
    likely = _likely_charge(root, atoms, transition)
    return Calculation(path, atoms, basis, transitions, charge, spin, likely, degeneracies, messages)


def _chosen_transition(root: Element) -> tuple[Transition, list[Message]]:
    laser = root.first("laser")
    binding = laser.number("ionization_energy") / HARTREE_EV
    if binding <= 0:
        raise laser.error("ionization_energy must be positive; fill in the binding energy, in eV")
    listed = root.first("dyson_molecular_orbitals")
    orbitals = listed.all("dmo")
    parameters = root.first("job_parameters")
    # Despite its name, this is the number of the pair that ezDyson uses.
    name = "dyson_mo_transitions"
    chosen = parameters.number(name) if name in parameters.attributes else 1
    if chosen not in range(1, len(orbitals) // 2 + 1):
        raise listed.error(
            f"Dyson_MO_transitions chooses pair {chosen:g} of left and right orbitals, but there are "
            f"{len(orbitals)} <DMO>; correct it, or add them"
        )
    # Unless the comments say otherwise, the left one is first. A cross section is symmetric in the two.
    left, right = orbitals[2 * int(chosen) - 2 : 2 * int(chosen)]
    if "right" in left.attributes.get("comment", "").lower():
        left, right = right, left
    title = left.attributes.get("transition", "")
    sides = [State.named(side) for side in title.split("--")]
    initial, final = ordered(*sides) if len(set(sides)) == len(sides) == 2 else (State("ref"), State("ip"))
    electron = BETA if "beta" in f"{title} {left.attributes.get('comment')}".lower() else ALPHA
    norms = (left.number("norm"), right.number("norm"))
    transition = Transition(
        initial, final, binding, electron, left.numbers("text"), right.numbers("text"), norms, left.line
    )
    messages = []
    if len(orbitals) > 2:
        text = (
            f"{root.path.name} has {len(orbitals)} orbitals but one ionization energy, so only pair "
            f"{chosen:g} was taken, as Dyson_MO_transitions says; for all states, give the Q-Chem log"
        )
        messages.append(note("unread-transitions", text))
    if laser.number("ionization_energy") == 1:
        text = (
            f"the ionization energy in {root.path.name} is 1 eV, the value that ezDyson's script leaves to "
            "be filled in; unless it is meant, correct it there"
        )
        messages.append(warning("default-ionization-energy", text))
    return transition, messages


def _degeneracies(parameters: Element) -> tuple[float, float] | None:
    names = ("spin_degeneracy", "orbital_degeneracy")
    if not any(name in parameters.attributes for name in names):
        return None
    spin, orbital = (parameters.number(name) if name in parameters.attributes else 1.0 for name in names)
    if not (0 < spin < _MOST_COMPONENTS and 0 < orbital < _MOST_COMPONENTS):
        raise parameters.error("spin_degeneracy and orbital_degeneracy must be small positive numbers")
    return spin, orbital


def _likely_charge(root: Element, atoms: Atoms, transition: Transition) -> int | None:
    """Return the initial charge that the core's implies, if it gives the reference a closed shell.

    Users also set the core's charge to 0 for plane waves, or to a fraction.
    """
    for electron in root.all("free_electron"):
        if "charge_of_ionized_core" in electron.attributes:
            charge = electron.number("charge_of_ionized_core") - 1
            in_reference = sum(atoms.numbers) - charge - (transition.initial.kind == "ea")
            if charge in (-1, 0) and not in_reference % 2:
                return int(charge)
    return None
