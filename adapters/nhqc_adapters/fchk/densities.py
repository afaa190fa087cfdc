"""Which states the densities of a .fchk file belong to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from nhqc_adapters.common.log import MAX_STATES
from nhqc_adapters.common.projection import Density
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


def densities(path: Path, keys: list[Key], owners: list[Key], size: int) -> Iterator[Density]:
    """The spin-summed densities over `size` functions, between the states in `keys`.

    `owners` are the states of the state densities, whose titles do not tell, in the file's order.
    """
    place, upcoming = {key: index for index, key in enumerate(keys)}, iter(owners)
    waiting: tuple[str, int, Key, Key, RealArray] | None = None  # an alpha part
    for record in records(path, lambda title: _STATE.fullmatch(title) or pair_of(title)):
        if not record.values.size:
            continue
        values, spin = unpacked(path, record, size), record.title.partition(" ")[0]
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
        if bra in place and ket in place:
            yield Density(place[bra], place[ket], values, path, record.line)
    if waiting:
        raise FileError(path, "an alpha density has no beta part; the file is truncated", waiting[1])
