"""The molecule of a Q-Chem input."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from nhqc_plugin.jobs.geometry.record import ANGSTROM, BOHR, Geometry, Line, LineError
from nhqc_plugin.jobs.geometry.rows import geometry_of_rows, parse_row
from nhqc_plugin.jobs.geometry.zmatrix import read_zmatrix
from nhqc_plugin.support.errors import warn

MOLECULE_SECTION = re.compile(r"\s*\$molecule\b", re.IGNORECASE)
_STATE = re.compile(r"([-+]?\d{1,3})[\s,]+([1-9]\d?)")
_IN_BOHR = re.compile(r"input_bohr[\s=]+(true|1)\b", re.IGNORECASE)
_VARIABLE = re.compile(r"[A-Za-z]\w*(\s*=\s*|\s+)[-+]?[\d.]+")


def read_qchem(lines: Sequence[Line]) -> Geometry:
    """Read the first job: Cartesian rows, with or without fragments, or a Z-matrix."""
    if any("Welcome to Q-Chem" in text for _, text in lines):
        raise LineError(
            "is a Q-Chem log without Dyson orbitals; rerun it with CC_DO_DYSON, CC_TRANS_PROP and "
            "PRINT_GENERAL_BASIS true, or give its geometry as an XYZ file"
        )
    stripped = [(number, text.partition("!")[0].strip()) for number, text in lines]
    job = list(takewhile(lambda line: not line[1].startswith("@@@"), stripped))
    molecule = _section(job, "molecule")
    state = _STATE.fullmatch(molecule[0][1]) if len(molecule) > 1 else None
    if not state:
        raise LineError(
            "$molecule needs the charge and multiplicity, and then the atoms; one that is read from "
            "elsewhere cannot be used",
            molecule[0][0] if molecule else None,
        )
    unit = BOHR if any(_IN_BOHR.match(text) for _, text in _section(job, "rem")) else ANGSTROM
    # Each fragment starts with dashes, and with its own charge and multiplicity.
    rows = [line for line in molecule[1:] if not (line[1].startswith("--") or _STATE.fullmatch(line[1]))]
    atoms = list(takewhile(lambda line: not _VARIABLE.fullmatch(line[1]), rows))
    if not atoms:
        raise LineError("$molecule has no atoms; add them", molecule[0][0])
    if len(atoms[0][1].split()) == 1 and "," not in atoms[0][1]:
        geometry = read_zmatrix(atoms, rows[len(atoms) :], unit)
    else:
        geometry = geometry_of_rows([parse_row(line) for line in rows], unit, skip=False)
    if _section(job, "isotopes"):
        warn("the $isotopes section is not read; name isotopes in an XYZ file, as D", "unread-input")
    return replace(geometry, charge=int(state[1]), spin=int(state[2]) - 1)


def _section(lines: Sequence[Line], name: str) -> list[Line]:
    """Return the lines that are not blank between $name and $end, or none if there is no such section."""
    current = ""
    found: list[Line] = []
    for number, text in lines:
        if text.lower().startswith("$end"):
            if current == name:
                return found
            current = ""
        elif text.startswith("$") and not current:
            current = text[1:].lower()
        elif current == name and text:
            found.append((number, text))
    if current == name:
        raise LineError(f"${name} has no $end; the file is truncated", lines[-1][0])
    return found
