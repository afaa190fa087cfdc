"""The Dyson orbitals in Q-Chem's .fchk file. Their norms are only in the log."""

import re
from pathlib import Path

import numpy as np

from nhqc_adapters.fchk.records import Header, Record, records
from nhqc_adapters.qchem.basis import require_normalised
from nhqc_adapters.qchem.transitions import Calculation, State, Transition, ordered
from nhqc_plugin.methods.ion.state import ALPHA, BETA
from nhqc_plugin.support.errors import FileError

_PAIR = re.compile(r"((?:Ref|\S*EOM).*?) -+ ((?:Ref|\S*EOM).*?)(?: ?\((alpha|beta)\))?$")
_ORBITAL = re.compile(r"Dyson Orbital \((left|right)\)")


def read_calculation(path: Path) -> Calculation:
    """Return the transitions of a .fchk file, whose orbitals must have the norm 1 in its basis."""
    header = Header(path)
    basis = header.basis()
    size = len(basis.overlap())
    groups: list[tuple[Record, dict[str, Record]]] = []
    for record in records(path, lambda title: _PAIR.match(title) or _ORBITAL.fullmatch(title)):
        if _PAIR.match(record.title) and record.values.size == 1:
            groups.append((record, {}))
        elif side := _ORBITAL.fullmatch(record.title):
            if not groups or side[1] in groups[-1][1] or record.values.size != size:
                cause = "this Dyson orbital fits no pair of states, or not the basis; give the log instead"
                raise FileError(path, cause, record.line)
            groups[-1][1][side[1]] = record
    transitions = [_transition(path, *group) for group in groups]
    if not transitions:
        raise FileError(path, "holds no Dyson orbitals; rerun with CC_DO_DYSON true and CC_TRANS_PROP true")
    require_normalised(basis, np.column_stack([v for each in transitions for v in (each.left, each.right)]))
    charge = int(header.integers("Charge", 1)[0])
    spin = int(header.integers("Multiplicity", 1)[0]) - 1
    return Calculation(path, header.atoms(), basis, transitions, charge, spin)


def _transition(path: Path, pair: Record, orbitals: dict[str, Record]) -> Transition:
    if len(orbitals) < 2:
        cause = f"{pair.title!r} lacks a Dyson orbital; the file is truncated, so copy it again"
        raise FileError(path, cause, pair.line)
    first, second, spin = _PAIR.findall(pair.title)[0]
    initial, final = ordered(State.named(first), State.named(second))
    # For other initial states the sign, which tells bound from unbound, has not been seen in a real file.
    binding = float(pair.values[0]) if initial.kind == "ref" else np.nan
    electron = BETA if spin == "beta" else ALPHA
    left = orbitals["left"].values
    return Transition(initial, final, binding, electron, left, orbitals["right"].values, None, pair.line)
