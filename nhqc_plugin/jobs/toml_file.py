"""Jobs in TOML. docs/jobs.md lists the keys."""

import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nhqc_plugin.hamiltonian.sphere.size import RMatrix
from nhqc_plugin.jobs.elements import element
from nhqc_plugin.jobs.spin_orbit_choice import SpinOrbit, checked_spin_orbit
from nhqc_plugin.methods.ion.choice import Choice, checked_choice
from nhqc_plugin.support.errors import FileError, InputError, suggestion
from nhqc_plugin.support.reading import read_text
from nhqc_plugin.support.units import BOHR_ANGSTROM, parse_energy
from nhqc_plugin.support.writing import PathLike

Reader = Callable[[Any], Any]


def typed(description: str, *types: type) -> Reader:
    def read(value: Any) -> Any:
        if type(value) not in types:
            raise InputError(f"expected {description}, not {value!r}")
        return value

    return read


def text(value: Any) -> str:
    if not typed("text in quotes", str)(value).strip():
        raise InputError("the value is empty; fill it in, or leave the line out")
    return value


whole = typed("a whole number", int)
number = typed("a number", int, float)
table = typed("a table", dict)
quantity = typed('a number, or a quantity in quotes such as "532nm"', int, float, str)


def energy(value: Any) -> float:
    return parse_energy(quantity(value))


def _numbers(value: Any) -> tuple[float, ...]:
    return tuple(map(number, value if isinstance(value, list) else [value]))


def _basis(value: Any) -> str | dict[str, str]:
    return (
        {element(key): text(name) for key, name in value.items()} if isinstance(value, dict) else text(value)
    )


def _thresholds(value: Any) -> Choice:
    return checked_choice(
        {key: energy(each) for key, each in value.items()} if isinstance(value, dict) else value
    )


def _spin_orbit(value: Any) -> SpinOrbit | None:
    def as_text(given: Any) -> Any:
        """A bare number is in eV here, as text without a unit is."""
        if isinstance(given, dict):
            return {key: as_text(each) for key, each in given.items()}
        if isinstance(given, list):
            return [as_text(each) for each in given]
        return given if isinstance(given, bool) else str(given)

    return checked_spin_orbit(as_text(value))


def _diffuse(value: Any) -> dict[str, Any]:
    from nhqc_plugin.hamiltonian.diffuse import check_overrides

    overrides = {key.lower(): each for key, each in table(value).items()}
    check_overrides(overrides)
    return overrides


def _sphere(value: Any) -> dict[str, Any]:
    settings = {key.lower(): each for key, each in table(value).items()}
    RMatrix.of(settings)
    return settings


def _bohr_per_unit(value: Any) -> float:
    units = {"angstrom": 1 / BOHR_ANGSTROM, "bohr": 1.0}
    if text(value).lower() not in units:
        raise InputError(f"unknown unit {value!r}; {suggestion(value, units)}")
    return units[value.lower()]


JOB_KEYS: dict[str, Reader] = {
    **dict.fromkeys(
        ("target", "geometry", "name", "method", "hamiltonian", "auxbasis", "cap", "nuclei", "xc", "waves"),
        text,
    ),
    **dict.fromkeys(("charge", "spin", "frozen", "points", "samples", "seed"), whole),
    **dict.fromkeys(("from", "to", "threshold"), energy),
    **dict.fromkeys(("angles", "etas"), _numbers),
    "resolution": lambda value: parse_energy(quantity(value), wavelengths=False),
    "thresholds": _thresholds,
    "units": _bohr_per_unit,
    "basis": _basis,
    "diffuse": _diffuse,
    "sphere": _sphere,
    "spin_orbit": _spin_orbit,
    "density_fit": typed("true or false", bool),
    "max_memory": number,
    "temperature": number,
}


@dataclass(frozen=True)
class TomlFile:
    """A parsed file that can say on which line a key stands."""

    path: Path
    source: str
    content: dict[str, Any]

    @classmethod
    def read(cls, path: PathLike) -> "TomlFile":
        source = read_text(path)
        try:
            return cls(Path(path), source, tomllib.loads(source))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            cause = str(error).replace(place[0], "") if place else str(error)
            raise FileError(
                path,
                f'not valid TOML ({cause}); write key = value, with text in "straight quotes" '
                "and comments after #",
                int(place[1]) if place else None,
            ) from None

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Turn an InputError inside the block into one that names the file and the key's line."""
        try:
            yield
        except FileError:
            raise
        except InputError as error:
            found = re.search(rf"(?im)^[ \t\[\"']*{re.escape(key)}[\"' \t]*[=\].]", self.source)
            line = self.source.count("\n", 0, found.start()) + 1 if found else None
            raise FileError(self.path, f"{key}: {error}", line) from None

    def checked(self, entries: Mapping[str, Any], readers: Mapping[str, Reader]) -> dict[str, Any]:
        """The entries in lower case, each through its reader. Unknown and repeated keys are refused."""
        values = {}
        for key, value in entries.items():
            with self.blaming(key):
                name = key.lower().replace("-", "_")
                if name not in readers:
                    raise InputError(f"unknown key; {_hint(name, readers)}")
                if name in values:
                    raise InputError("this key is given twice")
                values[name] = readers[name](value)
        return values


def _hint(name: str, known: Iterable[str]) -> str:
    usual_mistakes = {
        "scan": "this file describes a scan, so run it with nhqc scan",
        "multiplicity": "give 'spin', which is the multiplicity less one",
        "theta": "did you mean 'angles'?",
        "atoms": "did you mean 'geometry'?",
        "xyz": "did you mean 'target'?",
    }
    return usual_mistakes.get(name) or suggestion(name, known)
