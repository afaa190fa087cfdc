"""The calculations in several files of Dyson orbitals, which must be of one molecule in one basis."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nhqc_adapters.fchk import dyson as fchk
from nhqc_adapters.qchem import ezdyson
from nhqc_adapters.qchem.dyson_files import is_ezdyson, is_fchk
from nhqc_adapters.qchem.dyson_log import DysonJob, calculation_of, dyson_jobs
from nhqc_adapters.qchem.transitions import Calculation
from nhqc_plugin.formats.format import File
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError

# For coordinates and overlaps, and for energies, with room for the rounding in a log.
_ROUNDING = 1e-4
_SAME_ENERGY = 2e-5


def read_calculations(paths: Sequence[Path]) -> list[Calculation]:
    """Return a calculation for each job. A .fchk file gives its orbitals to the log's job that it fits."""
    calculations = []
    checkpoints = []
    jobs = []
    for path in {path.resolve(): path for path in paths}.values():
        file = File.at(path)
        if is_ezdyson(file):
            calculations.append(ezdyson.read_calculation(path))
        elif is_fchk(file):
            checkpoints.append(fchk.read_calculation(path))
        else:
            jobs += [(path, job) for job in dyson_jobs(path)]
    completed: dict[int, Calculation] = {}
    for checkpoint in checkpoints:
        fitting = {k: found for k, job in enumerate(jobs) if (found := _with_norms(checkpoint, *job))}
        if jobs and not fitting:
            cause = f"has another geometry or other states than {jobs[0][0].name}; give the files of one job"
            raise FileError(checkpoint.path, cause)
        completed |= fitting
    calculations += [completed.get(k) or calculation_of(*job) for k, job in enumerate(jobs)] or checkpoints
    for other in calculations[1:]:
        _require_alike(calculations[0], other)
    return calculations


def _agree(first: RealArray, second: RealArray) -> bool:
    return first.shape == second.shape and bool(np.abs(first - second).max() < _ROUNDING)


def _with_norms(checkpoint: Calculation, path: Path, job: DysonJob) -> Calculation | None:
    """Return the log's transitions with the orbitals of the .fchk file, or None if they are not its own."""
    if not _agree(checkpoint.atoms.coordinates, job.places):
        return None
    remaining = list(checkpoint.transitions)
    transitions = []
    for printed in job.transitions:
        fitting = [
            k
            for k, each in enumerate(remaining)
            if (each.initial.name, each.final.name) == (printed.initial.name, printed.final.name)
            and not abs(each.binding - printed.binding) > _SAME_ENERGY
            and len(each.right) == len(printed.right)
        ]
        if not fitting:
            return None
        stored = remaining.pop(fitting[0])
        transitions.append(replace(printed, left=stored.left, right=stored.right))
    return replace(checkpoint, path=path, transitions=transitions, messages=job.job.notes)


def _require_alike(first: Calculation, other: Calculation) -> None:
    overlaps = [each.basis.mol.intor_symmetric("int1e_ovlp") for each in (first, other)]
    same_basis = first.basis.mol.cart == other.basis.mol.cart and _agree(*overlaps)
    same_atoms = list(first.atoms.numbers) == list(other.atoms.numbers)
    if not (same_basis and same_atoms and _agree(first.atoms.coordinates, other.atoms.coordinates)):
        raise FileError(
            other.path,
            f"has Dyson orbitals at another geometry or in another basis than the first job in "
            f"{first.path.name}; run each job from a file of its own",
        )
