"""From the files of one calculation, in any format, to a Dataset or a ProjectedModel."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nhqc_plugin.dataset import Dataset, State
from nhqc_plugin.formats.format import Contents, File, Format, Options
from nhqc_plugin.formats.native import FORMAT as NATIVE
from nhqc_plugin.formats.registry import identify, installed_formats
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.writing import PathLike

if TYPE_CHECKING:
    from nhqc_plugin.resonances.projected import ProjectedModel

_APPLIES_TO = {
    "eta": "files that hold H0 and W, or a scan of η",
    "cap": "files that hold densities (.fchk, rassi.h5, Columbus)",
    "job": "logs of one or more jobs",
    "onset": "CAP/ADC logs",
    "method": "files that hold the energies of several methods",
    "corrected": "CAP calculations with first-order corrections",
}


def load(
    path: PathLike,
    *paths: PathLike,
    eta: float | None = None,
    cap: Any = None,
    job: int | None = None,
    states: Iterable[State] | None = None,
    onset: float | None = None,
    method: str | None = None,
    corrected: bool = False,
) -> Dataset:
    """Read one calculation from its files, whose formats are known by their content.

    What the reader assumed or chose is in the result's `notes`. An option that does not apply to the
    files is refused.

    Args:
        path, paths: files, or a folder of them.
        eta: the CAP strength. By default, the best one for the most stable resonance.
        cap: a Box or Voronoi, to project on states whose densities the files hold.
        job: which job of a log, counted from 1. Needed if more than one has states.
        states: the states to keep, by index or label, in this order. They are chosen after H0 - iηW is
            diagonalised.
        onset: in bohr, which of the CAPs in a CAP/ADC log. By default, the first.
        method: which energies, where the files hold those of several methods. By default, the most refined.
        corrected: use the first-order corrected energies E - η dE/dη.
    """
    options = Options(eta=eta, cap=cap, job=job, onset=onset, method=method, corrected=corrected or None)
    data = dataset_from(read_files([path, *paths], options), options)
    return data if states is None else data.select(states)


def load_model(
    path: PathLike,
    *paths: PathLike,
    cap: Any = None,
    job: int | None = None,
    onset: float | None = None,
    method: str | None = None,
) -> "ProjectedModel":
    """Read H0, W and the dipoles over real states, which serve every η. The arguments are those of `load`."""
    contents = read_files([path, *paths], Options(cap=cap, job=job, onset=onset, method=method))
    if isinstance(contents, Dataset):
        raise FileError(
            path, "holds no CAP matrix, so it gives no projected model; files of densities need --cap (cap=)"
        )
    return contents


def dataset_from(contents: Contents, options: Options) -> Dataset:
    if isinstance(contents, Dataset):
        return contents
    return contents.to_dataset(options.take("eta"), corrected=bool(options.take("corrected")))


def read_files(paths: Iterable[PathLike], options: Options) -> Contents:
    paths = list(paths)
    if len(paths) == 1 and isinstance(paths[0], str | os.PathLike) and os.path.isfile(paths[0]):
        _refuse_orbitals(File.at(Path(paths[0])))
    groups = _by_format(paths)
    main = _main_format(groups)
    files = [file for each in groups if each is main or each.name in main.companions for file in groups[each]]
    try:
        contents = main.read(files, options)
    except FileError:
        raise
    except InputError as error:
        raise FileError(files[0].path, str(error)) from None
    later = () if isinstance(contents, Dataset) else ("eta", "corrected")
    for name in options.untaken():
        if name in ("eta", "corrected") and not later and options.was_wanted("cap"):
            raise FileError(
                files[0].path,
                f"--{name} ({name}=) needs a CAP; give the files of the densities, and --cap (cap=)",
            )
        if name not in later:
            raise FileError(
                files[0].path,
                f"--{name} ({name}=) does not apply to this file, only to {_APPLIES_TO[name]}; leave it out",
            )
    for each, extras in groups.items():
        if each is not main and each.extend:
            contents = each.extend(contents, extras)
    if main is NATIVE and len(groups) == 1:
        return contents
    names = [file.path.name for group in groups.values() for file in group]
    return contents.replace(provenance={**contents.provenance, "format": main.name, "files": names})


def _refuse_orbitals(file: File) -> None:
    readers = [each.dyson for each in installed_formats() if each.dyson]
    if any(not reader.has_states(file) and reader.recognises(file) for reader in readers):
        raise FileError(
            file.path,
            f"holds orbitals, and no states; for Dyson orbitals, use nhqc run {file.path.name} --charge N "
            "(compute, with charge=); give the orbitals of Columbus with its ciudgsm and densities",
        )


def _by_format(paths: Iterable[PathLike]) -> dict[Format, list[File]]:
    groups: dict[Format, list[File]] = {}
    seen = set()
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"give each file as its own argument, a name or a Path, not {type(path).__name__}"
            )
        for file, each in _identified(Path(path)):
            if file.path.resolve() not in seen:
                seen.add(file.path.resolve())
                groups.setdefault(each, []).append(file)
    return groups


def _identified(path: Path) -> list[tuple[File, Format]]:
    """A file; or in a folder its ``dataset.h5``, or else every file of a known format."""
    if os.path.isfile(path / "dataset.h5"):
        path = path / "dataset.h5"
    if not os.path.isdir(path):
        file = File.at(path)
        return [(file, identify(file))]
    found = []
    for member in sorted(path.glob("[!.]*")):
        with suppress(FileError):
            file = File.at(member)
            found.append((file, identify(file)))
    if not found:
        raise FileError(path, "is a folder with no file of a known format; name the file to see why")
    return found


def _main_format(groups: dict[Format, list[File]]) -> Format:
    for main in sorted(groups, key=lambda each: each.extend is not None):
        if all(each is main or each.name in main.companions or each.extend for each in groups):
            return main
    first, second = [each for each in groups if not each.extend][:2]
    raise FileError(
        groups[second][0].path,
        f"({second.title}) cannot be joined with {groups[first][0].path} ({first.title}), since nothing "
        "shows that their states have the same order and signs; read them one at a time",
    )
