"""Telling Q-Chem's files of Dyson orbitals, without loading what reads them."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

from nhqc_plugin.formats.format import DysonReader, File, ListedOrbital
from nhqc_plugin.support.reading import numbered_lines

_BANNER = re.compile(r"Welcome\s+to\s+Q-Chem|Q-Chem\s+begins\s+on")
_FIRST_RECORD = re.compile(r"^\s*Number\s+of\s+atoms\s+I\s+\d", re.MULTILINE)
_ORBITAL = re.compile(r"Dyson\s+(?:orbital\s+(?:norm|calculation)|Orbital\s+\()")
_EZDYSON = re.compile(r"<root\s[^>]{0,200}job\s*=\s*[\"']dyson", re.IGNORECASE)


def is_log(file: File) -> bool:
    return bool(_BANNER.search(file.text)) and not is_ezdyson(file)


def is_fchk(file: File) -> bool:
    return bool(_FIRST_RECORD.search(file.text, 0, 2000))


def is_ezdyson(file: File) -> bool:
    return bool(_EZDYSON.search(file.text, 0, 20_000))


def _recognises(file: File) -> bool:
    if is_ezdyson(file):
        # Without orbitals it is a geometry.
        return bool(re.search(r"<(?:basis|DMO)\b", file.text))
    if is_log(file) or is_fchk(file):
        return any("Dyson" in line and _ORBITAL.search(line) for _, line in numbered_lines(file.path))
    return False


def _geometry(*paths: Path) -> Any:
    return import_module("nhqc_adapters.qchem.dyson").read_geometry(*paths)


def _source(path: Path, charge: int, spin: int, *others: Path) -> Any:
    return import_module("nhqc_adapters.qchem.dyson").read_source([path, *others], charge, spin)


def _listing(*paths: Path) -> list[ListedOrbital]:
    return import_module("nhqc_adapters.qchem.dyson").read_listing(*paths)


DYSON_READER = DysonReader(
    _recognises, _geometry, _source, _listing, joins=True, has_states=lambda file: not is_ezdyson(file)
)
