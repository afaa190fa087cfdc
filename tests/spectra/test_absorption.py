import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.spatial.transform import Rotation
from scipy.special import voigt_profile

import nhqc_plugin as nhqc
from nhqc_plugin.spectra.grid import photon_grid
from nhqc_plugin.support.errors import InputError, MissingDipoleError
from nhqc_plugin.support.units import SPEED_OF_LIGHT, thermal_speed

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
OMEGA = np.linspace(0.6, 2.4, 61)


def random_data(rng, size=6):
    energies = np.append(0, rng.uniform(1, 2, size - 1) - 1j * rng.uniform(0.02, 0.2, size - 1))
    return nhqc.Dataset(energies, rng.normal(size=(3, size, size)) + 0.3j * rng.normal(size=(3, size, size)))


def two_states(energy, dipole):
    dipoles = np.zeros((3, 2, 2), complex)
    dipoles[:, 0, 1], dipoles[:, 1, 0] = np.conj(dipole), dipole
    return nhqc.Dataset([0, energy], dipoles)


@given(st.integers(0, 10**6))
def test_the_pole_sum_equals_the_resolvent(seed):
    rng = np.random.default_rng(seed)
    real, absorbing, source = rng.normal(size=(5, 5)), rng.normal(size=(5, 5)), rng.normal(size=5)
    matrix = 1.5 * np.eye(5) + 0.1 * (real + real.T) - 0.02j * absorbing @ absorbing.T
    values, right = np.linalg.eig(matrix)
    dipoles = np.zeros((3, 6, 6), complex)
    dipoles[2, 0, 1:], dipoles[2, 1:, 0] = source @ right, np.linalg.solve(right, source)
    response = [source @ np.linalg.solve(matrix - omega * np.eye(5), source) for omega in OMEGA]
    spectrum = nhqc.absorption(nhqc.Dataset([0, *values], dipoles), OMEGA, polarization="z")
    np.testing.assert_allclose(
        spectrum.cross_section, 4 * np.pi * OMEGA / 137.036 * np.imag(response), rtol=1e-6
    )


@given(st.integers(0, 10**6))
def test_the_average_ignores_rotations_and_phases(seed):
    rng = np.random.default_rng(seed)
    data, phases = random_data(rng), np.exp(rng.normal(size=6) + 1j * rng.normal(size=6))
    turned = np.tensordot(Rotation.random(random_state=seed).as_matrix(), data.dipole_matrix(), 1)
    other = data.replace(dipoles=turned * phases / phases[:, None])
    np.testing.assert_allclose(
        nhqc.absorption(other, OMEGA).megabarn, nhqc.absorption(data, OMEGA).megabarn, atol=1e-9
    )


def test_circular_light_drives_one_sense_only():
    data = two_states(1 - 0.01j, np.array([1, -1j, 0]) / np.sqrt(2))
    left, right, linear = (nhqc.absorption(data, 1.0, 0, e).megabarn for e in ([1, 1j, 0], [1, -1j, 0], "x"))
    assert left == pytest.approx(2 * linear)
    assert right == pytest.approx(0, abs=1e-12)


def test_widths_add_for_a_decaying_initial_state():
    data = two_states(1 - 0.01j, [0, 0, 1]).replace(energies=[-0.02j, 1 - 0.01j], kinds=None)
    with pytest.warns(nhqc.NhqcWarning, match="c-product"):
        spectrum = nhqc.absorption(data, OMEGA)
    np.testing.assert_allclose(
        spectrum.megabarn, nhqc.absorption(two_states(1 - 0.03j, [0, 0, 1]), OMEGA).megabarn
    )
    exact = data.replace(conjugated=2 * data.dipole_matrix())
    np.testing.assert_allclose(nhqc.absorption(exact, OMEGA).megabarn, 2 * spectrum.megabarn)


def test_gaussian_broadening_equals_a_numerical_convolution():
    data, offsets = random_data(np.random.default_rng(3)), np.linspace(-0.5, 0.5, 2001)
    data = data.replace(energies=[*data.energies[:-1], data.energies[-1].real + 0.06j], kinds=data.kinds)
    kernel = np.exp(-4 * np.log(2) * (offsets / 0.1) ** 2)
    expected = nhqc.absorption(data, OMEGA[:, None] + offsets).megabarn @ kernel / kernel.sum()
    np.testing.assert_allclose(nhqc.absorption(data, OMEGA, gaussian=0.1).megabarn, expected, atol=1e-8)


@pytest.mark.parametrize(("gaussian", "lorentzian"), [(0.1, 0), (0, 0.05), (0.1, 0.05)])
def test_a_broadened_line_is_a_voigt_profile_with_the_area_of_its_strength(gaussian, lorentzian):
    data = two_states(1.2, [0.3, 0.4, 0])
    (line,) = nhqc.oscillator_strengths(data)
    assert line.strength == pytest.approx(2 / 3 * 1.2 * 0.25)
    assert not nhqc.absorption(data, OMEGA).megabarn.any()
    profile = voigt_profile(OMEGA - 1.2, gaussian / np.sqrt(8 * np.log(2)), lorentzian / 2)
    spectrum = nhqc.absorption(data, OMEGA, gaussian=gaussian, lorentzian=lorentzian)
    np.testing.assert_allclose(
        spectrum.cross_section, 2 * np.pi**2 / SPEED_OF_LIGHT * line.strength * profile, atol=1e-14
    )


def test_the_doppler_width_is_the_textbook_one():
    half = 7.1623e-7 * np.sqrt(300 / 4.0) / 2
    curve = nhqc.absorption(
        two_states(1.0, [0, 0, 1]), [1, 1 + half], doppler=thermal_speed(300, 4.0)
    ).megabarn
    assert curve[1] / curve[0] == pytest.approx(0.5, abs=1e-4)


def test_resonances_alone_dip_below_zero_and_say_so():
    with pytest.warns(nhqc.NhqcWarning, match="resonant part only"):
        spectrum = nhqc.absorption(nhqc.helium(), np.linspace(2.2, 2.22, 99))
    assert spectrum.megabarn.min() < -1
    with pytest.raises(MissingDipoleError, match="x dipole between '1s2'"):
        nhqc.absorption(nhqc.helium(), 2.2, polarization="x")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"thresholds": {"ion": 1.0}}, "below the first threshold"),
        ({"window": (1.0, 2.0)}, "outside the window"),
        ({"truncated": [True, False]}, "only a part"),
        ({"caveats": ["take care"]}, "take care"),
        ({"energies": [0, 1.5 + 0.5j]}, "goes negative"),
        ({"alternates": [two_states(1.5 - 0.2j, [0, 0, 1])]}, "angles disagree"),
    ],
)
def test_each_reservation_is_a_warning(changes, cause):
    data = two_states(1.5 - 0.5j, [0, 0, 1]).replace(kinds=["bound", "continuum"])
    assert not nhqc.absorption(data, OMEGA).notes
    with pytest.warns(nhqc.NhqcWarning, match=cause):
        nhqc.absorption(data.replace(**changes), OMEGA)


@pytest.mark.parametrize(
    "arguments", [{"omega": -1}, {"omega": 1j}, {"polarization": (0, 0, 0)}, {"gaussian": -1}, {"initial": 9}]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        nhqc.absorption(nhqc.helium(), **{"omega": 1.0, **arguments})


@given(st.floats(1.01, 1.99), st.floats(-7, -1))
def test_no_line_falls_between_grid_points(position, exponent):
    width = 10**exponent
    grid = photon_grid(1, 2, lines=[(position, width)])
    assert (np.abs(grid - position) < width / 2).sum() >= 9
    assert (np.diff(grid) > 0).all()


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
@pytest.mark.parametrize("broadening", [{"gaussian": 0.01}, {"lorentzian": 0.01}])
def test_a_broadened_line_keeps_its_strength_whatever_the_sign_of_its_spurious_width(broadening):
    dipoles, omega = np.full((3, 2, 2), 0.1), np.linspace(0.97, 1.03, 31)
    below, above = (
        nhqc.absorption(nhqc.Dataset([0, 1 + part], dipoles), omega, **broadening).megabarn
        for part in (-1e-5j, 1e-5j)
    )
    np.testing.assert_allclose(above, below, atol=0.01 * below.max())


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
def test_a_table_needs_no_thresholds_to_keep_the_tails_of_its_bound_states():
    shipped, omega = nhqc.helium(), np.linspace(2.1, 2.3, 21)
    typed = nhqc.Dataset(shipped.energies, shipped.dipole_matrix())
    np.testing.assert_allclose(
        *(nhqc.absorption(each, omega).megabarn for each in (typed, shipped)), rtol=1e-12
    )
