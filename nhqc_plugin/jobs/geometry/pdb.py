"""Protein Data Bank files. ASE reads each record; its guess of an element would take CA for calcium."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nhqc_plugin.jobs.elements import SYMBOLS
from nhqc_plugin.jobs.geometry.comments import warn_of_other_unit, with_stated_state
from nhqc_plugin.jobs.geometry.labels import ATOM_NAMES, bonded_as_named, nucleus_of, refuse_atom_names
from nhqc_plugin.jobs.geometry.record import ANGSTROM, Geometry, Line, LineError, Nucleus, at_line
from nhqc_plugin.support.errors import InputError, warn

ATOM_RECORD = re.compile(r"(ATOM  |HETATM) *\d")
_COORDINATES_END = 54
_COORDINATES = re.compile(r"(?:\d\.\d{3}[ \d-]{1,9}){2}\d\.\d{3}")
# Records whose numbers say nothing of the charge or spin.
_IDLE_RECORDS = ("CONECT", "MASTER", "CRYST1", "SCALE", "ORIGX", "MTRIX", "ANISOU", "MODEL", "TER", "END")
# No convention gives these names to an atom of sulfur, carbon or boron.
_NEVER_ATOM_NAMES = ("Si", "Cl", "Br")
_PHOSPHORUS_NAMES = ("Pb", "Pd")


def read_pdb(lines: Sequence[Line]) -> Geometry:
    from ase.io.proteindatabank import read_atom_line

    labels: list[Line] = []
    remarks: list[Line] = []
    # The names that the format reads as one letter, though their two letters spell an element.
    doubtful: dict[int, str] = {}
    nuclei: list[Nucleus] = []
    places = []
    charges = []
    locations = set()
    ended = False
    for line, text in lines:
        ended |= bool(labels) and text.startswith("END")
        if not text.startswith(("ATOM", "HETATM")):
            if not text.startswith(_IDLE_RECORDS):
                if _COORDINATES.search(text) and not text.startswith("REMARK"):
                    raise LineError("this looks like an atom, but starts with neither ATOM nor HETATM", line)
                remarks.append((line, text))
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
            if (symbol and not symbol.isalpha()) or (text[75:76].isalpha() and not text[74:75].strip()):
                raise InputError("columns 77 and 78 must hold the element's symbol, or be blank")
            labels.append((line, symbol.capitalize() or _element_of_name(text[12:16])))
            if not symbol and len(labels[-1][1]) == 1 and text[12] == " " and text[13:15].title() in SYMBOLS:
                doubtful[len(nuclei)] = text[13:15]
            remarks.append((line, text[80:]))
            nuclei.append(nucleus_of(labels[-1][1]))
            places.append(place)
            if charge := text[78:80].strip():
                if not re.fullmatch(r"0|\d[-+]|[-+]\d", charge):
                    raise InputError(f"cannot read {charge!r} in columns 79 and 80 as a charge, such as 1-")
                charges.append(int(charge[::-1] if charge[-1] in "+-" else charge))
    geometry = Geometry.of(nuclei, places, ANGSTROM)
    refuse_atom_names(labels, geometry.atoms)
    _refuse_doubtful_names(doubtful, labels, geometry)
    symbols = {nucleus.symbol for nucleus in nuclei}
    if "H" not in symbols and symbols & {"C", "N", "O"}:
        warn(
            "the PDB file has no hydrogens, as is usual for crystal structures; "
            "add any that the molecule has",
            "no-hydrogens",
        )
    warn_of_other_unit(remarks, ANGSTROM)
    # The remarks of a deposited structure speak of much else, so nothing is taken from them.
    return with_stated_state(replace(geometry, charge=sum(charges) if charges else None), [], remarks)


def _refuse_doubtful_names(names: dict[int, str], labels: Sequence[Line], geometry: Geometry) -> None:
    """Let " CA " be a carbon only where it is a usual name of one, and is bonded like one."""
    bonded = bonded_as_named(geometry.atoms)
    for atom, name in names.items():
        if not (bonded[atom] and name.title() in (*ATOM_NAMES, *_PHOSPHORUS_NAMES)):
            raise LineError(
                f"the name {name!r} may be {name[0]} or {name.title()}; put the element in columns 77-78",
                labels[atom][0],
            )


def _element_of_name(name: str) -> str:
    """The element ends in the name's second column, but for a hydrogen whose name fills all four.

    Many programs start every name in that column. Two letters from there on are the element if the first
    alone cannot be meant.
    """
    shifted = name[1:3]
    if name[0] == " " and shifted.title() in SYMBOLS:
        one_letter = shifted[0].upper() in (*SYMBOLS, "D", "T")
        if shifted.istitle() or shifted.title() in _NEVER_ATOM_NAMES or not one_letter:
            return shifted.title()
    return "H" if name.startswith("H") and " " not in name else name[:2].strip(" 0123456789")
