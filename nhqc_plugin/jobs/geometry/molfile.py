"""MDL molfiles and SD files. ASE reads the atoms, but not their charges, radicals and isotopes."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nhqc_plugin.jobs.geometry.comments import warn_of_other_unit, with_stated_state
from nhqc_plugin.jobs.geometry.labels import nucleus_of
from nhqc_plugin.jobs.geometry.record import ANGSTROM, Geometry, Line, LineError, Nucleus, at_line
from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.errors import warn

COUNTS = re.compile(r"[ \d]{6,}V[23]000\s*")
_VALENCE_ELECTRONS = {
    "B": 3,
    "C": 4,
    "Si": 4,
    "N": 5,
    "P": 5,
    "O": 6,
    "S": 6,
    "F": 7,
    "Cl": 7,
    "Br": 7,
    "I": 7,
}
# The atom block's code for a doublet; its others, c, mean the charge 4 - c.
_DOUBLET = 4
# Electrons of an atom that is no radical, a singlet, a doublet or a triplet.
_UNPAIRED, _NONBONDING = np.array([0, 0, 1, 2]), np.array([0, 2, 1, 2])
_AROMATIC = 4
_PROPERTY = re.compile(r"\s*M\s+(?:CHG|RAD|ISO)\s")
# Groups, their labels and their brackets, which only a drawing needs.
_IDLE_PROPERTY = re.compile(r"\s*(?:M\s+S(?:TY|ST|LB|CN|DS|AL|BL|PA|MT|DI|BV|CL|AP|BT)\s.*)?")
_STATING_ITEM = re.compile(r">.*<(.*(?:charg|chrg|mult|spin|isotop|units?\b).*)>", re.IGNORECASE)


def read_molfile(lines: Sequence[Line]) -> Geometry:
    """Read a V2000 file with one molecule in three dimensions."""
    start = next((k for k, (_, text) in enumerate(lines) if COUNTS.fullmatch(text)), 3)
    end = next((k for k, (_, text) in enumerate(lines) if text.split() == ["M", "END"]), 0)
    if end <= start:
        raise LineError(
            "a molfile needs a line of counts, and 'M  END' after its bonds; is the file cut short?"
        )
    line, counts = lines[start]
    if "V3000" in counts:
        raise LineError("the V3000 format is not read; save the molecule as V2000 or XYZ", line)
    if start >= 2 and re.search(r"\d{10}2D|^.{20}2D", lines[start - 2][1]):
        raise LineError("this is a 2D drawing, not a geometry; generate 3D coordinates", lines[start - 2][0])
    for number, text in lines[end + 1 :]:
        if text.split() == ["M", "END"]:
            raise LineError("a second molecule ends here; give one geometry per file", number)
    for number, text in (*lines[:start], *lines[end:]):
        if _PROPERTY.match(text):
            raise LineError("this property belongs between the bonds and 'M  END'", number)
    try:
        geometry = _molecule(counts, lines[start + 1 : end])
    except LineError:
        raise
    except (ValueError, IndexError, OverflowError):
        raise LineError(
            "the atoms, bonds or properties do not match these counts; save the file again", line
        ) from None
    remarks = [*lines[:start], *_data_items(lines[end + 1 :])]
    warn_of_other_unit(remarks, ANGSTROM)
    # Without a mark on any atom, the molfile may say nothing of the charge.
    stated = with_stated_state(replace(geometry, charge=geometry.charge or None), remarks)
    return replace(stated, charge=stated.charge or 0)


def _data_items(lines: Sequence[Line]) -> list[Line]:
    """Return, as ``name=value``, the items of an SD file that may state a charge, spin, isotope or unit."""
    items = []
    for (line, heading), (_, value) in pairwise(lines):
        name = _STATING_ITEM.match(heading)
        if name and "partial" not in name[1].lower() and value.strip() != "0":
            items.append((line, f"{name[1]}={value.strip()}"))
    return items


def _molecule(counts: str, body: Sequence[Line]) -> Geometry:
    from ase.io.sdf import read_sdf

    count, bond_count = int(counts[:3]), int(counts[3:6])
    rows = [(line, text.split()) for line, text in body[:count]]
    nuclei = []
    for line, fields in rows:
        with at_line(line):
            nuclei.append(nucleus_of(fields[3]))
    plain = (" ".join([*fields[:3], each.symbol]) for (_, fields), each in zip(rows, nuclei, strict=True))
    atoms = read_sdf(io.StringIO("\n".join(["", "", "", counts, *plain])))
    shifts, codes = np.array([[*fields[4:6], 0, 0][:2] for _, fields in rows], int).reshape(count, 2).T
    for line, text in body[count + bond_count :]:
        if not (_PROPERTY.match(text) or _IDLE_PROPERTY.fullmatch(text)):
            warn(
                f"{text.strip()[:30]!r} in line {line} is not read; of a molfile's properties, "
                "only CHG, RAD and ISO are",
                "unread-keyword",
            )
            break
    listed = {name: _property(name, body[count + bond_count :], count) for name in ("CHG", "RAD", "ISO")}
    charges, radicals = listed["CHG"], listed["RAD"]
    if not (charges.any() or radicals.any()):
        charges, radicals = np.where(codes, _DOUBLET - codes, 0), 2 * (codes == _DOUBLET)
    isotopes = np.where(listed["ISO"], listed["ISO"], (atoms.get_masses().round() + shifts) * (shifts != 0))
    nuclei = [Nucleus(each.symbol, mass or each.isotope) for each, mass in zip(nuclei, isotopes, strict=True)]
    geometry = Geometry.of(nuclei, atoms.positions, ANGSTROM)
    if bond_count or count == 1:
        orders = np.zeros(count)
        for _, text in body[count : count + bond_count]:
            orders[[int(text[:3]) - 1, int(text[3:6]) - 1]] += (
                1.5 if int(text[6:9]) == _AROMATIC else int(text[6:9])
            )
        _check_hydrogens([each.symbol for each in nuclei], orders + _NONBONDING[radicals], charges)
    spin = int(_UNPAIRED[radicals].sum()) if radicals.any() else None
    return replace(geometry, charge=int(charges.sum()), spin=spin)


def _property(name: str, lines: Sequence[Line], count: int) -> Array:
    """The value for each atom in lines such as ``M  CHG  1   3  -1``."""
    values = np.zeros(count, int)
    for fields in (text.split() for _, text in lines):
        if fields[:2] == ["M", name]:
            values[np.array(fields[3::2], int) - 1] = np.array(fields[4::2], int)
    return values


def _check_hydrogens(symbols: list[str], filled: Array, charges: Array) -> None:
    """In a molfile, an open valence stands for a hydrogen that is not listed."""
    electrons = np.array([_VALENCE_ELECTRONS.get(symbol, 0) for symbol in symbols]) - charges
    lacking = np.isin(symbols, list(_VALENCE_ELECTRONS)) & (
        np.minimum(electrons, 8 - electrons) - filled >= 1
    )
    if lacking.any():
        message = (
            f"atom {lacking.argmax() + 1} ({symbols[lacking.argmax()]}) has an open valence, "
            "which in a molfile implies a hydrogen; add the hydrogens, mark the radical, or use XYZ"
        )
        if "H" not in symbols:
            raise LineError(message)
        warn(message, "open-valence")
