"""Franck-Condon factors and modes, against closed forms and direct integration."""

import numpy as np
import pytest
from scipy.special import eval_genlaguerre, eval_hermite, factorial, gammaln, iv
from scipy.stats import poisson

from nhqc_plugin.nuclei import diatomic, harmonic
from nhqc_plugin.nuclei.diatomic import Potential, diatomic_transitions
from nhqc_plugin.nuclei.harmonic import harmonic_transitions
from nhqc_plugin.nuclei.modes import Modes
from nhqc_plugin.support.errors import InputError, NhqcWarning

MASS, LENGTHS = 12000.0, 2 * np.exp(0.03 * np.array([-8, -5, -2.4, 0, 2.4, 5, 8, 11.5, 15.5]))


def by_name(transitions):
    rows = np.flatnonzero(transitions.bound & (transitions.factors > 1e-9))
    return {transitions.name(row): transitions.factors[row] for row in rows}


def displaced(frequencies, huang_rhys, thermal=0.0):
    frequencies, huang_rhys = np.atleast_1d(frequencies, huang_rhys)
    shift, minimum = np.sqrt(2 * huang_rhys / frequencies), -huang_rhys @ frequencies
    return harmonic_transitions(frequencies, frequencies, np.eye(len(shift)), shift, minimum, thermal)


@pytest.mark.parametrize("huang_rhys", [0.3, 25.0])
def test_a_displaced_mode_gives_poissons_distribution(huang_rhys):
    found = displaced(0.01, huang_rhys)
    assert found.factors == pytest.approx(poisson.pmf(np.arange(len(found.factors)), huang_rhys), abs=1e-12)
    assert found.factors.sum() == pytest.approx(1, abs=1e-9)
    assert found.factors @ found.shifts == pytest.approx(0, abs=1e-9)


def test_hot_bands_follow_huang_and_rhys():
    found, quanta = displaced(0.002, 1.5, thermal=0.002), 1 / np.expm1(1)
    for step in (-2, 0, 3):
        exact = np.exp(step / 2 - 1.5 * (2 * quanta + 1)) * iv(step, 3 * np.sqrt(quanta * (quanta + 1)))
        together = np.isclose(found.shifts, found.origin + 0.002 * step)
        assert found.factors[together].sum() == pytest.approx(exact, abs=1e-8)


def test_rotated_modes_match_direct_integration():
    initial, final, shift, thermal = np.array([1.0, 0.4]), np.array([0.7, 0.55]), np.array([0.8, -1.1]), 0.3
    mixing = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
    found = harmonic_transitions(initial, final, mixing, shift, 0.0, thermal)
    points = np.mgrid[-12:12:121j, -12:12:121j].reshape(2, -1)

    def wave(numbers, frequencies, places):
        n, x = np.array(numbers)[:, None], np.sqrt(frequencies)[:, None] * places
        norms = (frequencies[:, None] / np.pi) ** 0.25 / np.sqrt(2.0**n * factorial(n))
        return np.prod(norms * eval_hermite(n, x) * np.exp(-(x**2) / 2), axis=0)

    cases = {"v=0": ([0, 0], [0, 0]), "v1=2 v2=3": ([2, 3], [0, 0]), "v1=1 v2=0<-2": ([1, 0], [0, 2])}
    for name, (upper, lower) in cases.items():
        overlap = wave(upper, final, mixing @ points + shift[:, None]) @ wave(lower, initial, points) * 0.04
        population = np.exp(-initial @ lower / thermal) * np.prod(-np.expm1(-initial / thermal))
        assert by_name(found)[name] == pytest.approx(population * overlap**2, rel=1e-6)
    assert found.factors.sum() == pytest.approx(1, abs=1e-6)


def test_a_crowded_band_keeps_its_moments_in_a_short_list():
    frequencies, huang_rhys = np.geomspace(0.015, 0.002, 12), np.full(12, 0.2)
    band = displaced(frequencies, huang_rhys, thermal=0.001).progression("hole")
    variance = huang_rhys @ (frequencies**2 / np.tanh(frequencies / 0.002))
    assert len(band.names) <= 125
    assert band.factors.sum() == pytest.approx(1, abs=1e-4)
    assert band.factors @ band.shifts**2 == pytest.approx(variance, rel=0.01)


def test_the_envelope_restores_what_a_short_list_drops(monkeypatch):
    mixing = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
    surfaces = np.array([1.0, 0.4]), np.array([0.7, 0.55]), mixing, np.array([0.8, -1.1]), 0.0, 0.3
    whole = harmonic_transitions(*surfaces)
    monkeypatch.setattr(harmonic, "_MOST_STATES", 4)
    short = harmonic_transitions(*surfaces)
    assert short.factors[: short.listed].sum() < 0.95
    for power in range(3):
        assert short.factors @ short.shifts**power == pytest.approx(
            whole.factors @ whole.shifts**power, rel=0.01
        )


def morse(depth, decay, centre):
    return Potential(LENGTHS, depth * np.expm1(-decay * (LENGTHS - centre)) ** 2)


def morse_wave(depth, decay, centre, v, lengths):
    size = np.sqrt(2 * MASS * depth) / decay
    z, order = 2 * size * np.exp(-decay * (lengths - centre)), 2 * size - 2 * v - 1
    norm = np.log(decay * order) + gammaln(v + 1) - gammaln(2 * size - v)
    return np.exp((norm + order * np.log(z) - z) / 2) * eval_genlaguerre(v, order, z)


def test_morse_curves_give_the_analytic_levels_and_overlaps():
    lower, upper, lengths = (0.36, 1.4, 2.0), (0.27, 1.3, 2.15), np.linspace(1.3, 3.3, 2001)
    found = diatomic_transitions(morse(*lower), morse(*upper), MASS, 0.004)
    quantum = 1.4 * np.sqrt(2 * 0.36 / MASS) - 1.4**2 / MASS
    for name, v, start in (("v=0", 0, 0), ("v=4", 4, 0), ("v=2<-1", 2, 1)):
        overlap = morse_wave(*upper, v, lengths) @ morse_wave(*lower, start, lengths) * 1e-3
        population = np.exp(-start * quantum / 0.004) * -np.expm1(-quantum / 0.004)
        assert by_name(found)[name] == pytest.approx(population * overlap**2, rel=2e-3)
    band = found.progression("hole")
    spacing = band.shifts[band.names.index("v=4")] - band.shifts[band.names.index("v=3")]
    assert spacing == pytest.approx(1.3 * np.sqrt(2 * 0.27 / MASS) - 4 * 1.3**2 / MASS, rel=1e-3)


def test_a_repulsive_curve_reflects_the_initial_level():
    lengths = np.linspace(1.3, 3.3, 2001)
    band = diatomic_transitions(morse(0.36, 1.4, 2.0), Potential(LENGTHS, 1 / LENGTHS), MASS, 0).progression(
        ""
    )
    variance = np.cov(
        1 / lengths - morse(0.36, 1.4, 2.0)(lengths),
        aweights=morse_wave(0.36, 1.4, 2.0, 0, lengths) ** 2,
        ddof=0,
    )
    assert all(name.startswith("dissociative") for name in band.names)
    assert np.cov(band.shifts, aweights=band.factors, ddof=0) == pytest.approx(variance, rel=0.05)


def test_short_curves_and_coarse_grids_are_reported(monkeypatch):
    with pytest.warns(NhqcWarning, match="too short for the final levels from v = "):
        diatomic_transitions(morse(0.36, 1.4, 2.0), morse(0.1, 1.0, 2.7), MASS, 0)
    with pytest.raises(InputError, match="no minimum"):
        diatomic_transitions(morse(0.36, 1.4, 4.0), morse(0.36, 1.4, 2.0), MASS, 0)
    monkeypatch.setattr(diatomic, "_MOST_POINTS", 50)
    with pytest.warns(NhqcWarning, match="too coarse"):
        diatomic_transitions(morse(0.36, 1.4, 2.0), morse(0.27, 1.3, 2.15), MASS, 0)


def springs(positions, masses):
    """Return the modes of unit springs between all atoms."""
    hessian = np.zeros((positions.size, positions.size))
    for a, b in zip(*np.triu_indices(len(masses), 1), strict=True):
        stretch = np.zeros_like(positions)
        stretch[[a, b]] = np.outer([1, -1], positions[a] - positions[b])
        hessian += 2 * np.outer(stretch, stretch) / np.sum(stretch**2)
    return Modes.of(positions, np.array(masses), hessian)


def test_wigner_samples_have_the_thermal_spread_and_extend_each_other():
    modes = springs(np.array([[0, 0, 0], [1.0, 1, 1]]), [2000.0, 6000.0])
    frequency, samples = 1500**-0.5, modes.wigner_displacements(1024, 3, 0.02)
    assert modes.frequencies == pytest.approx([frequency])
    variance = np.sum((samples[:, 0] - samples[:, 1]) ** 2) / 1024
    assert variance == pytest.approx(1 / (3000 * frequency * np.tanh(frequency / 0.04)), rel=0.02)
    assert np.abs(modes.masses @ samples).max() < 1e-9
    assert modes.wigner_displacements(5, 3, 0.02) == pytest.approx(samples[:5])
    assert modes.wigner_displacements(5, 4, 0.02) != pytest.approx(samples[:5])


def test_turning_the_ion_changes_no_displacement():
    positions, masses = np.array([[0, 0, 0], [0, 1.4, 1.1], [0, -1.5, 1.0]]), [16.0, 1.0, 2.0]
    initial, coordinates = springs(positions, masses), np.array([0.01, -0.02, 0.005])
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    mixing, shift = initial.duschinsky(
        springs((positions + initial.cartesian(coordinates)) @ turn + 3, masses)
    )
    assert np.abs(np.diag(mixing)) == pytest.approx(1, abs=0.01)
    assert mixing.T @ shift == pytest.approx(-coordinates, abs=2e-4)
