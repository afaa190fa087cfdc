"""CIS and TDDFT states, and the tables of state-to-state moments."""

import re
from collections.abc import Iterator

from nhqc_adapters.common.log import Log, Match
from nhqc_adapters.qchem.records import REFERENCE, Level, Parser

_LINEAR = ("tda", "cis", "tddft", "rpa")


def _table(parser: Parser, match: Match) -> None:
    parser.table = match[1].lower().replace("tddft/tda", "tda")
    parser.block_start = parser.log.number


def _state(parser: Parser, match: Match) -> None:
    log, number = parser.log, int(match[1])
    if not parser.table:
        return
    if not (printed := parser.energy_of(f"state {number}", r"Total energy for state ?\d+: (\S+)")):
        return
    energy, earlier = log.real(printed[1]), parser.job.solutions.get((parser.table, None))
    # A solvent model prints the table again, and the later one counts.
    if number == 1 and earlier and earlier.line < parser.block_start:
        del parser.job.solutions[parser.table, None]
    solution = parser.solution_for(parser.table, energy, log.real(match[2]))
    if number < len(solution.levels):
        return
    if number > len(solution.levels):
        raise log.error(f"state {number} follows state {len(solution.levels) - 1}; the file is damaged")
    spin = log.find(r"Multiplicity: (\w+)")
    place = solution.add_level(
        log, number, Level(f"state {number}", energy, "", (spin[1].lower(),) if spin else ())
    )
    log.take_if(r"<S\*\*2>")
    if log.sees(r"Trans\. Mom\."):
        moment = log.seek(r"Trans\. Mom\.: ?(\S+) X ?(\S+) Y ?(\S+) Z", "the components X, Y and Z")
        solution.add_hermitian(log, REFERENCE, place, [log.real(part) for part in moment.groups()])


def _within(parser: Parser, match: Match) -> None:
    """A full TDDFT job has the moments of its TDA states as well."""
    methods = ("tda", "cis") if match[1] == "CIS/TDA" else ("tddft", "rpa")
    if parser.table in ("", *_LINEAR):
        parser.table = next((method for method in methods if (method, None) in parser.job.solutions), "")


def _correction(parser: Parser, match: Match) -> None:
    parser.job.correction = match[1]


def _rows(log: Log) -> Iterator[str]:
    """The rows of a table of moments. Past a stray line, only their six decimals mark them as such."""
    while log.find("-----|States? "):
        pass
    states = r"\d{1,6}(?: \d{1,6})?"
    while row := log.take_if(states + r"[ -]+\d*[.*N].*") or log.find(
        states + r"(?: ?-?\d+\.\d{6}){3}(?: \S+)?$"
    ):
        yield row[0]


def _moments(parser: Parser, match: Match) -> None:
    """Rows of two states, or of one for a permanent moment, then X, Y and Z."""
    log, solutions = parser.log, parser.job.solutions
    ground = match[0].endswith("of Ground State")
    # The ground state's moment comes once, for all the methods.
    owners = [
        each
        for (method, _), each in solutions.items()
        if method == parser.table or (ground and method in _LINEAR)
    ]
    if not owners:
        return
    count = 2 if match[0].startswith("Transition") else 1
    for line in _rows(log):
        # Wide negative numbers run into their neighbours.
        words = re.sub(r"(?<=\d)-", " -", line).split()
        if len(words) < count + 3 or not re.fullmatch(r"[0-9]{1,6}( [0-9]{1,6})?", " ".join(words[:count])):
            raise log.unexpected(line, "a row of moments")
        moment = [log.real(word) for word in words[count : count + 3]]
        for solution in owners:
            places = [solution.numbered(log, int(word)) for word in words[:count]]
            solution.add_hermitian(log, places[0], places[-1], moment)


RULES = {
    r"(TDDFT/TDA|TDDFT|CIS|RPA|(?:SA-)?SF-(?:DFT|CIS|RPA|TDDFT)) Excitation Energies": _table,
    r"Excited state ?(\d{1,6}): excitation energy \(eV\) = ?(\S+)": _state,
    r"Within (CIS/TDA|RPA/TDDFT) Excited States": _within,
    r"(\S*CIS\(D\d?\)) Excitation Energies": _correction,
    r"Transition Moments Between .*States|Electron Dipole Moments of .*State": _moments,
    r"END OF TRANSITION MOMENT": lambda *_: None,  # no table reaches past it
}
