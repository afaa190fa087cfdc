"""nhqc info: what a dataset or an output file holds."""

import argparse
import json
import math
import shlex
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nhqc_plugin.cli.inputs import add_input_arguments, dyson_reader_of, load_input, refuse_reading_options
from nhqc_plugin.cli.report import number, print_notes, print_table, printable
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.units import HARTREE_EV

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.formats.format import ListedOrbital

_SHOWN_STATES = 40
_SHOWN_CHARACTERS = 100


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "info",
        help="show what a dataset or an output file holds",
        description="Provenance, adjustments, thresholds, known dipoles, states and Dyson orbitals.",
    )
    add_input_arguments(parser)
    parser.add_argument("--all", action="store_true", help="every state, and the whole provenance")
    parser.set_defaults(handler=_info)


def _info(args: argparse.Namespace) -> None:
    from nhqc_plugin.formats.format import File

    reader = dyson_reader_of(args)
    if reader is None or reader.listing is None:
        _print_dataset(load_input(args), args)
        return
    paths = [Path(each) for each in args.files]
    data = None
    if reader.has_states(File.at(paths[0])):
        # A .fchk file may hold the orbitals alone. If the files are damaged, the listing says so too.
        with suppress(FileError):
            data = load_input(args)
    if data is None:
        refuse_reading_options(args)
        _print_orbitals(reader.listing(*paths), args.files)
        return
    _print_dataset(data, args)
    print()
    try:
        _print_orbitals(reader.listing(*paths), args.files)
    except FileError as error:
        print_notes([f"there are Dyson orbitals, but {error}"])


def _print_orbitals(orbitals: "list[ListedOrbital]", files: list[str]) -> None:
    rows = [
        (
            each.label,
            number(each.binding * HARTREE_EV, ".4f"),
            *(number(norm, ".4f") for norm in each.norms or (math.nan, math.nan)),
            number(each.strength, ".4f"),
        )
        for each in orbitals
    ]
    print_table(("Dyson orbital", "binding (eV)", "left norm", "right norm", "strength"), rows)
    print(
        printable(f"a strength is that of one spin orbital; nhqc run {shlex.join(files)} gives the spectrum")
    )


def _print_dataset(data: "Dataset", args: argparse.Namespace) -> None:
    from nhqc_plugin.dataset.adjustments import described

    for key, value in data.provenance.items():
        if key not in data.adjustments:
            print(printable(f"{key}: {_brief(value, whole=args.all)}"))
    for each in (data, *data.alternates):
        if each is data:
            place = ""
        elif each.eta is not None:
            place = f" at η = {each.eta}"
        else:
            place = " in the smaller sphere" if each.theta is None else f" at θ = {each.theta}"
        for name, size in each.adjustments.items():
            if size:
                print(printable(f"adjustment{place}: {described(name, size)}"))
    print(
        f"states: {len(data)} (" + ", ".join(f"{n} {kind}" for kind, n in Counter(data.kinds).items()) + ")"
    )
    if data.resolution:
        print(f"resolution: {data.resolution * HARTREE_EV:.3g} eV (FWHM)")
    print(f"dipoles: {_dipole_summary(data)}")
    for name, energy in data.thresholds.items():
        above = (energy - data.energies[0].real) * HARTREE_EV
        print(printable(f"threshold {name}: {energy:.6f} hartree, {above:.4f} eV from state 0"))
    print_notes(data.messages)
    print()
    _print_states(data, whole=args.all)


def _brief(value: Any, *, whole: bool) -> str:
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if whole or len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + " ..."


def _dipole_summary(data: "Dataset") -> str:
    from nhqc_plugin.spectra.lines import sum_rule
    from nhqc_plugin.support.errors import MissingDipoleError

    axes = data.dipoles.known_axes()
    if not axes:
        return "none"
    summary = f"{len(data.dipoles.kets):,} pairs stored, along {', '.join('xyz'[axis] for axis in axes)}"
    try:
        total = sum_rule(data)
    except MissingDipoleError:
        return f"{summary}; some from state 0 are unknown"
    imaginary = f"{total.imag:+.4f}i" if round(total.imag, 4) else ""
    return f"{summary}; the oscillator strengths from state 0 sum to {total.real:z.4f}{imaginary}"


def _print_states(data: "Dataset", *, whole: bool) -> None:
    from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED

    shown = list(data.indices())
    if not whole and len(data) > _SHOWN_STATES:
        kinds = (BOUND, RESONANCE) if data.alternates else (BOUND, RESONANCE, UNCLASSIFIED)
        shown = sorted(level[0] for level in data.levels(data.of_kind(*kinds)))[: 2 * _SHOWN_STATES]
    print_table(
        ("index", "label", "kind", "Re E (hartree)", "Im E (hartree)", "from state 0 (eV)", "width (eV)"),
        [
            (
                str(k),
                data.labels[k],
                data.kinds[k],
                f"{data.energies[k].real:.8f}",
                f"{data.energies[k].imag + 0.0:.8f}",
                f"{(data.energies[k] - data.energies[0]).real * HARTREE_EV:.4f}",
                number(0.0 - 2 * data.energies[k].imag * HARTREE_EV, ".4g"),
            )
            for k in shown
        ],
    )
    if len(shown) < len(data):
        print(
            f"and {len(data) - len(shown)} more, such as continuum and degenerate partners; --all lists them"
        )
