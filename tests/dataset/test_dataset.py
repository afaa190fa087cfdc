import numpy as np
import pytest
from hypothesis import given, strategies as st

import nhqc_plugin as nhqc
from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.support.errors import InputError, MissingDipoleError


@given(st.integers(0, 10**6), st.integers(1, 9))
def test_the_table_and_any_selection_give_back_the_dense_array(seed, size):
    rng = np.random.default_rng(seed)
    dipoles = rng.normal(size=(3, size, size)) + 1j * rng.normal(size=(3, size, size))
    dipoles[:, rng.random((size, size)) < 0.4] = np.nan
    dipoles[rng.random(dipoles.shape) < 0.1] = np.nan
    data = nhqc.Dataset(np.arange(size), dipoles)
    chosen = rng.permutation(size)[: rng.integers(1, size + 1)]
    np.testing.assert_array_equal(data.dipole_matrix(), dipoles)
    np.testing.assert_array_equal(data.select(chosen).dipole_matrix(), dipoles[:, chosen][:, :, chosen])


def test_memory_grows_with_the_known_pairs():
    size = 200_000
    table = DipoleTable.from_pairs(size, [0, size - 1], [size - 1, 0], [[1, 2, 3], [4, 5, 6]])
    data = nhqc.Dataset(np.arange(size), table)
    assert sum(array.nbytes for array in vars(table).values()) < 30 * size
    assert data.dipole(-1, 0).tolist() == [4, 5, 6]
    assert np.isnan(data.dipole(1, 2)).all()


def test_a_zero_factor_is_known_and_a_missing_pair_is_not():
    opposite_parity = np.tile(1 - np.eye(2), (3, 1, 1))
    table = DipoleTable.from_pairs(3, [0], [1], [[0, 0, 1]], sectors=[0, 1, 0], factors=opposite_parity)
    data = nhqc.Dataset([0, 1, 2], table, ["a", "b", "c"])
    assert not data.dipole("a", "c").any()
    with pytest.raises(MissingDipoleError, match="z dipole between 'b' and 'c'"):
        data.dipole_along(np.array([0, 0, 1]), np.array([1]), np.array([2]))


def test_states_are_named_by_the_first_words_of_a_label_unless_that_is_ambiguous():
    data = nhqc.Dataset([0, 1, 1, 2, 3], labels=["1s2 1S", "2s2p 1Po m=+1", "2s2p 1Po", "2p2 1D", "2p2 1S"])
    assert data.index("2s2p") == 2
    with pytest.raises(InputError, match="could be"):
        data.index("2p2")
    with pytest.raises(InputError, match="did you mean '2s2p 1Po'"):
        data.index("2s2p 1P0")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"energies": []}, "at least one"),
        ({"energies": [0, np.nan]}, "finite"),
        ({"energies": [0, 1], "dipoles": np.zeros((2, 2, 3))}, "shape"),
        ({"energies": [0, 1], "dipoles": np.full((3, 2, 2), np.inf)}, "infinite"),
        ({"energies": [0, 1], "labels": ["a", "a"]}, "more than once"),
        ({"energies": [0, 1], "kinds": ["bound", "resonant"]}, "did you mean 'resonance'"),
        ({"energies": [0], "provenance": {"x": object()}}, "provenance"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        nhqc.Dataset(**arguments)


def test_a_growing_state_is_not_taken_for_a_resonance():
    with pytest.warns(nhqc.NhqcWarning, match="Im E > 0"):
        assert nhqc.Dataset([0, 1 + 0.1j]).kinds == ("bound", "unclassified")


def test_selecting_part_of_the_continuum_leaves_a_caveat():
    data = nhqc.Dataset([0, 1 - 1j, 2 - 1j], kinds=["bound", "continuum", "continuum"])
    assert "only 1 of the 2" in data.select([0, 1]).caveats[0]
    assert data.select(kinds=["bound"]).labels == ("0",)
