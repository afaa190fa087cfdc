"""Record what a release makes public. With its two packages first on the path:

    python tests/released/record.py FOLDER_OF_THE_RELEASE > tests/released/COMMIT.txt

A line at the margin names an import path, an instance, a command or the TOML job. Each line under it is
one thing that it offers. In a list of parameters, `=_` marks one that has a default.
"""

import argparse
import ast
import dataclasses
import inspect
import pkgutil
import re
import sys
from pathlib import Path

import nhqc_adapters
import nhqc_plugin
from nhqc_plugin.cli.main import build_parser
from nhqc_plugin.jobs.toml_file import JOB_KEYS

PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__contains__", "__call__", "__array__")
# The manual names this module for one class. Others that it names are offered whole.
ONE_NAME = {"nhqc_plugin.resonances.trajectory": "Trajectory"}


def parameters(function):
    """Return the signature as text, without annotations and with `_` for each default."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # An exception that takes whatever Python's own do.
        return ""
    private = [each for each in signature.parameters.values() if each.name.startswith("_")]
    if any(each.default is each.empty for each in private):
        return ""  # A result that no user can construct.
    plain = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else ...)
        for each in signature.parameters.values()
        if each not in private
    ]
    return str(inspect.Signature(plain)).replace("=Ellipsis", "=_")


def fields(thing):
    if dataclasses.is_dataclass(thing):
        return [each.name for each in dataclasses.fields(thing) if not each.name.startswith("_")]
    return list(getattr(thing, "_fields", ()))


def commands():
    """Return the arguments of `nhqc` and of each of its commands."""
    parser = build_parser()
    (chooser,) = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    found = {"nhqc": [each for each in parser._actions if each is not chooser]}
    return found | {f"nhqc {name}": command._actions for name, command in chooser.choices.items()}


def spellings(action, actions):
    """Return an argument's flags, or for a positional one its place, as in `#1`."""
    positional = [each for each in actions if not each.option_strings]
    return action.option_strings or [f"#{positional.index(action) + 1}"]


def value_count(action):
    return "1" if action.nargs is None else str(action.nargs)


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("nhqc_")


def _members(thing):
    """Return the public members of an instance, or of a class that has no instance here."""
    kind = thing if inspect.isclass(thing) else type(thing)
    names = set(getattr(thing, "__dict__", ()))
    for base in filter(_is_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
    lines = []
    for name in sorted(names):
        if name.startswith("_") and name not in PROTOCOLS:
            continue
        member = inspect.getattr_static(thing, name, None)
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            lines.append(f".{name}{parameters(getattr(thing, name))}")
        elif name in dir(thing):
            lines.append(f".{name}")
    if fields(thing):
        lines.append(" ".join(["tuple" if issubclass(kind, tuple) else "fields", *fields(thing)]))
    return lines


def _shown_paths(release):
    """Return the import paths in the manual and the examples."""
    paths = set()
    for page in [release / "README.md", *release.glob("docs/*.md"), *release.glob("examples/*.*py*")]:
        text = page.read_text("utf-8")
        paths.update(re.findall(r"`(nhqc_(?:plugin|adapters)(?:\.[a-z]\w*)+)", text))
        for module, names in re.findall(r"from (nhqc_[\w.]+) import (\w+(?:, \w+)*)", text):
            paths.update(f"{module}.{name}" for name in names.split(", "))
    # That is a group of entry points.
    paths.discard("nhqc_plugin.adapters")
    for path in list(paths):
        if inspect.ismodule(module := pkgutil.resolve_name(path)):
            paths.remove(path)
            names = [ONE_NAME[path]] if path in ONE_NAME else _defined_names(module)
            paths.update(f"{path}.{name}" for name in names)
    return paths


def _defined_names(module):
    names = []
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            stored = [each for each in ast.walk(node) if isinstance(getattr(each, "ctx", None), ast.Store)]
            names += [each.id for each in stored if isinstance(each, ast.Name) and hasattr(module, each.id)]
    return [name for name in names if not name.startswith("_")]


def record(release):
    """Return the lines under each heading."""
    from instances import MAKERS, instance

    paths = {f"{each.__name__}.{name}" for each in (nhqc_plugin, nhqc_adapters) for name in each.__all__}
    surface = {}
    for path in sorted(paths | _shown_paths(release)):
        thing = pkgutil.resolve_name(path)
        lines = surface[f"import {path}"] = []
        if callable(thing) and _is_ours(thing) and parameters(thing):
            lines.append(parameters(thing))
        if inspect.isclass(thing) and issubclass(thing, Exception):
            lines.append(" ".join(["bases", *(base.__name__ for base in thing.__mro__[1:-3])]))
        if inspect.isclass(thing) and thing.__name__ not in MAKERS:
            lines += _members(thing)
    for name in MAKERS:
        try:
            surface[f"instance {name}"] = _members(instance(name))
        except AttributeError as error:
            print(f"This release has no {name}: {error}", file=sys.stderr)
    for command, actions in commands().items():
        lines = surface[f"command {command}"] = []
        for action in actions:
            need = "required" if action.required else "optional"
            for flag in spellings(action, actions):
                lines.append(" ".join([flag, value_count(action), need, *map(str, action.choices or ())]))
    surface["toml job"] = sorted(JOB_KEYS)
    return surface


if __name__ == "__main__":
    for heading, lines in record(Path(sys.argv[1])).items():
        print("\n  ".join([heading, *lines]))
