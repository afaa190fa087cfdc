"""From the label of an atom to its element and isotope."""

import re
from collections.abc import Sequence

import numpy as np

from nhqc_plugin.jobs.elements import SYMBOLS, element
from nhqc_plugin.jobs.geometry.bonds import bond_warnings, distances_and_bond_lengths
from nhqc_plugin.jobs.geometry.record import Line, LineError, Nucleus
from nhqc_plugin.jobs.job import Atom
from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.errors import InputError, warn

# As Gaussian, Q-Chem, Psi4, PySCF and ORCA write them.
GHOST = re.compile(r"(gh|ghost|bq|xx?|da)([-_:(\d].*)?|@.+|.+(-bq\d*|:)|0+", re.IGNORECASE)
NO_GHOSTS = (
    "ghost and dummy atoms are not supported; remove the line, since a job places its own diffuse functions"
)
_LABEL = re.compile(r"([A-Za-z]+)(?:_?\d+[A-Za-z']?)?(?:\((.*)\))?")
_ISOTOPE = re.compile(r"\biso\w*\s*=\s*(\d+\.?\d*)", re.IGNORECASE)
# Gaussian's options of an atom that change nothing here: its fragment, its names and its magnetic properties.
_IDLE_OPTION = re.compile(
    r"\d*|(?:frag\w*|pdbname|resname|resnum|spin|qmom|nmagm|gfac|zeff)=.*", re.IGNORECASE
)
_HEAVY_HYDROGEN = {"D": 2, "T": 3}
# Force fields and the PDB give these names to atoms of hydrogen, carbon, nitrogen and oxygen.
ATOM_NAMES = ("He", "Hf", "Hg", "Ho", "Ca", "Cd", "Ce", "Co", "Na", "Nb", "Nd", "Ne", "Os")
# Of the sum of the covalent radii. The bonds of those metals are longer.
_ORDINARY_BOND = 1.12


def nucleus_of(label: str) -> Nucleus:
    """Read ``O``, ``8``, ``O1``, ``D`` or ``O(Iso=18)``."""
    if GHOST.fullmatch(label):
        raise InputError(f"{label[:20]!r}: {NO_GHOSTS}")
    if re.fullmatch(r"\d{1,3}(\.0*)?", label) and 1 <= float(label) <= len(SYMBOLS):
        return Nucleus(SYMBOLS[int(float(label)) - 1])
    match = _LABEL.fullmatch(label)
    name, options = (match[1], match[2] or "") if match else (label[:20], "")
    if name.upper() in _HEAVY_HYDROGEN:
        return Nucleus("H", _HEAVY_HYDROGEN[name.upper()])
    isotope = _ISOTOPE.search(options)
    return Nucleus(element(name), float(isotope[1]) if isotope else None)


def warn_of_unread_options(labels: Sequence[Line]) -> None:
    """Name the first option in an atom's brackets that is not read, such as ``ZNuc=7.5``."""
    for line, label in labels:
        options = re.sub(r"\s*=\s*", "=", label.partition("(")[2].rstrip(")"))
        for option in re.split(r"[\s,/]+", options):
            if not (_ISOTOPE.fullmatch(option) or _IDLE_OPTION.fullmatch(option)):
                warn(
                    f"the atom's option {option[:30]!r} in line {line} is not read; only Iso is",
                    "unread-keyword",
                )
                return


def charged_nucleus(label: str, protons: float) -> Nucleus:
    """Read GAMESS's pair of a free name and a nuclear charge."""
    if protons <= 0:
        raise InputError(f"{label[:20]!r}: {NO_GHOSTS}")
    if protons != int(protons) or protons > len(SYMBOLS):
        raise InputError(f"the nuclear charge {protons:g} is not that of an element from H to Rn")
    heavy = _HEAVY_HYDROGEN.get(label.rstrip("0123456789").upper()) if protons == 1 else None
    return Nucleus(SYMBOLS[int(protons) - 1], heavy)


def is_nuclear_charge(label: str, value: float) -> bool:
    """Tell whether the label, such as ``O1``, ``OXYGEN`` or ``8``, can name the element with this charge."""
    if value not in range(1, len(SYMBOLS) + 1):
        return False
    from ase.data import atomic_names

    symbol, name = charged_nucleus(label, value), atomic_names[int(value)]
    spellings = symbol.symbol.lower(), name[:4].lower()
    return label.lower().startswith(spellings) or symbol.isotope is not None or label == f"{value:g}"


def bonded_as_named(atoms: Sequence[Atom]) -> Array:
    """Return for each atom whether it has a neighbour as near as a bond between their elements is."""
    distances, bonds = distances_and_bond_lengths(atoms)
    return np.asarray(np.any(distances < _ORDINARY_BOND * bonds, axis=1))


def refuse_atom_names(labels: Sequence[Line], atoms: Sequence[Atom]) -> None:
    """Refuse a label such as ``HG1`` or ``CA`` whose atom is bonded as a hydrogen or a carbon would be."""
    ambiguous = [
        symbol in ATOM_NAMES and label[:2] in (symbol.upper(), symbol.lower())
        for (_, label), (symbol, _) in zip(labels, atoms, strict=True)
    ]
    if not any(ambiguous) or (len(atoms) <= 2 and not bond_warnings(atoms)):
        return
    light = [
        (symbol[0] if is_name else symbol, at) for is_name, (symbol, at) in zip(ambiguous, atoms, strict=True)
    ]
    for atom in np.flatnonzero(bonded_as_named(light) & np.array(ambiguous)).tolist():
        (number, label), symbol = labels[atom], atoms[atom][0]
        raise LineError(
            f"{label!r} spells the element {symbol}, but is bonded like {symbol[0]} with an atom name; "
            f"write {symbol[0]} or {symbol}",
            number,
        )
