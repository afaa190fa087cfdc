import numpy as np
import pytest
from floquet_support import dense_matrix, quiet, random_dataset
from hypothesis import given, strategies as st

import nhqc_plugin as nhqc
from nhqc_plugin.support.errors import ConvergenceError, InputError

pytestmark = quiet
# The rotating-wave and the full (ω₀, F), from a separate dense calculation on the same table.
HELIUM = {
    ("2s2", "2s2p"): ((0.08488978, 1.050765e-3), (0.08498157, 1.057063e-3)),
    ("2s2p", "2p2 1S"): ((0.07140028, 2.77598e-4), (0.07139821, 2.77837e-4)),
}


def two_levels(lower, upper, dipole=1.0):
    return nhqc.Dataset([lower, upper], np.multiply.outer([0, 0, 1], [[0, dipole], [dipole, 0]]), "ab")


def dense_gap(data, pump, near, channels=6):
    values = np.linalg.eigvals(dense_matrix(data, pump, channels))
    first, second = values[np.argsort(np.abs(values - near))[:2]]
    return abs(first - second)


@pytest.mark.parametrize("pair", HELIUM)
def test_helium_points_and_their_square_root(pair):
    data = nhqc.helium()
    point = nhqc.exceptional_point(data, *pair[::-1])
    found = [(pump.omega, pump.amplitude) for pump in (point.guess, point.pump)]
    np.testing.assert_allclose(found, HELIUM[pair], rtol=1e-5)
    (omega, amplitude), distances = found[1], np.logspace(-6, -3, 4)
    for pumps in (
        [nhqc.Pump(omega, amplitude * (1 + step)) for step in distances],
        [nhqc.Pump(omega + amplitude * step, amplitude) for step in distances],
    ):
        gaps = [dense_gap(data, pump, point.quasienergy) for pump in pumps]
        assert np.polyfit(np.log(distances), np.log(gaps), 1)[0] == pytest.approx(0.5, abs=1e-3)


@given(st.floats(1e-4, 1e-2), st.floats(1.1e-2, 2e-2), st.floats(0.3, 3), st.floats(-1, 1), st.booleans())
def test_closed_form_makes_the_discriminant_vanish(narrow, wide, size, phase, swap):
    widths = (wide, narrow) if swap else (narrow, wide)
    data = two_levels(-1j * widths[0], 0.5 - 1j * widths[1], size * np.exp(1j * phase))
    model = nhqc.rotating_wave(data, "a", "b")
    (a, b), (c, d) = model.matrix(model.exceptional_pump())
    assert abs((a - d) ** 2 + 4 * b * c) < 1e-10 * abs(b * c)


def test_rotating_wave_models_are_the_weak_limit_of_the_full_matrix():
    data, omega = nhqc.helium().select(["1s2", "2s2p", "2p2 1S"]), np.linspace(2.205, 2.216, 101)
    model = nhqc.rotating_wave(data, "2s2p", "2p2 1S")
    for pump in (model.exceptional_pump(), nhqc.Pump(0.0712, 8e-4)):
        full = nhqc.floquet(data, pump).absorption(omega).megabarn
        assert np.abs(model.absorption(pump, omega).megabarn - full).max() < 0.02 * full.max()
    driven = nhqc.floquet(data, pump)
    np.testing.assert_allclose(
        model.quasienergies(pump), [driven.quasienergy(1), driven.quasienergy(2)], atol=2e-5
    )


def test_a_loop_around_the_point_swaps_the_states_and_one_beside_it_does_not():
    data, pair = nhqc.helium(), ("2s2p", "2p2 1S")
    point = nhqc.exceptional_point(data, *pair).pump
    for centre, swapped in ((1.0, True), (1.8, False)):
        pumps = [
            nhqc.Pump(point.omega + 3e-4 * np.sin(angle), point.amplitude * (centre - 0.5 * np.cos(angle)))
            for angle in np.linspace(0.3, 0.3 + 2 * np.pi, 25)
        ]
        values = nhqc.pump_scan(data, pumps, pair).quasienergies - [0, pumps[0].omega]
        np.testing.assert_allclose(values[-1], values[0, ::-1] if swapped else values[0], atol=1e-10, rtol=0)


@pytest.mark.parametrize(
    ("data", "pair", "polarization"),
    [(nhqc.helium(), ("2s2", "2s2p"), "z"), (random_dataset(3, 5), (1, 2), (1, 0.5j, 0.2))],
    ids=["symmetric", "general"],
)
def test_jordan_chain_and_the_double_pole(data, pair, polarization):
    point = nhqc.exceptional_point(data, *pair, polarization)
    chain, matrix = point.chain, dense_matrix(data, point.pump, point.channels)
    shifted = matrix - point.quasienergy * np.eye(len(matrix))
    for operator, phi, j in (
        (shifted, chain.eigenvector, chain.jordan_vector),
        (shifted.T, chain.left_eigenvector, chain.left_jordan_vector),
    ):
        np.testing.assert_allclose(operator @ phi.ravel(), 0, atol=1e-10)
        np.testing.assert_allclose(operator @ j.ravel(), phi.ravel(), atol=1e-9)
    if polarization == "z":
        np.testing.assert_allclose(chain.left_jordan_vector, chain.jordan_vector, atol=1e-6)
    # The pair's part of the Green's function, cut out by Cauchy's formula on a circle around it.
    bra, ket = np.random.default_rng(0).normal(size=(2, *chain.eigenvector.shape))
    radius = np.sort(np.abs(np.linalg.eigvals(shifted)))[2] / 3
    circle, outside = radius * np.exp(2j * np.pi * np.arange(48) / 48), 2.5j * radius
    green = [bra.ravel() @ np.linalg.solve(z * np.eye(len(matrix)) - shifted, ket.ravel()) for z in circle]
    expected = np.mean(green * circle / (outside - circle))
    assert chain.green(point.quasienergy + outside, bra, ket) == pytest.approx(expected, rel=1e-7)


def test_circular_light_finds_the_point_of_a_degenerate_level():
    dipoles = np.zeros((3, 4, 4), complex)
    for axis in range(3):
        dipoles[axis, 0, axis + 1] = dipoles[axis, axis + 1, 0] = 1.5 - 0.01j
    data = nhqc.Dataset([-2e-3j, *[0.2 - 5e-4j] * 3], dipoles, ["s", "px", "py", "pz"])
    point = nhqc.exceptional_point(data, "s", "px", (1, 1j, 0))
    assert point.pump.amplitude == pytest.approx(1e-3, rel=1e-2)
    assert dense_gap(data, point.pump, point.quasienergy) < 1e-8
    with pytest.raises(InputError, match="it couples 's' and 'pz'"):
        nhqc.exceptional_point(data, "s", "px")


def test_the_kinds_of_crossing_are_told_apart():
    data, pair = nhqc.helium(), ("2s2", "2s2p")
    point = nhqc.exceptional_point(data, *pair).pump
    pumps = [nhqc.Pump(point.omega, point.amplitude * factor) for factor in np.linspace(0.3, 2, 9)]
    crossing = nhqc.closest_approach(data, pumps, *pair)
    assert crossing.kind == "exceptional point"
    assert crossing.pump.amplitude == pytest.approx(point.amplitude, rel=1e-5)

    sweep = [nhqc.Pump(omega, 0.004) for omega in np.linspace(0.47, 0.54, 12)]
    avoided = nhqc.closest_approach(two_levels(-1e-3j, 0.5 - 1e-3j), sweep, "a", "b")
    assert (avoided.kind, avoided.gap) == ("avoided crossing", pytest.approx(0.004, rel=1e-3))
    # Two photons cannot join states of opposite parity, so these two cross.
    sweep = [nhqc.Pump(omega, 0.004) for omega in np.linspace(0.24, 0.263, 12)]
    assert nhqc.closest_approach(two_levels(-1e-3j, 0.5 - 1e-3j), sweep, "a", "b").kind == "diabolical point"
    crossing = nhqc.closest_approach(two_levels(-1e-3j, 0.5 - 2e-3j), sweep, "a", "b")
    assert (crossing.kind, crossing.gap) == ("uncoupled crossing", pytest.approx(1e-3, rel=1e-2))
    with pytest.raises(InputError, match="no minimum"):
        nhqc.closest_approach(data, pumps[:3], *pair)


def test_search_from_a_given_pump_ends_on_the_same_point():
    pair = ("2s2", "2s2p")
    pump = nhqc.exceptional_point(nhqc.helium(), *pair, start=nhqc.Pump(0.0856, 1.6e-3)).pump
    np.testing.assert_allclose([pump.omega, pump.amplitude], HELIUM[pair][1], rtol=1e-6)


def test_pairs_without_a_point_say_why():
    with pytest.raises(InputError, match="'2s2' and '2p2 1S' are not coupled"):
        nhqc.exceptional_point(nhqc.helium(), "2s2", "2p2 1S")
    with pytest.raises(InputError, match="equal widths"):
        nhqc.exceptional_point(nhqc.helium(), "1s2s", "1s2p")
    with pytest.raises(InputError, match="one level"):
        nhqc.exceptional_point(nhqc.helium(), "2s2", "2s2")
    with pytest.raises(InputError, match="imaginary"):
        nhqc.exceptional_point(two_levels(0, 0.5 - 1e-3j, 1j), "a", "b")


def test_a_wrong_polarization_is_told_the_axis_that_couples():
    dipoles = np.zeros((3, 2, 2))
    dipoles[1] = [[0, 1], [1, 0]]
    data = nhqc.Dataset([0, 0.5 - 1e-3j], dipoles)
    with pytest.raises(InputError, match=r"not coupled.*along y couples them, so give the polarization y"):
        nhqc.exceptional_point(data, 0, 1)
    assert nhqc.exceptional_point(data, 0, 1, (0, 1, 0)).pump.amplitude == pytest.approx(1e-3, rel=1e-3)
    with pytest.raises(InputError, match=r"x dipole.*unknown.*along z couples them"):
        nhqc.exceptional_point(nhqc.helium(), "2s2", "2s2p", (1, 0, 0))


def test_search_that_does_not_converge_says_so():
    """The dipole is so weak that the field needed mixes both states with everything else first."""
    data = random_dataset(1, 6, symmetric=True)
    dipoles = data.dipole_matrix()
    dipoles[:, 1, 2] = dipoles[:, 2, 1] = 1e-3
    with pytest.raises(ConvergenceError, match="search for the exceptional point of"):
        nhqc.exceptional_point(data.replace(dipoles=dipoles), 1, 2)


@pytest.mark.parametrize("decay", [0, 1e-4j])
def test_three_level_model_takes_the_conjugated_bra_for_a_decaying_state_only(decay):
    data, omega = nhqc.helium().select(["1s2", "2s2p", "2p2 1S"]), np.linspace(2.205, 2.216, 21)
    data = data.replace(
        energies=data.energies - [decay, 0, 0], kinds=None, conjugated=data.dipole_matrix() * np.exp(0.2j)
    )
    curve = nhqc.rotating_wave(data, 1, 2).absorption(nhqc.Pump(0.07, 0), omega).cross_section
    np.testing.assert_allclose(curve, nhqc.absorption(data, omega).cross_section, rtol=1e-9)
