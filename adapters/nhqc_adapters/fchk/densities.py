"""Which states the densities of a .fchk file belong to, and operators between those states."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nhqc_adapters.common.log import MAX_STATES
from nhqc_adapters.fchk.records import Header, records, unpacked
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError

_SPIN = r"(?:(Alpha|Beta) )?"
_STATE = re.compile(_SPIN + r"(?:\d+ )?State Density")
_EOM_STATE = r"(\S+)/(\d{1,2})/(\d{1,6})"
_EOM_PAIR = re.compile(_SPIN + rf"{_EOM_STATE} <--> {_EOM_STATE}(?: (-?\d{{1,9}}\.\d+))? Transition DM")
_TDDFT_PAIR = re.compile(
    _SPIN + r"(?:(\d{1,6})|Ground) State <---> ?(?:Excited State (\d{1,6})|Ground State) Transition DM"
)
# A state density of EOM-CC is a triangle of a matrix that is not symmetric, so its trace is inexact.
_ELECTRON_TOLERANCE = 0.5


@dataclass(frozen=True, order=True)
class Key:
    family: str  # such as "eomee_ccsd/rhfref/singlets"; empty for TDDFT and the reference
    irrep: int  # from 1; 0 where there is none
    number: int


GROUND = Key("", 0, 0)


@dataclass(frozen=True)
class Pair:
    bra: Key
    ket: Key
    gap: float | None
    line: int


def pair_of(title: str, line: int = 0) -> Pair | None:
    if match := _EOM_PAIR.fullmatch(title):
        sides = match.groups()[1:4], match.groups()[4:7]
        bra, ket = (Key(f, int(i), int(n)) if f.lower().count("eom") else GROUND for f, i, n in sides)
        return Pair(bra, ket, float(match[8]) if match[8] else None, line)
    if match := _TDDFT_PAIR.fullmatch(title):
        return Pair(Key("", 0, int(match[2] or 0)), Key("", 0, int(match[3] or 0)), None, line)
    return None


def pairs_of(header: Header) -> list[Pair]:
    pairs = [pair for record in header.titles if (pair := pair_of(record.title, record.line))]
    if not pairs:
        raise FileError(
            header.path,
            "holds no transition densities of EOM-CC or TDDFT, or is truncated before them; run Q-Chem with "
            "GUI 2 and STATE_ANALYSIS true, and for EOM-CC with CC_TRANS_PROP 2",
        )
    if len({key for pair in pairs for key in (pair.bra, pair.ket)}) > MAX_STATES:
        raise FileError(header.path, f"holds more states than the limit of {MAX_STATES}")
    return pairs


def count_state_densities(header: Header) -> int:
    return sum(
        bool(match and match[1] != "Beta") for match in (_STATE.fullmatch(r.title) for r in header.titles)
    )


def project(
    path: Path, keys: list[Key], owners: list[Key], operators: RealArray, electrons: int
) -> RealArray:
    """Symmetric operators between the states, NaN where there is no density. The first is the overlap.

    `owners` are the states of the state densities, whose titles do not tell, in the file's order.
    """
    place, size = {key: index for index, key in enumerate(keys)}, operators.shape[1]
    flat, upcoming = operators.reshape(len(operators), -1), iter(owners)
    projected = np.full((len(operators), len(keys), len(keys)), np.nan)
    waiting: tuple[str, int, Key, Key, RealArray] | None = None  # an alpha part
    for record in records(path, lambda title: _STATE.fullmatch(title) or pair_of(title)):
        if not record.values.size:
            continue
        values, spin = flat @ unpacked(path, record, size).ravel(), record.title.partition(" ")[0]
        if (spin == "Beta") != bool(waiting) or (waiting and waiting[0][5:] != record.title[4:]):
            raise FileError(
                path, "the alpha and beta densities do not pair up; the file is damaged", record.line
            )
        if waiting:
            _, _, bra, ket, alpha = waiting
            values, waiting = values + alpha, None
        elif pair := pair_of(record.title):
            bra, ket = pair.bra, pair.ket
        else:
            bra = ket = next(upcoming)
        if spin == "Alpha":
            waiting = (record.title, record.line, bra, ket, values)
            continue
        # The states have the reference's electrons, or up to two more or fewer.
        allowed = electrons + np.arange(-2, 3) if bra == ket else 0
        if np.abs(values[0] - allowed).min() >= _ELECTRON_TOLERANCE:
            cause = f"{record.title!r} holds {values[0]:.2f} electrons"
            raise FileError(path, f"{cause}; the file is damaged, or its layout is not known", record.line)
        if bra in place and ket in place:
            projected[:, place[bra], place[ket]] = values
    if waiting:
        raise FileError(path, "an alpha density has no beta part; the file is truncated", waiting[1])
    return np.where(np.isnan(projected), projected.transpose(0, 2, 1), projected)
