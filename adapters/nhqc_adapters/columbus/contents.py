"""From the files of one Columbus run to a Dataset or a ProjectedModel."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_adapters.columbus.densities import read_density
from nhqc_adapters.columbus.listings import Energies, read_energies, read_frozen
from nhqc_adapters.columbus.molden import Orbitals, read_orbitals
from nhqc_adapters.common.projection import Density, Electrons, Projection
from nhqc_adapters.common.results import chosen_method, model_or_lines
from nhqc_plugin.formats.format import Contents, File, Options, only_file
from nhqc_plugin.support.arrays import Array
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import THRESHOLDS_SOURCE, note

# Only its name says which states a density is between.
_NAME = re.compile(r"FROMdrt(\d+)\.state(\d{1,6})TOdrt(\d+)\.state(\d{1,6})", re.IGNORECASE)
# The Molden file rounds the orbitals.
_ELECTRON_TOLERANCE = 1e-2


def read_calculation(
    options: Options,
    energies: Sequence[File],
    frozen: Sequence[File],
    orbitals: Sequence[File],
    density: Sequence[File],
) -> Contents:
    if not energies:
        file = [*density, *frozen, *orbitals][0]
        raise FileError(file.path, "holds no energies of states; give it together with Columbus's ciudgsm")
    path, run, ionised = _runs(energies)
    method, notes = chosen_method(path, run.methods, options)
    context: dict[str, Any] = {
        "provenance": {"program": "Columbus", "method": f"MR-CI {method}"},
        "notes": notes,
    }
    if ionised:
        ion_path, ion = ionised
        if method not in ion.methods:
            raise FileError(ion_path, f"holds no {method} energy; choose another --method, or leave it out")
        threshold = min(root[method] for root in ion.roots.values())
        context.update(thresholds={"reference": threshold}, reference_energy=threshold)
        notes.append(
            note(THRESHOLDS_SOURCE, f"{ion_path.name} has one electron fewer, and was taken as the threshold")
        )
    h0 = np.diag([root[method] for root in run.roots.values()])
    labels, cap = [f"state {number}" for number in run.roots], options.take("cap")
    if cap is None and not density:
        return model_or_lines(h0, None, None, labels, **context)
    if not (density and orbitals):
        raise FileError(path, "needs the Molden orbitals and the .iwfmt densities as well; give their folder")
    molden = read_orbitals(only_file(orbitals, "Molden file").path)
    projection = Projection(molden.basis, cap, labels)
    _project(projection, run, molden, only_file(frozen, "tranls").path if frozen else None, density)
    w = projection.w(path, "add its .iwfmt file")
    context["provenance"].update(molden.atoms.provenance() | projection.provenance)
    notes += [*projection.notes, *molden.notes]
    notes.append(
        note("unproven-run", "Columbus does not mark its runs; the files are taken to come from one")
    )
    return model_or_lines(h0, w, projection.dipoles(), labels, **context)


def _runs(files: Sequence[File]) -> tuple[Path, Energies, tuple[Path, Energies] | None]:
    """The states, and the run with one electron fewer if there is one."""
    runs = sorted(
        ((file.path, read_energies(file.path)) for file in files), key=lambda r: -(r[1].electrons or 0)
    )
    # ciudgls repeats ciudgsm.
    runs = [next(same) for _, same in groupby(runs, lambda run: run[1].roots)]
    (path, run), *others = runs
    if len(others) == 1 and run.electrons and others[0][1].electrons == run.electrons - 1:
        return path, run, others[0]
    if others:
        raise FileError(others[-1][0], f"is a second CI run beside {path}; read one DRT at a time")
    return path, run, None


def _core(molden: Orbitals, listing: Path | None) -> tuple[Array, Array, list[int] | None]:
    """The columns of the frozen and of the correlated orbitals, and how many each irrep correlates."""
    columns = np.arange(len(molden.names))
    if listing is None:
        return columns[:0], columns, None
    frozen, correlated = read_frozen(listing)
    irreps = [name.lstrip("0123456789_ ") for name in molden.names]
    groups = [list(group) for _, group in groupby(columns, irreps.__getitem__)]
    wanted = [(core, rest) for core, rest in zip(frozen, correlated, strict=False) if core + rest]
    fit = len(frozen) == len(correlated) and len(groups) == len(wanted) and min(*frozen, *correlated) >= 0
    if not fit or any(len(group) < sum(counts) for group, counts in zip(groups, wanted, strict=True)):
        raise FileError(
            listing,
            "its orbitals are not those of the Molden file, irrep by irrep; give the files of one run",
        )
    parts = [
        (group[:core], group[core : core + rest]) for group, (core, rest) in zip(groups, wanted, strict=True)
    ]
    core_columns, rest_columns = (np.concatenate(part).astype(int) for part in zip(*parts, strict=True))
    return core_columns, rest_columns, correlated


def _project(
    projection: Projection, run: Energies, molden: Orbitals, listing: Path | None, files: Sequence[File]
) -> None:
    core, rest, correlated = _core(molden, listing)
    frozen, active = molden.coefficients[:, core], molden.coefficients[:, rest]
    remedy = "give the files of one run" if listing else "with a frozen core, give tranls as well"
    electrons = Electrons(
        [run.electrons + 2 * len(core)] if run.electrons else [], _ELECTRON_TOLERANCE, remedy
    )
    for path, bra, ket in _pairs(run, files):
        density = read_density(path, correlated)
        if len(density) != len(rest):
            raise FileError(path, f"holds {len(density)} orbitals, not {len(rest)}; {remedy}")
        matrix = active @ density @ active.T + 2 * (bra == ket) * frozen @ frozen.T
        projection.add([Density(bra, ket, matrix, path)], electrons)


def _pairs(run: Energies, files: Sequence[File]) -> Iterator[tuple[Path, int, int]]:
    """Each file of a density, with the places of its two states."""
    place, tables = {number: index for index, number in enumerate(run.roots)}, set[str]()
    for file in files:
        if not (name := _NAME.search(file.path.name)):
            raise FileError(
                file.path,
                "only its name tells its states; name it cid1trfl.FROMdrt1.state1TOdrt1.state2.iwfmt or "
                "alike",
            )
        tables |= {name[1], name[3]}
        if len(tables) > 1 or int(name[2]) not in place or int(name[4]) not in place:
            raise FileError(
                file.path, "is between states that are not both in ciudgsm; read one DRT at a time"
            )
        yield file.path, place[int(name[2])], place[int(name[4])]
