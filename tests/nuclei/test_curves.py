"""Motion on curves, against closed forms."""

import numpy as np
import pytest
from scipy.stats import poisson

import nhqc_plugin as nhqc
from nhqc_plugin.nuclei.grid import COARSE, SHORT_ABOVE, Grid

pytestmark = pytest.mark.filterwarnings("error::nhqc_plugin.NhqcWarning")

MASS, OMEGA, SHIFT, GAP, WIDTH = 5000.0, 0.01, 0.2, 0.4, 0.002
GRID = np.linspace(-1.2, 1.4, 53)
HUANG_RHYS = MASS * OMEGA * SHIFT**2 / 2


def well(x):
    return MASS * OMEGA**2 * x**2 / 2


def displaced(grid=GRID, dipole=lambda x: 0.5 + 0.1j, width=WIDTH, **options):
    def point(x):
        dipoles = np.zeros((3, 2, 2), complex)
        dipoles[2, 0, 1] = dipoles[2, 1, 0] = dipole(x)
        return nhqc.Dataset([well(x), GAP + well(x - SHIFT) - 0.5j * width], dipoles, ["X", "A"], **options)

    return [point(x) for x in grid]


def loops(data, count=6):
    return np.array([data.dipole(0, f"A v={v}")[2] * data.dipole(f"A v={v}", 0)[2] for v in range(count)])


def test_displaced_oscillators_have_poissons_factors(tmp_path):
    nhqc.vibronic(GRID, displaced(), MASS).save(tmp_path / "levels.h5")
    data, v = nhqc.load(tmp_path / "levels.h5"), np.arange(6)
    assert data.energies[:6] == pytest.approx(OMEGA * (v + 0.5), abs=1e-9)
    assert data.kinds[0] == "bound" and data.kinds[data.index("A v=2")] == "resonance"
    assert loops(data) == pytest.approx((0.5 + 0.1j) ** 2 * poisson.pmf(v, HUANG_RHYS), abs=1e-8)
    line = nhqc.fano(data, "A v=0")
    assert (line.omega, line.width, line.q) == pytest.approx((GAP, WIDTH, -5))


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
def test_absorption_and_floquet_take_the_result():
    data, omega, v = nhqc.vibronic(GRID, displaced(), MASS), np.linspace(0.39, 0.44, 11), np.arange(30)
    residues, poles = (0.5 + 0.1j) ** 2 * poisson.pmf(v, HUANG_RHYS), GAP + OMEGA * v - 0.5j * WIDTH
    expected = 4 * np.pi * omega / 137.036 * (residues / (poles - omega[:, None])).sum(axis=1).imag
    with pytest.warns(nhqc.NhqcWarning, match="resonant part only"):
        assert nhqc.absorption(data, omega, polarization="z").cross_section == pytest.approx(
            expected, rel=1e-5
        )
    shift = nhqc.floquet(data, nhqc.Pump(0.405, 1e-4)).quasienergy(0) - data.energies[0]
    assert shift == pytest.approx(-0.25e-8 * np.sum(residues * 2 * poles / (poles**2 - 0.405**2)), rel=1e-3)


def test_a_width_that_varies_gives_a_complex_oscillator():
    curve = well(GRID) * (1 - 0.2j)
    data = nhqc.vibronic(GRID[::-1], [nhqc.Dataset([energy]) for energy in curve[::-1]], MASS)
    assert data.energies[:5] == pytest.approx(OMEGA * np.sqrt(1 - 0.2j) * (np.arange(5) + 0.5), abs=1e-9)


@pytest.mark.parametrize("with_overlaps", [False, True])
def test_arbitrary_signs_do_not_matter_even_where_the_dipole_has_a_node(with_overlaps):
    datasets = displaced(dipole=lambda x: x - 0.07)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(GRID), 2))
    scaled = signs * (1 if with_overlaps else np.random.default_rng(1).uniform(0.5, 2, signs.shape))
    mixed = [
        data.replace(dipoles=data.dipole_matrix() * s / s[:, None])
        for data, s in zip(datasets, scaled, strict=True)
    ]
    overlaps = [np.diag(each) for each in signs[:-1] * signs[1:]] if with_overlaps else None
    found = loops(nhqc.vibronic(GRID, mixed, MASS, overlaps))
    assert found == pytest.approx(loops(nhqc.vibronic(GRID, datasets, MASS)), abs=1e-12)
    assert found[0] == pytest.approx((SHIFT / 2 - 0.07) ** 2 * np.exp(-HUANG_RHYS))


def test_crossing_curves_in_any_order_equal_their_diabatic_matrix():
    potentials = [np.array([[well(x), 0.004], [0.004, 0.012 + well(x - 0.4) - 0.001j]]) for x in GRID]
    random, datasets, vectors = np.random.default_rng(2), [], []
    for potential in potentials:
        values, columns = np.linalg.eig(potential)
        order = random.permutation(2)
        datasets.append(nhqc.Dataset(values[order]))
        vectors.append((columns / np.sqrt(np.sum(columns**2, axis=0)))[:, order] * random.choice([-1, 1], 2))
    overlaps = [vectors[m].T @ vectors[m + 1] for m in range(len(GRID) - 1)]
    ladder = np.diag(np.sqrt(np.arange(1, 80)), 1)
    x = (ladder + ladder.T) / np.sqrt(2 * MASS * OMEGA)
    lower, unit = np.diag(OMEGA * (np.arange(80) + 0.5)), np.eye(80)
    upper = lower + (0.012 - 0.001j + well(0.4)) * unit - MASS * OMEGA**2 * 0.4 * x
    exact = np.sort(np.linalg.eigvals(np.block([[lower, 0.004 * unit], [0.004 * unit, upper]])))
    data = nhqc.vibronic(GRID, datasets, MASS, overlaps)
    assert data.energies[:8] == pytest.approx(exact[:8], abs=1e-8)
    assert np.isnan(data.dipole(0, 1)).all()


def test_alternates_give_uncertainties_and_unmask_an_unstable_width():
    def with_alternate(width):
        pairs = zip(displaced(), displaced(width=width), strict=True)
        return nhqc.vibronic(GRID, [data.replace(alternates=[other]) for data, other in pairs], MASS)

    assert nhqc.fano(with_alternate(1.1 * WIDTH), "A v=1").width_uncertainty == pytest.approx(0.1 * WIDTH)
    assert "resonance" not in with_alternate(3 * WIDTH).kinds


def test_a_level_below_the_first_threshold_is_bound():
    datasets = [
        nhqc.Dataset([well(x) - 1e-3j * min(x + 0.1, 0) ** 2], thresholds={"ion": 0.015 + well(x + 0.3)})
        for x in GRID
    ]
    data = nhqc.vibronic(GRID, datasets, MASS)
    assert data.thresholds["ion v=0"] == pytest.approx(0.02)
    assert data.kinds[:3] == ("bound", "bound", "resonance")
    assert data.energies[1].imag == 0 > data.raw_energies[1].imag
    assert max(data.adjustments.values()) >= -data.raw_energies[1].imag


@pytest.mark.parametrize("points", [12, 16, 24, 60])
@pytest.mark.parametrize("end", [0.5, 0.7, 1.0])
def test_a_level_that_the_grid_passes_is_right(points, end):
    grid = Grid(np.linspace(-0.9, end, points), MASS)
    system = grid.levels(well(grid.points))
    sound = np.array(grid.faults(system.right)) == ""
    errors = np.abs(system.values / (OMEGA * (np.arange(points) + 0.5)) - 1)
    assert errors[sound].max(initial=0) < 2e-3
    assert errors[~sound].min() > 1e-6


@pytest.mark.parametrize(
    ("grid", "fault"), [(np.linspace(-1, 0.2, 40), SHORT_ABOVE), (np.linspace(-1.2, 1.4, 9), COARSE)]
)
def test_a_grid_that_fails_the_lowest_level_is_refused(grid, fault):
    with pytest.raises(nhqc.InputError, match=f"'X' has no level from v = 0 on, because {fault}"):
        nhqc.vibronic(grid, displaced(grid), MASS)


def test_levels_that_were_asked_for_must_fit_and_interpolation_mends_a_coarse_grid():
    with pytest.raises(nhqc.InputError, match=r"too coarse.*fewer levels"):
        nhqc.vibronic(GRID, displaced(), MASS, levels=40)
    few = np.array([-1.2, -0.8, -0.3, 0, 0.5, 0.9, 1.4])
    with pytest.raises(nhqc.InputError, match="not evenly spaced"):
        nhqc.vibronic(few, displaced(few), MASS)
    data = nhqc.vibronic(few, displaced(few), MASS, points=50, levels=10)
    assert loops(data) == pytest.approx((0.5 + 0.1j) ** 2 * poisson.pmf(range(6), HUANG_RHYS), abs=1e-8)


def test_points_too_far_apart_for_their_splines_are_refused():
    few = np.linspace(-1, 3, 6)
    datasets = [nhqc.Dataset([0.1 * (1 - np.exp(-1.6 * x)) ** 2]) for x in few]
    with pytest.raises(nhqc.InputError, match="too far apart"):
        nhqc.vibronic(few, datasets, MASS, points=150)


def test_a_dissociative_curve_keeps_its_strength_and_warns():
    datasets = [
        data.replace(energies=[well(x), GAP - 0.05 * x]) for x, data in zip(GRID, displaced(), strict=True)
    ]
    with pytest.warns(nhqc.NhqcWarning, match="'A' has no level.*dissociative"):
        data = nhqc.vibronic(GRID, datasets, MASS)
    assert np.sum(data.dipole_matrix([0])[2] ** 2) == pytest.approx((0.5 + 0.1j) ** 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coordinates": GRID[:-1]}, "one Dataset for each"),
        ({"coordinates": np.abs(GRID)}, "rise or fall"),
        ({"coordinates": GRID * np.nan}, "finite"),
        ({"mass": -1}, "positive number"),
        ({"mass": 2.7}, "electron masses"),
        ({"overlaps": [np.eye(2)] * 53}, "each of the 52 steps"),
        ({"overlaps": [np.eye(3)] * 52}, "shape"),
        ({"overlaps": [np.ones((2, 2))] * 52}, "singular"),
        ({"overlaps": [0.6 * np.eye(2)] * 52}, "do not span"),
        ({"datasets": [*displaced()[1:], nhqc.Dataset([0.0])]}, "differ in number"),
        ({"levels": 0}, "whole number"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(nhqc.InputError, match=message):
        nhqc.vibronic(**{"coordinates": GRID, "datasets": displaced(), "mass": MASS, **changes})
