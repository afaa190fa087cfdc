import ast
import copy
import pickle
import re

import pytest
from process_support import ROOT

from nhqc_plugin.support import messages as messages_module
from nhqc_plugin.support.errors import ConvergenceError, NhqcWarning, collected_warnings, warn
from nhqc_plugin.support.messages import (
    UNCODED,
    as_notes,
    as_warnings,
    note,
    notes_among,
    warning,
    warnings_among,
)


def test_a_warning_reaches_the_user_with_its_code():
    with pytest.warns(NhqcWarning, match="too small") as caught:
        warn("the basis is too small", "small-basis")
        warn(warning("other-kind", "the grid is too small"))
        warn("the box is too small")
    assert [each.message.code for each in caught] == ["small-basis", "other-kind", UNCODED]


def test_a_message_keeps_its_fields_when_copied_reworded_or_sent_to_a_worker():
    with collected_warnings() as messages:
        warn("text", "some-code")
    for each in (
        copy.deepcopy(messages[0]),
        pickle.loads(pickle.dumps(messages[0])),
        messages[0].reworded("b"),
    ):
        assert (each.code, each.is_warning) == ("some-code", True)


def test_notes_and_warnings_are_told_apart_by_their_field():
    messages = [note("a", "warning: x"), warning("b", "note: y"), note("a", "warning: x")]
    assert notes_among(messages) == ("warning: x",)
    assert warnings_among(messages) == ("note: y",)


def test_a_convergence_error_keeps_cause_and_remedy_apart_even_from_a_worker():
    error = pickle.loads(pickle.dumps(ConvergenceError("it stalled; twice", remedy="try again")))
    assert str(error) == "it stalled; twice; try again"
    assert (error.cause, error.remedy) == ("it stalled; twice", "try again")
    assert str(ConvergenceError("it stalled")) == "it stalled"


def test_stored_texts_become_messages_with_or_without_their_codes():
    assert [(each.code, each.is_warning) for each in as_warnings(["x"], ["a"])] == [("a", True)]
    notes = as_notes(["x", warning("b", "y")])
    assert [(each.code, each.is_warning) for each in notes] == [(UNCODED, False), ("b", False)]


def is_plain_text(node):
    if isinstance(node, ast.BinOp):
        return is_plain_text(node.left) or is_plain_text(node.right)
    if isinstance(node, ast.IfExp):
        return is_plain_text(node.body) or is_plain_text(node.orelse)
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def lines_without_a_good_code(source):
    """The lines that warn of plain text or add it to a list of messages, or that give a malformed code."""
    for call in ast.walk(ast.parse(source)):
        if not isinstance(call, ast.Call) or not call.args:
            continue
        name = ast.unparse(call.func)
        codes = [each.value for each in call.keywords if each.arg == "code"]
        if name in ("note", "warning"):
            codes += call.args[:1]
        elif name in ("warn", "Message"):
            codes += call.args[1:2]
        elif not re.search(r"(notes|warnings|caveats|messages)\W*\.append$", name):
            continue
        if not codes and is_plain_text(call.args[0]):
            yield call.lineno
        for code in codes:
            if isinstance(code, ast.Constant) and not is_well_formed(code.value):
                yield call.lineno


def is_well_formed(code):
    return isinstance(code, str) and re.fullmatch("[a-z][a-z0-9]*(-[a-z0-9]+)*", code)


@pytest.mark.parametrize(
    "source",
    [
        'warn("text")',
        'warn(f"{x} text" + more)',
        'warn("a" if x else "b")',
        'warn("text", "Bad_Code")',
        'warn("text", code=None)',
        'note("the text comes first", "code")',
        'self.notes.append("text")',
    ],
)
def test_the_check_of_the_source_finds_a_missing_or_malformed_code(source):
    assert list(lines_without_a_good_code(source)) == [1]


def test_every_message_in_the_source_has_a_code_in_lower_case_with_hyphens():
    faults = []
    for path in [*ROOT.glob("nhqc_plugin/**/*.py"), *ROOT.glob("adapters/nhqc_adapters/**/*.py")]:
        name = path.relative_to(ROOT).as_posix()
        faults += [f"{name}:{line}" for line in lines_without_a_good_code(path.read_text("utf-8"))]
    assert not faults
    assert all(is_well_formed(code) for name, code in vars(messages_module).items() if name.isupper())
