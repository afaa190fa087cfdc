"""What a file adapter declares, and what it is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.reading import decode_start, read_start

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.resonances.projected import ProjectedModel

Contents: TypeAlias = "Dataset | ProjectedModel"

# Room for what a batch system prints before a program's banner.
_START_BYTES = 1 << 20


@dataclass(frozen=True)
class File:
    """A file with its first megabyte, as bytes and as text (empty for a binary file)."""

    path: Path
    start: bytes = field(repr=False)
    text: str = field(repr=False)

    @classmethod
    def at(cls, path: Path) -> "File":
        start = read_start(path, _START_BYTES)
        return cls(path, start, decode_start(start))

    @property
    def is_hdf5(self) -> bool:
        return self.start.startswith(b"\x89HDF\r\n\x1a\n")


class Options:
    """The user's options. One that no reader takes is refused, so none can be ignored by mistake.

    A reader that returns a ProjectedModel leaves `eta` and `corrected`, which are applied afterwards.
    """

    def __init__(self, **values: Any) -> None:
        self._given = {name: value for name, value in values.items() if value is not None}
        self._taken: set[str] = set()

    def take(self, name: str) -> Any:
        """The option's value, or None. Call it only where the value will be honoured."""
        self._taken.add(name)
        return self._given.get(name)

    def was_wanted(self, name: str) -> bool:
        """Whether a reader would have honoured the option, and it was not given."""
        return name in self._taken and name not in self._given

    def untaken(self) -> list[str]:
        return [name for name in self._given if name not in self._taken]


@dataclass(frozen=True)
class Layout:
    """One kind of output that a format reads: a row of the table in the docs."""

    name: str
    delivers: str
    checked: bool  # on a real file; otherwise it was written from the program's manual


@dataclass(frozen=True)
class Writer:
    """How a format is written.

    Attributes:
        suffixes: the endings of an output name that select the format.
        save: called as ``save(contents, path, overwrite)``; returns the paths written.
        projected: it takes a ProjectedModel, and not a Dataset.
    """

    suffixes: tuple[str, ...]
    save: Callable[[Any, Path, bool], Sequence[Path]]
    projected: bool = False


@dataclass(frozen=True)
class ListedOrbital:
    """A Dyson orbital as its file gives it, for ``nhqc info``.

    Attributes:
        label: names its states.
        binding: in hartree.
        strength: the pole strength of one spin orbital, or NaN if the file lacks it.
        norms: those of the left and the right orbital, not squared, where the file has the two.
    """

    label: str
    binding: float
    strength: float
    norms: tuple[float, float] | None = None


@dataclass(frozen=True)
class DysonReader:
    """How files of Dyson orbitals, which hold no spectrum, become the target of a job.

    Attributes:
        recognises: whether a file is of the kind that may hold them.
        geometry: from a path to its Geometry, with the initial state's charge and spin if the file has them.
            It refuses a file that holds other orbitals.
        source: called as ``source(path, charge, spin)``, with 2S; returns a IonStates.
        listing: from a path to a ListedOrbital for each orbital.
        joins: the three functions above take further files of the calculation, after their other arguments.
        has_states: whether a file may also be one for ``load``, as a log is.
    """

    recognises: Callable[[File], bool]
    geometry: Callable[..., Any]
    source: Callable[..., Any]
    listing: Callable[..., list[ListedOrbital]] | None = None
    joins: bool = False
    has_states: Callable[[File], bool] = lambda _: False


@dataclass(frozen=True)
class Format:
    """An adapter, registered in the entry-point group ``nhqc_plugin.adapters``.

    Attributes:
        name: short and unique; stored in the provenance.
        title: what to call the format in messages.
        layouts: what it delivers.
        recognises: whether a file is of this format, by its content.
        read: from all the files of one calculation to a Dataset or a ProjectedModel.
        companions: names of other formats whose files `read` accepts beside its own.
        extend: adds files of this format to what another format delivered.
        generic: asked only about files that no other format recognises.
        write: for ``nhqc convert``, a Writer.
        last_resort: asked only after the generic formats too.
        dyson: for ``nhqc run``, a DysonReader.
    """

    name: str
    title: str
    layouts: tuple[Layout, ...]
    recognises: Callable[[File], bool]
    read: Callable[[Sequence[File], Options], Contents]
    companions: tuple[str, ...] = ()
    extend: Callable[[Contents, Sequence[File]], Contents] | None = None
    generic: bool = False
    write: Writer | None = None
    last_resort: bool = False
    dyson: DysonReader | None = None


def only_file(files: Sequence[File], what: str) -> File:
    """The one file of a kind that a calculation can have."""
    if len(files) > 1:
        raise FileError(
            files[1].path,
            f"is a second {what} beside {files[0].path}; the signs of states change from run to run, "
            "so separate runs cannot be joined: read them one at a time",
        )
    return files[0]
