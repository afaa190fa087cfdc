import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from floquet_support import quiet
from matplotlib.figure import Figure

import nhqc_plugin as nhqc
from nhqc_plugin.plots.floquet import plot_map
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = quiet
DATA, PAIR = nhqc.helium().select(["1s2", "2s2p", "2p2 1S"]), ("2s2p", "2p2 1S")
PUMPS = [nhqc.Pump(omega, 5e-4) for omega in np.linspace(0.074, 0.069, 6)]
OMEGA = np.linspace(2.204, 2.217, 9)
RESULTS = {
    "PumpScan": lambda: nhqc.pump_scan(DATA, PUMPS, PAIR),
    "PumpProbeMap": lambda: nhqc.pump_probe_map(DATA, PUMPS, OMEGA),
    "ExceptionalPoint": lambda: nhqc.exceptional_point(DATA, *PAIR),
    "Crossing": lambda: nhqc.closest_approach(DATA, PUMPS, *PAIR),
    "RotatingWave": lambda: nhqc.rotating_wave(DATA, *PAIR),
}
OTHERS = {
    "Driven": lambda: nhqc.floquet(DATA, PUMPS[0]),
    "DressedState": lambda: nhqc.floquet(DATA, PUMPS[0]).dressed("2s2p"),
    "JordanChain": lambda: nhqc.exceptional_point(DATA, *PAIR).chain,
}


def drawn(result, **options):
    return result.plot(Figure().add_subplot(), **options)


@pytest.mark.parametrize("name", RESULTS)
def test_result_draws_on_a_new_figure_or_on_given_axes(name):
    result = pickle.loads(pickle.dumps(RESULTS[name]()))
    main = result.plot()
    assert main.figure is plt.gcf() and len(main.figure.axes) > 1
    plt.close(main.figure)
    given, other = Figure().subplots(2)
    assert result.plot(given) is given
    assert given.has_data() and not other.has_data()
    assert (given.get_xlabel(), given.get_ylabel()) == (main.get_xlabel(), main.get_ylabel())


@pytest.mark.parametrize("name", RESULTS | OTHERS)
def test_repr_is_one_short_line_in_ev(name):
    text = repr((RESULTS | OTHERS)[name]())
    assert text.startswith(f"<{name}") and " eV" in text
    assert len(text) < 100 and "\n" not in text


def test_the_point_is_marked_where_the_smooth_curves_of_its_model_meet():
    point = RESULTS["ExceptionalPoint"]()
    assert "1.9429 eV" in repr(point)
    lower, _, upper, _, star = (line.get_xydata() for line in drawn(point).lines)
    np.testing.assert_allclose([lower[100], upper[100]], [star[0]] * 2, atol=1e-4)
    assert abs(np.sign(lower[101:, 0]).sum()) == 100


def test_a_crossing_is_marked_at_its_pump_below_every_step():
    crossing = RESULTS["Crossing"]()
    gaps, star = (line.get_xydata() for line in drawn(crossing).lines)
    np.testing.assert_allclose(star[0], np.array([crossing.pump.omega, crossing.gap]) * HARTREE_EV)
    assert gaps[:, 1].min() == star[0, 1]


def test_a_model_without_an_exceptional_point_is_drawn_up_to_a_given_pump():
    model, pump = nhqc.rotating_wave(nhqc.helium(), "1s2s", "1s2p"), nhqc.Pump(0.02, 1e-3)
    with pytest.raises(InputError, match="equal widths"):
        drawn(model)
    shift = (model.quasienergies(pump)[0] - model.data.energies[model.lower]).real
    assert drawn(model, pump=pump).lines[0].get_xdata()[-1] == pytest.approx(shift * HARTREE_EV)


@pytest.mark.parametrize(("pumps", "omega"), [(PUMPS[:1], OMEGA), (PUMPS, OMEGA[:1])])
def test_a_map_of_one_row_or_column_is_a_curve(pumps, omega):
    result = nhqc.pump_probe_map(DATA, pumps, omega)
    np.testing.assert_array_equal(plot_map(result).axes[0].lines[0].get_ydata(), result.megabarn.ravel())
