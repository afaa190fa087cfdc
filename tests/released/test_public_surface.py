"""Today's code honours every name, member, parameter and flag in the releases' records (see record.py)."""

import ast
import inspect
import pkgutil
from pathlib import Path

import pytest
from released import record
from released.instances import instance

import nhqc_adapters
import nhqc_plugin as nhqc

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")


def sections(kind):
    """Return the name and the lines of each heading of this kind, in every release."""
    found = []
    for path in sorted(Path(__file__).parent.glob("*.txt")):
        for block in path.read_text("utf-8").replace("\n  ", "\t").splitlines():
            heading, *lines = block.split("\t")
            if heading.startswith(f"{kind} "):
                name = heading.removeprefix(f"{kind} ")
                found.append(pytest.param(name, lines, id=f"{path.stem}-{name}"))
    assert found
    return found


def broken_calls(released, function):
    """Return the ways in which a call that fitted the released parameters no longer fits `function`."""
    old = ast.parse(f"def f{released}: ...").body[0].args
    new = inspect.signature(function)
    positional = [each.arg for each in (*old.posonlyargs, *old.args)]
    only = len(old.posonlyargs)
    keywords = [each.arg for each in old.kwonlyargs]
    required = positional[only : len(positional) - len(old.defaults)]
    required += [name for name, default in zip(keywords, old.kw_defaults, strict=True) if default is None]

    faults = []
    places = [name for name, each in new.parameters.items() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    if places[only : len(positional)] != positional[only:] or (old.vararg and len(places) > len(positional)):
        faults.append(f"the positional parameters were {positional}, and are {places}")
    calls = {
        "the shortest call": (positional[: min(only, len(positional) - len(old.defaults))], required),
        "a call by keyword": (positional[:only], positional[only:] + keywords),
        "a call by position": (positional + ["more"] * bool(old.vararg), keywords),
    }
    if old.kwarg:
        calls["a call with any option"] = (positional, [*keywords, "any_option"])
    for call, (values, names) in calls.items():
        try:
            new.bind(*values, **dict.fromkeys(names))
        except TypeError as error:
            faults.append(f"{call}: {error}")
    return faults


def broken(thing, line):
    """Return the ways in which `thing` fails one line of a record."""
    kind, *names = line.split()
    if line.startswith("("):
        return broken_calls(line, thing)
    if kind == "bases":
        bases = [base.__name__ for base in thing.__mro__]
        return [f"is no {name}" for name in names if name not in bases]
    if kind == "tuple":
        return [] if record.fields(thing) == names else ["unpacks otherwise"]
    if kind == "fields":
        return [] if [name for name in record.fields(thing) if name in names] == names else ["other fields"]
    name, bracket, rest = line[1:].partition("(")
    try:
        member = getattr(thing, name)
    except AttributeError:
        return ["is gone"]
    return broken_calls(bracket + rest, member) if bracket else []


@pytest.mark.parametrize(("path", "lines"), sections("import"))
def test_released_names_import_and_take_their_arguments(path, lines):
    thing = pkgutil.resolve_name(path)
    assert {line: faults for line in lines if (faults := broken(thing, line))} == {}


def test_released_top_level_names_are_still_listed():
    paths = {each.values[0] for each in sections("import")}
    listed = {f"{package.__name__}.{name}" for package in (nhqc, nhqc_adapters) for name in package.__all__}
    assert {path for path in paths if path.count(".") == 1} <= listed


@pytest.mark.parametrize(("name", "lines"), sections("instance"))
def test_released_members_resolve_on_real_instances(name, lines):
    faults = {}
    for line in lines:
        found = broken(instance(name), line)
        if found:
            faults[line] = found
    assert faults == {}


@pytest.mark.parametrize(("command", "lines"), sections("command"))
def test_released_commands_keep_their_flags_and_choices(command, lines):
    actions = record.commands()[command]
    today = {flag: action for action in actions for flag in record.spellings(action, actions)}
    # The counts of values that accept whatever a released count did.
    wider = {"0": "0?*", "1": "1?*+", "?": "?*", "+": "+*"}
    required = set()
    for line in lines:
        flag, count, need, *choices = line.split()
        assert flag in today
        assert record.value_count(today[flag]) in wider.get(count, count), flag
        if today[flag].choices is not None:
            assert choices, f"{flag} took any value"
            assert set(choices) <= set(map(str, today[flag].choices)), flag
        if need == "required":
            required.add(today[flag])
    assert {action for action in actions if action.required} <= required


@pytest.mark.parametrize(("name", "keys"), sections("toml"))
def test_released_keys_of_a_job_are_known(name, keys):
    assert set(keys) <= record.JOB_KEYS.keys()


@pytest.mark.parametrize(
    ("function", "fits"),
    [
        (lambda a, b=0, *, c=0: None, True),
        (lambda a=0, b=0, c=0, d=0, **more: None, True),
        (lambda a, new=0, b=0, *, c=0: None, False),
        (lambda a, *, b=0, c=0: None, False),
        (lambda a, /, b=0, *, c=0: None, False),
        (lambda a, b, *, c=0: None, False),
        (lambda a, b=0, *, c=0, new: None, False),
        (lambda a, b=0: None, False),
        (lambda renamed, b=0, *, c=0: None, False),
    ],
)
def test_the_check_of_parameters_tells_a_break_from_an_addition(function, fits):
    assert (broken_calls("(a, b=_, *, c=_)", function) == []) == fits
