"""Each adjustment brings a computed number nearer to one that is known without it."""

from dataclasses import replace

import numpy as np
import pytest
from finish_support import raw
from molecules_support import WATER, molecule
from pyscf import scf

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.finish import OnDemand, finish
from nhqc_plugin.jobs.symmetrising import symmetrised
from nhqc_plugin.methods.response import linear
from nhqc_plugin.units import HARTREE_EV

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

# Ne 2s → 3p: Codling, Madden and Ederer, Phys. Rev. 155, 26 (1967), give 13 ± 2 meV.
NEON_WIDTH = 0.013 / HARTREE_EV


def neon(theta):
    return nhqc.RHF(molecule("Ne", "cc-pvtz"), nhqc.ComplexBasis(theta)).density_fit().run()


@pytest.fixture(scope="module")
def scf_pair():
    return [neon(theta) for theta in (0.25, 0.35)]


@pytest.fixture(scope="module")
def rpa(scf_pair):
    return [replace(nhqc.RPA(mf, frozen=1).run().raw_poles(), on_demand=OnDemand()) for mf in scf_pair]


def line(data, electronvolts):
    """The index of the narrow bright pole that is nearest to this photon energy."""
    bright = np.abs(data.dipole_matrix([0])[:, 0]).sum(axis=0) > 1e-3
    return np.where(
        bright, np.abs((data.energies - data.energies[0]) * HARTREE_EV - electronvolts), np.inf
    ).argmin()


def test_a_resonance_is_nearer_its_measured_width_without_that_of_the_ground_state(rpa):
    data = finish([rpa[1]])
    state = line(data, 49.6)
    ours, unaltered = (-2 * energies[state].imag for energies in (data.energies, data.raw_energies))
    assert abs(ours - NEON_WIDTH) < abs(unaltered - NEON_WIDTH) / 2


def test_real_orbital_energies_bring_a_width_nearer_to_that_of_complex_scaling(scf_pair, rpa, monkeypatch):
    class Unaltered(linear.GaussianExcitations):
        def __init__(self, mf, *arguments):
            super().__init__(mf, *arguments)
            self.gaps -= 1j * mf.mo_energy[1:5].imag[self.holes]

    exact = nhqc.compute("Ne", hamiltonian="complex-scaling", angles=(0.25,), thresholds="koopmans")
    monkeypatch.setattr(linear, "GaussianExcitations", Unaltered)
    results = exact, finish([rpa[1]]), nhqc.RPA(scf_pair[1], frozen=1).run().to_dataset(states=())
    known, ours, unaltered = (data.energies[line(data, 49.6)].imag for data in results)
    assert abs(ours - known) < abs(unaltered - known) / 2


def test_the_bound_states_of_hydrogen_come_nearer_to_their_closed_form():
    mf = nhqc.UHF(molecule("H", "cc-pvtz", spin=1), nhqc.ComplexBasis(0.3)).run()
    data = nhqc.FCI(mf).run().to_dataset()
    exact = -0.5 / np.array([1, 4, 4, 4, 4])
    assert np.all(np.abs(data.energies[:5] - exact) < np.abs(data.raw_energies[:5] - exact))


@pytest.mark.slow
def test_without_its_parents_imaginary_part_neons_line_has_the_measured_width(scf_pair):
    data = nhqc.EOMCCSD(scf_pair[0], frozen=1, window=(45 / HARTREE_EV, 46 / HARTREE_EV)).run().to_dataset()
    width = -2 * data.energies[line(data, 45.5)].imag
    with_parent = width + 2 * data.adjustments["largest_imaginary_part_of_a_parent_ion"]
    assert abs(width - NEON_WIDTH) < 0.002 / HARTREE_EV < abs(with_parent - NEON_WIDTH)


def test_after_alignment_a_bound_line_hardly_depends_on_the_angle(rpa):
    first = finish(rpa)
    (second,) = first.alternates
    state = line(first, 18.3)
    other = second.index(first.labels[state])
    assert (
        abs(first.energies[state] - second.energies[other])
        < abs(first.raw_energies[state].real - second.raw_energies[other].real) / 2
    )


def test_a_mirrored_line_is_nearer_to_the_true_cross_section():
    def curve(width, **window):
        data = finish([raw([0, 0.6 - 0.5j * width], [0.5, 0.7], np.full((3, 2, 2), 0.1), **window)])
        return nhqc.absorption(data, np.linspace(0.595, 0.605, 401)).megabarn

    # A true width of 1e-4, to which the basis adds -4e-4.
    true, unaltered, ours = curve(1e-4), curve(-3e-4), curve(-3e-4, photon_window=(0.5, 0.7))
    assert np.abs(ours - true).sum() < np.abs(unaltered - true).sum() / 2


def test_a_known_threshold_brings_neons_first_line_nearer_to_its_place(rpa):
    # NIST: the ionization energy is 21.565 eV, and 2p → 3s lies at 16.848 eV.
    data = finish(rpa, 21.565 / HARTREE_EV)
    state = line(data, 16.8)
    ours, unaltered = (
        (each[state] - each[0]).real * HARTREE_EV for each in (data.energies, data.raw_energies)
    )
    assert abs(ours - 16.848) < 0.2 < abs(unaltered - 16.848)


def test_symmetrising_restores_a_degenerate_level():
    angles = 0.3 + 2 * np.pi * np.arange(3) / 3
    rounded = (1.7 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])).round(4)
    levels = [
        scf.RHF(molecule([("H", place) for place in places], charge=1, unit="bohr")).run().mo_energy
        for places in (symmetrised(["H"] * 3, rounded), rounded)
    ]
    ours, unaltered = (np.diff(each)[1] for each in levels)
    assert ours < unaltered / 100


def test_a_label_means_the_same_in_every_method_and_released_ones_keep_their_meaning():
    mf = nhqc.RHF(molecule(WATER, "sto-3g"), nhqc.ComplexBasis(0.0, diffuse=None)).run()
    rpa = nhqc.RPA(mf).run().to_dataset()
    eom = nhqc.EOMCCSD(mf, nroots=1, wfnsym="A1", spectrum=False).run().to_dataset()
    for data in (rpa, eom):
        assert data.index("ground") == 0 and data.labels[data.index("1A1*(1)")] == "1A1*(1) from 3a1"
    assert rpa.index("1A1(1)") == rpa.index("1A1(1) ground state") == 0
    assert rpa.index("1A1(2)") == rpa.index("1A1*(1)") and eom.index("1A1(1) from 3a1") == 1
    assert rpa.select([0, rpa.index("1A1*(1)")]).index("1A1(2)") == 1


def test_info_lists_the_adjustments_at_each_angle(rpa, tmp_path, capsys):
    finish(rpa).save(tmp_path / "neon.h5")
    assert not main(["info", str(tmp_path / "neon.h5")])
    shown = capsys.readouterr().out
    assert "adjustment: the occupied orbitals lost a spurious Im E of up to" in shown
    assert "adjustment at θ = 0.35: all energies were moved by" in shown
