"""Z-matrices as Gaussian writes them."""

import re
from collections.abc import Sequence

import numpy as np

from nhqc_plugin.jobs.geometry.labels import nucleus_of, refuse_atom_names, warn_of_unread_options
from nhqc_plugin.jobs.geometry.record import Geometry, Line, LineError, at_line
from nhqc_plugin.jobs.geometry.rows import number
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError

_FIELD = re.compile(r"(?:\([^()]*\)|[^\s,])+")
_DUMMY = re.compile(r"xx?\d*", re.IGNORECASE)
_HEADING = re.compile(r"\s*(variables|constants)\s*:?\s*", re.IGNORECASE)
_DEFINITION = re.compile(r"\s*([A-Za-z]\w*)(?:\s*=\s*|[\s,]+)([-+]?[\d.][^\s,]*)(?:\s+[A-Za-z].*)?\s*")


def read_zmatrix(lines: Sequence[Line], later: Sequence[Line], unit: float) -> Geometry:
    """Read the rows, with the variables that follow them, at once or among the `later` lines."""
    from ase.io.zmatrix import parse_zmatrix

    end = next((k for k, (_, text) in enumerate(lines) if _HEADING.fullmatch(text)), len(lines))
    definitions = filter(None, (_DEFINITION.fullmatch(text) for _, text in reversed([*lines[end:], *later])))
    variables = {found[1].lower(): found[2] for found in definitions}
    labels: list[Line] = []
    rows = []
    for line, text in lines[:end]:
        label, *fields = _FIELD.findall(text) or [""]
        with at_line(line):
            # ASE is given the shape alone, since it knows no isotopes.
            rows.append(" ".join(["X", *_resolved(fields, labels, variables)]))
        labels.append((line, label))
    try:
        with np.errstate(invalid="raise", divide="raise", over="raise"):
            places = _in_gaussian_frame(parse_zmatrix(rows).positions)
    except FloatingPointError:
        raise LineError(
            "a dihedral angle refers to three atoms in a line; add a dummy atom X", lines[0][0]
        ) from None
    real = [k for k, (_, label) in enumerate(labels) if not _DUMMY.fullmatch(label)]
    nuclei = []
    for k in real:
        with at_line(labels[k][0]):
            nuclei.append(nucleus_of(labels[k][1]))
    geometry = Geometry.of(nuclei, places[real].tolist(), unit)
    refuse_atom_names([labels[k] for k in real], geometry.atoms)
    warn_of_unread_options(labels)
    return geometry


def is_zmatrix(lines: Sequence[Line]) -> bool:
    """Tell whether the lines open with a label alone, and then a label, an atom and a distance."""
    return [len(_FIELD.findall(text.split("#")[0])) for _, text in lines[:2]] == [1, 3]


def read_bare_zmatrix(lines: Sequence[Line], unit: float) -> Geometry:
    """Read a Z-matrix that no program's sections surround. Lines such as ``r = 0.96`` give its variables."""
    lines = [(line, text.split("#")[0]) for line, text in lines]
    variables = [line for line in lines if "=" in line[1] and _DEFINITION.fullmatch(line[1])]
    return read_zmatrix([line for line in lines if line not in variables], variables, unit)


def _in_gaussian_frame(places: RealArray) -> RealArray:
    """Turn ASE's frame so that the second atom lies on +z, and the third in the xz plane at x > 0."""
    turned = places[:, [1, 2, 0]]
    if len(turned) > 2 and turned[2, 0] < 0:
        turned = turned * [-1, -1, 1]
    return turned + 0.0  # without negative zeros


def _resolved(fields: list[str], earlier: Sequence[Line], variables: dict[str, str]) -> list[str]:
    """A row's fields, with numbers in place of the names of atoms and variables."""
    if len(fields) == 7 and fields[6] == "0":
        fields = fields[:6]
    if len(fields) != 2 * min(len(earlier), 3):
        raise InputError(
            f"this row of the Z-matrix needs {min(len(earlier), 3)} pairs of an atom and a value; "
            "give other forms as Cartesian coordinates"
        )
    names = {label.lower(): count for count, (_, label) in enumerate(earlier, 1)}
    names |= {str(count): count for count in range(1, len(earlier) + 1)}
    atoms = [names.get(name.lower()) for name in fields[::2]]
    if None in atoms or len(set(atoms)) < len(atoms):
        raise InputError("a row of a Z-matrix must refer to different atoms of earlier rows")
    resolved = []
    for atom, text in zip(atoms, fields[1::2], strict=True):
        name = text.lstrip("+-").lower()
        if name[:1].isalpha() and name not in variables:
            raise InputError(f"the variable {text[:20]!r} has no value; define it after the Z-matrix")
        value = number(variables.get(name, name))
        resolved += [str(atom), repr(-value if text.startswith("-") else value)]
    return resolved
