"""Jobs on the user's own Dyson orbitals, which fix the geometry and the method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nhqc_plugin.formats.format import DysonReader, File
from nhqc_plugin.formats.registry import common_dyson_reader, dyson_reader
from nhqc_plugin.jobs.job import Atom, Job
from nhqc_plugin.methods.table import METHODS, Row
from nhqc_plugin.support.errors import FileError, InputError

if TYPE_CHECKING:
    from nhqc_plugin.methods.ion.state import IonStates

_METHOD = "dyson"


@dataclass(frozen=True)
class GivenJob(Job):
    """A job whose Dyson orbitals are given. `orbitals` is their file, and `other_files` go with it."""

    orbitals: str = ""
    other_files: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.frozen is not None or (self.method or _METHOD).lower() != _METHOD:
            option = "method" if self.frozen is None else "frozen"
            raise InputError(f"'{option}' does not apply to Dyson orbitals that are given; leave it out")
        self._settle("method", _METHOD)
        super().__post_init__()

    @property
    def row(self) -> Row:
        # The error of the model was measured with its own orbitals.
        return replace(METHODS[_METHOD], anion_error="")

    def read_source(self) -> "IonStates":
        path = Path(self.orbitals)
        others = [Path(each) for each in self.other_files]
        reader = dyson_reader(File.at(path))
        if reader is None or reader.geometry(path, *others).atoms != self.atoms:
            raise FileError(path, "holds no Dyson orbitals at the geometry of this job; give a file for each")
        return reader.source(path, self.charge, self.spin or 0, *others)


def job_of_files(paths: Sequence[Path], options: Mapping[str, Any]) -> GivenJob:
    """Return the job on the Dyson orbitals in several files of one molecule."""
    if reader := common_dyson_reader(paths):
        return job_of_file(paths[0], reader, options, *paths[1:])
    odd = next((path for path in paths if not dyson_reader(File.at(path))), paths[-1])
    raise FileError(
        odd,
        "cannot be one of several targets; only Q-Chem logs, .fchk files and ezDyson inputs with the "
        "Dyson orbitals of one molecule are joined",
    )


def job_of_file(path: Path, reader: DysonReader, options: Mapping[str, Any], *others: Path) -> GivenJob:
    """Return the job on the Dyson orbitals in these files, with the charge and spin that they state."""
    geometry = reader.geometry(path, *others)
    if geometry.charge is None and "charge" not in options:
        raise FileError(
            path, "does not say the charge; give that of the initial state, as in --charge -1 (charge=-1)"
        )
    stated: dict[str, Any] = {"name": path.stem, "charge": geometry.charge}
    if geometry.charge in (None, options.get("charge", geometry.charge)):
        stated["spin"] = geometry.spin
    try:
        return GivenJob(
            geometry.atoms, **{**stated, **options}, orbitals=str(path), other_files=tuple(map(str, others))
        )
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
