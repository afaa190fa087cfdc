"""ADC states and their dipoles."""

import re

from nhqc_adapters.common.log import Log, Match
from nhqc_adapters.qchem.records import REFERENCE, Level, Parser, Reference, Vector

_METHODS = {"excited": "adc", "electron-attached": "ea-adc", "ionized": "ip-adc", "spin-flip": "sf-adc"}
_KIND = r"((?i:excited|electron-attached|ionized|spin-flip))"


def _method(parser: Parser, kind: str) -> str:
    return "sf-adc" if "sf_states" in parser.job.settings else _METHODS[kind.lower()]


def _ground_state(parser: Parser, match: Match) -> None:
    log = parser.log
    log.skip(r"-----|.*contribution:")
    if energy := log.find(r"(?:Total e|E)nergy: (\S+) a\.u\."):
        dipole = log.find(r"Dip\. moment \[a\.u\.\]: (.*)")
        parser.job.references[match[1]] = Reference(
            log.real(energy[1]), _vector(log, dipole[1]) if dipole else None
        )


def _state(parser: Parser, match: Match) -> None:
    log, (kind, number, description, status) = parser.log, match.groups()
    parser.subject = parser.pair = None
    log.skip("-----|Term symbol")
    if not (printed := parser.energy_of(f"{kind.lower()} state {number}", r"Total energy: (\S+) a\.u\.")):
        return
    energy = log.real(printed[1])
    excitation = log.real(log.seek(r"[A-Za-z ]+: (\S+) eV", "the state's energy in eV")[1])
    solution = parser.solution_for(_method(parser, kind), energy, excitation)
    if int(number) < len(solution.levels):
        if energy != solution.levels[int(number)].energy:
            raise log.error("a second ADC calculation begins here, in the same job; run each in its own job")
        log.pass_over("a repeated state")
        return
    if int(number) > len(solution.levels):
        raise log.error(f"state {number} follows state {len(solution.levels) - 1}; the file is damaged")
    words = re.findall(r"[^\s,()]+", description or "")
    spin = tuple(word for word in words if word.endswith("let"))
    irrep = next((word for word in words if word not in spin), "A")
    place = solution.add_level(log, int(number), Level(f"{number}/{irrep}", energy, irrep, spin))
    parser.subject, parser.pair = (solution, place), (solution, REFERENCE, place)
    if status != "converged":
        parser.reject(solution.levels[place])


def _fano(parser: Parser, _: Match) -> None:
    raise parser.log.error(
        "this is a Q-Chem Fano-ADC job, whose states and decay widths are not read; type them into a table"
    )


def _transition(parser: Parser, match: Match) -> None:
    log = parser.log
    solution = parser.job.solutions.get((_method(parser, match[1]), None))
    if not solution:
        raise log.error("the transition's states are not among those listed before; the file is damaged")
    first, second = (solution.numbered(log, int(number)) for number in match.groups()[1:])
    parser.subject, parser.pair = None, (solution, first, second)


def _transition_dipole(parser: Parser, match: Match) -> None:
    if parser.pair:
        solution, first, second = parser.pair
        solution.add_hermitian(parser.log, first, second, _vector(parser.log, match[1]))
    parser.pair = None


def _permanent_dipole(parser: Parser, match: Match) -> None:
    if parser.subject:
        solution, place = parser.subject
        solution.add_dipole(parser.log, place, place, _vector(parser.log, match[1]))
    parser.subject = parser.pair = None


def _vector(log: Log, text: str) -> Vector:
    return log.reals(re.sub(r"[\[\],]", " ", text), 3)


RULES = {
    r"FANOMAN\b": _fano,
    r"(HF|(?:RI-|SOS-)?MP\(\d\)|CCS?D) Summary": _ground_state,
    rf"{_KIND} state (\d{{1,6}}) ?(\(.*\))? ?:? ?\[(.*converged)\]": _state,
    rf"Transition from {_KIND} state (\d{{1,6}}) to \S+ state (\d{{1,6}})": _transition,
    r"Trans\. dip\. moment \[a\.u\.\]: (.*)": _transition_dipole,
    r"Dip\. moment \[a\.u\.\]: (.*)": _permanent_dipole,
}
