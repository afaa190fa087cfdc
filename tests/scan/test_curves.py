import numpy as np
import pytest
from hypothesis import given, strategies as st

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.scan.curves import follow_curves
from nhqc_plugin.jobs.scan.survey import Level, Survey
from nhqc_plugin.resonances.summary import Pole

DISTANCES = np.linspace(2, 3, 11)


def level(energy, symmetry=0, kind="resonance", label="a"):
    return Level(Pole(label, energy.real, -2 * energy.imag, 1e-4, 1e-4), kind, (symmetry,))


def curves_of(levels_at):
    surveys = [
        Survey(
            {"r": r}, nhqc.Job((("N", (0, 0, 0)), ("N", (0, 0, r)))), -109 + (r - 2.1) ** 2, levels_at(r), 8
        )
        for r in DISTANCES
    ]
    return follow_curves(surveys, "r")


@given(st.randoms(use_true_random=False))
def test_crossing_curves_keep_their_identity_in_any_order(random):
    lines = [
        lambda r: 0.5 - 0.12 * r - 0.01j,
        lambda r: 0.1 + 0.04 * r - 0.012j,
        lambda r: 0.4 - 0.03j + 0 * r,
    ]
    curves = curves_of(lambda r: random.sample([level(line(r)) for line in lines], 3))
    assert len(curves) == 3
    for line in lines:
        assert any(np.allclose(curve.energies - curve.reference, line(DISTANCES)) for curve in curves)


def test_a_resonance_is_followed_through_a_gap_until_it_is_bound():
    def levels_at(r):
        energy = 0.26 * (2.5 - r)
        if abs(energy) < 0.01:
            return []
        return [level(energy * (1 - 0.1j)) if energy > 0 else level(energy + 0j, kind="bound")]

    (curve,) = curves_of(levels_at)
    assert curve.kinds == ("resonance",) * 5 + ("bound",) * 5
    assert 2.5 not in curve.coordinates
    assert curve.widths == pytest.approx(np.maximum(0.2 * curve.positions, 0))


@pytest.mark.parametrize("later", [level(0.2 - 0.01j, symmetry=1), level(0.9 - 0.01j)])
def test_another_symmetry_or_a_leap_starts_another_curve(later):
    curves = curves_of(lambda r: [level(0.2 - 0.01j) if r < 2.45 else later])
    assert [len(curve.coordinates) for curve in curves] == [5, 6]


def test_a_doubtful_link_is_reported():
    with pytest.warns(nhqc.NhqcWarning, match="r = 2.1.*smaller steps"):
        curves_of(lambda r: [level(0.2 * r - 0.01j), level(0.2 * r + 0.005 - 0.01j, label="b")])


def test_no_curve_leads_from_an_atom_to_its_ion():
    jobs = {charge: nhqc.Job((("Be", (0, 0, 0)),), charge=charge) for charge in (0, 1)}
    surveys = [Survey({"target": job.name}, job, -14, [level(0.4 - 0.01j)], 8) for job in jobs.values()]
    assert follow_curves(surveys, "target") == []
