"""Files that the releases wrote, and the numbers that they drew from them.

Of version 2, "vibrating" is HF and "ensemble" is H2, both by CIS in 6-31G with a few diffuse functions.
Their numbers are those of `observables`, run with that release. They are regression values.
"""

import inspect
from dataclasses import fields

import numpy as np
import pytest
from dataset_support import FILES, observables, released

import nhqc_plugin as nhqc
from nhqc_plugin.dataset.hdf5 import RECORDS
from nhqc_plugin.dataset.history import one_of_each_kind
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.messages import Message, warning


def withheld(data):
    """Mark the photon energies of `observables` at which the channels miss half of the total."""
    onset = min(data.thresholds.values()) - data.energies[0].real
    with collected_warnings():
        return np.abs(nhqc.photoelectrons(data, onset + np.linspace(0.02, 0.3, 15)[::5]).mismatch) > 0.5


@pytest.mark.parametrize("name", ["vibrating", "ensemble"])
def test_a_version_2_file_gives_the_numbers_of_its_release(name):
    found = observables(released(name))
    with np.load(FILES / f"version-2-{name}.npz") as expected:
        assert found.keys() == set(expected)
        for key, values in found.items():
            stored = expected[key]
            if key.startswith("channels") and values.ndim == 2:
                stored = np.where(withheld(released(name)), np.nan, stored)
            np.testing.assert_allclose(values, stored, rtol=1e-6, atol=1e-10, err_msg=key)


def test_a_version_1_file_gives_the_numbers_of_its_release():
    with collected_warnings():
        spectrum = nhqc.absorption(nhqc.load(FILES / "version-1.h5").select([0, 1]), [2.199, 2.2, 2.21])
    assert spectrum.cross_section == pytest.approx([1075.47210624, 268.99029488, -184.60094539])
    assert spectrum.uncertainty == pytest.approx([1074.96797869, 268.40187861, 184.60744089])


def test_a_version_2_file_opens_whole():
    data, ensemble = released("vibrating"), released("ensemble")
    assert [band.threshold for band in data.progressions] == ["1b1, 1b2 hole", "3a1 hole", "2a1 hole"]
    assert [state.level_id for state in data.ion.states] == [0, 0, 1, 2]
    for band in data.progressions:
        assert set(data.parents[data.indices(band.lines)]) == {band.level_id}
    assert data.notes and data.pairs is not None and len(data.counterparts(0, 1)) == 1
    assert [member.ion.states[0].level_id for member in ensemble.members] == [0, 0]


def test_each_keyword_is_a_field_of_one_record():
    names = [field.name for record in RECORDS for field in fields(record)]
    keywords = inspect.signature(nhqc.Dataset).parameters
    assert sorted([*names, "notes", "caveats", "alternates", "members"]) == sorted(keywords)


def test_the_messages_of_a_series_merge_by_code_and_old_ones_by_their_words():
    first = [warning("gap", "gap of a"), warning("gap", "gap of b"), Message("moved by 1.5 eV")]
    second = [warning("gap", "another gap"), Message("moved by -2 eV"), Message("frozen core")]
    assert one_of_each_kind([first, second]) == [*first, "frozen core"]
