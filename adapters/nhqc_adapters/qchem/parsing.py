"""One pass over a Q-Chem log: its jobs, their input, geometry and ends."""

import re
from pathlib import Path

from nhqc_adapters.common.jobs import CRASH
from nhqc_adapters.common.log import Match
from nhqc_adapters.qchem import adc, eom, projected, tddft
from nhqc_adapters.qchem.records import Parser, QChemJob, Reference
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.units import BOHR_ANGSTROM

_SETTINGS = ("$rem", "$complex_ccman")


def parse_jobs(path: Path) -> list[QChemJob]:
    parser = Parser(path)
    try:
        parser.log.scan({**_RULES, **eom.RULES, **projected.RULES, **adc.RULES, **tddft.RULES}, parser)
    except FileError as error:
        # The jobs before this one can still be asked for.
        parser.job.unreadable = error
    parser.job.last_line = parser.log.number
    return parser.jobs


def _welcome(parser: Parser, _: Match) -> None:
    if parser.welcomed:
        parser.job.last_line = parser.log.number - 1
        parser.jobs.append(QChemJob(parser.log.number))
    parser.welcomed = True
    parser.forget_place()


def _announced(parser: Parser, match: Match) -> None:
    if parser.job.finished:
        _welcome(parser, match)
        parser.welcomed = False
    if match[0].startswith("User input") and parser.log.peek().startswith("-----"):
        _input(parser, match)


def _goodbye(parser: Parser, _: Match) -> None:
    parser.job.finished = True


def _version(parser: Parser, match: Match) -> None:
    parser.job.version = parser.job.version or match[1]


def _section(parser: Parser, match: Match) -> None:
    """A section of the echoed input, taken whole, so that a comment is never read as output."""
    name = match[0].lower()
    while not (line := parser.log.take("the input").lower()).startswith("$end"):
        words = line.partition("!")[0].replace("=", " ").split()
        if name in _SETTINGS and len(words) > 1:
            parser.job.settings[words[0]] = " ".join(words[1:])
        elif "basis" in name:
            parser.job.basis += words


def _input(parser: Parser, _: Match) -> None:
    log = parser.log
    log.take_if("-----")
    while log.peek() and not log.take_if("-----"):
        if section := re.match(r"\$(?!end)\w+", log.take("the input"), re.IGNORECASE):
            _section(parser, section)


def _geometry(parser: Parser, match: Match) -> None:
    log, job = parser.log, parser.job
    if job.solutions:
        job.steps += 1
        job.earlier = list(job.solutions.values()) if job.moves or not job.earlier else job.earlier
        job.solutions = {}
        parser.forget_place()
    log.skip("I Atom|-----")
    scale = 1 if match[1] == "Bohr" else 1 / BOHR_ANGSTROM
    job.geometry = []
    while atom := log.take_if(r"\d+ (\S+) (\S+ \S+ \S+)$"):
        job.geometry.append([atom[1].title(), *(scale * x for x in log.reals(atom[2]))])


def _irreps(parser: Parser, _: Match) -> None:
    if row := parser.log.take_if("(.+) All$"):
        parser.job.irreps = row[1].split()


def _reference(parser: Parser, match: Match) -> None:
    parser.job.references[match[1]] = Reference(parser.log.complex(match[2]))


def _crashed(parser: Parser, match: Match) -> None:
    detail = f": {parser.log.peek()[:120]!r}" if match[0].endswith(":") else ""
    parser.job.fail(parser.log.number, f"the job crashed ({match[0][:120].rstrip(':')}{detail})")


def _unconverged(parser: Parser, match: Match) -> None:
    if not parser.preliminary:
        parser.job.fail(parser.log.number, f"the job did not converge ({match[0][-100:]!r})")


_RULES = {
    r"Welcome to Q-Chem": _welcome,
    r"(?:User input:|Running Job|Job) \d+ of \d+": _announced,
    r"\*? ?Thank you very much for using Q-Chem": _goodbye,
    r"Q-Chem (\d\S*(?: \(devel\))?), Q-Chem": _version,
    r"User input:$": _input,
    r"Standard Nuclear Orientation \((Angstroms|Bohr)\)": _geometry,
    r"Point group: \S+ \(\d+ irreducible": _irreps,
    r"(Total energy) (?:in the final basis set )?= (\S+)$": _reference,
    r"(CC\w+|(?:RI-?)?MP2|QCISD) (?:total )?energy = (\S+|\(.*\))$": _reference,
    r"Q-Chem fatal error.*": _crashed,
    CRASH: _crashed,
    r"SCF failed to converge|Max Davidson iteration.*|Conv-d = no": _unconverged,
    r"(?:Davidson|CCSD|EOM|Warning|WARNING|Error|ERROR)[^(]{0,80}(?:(?:not|NOT) converge|NOT CONVERGE).*": (
        _unconverged
    ),
    r"[-\d(].{0,120} (?:Convergence failure|Max Iterations Reached).*": _unconverged,
    r"[-\d(].{0,120} (?:did not|failed to) converge.*": _unconverged,
    r"MaxIt Reached.*": _unconverged,
}
