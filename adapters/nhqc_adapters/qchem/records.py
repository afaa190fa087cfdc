"""What is kept of a Q-Chem job while its log is read."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_adapters.common.jobs import Job
from nhqc_adapters.common.log import Log, Match
from nhqc_adapters.common.spins import named_multiplicity, spin_forbidden
from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.support.arrays import IndexArray, RealArray
from nhqc_plugin.support.messages import Message
from nhqc_plugin.support.units import HARTREE_EV

MAX_LEVELS = 100_000
MAX_DIPOLES = 2_000_000
# The place of the reference state among a solution's levels.
REFERENCE = 0
# In hartree. Excitation energies are printed to 1e-4 eV, with another value of the hartree.
_SAME_REFERENCE = 2e-5
# In atomic units: the last figure of a printed dipole.
_NO_DIPOLE = 1e-4

Vector = Sequence[complex]


@dataclass(slots=True)
class Level:
    name: str
    energy: complex
    irrep: str = ""
    series: tuple[str, ...] = ()  # what tells states of one name apart, such as the spin
    corrected: complex | None = None
    unconverged: int = 0  # the line that says so
    number: int = 0  # as the log counts it; `Solution.add_level` sets it


@dataclass
class Block:
    """The matrices of a projected CAP over some states, as printed."""

    line: int
    irrep: str = ""
    h0: RealArray | None = None
    absorbers: dict[float | None, RealArray] = field(default_factory=dict)  # by onset


@dataclass
class Solution:
    """The states of one method, at one geometry and one η or θ."""

    method: str
    line: int
    levels: list[Level]
    geometry: list[list[Any]]
    strength: tuple[float, float] | None = None  # θ and η, for complex energies
    closed_shell: bool = True  # the reference, unless the log says otherwise
    by_number: dict[tuple[int, str], list[int]] = field(default_factory=dict)  # (number, irrep) to places
    blocks: list[Block] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    _pairs: "array[int]" = field(default_factory=lambda: array("i"))
    _parts: "array[float]" = field(default_factory=lambda: array("d"))

    @property
    def excites(self) -> bool:
        """Whether the reference is the ground state of these states."""
        return self.method in ("eom-ee", "adc", "tda", "tddft", "cis", "rpa")

    def add_level(self, log: Log, number: int, level: Level) -> int:
        if len(self.levels) > MAX_LEVELS:
            raise log.error(f"the job has more states than the limit of {MAX_LEVELS:,}")
        level.number = number
        self.by_number.setdefault((number, level.irrep), []).append(len(self.levels))
        self.levels.append(level)
        return len(self.levels) - 1

    def numbered(self, log: Log, number: int) -> int:
        """The place of a state in a method that numbers all irreps together."""
        if number >= len(self.levels):
            raise log.error(f"state {number} is not among the states listed before; the file is damaged")
        return number

    def add_dipole(self, log: Log, bra: int, ket: int, vector: Vector) -> None:
        if len(self._pairs) >= 2 * MAX_DIPOLES:
            raise log.error(f"the job has more dipoles than the limit of {MAX_DIPOLES:,}")
        self._pairs.extend((bra, ket))
        x, y, z = vector
        self._parts.extend((x.real, x.imag, y.real, y.imag, z.real, z.imag))

    def add_hermitian(self, log: Log, bra: int, ket: int, vector: Vector) -> None:
        self.add_dipole(log, bra, ket, vector)
        self.add_dipole(log, ket, bra, vector)

    def multiplicities(self) -> IndexArray:
        spins = np.array([named_multiplicity(level.series) for level in self.levels])
        spins[REFERENCE] = self.excites and self.closed_shell and np.isin(spins, (1, 3)).any()
        return spins

    def dipoles(self) -> DipoleTable:
        """The printed dipoles, and the zeros between different spins, which Q-Chem leaves out."""
        pairs = np.frombuffer(self._pairs, np.intc).reshape(-1, 2)
        values = np.frombuffer(self._parts, complex).reshape(-1, 3)
        table = DipoleTable.from_pairs(len(self.levels), pairs[:, 0], pairs[:, 1], values)
        spins, sectors = np.unique(self.multiplicities(), return_inverse=True)
        forbidden = spin_forbidden(spins)
        across = forbidden[sectors[pairs[:, 0]], sectors[pairs[:, 1]]]
        # A printed dipole between them shows that the spins are only approximate.
        if not forbidden.any() or np.abs(values[across]).max(initial=0) > _NO_DIPOLE:
            return table
        return replace(table, sectors=sectors, factors=np.array([~forbidden] * 3, float))


@dataclass
class Reference:
    """A ground state that excited states may be counted from."""

    energy: complex
    dipole: Vector | None = None


@dataclass
class QChemJob(Job):
    version: str = ""
    settings: dict[str, str] = field(default_factory=dict)  # of $rem and $complex_ccman, in lower case
    basis: list[str] = field(default_factory=list)
    sections: dict[str, list[str]] = field(default_factory=dict)  # the lines of $molecule and $basis
    electrons: tuple[int, int] | None = None  # α and β, without those in core potentials
    geometry: list[list[Any]] = field(default_factory=list)
    irreps: list[str] = field(default_factory=list)
    references: dict[str, Reference] = field(default_factory=dict)
    solutions: dict[tuple[str, tuple[float, float] | None], Solution] = field(default_factory=dict)
    # Those of an earlier geometry, and how many geometries had any.
    earlier: list[Solution] = field(default_factory=list)
    steps: int = 0
    correction: str = ""  # a perturbative one, whose energies are not read
    other_method: str = ""  # one whose states are not read
    closed_shell: bool = True
    timed: bool = False  # Q-Chem has printed the total time, and no state since
    headings: dict[str, bool] = field(default_factory=dict)  # for each state named, whether it has an energy

    @property
    def has_states(self) -> bool:
        return bool(self.solutions or self.earlier)

    @property
    def spin(self) -> int | None:
        """2S of the reference."""
        return None if self.electrons is None else self.electrons[0] - self.electrons[1]

    def why_no_states(self, wanted: str) -> str:
        named = (self.settings.get(key, "").upper() for key in ("method", "correlation", "exchange"))
        method = self.other_method or next(filter(None, named), "")
        kind = f"is a Q-Chem {method[:30]} job, and " if method else ""
        return f"{kind}holds no {wanted}, which are those that are read"

    @property
    def moves(self) -> bool:
        """Whether the last geometry is the result. Otherwise later ones are finite differences."""
        kind = self.settings.get("jobtype", self.settings.get("job_type", "sp"))
        return kind.startswith(("opt", "ts", "pes", "aimd", "rpath"))

    def final_solutions(self) -> list[Solution]:
        latest = list(self.solutions.values())
        return (latest or self.earlier) if self.moves else (self.earlier or latest)

    def setting(self, name: str) -> float | None:
        """A numerical input value."""
        word = self.settings.get(name, "").replace("true", "1")
        return (
            float(word) if word.removeprefix("-").replace(".", "", 1).isdecimal() and len(word) < 15 else None
        )


class Parser:
    """The jobs so far, and where in the latest one the log stands."""

    def __init__(self, path: Path) -> None:
        self.log = Log(path, "Q-Chem log")
        self.jobs = [QChemJob(1)]
        self.welcomed = False
        self.forget_place()

    def forget_place(self) -> None:
        self.solution: Solution | None = None
        self.subject: tuple[Solution, int] | None = None  # the state whose properties follow
        self.listed: Level | None = None  # the state that the solver listed last
        self.pair: tuple[Solution, int, int] | None = None  # the states whose transition follows
        self.strength: tuple[float, float] | None = None
        self.series: tuple[str, ...] = ()  # of the states being solved for
        self.block_start = 0  # the line at which the solver of one irrep and spin began
        self.printed_in: dict[tuple[int, int], int] = {}  # for a solution's line and a place: its block
        self.preliminary = False  # the states that follow are a guess for the solver proper
        self.table = ""  # the method whose table of states is open

    @property
    def job(self) -> QChemJob:
        return self.jobs[-1]

    def energy_of(self, state: str, pattern: str) -> Match | None:
        """The line with the energy of the state whose heading was just read. A repeated heading has none."""
        printed, headings = self.log.find(pattern), self.job.headings
        if not printed:
            self.log.pass_over("a state's heading with no energy under it")
        if not self.preliminary:
            headings[state] = headings.get(state, False) or bool(printed)
        return printed

    def reject(self, level: Level) -> None:
        """Mark a root as unconverged. That accounts for its solver's complaint, and saves the other roots."""
        level.unconverged = level.unconverged or self.log.number
        line, cause = self.job.fault or (0, "")
        if line > self.block_start and "not converge" in cause and ("Davidson" in cause or "EOM" in cause):
            self.job.fault = None

    def solution_for(
        self, method: str, energy: complex, excitation_ev: complex, is_complex: bool = False
    ) -> Solution:
        """The solution to which a state with these energies belongs; a new one if need be."""
        self.job.timed = False
        strength = (self.strength or (0.0, 0.0)) if is_complex else None
        if (method, strength) not in self.job.solutions:
            derived = Reference(energy - excitation_ev / HARTREE_EV)
            reference = min(
                reversed(self.job.references.values()),
                key=lambda each: abs(each.energy - derived.energy),
                default=derived,
            )
            if abs(reference.energy - derived.energy) > _SAME_REFERENCE:
                reference = derived
            levels = [Level("ground", reference.energy)]
            solution = Solution(
                method, self.log.number, levels, self.job.geometry, strength, self.job.closed_shell
            )
            if reference.dipole:
                solution.add_dipole(self.log, REFERENCE, REFERENCE, reference.dipole)
            self.job.solutions[method, strength] = solution
        self.solution = self.job.solutions[method, strength]
        return self.solution
