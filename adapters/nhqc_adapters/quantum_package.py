"""Quantum Package logs of CAP-CI and CAP-CIPSI: complex energies and their corrections along η."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nhqc_adapters.common.jobs import Job, JobParser, chosen_job, job_notes
from nhqc_adapters.common.log import Match, Rules
from nhqc_plugin.dataset import BOUND, UNCLASSIFIED, Dataset
from nhqc_plugin.formats.format import Contents, File, Format, Layout, Options, only_file
from nhqc_plugin.support.units import BOHR_ANGSTROM

_BANNER = re.compile(r"^\s*Quantum\s+Package\s*\n\s*====", re.MULTILINE)
# In hartree, of (Psi|H|Psi)/(Psi|Psi) from the eigenvalue. A converged solver leaves about 1e-10.
_LARGEST_RESIDUE = 1e-4
_MAX_ETAS = 10_000


@dataclass
class _Point:
    energies: list[complex]
    corrected: list[complex] | None = None
    unconverged: int = 0  # the line that shows it


@dataclass
class _Run(Job):
    version: str = ""
    geometry: list[list[Any]] = field(default_factory=list)
    start: float | None = None  # the first η, in full
    unconverged: int = 0
    # By η. A selected CI prints each again as it grows, and the last counts.
    points: dict[float, _Point] = field(default_factory=dict)
    latest: _Point | None = None
    summary: dict[float, _Point] = field(default_factory=dict)

    @property
    def has_states(self) -> bool:
        return bool(self.points or self.summary)


class _Parser(JobParser[_Run]):
    def by_state(self) -> list[complex]:
        """A table whose rows are a state's number, Re and Im."""
        log, values = self.log, list[complex]()
        log.skip("====|State ")
        while row := log.take_if(r"(\d{1,6}) (\S+ \S+)(?: \S+ \S+)?$"):
            if int(row[1]) != len(values) + 1:
                raise log.unexpected(row[0], f"state {len(values) + 1}")
            values.append(complex(*log.reals(row[2])))
        if not values or log.peek()[:1].isdigit():
            raise log.unexpected(log.take("a table of states"), "a state's number, Re and Im")
        return values

    def by_eta(self, count: int, size: int) -> dict[float, list[complex]]:
        """A table whose rows are η, then Re and Im of each state."""
        self.log.skip("####|====|State |Eta |Energy ")
        rows = [self.log.reals(self.log.take("the table over η"), 1 + 2 * size) for _ in range(count)]
        self.log.expect("====", "the end of the table over η")
        return {row[0]: np.array(row[1:]).view(complex).tolist() for row in rows}


def _version(parser: _Parser, match: Match) -> None:
    parser.run.version = match[1][:10]


def _geometry(parser: _Parser, _: Match) -> None:
    log, parser.run.geometry = parser.log, []
    log.skip("====|Atom ")
    while atom := log.take_if(r"([A-Za-z]\S*) \S+ (\S+ \S+ \S+)$"):
        parser.run.geometry.append([atom[1], *(x / BOHR_ANGSTROM for x in log.reals(atom[2]))])


def _first_eta(parser: _Parser, match: Match) -> None:
    parser.run.start = parser.log.real(match[1])


def _residues(parser: _Parser, _: Match) -> None:
    line = parser.log.number
    parser.run.unconverged = line if max(map(abs, parser.by_state())) > _LARGEST_RESIDUE else 0


def _energies(parser: _Parser, match: Match) -> None:
    run, eta = parser.run, parser.log.real(match[1])
    if run.start is not None and f"{eta:.3e}" == f"{run.start:.3e}":
        eta = run.start
    if len(run.points) >= _MAX_ETAS:
        raise parser.log.error(f"the scan has more values of η than the limit of {_MAX_ETAS:,}")
    run.latest = run.points[eta] = _Point(parser.by_state(), unconverged=run.unconverged)
    run.unconverged = 0


def _corrected(parser: _Parser, _: Match) -> None:
    values, point = parser.by_state(), parser.run.latest
    if point is None or point.corrected or len(values) != len(point.energies):
        raise parser.log.error("the corrected energies fit no table of energies; the file is damaged")
    point.corrected = values


def _summary(parser: _Parser, _: Match) -> None:
    log = parser.log
    log.skip("####")
    count = int(log.expect(r"Number of eta values: ?(\d{1,4})$", "the number of values of η")[1])
    size = int(log.expect(r"Number of states: ?(\d{1,9})$", "the number of states")[1])
    log.require_size(size, "the scan")
    parser.run.summary = {eta: _Point(row) for eta, row in parser.by_eta(count, size).items()}


def _corrections(parser: _Parser, _: Match) -> None:
    summary = parser.run.summary
    size = max((len(point.energies) for point in summary.values()), default=0)
    corrections = parser.by_eta(len(summary), size)
    if corrections.keys() != summary.keys():
        raise parser.log.error("the corrections are for other η than the energies; the file is damaged")
    # These are added, though the lines "First order correction" are subtracted.
    for eta, point in summary.items():
        point.corrected = np.add(point.energies, corrections[eta]).tolist()


_RULES: Rules = {
    r"Quantum Package$": JobParser.begin,
    r"Git SHA1 ?: (\S+)": _version,
    r"Nuclear Coordinates \(Angstroms\)": _geometry,
    r"eta_cap (\S+)$": _first_eta,
    r"Residue of \(Psi": _residues,
    r"Energy of the states for eta = ?(\S+)": _energies,
    r"State U \(Re\) U \(Im\)": _corrected,
    r"#+ CAP energies #+": _summary,
    r"#+ Energy corrections #+": _corrections,
    r"Wall time: ?\d+:": JobParser.finish,
}


def _read(files: Sequence[File], options: Options) -> Contents:
    from nhqc_adapters.common.results import ONE_POINT, point_of_scan

    path = only_file(files, "Quantum Package log").path
    runs = _Parser(path, _Run).parse(_RULES)
    for run in runs:
        for eta, point in run.points.items():
            if point.unconverged:
                run.fail(point.unconverged, f"the states at η = {eta:g} did not converge")
    run, place = chosen_job(path, runs, options.take("job"), "CAP energies")
    # The closing tables have η to five figures, and the others to four.
    points = run.summary or run.points
    provenance = {"program": "Quantum Package", "version": run.version, "hamiltonian": "CAP"}
    datasets = [
        Dataset(
            point.energies,
            labels=[f"state {number}" for number in range(1, len(point.energies) + 1)],
            kinds=[UNCLASSIFIED if energy.imag else BOUND for energy in point.energies],
            provenance={**provenance, "geometry": run.geometry, "unit": "bohr", "eta": eta},
            notes=[*job_notes(place, runs), *([ONE_POINT] if len(points) < 3 else [])],
        )
        for eta, point in points.items()
    ]
    corrected = [np.array(point.corrected, complex) for point in points.values() if point.corrected]
    return point_of_scan(path, datasets, corrected if len(corrected) == len(points) else None, options)


FORMAT = Format(
    name="quantum-package",
    title="Quantum Package log",
    layouts=(
        Layout("CAP-CI scan of η", "complex energies and corrections at one of the η; no dipoles", True),
        Layout("CAP-CIPSI at one η", "complex energies and corrections of the last iteration", False),
    ),
    recognises=lambda file: bool(_BANNER.search(file.text)),
    read=_read,
)
