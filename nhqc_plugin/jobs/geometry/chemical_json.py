"""Avogadro's Chemical JSON."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nhqc_plugin.jobs.geometry.comments import with_hints
from nhqc_plugin.jobs.geometry.hints import misspelt
from nhqc_plugin.jobs.geometry.labels import charged_nucleus
from nhqc_plugin.jobs.geometry.record import ANGSTROM, Geometry, Line, LineError, Nucleus, at_line
from nhqc_plugin.support.errors import first_few, warn

CHEMICAL_JSON = re.compile(r'\s*(?:\{.*?)?"chemical ?json"\s*:', re.IGNORECASE)
_KEYS_READ = {"properties": ("totalCharge", "totalSpinMultiplicity"), "atoms": ("formalCharges", "isotopes")}
_IDLE_KEY = re.compile(r"chemical ?json|partialCharges|layers?|basisSet|orbitals|vibrations", re.IGNORECASE)
_STATING_KEY = re.compile(r"charg|spin|mult|mass|isotop|unit|3dSets", re.IGNORECASE)


def read_chemical_json(lines: Sequence[Line]) -> Geometry:
    """Read the atoms, which are in ångström, with their isotopes, the charge and the multiplicity."""
    try:
        content = json.loads("\n".join(text for _, text in lines))
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise LineError("this is no valid JSON; is the file cut short?", line) from None
    try:
        geometry = _molecule(content)
    except LineError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise LineError(
            "Chemical JSON needs atoms.elements.number, three numbers for each in atoms.coords.3d, "
            "and whole numbers for any charge and multiplicity"
        ) from None
    unread = dict(_unread_entries(content))
    if keys := [key for key in unread if _STATING_KEY.search(key) or misspelt(key, ["isotopes"])]:
        warn(f"the file's {first_few(list(map(repr, keys)))} is not read; check the job", "unread-keyword")
    plain = [f"{key}={value}" for key, value in unread.items() if isinstance(value, int | str)]
    return geometry if keys else with_hints(geometry, "\n".join(plain))


def _unread_entries(table: dict[str, Any], name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the keys and values, at any depth, but for those that are read and the atoms' partial charges."""
    for key, value in table.items():
        if key not in _KEYS_READ.get(name, ()) and not _IDLE_KEY.fullmatch(key):
            yield key, value
            if isinstance(value, dict):
                yield from _unread_entries(value, key)


def _molecule(content: dict[str, Any]) -> Geometry:
    atoms = content["atoms"]
    numbers = [_whole(number) for number in atoms["elements"]["number"]]
    places = np.array(atoms["coords"]["3d"], float).reshape(len(numbers), 3)
    isotopes = atoms.get("isotopes", [0] * len(numbers))
    with at_line(None):
        symbols = [charged_nucleus(str(number), number).symbol for number in numbers]
    nuclei = [Nucleus(symbol, _whole(mass) or None) for symbol, mass in zip(symbols, isotopes, strict=True)]
    properties = content.get("properties", {})
    charge = sum(map(_whole, atoms.get("formalCharges", ()))) or None
    if "totalCharge" in properties:
        charge = _whole(properties["totalCharge"])
    spin = None
    if "totalSpinMultiplicity" in properties:
        spin = _whole(properties["totalSpinMultiplicity"]) - 1
    return replace(Geometry.of(nuclei, places.tolist(), ANGSTROM), charge=charge, spin=spin)


def _whole(value: Any) -> int:
    if value != int(value):
        raise ValueError(value)
    return int(value)
