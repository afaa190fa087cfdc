"""The option `spin_orbit` of a job."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import parse_energy

# On or off; the splitting of the lowest split level; or by term, the components above each one's lowest.
SpinOrbit = bool | float | dict[str, tuple[float, ...]]

INITIAL = "initial"
_FORMS = 'True, False, a measured splitting such as "0.94 eV", or a dict such as {"2P": "7603 cm-1"}'
_WORDS = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False, "auto": None}


def checked_spin_orbit(value: Any) -> SpinOrbit | None:
    """Return the option with its energies in hartree.

    Text is read as the command line has it: "on", "off", "0.94", or "3P=158cm-1:227cm-1,initial=177cm-1".
    """
    if value is None:
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value.strip().lower() in _WORDS:
        return _WORDS[value.strip().lower()]
    if isinstance(value, str) and "=" in value:
        pairs = (part.partition("=") for part in value.split(","))
        value = {name.strip(): energies.split(":") for name, _, energies in pairs}
    if not isinstance(value, Mapping):
        return _splitting(value)
    measured = {}
    for name, energies in value.items():
        listed = energies if isinstance(energies, list | tuple) else [energies]
        measured[str(name)] = tuple(map(_splitting, listed))
        if not listed or list(measured[str(name)]) != sorted(measured[str(name)]):
            raise InputError(f"spin_orbit: give the components of {name} above its lowest, in rising order")
    return measured or True


def _splitting(value: Any) -> float:
    if isinstance(value, str):
        value = parse_energy(value, wavelengths=False)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"spin_orbit must be {_FORMS}, not {value!r:.60}")
    if not 0 <= float(value) < math.inf:
        raise InputError(
            "spin_orbit: a splitting is finite and not negative; the order of the levels is computed"
        )
    return float(value)
