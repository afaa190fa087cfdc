import numpy as np
import pytest
from finish_support import raw
from hypothesis import given, strategies as st

import nhqc_plugin as nhqc
from nhqc_plugin.finish import Channel, finish

DISCRETE = {-1.0: "bound", 0.5 - 0.01j: "resonance", 0.8 - 0.002j: "resonance"}


def at_angle(theta, order=slice(None), **fields):
    rays = np.add.outer([0, 1.0], np.geomspace(0.01, 9, 30) * np.exp(-2j * theta)).ravel()
    poles = np.concatenate([list(DISCRETE), [0.3 - 1e-6j * theta**2], rays])
    poles[1:] = poles[1:][order]
    return raw(poles, [0, 1], theta=theta, **fields)


@given(st.permutations(range(63)))
def test_states_are_sorted_by_their_motion_whatever_their_order(order):
    data = finish([at_angle(0.25), at_angle(0.2, order)])
    assert data.kinds == (*DISCRETE.values(), "unclassified", *["continuum"] * 60)
    (other,) = data.counterparts(1, 2)
    assert other.energies[other.index(data.labels[2])] == data.energies[2]


def test_a_pole_that_only_happens_to_come_back_is_no_resonance():
    data = finish([at_angle(0.25, velocities=0.5 * (np.arange(64) == 1)), at_angle(0.2)])
    assert data.kinds[1:3] == ("continuum", "resonance")


@pytest.mark.parametrize(("bound", "kind"), [(False, "resonance"), (True, "unclassified")])
def test_an_anions_dipoles_must_be_stable_only_from_a_bound_state(bound, kind):
    def at(theta, dipole):
        poles = [-0.01 if bound else 0.01 * np.exp(-2j * theta), 0.11 - 0.01j]
        return raw(poles, [0], np.full((3, 2, 2), dipole), theta=theta, has_ground=False)

    assert finish([at(0.25, 1), at(0.35, 2)]).kinds[1] == kind


def test_equal_angles_are_refused():
    with pytest.raises(nhqc.InputError, match="must differ"):
        finish([at_angle(0.25), at_angle(0.25)])


def test_a_drift_of_the_reference_does_not_hide_a_resonance():
    def at(theta, drift):
        poles = [0, 0.7 - 0.001j, 0.5 + 0.1 * np.exp(-2j * theta), 9 - 0.1j]
        return raw(poles, [0.5], np.ones((3, 4, 4)), theta=theta, reference=drift, photon_window=(0.5, 1.5))

    data = finish([at(0.25, 0.0), at(0.35, 0.01)])
    assert data.kinds == ("bound", "resonance", "continuum", "continuum")
    assert data.alternates[0].adjustments["energy_offset"] == -0.01
    assert data.alternates[0].raw_energies[1] == pytest.approx(0.71 - 0.001j)


def test_slow_poles_in_the_window_get_a_note():
    def at(theta, poles):
        exact = np.arange(5) < 4
        return raw([0, *poles, 9 - 1j], [0.3], theta=theta, photon_window=(0.2, 1.0), exact=exact)

    data = finish(
        [at(0.25, [0.4 - 0.04j, 0.7 - 0.04j, 2 - 0.04j]), at(0.35, [0.407 - 0.04j, 0.7 - 0.056j, 2 - 0.04j])]
    )
    (note,) = data.notes
    assert "poles at 10.88 eV (Γ = 2.2 eV) move" in note


def test_only_resonances_of_a_stable_closed_channel_lose_its_imaginary_part():
    ions = [
        Channel(0, "1a", 9 - 1e-2j),
        Channel(1, "2a", 2 - 5e-4j, stable=True),
        Channel(2, "3a", 1 + 1e-4j, stable=True),
    ]
    weights = 0.9 * np.array([[0, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 0], [1, 0, 0], [0, 0.1, 0]])
    data = finish([raw(np.array([0.01j, 1.9, 1.9, 2.1, 8.9, 1.9]) - 0.01j, channels=ions, weights=weights)])
    np.testing.assert_allclose(data.raw_energies - data.energies, [0, -5e-4j, 0, 0, 0, 0], atol=1e-15)
    assert data.labels[1].endswith("from 2a") and data.labels[5].endswith("satellite")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"reference": 0.1j}, "ground state lost a spurious Im E of 2.72e"),
        ({"adjustments": {"raised_lindep": 2e-4}}, "lindep was raised to 0.0002"),
        ({"adjustments": {"largest_imaginary_part_of_an_occupied_orbital": 0.1}}, "occupied orbitals"),
        ({"reference": 0.5}, "all energies were moved"),
    ],
)
def test_a_large_adjustment_at_any_angle_is_a_warning_that_stays(fields, message):
    with pytest.warns(nhqc.NhqcWarning, match=message):
        data = finish([at_angle(0.25), at_angle(0.2, **fields)])
    with pytest.warns(nhqc.NhqcWarning, match=message):
        nhqc.fano_lines(data.replace(dipoles=np.zeros((3, 64, 64))))


def lines(theta, first_width=2e-4, window=(0.5, 1.0)):
    poles = [0, 0.6 + 1j * first_width, 0.62 - 1e-4j, 0.64 - 1e-3j, 0.8 - 1e-4j, 0.85 + 0.1j]
    return raw(poles, [0.5, 0.7, 0.9], np.full((3, 6, 6), 0.1), theta=theta, photon_window=window)


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
def test_a_growing_line_becomes_a_peak_with_the_same_area():
    omega, line = np.linspace(0.595, 0.605, 2001), finish([lines(0.25)]).select([0, 1])
    before, after = (
        nhqc.absorption(each, omega).megabarn for each in (line.replace(energies=line.raw_energies), line)
    )
    assert after.min() > 0
    assert after.sum() == pytest.approx(-before.sum())


def test_only_its_own_series_is_doubted_and_the_user_is_told():
    with pytest.warns(nhqc.NhqcWarning, match="negative width, at worst -10.9 meV"):
        data = finish([lines(0.25), lines(0.35)])
    assert data.kinds[2:5] == ("unclassified", "resonance", "resonance")
    assert list(data.mirrored) == list(data.energies != data.raw_energies) == [False, True, *[False] * 4]
    outside = finish([lines(theta, window=(0.7, 1.0)) for theta in (0.25, 0.35)])
    assert not outside.caveats and outside.adjustments["negative_width_outside_the_window"] == -4e-4


def test_a_line_mirrored_at_the_second_angle_alone_is_reported():
    with pytest.warns(nhqc.NhqcWarning, match="negative width"):
        finish([lines(0.25, -2e-4), lines(0.35)])


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
def test_a_width_of_unknown_sign_has_a_band_as_wide_as_its_peak():
    data = finish([lines(0.25), lines(0.35)])
    peak, far = nhqc.absorption(data, 0.6), nhqc.absorption(data, 0.75)
    assert peak.uncertainty > 1.9 * peak.cross_section > 0
    assert far.uncertainty < 0.05 * abs(far.cross_section)
    # Under a broadening the sign does not matter.
    blurred = nhqc.absorption(data, 0.6, gaussian=0.02)
    assert blurred.uncertainty < 0.05 * blurred.cross_section


def test_a_selection_from_another_state_forgets_the_window():
    data = finish([lines(0.25, -2e-4)])
    assert data.select([0, 2]).photon_window == (0.5, 1.0)
    later = data.select([1, 2])
    assert later.photon_window is None and "photon_window" not in later.provenance
