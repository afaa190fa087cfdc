"""Correlated and given thresholds of CIS and the RPA."""

from functools import cache

import numpy as np
import pytest
from molecules_support import FEW, WATER, molecule
from numpy.testing import assert_allclose
from pyscf import cc, scf

import nhqc_plugin as nhqc
from benchmarks.validation.molecules import job
from nhqc_plugin.methods.ion.koopmans import koopmans_states
from nhqc_plugin.methods.ion.thresholds import hole_thresholds
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

# Near full CI: Marie and Loos, doi 10.1021/acs.jctc.4c00216.
WATER_EV = [12.74, 14.96, 19.06]


@cache
def reference(atom, spin=0):
    kind = nhqc.UHF if spin else nhqc.RHF
    return kind(molecule(atom, spin=spin), nhqc.ComplexBasis(0.25, diffuse=FEW)).density_fit().run()


def correlated(mf):
    return hole_thresholds(koopmans_states(mf), RealReference.of_complex(mf), "correlated")


def thresholds(data):
    return (np.array(list(data.thresholds.values())) - data.energies[0].real) * HARTREE_EV


def test_they_are_those_of_pyscfs_eom_ip_ccsd():
    data = nhqc.CIS(reference("Ne"), frozen=1, thresholds="correlated").run().to_dataset(states=())
    ccsd = cc.CCSD(scf.RHF(molecule("Ne", "cc-pvtz")).run(), frozen=1).run()
    assert_allclose(thresholds(data), ccsd.ipccsd(nroots=4)[0][[0, 3]] * HARTREE_EV, atol=0.01)
    assert "EOM-IP-CCSD" in data.notes[0]


def test_the_method_object_keeps_koopmans_unless_asked():
    mf = reference(WATER)
    data = nhqc.RPA(mf, frozen=1).run().to_dataset(states=())
    assert_allclose(thresholds(data), -mf.mo_energy[4:0:-1].real * HARTREE_EV)
    assert "Koopmans" in data.notes[0]


@pytest.mark.parametrize(("affordable", "source"), [(1e7, "corrected to"), (0, "second-order")])
def test_the_cheaper_levels_stay_near_full_ci(affordable, source, monkeypatch):
    monkeypatch.setattr("nhqc_plugin.methods.ion.thresholds.THRESHOLD_CCSD_COST", (affordable, 0))
    ion = correlated(reference(WATER))
    assert source in ion.method
    assert_allclose(sorted(each.energy * HARTREE_EV for each in ion.states)[:3], WATER_EV, atol=0.6)


def test_nitrogens_holes_change_places_and_the_inner_one_has_no_single_state():
    mf = reference("N 0 0 0; N 0 0 1.0977")
    plain, moved = (
        nhqc.CIS(mf, frozen=2, thresholds=each).run().to_dataset(states=())
        for each in ("koopmans", "correlated")
    )
    assert list(moved.thresholds)[:2] == ["3ag hole", "1b2u, 1b3u hole"] == list(plain.thresholds)[1::-1]
    assert "no single state of the ion holds the hole 2ag" in moved.notes[1]


def test_an_open_shell_has_its_measured_threshold():
    assert correlated(reference("N", 3)).threshold * HARTREE_EV == pytest.approx(14.534, abs=0.25)  # NIST


def test_a_given_threshold_moves_its_own_series_whole():
    mf, options = reference(WATER), {"frozen": [0, 1, 2, 3]}
    given = {"1b1 hole": 0.46, "3a1": 0.55, "1b2": 0.7, "2a1": 1.2}
    plain, moved = nhqc.CIS(mf, **options).run(), nhqc.CIS(mf, thresholds=given, **options).run()
    shift = 0.46 + mf.mo_energy[4].real
    assert_allclose(moved.e, plain.e + shift, atol=1e-9)
    data = moved.to_dataset(states=())
    assert data.adjustments["largest_shift_of_a_valence_hole"] == pytest.approx(shift)
    assert "as given" in data.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": "gw"}, "'correlated', 'koopmans' or energies"),
        ({"thresholds": {"1b1": -1}}, "positive"),
        ({"thresholds": {"1b3": 0.5}}, "no hole '1b3'"),
        ({"thresholds": {"1b1": 12.6}}, "Python takes hartree"),
        ({"thresholds": "koopmans", "method": "eom-ccsd"}, "its own thresholds"),
        ({"stop": 1e300}, "outside the range"),
        ({"threshold": 1e9}, "outside the range"),
        ({"resolution": -1.0}, "outside the range"),
    ],
)
def test_bad_choices_are_refused(options, message):
    with pytest.raises(nhqc.InputError, match=message):
        nhqc.compute(job(WATER, basis="6-31g", diffuse=FEW, **options))


def test_a_rydberg_electron_gets_diffuse_functions():
    mf = reference("He", 2)
    assert correlated(mf).threshold * HARTREE_EV == pytest.approx(4.768, abs=0.3)  # NIST
