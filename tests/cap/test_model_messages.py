from pathlib import Path

import numpy as np

from nhqc_plugin import ProjectedModel
from nhqc_plugin.support.messages import UNCODED, note, warning


def model(**options):
    return ProjectedModel([0.0, 0.3, 0.5], np.diag([0.0, 1.0, 2.0]), **options)


def fields(holder):
    return [(str(each), each.code, each.is_warning) for each in holder.messages]


def test_codes_pass_through_the_file_to_the_dataset(tmp_path):
    model(messages=[warning("b", "beware"), note("a", "made so")], notes=["plain"]).save(tmp_path / "m.h5")
    loaded = ProjectedModel.load(tmp_path / "m.h5")
    assert fields(loaded) == [("made so", "a", False), ("plain", UNCODED, False), ("beware", "b", True)]
    data = loaded.to_dataset(0.01)
    assert set(fields(loaded)) < set(fields(data))
    assert [each for each in data.messages if each.code == UNCODED] == ["plain"]


def test_the_released_keywords_each_replace_their_own_kind():
    first = model(notes=["a"], caveats=["b"])
    assert (first.replace(notes=["c"]).notes, first.replace(notes=["c"]).caveats) == (("c",), ("b",))
    assert first.replace(caveats=()).messages == ("a",)
    assert first.replace(messages=[note("d", "d")]).messages == ("d",)
    assert first.select([0, 1]).messages == ("a", "b")


def test_a_file_without_codes_opens():
    old = ProjectedModel.load(Path(__file__).with_name("model-version-1.h5"))
    assert {each.code for each in old.messages} == {UNCODED}
