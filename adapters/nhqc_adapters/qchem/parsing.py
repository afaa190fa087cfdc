"""One pass over a Q-Chem log: its jobs, their input, geometry and ends."""

import re
from pathlib import Path

from nhqc_adapters.common.jobs import CRASH, note_surprises
from nhqc_adapters.common.log import Match, Rules
from nhqc_adapters.qchem import adc, eom, projected, tddft
from nhqc_adapters.qchem.records import Parser, QChemJob, Reference
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.units import BOHR_ANGSTROM

_SETTINGS = ("$rem", "$complex_ccman")
_KEPT_SECTIONS = ("$molecule", "$basis")


def parse_jobs(path: Path, extra_rules: Rules | None = None) -> list[QChemJob]:
    """Return the jobs of a log. `extra_rules` read further records, and come before the usual ones."""
    parser = Parser(path)
    rules = {**(extra_rules or {}), **_RULES, **eom.RULES, **projected.RULES, **adc.RULES, **tddft.RULES}
    try:
        parser.log.scan(rules, parser)
    except FileError as error:
        # The jobs before this one can still be asked for.
        parser.job.unreadable = error
    parser.job.last_line = parser.log.number
    for job in parser.jobs:
        if job.timed:
            job.end_without_banner("it reaches the total job time")
    note_surprises(parser.log, parser.jobs)
    return parser.jobs


def _welcome(parser: Parser, _: Match) -> None:
    job = parser.job
    if parser.welcomed and (
        job.finished or job.timed or job.fault or job.settings or job.references or job.has_states
    ):
        parser.job.last_line = parser.log.number - 1
        parser.jobs.append(QChemJob(parser.log.number))
    parser.welcomed = True
    parser.forget_place()


def _announced(parser: Parser, match: Match) -> None:
    if parser.job.finished or parser.job.timed:
        _welcome(parser, match)
        parser.welcomed = False
    if match[0].startswith("User input") and parser.log.sees(r"\$"):
        _input(parser, match)


def _goodbye(parser: Parser, _: Match) -> None:
    parser.job.finished = True


def _timed(parser: Parser, _: Match) -> None:
    parser.job.timed = True


def _version(parser: Parser, match: Match) -> None:
    parser.job.version = parser.job.version or match[1]


def _input(parser: Parser, match: Match) -> None:
    """The echoed input, taken whole, so that a comment is never read as output. It may lack a last $end."""
    log, job = parser.log, parser.job
    section, alone = match[0].lower(), match[0].startswith("$")
    while log.peek():
        line = log.take("the input").lower()
        words = line.partition("!")[0].replace("=", " ").split()
        if line.startswith("-----") and not log.sees(r"\$", past_records=section == "$comment"):
            return
        if name := re.match(r"\$\w+", line):
            section = name[0]
            if alone:
                return
        elif section in _SETTINGS and len(words) > 1:
            job.settings[words[0]] = " ".join(words[1:])
        elif "basis" in section:
            job.basis += words
        if not name and section in _KEPT_SECTIONS:
            job.sections.setdefault(section, []).append(line)


def _geometry(parser: Parser, match: Match) -> None:
    log, job = parser.log, parser.job
    job.timed = False
    if job.solutions:
        job.steps += 1
        job.earlier = list(job.solutions.values()) if job.moves or not job.earlier else job.earlier
        job.solutions = {}
        parser.forget_place()
    log.skip("I Atom|-----")
    scale = 1 if match[1] == "Bohr" else 1 / BOHR_ANGSTROM
    job.geometry = []
    while atom := log.find(rf"{len(job.geometry) + 1} ([A-Za-z]\S*) ([-\d*]\S* \S+ \S+)$"):
        job.geometry.append([atom[1].title(), *(scale * x for x in log.reals(atom[2]))])


def _irreps(parser: Parser, _: Match) -> None:
    if row := parser.log.find("(.+) All$"):
        parser.job.irreps = row[1].split()


def _electrons(parser: Parser, match: Match) -> None:
    parser.job.closed_shell = match[1] == match[2]
    parser.job.electrons = (int(match[1]), int(match[2]))


def _other_method(parser: Parser, match: Match) -> None:
    parser.job.other_method = match[1]


def _reference(parser: Parser, match: Match) -> None:
    parser.job.references[match[1]] = Reference(parser.log.complex(match[2]))


def _crashed(parser: Parser, match: Match) -> None:
    detail = f": {parser.log.peek()[:120]!r}" if match[0].endswith(":") else ""
    parser.job.crash(parser.log.number, match[0][:120].rstrip(":") + detail)


def _unconverged(parser: Parser, match: Match) -> None:
    if not parser.preliminary:
        parser.job.fail(parser.log.number, f"the job did not converge ({match[0][-100:]!r})")


def _unconverged_root(parser: Parser, match: Match) -> None:
    if parser.listed:
        parser.reject(parser.listed)
    else:
        _unconverged(parser, match)


_RULES = {
    r"Welcome to Q-Chem": _welcome,
    r"(?:User input:|Running Job|Job) \d+ of \d+": _announced,
    r"\*? ?Thank you very much for using Q-Chem": _goodbye,
    r"Q-Chem (\d\S*(?: \(devel\))?), Q-Chem": _version,
    r"Total job time:": _timed,
    r"User input:$|(?i:\$rem|\$complex_ccman)$": _input,
    r"There are (\d{1,6}) alpha and (\d{1,6}) beta electrons": _electrons,
    r"(RAS-CI) total energy": _other_method,
    r"Standard Nuclear Orientation \((Angstroms|Bohr)\)": _geometry,
    r"Point group: \S+ \(\d+ irreducible": _irreps,
    r"(Total energy) (?:in the final basis set )?= (\S+)$": _reference,
    r"(CC\w+|(?:RI-?)?MP2|QCISD) (?:total )?energy = (\S+|\(.*\))$": _reference,
    r"Q-Chem fatal error.*": _crashed,
    CRASH: _crashed,
    r"SCF failed to converge|Max Davidson iteration.*": _unconverged,
    r"Conv-d = no": _unconverged_root,
    r"(?:Davidson|CCSD|EOM|Warning|WARNING|Error|ERROR)[^(]{0,80}(?:(?:not|NOT) converge|NOT CONVERGE).*": (
        _unconverged
    ),
    r"[-\d(].{0,120} (?:Convergence failure|Max Iterations Reached).*": _unconverged,
    r"[-\d(].{0,120} (?:did not|failed to) converge.*": _unconverged,
    r"MaxIt Reached.*": _unconverged,
}
