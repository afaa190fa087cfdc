"""One pass over an OpenMolcas log: its runs, and the energies that each module gave."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from nhqc_adapters.common.jobs import Job, JobParser
from nhqc_adapters.common.log import Log, Match, Rules
from nhqc_plugin.support.arrays import RealArray

_ROW = r"-?\d+\.\d+(?: -?\d+\.\d+)*$"
_COLUMNS = r"\d{1,6}(?: \d{1,6})*$"
# Return codes with which the driver's loops and conditions go on.
_HARMLESS = ("ALL_IS_WELL", "CONTINUE_LOOP", "INVOKED_OTHER_MODULE", "CONTINUE_UNIX_LOOP", "EXIT_EXPECTED")


@dataclass
class Module:
    """What one call of a module printed."""

    name: str
    line: int
    irrep: int | None = None
    multiplicity: int | None = None
    roots: dict[str, list[float]] = field(default_factory=dict)  # by method
    numbers: list[int] = field(default_factory=list)  # the CASSCF roots that CASPT2 perturbed
    references: list[float] = field(default_factory=list)  # of the states that were perturbed
    shift: float = 0.0
    effective: dict[str, RealArray] = field(default_factory=dict)  # Hamiltonians, by method
    rotation: RealArray | None = None  # columns: the states of `effective` over the CASSCF states
    vectors: RealArray | None = None  # its eigenvectors


@dataclass
class Run(Job):
    version: str = ""
    modules: list[Module] = field(default_factory=list)
    mentions_jobmix: bool = False

    @property
    def has_states(self) -> bool:
        return any(module.roots or module.effective for module in self.modules)


class _Parser(JobParser[Run]):
    @property
    def module(self) -> Module:
        if not self.run.modules:
            raise self.log.error("results come before the start of any module; the file is damaged")
        return self.run.modules[-1]


def parse_runs(path: Path) -> list[Run]:
    return _Parser(path, Run).parse(_RULES)


def _welcome(parser: _Parser, _: Match) -> None:
    if parser.run.modules:
        parser.begin()


def _version(parser: _Parser, match: Match) -> None:
    parser.run.version = match[1]


def _jobmix(parser: _Parser, _: Match) -> None:
    parser.run.mentions_jobmix = True


def _start(parser: _Parser, match: Match) -> None:
    if parser.run.finished:
        _welcome(parser, match)
    parser.run.modules.append(Module(match[1].lower(), parser.log.number))


def _stop(parser: _Parser, match: Match) -> None:
    name, code = match.groups()
    # A rough SCF may serve as a guess; what the states are made of may not.
    if code == "NOT_CONVERGED" and name != "scf":
        parser.run.fail(parser.log.number, f"{name} did not converge")
    elif code not in (*_HARMLESS, "NOT_CONVERGED", "0"):
        parser.run.fail(parser.log.number, f"the job crashed ({name} ended with {code[:40]})")


def _symmetry(parser: _Parser, match: Match) -> None:
    parser.module.irrep = int(match[1])


def _spin(parser: _Parser, match: Match) -> None:
    parser.module.multiplicity = round(2 * parser.log.real(match[1])) + 1


def _root(parser: _Parser, match: Match) -> None:
    roots = parser.module.roots.setdefault(match[1].lower(), [])
    roots.append(parser.log.real(match[3]))
    if match[1] == "CASPT2":
        parser.module.numbers.append(int(match[2]))
    parser.log.require_size(len(roots), "the module")


def _reference(parser: _Parser, match: Match) -> None:
    parser.module.references.append(parser.log.real(match[1]))
    parser.log.require_size(len(parser.module.references), "the module")


def _shift(parser: _Parser, match: Match) -> None:
    parser.module.shift = parser.log.real(match[1])


def _caspt2(parser: _Parser, _: Match) -> None:
    module, matrix = parser.module, _numbered_matrix(parser.log, "the effective Hamiltonian", lower=True)
    module.effective["caspt2"] = matrix + module.shift * np.eye(len(matrix))


def _nevpt2(parser: _Parser, match: Match) -> None:
    parser.log.skip(r"\*\*\*")
    matrix = _numbered_matrix(parser.log, "the effective Hamiltonian")
    parser.module.effective[f"{match[1].lower()}-nevpt2"] = matrix


def _rotation(parser: _Parser, _: Match) -> None:
    log = parser.log
    numbered = re.match(_COLUMNS, log.peek())
    parser.module.rotation = _numbered_matrix(log, "the rotation") if numbered else _bare_matrix(log)


def _vectors(parser: _Parser, _: Match) -> None:
    if "caspt2" in parser.module.effective:
        parser.module.vectors = _bare_matrix(parser.log)


def _vectors_over_input(parser: _Parser, _: Match) -> None:
    """Some versions print the rotation only on request, but it follows from the two sets of vectors."""
    module, vectors = parser.module, _bare_matrix(parser.log)
    if module.rotation is None and module.vectors is not None and module.vectors.shape == vectors.shape:
        module.rotation = vectors @ module.vectors.T


def _numbered_matrix(log: Log, what: str, lower: bool = False) -> RealArray:
    """Blocks of columns under their numbers, each row after its number. They are those of any roots."""
    rows: dict[int, list[float]] = {}
    done = 0
    while not rows or done < len(rows):
        columns = [int(word) for word in log.expect(_COLUMNS, f"the column numbers of {what}")[0].split()]
        line, numbers = log.number, list[int]()
        while row := log.take_if(r"(\d{1,6}) (\S*[.*].*)"):
            numbers.append(int(row[1]))
            log.require_size(len(numbers), what)
            count = min(len(columns), len(numbers)) if lower else len(columns)
            rows.setdefault(numbers[-1], []).extend(log.reals(re.sub(r"(?<=\d)-", " -", row[2]), count))
        order = list(rows)
        if columns != order[done : done + len(columns)] or numbers != order[done if lower else 0 :]:
            raise log.error(
                f"the rows of {what} do not fit its columns; the file is truncated or damaged", line
            )
        done += len(columns)
    matrix = np.zeros((done, done))
    for place, (number, values) in enumerate(rows.items()):
        if len(values) != (place + 1 if lower else done):
            raise log.error(f"row {number} of {what} is incomplete; the file is damaged")
        matrix[place, : len(values)] = values
    return matrix + np.tril(matrix, -1).T if lower else matrix


def _bare_matrix(log: Log) -> RealArray:
    """Blocks of five columns, with no numbers."""
    rows = []
    while row := log.take_if(_ROW):
        rows.append(log.reals(row[0]))
    size = round(sum(map(len, rows)) ** 0.5)
    widths = [min(5, size - start) for start in range(0, size, 5) for _ in range(size)]
    if not rows or list(map(len, rows)) != widths:
        raise log.unexpected(log.take("the eigenvectors"), "a row of the eigenvectors")
    return np.hstack([rows[start : start + size] for start in range(0, len(rows), size)])


_RULES: Rules = {
    r"This run of MOLCAS is using": _welcome,
    r"OPENMOLCASOPENMOLCA version: (\S+)": _version,
    r">+ ?(?i:(?:copy|link) .{0,200}jobmix)|(?i:specific data for jobiph file .{0,200}jobmix)": _jobmix,
    r"--- Start Module: (\w+)": _start,
    r"--- Stop Module: (\w+) .{0,60}/rc= ?(?:_RC_)?(\S+?)_? ---": _stop,
    r"(?:\.# )?Happy landing": JobParser.finish,
    r"State symmetry (\d)$": _symmetry,
    r"Spin quantum number (\S+)$": _spin,
    r":: (RASSCF|RASSI|\S*CASPT2) (?:root number|Root|State) ?(\d{1,6}) Total energy: ?(\S+)": _root,
    r"Reference energy: ?(\S+)$": _reference,
    r"State \.\.\. ?\d+ \.\.\. Energy = ?(\S+)$": _reference,
    r"Output diagonal energies have been shifted\. Add (\S+)": _shift,
    r"Effective Hamiltonian matrix \(Symmetric\)": _caspt2,
    r"\* Zero \+ second order [Ee]ffective Hamiltonian \((SC|PC)\)": _nevpt2,
    r"H0 eigenvectors:": _rotation,
    r"Eigenvectors:": _vectors,
    r"In terms of the input states:": _vectors_over_input,
}
