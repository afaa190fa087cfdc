"""The Dyson orbitals in a Q-Chem log, from a job with CC_DO_DYSON."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nhqc_adapters.common.gaussians import MAX_FUNCTIONS, Atoms
from nhqc_adapters.common.log import Log, Match
from nhqc_adapters.qchem.basis import atomic_number, parse_blocks, shells_of
from nhqc_adapters.qchem.parsing import parse_jobs
from nhqc_adapters.qchem.records import REFERENCE, Level, Parser, QChemJob
from nhqc_adapters.qchem.transitions import Calculation, State, Transition, charge_and_spin, in_basis, ordered
from nhqc_plugin.methods.ion.state import ALPHA, BETA
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import warning
from nhqc_plugin.support.units import HARTREE_EV

# In hartree. The difference is printed to 1e-4 eV, with another value of the hartree.
_SAME_GAP = 2e-5
_NUMBER = r"[-+]?\d*\.\d+(?:[EeDd][-+]?\d+)?$"
_NORM = r"(Left|Right) (?:alpha |beta )?Dyson orbital norm is:? (\S+)"
_DECOMPOSITION = r"Decomposition over AOs for the (left|right) (?:(alpha|beta) )?Dyson orbital.*"
_SIDE = r"(?:Reference|\S*EOM\S* state \d{1,6}/\S+)"
_BASIS_ROW = r"[A-Za-z]{1,2}\d* \d+(?: \d\S*)?$|[-+.\d][-+.\dEeDd]*(?: [-+.\dEeDd]+){1,2}$|\*{4}$"
_UNPAIRED = "the left and right Dyson orbitals do not pair up; the file is damaged"


class _Orbital(NamedTuple):
    side: str  # "left" or "right"
    norm: float
    electron: int
    vector: RealArray


@dataclass
class DysonJob:
    """A job of the log, with its printed basis and its transitions."""

    job: QChemJob
    transitions: list[Transition] = field(default_factory=list)
    basis: tuple[int, list[str]] | None = None  # its line and its words
    functions: int | None = None
    charge: int | None = None
    names: list[str] = field(default_factory=list)
    places: RealArray = field(default_factory=lambda: np.zeros((0, 3)))

    @property
    def atoms(self) -> Atoms:
        return Atoms([atomic_number(name) for name in self.names], self.places)


class _Reader:
    """The records that only a job on Dyson orbitals needs, so that no other reading depends on them."""

    def __init__(self) -> None:
        self.jobs: dict[int, DysonJob] = {}  # by their first lines
        self.sides: dict[str, State] = {}
        self.rules = {
            r"Basis set in general basis input format": self._basis,
            r"There are \d+ shells and (\d{1,6}) basis functions": self._size,
            r"State ([AB]): (\S+: \d{1,6}/\S+)": self._side,
            rf"({_SIDE}) -- ({_SIDE})(?: transition)?$": self._transition,
            _NORM: self._stray,
            _DECOMPOSITION: self._stray,
        }

    def _record(self, parser: Parser) -> DysonJob:
        return self.jobs.setdefault(parser.job.line, DysonJob(parser.job))

    def _basis(self, parser: Parser, _: Match) -> None:
        log = parser.log
        log.seek(r"(?:-----|\$basis).*", "the basis")
        line = log.number
        words = []
        while not (row := log.take("the basis")).startswith("$end"):
            if re.match(_BASIS_ROW, row, re.ASCII):
                words += row.split()
            elif not row.startswith(("-----", "$basis")):
                log.pass_over("an unexpected line inside a record")
        self._record(parser).basis = (line, words)

    def _size(self, parser: Parser, match: Match) -> None:
        self._record(parser).functions = int(match[1])

    def _side(self, _: Parser, match: Match) -> None:
        self.sides[match[1]] = State.named(match[2])

    def _stray(self, parser: Parser, _: Match) -> None:
        raise parser.log.error(
            "this Dyson orbital follows no heading that names its two states; the file is damaged, or its "
            "layout is not one that is known"
        )

    def _transition(self, parser: Parser, match: Match) -> None:
        log = parser.log
        line = log.number
        # Only the lines "State A" and "State B" tell triplets from singlets.
        spins = {side[:2]: side for side in self.sides.values()}
        initial, final = ordered(*(spins.get(each[:2], each) for each in map(State.named, match.groups())))
        self.sides = {}
        printed = log.real(log.seek(r"Energy difference = (\S+) eV", "the energy difference")[1]) / HARTREE_EV
        record = self._record(parser)
        first = _orbital(log, record.functions)
        second = _orbital(log, len(first.vector))
        if first.side == second.side:
            raise log.error(_UNPAIRED)
        left, right = (first, second) if first.side == "left" else (second, first)

        binding, unconverged = _from_total_energies(parser.job, initial, final, -printed)
        if unconverged:
            text = f"{initial} -> {final} is left out, since a root did not converge (line {unconverged})"
            parser.job.notes.append(warning("unconverged-root", text))
            return
        names = [row[0] for row in parser.job.geometry]
        places = np.reshape([row[1:] for row in parser.job.geometry], (-1, 3))
        if record.transitions and not np.array_equal(places, record.places):
            raise log.error("the job has Dyson orbitals at several geometries; run a single point", line)
        record.names = names
        record.places = places
        norms = (left.norm, right.norm)
        record.transitions.append(
            Transition(initial, final, binding, right.electron, left.vector, right.vector, norms, line)
        )


def _orbital(log: Log, size: int | None) -> _Orbital:
    """Return the next orbital, which has `size` coefficients if that is known."""
    what = "a Dyson orbital"
    norm = log.seek(_NORM, f"the norm of {what}")
    # The list over MOs comes first, and is not needed.
    while not (heading := re.match(_DECOMPOSITION, line := log.take(what), re.ASCII)):
        if re.match(rf"{_NORM}|End transition", line):
            raise log.unexpected(line, f"the AO coefficients of {what}")
    log.skip(_DECOMPOSITION)
    values: list[float] = []
    while len(values) < (size or MAX_FUNCTIONS) and (number := log.find(_NUMBER)):
        values.append(log.real(number[0]))
    if len(values) < (size or 1) or not log.find(r"\*{5}"):
        raise log.error(
            f"{what} ends after {len(values)} coefficients, without its closing stars or before the last "
            "function; the file is truncated or damaged, so copy it again, or rerun the job"
        )
    if heading[1] != norm[1].lower():
        raise log.error(_UNPAIRED)
    return _Orbital(heading[1], log.real(norm[2]), BETA if heading[2] == "beta" else ALPHA, np.array(values))


def _from_total_energies(job: QChemJob, initial: State, final: State, printed: float) -> tuple[float, int]:
    """Return the binding energy with all its digits, and the line that calls a state unconverged, or 0."""
    for before in _levels(job, initial):
        for after in _levels(job, final):
            binding = (after.energy - before.energy).real
            if abs(abs(binding) - abs(printed)) < _SAME_GAP:
                return binding, before.unconverged or after.unconverged
    return printed, 0


def _levels(job: QChemJob, state: State) -> list[Level]:
    solutions = job.solutions.values()
    if state.kind == "ref":
        return [each.levels[REFERENCE] for each in solutions]
    own = [each for each in solutions if each.method == f"eom-{state.kind}"]
    return [level for each in own for level in each.levels if level.name == state.name]


def dyson_jobs(path: Path) -> list[DysonJob]:
    """Return the jobs that have Dyson orbitals. Raises FileError if there is none, or a job is unsound."""
    reader = _Reader()
    jobs = parse_jobs(path, reader.rules)
    for job in jobs:
        job.require_sound(path)
    found = []
    stated = None
    for job in jobs:
        # A later job may read its molecule from the one before.
        stated = charge_and_spin(job.sections.get("$molecule", [])) or stated
        record = reader.jobs.get(job.line)
        if record and record.transitions:
            record.charge = _charge(path, record, stated)
            found.append(record)
    if not found:
        cause = "holds no converged Dyson orbitals; rerun with CC_DO_DYSON true and CC_TRANS_PROP true"
        raise FileError(path, cause)
    return found


def _charge(path: Path, record: DysonJob, stated: tuple[int, int] | None) -> int | None:
    """Return the reference's charge, which the count of electrons must bear out."""
    job = record.job
    if not record.names or min(record.atoms.numbers) < 0 or job.electrons is None:
        cause = "the job lacks its geometry or its count of electrons; the file is damaged"
        raise FileError(path, cause, job.line)
    counted = sum(record.atoms.numbers) - sum(job.electrons)
    # Some basis sets bring their core potentials along, which hold an even number of electrons.
    if stated is None:
        return counted if abs(counted) <= 1 and "ecp" not in job.settings else None
    ghosts = any(line.startswith("@") for line in job.sections.get("$molecule", []))
    if counted < stated[0] or (counted - stated[0]) % 2 or (ghosts and 0 not in record.atoms.numbers):
        cause = "the electrons do not fit the atoms and the charge; write ghost atoms as Gh, and rerun"
        raise FileError(path, cause, job.line)
    return stated[0]


def calculation_of(path: Path, record: DysonJob) -> Calculation:
    """Return a job's transitions in its printed basis, or else in the one that its input spells out."""
    job = record.job
    echoed = [word for line in job.sections.get("$basis", []) for word in line.partition("!")[0].split()]
    is_used = job.settings.get("basis", "gen").startswith(("gen", "mixed"))
    if not (record.basis or (echoed and is_used)):
        raise FileError(
            path,
            "does not spell out its basis, without which the Dyson orbitals cannot be used; give the job's "
            ".fchk file too, or add PRINT_GENERAL_BASIS true to $rem and rerun",
        )
    line, words = record.basis or (job.line, echoed)
    shells = shells_of(path, line, record.names, parse_blocks(path, line, words))
    basis, transitions = in_basis(path, record.atoms, shells, record.transitions)
    return Calculation(path, record.atoms, basis, transitions, record.charge, job.spin, messages=job.notes)
