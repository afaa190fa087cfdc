"""Real excited states from the logs of ORCA, Gaussian and other programs, as cclib parses them."""

import io
import re
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_adapters.common.results import real_dataset, warned
from nhqc_adapters.common.spins import named_multiplicity
from nhqc_plugin.dataset import Dataset, DipoleTable
from nhqc_plugin.formats.format import File, Format, Layout, Options, only_file
from nhqc_plugin.support.arrays import RealArray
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


def _read(files: Sequence[File], options: Options) -> Dataset:
    program = str(_program(files[0]))
    # Turbomole writes a log for each of its modules.
    if any(_program(file) != "Turbomole" for file in files):
        only_file(files, "log")
    path, parsed = files[0].path, _parsed(files, program)
    if not parsed.metadata.get("success"):
        raise FileError(
            path, f"is output of {program} with no closing message: truncated, crashed or still running"
        )
    if not len(getattr(parsed, "etenergies", ())):
        raise FileError(
            path, f"is output of {program} in which cclib finds no excited states; if it has some, {_TABLE}"
        )
    gaps = _in_hartree(parsed.etenergies, "wavenumber")
    if not np.isfinite(gaps).all():
        raise FileError(path, f"holds an excitation energy that is no number; check the run of {program}")
    symmetries = list(getattr(parsed, "etsyms", ()))
    symmetries = symmetries if len(symmetries) == len(gaps) else [""] * len(gaps)
    ground, notes = _ground_energy(path, parsed)
    dipoles, warnings = _dipoles(path, parsed, gaps, symmetries, notes)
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


def _parsed(files: Sequence[File], program: str) -> Any:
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
    try:
        return getattr(parsers, _PROGRAMS[program][0])(streams, loglevel=100).parse()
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
    stream = io.StringIO(text)
    stream.name = str(path)
    return stream


def _in_hartree(values: Any, unit: str) -> RealArray:
    """Convert with cclib's own factors, which restores the digits that the program printed."""
    convert = import_module("cclib.parser.utils").convertor
    return np.asarray(values, float) / convert(1.0, "hartree", unit)


def _ground_energy(path: Path, parsed: Any) -> tuple[float, list[Message]]:
    method = str(parsed.metadata.get("excited_states_method", ""))
    source = "ccenergies" if "CC" in method else "mpenergies" if "ADC" in method else "scfenergies"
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


def _dipoles(
    path: Path, parsed: Any, gaps: RealArray, symmetries: list[str], notes: list[Message]
) -> tuple[RealArray, list[Message]]:
    """Return the dipoles (states, 3) from the ground state and the warnings, and add to the notes."""
    vectors, strengths = (np.asarray(getattr(parsed, name, ()), float) for name in ("etdips", "etoscs"))
    if strengths.shape != gaps.shape:
        if strengths.size:
            counts = f"cclib finds {strengths.size} oscillator strengths for {len(gaps)} states"
            notes.append(warned(path, note("unread-strengths", f"{counts}, so they were not read")))
        strengths = np.full(len(gaps), np.nan)
    if vectors.shape == (len(gaps), 3):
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
    spins = np.array([named_multiplicity([name.lower()]) for name in symmetries])
    # Programs name the excitations of an open shell as if it were closed.
    if getattr(parsed, "mult", 0) == 1:
        dipoles[spins > 1, 2] = 0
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
    recognises=lambda file: _program(file) is not None,
    read=_read,
    last_resort=True,
)
