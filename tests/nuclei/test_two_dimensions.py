"""One electron and one vibration, against the solution that has no electronic states."""

import numpy as np
import pytest

import nhqc_plugin as nhqc
from benchmarks.electron_and_vibration import BOUND, DECAYING, Exact, electronic


def solved(model):
    distances = np.linspace(*model.span, 26)
    datasets, overlaps = electronic(model, distances)
    return nhqc.vibronic(distances, datasets, model.mass, overlaps, levels=4)


def test_poles_on_a_decaying_curve():
    data = solved(DECAYING)
    found = data.energies[data.index("anion v=1")]
    exact = Exact(DECAYING).pole(found)
    assert found.real == pytest.approx(exact.real, abs=4e-5)
    assert found.imag == pytest.approx(exact.imag, rel=0.01)


def test_a_bound_curve_decays_by_coupling_and_shows_a_fano_line():
    data, exact = solved(BOUND), Exact(BOUND)
    assert [data.kinds[data.index(f"anion v={v}")] for v in range(3)] == ["bound", "bound", "resonance"]
    line = nhqc.fano(data, "anion v=2")
    pole = exact.pole(data.energies[data.index("anion v=2")])
    assert line.width == pytest.approx(-2 * pole.imag, rel=0.01)
    # With one open channel, the whole background interferes.
    assert line.rho2 == pytest.approx(1, abs=0.01)
    sides = line.width * np.array([-2, 3])
    centre = (pole - exact.pole(data.energies[0])).real
    expected = exact.absorption(data.energies[0].real, centre + sides)
    assert nhqc.absorption(data, line.omega + sides).cross_section == pytest.approx(expected, rel=0.02)
