"""Real excited states from the logs of ORCA, Gaussian and other programs, as cclib parses them."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_adapters.common.results import real_dataset, warned
from nhqc_adapters.common.spins import named_multiplicity
from nhqc_plugin.dataset import Dataset, DipoleTable
from nhqc_plugin.formats.format import File, Format, Layout, Options, only_file
from nhqc_plugin.formats.registry import installed_formats
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.reading import LOST_SECTOR, numbered_lines

# Each program's parser in cclib, and its banner.
_PROGRAMS = {
    "ADF": ("ADF", r"Amsterdam Density Functional"),
    "Dalton": ("DALTON", r"Dalton - An Electronic Structure Program"),
    "GAMESS": ("GAMESS", r"GAMESS VERSION|Firefly \(PC GAMESS\)"),
    "Gaussian": ("Gaussian", r"Entering Gaussian System|Gaussian, Inc\."),
    "Jaguar": ("Jaguar", r"Jaguar version"),
    "Molpro": ("Molpro", r"PROGRAM SYSTEM MOLPRO"),
    "NWChem": ("NWChem", r"Northwest Computational Chemistry Package"),
    "ORCA": ("ORCA", r"\* O +R +C +A \*"),
    "Psi4": ("Psi4", r"Psi4: An Open-Source"),
    "Turbomole": ("Turbomole", r"TURBOMOLE (?:rev\. )?V\d"),
}
# How newer releases close a log, which cclib does not know.
_CLOSINGS = {
    "ADF": r"^.*\bNORMAL TERMINATION",
    "Dalton": r"^[ >]*Total wall time used in DALTON",
    "Jaguar": r"^ *(?:Job \S+ completed on|Total elapsed time)",
    "Molpro": r"^ *Molpro calculation terminated",
}
_FIRST_STATE = re.compile(r"^ Excited State +1:", re.MULTILINE)
_CIS_D = re.compile(r"^ *CIS\(D\) Exc\. E: *(-?\d+\.\d+) +a\.u\.", re.MULTILINE)
# Later corrections of the excitation energies, which cclib passes over.
_CORRECTIONS = {
    "CIS(D)": r"CIS\(D\) (?:Exc\. E|Correction to)",
    "a corrected linear response": r"Total energy after correction",
    "state-specific solvation": r"After PCM corrections",
    "spin-orbit coupling": r"SOC CORRECTED|SPIN ORBIT CORRECTED",
}
_INSTALL = "pip install 'nhqc-plugin[cclib]'"
_TABLE = "type its states into a table headed 'label,energy (eV),f'"
_MAX_CHARACTERS = 500_000_000
_NO_DIRECTION = warning(
    "dipoles-without-direction",
    "the dipoles have the size that the oscillator strengths give, and no known direction; they stand "
    "along z, where they give the spectrum of a randomly oriented target, and of no other",
)


def _program(file: File) -> str | None:
    """Return the program whose banner comes first: a log may credit another."""
    found = {name: re.search(banner, file.text) for name, (_, banner) in _PROGRAMS.items()}
    return min(((match.start(), name) for name, match in found.items() if match), default=(0, None))[1]


def _recognises(file: File) -> bool:
    """Leave a file to a program's own reader, and to that of tables unless it has a log's indented banner.

    A table may name a program in its title, and a log is full of what looks like the header of a table.
    """
    if (program := _program(file)) is None:
        return False
    is_log = re.search(rf"(?m)^ +(?![ #!%]).*(?:{_PROGRAMS[program][1]})", file.text)
    for other in installed_formats():
        if other.name != FORMAT.name and not other.last_resort and not (other.generic and is_log):
            # An adapter that fails is reported where it is asked for itself.
            with suppress(Exception):
                if other.recognises(file):
                    return False
    return True


def _read(files: Sequence[File], options: Options) -> Dataset:
    program = str(_program(files[0]))
    # Turbomole writes a log for each of its modules.
    if any(_program(file) != "Turbomole" for file in files):
        only_file(files, "log")
    path = files[0].path
    parsed, text = _parsed(files, program)
    _require_finished_states(path, program, parsed, text)
    gaps = _in_hartree(parsed.etenergies, "wavenumber")
    if not np.isfinite(gaps).all():
        raise FileError(path, f"holds an excitation energy that is no number; check the run of {program}")
    symmetries = list(getattr(parsed, "etsyms", ()))
    symmetries = symmetries if len(symmetries) == len(gaps) else [""] * len(gaps)
    corrected = _cis_d_energies(text, len(gaps))
    if corrected is not None:
        parsed.metadata["excited_states_method"] = "CIS(D)"
    ground, notes = _ground_energy(path, parsed)
    dark = _spin_forbidden(program, parsed, symmetries)
    dipoles, warnings = _dipoles(path, parsed, gaps, dark, notes)
    if corrected is not None:
        gaps = corrected
        notes.append(note("cis-d", "the energies are those of CIS(D), and the dipoles those of CIS"))
    warnings += _unread_corrections(path, text, read=[] if corrected is None else ["CIS(D)"])
    finals, row = np.arange(1, len(gaps) + 1), dipoles.T[:, None]
    details = {"version": "package_version", "method": "excited_states_method", "basis": "basis_set"}
    return real_dataset(
        ground + np.append(0, gaps),
        DipoleTable.from_blocks(len(gaps) + 1, [([0], finals, row), (finals, [0], row.swapaxes(1, 2))]),
        ["ground", *(f"state {number} {name}".strip() for number, name in enumerate(symmetries, 1))],
        from_reference=True,
        notes=notes,
        messages=warnings,
        provenance={
            "program": program,
            **{name: str(parsed.metadata[key]) for name, key in details.items() if key in parsed.metadata},
        },
    )


def _require_finished_states(path: Path, program: str, parsed: Any, text: str) -> None:
    closed = program in _CLOSINGS and re.search(_CLOSINGS[program], text[-5000:], re.MULTILINE)
    finished = parsed.metadata.get("success") or closed
    if not len(getattr(parsed, "etenergies", ())):
        doubt = "" if finished else ", and no closing message"
        raise FileError(
            path,
            f"is output of {program} in which cclib finds no excited states{doubt}; if it has some, {_TABLE}",
        )
    if not finished:
        raise FileError(
            path, f"is output of {program} with no closing message: truncated, crashed or still running"
        )


def _last_calculation(text: str) -> str:
    """Return a Gaussian log from its last list of states on, and any other log whole."""
    starts = [match.start() for match in _FIRST_STATE.finditer(text)]
    return text[starts[-1] :] if starts else text


def _cis_d_energies(text: str, count: int) -> RealArray | None:
    """Return Gaussian's corrected excitation energies, if every state has one."""
    energies = _CIS_D.findall(_last_calculation(text))
    return np.array(energies, float) if len(energies) == count else None


def _unread_corrections(path: Path, text: str, read: list[str]) -> list[Message]:
    last = _last_calculation(text)
    return [
        warned(
            path,
            warning(
                "unread-correction",
                f"the log has energies with {name}, but those without it were read; to use them, {_TABLE}",
            ),
        )
        for name, mark in _CORRECTIONS.items()
        if name not in read and re.search(mark, last)
    ]


def _parsed(files: Sequence[File], program: str) -> tuple[Any, str]:
    """Return cclib's results, and the text of the last log."""
    path = files[0].path
    try:
        version, parsers = import_module("cclib").__version__, import_module("cclib.parser")
    except ImportError:
        raise FileError(
            path, f"is output of {program}, which is read through cclib; {_INSTALL}, or {_TABLE}"
        ) from None
    # The units of cclib's results are not fixed from one series to the next.
    if not version.startswith("1.8"):
        raise FileError(path, f"is output of {program}, which needs cclib 1.8, not {version}; {_INSTALL}")
    streams = [_stream(file.path) for file in files]
    text = streams[-1].getvalue()
    try:
        return getattr(parsers, _PROGRAMS[program][0])(streams, loglevel=100).parse(), text
    except Exception as error:  # cclib has no error of its own
        release = re.search(r"Program Version (\d[\d.]*)", files[0].text)
        name = f"{program} {release[1]}" if release else program
        raise FileError(
            path, f"is output of {name}, on which cclib {version} fails ({type(error).__name__}); {_TABLE}"
        ) from None


def _stream(path: Path) -> io.StringIO:
    """Decode the text here, so that cclib meets neither encodings nor names that it would take for URLs."""
    text = "".join(f"{line}\n" for _, line in numbered_lines(path, limit=_MAX_CHARACTERS))
    if LOST_SECTOR in text:
        raise FileError(path, "holds a run of NUL bytes, so lines were lost; copy it again")
    # cclib finds Jaguar's version by counting words, the frame of its banner among them.
    stream = io.StringIO(re.sub(r"(?m)^ +(?=Jaguar version)", " | ", text))
    stream.name = str(path)
    return stream


def _in_hartree(values: Any, unit: str) -> RealArray:
    """Convert with cclib's own factors, which restores the digits that the program printed."""
    convert = import_module("cclib.parser.utils").convertor
    return np.asarray(values, float) / convert(1.0, "hartree", unit)


def _ground_energy(path: Path, parsed: Any) -> tuple[float, list[Message]]:
    method = str(parsed.metadata.get("excited_states_method", ""))
    source = "scfenergies"
    if "CC" in method:
        source = "ccenergies"
    elif "ADC" in method or (method == "CIS(D)" and hasattr(parsed, "mpenergies")):
        source = "mpenergies"
    totals = getattr(parsed, source, [])
    if not len(totals):
        return 0.0, [
            note("no-ground-energy", "cclib finds no energy of the ground state, which was put at zero")
        ]
    several = note(
        "several-calculations",
        f"the log holds {len(totals)} calculations; check that these are the states of the last",
    )
    return float(_in_hartree(totals[-1], "eV").flat[-1]), [warned(path, several)] if len(totals) > 1 else []


def _spin_forbidden(program: str, parsed: Any, symmetries: list[str]) -> Array:
    """Return for each state whether it has another spin than a ground state with a closed shell."""
    # Programs name the excitations of an open shell as if it were closed. Turbomole gives them no spin.
    if getattr(parsed, "mult", 1 if program == "Turbomole" else 0) != 1:
        return np.zeros(len(symmetries), bool)
    # Turbomole's ricc2 writes a triplet as "3-A".
    names = [re.sub("^3-", "triplet-", name.lower()) for name in symmetries]
    return np.array([named_multiplicity([name]) > 1 for name in names])


def _dipoles(
    path: Path, parsed: Any, gaps: RealArray, dark: Array, notes: list[Message]
) -> tuple[RealArray, list[Message]]:
    """Return the dipoles (states, 3) from the ground state and the warnings, and add to the notes."""
    vectors, strengths = (np.asarray(getattr(parsed, name, ()), float) for name in ("etdips", "etoscs"))
    if strengths.shape != gaps.shape:
        if strengths.size:
            counts = f"cclib finds {strengths.size} oscillator strengths for {len(gaps)} states"
            notes.append(warned(path, note("unread-strengths", f"{counts}, so they were not read")))
        strengths = np.full(len(gaps), np.nan)
    # For a triplet, a program may print the dipole of its spatial part.
    strengths = np.where(dark, 0.0, strengths)
    if vectors.shape == (len(gaps), 3):
        vectors = np.where(dark[:, None], 0.0, vectors)
        # In coupled-cluster theory, one of the two dipoles does not give the strength.
        implied = 2 / 3 * gaps * np.sum(vectors**2, axis=1)
        if not (np.abs(implied - strengths) > 2e-4 + 2e-3 * np.abs(strengths)).any():
            return vectors, []
        notes.append(
            note(
                "dipoles-from-strengths",
                "the printed dipoles do not give the printed oscillator strengths, which were taken",
            )
        )
    dipoles = np.full((len(gaps), 3), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        dipoles[:, 2] = np.sqrt(np.where(np.abs(strengths) < 1e-10, 0, strengths / (2 * gaps)))
    return dipoles, [_NO_DIRECTION] if np.nan_to_num(dipoles).any() else []


FORMAT = Format(
    name="cclib",
    title="logs that cclib reads",
    layouts=(
        Layout("Gaussian 16 TDDFT", "real energies, spins, dipoles from the ground state", True),
        Layout("ORCA 5 TDDFT", "real energies, spins, the sizes of the dipoles from the ground state", True),
        Layout(
            "ADF, Dalton, GAMESS, Jaguar, NWChem, Turbomole; other methods",
            "real energies, spins, the dipoles from the ground state or their sizes",
            False,
        ),
    ),
    recognises=_recognises,
    read=_read,
)
