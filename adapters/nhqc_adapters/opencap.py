"""OpenCAP outputs, and the files that pyopencap exports: H0 and -W, read and written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_adapters.common.jobs import Job, JobParser, chosen_job, job_notes
from nhqc_adapters.common.log import Match, Rules
from nhqc_plugin.formats.format import Contents, File, Format, Layout, Options, Writer, only_file
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.version import __version__
from nhqc_plugin.support.writing import PathLike, atomic_path

if TYPE_CHECKING:
    from nhqc_plugin.resonances.projected import ProjectedModel

_BANNER = re.compile(r"^\s*Welcome\s+to\s+OpenCAP", re.MULTILINE)


@dataclass
class _Run(Job):
    version: str = ""
    exported: bool = False
    size: int | None = None
    h0: RealArray | None = None
    printed: RealArray | None = None
    printed_at: int = 0

    @property
    def has_states(self) -> bool:
        return self.h0 is not None and self.printed is not None


class _Parser(JobParser[_Run]):
    def matrix(self, what: str) -> RealArray:
        line, matrix = self.log.number, self.log.square_matrix(what)
        if len(matrix) != self.run.size:
            cause = f"{what} has {len(matrix)} states, but {self.run.size or 'none'} were announced"
            raise self.log.error(f"{cause}; the file is truncated or damaged", line)
        return matrix


def _welcome(parser: _Parser, _: Match) -> None:
    parser.begin()
    if version := parser.log.take_if(r"Version (\S+)"):
        parser.run.version = version[1]


def _exported(parser: _Parser, _: Match) -> None:
    parser.run.exported = True


def _size(parser: _Parser, match: Match) -> None:
    parser.run.size = int(match[1])
    parser.log.require_size(int(match[1]), "the calculation")


def _hamiltonian(parser: _Parser, _: Match) -> None:
    parser.run.h0 = parser.matrix("the zeroth-order Hamiltonian")


def _absorber(parser: _Parser, _: Match) -> None:
    run = parser.run
    run.printed_at = parser.log.number
    run.printed = parser.matrix("the CAP matrix")
    # An export ends with its last number.
    run.finished |= run.exported


_RULES: Rules = {
    r"Welcome to OpenCAP": _welcome,
    r"OpenCAP output file generated": _exported,
    r"Number of states: ?(\d{1,9})$": _size,
    r"Zeroth order [Hh]amiltonian:?$": _hamiltonian,
    r"CAP [Mm]atrix:?$": _absorber,
    r"Thank you for using OpenCAP|Job finished": JobParser.finish,
    r"(?:OpenCAP (?:fatal )?e|E)rror\b.*": JobParser.crash,
}


def _read(files: Sequence[File], options: Options) -> Contents:
    from nhqc_adapters.common.results import printed_absorber
    from nhqc_plugin.resonances.projected import ProjectedModel

    path = only_file(files, "OpenCAP output").path
    runs = _Parser(path, _Run).parse(_RULES)
    run, place = chosen_job(path, runs, options.take("job"), "H0 and CAP matrix")
    assert run.h0 is not None and run.printed is not None
    return ProjectedModel(
        run.h0,
        printed_absorber(path, run.printed_at, run.printed),
        labels=[f"state {number}" for number in range(len(run.h0))],
        provenance={"program": "OpenCAP", "version": run.version},
        notes=job_notes(place, runs),
    )


def write_opencap(model: "ProjectedModel", path: PathLike, *, overwrite: bool = False) -> None:
    """Write H0 and -W for pyopencap's ``CAPHamiltonian(output=path)``. The format holds nothing else."""
    if not hasattr(model, "h0"):
        raise InputError("the OpenCAP format holds H0 and W; give a ProjectedModel, as from load_model")
    if model.dipoles is not None:
        warn(
            f"{path}: the OpenCAP format has no room for the dipoles; an HDF5 model keeps them",
            "dipoles-not-written",
        )
    lines = [
        f"Welcome to OpenCAP format, as written by nhqc-plugin {__version__}",
        "Printing out matrices required for Projected CAP calculation.",
        f"Number of states: {len(model)}",
    ]
    for heading, matrix in (("Zeroth order Hamiltonian", model.h0), ("CAP matrix", 0.0 - model.w)):
        lines += [heading, *(" ".join(f"{value:24.16e}" for value in row) for row in matrix)]
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_text("\n".join([*lines, "Job finished", ""]), encoding="ascii")


def _save(model: "ProjectedModel", path: Path, overwrite: bool) -> list[Path]:
    write_opencap(model, path, overwrite=overwrite)
    return [path]


FORMAT = Format(
    name="opencap",
    title="OpenCAP output",
    layouts=(
        Layout("output of the program", "H0, W; no dipoles", True),
        Layout("export of pyopencap", "H0, W; no dipoles", True),
    ),
    recognises=lambda file: bool(_BANNER.search(file.text)),
    read=_read,
    write=Writer((".out",), _save, projected=True),
)
