import numpy as np
import pytest

import nhqc_plugin as nhqc
from nhqc_plugin.resonances.angles import combine_angles, provisional_kinds
from nhqc_plugin.support.errors import InputError

DISCRETE = {-1.0: "bound", 0.5 - 0.01j: "resonance", 0.8 - 0.002j: "resonance"}


def at_angle(theta, order=slice(None)):
    rays = np.add.outer([0, 1.0], np.geomspace(0.01, 9, 30) * np.exp(-2j * theta)).ravel()
    energies = np.concatenate([list(DISCRETE), [0.3 - 1e-6j * theta**2], rays])
    energies[1:] = energies[1:][order]
    return nhqc.Dataset(
        energies,
        kinds=provisional_kinds(energies, 0.0),
        thresholds={"a": 0, "b": 1},
        provenance={"theta": theta},
    )


def test_states_are_sorted_by_their_motion_whatever_their_order():
    data = combine_angles([at_angle(0.25), at_angle(0.2, slice(None, None, -1))])
    assert data.kinds == (*DISCRETE.values(), "unclassified", *["continuum"] * 60)
    (other,) = data.counterparts(1, 2)
    assert other.energies[other.index(data.labels[2])] == data.energies[2]


def test_a_pole_that_only_happens_to_come_back_is_no_resonance():
    velocities = np.zeros(64, complex)
    velocities[1] = 0.5
    assert combine_angles([at_angle(0.25), at_angle(0.2)], velocities).kinds[1:3] == (
        "continuum",
        "resonance",
    )


def test_equal_angles_are_refused():
    with pytest.raises(InputError, match="must differ"):
        combine_angles([at_angle(0.25), at_angle(0.25)])
