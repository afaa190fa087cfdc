"""Formats that hold a geometry but are not read, so that a refusal can name them."""

import re
from collections.abc import Sequence

from nhqc_plugin.jobs.geometry.record import Line

_MARKS = {
    "a Gaussian log": r"Entering Gaussian System|Gaussian, Inc\.",
    "an ORCA log": r"\* O +R +C +A \*",
    "a Q-Chem log": r"Welcome to Q-Chem",
    "a GAMESS log": r"GAMESS VERSION",
    "a log of NWChem": r"Northwest Computational Chemistry Package",
    "a log of Psi4": r"Psi4: An Open-Source",
    "a log of Molpro": r"PROGRAM SYSTEM MOLPRO",
    "a log of Dalton": r"Dalton - An Electronic Structure Program",
    "a log of Turbomole": r"TURBOMOLE (?:rev\. )?V\d",
    "a formatted checkpoint": r"^Number of atoms +I",
    "a Molden file": r"(?i:^\s*\[molden format\])",
    "a Tripos mol2 file": r"^@<TRIPOS>",
    "a CIF file": r"^\s*_atom_site[._]",
    "a Turbomole coord file": r"^\$coord",
    "a VASP POSCAR": r"(?i:^\s*(?:direct|cartesian)\s*$)",
    "an NWChem or Molpro input": r"(?i:^\s*geometry\b[^\n]*\n[\s\S]*^\s*(?:end|\}))",
    "a Psi4 input": r"^\s*molecule\b[^\n{]*\{",
    "an OpenMolcas input or log": r"(?i:^\s*&(?:gateway|seward))",
    "an XML file": r"\A\s*<[?!A-Za-z]",
    "a JSON file": r"\A\s*\{\s*\"",
}
_LINES_SEARCHED = 500


def foreign_format(lines: Sequence[Line]) -> str | None:
    """Return what the file is, such as "a Gaussian log", if its start shows that."""
    start = "\n".join(text[:200] for _, text in lines[:_LINES_SEARCHED])
    return next((name for name, mark in _MARKS.items() if re.search(mark, start, re.MULTILINE)), None)
