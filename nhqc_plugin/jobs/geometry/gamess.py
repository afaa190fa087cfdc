"""The molecule of a GAMESS (US) input, for which ASE has no reader."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise, takewhile

import numpy as np

from nhqc_plugin.jobs.geometry.comments import checked_against_title, warn_of_other_unit
from nhqc_plugin.jobs.geometry.labels import charged_nucleus
from nhqc_plugin.jobs.geometry.record import ANGSTROM, BOHR, Geometry, Line, LineError, at_line
from nhqc_plugin.jobs.geometry.rows import fields_of, number
from nhqc_plugin.jobs.geometry.zmatrix import read_zmatrix
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, first_few, warn

DATA_GROUP = re.compile(r"\s*\$DATA\b", re.IGNORECASE)
_AXIAL_GROUP = re.compile(r"([CD])N([VH]?)\s+([1-8])")
# Images that are closer than this are one atom, on a symmetry element.
_SAME_PLACE = 0.01
_GROUP = re.compile(r"\$(\w*)([^$]*)")
_SETTING = re.compile(r"(\w+)\s*=\s*([^\s,]+)")
_MASSES = re.compile(r"AMASS\s*(?:\(\s*(\d+)\s*\))?\s*=((?:[\s,]*\d[\d.]*)+)")
_ATOM = re.compile(r"^ *[A-Z]\w* +\d+\.\d*(?: +-?[\d.]+){3}", re.MULTILINE)
_KEYS_READ = ("ICHARG", "MULT", "UNITS", "COORD")
# The other keys of $CONTRL, which choose the method and what is printed.
_IDLE_KEYS = (  # noqa: SIM905
    "SCFTYP RUNTYP EXETYP MAXIT DFTTYP TDDFT MPLEVL CITYP CCTYP VBTYP CIMTYP RELWFN NUMGRD GRDTYP PP ECP "
    "LOCAL ISPHER QMTTOL NZVAR MOLPLT PLTORB AIMPAC FRIEND NFFLVL NPRINT NOSYM ETOLLZ INTTYP NORMF NORMP "
    "ITOL ICUT ISKPRP IREST GEOM"
).split()


def read_gamess(lines: Sequence[Line]) -> Geometry:
    """Read $DATA, with the units, charge and multiplicity of $CONTRL, and the masses of $MASS."""
    text = "\n".join(text.split("!")[0] for _, text in lines).upper()
    groups = _GROUP.findall("$END " + text)
    keys = _control_keys(groups)
    if not re.fullmatch(r"[-+]?\d{1,3} \d{1,3}", state := f"{keys.get('ICHARG', 0)} {keys.get('MULT', 1)}"):
        raise LineError("ICHARG and MULT must be whole numbers")
    if keys.get("UNITS", "ANGS")[:4] not in ("ANGS", "BOHR"):
        raise LineError("UNITS must be ANGS or BOHR")
    unit = BOHR if keys.get("UNITS", "").startswith("BOHR") else ANGSTROM
    start, *again = [k for k, (_, text) in enumerate(lines) if DATA_GROUP.match(text)]
    if again:
        raise LineError("a second $DATA starts here; give one geometry per file", lines[again[0]][0])
    data = list(takewhile(lambda line: "$END" not in line[1].upper(), lines[start + 2 :]))
    if not data or start + 2 + len(data) == len(lines):
        raise LineError(
            "$DATA needs a title, a point group, atoms and $END; is the file cut short?", lines[start][0]
        )
    for line, row in lines[start + 2 : start + 3 + len(data)]:
        if "$" in row.split("!")[0] and not row.lstrip().upper().startswith("$END"):
            raise LineError("$DATA must end with $END on a line of its own, before another group", line)
    group, *body = data
    if group[1].split()[:1] not in (["C1"], ["c1"]) and body and body[0][1].strip():
        raise LineError(
            "only the standard axes are read, so a blank line must follow the point group", body[0][0]
        )
    form = keys.get("COORD", "UNIQUE")
    if form == "ZMT":
        filled = [line for line in body if line[1].strip()]
        geometry = read_zmatrix([line for line in filled if "=" not in line[1]], filled, unit)
    elif form in ("UNIQUE", "CART", "PRINAXIS"):
        operations = _operations(group) if form == "UNIQUE" else np.eye(3)[None]
        geometry = _cartesian(body, operations, unit, own_basis="$BASIS" not in text)
    else:
        raise LineError(f"COORD={form[:20]} is not read; give Cartesian coordinates or COORD=ZMT")
    charge, multiplicity = map(int, state.split())
    geometry = replace(geometry, charge=charge, spin=multiplicity - 1)
    geometry = _with_masses(geometry, groups, generated=form == "UNIQUE" and len(_operations(group)) > 1)
    _warn_of_unread(groups)
    remarks = [lines[start + 1], *((line, text.partition("!")[2]) for line, text in lines if "!" in text)]
    if unit == ANGSTROM:
        warn_of_other_unit(remarks, unit)
    return checked_against_title(geometry, remarks)


def _control_keys(groups: Sequence[tuple[str, str]]) -> dict[str, str]:
    """Return the keys that are read, from all $CONTRL groups together."""
    keys: dict[str, str] = {}
    for key, value in _SETTING.findall(" ".join(text for name, text in groups if name == "CONTRL")):
        if key in _KEYS_READ and keys.setdefault(key, value) != value:
            raise LineError(f"$CONTRL gives {key} as both {keys[key][:20]} and {value[:20]}; keep one")
    for (name, _), (following, _) in pairwise([*groups, ("", "")]):
        if name in ("CONTRL", "MASS") and following != "END":
            warn(f"${name} has no $END, so some of its keys may not be read", "unread-keyword")
    return keys


def _with_masses(geometry: Geometry, groups: Sequence[tuple[str, str]], *, generated: bool) -> Geometry:
    """Add the masses of ``AMASS(2)=2.014, 2.014``. `generated` tells that symmetry made some of the atoms."""
    masses: dict[int, float] = {}
    for first, values in _MASSES.findall(" ".join(text for name, text in groups if name == "MASS")):
        with at_line(None):
            masses |= enumerate(map(number, values.replace(",", " ").split()), int(first or 1) - 1)
    if not masses:
        return geometry
    if generated:
        warn(
            "$MASS is not read, since GAMESS may number the atoms that symmetry generates otherwise; "
            "use C1, and list every atom",
            "unread-keyword",
        )
        return geometry
    if not all(0 <= atom < len(geometry.atoms) for atom in masses):
        raise LineError(f"$MASS names an atom that is not among the {len(geometry.atoms)} of $DATA")
    return geometry.with_isotopes(masses)


def _warn_of_unread(groups: Sequence[tuple[str, str]]) -> None:
    """Name what $CONTRL and $MASS hold besides their known keys, and such keys in a wrong place."""
    unread = []
    for name, text in groups:
        if name == "CONTRL":
            unread += [key for key, _ in _SETTING.findall(text) if key not in (*_KEYS_READ, *_IDLE_KEYS)]
            unread += re.findall(r"[^\s,]+", _SETTING.sub("", text))
        elif name == "MASS":
            unread += re.findall(r"[^\s,]+", _MASSES.sub("", text))
        elif name in ("END", "") or get_close_matches(name, ["CONTRL"], 1, 0.7):
            unread += re.findall(r"(?:ICHARG|MULT|UNITS|COORD|AMASS)(?=\s*[=(])", text)
            if name == "END" and (atom := _ATOM.search(text)):
                unread.append(atom[0].strip())
        else:
            # Other groups have a MULT, UNITS or COORD of their own.
            unread += re.findall("ICHARG|AMASS", text)
    if unread:
        warn(
            f"the input's {first_few([word[:20] for word in unread])} is not read; the charge, spin and unit "
            "come from ICHARG, MULT and UNITS in $CONTRL, and masses from AMASS in $MASS",
            "unread-keyword",
        )


def _cartesian(lines: Sequence[Line], operations: RealArray, unit: float, *, own_basis: bool) -> Geometry:
    nuclei, places, first = [], [], True
    for line, text in lines:
        with at_line(line):
            name, *fields = fields_of(text)
            # Without $BASIS, shells follow each atom up to a blank line. Their lines are shorter.
            if name and (first or not own_basis or len(fields) == 4):
                if not 1 <= len(fields) <= 4:
                    raise InputError("expected a name, a nuclear charge and three coordinates")
                protons, *place = [*map(number, fields), 0.0, 0.0, 0.0][:4]
                images = operations @ place
                same = np.abs(images[:, None] - images).max(axis=-1) < _SAME_PLACE
                distinct = images[~np.tril(same, -1).any(axis=1)]
                nuclei += [charged_nucleus(name, protons)] * len(distinct)
                places += distinct.tolist()
            first = not name
    return Geometry.of(nuclei, places, unit)


def _operations(group: Line) -> RealArray:
    """In GAMESS's frame, z is the principal axis, x a twofold axis, xz the σv plane and xy the σh plane."""
    name = group[1].split("!")[0].strip().upper()
    identity, horizontal = np.eye(3), np.diag([1.0, 1.0, -1.0])
    simple = {"C1": [identity], "CS": [identity, horizontal], "CI": [identity, -identity]}
    if name[:3].strip() in simple:
        return np.array(simple[name[:2]])
    if not (axial := _AXIAL_GROUP.fullmatch(name)):
        raise LineError(f"the point group {name[:20]!r} is not read; use C1, and list every atom", group[0])
    angles = 2 * np.pi * np.arange(int(axial[3])) / int(axial[3])
    operations = np.array(
        [[[c, -s, 0], [s, c, 0], [0, 0, 1]] for c, s in zip(np.cos(angles), np.sin(angles), strict=True)]
    )
    generators = {"D": np.diag([1.0, -1.0, -1.0]), "V": np.diag([1.0, -1.0, 1.0]), "H": horizontal}
    for letter in filter(generators.__contains__, axial.groups()):
        operations = np.concatenate([operations, operations @ generators[letter]])
    return operations
