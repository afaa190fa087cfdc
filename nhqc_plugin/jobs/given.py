"""Jobs on the user's own Dyson orbitals, which fix the geometry and the method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nhqc_plugin.formats.format import DysonReader, File
from nhqc_plugin.formats.registry import dyson_reader
from nhqc_plugin.jobs.job import Atom, Job
from nhqc_plugin.methods.table import METHODS, Row
from nhqc_plugin.support.errors import FileError, InputError

if TYPE_CHECKING:
    from nhqc_plugin.methods.ion.state import IonStates

_METHOD = "dyson"


@dataclass(frozen=True)
class GivenJob(Job):
    """A job whose Dyson orbitals are given. `orbitals` is their file, if they have one."""

    orbitals: str = ""

    def __post_init__(self) -> None:
        if self.frozen is not None or (self.method or _METHOD).lower() != _METHOD:
            option = "method" if self.frozen is None else "frozen"
            raise InputError(f"'{option}' does not apply to Dyson orbitals that are given; leave it out")
        self._settle("method", _METHOD)
        super().__post_init__()

    @property
    def row(self) -> Row:
        # The error of the model was measured with its own orbitals.
        return replace(METHODS[_METHOD], typical_error="")

    def read_source(self) -> "IonStates":
        path = Path(self.orbitals)
        reader = dyson_reader(File.at(path))
        if reader is None or reader.geometry(path).atoms != self.atoms:
            raise FileError(path, "holds no Dyson orbitals at the geometry of this job; give a file for each")
        return reader.source(path, self.charge, self.spin or 0)


def job_of_file(path: Path, reader: DysonReader, options: Mapping[str, Any]) -> GivenJob:
    geometry = reader.geometry(path)
    if "charge" not in options:
        raise FileError(
            path, "does not say the charge; give that of the initial state, as in --charge -1 (charge=-1)"
        )
    stated: dict[str, Any] = {"name": path.stem} | ({} if geometry.spin is None else {"spin": geometry.spin})
    try:
        return GivenJob(geometry.atoms, **{**stated, **options}, orbitals=str(path))
    except InputError as error:
        raise FileError(path, str(error)) from None


def job_of_source(source: "IonStates", options: Mapping[str, Any]) -> GivenJob:
    mol = source.mol
    for name in ("charge", "spin"):
        if options.get(name, getattr(mol, name)) != getattr(mol, name):
            raise InputError(f"the calculation fixes the {name}, at {getattr(mol, name)}; leave it out")
    atoms: tuple[Atom, ...] = tuple(
        (mol.atom_pure_symbol(k), tuple(mol.atom_coord(k))) for k in range(mol.natm) if mol.atom_charge(k)
    )
    return GivenJob(atoms, **{**options, "charge": mol.charge, "spin": mol.spin})
