"""One pass over an OpenMolcas log: its runs, and the energies that each module gave."""

import re
from collections import Counter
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
    stopped: bool = False
    roots: dict[str, dict[int, float]] = field(default_factory=dict)  # by method, then by number
    mixed: list[str] = field(default_factory=list)  # the methods whose roots mix the CASSCF states
    unread: str = ""  # a method whose energies are not read
    references: list[float] = field(default_factory=list)  # of the states that were perturbed
    shift: float = 0.0
    effective: dict[str, RealArray] = field(default_factory=dict)  # Hamiltonians, by method
    rotation: RealArray | None = None  # columns: the states of `effective` over the CASSCF states
    vectors: RealArray | None = None  # its eigenvectors

    def energies(self, method: str) -> RealArray:
        return np.array(list(self.roots.get(method, {}).values()))

    @property
    def numbers(self) -> list[int]:
        """The CASSCF roots that were perturbed one by one."""
        single = (name for name in self.roots if name.endswith("pt2") and name not in self.mixed)
        return list(self.roots.get(next(single, ""), ()))


@dataclass
class Run(Job):
    version: str = ""
    modules: list[Module] = field(default_factory=list)
    mentions_jobmix: bool = False
    planned: Counter[str] = field(default_factory=Counter)  # the modules and loops in the echoed input
    timed: bool = False  # the driver has printed the total time
    aborted: bool = False  # the driver's last word was an error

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
    runs = _Parser(path, Run, "OpenMolcas log").parse(_RULES)
    for run in runs:
        if run.modules and run.modules[-1].stopped and not run.aborted:
            if run.timed:
                run.end_without_banner("its last module ended well, and the total time follows")
            elif run.planned and run.planned <= Counter(module.name for module in run.modules):
                run.end_without_banner("every module of its input ended well")
    return runs


def _welcome(parser: _Parser, _: Match) -> None:
    if parser.run.modules:
        parser.begin()


def _version(parser: _Parser, match: Match) -> None:
    parser.run.version = match[1]


def _jobmix(parser: _Parser, _: Match) -> None:
    parser.run.mentions_jobmix = True


def _planned(parser: _Parser, match: Match) -> None:
    """A loop counts as a module that never runs, since the input does not say when it ends."""
    if not parser.run.modules:
        parser.run.planned[match[1].lower()] += 1


def _timed(parser: _Parser, _: Match) -> None:
    parser.run.timed = True


def _aborted(parser: _Parser, _: Match) -> None:
    parser.run.aborted = True


def _start(parser: _Parser, match: Match) -> None:
    if parser.run.finished or parser.run.timed:
        _welcome(parser, match)
    parser.run.aborted = False
    parser.run.modules.append(Module(match[1].lower(), parser.log.number))


def _stop(parser: _Parser, match: Match) -> None:
    name, code = match.groups()
    if parser.run.modules:
        parser.module.stopped = True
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
    module, name = parser.module, match[1].lower()
    if not re.fullmatch(r"rasscf|rassi|\S*caspt2|(qd-)?[ps]c-nevpt2", name):
        if module.name == "caspt2":
            module.unread = match[1]
            # The matrix before these roots is theirs, unless CASPT2's own roots have claimed it.
            if not module.mixed:
                module.effective.pop("caspt2", None)
        return
    method = name.removeprefix("qd-")
    if (name != method or name.endswith("-caspt2")) and method not in module.mixed:
        module.mixed.append(method)
        module.roots[method] = {}
        # Only the roots that follow a matrix say which method it belongs to.
        if "caspt2" in module.effective:
            module.effective[method] = module.effective.pop("caspt2")
    elif name == method and method.endswith("nevpt2") and method in module.mixed:
        return
    roots = module.roots.setdefault(method, {})
    roots[int(match[2])] = parser.log.real(match[3])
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
    if len(matrix) < len(set(parser.module.references)):
        raise parser.log.unexpected(parser.log.take("the effective Hamiltonian"), "another row of it")
    parser.module.effective[f"{match[1].lower()}-nevpt2"] = matrix


def _rotation(parser: _Parser, _: Match) -> None:
    log = parser.log
    numbered = log.sees(_COLUMNS)
    parser.module.rotation = _numbered_matrix(log, "the rotation") if numbered else _bare_matrix(log)


def _vectors(parser: _Parser, _: Match) -> None:
    if any(method.endswith("caspt2") for method in parser.module.effective):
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
        columns = [int(word) for word in log.seek(_COLUMNS, f"the column numbers of {what}")[0].split()]
        line, numbers = log.number, list[int]()
        while row := _numbered_row(log, numbers, len(columns)):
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


def _numbered_row(log: Log, before: list[int], width: int) -> Match | None:
    """Past a stray line, only a new number and the decimals of a matrix tell a row from another table's."""
    if row := log.take_if(r"(\d{1,6}) (-?\d*[.*].*)"):
        return row
    new = "".join(f"(?!{number} )" for number in before)
    return log.find(rf"{new}(\d{{1,6}}) ((?: ?-?\d+\.\d{{6,}}(?:e[-+]\d+)?){{1,{width}}})$")


def _bare_matrix(log: Log) -> RealArray:
    """Blocks of five columns, with no numbers."""
    rows = []
    while row := log.find(_ROW):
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
    r"--- Stop Module: (\w+) .{0,60}/rc= ?_?(?:RC_)?(\S+?)_? ---": _stop,
    r"(?:\.# )?Happy landing": JobParser.finish,
    r"\.# [A-Za-z].* #\.$|Aborting\.\.\.": _aborted,
    r"Timing: Wall=": _timed,
    r"&(\w+)": _planned,
    r">+ ?((?i:do|foreach|include))\b": _planned,
    r"State symmetry (\d)$": _symmetry,
    r"Spin quantum number (\S+)$": _spin,
    r"(?::: )?(\S+) (?:root number|Root|State) ?(\d{1,6}) Total energy ?[:=] ?(\S+)": _root,
    r"Reference energy: ?(\S+)$": _reference,
    r"State \.\.\. ?\d+ \.\.\. Energy = ?(\S+)$": _reference,
    r"Output diagonal energies have been shifted\. Add (\S+)": _shift,
    r"Effective Hamiltonian matrix \(Symmetric\)": _caspt2,
    r"\* Zero \+ second order [Ee]ffective Hamiltonian \((SC|PC)\)": _nevpt2,
    r"H0 eigenvectors:": _rotation,
    r"Eigenvectors:": _vectors,
    r"In terms of the input states:": _vectors_over_input,
}
