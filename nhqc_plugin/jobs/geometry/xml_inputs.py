"""The geometry in an XML input of ezDyson, or of the initial state in one of ezFCF."""

import re
from collections.abc import Sequence
from pathlib import Path

from nhqc_plugin.jobs.geometry.labels import nucleus_of
from nhqc_plugin.jobs.geometry.record import ANGSTROM, BOHR, Geometry, Line, LineError
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.xml_file import Element, parse_xml

XML_GEOMETRY = re.compile(r"\s*<geometry\b")
_UNITS = {"angstr": ANGSTROM, "angstrom": ANGSTROM, "au": BOHR, "a.u.": BOHR, "bohr": BOHR}


def read_xml_input(lines: Sequence[Line]) -> Geometry:
    """Read the atoms. These inputs state no charge."""
    try:
        root = parse_xml(Path(), "\n".join(text for _, text in lines))
        parent = root.first("initial_state") if root.all("initial_state") else root
        return geometry_of_element(parent.first("geometry"))
    except FileError as error:
        raise LineError(error.message, error.line) from None


def geometry_of_element(element: Element, names: Sequence[str] = ()) -> Geometry:
    """Return the atoms of a <geometry>. `names` replace its own, and may name other isotopes."""
    own_names, places = element.atoms()
    unit = element.attributes.get("units", "angstr").strip().lower()
    if unit not in _UNITS:
        raise element.error(f"the unit {unit[:20]!r} is not known; use angstr or au")
    if names and len(names) != len(own_names):
        raise element.error(f"the geometry has {len(own_names)} atoms, and the normal modes {len(names)}")
    try:
        return Geometry.of([nucleus_of(name) for name in names or own_names], places.tolist(), _UNITS[unit])
    except InputError as error:
        raise element.error(str(error)) from None
