"""From the RASSI file and the log of one OpenMolcas run to a Dataset or a ProjectedModel."""

from bisect import bisect
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.linalg

from nhqc_adapters.common.jobs import chosen_job, job_notes
from nhqc_adapters.common.results import chosen_method, model_or_lines, unread_energies
from nhqc_adapters.openmolcas.effective import (
    SAME_ENERGY,
    Effective,
    already_perturbed,
    effective_hamiltonians,
    perturbed,
)
from nhqc_adapters.openmolcas.log import Module, Run, parse_runs
from nhqc_adapters.openmolcas.rassi import States, read_states
from nhqc_plugin.formats.format import Contents, File, Options, only_file
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, warn
from nhqc_plugin.support.hdf5_guard import open_hdf5, text_attribute
from nhqc_plugin.support.messages import Message, note

_RASSI = "rassi"
_REFINING = {"mcpdft": "MC-PDFT", "caspt2": "CASPT2", "nevpt2": "NEVPT2"}
_ALONE = note(
    "rassi-energies",
    "the energies are RASSI's, which are usually those of CASSCF; for a CASPT2 or NEVPT2 Hamiltonian, "
    "give the log as well",
)


def read_calculation(files: Sequence[File], options: Options) -> Contents:
    logs, stores = [file for file in files if not file.is_hdf5], _rassi_files(files)
    if not logs:
        states = read_states(only_file(stores, "RASSI file").path, options.take("cap"))
        method, _ = chosen_method(states.path, [_RASSI], options)
        return _contents(np.diag(states.energies), states, method, [_ALONE])
    path = only_file(logs, "OpenMolcas log").path
    runs = parse_runs(path)
    run, place = chosen_job(path, runs, options.take("job"), "RASSCF, CASPT2, NEVPT2 or RASSI energies")
    if not stores:
        return _energies_alone(path, run, options, job_notes(place, runs))
    states = read_states(only_file(stores, "RASSI file").path, options.take("cap"))
    return _joined(path, run, states, options, job_notes(place, runs))


def _rassi_files(files: Sequence[File]) -> list[File]:
    """A run leaves the HDF5 files of other modules beside RASSI's."""
    modules = {}
    for file in files:
        if file.is_hdf5:
            with open_hdf5(file.path) as hdf5:
                modules[file] = text_attribute(hdf5, "MOLCAS_MODULE").strip()
    wanted = [file for file, module in modules.items() if module in ("RASSI", "MPSSI")]
    if len(modules) == len(files) and not wanted:
        file, module = next(iter(modules.items()))
        raise FileError(file.path, f"is the file of {module[:20]!r}; give rassi.h5, from &RASSI with TRD1")
    return wanted


def _contents(h0: RealArray, states: States, method: str, notes: list[Message]) -> Contents:
    provenance = {**states.provenance, "method": method}
    notes = [*notes, *states.notes]
    return model_or_lines(h0, states.w, states.dipoles, states.labels, provenance=provenance, notes=notes)


def _methods(effectives: list[Effective]) -> list[str]:
    """Single-state CASPT2 last, and else the latest first, but PC-NEVPT2 before SC-NEVPT2."""
    latest_first = dict.fromkeys(each.method for each in reversed(effectives))
    return sorted(latest_first, key=lambda method: (method == "caspt2", method == "sc-nevpt2"))


def _of_method(effectives: list[Effective], method: str) -> list[Effective]:
    """The preferred ones last. An irrep with one root has plain CASPT2 where others have a multistate one."""
    family = {method, "caspt2"} if method.endswith("caspt2") else {method}
    chosen = [each for each in effectives if each.method in family]
    return sorted(chosen, key=lambda each: each.method == method)


def _joined(path: Path, run: Run, states: States, options: Options, notes: list[Message]) -> Contents:
    source = _source(path, run, states)
    effectives = effective_hamiltonians(path, run)
    method, choice = chosen_method(path, [*_methods(effectives), _RASSI], options)
    notes = [*notes, *choice, *_unread(path, run, method)]
    chosen = _of_method(effectives, method)
    if method == _RASSI or already_perturbed(states, chosen):
        return _contents(np.diag(states.energies), states, method, notes)
    first = min(each.module.line for each in chosen)
    mixed_input = run.mentions_jobmix and (source is None or source.line > first)
    h0, rotated = perturbed(path, states, chosen, mixed_input)
    if missing := len(states.labels) - len(h0):
        warn(
            f"{path}: {missing} of the RASSI states have no {method} energy, and were left out",
            "skipped-states",
        )
        notes.append(note("skipped-states", f"{missing} states without a {method} energy were left out"))
    return _contents(h0, rotated, method, notes)


def _unread(path: Path, run: Run, method: str) -> list[Message]:
    """Warn of the modules that refine the energies, and whose results were not read."""
    names = [
        module.unread or _REFINING[module.name]
        for module in run.modules
        if module.name in _REFINING and (module.unread or not (module.roots or module.effective))
    ]
    return [unread_energies(path, name, method) for name in dict.fromkeys(names)]


def _source(path: Path, run: Run, states: States) -> Module | None:
    """The call of RASSI that wrote the file."""
    calls = [module for module in run.modules if _RASSI in module.roots]
    for module in reversed(calls):
        printed = np.sort(module.energies(_RASSI))
        if len(printed) == len(states.energies) and np.allclose(
            printed, np.sort(states.energies), 0, SAME_ENERGY
        ):
            return module
    if calls:
        raise FileError(
            path,
            f"its RASSI energies are not those of {states.path.name}, so the files come from different runs; "
            "give the log that was written with that file",
            calls[-1].line,
        )
    warn(
        f"{path} holds no RASSI step, so nothing shows that {states.path.name} comes from the same run; "
        "the signs of the states agree only if both read the same JobIph file",
        "unproven-run",
    )
    return None


def _energies_alone(path: Path, run: Run, options: Options, notes: list[Message]) -> Contents:
    if options.take("cap") is not None:
        raise FileError(path, "holds no densities to project a CAP on; give rassi.h5 as well")
    last = max(module.line for module in run.modules if module.roots or module.effective)
    start = max(
        (module.line for module in run.modules if module.name == "seward" and module.line < last), default=0
    )
    modules = [module for module in run.modules if module.line > start]
    effectives = [each for each in effective_hamiltonians(path, run) if each.module.line > start]
    plain = [name for name in (_RASSI, "rasscf") if any(name in module.roots for module in modules)]
    method, choice = chosen_method(path, [*_methods(effectives), *plain], options)
    if method in plain:
        blocks = [(module, np.diag(module.energies(method))) for module in modules if method in module.roots]
    else:
        blocks = [(each.module, each.matrix) for each in _of_method(effectives, method)]
    kept = _not_superseded(modules, blocks)
    if len(kept) < len(blocks):
        choice.append(
            note(
                "several-calculations", "of several calculations for one symmetry and spin, the last was read"
            )
        )
    if any(module.roots for module in run.modules if module.line < start):
        choice.append(note("several-geometries", "of several geometries, the last was read"))
    choice += _unread(path, run, method)
    h0 = scipy.linalg.block_diag(*kept)
    return model_or_lines(
        h0,
        None,
        None,
        [f"state {number}" for number in range(1, len(h0) + 1)],
        provenance={"program": "OpenMolcas", "version": run.version, "method": method},
        notes=[*notes, *choice, note("no-dipoles", "the log holds no dipoles; give rassi.h5 as well")],
    )


def _not_superseded(modules: list[Module], blocks: list[tuple[Module, RealArray]]) -> list[RealArray]:
    """A later block replaces one of its symmetry and spin, unless it has other roots of the same CASSCF."""
    starts = [module.line for module in modules if module.name == "rasscf"]
    taken: dict[tuple[int | None, int | None], tuple[int, set[int]]] = {}
    kept = {}
    for module, matrix in reversed(blocks):
        casscf, numbers = bisect(starts, module.line), module.numbers or range(1, len(matrix) + 1)
        latest, roots = taken.setdefault((module.irrep, module.multiplicity), (casscf, set()))
        if latest == casscf and roots.isdisjoint(numbers):
            roots.update(numbers)
            kept[module.line] = matrix
    return [kept[line] for line in sorted(kept)]
