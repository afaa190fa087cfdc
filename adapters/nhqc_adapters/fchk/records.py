"""The records of a formatted checkpoint file, one at a time, and the basis that they describe."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nhqc_adapters.common.gaussians import (
    MAX_FUNCTIONS,
    MAX_MOMENTUM,
    Atoms,
    Basis,
    Component,
    Shell,
    gaussian_components,
    require_basis_size,
)
from nhqc_adapters.common.log import Log
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import FileError

# From the right, since long titles break the fixed columns.
_HEADER = re.compile(r"(.*?) ?\b([IRCLH]) (N= ?)?(\S+)$")
_WHOLE_REAL = re.compile(r"\d[EeDd]?[-+]\d{2,3}$")
_PER_LINE = {"I": 6, "R": 5, "C": 5, "L": 72, "H": 9}


@dataclass(frozen=True)
class Record:
    title: str
    line: int
    values: RealArray  # empty if they were not wanted


def records(path: Path, wanted: Callable[[str], object]) -> Iterator[Record]:
    """Every numerical record, with its values if its title is wanted."""
    log = Log(path, ".fchk file")
    while not log.peek().startswith("Number of atoms"):
        log.take("the title")
    while log.peek():
        line = log.take("a record")
        if not (header := _HEADER.match(line[-300:])):
            raise log.unexpected(line, "the title of a record")
        (title, kind, is_array, last), start = header.groups(), log.number
        if is_array and not re.fullmatch("[0-9]{1,12}", last):
            raise log.unexpected(line, "the length of a record")
        if kind not in "IR":
            while is_array and log.peek() and not _HEADER.match(log.peek()[-300:]):
                log.take(title)
        elif is_array:
            yield Record(title, start, _values(log, title, kind, int(last), bool(wanted(title))))
        else:
            yield Record(title, start, np.array([log.real(last)] if wanted(title) else []))


def _values(log: Log, title: str, kind: str, count: int, keep: bool) -> RealArray:
    if keep and count > MAX_FUNCTIONS**2:
        raise log.error(f"{title!r} declares {count:,} numbers; the limit is {MAX_FUNCTIONS**2:,}")
    values, done, what = np.empty(count if keep else 0), 0, f"the record {title!r}"
    while done < count:
        line = log.take(what)
        length = line.count(" ") + 1
        if done + length > count or line[0].isalpha() or (kind == "R" and not _WHOLE_REAL.search(line[-8:])):
            raise log.unexpected(line, f"{min(count - done, _PER_LINE[kind])} numbers of {what}")
        if keep:
            values[done : done + length] = log.reals(line)
        done += length
    return values


def unpacked(path: Path, record: Record, size: int) -> RealArray:
    """A square matrix, from itself or from a triangle."""
    if record.values.size == size * size:
        return record.values.reshape(size, size)
    if record.values.size != size * (size + 1) // 2:
        raise FileError(
            path, f"{record.title!r} does not fit {size} functions; the file is damaged", record.line
        )
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = record.values
    return matrix + np.tril(matrix, -1).T


class Header:
    """The first record of each title but the densities, of which only the titles are kept."""

    _KEPT = re.compile(
        r"Charge|Number of (electrons|basis functions|primitives per shell)|Atomic numbers|Nuclear charges"
        r"|Current cartesian coordinates|Shell (types|to atom map)|Primitive exponents|Overlap Matrix"
        r"|(P\(S=P\) )?Contraction coefficients|SCF Energy|Excitation Energies|Alpha MO coefficients"
        r"|Oscillator Strengths|Multiplicity"
    )

    def __init__(self, path: Path) -> None:
        self.path = path
        self.titles: list[Record] = []
        self._records: dict[str, Record] = {}
        for record in records(path, self._KEPT.fullmatch):
            if record.title == "Number of atoms" and self.titles:
                raise FileError(path, "holds several jobs; keep only the one with the densities", record.line)
            if record.values.size:
                self._records.setdefault(record.title, record)
            else:
                self.titles.append(record)

    def __contains__(self, title: str) -> bool:
        return title in self._records

    def array(self, title: str, count: int | None = None) -> RealArray:
        if title not in self:
            raise FileError(self.path, f"the record {title!r} is missing; the file is truncated or damaged")
        record = self._records[title]
        if count not in (None, record.values.size):
            cause = f"{title!r} has {record.values.size} numbers, not {count}"
            raise FileError(self.path, f"{cause}; the file is damaged", record.line)
        return record.values

    def integers(self, title: str, count: int | None = None) -> Array:
        return self.array(title, count).astype(np.int64)

    def atoms(self) -> Atoms:
        numbers = self.integers("Atomic numbers")
        if "Nuclear charges" in self:
            numbers = np.where(self.array("Nuclear charges", len(numbers)) == 0, 0, numbers)
        return Atoms(
            numbers.tolist(), self.array("Current cartesian coordinates", 3 * len(numbers)).reshape(-1, 3)
        )

    def basis(self) -> Basis:
        """Rebuild the basis, and prove it by the overlap matrix or else by orthonormal orbitals."""
        size = int(self.integers("Number of basis functions", 1)[0])
        require_basis_size(self.path, size, self._records["Number of basis functions"].line)
        functions = self._functions()
        if len(functions) != size:
            raise FileError(
                self.path, f"the shells hold {len(functions)} functions, not {size}; the file is damaged"
            )
        basis = Basis(self.path, self.atoms(), functions)
        if "Overlap Matrix" in self:
            basis.adopt(unpacked(self.path, self._records["Overlap Matrix"], size))
        else:
            values = self.array("Alpha MO coefficients")
            orbitals = self.array("Alpha MO coefficients", values.size // size * size).reshape(-1, size)
            basis.require_orthonormal(orbitals.T)
        return basis

    def _functions(self) -> list[tuple[Shell, Component]]:
        types = self.integers("Shell types")
        centres = self.integers("Shell to atom map", len(types)) - 1
        counts = self.integers("Number of primitives per shell", len(types))
        if np.abs(types).max() > MAX_MOMENTUM or counts.min() < 1 or len(types) > MAX_FUNCTIONS:
            raise FileError(self.path, "the shell types or lengths are impossible; the file is damaged")
        exponents = self.array("Primitive exponents", int(counts.sum()))
        functions: list[tuple[Shell, Component]] = []
        for kind, centre, count, end in zip(
            types.tolist(), centres.tolist(), counts, np.cumsum(counts), strict=True
        ):
            # Type -1 is an s and a p shell with common exponents.
            for momentum in (0, 1) if kind == -1 else (abs(kind),):
                title = ("P(S=P) " if kind == -1 and momentum else "") + "Contraction coefficients"
                coefficients = self.array(title, len(exponents))[end - count : end]
                shell = Shell(centre, momentum, tuple(exponents[end - count : end]), tuple(coefficients))
                functions += [(shell, component) for component in gaussian_components(momentum, kind < 0)]
        return functions
