import numpy as np
import pytest
from molecules_support import AMIDOGEN, FEW, HYDROGEN, WATER, megabarn, molecule

import nhqc_plugin as nhqc
from benchmarks.validation.atoms import hydrogenic_megabarn
from nhqc_plugin.support.errors import InputError, NhqcWarning
from nhqc_plugin.support.units import HARTREE_EV


def reference(atom, spin=0, diffuse=FEW):
    method = nhqc.UHF if spin else nhqc.RHF
    return (
        method(molecule(atom, "cc-pvdz", spin=spin), nhqc.ComplexBasis(0.25, diffuse=diffuse))
        .density_fit()
        .run()
    )


@pytest.fixture(scope="module")
def water():
    return reference(WATER, diffuse={"smallest": 0.02, "lmax": 2})


def test_hydrogen_atom_against_the_closed_form():
    mol = molecule("H", "cc-pvqz", spin=1)
    mf = nhqc.UHF(mol, nhqc.ComplexBasis(0.3, diffuse={"lmax": 1, "ratio": 1.7})).density_fit().run()
    energies = np.linspace(15, 30, 16)
    for method in (nhqc.FCI, nhqc.CIS, nhqc.RPA):
        curve = megabarn(method(mf).run().to_dataset(), energies)
        np.testing.assert_allclose(curve, hydrogenic_megabarn(energies / HARTREE_EV), rtol=0.03)


@pytest.mark.parametrize("method", [nhqc.RPA, nhqc.FCI])
def test_the_sum_rule_counts_the_electrons(method):
    mf = nhqc.RHF(molecule("He", "cc-pvtz"), nhqc.ComplexBasis(0.25, diffuse=FEW | {"largest": 0.4}))
    assert nhqc.sum_rule(method(mf.density_fit().run()).run().to_dataset()) == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize(
    ("method", "atom", "spin"),
    [(nhqc.RPA, WATER, 0), (nhqc.CIS, WATER, 0), (nhqc.RPA, AMIDOGEN, 1), (nhqc.FCI, HYDROGEN, 0)],
)
def test_the_reduced_solver_gives_the_dense_spectrum(method, atom, spin):
    mf, energies = reference(atom, spin, {"smallest": 0.02, "lmax": 2}), np.linspace(22, 30, 50)
    dense = method(mf, solver="dense").run().to_dataset(states=())
    reduced = method(mf, solver="reduced", window=(22 / HARTREE_EV, 30 / HARTREE_EV)).run().to_dataset()
    assert len(reduced) < 0.7 * len(dense)
    expected = megabarn(dense, energies)
    np.testing.assert_allclose(megabarn(reduced, energies), expected, rtol=2e-3)
    with pytest.warns(NhqcWarning, match="outside the window"):
        assert nhqc.absorption(reduced, 2.0).notes


def test_a_closed_shell_is_the_same_unrestricted(water):
    unrestricted = nhqc.UHF(water.mol, water.hamiltonian).density_fit().run()
    curves = [megabarn(nhqc.RPA(mf).run().to_dataset(), [22, 27, 38]) for mf in (water, unrestricted)]
    np.testing.assert_allclose(*curves, rtol=1e-3)


def test_bound_states_are_real_and_thresholds_recorded(water):
    data = nhqc.RPA(water, frozen=1).run().to_dataset()
    assert data.kinds[:2] == ("bound", "bound")
    assert not data.energies[data.of_kind("bound")].imag.any()
    assert list(data.thresholds) == ["1b1 hole", "3a1 hole", "1b2 hole", "2a1 hole"]
    binding = np.array(list(data.thresholds.values())) - data.energies[0].real
    np.testing.assert_allclose(binding, -water.mo_energy[4:0:-1].real)
    assert data.provenance["ground_state_imaginary_part"] == water.e_tot.imag != 0


def test_dipoles_between_excited_states_are_kept_for_the_chosen(water):
    solved = nhqc.RPA(water).run()
    every, chosen = solved.to_dataset(), solved.to_dataset(states=[1])
    np.testing.assert_allclose(chosen.dipole_matrix([1]), every.dipole_matrix([1]), atol=1e-10)
    assert any("approximate" in note for note in chosen.notes)
    assert np.isnan(chosen.dipole_matrix([2])).any()
    assert not np.isnan(every.dipole_matrix([2])).any()


def test_solver_options_are_checked(water):
    with pytest.raises(InputError, match="did you mean 'reduced'"):
        nhqc.RPA(water, solver="reduce").run()
    with pytest.raises(InputError, match="two rising"):
        nhqc.RPA(water, window=(2, 1)).run()
