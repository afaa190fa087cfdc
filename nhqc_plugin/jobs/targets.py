"""From what a user names (an ion, a molecule, a geometry file, Dyson orbitals, a TOML job) to a Job."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from nhqc_plugin.formats.format import File
from nhqc_plugin.formats.registry import dyson_reader
from nhqc_plugin.jobs.elements import nuclear_charge, parse_ion
from nhqc_plugin.jobs.geometry.files import read_geometry
from nhqc_plugin.jobs.geometry.record import ANGSTROM, Geometry
from nhqc_plugin.jobs.geometry.xyz import read_inline
from nhqc_plugin.jobs.given import job_of_file, job_of_files
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.named import named_molecule, unknown_target
from nhqc_plugin.jobs.toml_file import JOB_KEYS, TomlFile
from nhqc_plugin.support.errors import FileError, InputError, suggestion, warn
from nhqc_plugin.support.writing import PathLike

_OPTIONS = [field.name for field in fields(Job) if field.name != "atoms"]
# Molecules whose ions are spelled like a multiply charged atom.
_MOLECULES = "He2 C2 C3 N2 N3 O2 O3 F2 P2 S2 Cl2 Br2 I2 I3".split()  # noqa: SIM905


def make_job(target: PathLike | Sequence[PathLike], **options: Any) -> Job:
    """Return the job for a target, or for a list of files of Dyson orbitals.

    `options` are Job's fields. They win over a TOML file's keys; None counts as not given.
    """
    options = checked_options(options)
    if not isinstance(target, str | os.PathLike):
        if not target or not all(isinstance(each, str | os.PathLike) for each in target):
            raise InputError("a list of targets must hold the names of files of Dyson orbitals")
        if len(target) > 1:
            return job_of_files([Path(each) for each in target], options)
        target = target[0]
    if Path(target).suffix.lower() == ".toml":
        file = TomlFile.read(target)
        return job_of_keys(file, file.checked(file.content, JOB_KEYS), options)
    return _job_of_target(os.fspath(target), Path(), options)


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are not None. Each must be a field of Job."""
    for name in options.keys() - set(_OPTIONS):
        raise InputError(f"unknown option {name!r}; {suggestion(name, _OPTIONS)}")
    return {name: value for name, value in options.items() if value is not None}


def job_of_keys(file: TomlFile, keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> Job:
    """From a file's checked keys. A geometry file is looked for beside it."""
    options = {{"from": "start", "to": "stop"}.get(key, key): value for key, value in keys.items()}
    target, geometry, units = (options.pop(key, None) for key in ("target", "geometry", "units"))
    options.update(overrides)
    try:
        if (target is None) == (geometry is None):
            raise InputError("give either 'target' (an atom, ion or geometry file) or 'geometry'")
        if target is not None:
            if units is not None:
                raise InputError(
                    "'units' applies to 'geometry' only; an XYZ file takes units=bohr in its comment"
                )
            return _job_of_target(target, file.path.parent, options)
        with file.blaming("geometry"):
            inline = read_inline(geometry, units or ANGSTROM)
        return _job_of_geometry(inline, options)
    except FileError:
        raise
    except InputError as error:
        raise FileError(file.path, str(error)) from None


def _job_of_target(target: str, folder: Path, options: dict[str, Any]) -> Job:
    path = folder / target
    if path.suffix or os.sep in target or (path.is_file() and len(target) > 2):
        if reader := dyson_reader(File.at(path)):
            return job_of_file(path, reader, options)
        geometry = read_geometry(path)
        try:
            return _job_of_geometry(geometry, {"name": path.stem, **options})
        except InputError as error:
            raise FileError(path, str(error)) from None
    if (ion := parse_ion(target)) is not None and not _impossible(*ion):
        return _job_of_ion(target, *ion, options)
    if (molecule := named_molecule(target, options.get("charge"), options.get("spin"))) is not None:
        geometry, source = molecule
        stated = {"name": target.strip(), "spin": geometry.spin, "geometry_source": source}
        return Job(geometry.atoms, **{**stated, **options, "charge": geometry.charge})
    if ion is None:
        raise unknown_target(target)
    return _job_of_ion(target, *ion, options)


def _impossible(symbol: str, charge: int | None) -> bool:
    """O2- and H2+ can only be molecules."""
    return not -1 <= (charge or 0) < nuclear_charge(symbol)


def _job_of_ion(target: str, symbol: str, charge: int | None, options: dict[str, Any]) -> Job:
    if charge is not None and options.setdefault("charge", charge) != charge:
        raise InputError(f"{target} has the charge {charge:+d}, but {options['charge']:+d} was asked for")
    molecule, sign = symbol + str(abs(charge or 0)), target.strip()[-1]
    if molecule in _MOLECULES and sign in "+-" and any(map(str.isdigit, target)):
        way = f"write {molecule}^{sign}" if named_molecule(molecule, None) else "give a geometry file"
        warn(
            f"{molecule}{sign} is taken as one {symbol} atom of charge {charge:+d}, "
            f"which {symbol}{charge:+d} says without this warning; for the molecular ion, {way}",
            "atom-or-molecule",
        )
    return Job(((symbol, (0.0, 0.0, 0.0)),), **options)


def _job_of_geometry(geometry: Geometry, options: dict[str, Any]) -> Job:
    """The options win over what the geometry states, whose spin holds for its own charge alone."""
    stated: dict[str, Any] = {"masses": geometry.masses, "charge": geometry.charge, "spin": geometry.spin}
    for name in ("charge", "spin"):
        if stated[name] is not None and options.get(name, stated[name]) != stated[name]:
            warn(
                f"the {name} {options[name]} that was asked for replaces the geometry's own, {stated[name]}",
                "geometry-overridden",
            )
    if options.get("charge", geometry.charge or 0) != (geometry.charge or 0):
        del stated["spin"]
    job = Job(
        geometry.atoms, **{name: value for name, value in stated.items() if value is not None} | options
    )
    for name in sorted(geometry.unread.keys() - options.keys()):
        warn(
            f"the geometry's comment says {geometry.unread[name]!r}, but the {name} is taken as "
            f"{getattr(job, name)}; give --{name}, or write charge=N multiplicity=M in the comment",
            "unread-comment",
        )
    return job
