"""Real excited states from the absorption spectrum in an ORCA log, with the signs of their dipoles.

The table of electric dipoles is read, whatever tables of higher moments follow it. ORCA 6 prints it alike for
all methods. Of earlier versions, TDDFT and CIS are read here, and other methods through cclib.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nhqc_adapters import cclib
from nhqc_adapters.common.jobs import Job, JobParser
from nhqc_adapters.common.log import Log, Match, Rules
from nhqc_adapters.common.results import real_dataset, warned
from nhqc_adapters.common.spins import spin_name
from nhqc_plugin.dataset import Dataset, DipoleTable
from nhqc_plugin.formats.format import Contents, File, Format, Layout, Options, only_file
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV, HARTREE_WAVENUMBER

_BANNER = re.compile(r"\* O +R +C +A \*")
_TRANSITION = r"(\d{1,6}-\S+) -> (\d{1,6})-(\d{1,2})(\S*) (.*)"
_NUMBERED = r"(\d{1,6}) (-?\d+\.\d+) \S+ (.*)"
# In hartree. A state's energy is printed to six decimals, and in the table to 0.1 cm-1.
_SAME_STATE = 3e-6


class _State(NamedTuple):
    gap: float
    multiplicity: int  # 0 if it is not known
    irrep: str
    dipole: Sequence[float] = (np.nan,) * 3
    strength: float = np.nan


@dataclass
class _Run(Job):
    version: str = ""
    basis: str = ""
    method: str = ""
    closed_shell: bool = True
    ground: float | None = None
    multiplicity: int = 0  # of the states that are being listed
    listed: list[_State] = field(default_factory=list)  # by TDDFT or CIS
    table: list[_State] = field(default_factory=list)
    tables: int = 0


_Parser = JobParser[_Run]


def _version(parser: _Parser, match: Match) -> None:
    if parser.run.version:
        parser.begin()
    parser.run.version = match[1]


def _basis(parser: _Parser, match: Match) -> None:
    parser.run.basis = match[1]


def _multiplicity(parser: _Parser, match: Match) -> None:
    parser.run.closed_shell = match[1] == "1"


def _ground(parser: _Parser, match: Match) -> None:
    parser.run.ground = parser.log.real(match[1])
    parser.run.listed = []


def _heading(parser: _Parser, match: Match) -> None:
    parser.run.method = {"TD-DFT/TDA": "TDA"}.get(match[1], match[1])
    parser.run.multiplicity = {"SINGLETS": 1, "TRIPLETS": 3}.get(match[2], 0)


def _listed(parser: _Parser, match: Match) -> None:
    irrep = re.search(r"Sym: (\S+)", match[2])
    if parser.run.method:
        state = _State(parser.log.real(match[1]), parser.run.multiplicity, irrep[1] if irrep else "A")
        parser.run.listed.append(state)


def _symmetry(parser: _Parser, match: Match) -> None:
    """Before version 6, a state's irrep has a line of its own."""
    if listed := parser.run.listed:
        listed[-1] = listed[-1]._replace(irrep=match[1])


def _table(parser: _Parser, _: Match) -> None:
    run = parser.run
    parser.log.skip(r"-----|Transition|States? |\(")
    # A table that is not understood must not leave an earlier one, such as that of a guess, as the result.
    run.table = _transitions(parser.log) if run.version >= "6" else _numbered_rows(parser.log, run.listed)
    run.tables += 1


def _transitions(log: Log) -> list[_State]:
    """Return the rows of ORCA 6 that start from the first row's state."""
    states = []
    initial = None
    while row := log.find(_TRANSITION):
        initial = initial or row[1]
        words = row[5].split()
        if len(words) != 8:
            raise log.unexpected(row[0], "an energy in three units, f, and four numbers of a dipole")
        # The wavelength overflows its column for a state that is nearly degenerate with the initial one.
        strength, _, *dipole = log.reals(" ".join(words[3:]))
        if row[1] == initial:
            states.append(_State(log.real(words[0]) / HARTREE_EV, int(row[3]), row[4], dipole, strength))
    return states


def _numbered_rows(log: Log, listed: list[_State]) -> list[_State]:
    """Return the listed states of an earlier version, with their dipoles; none if the rows are of others."""
    states = list(listed)
    waiting = list(range(len(states)))
    while row := log.find(_NUMBERED):
        gap = log.real(row[2]) / HARTREE_WAVENUMBER
        place = next((k for k in waiting if abs(states[k].gap - gap) < _SAME_STATE), None)
        if place is None:
            return []
        waiting.remove(place)
        strength, _, *dipole = [0.0] * 5 if "forbidden" in row[3] else log.reals(row[3], 5)
        states[place] = states[place]._replace(dipole=dipole, strength=strength)
    if len(waiting) == len(states):
        return []
    return [each._replace(dipole=(0, 0, 0)) if each.multiplicity == 3 else each for each in states]


def _spin_orbit(parser: _Parser, _: Match) -> None:
    message = note("unread-energies", "the log's spin-orbit states are not read; those without it were taken")
    if message not in parser.run.notes:
        parser.run.notes.append(warned(parser.log.path, message))


def _failed(parser: _Parser, match: Match) -> None:
    parser.run.fail(parser.log.number, f"the job failed ({match[0][:100]!r})")


_RULES: Rules = {
    r"Program Version (\d[\d.]*)": _version,
    r"Your calculation utilizes the basis: (\S+)": _basis,
    r"Multiplicity Mult \.+ (\d+)": _multiplicity,
    r"(?:Total Energy :|E\(TOT\) \.+|Final CASSCF energy :) (\S+)": _ground,
    r"(TD-DFT/TDA|TD-DFT|CIS|RPA)[- ]EXCITED STATES(?: \((\w+)\))?": _heading,
    r"STATE ?\d+: E= ?(\S+) au(.*)": _listed,
    r"Symmetry: (\S+)$": _symmetry,
    r"ABSORPTION SPECTRUM VIA TRANSITION ELECTRIC DIPOLE MOMENTS$": _table,
    r"(?:SOC|SPIN ORBIT) CORRECTED ABSORPTION SPECTRUM": _spin_orbit,
    # The rows of the other spectra look alike, so their headings must end the table.
    r"[A-Z].{0,120}SPECTRUM": lambda *_: None,
    r"ORCA finished by error termination.*|\* SCF NOT CONVERGED.*": _failed,
    r"\*+ORCA TERMINATED NORMALLY": JobParser.finish,
}


def _read(files: Sequence[File], options: Options) -> Contents:
    file = only_file(files, "log")
    version = re.search(r"Program Version (\d)", file.text)
    if not version:
        return cclib.FORMAT.read(files, options)
    runs = JobParser(file.path, _Run, "ORCA log").parse(_RULES)
    run = runs[-1]
    if run.version < "6" and not run.table:
        return cclib.FORMAT.read(files, options)
    run.require_sound(file.path)
    if not run.table:
        raise FileError(
            file.path,
            "is output of ORCA with no absorption spectrum via electric dipole moments; run a job with "
            "excited states, or type its states into a table headed 'label,energy (eV),f'",
        )
    return _dataset(file.path, run, sum(each.tables for each in runs))


def _dataset(path: Path, run: _Run, tables: int) -> Dataset:
    states = sorted(run.table, key=lambda each: each.gap)
    notes = list(run.notes)
    if tables > 1:
        text = f"the log holds {tables} absorption spectra, of which the last was read"
        notes.append(warned(path, note("several-calculations", text)))
    if run.ground is None:
        notes.append(
            note("no-ground-energy", "the log has no energy of the ground state, which was put at 0")
        )
    gaps = np.array([each.gap for each in states])
    dipoles, messages = _dipoles(states, gaps)
    labels = ["ground"]
    for number, state in enumerate(states, 1):
        # For an open shell, ORCA only rounds <S²> to a multiplicity.
        spin = f"{spin_name(state.multiplicity).title()}-" if run.closed_shell and state.multiplicity else ""
        labels.append(f"state {number} {spin}{state.irrep}".strip())
    finals = np.arange(1, len(labels))
    row = dipoles.T[:, None]
    details = {"version": run.version, "method": run.method, "basis": run.basis}
    return real_dataset(
        (run.ground or 0.0) + np.append(0, gaps),
        DipoleTable.from_blocks(len(labels), [([0], finals, row), (finals, [0], row.swapaxes(1, 2))]),
        labels,
        from_reference=True,
        notes=notes,
        messages=messages,
        provenance={"program": "ORCA", **{name: value for name, value in details.items() if value}},
    )


def _dipoles(states: list[_State], gaps: RealArray) -> tuple[RealArray, list[Message]]:
    """Return the dipoles (states, 3), with the sizes that the oscillator strengths give."""
    dipoles = np.array([each.dipole for each in states], float)
    strengths = np.array([each.strength for each in states])
    implied = 2 / 3 * gaps * np.sum(dipoles**2, axis=1)
    # In coupled-cluster theory, one of the two dipoles does not give the strength.
    wrong = np.abs(implied - strengths) > 2e-5 + 2e-3 * np.abs(strengths)
    if not wrong.any():
        return dipoles, []
    with np.errstate(divide="ignore", invalid="ignore"):
        dipoles[wrong] *= np.sqrt(strengths[wrong] / implied[wrong])[:, None]
    dipoles[~np.isfinite(dipoles).all(axis=1)] = np.nan
    text = "some printed dipoles do not give the printed oscillator strengths, and were scaled to them"
    return dipoles, [warning("dipoles-from-strengths", text)]


FORMAT = Format(
    name="orca",
    title="ORCA log",
    layouts=(
        Layout("TDDFT of versions 5 and 6", "real energies, spins, dipoles from the ground state", True),
        Layout("other methods of version 6", "real energies, spins, dipoles from the ground state", False),
    ),
    recognises=lambda file: bool(_BANNER.search(file.text)),
    read=_read,
)
