"""Measured thresholds with every method, and the geometry of an anion that is given by name."""

import math
from dataclasses import replace

import numpy as np
import pytest
from molecules_support import FEW, megabarn
from numpy.testing import assert_allclose

import nhqc_plugin as nhqc
from benchmarks.validation.molecules import job
from nhqc_plugin.finish import Channel
from nhqc_plugin.jobs import run
from nhqc_plugin.jobs.named import needs_own_geometry
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.methods.ion.measured import channel_shifts
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV

CHANNELS = [
    Channel(0, "1b1", 0.05, multiplet="triplet"),
    Channel(1, "1b2", 0.05, multiplet="triplet"),
    Channel(2, "1b1", 0.12, multiplet="singlet"),
    Channel(3, "2a1", math.nan),
]


@pytest.mark.parametrize("key", ["1", "1b2", "1b1 triplet", "1b1, 1b2 hole, triplet"])
def test_a_level_is_found_by_its_number_or_name(key):
    assert_allclose(channel_shifts(CHANNELS, {key: 0.06})[0], [0.01, 0.01, 0, 0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"1b1": 0.06}, "fits the levels 1 and 2"),
        ({"1b2 singlet": 0.06}, "no hole"),
        ({"2a1": 0.06}, "no hole"),
        ({"hole": 0.06}, "no hole"),
        ({"1": 0.06, "1b2": 0.07}, "degenerate"),
        ({"1": 1.46}, "Python takes hartree"),
    ],
)
def test_bad_thresholds_are_refused(given, message):
    with pytest.raises(nhqc.InputError, match=message):
        channel_shifts(CHANNELS, given)


@pytest.mark.parametrize(("target", "method"), [("O-", "dyson"), ("F-", "eom-ccsd"), ("H-", "fci")])
def test_measured_thresholds_never_change_the_method(target, method):
    assert make_job(target, thresholds="1=1.5").method == method


@pytest.mark.parametrize(
    "options",
    [{"method": "eom-ccsd", "diffuse": FEW, "angles": 0.25}, {"method": "tddft"}, {"waves": "coulomb"}],
    ids=["eom-ccsd", "tddft", "waves"],
)
def test_a_lone_channel_moves_as_the_whole_spectrum_does(options):
    options = {"basis": "6-31g", "stop": "40 eV", **options}
    with collected_warnings():
        by_channel = nhqc.compute("He", thresholds="1=24.587", **options)
        as_a_whole = nhqc.compute("He", threshold="24.587 eV", **options)
        assert_allclose(megabarn(by_channel, [28, 34]), megabarn(as_a_whole, [28, 34]), rtol=0.02)
        electrons = nhqc.photoelectrons(by_channel, 30 / HARTREE_EV)
    assert electrons.binding_energies[0] * HARTREE_EV == pytest.approx(24.587)


def test_a_distant_threshold_is_a_warning():
    with pytest.warns(nhqc.NhqcWarning, match="given as 1.300 eV, but computed as 0.[4-7]"):
        nhqc.compute("H-", method="dyson", basis="6-31++g**", threshold="1.3 eV", stop="3 eV")


@pytest.mark.slow
def test_the_cusp_where_lithiums_2p_opens_is_a_threshold():
    data = nhqc.compute("Li-", threshold="0.618 eV", stop="3.2 eV")
    edges = (np.array(list(data.thresholds.values())) - data.energies[0].real) * HARTREE_EV
    assert edges[1] == pytest.approx(0.618 + 1.848, abs=0.05)
    lines = (data.energies[data.of_kind("resonance")] - data.energies[0]).real * HARTREE_EV
    assert not np.any(np.abs(lines - edges[1]) < 0.2)


def test_only_a_named_anion_with_its_own_atoms_is_relaxed():
    anion = make_job("OH-")
    assert needs_own_geometry(anion)
    assert not needs_own_geometry(replace(anion, atoms=job("O 0 0 0; H 0 0 1.2").atoms))
    assert not needs_own_geometry(make_job("OH"))
    assert not needs_own_geometry(job("O 0 0 0; H 0 0 1.2", charge=-1))


def test_a_named_anion_takes_its_own_geometry(monkeypatch):
    monkeypatch.setattr(run, "run_job", lambda job, *_, **__: job)
    relaxed = nhqc.compute("CN-", basis="6-31g")
    # Bradforth et al., J. Chem. Phys. 98, 800 (1993). The set's neutral has 1.135 Å.
    assert math.dist(*(place for _, place in relaxed.atoms)) * BOHR_ANGSTROM == pytest.approx(
        1.177, abs=0.012
    )
