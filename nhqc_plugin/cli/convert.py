"""nhqc convert: from any known format to a dataset, tables or a projected model."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from nhqc_plugin.cli.inputs import add_input_arguments, load_input, reader_options, selection
from nhqc_plugin.cli.report import print_notes, printable
from nhqc_plugin.support.errors import FileError, InputError, suggestion
from nhqc_plugin.support.writing import require_writable

if TYPE_CHECKING:
    from nhqc_plugin.formats.format import Format, Writer
    from nhqc_plugin.resonances.projected import ProjectedModel


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "convert",
        help="write other programs' files as a dataset, or as tables",
        description="Read one calculation, and write it in the format that the output's name selects.",
    )
    add_input_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="NAME.h5 for a dataset, NAME.csv or NAME.tsv for tables, NAME.out for OpenCAP",
    )
    parser.add_argument("--format", metavar="NAME", help="the output's format, whatever its name")
    parser.add_argument(
        "--model", action="store_true", help="keep H0 and W for any η, and not the states at one"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    parser.set_defaults(handler=_convert)


def _convert(args: argparse.Namespace) -> None:
    from nhqc_plugin.formats.native import FORMAT as NATIVE

    output = Path(args.output)
    target, writer = _target(output, args.format)
    if args.model and not (writer.projected or target is NATIVE):
        raise InputError(
            f"the format {target.name!r} cannot hold H0 and W; leave out --model, or write NAME.h5"
        )
    if output.resolve() in {Path(name).resolve() for name in args.files}:
        raise FileError(output, "is one of the files to read; choose another name")
    require_writable(output, overwrite=args.overwrite)
    contents = _model(args) if args.model or writer.projected else load_input(args)
    written = writer.save(contents, output, args.overwrite)
    print_notes(contents.messages)
    print(printable(f"wrote {len(contents)} states to {' and '.join(map(str, written))}"))


def _target(output: Path, name: str | None) -> "tuple[Format, Writer]":
    from nhqc_plugin.formats.registry import installed_formats

    writers = {each.name: (each, each.write) for each in installed_formats() if each.write}
    if name is not None:
        if name not in writers:
            raise InputError(f"the format {name!r} is not one that is written; {suggestion(name, writers)}")
        return writers[name]
    by_suffix = {suffix: pair for pair in reversed(writers.values()) for suffix in pair[1].suffixes}
    if output.suffix.lower() not in by_suffix:
        raise FileError(
            output, f"the name selects no format; end it in {', '.join(sorted(by_suffix))}, or give --format"
        )
    return by_suffix[output.suffix.lower()]


def _model(args: argparse.Namespace) -> "ProjectedModel":
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.formats.loading import load_model

    if args.eta is not None or args.corrected:
        raise InputError("H0 and W serve every η; leave out --eta and --corrected")
    model = load_model(*args.files, **reader_options(args))
    if args.states is None:
        return model
    return model.select(selection(Dataset(model.h0.diagonal(), labels=model.labels), args.states))
