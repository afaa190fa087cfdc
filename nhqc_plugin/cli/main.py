"""The entry point: one parser, and one line for each error or warning."""

import argparse
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NoReturn

from nhqc_plugin.cli.progress_line import ProgressLine
from nhqc_plugin.cli.report import printable
from nhqc_plugin.support.errors import NhqcError, NhqcWarning
from nhqc_plugin.support.progress import LOGGER
from nhqc_plugin.support.version import __version__

_COMMANDS = (
    "run",
    "scan",
    "vibronic",
    "info",
    "convert",
    "absorption",
    "photoelectrons",
    "rate",
    "fano",
    "floquet",
    "ep",
    "transient",
    "stabilization",
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"nhqc: error: {printable(message)}; see {self.prog} --help\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="nhqc",
        description="Photoionization and photodetachment spectra without continuum states.",
        epilog="Try: nhqc run He --from 25 --to 65 -o he",
    )
    parser.add_argument("--version", action="version", version=f"nhqc-plugin {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f"nhqc_plugin.cli.{name}").register(subparsers)
    return parser


def _say(kind: str, message: object) -> None:
    sys.stdout.flush()
    print(f"nhqc: {kind}: {printable(' '.join(str(message).splitlines()))}", file=sys.stderr)


@contextmanager
def _messages_on_stderr() -> Iterator[None]:
    said = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            handler.erase()
            _say("warning", message)

    handler, level = ProgressLine(), LOGGER.level
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", NhqcWarning)
            warnings.showwarning = show_once
            yield
    finally:
        handler.erase()
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)


def main(argv: Sequence[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(argv)
    try:
        with _messages_on_stderr():
            args.handler(args)
        sys.stdout.flush()
    except NhqcError as error:
        _say("error", error)
    except MemoryError:
        _say("error", "the machine ran out of memory; use a smaller basis, or lower --max-memory")
    except BrokenPipeError:
        # The reader, such as head, has what it wanted. Keep the flush at exit quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("error", error)
    except KeyboardInterrupt:
        _say("interrupted", "earlier results are untouched")
        return 130
    else:
        return 0
    return 1
