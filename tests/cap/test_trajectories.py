import numpy as np
import pytest
import scipy.linalg
from finish_support import raw
from hypothesis import given, strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure

import nhqc_plugin as nhqc
from benchmarks.validation.cap import BARRIER_POLE, barrier_model, hydrogen_model, nitrogen, nitrogen_model
from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.finish import finish
from nhqc_plugin.linalg.eigen import eig_general
from nhqc_plugin.linalg.following import follow, follow_values, match_values
from nhqc_plugin.linalg.refinement import refined
from nhqc_plugin.plots.trajectory import plot_trajectory
from nhqc_plugin.resonances.curve import Curve
from nhqc_plugin.resonances.trajectory import Trajectory
from nhqc_plugin.support.errors import InputError, NhqcWarning
from nhqc_plugin.support.units import HARTREE_EV

SEEDS = st.integers(0, 10**6)


@pytest.fixture(scope="module")
def barrier():
    return barrier_model(45)


def scaled_barrier(theta):
    """The same potential, complex scaled, over sines and with Gauss's quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    radii, momenta = 8 * (nodes + 1), np.pi * np.arange(1, 61) / 16
    sines = np.sin(np.outer(momenta, radii)) * np.sqrt(weights)
    turned = radii * np.exp(1j * theta)
    kinetic = np.diag(momenta**2 / 2 * np.exp(-2j * theta))
    return np.linalg.eigvals(kinetic + (sines * 7.5 * turned**2 * np.exp(-turned)) @ sines.T)


def test_the_one_resonance_is_found_unaided_and_agrees_with_complex_scaling(barrier):
    assert np.abs(scaled_barrier(0.3) - BARRIER_POLE).min() < 2e-5
    trajectory = barrier.trajectory()
    (resonance,) = trajectory.resonances
    assert resonance.energy == pytest.approx(BARRIER_POLE, abs=5e-5)
    assert resonance.corrected.energy == pytest.approx(BARRIER_POLE, abs=5e-5)
    assert trajectory.kinds.count("resonance") == 1
    assert trajectory.grid[0] < resonance.parameter < trajectory.grid[-1]
    vectors = eig_general(barrier.h0 - 1j * resonance.parameter * barrier.w)
    weights = np.abs(vectors.right[:, np.abs(vectors.values - resonance.energy).argmin()]) ** 2
    assert next(iter(resonance.make_up.items())) == (str(weights.argmax()), pytest.approx(weights.max()))


@pytest.mark.parametrize(("diffuse", "onset"), [(4, 5), (4, 7), (6, 7)])
def test_the_corrected_energy_belongs_to_the_plain_one_s_plateau(diffuse, onset):
    """A p-wave well in a small basis has a flatter plateau, 0.2 eV off, at over ten times the η."""
    r, step = np.linspace(0.01, 120, 4000, retstep=True)
    exponents = np.append(17 * 0.5 ** np.arange(10), 17 / 512 / 1.5 ** np.arange(1, diffuse + 1))
    waves = np.linalg.qr(r[:, None] ** 2 * np.exp(-np.outer(r**2, exponents)))[0]
    slopes = np.diff(waves, axis=0, prepend=0) / step
    potential = (0.028 * r**2 - 1) * np.exp(-0.028 * r**2) + 1 / r**2
    h0 = slopes.T @ slopes / 2 + waves.T * potential @ waves
    best = nhqc.ProjectedModel(h0, waves.T * np.maximum(r - onset, 0) ** 2 @ waves).trajectory().best()
    assert 1.5 < best.corrected.parameter / best.parameter < 3
    assert best.corrected.energy * HARTREE_EV == pytest.approx(3.173 - 0.161j, abs=0.07)


def test_the_same_analysis_along_theta():
    angles = np.linspace(0.02, 0.4, 12)
    datasets = [
        nhqc.Dataset(
            values[abs(values) < 8],
            kinds=["unclassified"] * sum(abs(values) < 8),
            provenance={"theta": theta},
        )
        for theta, values in zip(angles, map(scaled_barrier, angles), strict=True)
    ]
    trajectory = Trajectory.from_datasets(datasets[::-1])
    assert trajectory.best().energy == pytest.approx(BARRIER_POLE, abs=2e-5)
    assert plot_trajectory(trajectory).axes[2].get_xlabel() == "θ"


def test_states_of_different_symmetry_are_never_linked():
    def at(theta, energies):
        sectors = np.array([1, 0, 0][: len(energies)])
        table = DipoleTable.from_blocks(len(energies), [], sectors=sectors, factors=np.ones((3, 2, 2)))
        return nhqc.Dataset(np.array(energies) - 0.1j, table, provenance={"theta": theta})

    # By their energies alone, the two would stand still. The third is surplus.
    trajectory = Trajectory.from_datasets([at(0.1, [2, 1]), at(0.2, [1, 2, 9]), at(0.3, [2, 1])])
    assert trajectory.labels == ("0", "1")
    assert trajectory.energies.real.tolist() == [[2, 1], [1, 2], [2, 1]]


def test_both_nitrogen_results_with_no_state_named(samples):
    assert [each.missed for each in nitrogen(samples)] == [False] * 4
    (resonance,) = nitrogen_model(samples).trajectory().resonances
    assert resonance.position * HARTREE_EV == pytest.approx(2.6381, abs=1e-3)
    assert resonance.corrected.width * HARTREE_EV == pytest.approx(0.2340, abs=1e-3)
    assert [round(rival.position * HARTREE_EV, 1) for rival in resonance.rivals] == [2.5]


def test_waves_trapped_around_hydrogen_are_doubtful_and_no_resonances():
    model = hydrogen_model(2.5, 0.002, 7.0)
    trajectory = model.trajectory()
    assert trajectory.doubtful
    assert not trajectory.resonances
    assert "none is certain" in str(trajectory)
    with pytest.warns(NhqcWarning, match="may be no resonance"):
        assert "resonance" not in model.to_dataset().kinds


def test_the_edge_of_a_scan_is_never_the_best(barrier):
    label = barrier.trajectory().best().label
    trajectory = barrier.trajectory(np.linspace(0, 2e-6, 6))
    assert "no state is stationary" in str(trajectory)
    with pytest.raises(InputError, match="no state is stationary"):
        trajectory.best()
    with pytest.raises(InputError, match="no minimum inside"):
        trajectory.best(label)
    assert "No state is stationary" in plot_trajectory(trajectory).axes[0].get_title()


def test_labels_do_not_depend_on_where_the_scan_starts(barrier):
    whole = barrier.trajectory()
    points = np.searchsorted(whole.grid, [1e-3, 2e-3, 3e-3])
    part = barrier.trajectory(whole.grid[points][::-1])
    state = whole.best().states[0]
    assert part.energies[:, state] == pytest.approx(whole.energies[points, state], abs=1e-9)


def test_shuffled_energies_from_elsewhere_give_the_same_resonance(barrier):
    own = barrier.trajectory(np.geomspace(2e-4, 0.03, 40))
    shuffled = np.random.default_rng(0).permuted(own.energies, axis=1)
    assert Trajectory.from_energies(own.grid, shuffled).best().energy == pytest.approx(BARRIER_POLE, abs=1e-4)


def test_datasets_at_several_etas_are_combined(barrier):
    def at(eta):
        values = np.sort_complex(np.linalg.eigvals(barrier.h0 - 1j * eta * barrier.w))
        return raw(values, [0.0], eta=eta, has_ground=False, truncated=np.ones(len(values), bool))

    etas = 0.003 * 1.5 ** np.array([0, *range(-6, 0), *range(1, 6)])
    data = finish([at(eta) for eta in etas])
    (state,) = data.of_kind("resonance")
    assert data.energies[state] == pytest.approx(BARRIER_POLE, abs=1e-4)
    assert len(data.alternates) == len(etas) - 1
    for other in data.alternates:
        assert other.index(data.labels[state]) == np.abs(other.energies - BARRIER_POLE).argmin()
    assert "at least three" in finish([at(0.003), at(0.006)]).caveats[0]


@given(SEEDS, st.booleans())
def test_every_point_holds_all_eigenvalues_and_their_slopes(seed, symmetric):
    random = np.random.default_rng(seed)
    root = random.normal(size=(6, 6))
    w = root @ root.T + (0 if symmetric else 0.1 * random.normal(size=(6, 6)))
    model = nhqc.ProjectedModel(random.uniform(-100, -99, 6), w)
    trajectory = model.trajectory(np.linspace(0, 0.05, 11))
    for eta, energies, slopes in zip(trajectory.grid, trajectory.energies, trajectory.slopes, strict=True):
        exact = [np.linalg.eigvals(model.h0 - 1j * (eta + step) * w) for step in (-1e-7, 0, 1e-7)]
        before, at, after = (values[match_values(energies, values)] for values in exact)
        assert energies == pytest.approx(at, abs=1e-9)
        assert slopes == pytest.approx((after - before) / 2e-7, rel=1e-4, abs=1e-4)


def test_states_keep_their_columns_through_a_crossing():
    turn = scipy.linalg.expm(np.array([[0, 0.3], [-0.3, 0]]))
    grid = np.linspace(-1, 1, 8)
    systems = follow(lambda p: eig_general(turn @ np.diag([p, -p]) @ turn.T), grid)
    assert [system.values[0] for system in systems] == pytest.approx(grid)
    values = np.sort(np.column_stack([grid, -grid])).astype(complex)
    assert np.take_along_axis(values, follow_values(grid, values), 1)[:, 0] == pytest.approx(grid)


@given(SEEDS)
def test_refined_vectors_are_eigenvectors(seed):
    matrix, change = np.random.default_rng(seed).normal(size=(2, 7, 7))
    matrix = np.diag(np.arange(7.0)) + 0.1j * matrix
    moved = matrix + 0.02 * change
    system = refined(moved, eig_general(matrix))
    assert system.left @ moved @ system.right == pytest.approx(np.diag(system.values), abs=1e-7)


def test_the_plot_marks_both_stationary_points(barrier):
    trajectory = barrier.trajectory()
    legend = plot_trajectory(trajectory).axes[1].get_legend()
    texts = [text.get_text() for text in legend.get_texts()]
    assert sum(f"Γ = {trajectory.best().width * HARTREE_EV:.3g} eV" in text for text in texts) == 2


@pytest.mark.parametrize(
    ("etas", "message"),
    [
        ([0, -0.01, 0.02], "negative"),
        (0.01, "at least 3"),
        ([0, 0.1, 0.1], "repeated"),
        ([0, np.nan, 1], "finite real"),
        ([0, 1j, 2j], "finite real"),
    ],
)
def test_bad_grids(barrier, etas, message):
    with pytest.raises(InputError, match=message):
        barrier.trajectory(etas)


def test_a_model_and_its_trajectory_draw_themselves(barrier):
    trajectory = barrier.trajectory()
    axes = barrier.plot()
    assert axes.figure is pyplot.gcf()
    assert axes.figure.axes.index(axes) == 0
    assert axes.figure.axes[1].get_title() == f"State {trajectory.best().label}"
    pyplot.close(axes.figure)
    assert trajectory._repr_png_().startswith(b"\x89PNG")


def test_given_axes_get_the_main_panel_around_the_named_state():
    thetas = np.linspace(0.1, 0.4, 13)
    drift = (thetas - 0.25) ** 3 + 1e-4 * thetas
    poles = np.column_stack([0.5 - 0.01j + 0.01 * drift, 0.9 - 0.02j + 0.1 * drift])
    trajectory = Trajectory.from_energies(thetas, poles, "theta", labels="ab", reference_energy=0.0)
    for state, position in ((None, 0.5), ("b", 0.9)):
        axes = Figure().subplots()
        assert trajectory.plot(axes, state=state) is axes
        assert axes.figure.axes == [axes]
        assert np.mean(axes.get_xlim()) == pytest.approx(position * HARTREE_EV, abs=1e-3)
    first = "'a' at 13.606 eV (Γ = 0.544 eV)"
    assert repr(trajectory) == f"<Trajectory of 2 states over 13 values of θ: {first} and 1 more>"
    assert repr(trajectory.best()) == f"<Resonance {first}>"


def test_a_curve_names_the_range_of_its_positions():
    energies, zeros = np.array([-0.9 - 0.01j, -0.95 - 0.001j]), np.zeros(2)
    curve = Curve("pi", "R", {}, (2.0, 2.2), energies, zeros - 1, zeros, zeros, ("resonance",) * 2)
    assert repr(curve) == "<Curve 'pi' over 2 values of R: 1.361 to 2.721 eV>"
