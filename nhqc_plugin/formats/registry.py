"""The installed formats, and which of them a file is."""

import re
from collections.abc import Sequence
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from nhqc_plugin.formats.format import DysonReader, File, Format
from nhqc_plugin.formats.native import FORMAT as NATIVE
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import numbered_lines

GROUP = "nhqc_plugin.adapters"
# The banners of programs whose output is not read, so that the refusal can name them.
_OTHER_PROGRAMS = {"CFOUR": r"CFOUR Coupled-Cluster techniques"}


@cache
def _discover() -> tuple[tuple[Format, ...], tuple[str, ...]]:
    """The adapters that load, and what is wrong with those that do not."""
    found, faults = {NATIVE.name: NATIVE}, []
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: entry.name):
        try:
            declared = entry.load()
        except Exception as error:  # a third party's fault must not stop the other formats
            faults.append(f"the adapter {entry.name!r} failed to load ({error!r})")
            continue
        if not isinstance(declared, Format):
            faults.append(f"the adapter {entry.name!r} is not a Format")
        elif found.setdefault(declared.name, declared) is not declared:
            faults.append(f"the adapter {entry.name!r} repeats the name {declared.name!r}")
    return tuple(found.values()), tuple(faults)


def installed_formats() -> tuple[Format, ...]:
    return _discover()[0]


def identify(file: File) -> Format:
    """The one format that recognises the file. Raises FileError if there is none, or several."""
    if NATIVE.recognises(file):
        return NATIVE
    formats, load_faults = _discover()
    faults = list(load_faults)
    for rank in sorted({_rank(each) for each in formats}):
        claims = [each for each in formats if _rank(each) == rank and _claims(each, file, faults)]
        if len(claims) > 1:
            titles = " and ".join(each.title for each in claims)
            raise FileError(
                file.path, f"looks like both {titles}; keep each program's output in its own file"
            )
        if claims:
            return claims[0]
    raise _unknown(file, formats, faults)


def dyson_reader(file: File) -> DysonReader | None:
    """Return the reader that takes this file for one of orbitals, if there is one."""
    readers = (each.dyson for each in installed_formats() if each.dyson)
    return next((reader for reader in readers if reader.recognises(file)), None)


def common_dyson_reader(paths: Sequence[Path]) -> DysonReader | None:
    """Return the reader that takes all of these files together for Dyson orbitals, if there is one."""
    if not all(path.is_file() for path in paths):
        return None
    first, *others = (dyson_reader(File.at(path)) for path in paths)
    return first if first and all(each is first and first.joins for each in others) else None


def _rank(candidate: Format) -> tuple[bool, bool]:
    return candidate.last_resort, candidate.generic


def _claims(candidate: Format, file: File, faults: list[str]) -> bool:
    try:
        return candidate.recognises(file)
    except Exception as error:  # as in _discover
        faults.append(f"the adapter {candidate.name!r} failed on it ({error!r})")
        return False


def _unknown(file: File, formats: tuple[Format, ...], faults: list[str]) -> FileError:
    known = "; ".join(["the formats read are " + ", ".join(each.title for each in formats), *faults])
    if file.is_hdf5:
        return FileError(file.path, f"is an HDF5 file of unknown format; {known}")
    for program, banner in _OTHER_PROGRAMS.items():
        if re.search(banner, file.text):
            return FileError(
                file.path, f"is output of {program}, which is not read; type its states into a table; {known}"
            )
    for number, line in numbered_lines(file.path):
        if line.strip():
            if re.search(r"[,;\t]", line):
                known += (
                    "; a table needs a header such as 'label,energy (eV),width (eV)' or 'bra,ket,z (a.u.)'"
                    ", and one of levels against a scale is read by nhqc stabilization"
                )
            return FileError(file.path, f"unknown format, beginning {line.strip()[:40]!r}; {known}", number)
    return FileError(file.path, "is empty apart from white space")
