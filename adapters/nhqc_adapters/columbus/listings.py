"""The energies in ciudgsm or ciudgls, and the frozen orbitals in tranls."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from nhqc_adapters.common.jobs import Job, JobParser
from nhqc_adapters.common.log import Log, Match, Rules
from nhqc_plugin.support.errors import FileError

# OpenCAP's default comes first.
_METHODS = ("eci+pople", "eci", "eci+dv1", "eci+dv2", "eci+dv3")


@dataclass
class Energies(Job):
    roots: dict[int, dict[str, float]] = field(default_factory=dict)  # by root, then by method
    electrons: int | None = None  # those that are correlated
    expected: int = 0  # the roots that the solver converged
    unconverged: int = 0  # the line that says so

    @property
    def has_states(self) -> bool:
        return bool(self.roots)

    @property
    def methods(self) -> list[str]:
        return [method for method in _METHODS if all(method in root for root in self.roots.values())]


_Parser = JobParser[Energies]


def read_energies(path: Path) -> Energies:
    (run,) = JobParser(path, Energies, "Columbus listing").parse(_RULES)
    if run.unconverged and run.roots:
        run.fail(run.unconverged, "the CI did not converge")
    # The file has no closing message, so its roots must be those of the solver, each to its last line.
    complete = len(run.roots) >= max(run.expected, 1) and len({len(root) for root in run.roots.values()}) == 1
    run.finished = complete and len(run.methods) >= 4
    run.require_sound(path)
    return run


def _convergence(parser: _Parser, match: Match) -> None:
    # The bk iterations before the CI proper never converge, so the last statement counts.
    parser.run.unconverged = parser.log.number if match[1] == "not reached" else 0


def _final(parser: _Parser, _: Match) -> None:
    parser.run.expected, parser.run.roots = 0, {}
    while parser.log.take_if(r"\S+ # ?\d+ "):
        parser.run.expected += 1


def _root(parser: _Parser, match: Match) -> None:
    parser.run.roots[int(match[1])] = {}
    parser.log.require_size(len(parser.run.roots), "the CI")


def _energy(parser: _Parser, match: Match) -> None:
    log, run = parser.log, parser.run
    if not run.roots:
        raise log.error("an energy comes before the number of its root; the file is damaged")
    if "=" not in match[3]:
        raise log.unexpected(match[0], "the energy and its correction")
    run.roots[next(reversed(run.roots))][match[1]] = log.real(match[2])
    if count := re.search(r"([0-9]{1,4})e- scaled", match[3]):
        run.electrons = int(count[1])


_RULES: Rules = {
    r"\S+ convergence (not reached|criteria satisfied)": _convergence,
    r"final \S+ convergence information": _final,
    r"number of reference csfs .{0,40} \(iroot\) is ?(\d{1,6})\.": _root,
    r"(eci(?:\+dv[123]|\+pople)?) = ?(\S+)(.*)": _energy,
    r"bummer \(fatal\).*": JobParser.crash,
}


def read_frozen(path: Path) -> tuple[list[int], list[int]]:
    """For each irrep, the numbers of frozen core orbitals and of correlated ones."""
    log, found = Log(path), {}

    def keep(_: None, match: Match) -> None:
        found[match[1]] = [round(count) for count in log.reals(match[2])]

    log.scan({r"(NMPSY|NFCPSY)\(\*\) = (.*)": keep}, None)
    if len(found) < 2:
        raise FileError(path, "ends before its numbers of frozen orbitals, so it is truncated", log.number)
    return found["NFCPSY"], found["NMPSY"]
