"""What every geometry reader returns."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.jobs.job import MAX_ATOMS, Atom
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import BOHR_ANGSTROM

ANGSTROM, BOHR = 1 / BOHR_ANGSTROM, 1.0
# The number of a line, counted from 1, and its text.
Line = tuple[int, str]

_FARTHEST = 1e9
# In dalton.
_HYDROGEN_MASSES = {1: 1.007825032, 2: 2.014101778, 3: 3.016049281}


class LineError(InputError):
    """A fault in a text, to which the caller adds the name of the file."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


@contextmanager
def at_line(number: int | None) -> Iterator[None]:
    """Give the line's number to an error about a value inside the block."""
    try:
        yield
    except LineError:
        raise
    except ValueError as error:
        raise LineError(str(error), number) from None


class Nucleus(NamedTuple):
    """An element, with its mass in dalton, or its mass number, if an isotope was named."""

    symbol: str
    isotope: float | None = None


@dataclass(frozen=True)
class Geometry:
    """The atoms in bohr, and what else their source states. `spin` is 2S."""

    atoms: tuple[Atom, ...]
    masses: tuple[float, ...] | None = None
    charge: int | None = None
    spin: int | None = None
    # Hints at what is not stated, as {"charge": "anion"}.
    unread: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, nuclei: Sequence[Nucleus], places: Sequence[Sequence[float]], unit: float) -> "Geometry":
        """Make a Geometry from positions in a unit of `unit` bohr."""
        if not 1 <= len(nuclei) <= MAX_ATOMS:
            raise LineError(f"a job needs from 1 to {MAX_ATOMS} atoms, not {len(nuclei)}")
        if not all(abs(value) < _FARTHEST for place in places for value in place):
            raise LineError(f"a coordinate is beyond {_FARTHEST:g}; correct it")
        atoms = tuple(
            (nucleus.symbol, (float(x * unit), float(y * unit), float(z * unit)))
            for nucleus, (x, y, z) in zip(nuclei, places, strict=True)
        )
        named = any(nucleus.isotope is not None for nucleus in nuclei)
        return cls(atoms, tuple(map(_mass, nuclei)) if named else None)

    def with_isotopes(self, isotopes: Mapping[int, float]) -> "Geometry":
        """Return the geometry with these masses in dalton, or mass numbers, by the index of the atom."""
        masses = list(self.masses or (_mass(Nucleus(symbol)) for symbol, _ in self.atoms))
        for atom, isotope in isotopes.items():
            masses[atom] = _mass(Nucleus(self.atoms[atom][0], isotope))
        return replace(self, masses=tuple(masses))


def _mass(nucleus: Nucleus) -> float:
    from ase.data import atomic_masses_common

    protons = nuclear_charge(nucleus.symbol)
    common = float(atomic_masses_common[protons])
    if nucleus.isotope is None or nucleus.isotope == round(common):
        return common
    if not protons <= nucleus.isotope <= 3 * protons + 5:
        raise LineError(f"{nucleus.symbol} has no isotope of mass {nucleus.isotope:g}; correct it")
    if protons == 1 and nucleus.isotope in _HYDROGEN_MASSES:
        return _HYDROGEN_MASSES[int(nucleus.isotope)]
    return float(nucleus.isotope)
