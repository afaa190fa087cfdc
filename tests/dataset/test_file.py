from pathlib import Path

import h5py
import numpy as np
import pytest

import nhqc_plugin as nhqc
from nhqc_plugin.dataset import DipoleTable, history
from nhqc_plugin.support.errors import FileError

VERSION_1 = Path(__file__).with_name("version-1.h5")
SINCE_VERSION_2 = ("theta", "eta", "photon_window", "adjustments", "former_labels")


def every_field():
    """What version-1.h5 holds. Neither may change: released files must open for ever."""
    factors = np.zeros((3, 3, 3))
    factors[2, 0, 1] = factors[2, 1, 0] = factors[0, 0, 2] = factors[0, 2, 0] = 0.5
    multiplet = DipoleTable.from_pairs(
        3, [0, 1], [1, 0], [[0.2 + 0.1j], [0.3 - 0.1j]], levels=[0, 1, 1], sectors=[0, 1, 2], factors=factors
    )
    labels = ["ground", "2s2p ¹Pᵒ", "=1+1, $x$"]
    other = nhqc.Dataset([-2.9, -0.7 - 0.002j, -0.7 - 0.002j], multiplet, labels, provenance={"theta": 0.3})
    dipoles = np.full((3, 3, 3), np.nan, complex)
    dipoles[:, 0, 1], dipoles[:, 1, 0], dipoles[2, 1, 2] = [1, 2j, 3], [4, 5, 6j], 7
    return nhqc.Dataset(
        [-2.9, -0.7 - 0.001j, -0.5 - 0.2j],
        dipoles,
        labels,
        kinds=["bound", "resonance", "continuum"],
        thresholds={"n=1": -2.0, "n=2": -0.5},
        provenance={"theta": 0.25, "geometry": [["He", [0.0, 0.0, 0.0]]], "who": "Žďánská"},
        notes=["a note"],
        caveats=["a caveat"],
        window=(0.9, 2.4),
        truncated=[False, True, False],
        conjugated=2 * np.nan_to_num(dipoles),
        alternates=[other],
    )


def assert_same(data, expected):
    for name in (
        "labels",
        "kinds",
        "thresholds",
        "provenance",
        "notes",
        "caveats",
        *SINCE_VERSION_2,
        "window",
    ):
        assert getattr(data, name) == getattr(expected, name)
    np.testing.assert_array_equal(data.energies, expected.energies)
    for name in ("truncated", "raw_energies", "mirrored"):
        np.testing.assert_array_equal(getattr(data, name), getattr(expected, name))
    np.testing.assert_array_equal(data.dipole_matrix(), expected.dipole_matrix())
    assert (data.conjugated is None) == (expected.conjugated is None)
    if expected.conjugated is not None:
        states = data.indices()
        np.testing.assert_array_equal(
            data.conjugated.block(states, states), expected.conjugated.block(states, states)
        )
    for ours, theirs in zip(data.alternates, expected.alternates, strict=True):
        assert_same(ours, theirs)


@pytest.fixture
def saved(tmp_path):
    every_field().save(tmp_path / "data.h5")
    return tmp_path / "data.h5"


def test_a_version_1_file_opens_whole():
    data = nhqc.load(VERSION_1)
    assert_same(data, every_field())
    assert data.alternates[0].dipole(2, 0).tolist() == [0.15 - 0.05j, 0, 0]


def test_the_fields_of_version_2_survive(tmp_path):
    data = every_field().replace(
        eta=0.01,
        photon_window=(1.0, 2.0),
        raw_energies=[-2.9 + 1e-4j, -0.7 + 0.001j, -0.5 - 0.2j],
        adjustments={"negative_width": -0.002},
        mirrored=[False, True, False],
        former_labels="abc",
    )
    data.save(tmp_path / "data.h5")
    assert_same(nhqc.load(tmp_path / "data.h5"), data)


def test_what_version_1_kept_in_the_provenance_becomes_typed(saved):
    record = {"eta": 0.02, "photon_window": [1, 2], "threshold_shift": 0.1}
    nhqc.helium().replace(provenance=record).save(saved, overwrite=True)
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 1
        del file["eta"], file["photon_window"], file["raw_energies"]
    data = nhqc.load(saved)
    assert (data.eta, data.photon_window, data.adjustments) == (0.02, (1, 2), {"threshold_shift": 0.1})


def test_round_trip(saved):
    assert_same(nhqc.load(saved), every_field())


def test_a_result_is_replaced_only_when_asked(saved):
    with pytest.raises(FileError, match="already exists"):
        nhqc.helium().save(saved)
    nhqc.helium().save(saved, overwrite=True)
    assert len(nhqc.load(saved)) == 7


def test_an_interrupted_save_leaves_the_earlier_file(saved, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = saved.read_bytes()
    monkeypatch.setattr(history, "write_texts", interrupt)
    with pytest.raises(KeyboardInterrupt):
        nhqc.helium().save(saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_a_truncated_file_is_refused(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(FileError, match="truncated"):
        nhqc.load(saved)


def test_a_changed_number_is_refused(saved):
    saved.write_bytes(saved.read_bytes().replace(np.float64(-2.9).tobytes(), np.float64(-2.8).tobytes()))
    with pytest.raises(FileError, match="damaged"):
        nhqc.load(saved)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(FileError, match=r"version 4.*upgrade"):
        nhqc.load(saved)


@pytest.mark.parametrize("fault", ["missing", "link", "declares"])
def test_a_malformed_member_is_named(saved, fault):
    with h5py.File(saved, "r+") as file:
        del file["energies"]
        if fault == "link":
            file["energies"] = h5py.ExternalLink("other.h5", "/energies")
        if fault == "declares":
            file.create_dataset("energies", (10**11,), complex, chunks=(1000,))
    with pytest.raises(FileError, match=f"/energies.*{fault}"):
        nhqc.load(saved)
