import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from stabilization_support import SCALES, exact, graph

import nhqc_plugin as nhqc
from benchmarks.wells import Well, barrier
from nhqc_plugin.resonances.stabilization.plateaus import rounding_of
from nhqc_plugin.resonances.stabilization.signs import with_smooth_signs
from nhqc_plugin.support.units import HARTREE_EV


def assert_covered(cluster, pole):
    error = cluster.energy - pole
    assert abs(error.real) < cluster.uncertainty.real
    assert abs(error.imag) < cluster.uncertainty.imag


def test_pole_and_dipole_are_those_of_complex_scaling(tmp_path):
    pole, dipole = exact()
    nhqc.stabilization(SCALES, *graph()).save(tmp_path / "well.h5")
    data = nhqc.load(tmp_path / "well.h5")
    line = nhqc.fano(data, "resonance 1")
    assert data.kinds == ("bound", "resonance")
    assert abs(data.energies[1].real - pole.real) < line.omega_uncertainty < 0.1 * line.width
    assert abs(line.width + 2 * pole.imag) < line.width_uncertainty < 0.2 * line.width
    assert line.residue == pytest.approx(dipole**2, rel=0.03)
    assert abs(line.q + dipole.real / dipole.imag) < min(line.q_uncertainty, 0.1 * abs(line.q))


def test_order_signs_and_the_shape_of_the_dipoles_do_not_count():
    energies, dipoles = graph()
    random = np.random.default_rng(0)
    rows = random.permutation(len(SCALES))
    columns = random.permuted(np.tile(np.arange(energies.shape[1]), (len(rows), 1)), axis=1)
    matrices = np.full((len(rows), 3, *2 * energies.shape[1:]), np.nan)
    # Left and right dipoles differ, as in coupled-cluster theory.
    matrices[:, 2, 0], matrices[:, 2, :, 0] = 2 * np.abs(dipoles), np.abs(dipoles) / 2
    matrices = np.array([each[:, order][:, :, order] for each, order in zip(matrices, columns, strict=True)])
    shuffled = nhqc.stabilization(
        SCALES[rows], np.take_along_axis(energies, columns, 1)[rows], matrices[rows]
    )
    plain = nhqc.stabilization(SCALES, energies, dipoles)
    assert_allclose(shuffled.energies, plain.energies)
    assert_allclose(shuffled.dipole(0, 1) ** 2, plain.dipole(0, 1) ** 2, rtol=1e-2)


def test_a_degenerate_level_keeps_its_strength():
    energies, dipoles = graph()
    angles = np.random.default_rng(0).uniform(0, 7, (len(SCALES), 1))
    pairs = np.hstack([dipoles * np.cos(angles), dipoles[:, 1:] * np.sin(angles)])
    data = nhqc.stabilization(SCALES, np.hstack([energies, energies[:, 1:]]), pairs)
    assert nhqc.fano(data, 1).residue == pytest.approx(exact()[1] ** 2, rel=0.03)


def test_a_dipole_may_pass_through_zero():
    x = np.linspace(0, 1, 17)
    smooth = np.outer(np.cos(5 * x + 0.2), [0.6, 0, 0.8])
    assert_allclose(with_smooth_signs(x, np.abs(smooth)), smooth)


def test_a_narrow_and_a_broad_resonance_in_one_graph():
    well, lengths = barrier(15), np.linspace(9, 12, 50)
    found = nhqc.Stabilization(lengths, well.in_boxes(lengths, 16)).resonances
    assert len(found) == 2
    for cluster, pole in zip(found, well.poles()[0], strict=False):
        assert_covered(cluster, pole)


def test_rounding_and_noise_widen_the_uncertainty():
    energies = graph()[0]
    noisy = energies + 3e-6 * np.random.default_rng(0).standard_normal(energies.shape)
    (precise,) = nhqc.Stabilization(SCALES, energies).resonances
    for coarse in ((energies * HARTREE_EV).round(3) / HARTREE_EV, noisy):
        (cluster,) = nhqc.Stabilization(SCALES, coarse).resonances
        assert cluster.uncertainty.imag > precise.uncertainty.imag
        assert_covered(cluster, exact()[0])


def test_rounding_is_found_in_the_unit_that_was_printed():
    values = np.random.default_rng(0).uniform(3, 4, 30)
    assert rounding_of(values.round(4) / HARTREE_EV - 76.123456789) == pytest.approx(1e-4 / HARTREE_EV)
    assert rounding_of(values.round(6)) == pytest.approx(1e-6)
    assert rounding_of(values) == 0


@pytest.mark.parametrize("potential", [np.zeros_like, lambda r: -1 / r], ids=["free", "Coulomb"])
@pytest.mark.parametrize("decimals", [14, 4])
def test_a_pure_continuum_gives_no_resonance(potential, decimals):
    exponents = 8 / 1.8 ** np.arange(18)
    for factors in (SCALES[:, None], np.where(exponents < 0.03, SCALES[:, None], 1)):
        energies = Well(potential, 1).in_gaussians(factors * exponents)[0].round(decimals)
        with pytest.raises(nhqc.ConvergenceError, match="no resonance"):
            nhqc.stabilization(SCALES, energies)


def test_what_a_graph_lacks_is_named():
    energies = graph()[0]
    with pytest.raises(nhqc.ConvergenceError, match="has no plateau"):
        nhqc.stabilization(SCALES, energies[:, :4])
    with pytest.raises(nhqc.ConvergenceError, match="fewer than 7 points"):
        nhqc.stabilization(SCALES[::5], energies[::5])
    with pytest.raises(nhqc.ConvergenceError, match="do not cluster"):
        nhqc.stabilization(SCALES, (energies / 2e-3).round() * 2e-3)
    with pytest.warns(nhqc.NhqcWarning, match="one plateau alone"):
        nhqc.stabilization(SCALES, energies[:, 7])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x, y: (x[:5], y[:5]), "5 points"),
        (lambda x, y: (x, y.T), r"give \(points,\)"),
        (lambda x, y: (x.round(1), y), "occurs twice"),
        (lambda x, y: (x, y - 1j), "must be real"),
        (lambda x, y: (x, y * np.nan), "not finite"),
        (lambda x, y: (x, y, y[:, 1:]), "the dipoles have the shape"),
    ],
)
def test_bad_input_is_refused(change, cause):
    with pytest.raises(nhqc.InputError, match=cause):
        nhqc.stabilization(*change(SCALES, graph()[0]))


@pytest.mark.parametrize("name", ["DVR", "GTO_UN"])
def test_published_graphs(samples, name):
    table = np.loadtxt(samples / "stabilization" / f"{name}_stab_plot.csv", delimiter=",", skiprows=1)
    (cluster,) = nhqc.Stabilization(table[:, 0], table[:, 2:] / HARTREE_EV).resonances
    assert_covered(cluster, (3.173 - 0.161j) / HARTREE_EV)
    assert abs(cluster.uncertainty) * HARTREE_EV < 0.05


def test_a_graph_draws_and_names_itself():
    found = nhqc.Stabilization(SCALES, graph()[0])
    whole, axes = found.plot(), Figure().subplots()
    assert [each.get_title() for each in whole.figure.axes] == [whole.get_title(), "resonance 1"]
    pyplot.close(whole.figure)
    assert found.plot(axes) is axes
    assert axes.figure.axes == [axes]
    assert (len(axes.lines), axes.get_ylim()) == (len(whole.lines), whole.get_ylim())
    assert repr(found).startswith("<Stabilization of 12 levels at 45 scales: 3.17")
    assert max(len(repr(each)) for each in (found, *found.resonances, *found.plateaus)) < 80
    assert repr(nhqc.Stabilization(SCALES, graph()[0][:, :4])).endswith(": no resonance>")
