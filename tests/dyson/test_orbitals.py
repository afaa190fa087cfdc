"""Dyson orbitals and the spins of the final states, against full CI and measured terms."""

import numpy as np
import pytest
from molecules_support import molecule
from numpy.testing import assert_allclose
from pyscf import adc, cc, fci, scf

import nhqc_plugin as nhqc
from nhqc_plugin.methods.ion import eom
from nhqc_plugin.methods.ion.adc import adc_states
from nhqc_plugin.methods.ion.adc_product import ionized_states, residuals
from nhqc_plugin.methods.ion.eom_open_shell import open_shell_states
from nhqc_plugin.methods.ion.spin_orbitals import SpinOrbitalIP
from nhqc_plugin.support.units import HARTREE_EV

REAL = nhqc.ComplexBasis(0.0, diffuse=None)
CHAIN = "Li 0 0 0; H 0 0 1.6"


def product(state):
    return np.outer(state.left, state.right)


def full_ci(mf, before, after):
    """The binding energy and the outer square of the Dyson orbital, between two lowest states."""
    solver, size = fci.FCI(mf), mf.mo_coeff.shape[1]
    (first, initial), (second, final) = (solver.kernel(nelec=each) for each in (before, after))
    remove = fci.addons.des_a if before[0] > after[0] else fci.addons.des_b
    orbital = mf.mo_coeff @ [np.vdot(final, remove(initial, size, before, p)) for p in range(size)]
    return second - first, np.outer(orbital, orbital)


def test_for_two_electrons_the_left_and_right_orbitals_are_exact():
    mol = molecule("He 0 0 0; H 0 0 0.9", "cc-pvdz", charge=1)
    (state,) = eom.ionized_states(nhqc.RHF(mol, REAL).run(), 0).states
    binding, exact = full_ci(scf.RHF(mol).run(), (1, 1), (1, 0))
    assert state.energy == pytest.approx(binding, abs=1e-5)
    assert_allclose(product(state), exact, atol=1e-4)


def test_spin_orbitals_give_the_closed_shells_orbitals():
    mol = molecule("O 0 0 0; H 0 0 0.96", charge=-1)
    ours = sorted(eom.ionized_states(nhqc.RHF(mol, REAL).run(), 1).states, key=lambda each: each.energy)
    theirs = open_shell_states(cc.UCCSD(scf.UHF(mol).run(), frozen=1).run()).states
    theirs = sorted(theirs, key=lambda each: each.energy)
    assert_allclose([each.energy for each in theirs[:3]], [each.energy for each in ours[:3]], atol=2e-5)
    assert_allclose(
        *(sum(each.weight * product(each) for each in side[:3]) for side in (theirs, ours)), atol=2e-4
    )


def test_an_attached_electron_is_near_full_ci():
    mol = molecule(CHAIN, "6-31g")
    state = eom.attached_state(nhqc.RHF(mol, REAL).run(), 0).lowest
    binding, exact = full_ci(scf.RHF(mol).run(), (3, 2), (2, 2))
    assert state.energy == pytest.approx(binding, abs=1e-3)
    assert_allclose(state.weight * product(state), exact, atol=0.03 * np.abs(exact).max())


def test_the_oxygen_anion_gives_the_terms_of_oxygen_with_their_statistical_weights():
    mol = molecule("O", "aug-cc-pvdz", charge=-1, spin=1)
    states = open_shell_states(cc.UCCSD(scf.UHF(mol).run(), frozen=1).run(), 0.5).states
    levels = sorted({(round(each.energy, 6), each.multiplet) for each in states})
    assert [name for _, name in levels] == ["triplet", "singlet", "singlet"]
    # The ¹D and ¹S terms, from NIST.
    assert_allclose([(e - levels[0][0]) * HARTREE_EV for e, _ in levels[1:]], [1.967, 4.190], atol=0.35)
    weights = [sum(each.weight for each in states if abs(each.energy - e) < 1e-5) for e, _ in levels]
    assert_allclose(weights, 5 * np.array([9, 5, 1]) / 15)


def test_adc_counts_the_same_electrons_with_and_without_spin_restriction():
    mol = molecule("F", "6-31+g", charge=-1)
    overlap = mol.intor("int1e_ovlp")
    sources = [adc_states(kind(mol).run(), 1, count) for kind, count in ((scf.RHF, 3), (scf.UHF, 6))]
    totals = [sum(each.weight * each.left @ overlap @ each.right for each in s.states) for s in sources]
    assert totals[0] == pytest.approx(totals[1], abs=1e-2) and 5 < totals[0] < 6


@pytest.mark.parametrize(("charge", "spin"), [(-1, 0), (0, 1)])
def test_the_quicker_product_is_that_of_pyscfs_adc(charge, spin):
    mol = molecule("N 0 0 0; H 0 0.8 0.6; H 0.1 -0.8 0.7", "6-31g", charge=charge, spin=spin)
    ground = adc.ADC(scf.HF(mol).density_fit("def2-svp-jkfit").run(), frozen=(1, 1) if spin else 1)
    ground.set(method="adc(3)").kernel_gs()
    states, integrals = ionized_states(ground), ground.transform_integrals()
    intermediates = states.get_imds(integrals)
    product, diagonal = states.gen_matvec(intermediates, integrals)
    vector = np.random.default_rng(0).normal(size=len(diagonal))
    assert_allclose(product(vector), states.matvec(intermediates, integrals)(vector), atol=1e-10)


def test_adc_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr("nhqc_plugin.methods.ion.adc._CYCLES", 1)
    with pytest.raises(nhqc.ConvergenceError, match="IP-ADC did not converge"):
        adc_states(scf.RHF(molecule("F", "6-31+g", charge=-1)).run(), 1, 3)


def test_a_closed_shell_whose_first_state_does_not_converge_is_refused(monkeypatch):
    solve = eom.solve_ion

    def without_the_first(*arguments):
        ion = solve(*arguments)
        kept = ion.energies.real > ion.energies.real.min()
        return ion._make(values[kept] for values in ion)

    monkeypatch.setattr(eom, "solve_ion", without_the_first)
    with pytest.raises(nhqc.ConvergenceError, match="first threshold"):
        eom.ionized_states(nhqc.RHF(molecule(CHAIN, "6-31g"), REAL).run(), 0)


def test_a_state_that_is_not_found_lies_no_lower_than_is_said(monkeypatch):
    mf, solve = nhqc.RHF(molecule("F 0 0 0; H 0 0 0.92", "6-31g"), REAL).run(), eom.solve_ion
    third = sorted(each.energy for each in eom.ionized_states(mf, 1).states)[2]

    def pi_level_only(*arguments):
        ion = solve(*arguments)
        kept = ion.energies.real < third - 1e-3
        return ion._make(values[kept] for values in ion)

    monkeypatch.setattr(eom, "solve_ion", pi_level_only)
    assert third - 0.05 < eom.ionized_states(mf, 1).missing < third


def test_an_open_shell_whose_first_state_does_not_converge_says_so(monkeypatch):
    ccsd, state = cc.UCCSD(scf.UHF(molecule("Li", "6-31g", spin=1)).run()).run(), SpinOrbitalIP.state
    assert not open_shell_states(ccsd).messages

    def core_only(*arguments):
        found = state(*arguments)
        return found if found and found[0] > 1 else None

    monkeypatch.setattr(SpinOrbitalIP, "state", core_only)
    assert "least bound hole" in open_shell_states(ccsd).messages[0]


def test_the_residual_of_a_root_is_its_distance_from_an_eigenvector():
    matrix = np.diag([1.0, 3.0])
    vectors = np.array([[5.0, 1.0], [0.0, 1.0]])
    assert residuals(matrix.dot, np.array([1.0, 2.0]), vectors) == pytest.approx([0, 1])
