import numpy as np
import pytest
from floquet_support import quiet
from pulses_support import ladder

import nhqc_plugin as nhqc
from benchmarks.validation import pulses as validation
from nhqc_plugin.spectra.pulses.loop import LoopPulse

pytestmark = quiet


@pytest.fixture(scope="module")
def point():
    return nhqc.exceptional_point(ladder([-0.001j, 1 - 0.021j], 1.0, labels=["narrow", "broad"]), 0, 1)


@pytest.mark.parametrize(("sense", "final"), [("counterclockwise", 1), ("clockwise", 0)])
def test_the_sense_decides_the_final_state(point, sense, final):
    loop = nhqc.encircle(point, sense)
    assert loop.pulse.encloses and loop.exchanged
    assert loop.shares[:, final].min() > 0.98
    run = nhqc.propagate(point.model.data, loop.pulse, loop.times, "broad")
    assert run.populations[:, -1].sum() == pytest.approx(loop.survival[1], rel=1e-3)
    assert len(loop.plot().figure.axes) == 3


@pytest.mark.parametrize("sense", ["counterclockwise", "clockwise"])
def test_a_loop_beside_the_point_exchanges_nothing(point, sense):
    loop = nhqc.encircle(point, sense, height=0.5)
    assert not loop.pulse.encloses and not loop.exchanged
    assert loop.shares[:, 0].min() > 0.98


@pytest.mark.parametrize("options", [{"sense": "left"}, {"height": 0}, {"width": 1e3}, {"duration": -1}])
def test_a_bad_loop_is_refused(point, options):
    with pytest.raises(nhqc.InputError):
        nhqc.encircle(point, **options)


def test_the_pulse_has_the_frequency_of_its_path(point):
    pulse = LoopPulse(point.pump, 2000.0, 0.01, 0.2, clockwise=True)
    times = np.linspace(700, 720, 2001)
    field = np.array([pulse(time)[2] for time in times])
    zeros = times[np.flatnonzero(np.diff(np.sign(field)))]
    assert np.pi / np.diff(zeros).mean() == pytest.approx(pulse.pump(zeros.mean()).omega, rel=2e-3)


def test_the_uncertainty_is_the_spread_of_the_alternates():
    data = ladder([-0.001j, 1 - 0.021j], 1.0, alternates=[ladder([-0.001j, 1 - 0.025j], 1.1)])
    loop = nhqc.encircle(nhqc.exceptional_point(data, 0, 1), duration=100.0)
    other = nhqc.propagate(data.alternates[0], loop.pulse, loop.times).populations[:, -1]
    assert loop.shares_uncertainty[0] == pytest.approx(np.abs(other / other.sum() - loop.shares[0]), rel=1e-3)


@pytest.mark.slow
def test_helium_meets_its_targets():
    assert [each for each in validation.comparisons() if each.missed] == []
