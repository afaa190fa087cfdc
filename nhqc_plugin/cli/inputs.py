"""The arguments of every command that reads files."""

import argparse
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message, note

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.formats.format import DysonReader

_SHIPPED = "helium"


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help=f"the files of one calculation, in any known format, or '{_SHIPPED}' for the shipped table",
    )
    group = parser.add_argument_group("reading the files")
    group.add_argument(
        "--eta", type=float, help="CAP strength in a.u. (default: the best for the most stable resonance)"
    )
    group.add_argument(
        "--cap", metavar="SHAPE", help="CAP for files of densities, in bohr: box, box:X,Y,Z or voronoi:CUTOFF"
    )
    group.add_argument("--job", type=int, metavar="N", help="which job of a log, counted from 1")
    group.add_argument(
        "--states",
        metavar="LIST",
        help="keep only these states: labels, indices, ranges such as 0-4, or kinds, separated by commas",
    )
    group.add_argument("--onset", type=float, metavar="BOHR", help="which CAP of a CAP/ADC log")
    group.add_argument("--method", metavar="NAME", help="which energies, where the files hold several kinds")
    group.add_argument("--corrected", action="store_true", help="use first-order corrected CAP energies")


def load_input(args: argparse.Namespace) -> "Dataset":
    """The Dataset that the arguments describe. Its notes say what the reader chose; show them."""
    from nhqc_plugin.dataset.helium_table import helium
    from nhqc_plugin.formats.loading import load

    options = {**reader_options(args), "eta": args.eta, "corrected": args.corrected or None}
    if args.files == [_SHIPPED] and not os.path.isfile(_SHIPPED):
        for name, value in options.items():
            if value is not None:
                raise InputError(f"--{name} does not apply to the shipped helium table; leave it out")
        data = helium()
    else:
        data = load(*args.files, **options)
    return data if args.states is None else data.select(selection(data, args.states))


def dyson_reader_of(args: argparse.Namespace) -> "DysonReader | None":
    """Return the reader of the files, if all of them hold Dyson orbitals."""
    from nhqc_plugin.formats.registry import common_dyson_reader

    return common_dyson_reader([Path(each) for each in args.files])


def refuse_reading_options(args: argparse.Namespace) -> None:
    """Raise InputError for an option that is for files of states, where Dyson orbitals are read."""
    for name in ("eta", "cap", "job", "states", "onset", "method", "corrected"):
        if getattr(args, name) not in (None, False):
            raise InputError(f"--{name} does not apply to Dyson orbitals; leave it out")


def dipole_notes(data: "Dataset") -> list[Message]:
    if data.dipoles.known_axes():
        return []
    if len(data.dipoles.profiles):
        return [
            note(
                "profiles-only",
                "q and ρ² fix no dipoles; for a cross section, give the table a column 'σ0 (Mb)' beside ρ²",
            )
        ]
    return [
        note(
            "no-dipoles", "the files hold no dipoles; add a table of them, headed 'bra,ket,z (a.u.)' or alike"
        )
    ]


def reader_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that `load` and `load_model` share."""
    cap = None
    if args.cap is not None:
        from nhqc_plugin.hamiltonian.cap import parse_shape

        cap = parse_shape(args.cap)
    return {"cap": cap, "job": args.job, "onset": args.onset, "method": args.method}


def selection(data: "Dataset", text: str) -> list[int]:
    """The states that the text of --states names."""
    words, chosen = text.split(","), []
    while words:
        # A label may hold commas itself, as "sp2,3+" does.
        lengths = range(len(words), 1, -1)
        length = next((n for n in lengths if data.has_label(",".join(words[:n]).strip())), 1)
        chosen += _states_named(data, ",".join(words[:length]).strip())
        words = words[length:]
    return list(dict.fromkeys(chosen))


def _states_named(data: "Dataset", word: str) -> list[int]:
    from nhqc_plugin.dataset.states import KINDS

    if data.has_label(word):
        return [data.index(word)]
    if word in KINDS:
        return data.of_kind(word).tolist()
    if span := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word):
        first, last = data.index(int(span[1])), data.index(int(span[2] or span[1]))
        step = 1 if first <= last else -1
        return list(range(first, last + step, step))
    return [data.index(word)]
