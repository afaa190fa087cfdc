"""Which thresholds a user can ask for."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import in_hartree, parse_energy

CORRELATED, KOOPMANS = "correlated", "koopmans"

Choice = str | dict[str, float]


def checked_choice(choice: Any) -> Choice:
    """Return the choice in lower case. Text may also list energies in eV, as in "1b1=12.6,3a1=14.8"."""
    if isinstance(choice, str) and choice.lower() in (CORRELATED, KOOPMANS):
        return choice.lower()
    if isinstance(choice, str) and all(part.count("=") == 1 for part in choice.split(",")):
        choice = {part.split("=")[0]: parse_energy(part.split("=")[1]) for part in choice.split(",")}
    if not isinstance(choice, Mapping) or not choice:
        raise InputError(
            f"thresholds are {CORRELATED!r}, {KOOPMANS!r} or energies by hole, such as 1b1=12.6,3a1=14.8, "
            f"and not {choice!r}"
        )
    choice = {name: in_hartree(energy) for name, energy in choice.items()}
    for name, energy in choice.items():
        if isinstance(energy, bool) or not isinstance(energy, Real) or not 0 < float(energy) < math.inf:
            raise InputError(f"the threshold of {name!r} must be a positive energy, not {energy!r}")
    return {str(name).strip().lower(): float(energy) for name, energy in choice.items()}
