"""Telling the format of a geometry file, and reading it."""

from collections.abc import Callable, Sequence
from pathlib import Path

from nhqc_plugin.jobs.geometry.chemical_json import CHEMICAL_JSON, read_chemical_json
from nhqc_plugin.jobs.geometry.foreign import foreign_format
from nhqc_plugin.jobs.geometry.gamess import DATA_GROUP, read_gamess
from nhqc_plugin.jobs.geometry.gaussian import is_gaussian, read_gaussian
from nhqc_plugin.jobs.geometry.molfile import COUNTS, read_molfile
from nhqc_plugin.jobs.geometry.orca import COORDINATES, read_orca
from nhqc_plugin.jobs.geometry.pdb import ATOM_RECORD, read_pdb
from nhqc_plugin.jobs.geometry.qchem import MOLECULE_SECTION, read_qchem
from nhqc_plugin.jobs.geometry.record import Geometry, Line, LineError
from nhqc_plugin.jobs.geometry.xml_inputs import XML_GEOMETRY, read_xml_input
from nhqc_plugin.jobs.geometry.xyz import read_xyz
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import read_text

Reader = Callable[[Sequence[Line]], Geometry]

_FORMATS_READ = (
    "XYZ, a Z-matrix, molfile, PDB, Chemical JSON, and the inputs of Gaussian, GAMESS, Q-Chem, ORCA, "
    "ezDyson and ezFCF"
)
_BY_MARK = {
    XML_GEOMETRY: read_xml_input,
    MOLECULE_SECTION: read_qchem,
    COORDINATES: read_orca,
    CHEMICAL_JSON: read_chemical_json,
    DATA_GROUP: read_gamess,
    COUNTS: read_molfile,
    ATOM_RECORD: read_pdb,
}
_BY_SUFFIX = {
    ".gjf": read_gaussian,
    ".com": read_gaussian,
    ".mol": read_molfile,
    ".sdf": read_molfile,
    ".pdb": read_pdb,
    ".cjson": read_chemical_json,
}


def read_geometry(path: Path) -> Geometry:
    """Read one geometry. Its format is known by its content, or failing that by its suffix."""
    lines = list(enumerate(read_text(path).split("\n"), 1))
    reader = _reader(lines, path.suffix.lower())
    try:
        return reader(lines)
    except LineError as error:
        if reader is read_xyz and (name := foreign_format(lines)):
            raise FileError(
                path, f"is {name}, whose geometry is not read; the formats read are {_FORMATS_READ}"
            ) from None
        raise FileError(path, str(error), error.line) from None


def _reader(lines: Sequence[Line], suffix: str) -> Reader:
    for mark, reader in _BY_MARK.items():
        if any(mark.match(text) for _, text in lines):
            return reader
    return read_gaussian if is_gaussian(lines) else _BY_SUFFIX.get(suffix, read_xyz)
