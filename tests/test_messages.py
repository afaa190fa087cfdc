import copy
import pickle

import pytest

from nhqc_plugin.support.errors import ConvergenceError, NhqcWarning, collected_warnings, warn
from nhqc_plugin.support.messages import UNCODED, note, notes_among, warning, warnings_among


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
