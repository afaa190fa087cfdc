"""Distances against covalent radii, which show a wrong unit, column or element."""

from collections.abc import Sequence

import numpy as np

from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.jobs.job import Atom, Job
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import first_few
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.units import BOHR_ANGSTROM

# In ångström, beyond the sum of the radii. H2+ is bonded, and N2 with its bohr read as ångström is not.
_LONGEST_EXCESS = 0.55
# Of the sum of the radii. Only multiple bonds between two transition metals are shorter.
_SHORTEST_FRACTION = 0.65
_NOBLE_GASES = ("He", "Ne", "Ar", "Kr", "Xe", "Rn")

# The codes of the two warnings.
UNBONDED_ATOMS = "unbonded-atoms"
CLOSE_ATOMS = "close-atoms"


def check_bonds(job: Job) -> list[Message]:
    """Return the warnings about the job's geometry."""
    return bond_warnings(job.atoms)


def bond_warnings(atoms: Sequence[Atom]) -> list[Message]:
    """Return a warning for atoms with no bonded neighbour, and one for atoms that are far too close.

    Neither quotes a distance, so that the points of a scan share one message, which is then said once.
    """
    if len(atoms) < 2:
        return []
    distances, bonds = distances_and_bond_lengths(atoms)
    names = np.array([f"{number} ({symbol})" for number, (symbol, _) in enumerate(atoms, 1)])
    unbonded = (distances > bonds + _LONGEST_EXCESS).all(axis=1)
    lone = unbonded & ~np.isin([symbol for symbol, _ in atoms], _NOBLE_GASES)
    messages = []
    if lone.any():
        if unbonded.all():
            text = (
                "no atom has a bonded neighbour; unless the bonds are stretched on purpose, "
                "check whether coordinates in bohr were read as ångström"
            )
        else:
            text = (
                f"there is no bonded neighbour for atom {first_few(names[lone].tolist())}; "
                "unless that is meant, check the coordinates and their unit"
            )
        messages.append(warning(UNBONDED_ATOMS, text))
    pairs = np.argwhere(np.triu(distances < _SHORTEST_FRACTION * bonds))
    if close := [" and ".join(pair) for pair in names[pairs]]:
        messages.append(
            warning(
                CLOSE_ATOMS,
                f"atoms {first_few(close, 3)} are far too close for a bond; "
                "unless that is meant, check the elements, the coordinates and their unit",
            )
        )
    return messages


def distances_and_bond_lengths(atoms: Sequence[Atom]) -> tuple[RealArray, RealArray]:
    """Return each pair's distance and sum of covalent radii, in ångström. No atom is near itself."""
    from ase.data import covalent_radii

    places = np.array([position for _, position in atoms]) * BOHR_ANGSTROM
    distances = np.hypot.reduce(places[:, None] - places, axis=-1)
    np.fill_diagonal(distances, np.inf)
    radii = covalent_radii[[nuclear_charge(symbol) for symbol, _ in atoms]]
    return distances, radii[:, None] + radii
