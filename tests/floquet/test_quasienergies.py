import numpy as np
import pytest
from floquet_support import dense_matrix, distances_modulo, propagated_quasienergies, quiet, random_dataset
from hypothesis import given, settings, strategies as st

import nhqc_plugin as nhqc
from benchmarks.validation.atoms import hydrogenic_megabarn
from nhqc_plugin.linalg.eigen import eig_general
from nhqc_plugin.linalg.following import follow
from nhqc_plugin.support.units import BOHR2_MEGABARN, SPEED_OF_LIGHT

pytestmark = quiet
POLARIZATIONS = ["z", (1, 1j, 0), (1, -0.4j, 0.3 + 0.2j)]


@pytest.fixture(scope="module")
def hydrogen():
    return nhqc.compute("H")


def assert_same_as_propagation(data, pump, tolerance):
    driven = nhqc.floquet(data, pump)
    ours = [driven.quasienergy(state) for state in range(len(data))]
    distances = distances_modulo(ours, propagated_quasienergies(data, pump), pump.omega)
    # Both ways, so that no two states have claimed one quasi-energy.
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < tolerance


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(POLARIZATIONS), st.floats(0.001, 0.08), st.booleans())
def test_quasienergies_are_those_of_the_propagator(seed, polarization, amplitude, parity):
    data = random_dataset(seed, 4, parity=parity)
    assert_same_as_propagation(data, nhqc.Pump(0.23, amplitude, polarization), 1e-10)


@pytest.mark.parametrize("amplitude", [2e-3, 0.08])
def test_helium_table_against_propagation(amplitude):
    assert_same_as_propagation(nhqc.helium(), nhqc.Pump(0.08498, amplitude), 1e-10)


@pytest.mark.parametrize("polarization", ["z", (1, 1j, 0)])
def test_hydrogen_width_is_the_one_photon_rate(hydrogen, polarization):
    flux = SPEED_OF_LIGHT * 0.01**2 / (8 * np.pi * 0.6)
    rate = flux * hydrogenic_megabarn(np.array(0.6)) / BOHR2_MEGABARN
    dressed = nhqc.floquet(hydrogen, nhqc.Pump(0.6, 0.01, polarization)).dressed(0)
    assert dressed.width == pytest.approx(rate, rel=0.01)
    assert 0 < dressed.width_uncertainty < 0.01 * rate


def test_hydrogen_shift_tends_to_the_static_polarizability(hydrogen):
    omega, amplitude = 0.02, 1e-3
    # The Cauchy moments of hydrogen are 9/2 and 319/12.
    expected = -(4.5 + 319 / 12 * omega**2) * amplitude**2 / 4
    shift = nhqc.floquet(hydrogen, nhqc.Pump(omega, amplitude)).dressed(0).shift
    assert shift == pytest.approx(expected, rel=1e-3)


def test_chosen_states_give_the_two_photon_rate_of_all_states(hydrogen):
    pump = nhqc.Pump(0.3, 0.01)
    chosen = nhqc.floquet(hydrogen, pump).dressed(0)
    every = nhqc.floquet(hydrogen, pump, states=hydrogen.labels).dressed(0)
    assert len(chosen.states) < len(every.states)
    assert any("dressed in full" in note for note in chosen.notes)
    assert chosen.width == pytest.approx(every.width, rel=1e-3)
    assert chosen.shift == pytest.approx(every.shift, rel=1e-3)


def test_circular_light_shifts_only_the_component_it_couples():
    """A P level above an S state: σ+ light absorbs into M = +1, which is (x + iy)/√2."""
    dipoles = np.zeros((3, 4, 4))
    for axis in range(3):
        dipoles[axis, 0, axis + 1] = dipoles[axis, axis + 1, 0] = 1
    data = nhqc.Dataset([0, *[0.5 - 1e-3j] * 3], dipoles)
    assert_same_as_propagation(data, nhqc.Pump(0.45, 0.01, (1, 1j, 0)), 1e-10)
    with pytest.warns(nhqc.NhqcWarning, match="between several Floquet states"):
        nhqc.floquet(data, nhqc.Pump(0.45, 0.01, (1, 1j, 0))).quasienergy(1)


def test_components_of_a_level_name_different_states_in_a_large_dataset(hydrogen):
    """Circular light ionizes 2p with M = +1 and M = -1 at different rates, which average to that of 2px."""
    circular = nhqc.floquet(hydrogen, nhqc.Pump(0.2, 1e-4, (1, 1j, 0)))
    widths = [circular.dressed(label).width for label in ("2p 2Po m=+1", "2p 2Po m=-1")]
    linear = [nhqc.floquet(hydrogen, nhqc.Pump(0.2, 1e-4, axis)).dressed("2p 2Po").width for axis in "zx"]
    assert max(widths) > 3 * min(widths)
    assert sum(widths) == pytest.approx(sum(linear), rel=1e-3)


@pytest.mark.parametrize("pair", [("2s2", "2s2p"), ("2s2p", "2p2 1S")])
def test_two_states_leave_an_exceptional_point_on_different_branches_that_stay_theirs(pair):
    data = nhqc.helium()
    point = nhqc.exceptional_point(data, *pair).pump
    pumps = [nhqc.Pump(point.omega, factor * point.amplitude) for factor in (0, 1, 1.5, 4, 37)]
    scan = nhqc.pump_scan(data, pumps, pair).quasienergies[2:]
    assert np.abs(scan[:, 1] - scan[:, 0] - point.omega).min() > 1e-4
    singles = [[nhqc.floquet(data, pump).quasienergy(state) for state in pair] for pump in pumps[2:]]
    np.testing.assert_allclose(scan, singles, atol=1e-9, rtol=0)


def test_exact_resonance_gives_both_rabi_branches():
    data = nhqc.Dataset([0, 0.5], np.multiply.outer([0, 0, 1], [[0, 1], [1, 0]]))
    assert_same_as_propagation(data, nhqc.Pump(0.5, 0.01), 1e-10)


@pytest.mark.parametrize(
    "pump_at",
    [lambda x: nhqc.Pump(0.0853, 0.03 * x), lambda x: nhqc.Pump(0.075 + 0.02 * x, 0.004)],
    ids=["amplitude", "frequency"],
)
def test_scan_follows_the_branches_of_the_dense_matrix(pump_at):
    data, steps, channels = nhqc.helium().select(["2s2", "2s2p", "2p2 1D"]), np.linspace(0, 1, 41), 6
    scan = nhqc.pump_scan(data, map(pump_at, steps), ["2s2", "2s2p"])
    systems = follow(lambda x: eig_general(dense_matrix(data, pump_at(x), channels)), steps, halvings=6)
    values = np.array([system.values for system in systems])
    columns = np.abs(values[0][:, None] - scan.quasienergies[0]).argmin(axis=0)
    np.testing.assert_allclose(scan.quasienergies, values[:, columns], atol=1e-8, rtol=0)


def test_scan_of_a_large_dataset_matches_its_single_points(hydrogen):
    pumps = [nhqc.Pump(omega, 0.005) for omega in np.linspace(0.27, 0.35, 9)]
    scan = nhqc.pump_scan(hydrogen, pumps, [0])
    single = nhqc.floquet(hydrogen, pumps[5]).dressed(0)
    assert -2 * scan.quasienergies[5, 0].imag == pytest.approx(single.width, rel=2e-3)


@given(st.integers(0, 10**6))
def test_phases_of_the_states_do_not_matter(seed):
    data, pump = random_dataset(seed, 4), nhqc.Pump(0.17, 0.01, (1, 1j, 0.5))
    random = np.random.default_rng(seed)
    factors = np.exp(random.normal(size=4) / 2 + 2j * np.pi * random.random(4))
    scaled = data.replace(dipoles=data.dipole_matrix() * np.divide.outer(factors, factors))
    first, second = (nhqc.floquet(each, pump).quasienergy(1) for each in (data, scaled))
    assert first == pytest.approx(second, abs=1e-11)
