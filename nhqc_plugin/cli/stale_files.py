"""Which files of an earlier run would stay beside new results, and be taken for theirs.

A file counts only if its content shows that a command wrote it: a user's table may have the same name.
"""

import re
from collections.abc import Collection
from pathlib import Path

# Each table that a command writes: a heading that marks it, and the figures that go with it.
_TABLES = {
    "spectrum.csv": ("cross_section_", ["spectrum.png"]),
    "comparison.csv": (",measured_", ["comparison.png"]),
    "lines.csv": ("photon_energy_ev,oscillator_strength", []),
    "resonances.csv": ("width_uncertainty_ev", []),
    "channels.csv": ("cross_section_", ["channels.png"]),
    "peaks.csv": ("cross_section_", []),
    "photoelectrons.csv": ("intensity_mb_per_ev", ["photoelectrons.png", "image.png"]),
    "electron_map.csv": ("intensity_mb_per_ev", ["electron_map.png"]),
    "beta.csv": ("channel,term,", ["beta.png"]),
    "delays.csv": ("channel,term,", ["delays.png"]),
    "rate.csv": ("share_of_field_outside", []),
    "quasienergies.csv": ("pump_omega_ev", ["quasienergies.png"]),
    "map.csv": ("pump_omega_ev", ["map.png"]),
    "exceptional_point.csv": ("pump_omega_ev", []),
    "levels.csv": (",total_hartree", []),
    "poles.csv": (",plateaus", ["stabilization.png"]),
}
GEOMETRY = "geometry.xyz"
ORBITALS = "dyson.molden"
_OWN_GEOMETRY = re.compile(r"\d+\ncharge=-?\d+ multiplicity=\d+\n(\w+( -?\d+\.\d{8}){3}\n)+")
# When the key is replaced, these no longer belong to it.
_DEPENDENTS = {
    "dataset.h5": [*_TABLES, GEOMETRY, ORBITALS],
    "spectrum.csv": ["comparison.csv", "lines.csv"],
    "quasienergies.csv": ["quasienergies.csv", "map.csv"],
    "photoelectrons.csv": [ORBITALS],
    "stabilization.png": ["poles.csv"],
}


def stale_files(folder: Path, written: Collection[str], inputs: Collection[str] = ()) -> list[Path]:
    """Return the earlier results in a folder that writing these files would leave behind.

    Args:
        folder: as it is before the writing.
        written: the names of the new files.
        inputs: names in the folder from which the new results were made.
    """
    replaced = [name for name in written if (folder / name).exists()]
    dependents = dict.fromkeys(each for name in replaced for each in _DEPENDENTS.get(name, ()))
    found = [path for name in dependents if name not in inputs for path in _own_files(folder, name)]
    return [path for path in found if path.name not in written and path.is_file()]


def _own_files(folder: Path, name: str) -> list[Path]:
    """Return the file with those that go with it, or nothing if no command wrote it."""
    path = folder / name
    if name == ORBITALS:
        cubes = sorted(folder.glob("dyson-[0-9]*.cube"))
        return [path, *cubes] if cubes else []
    if name == GEOMETRY:
        return [path] if _OWN_GEOMETRY.fullmatch(start_of(path)) else []
    heading, figures = _TABLES[name]
    if heading not in start_of(path).partition("\n")[0]:
        return []
    return [path, *(folder / figure for figure in figures)]


def start_of(path: Path) -> str:
    """Return enough of a file to tell who wrote it, or nothing if there is no such file."""
    if not path.is_file():
        return ""
    try:
        with path.open(encoding="utf-8", errors="replace") as stream:
            return stream.read(20_000)
    except OSError:
        return ""
