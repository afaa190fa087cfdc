"""Avogadro's Chemical JSON."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nhqc_plugin.jobs.geometry.comments import with_hints
from nhqc_plugin.jobs.geometry.labels import charged_nucleus
from nhqc_plugin.jobs.geometry.record import ANGSTROM, Geometry, Line, LineError, Nucleus, at_line
from nhqc_plugin.support.errors import warn

CHEMICAL_JSON = re.compile(r'\s*(?:\{.*?)?"chemical ?json"\s*:', re.IGNORECASE)
_KEYS_READ = {"totalCharge", "totalSpinMultiplicity", "formalCharges", "isotopes"}
_STATING_KEY = re.compile(r"(?<!partial)charg|spin|mult|mass|isotop|unit|3dSets", re.IGNORECASE)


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
    tables = (content, content["atoms"], content["atoms"]["coords"], content.get("properties", {}))
    unread = {key: value for table in tables for key, value in table.items() if key not in _KEYS_READ}
    if keys := [key for key in unread if _STATING_KEY.search(key)]:
        warn(f"the file's {', '.join(map(repr, keys[:4]))} is not read; check the job", "unread-keyword")
    plain = [f"{key}={value}" for key, value in unread.items() if isinstance(value, int | str)]
    remarks = [text for text in plain if not (CHEMICAL_JSON.match('"' + text.replace("=", '":')))]
    return with_hints(geometry, "\n".join(remarks))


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
