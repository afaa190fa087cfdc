"""Labels and names are for display: no number depends on them."""

from functools import cache

import numpy as np
import pytest
from dataset_support import observables, released

import nhqc_plugin as nhqc
from nhqc_plugin.finish.progressions import with_progressions
from nhqc_plugin.support.errors import InputError, collected_warnings
from nhqc_plugin.support.messages import UNCODED, note, warning

NAMES = ["vibrating", "ensemble"]


@cache
def expected(name):
    return observables(released(name))


def shuffled(names, others, rng):
    """New names: mostly those of other states, here or in an alternate, which mislead most."""
    pool = list(dict.fromkeys([*names, *others, "0", "x from 3a1", "1b1 hole", "a v=0"]))
    return [pool[k] for k in rng.permutation(len(pool))[: len(names)]]


def renamed(data, rng):
    family = (*data.alternates, *data.members)
    labels = shuffled(data.labels, [label for each in family for label in each.labels], rng)
    names = shuffled(list(data.thresholds), [name for each in family for name in each.thresholds], rng)
    return data.replace(labels=labels, thresholds=dict(zip(names, data.thresholds.values(), strict=True)))


def assert_same_numbers(data, name):
    np.testing.assert_equal(observables(data), expected(name))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", NAMES)
def test_no_renaming_changes_a_number(name, seed, tmp_path):
    rng = np.random.default_rng(seed)
    data = renamed(released(name), rng)
    assert data.labels != released(name).labels
    if seed >= 1:
        data = data.replace(
            alternates=[renamed(each, rng) for each in data.alternates],
            members=[renamed(each, rng) for each in data.members],
        )
    if seed == 2:
        data.save(tmp_path / "renamed.h5")
        data = nhqc.load(tmp_path / "renamed.h5")
    assert_same_numbers(data, name)


def test_no_renumbering_changes_a_number():
    data = released("vibrating")
    level_ids = {name: 7 - level for name, level in data.level_ids.items()}
    assert_same_numbers(data.replace(ids=data.ids[::-1], level_ids=level_ids), "vibrating")


def test_channels_lines_and_alternates_show_the_new_names():
    old = released("vibrating")
    data = renamed(old, np.random.default_rng(0))
    first, band = next(iter(data.thresholds)), data.progressions[0]
    with collected_warnings():
        electrons = nhqc.photoelectrons(data.replace(progressions=()), 0.7)
    assert electrons.labels[0] == band.threshold == data.ion.states[0].level == first
    assert band.lines == tuple(data.labels[old.index(label)] for label in old.progressions[0].lines)
    assert data.alternates[0].labels[0] == data.labels[0]
    assert next(iter(data.alternates[0].thresholds)) == first


def test_a_renamed_dataset_has_the_same_rydberg_series():
    old = released("vibrating")
    fixed = renamed(old.replace(progressions=()), np.random.default_rng(1))
    bands = with_progressions(fixed, old.progressions).progressions
    assert [band.line_ids for band in bands] == [band.line_ids for band in old.progressions]
    assert all(band.line_ids for band in bands)


def test_without_ids_an_alternate_is_matched_by_its_labels_and_names():
    other = nhqc.Dataset([3, 2, 1], labels="xba", thresholds={"low": 4, "ion": 5.1})
    given = nhqc.Dataset([1, 2, 3], labels="abc", thresholds={"ion": 5}, alternates=[other])
    for data in (given, given.replace(alternates=()).replace(alternates=[other])):
        (alternate,) = data.alternates
        assert [data.counterpart(label, alternate) for label in "ab"] == [2, 1]
        assert data.counterparts("c") == []
        assert alternate.level_ids["ion"] == data.level_ids["ion"] != alternate.level_ids["low"]


def test_with_ids_labels_match_nothing():
    other = nhqc.Dataset([1, 2], labels="ab", ids=[9, 4])
    data = nhqc.Dataset([1, 2], labels="ab", ids=[4, 5], alternates=[other])
    assert data.counterpart("a", data.alternates[0]) == 1
    assert data.counterparts("b") == []
    assert data.select([1, 0]).ids.tolist() == [5, 4]


def test_a_parent_comes_from_the_label_once_and_follows_its_level():
    labels = ["ground", "A from 1b2", "B from 3a1", "C satellite"]
    data = nhqc.Dataset([0, 1, 2, 3], labels=labels, thresholds={"1b1, 1b2 hole": 4, "3a1 hole": 5})
    assert data.parents.tolist() == [-1, 0, 1, -1]
    assert data.replace(labels="abcd", thresholds={"X": 4, "A": 5}).parents.tolist() == [-1, 0, 1, -1]
    crossed = data.replace(thresholds={"1b1, 1b2 hole": 6, "3a1 hole": 5})
    assert crossed.level_energies[crossed.parents[1]] == 6
    assert data.replace(thresholds={"3a1 hole": 5.5, "new": 7}).parents.tolist() == [-1, -1, 1, -1]


@pytest.mark.parametrize(
    "fault",
    [{"ids": [0, 0]}, {"ids": [-1, 0]}, {"ids": [0.5, 1]}, {"ids": [0]}, {"level_ids": {"other": 0}}],
)
def test_ids_that_cannot_serve_are_refused(fault):
    with pytest.raises(InputError, match="ids must"):
        nhqc.Dataset([0, 1], thresholds={"ion": 2}, **fault)


def test_notes_and_caveats_are_views_of_the_messages(tmp_path):
    data = nhqc.Dataset([0], messages=[warning("poor", "w"), note("made", "n")], notes=["mine"])
    data.save(tmp_path / "data.h5")
    stored = [(each, each.code, each.is_warning) for each in nhqc.load(tmp_path / "data.h5").messages]
    assert stored == [("n", "made", False), ("mine", UNCODED, False), ("w", "poor", True)]
    assert data.replace(notes=["other"]).messages == ("other", "w")
    assert data.replace(caveats=()).messages == ("n", "mine")
    assert data.replace(messages=[note("made", "n")]).caveats == ()
