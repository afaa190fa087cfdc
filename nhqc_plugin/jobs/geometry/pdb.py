"""Protein Data Bank files. ASE reads each record; its guess of an element would take CA for calcium."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nhqc_plugin.jobs.geometry.labels import nucleus_of, refuse_atom_names
from nhqc_plugin.jobs.geometry.record import ANGSTROM, Geometry, Line, at_line
from nhqc_plugin.support.errors import InputError, warn

ATOM_RECORD = re.compile(r"(ATOM  |HETATM) *\d")
_COORDINATES_END = 54


def read_pdb(lines: Sequence[Line]) -> Geometry:
    from ase.io.proteindatabank import read_atom_line

    labels: list[Line] = []
    nuclei, places, charges, locations, ended = [], [], [], set(), False
    for line, text in lines:
        ended |= bool(labels) and text.startswith("END")
        if not text.startswith(("ATOM", "HETATM")):
            continue
        with at_line(line):
            if ended:
                raise InputError("a second model starts here; give one geometry per file")
            if len(text) < _COORDINATES_END or text[34:51:8] != "...":
                raise InputError("the coordinates must fill columns 31 to 54, with three decimals each")
            symbol, _, location, _, place, *_ = read_atom_line(text)
            locations.add(location)
            if len(locations - {" "}) > 1:
                raise InputError("an atom has alternate locations; keep one of them")
            labels.append((line, symbol.capitalize() or _element_of_name(text[12:16])))
            nuclei.append(nucleus_of(labels[-1][1]))
            places.append(place)
            if charge := text[78:80].strip():
                if not re.fullmatch(r"0|\d[-+]|[-+]\d", charge):
                    raise InputError(f"cannot read {charge!r} in columns 79 and 80 as a charge, such as 1-")
                charges.append(int(charge[::-1] if charge[-1] in "+-" else charge))
    geometry = Geometry.of(nuclei, places, ANGSTROM)
    refuse_atom_names(labels, geometry.atoms)
    symbols = {nucleus.symbol for nucleus in nuclei}
    if "H" not in symbols and symbols & {"C", "N", "O"}:
        warn(
            "the PDB file has no hydrogens, as is usual for crystal structures; "
            "add any that the molecule has",
            "no-hydrogens",
        )
    return replace(geometry, charge=sum(charges) if charges else None)


def _element_of_name(name: str) -> str:
    """The element ends in the name's second column, but for a hydrogen whose name fills all four."""
    return "H" if name.startswith("H") and " " not in name else name[:2].strip(" 0123456789")
