import sys

import numpy as np
import pytest
from molecules_support import HYDROGEN, REAL, WATER, molecule
from pyscf import scf

import nhqc_plugin as nhqc
from nhqc_plugin.support.errors import ConvergenceError, InputError, MemoryLimitError, NhqcWarning

EVEN_TEMPERED = {"default": [[0, [0.02 * 2.0**step, 1.0]] for step in range(19)]}


@pytest.mark.parametrize(
    "hamiltonian",
    [nhqc.ComplexScaling(0.2), nhqc.ComplexBasis(0.25, scale_below=0.1), nhqc.CAP(1e-3, nhqc.Box(7, 7, 7))],
)
@pytest.mark.parametrize(("atom", "spin", "limit"), [("He", 0, -2.861680), ("Li", 1, -7.432751)])
def test_a_bound_state_keeps_its_energy_on_every_hamiltonian(hamiltonian, atom, spin, limit):
    mf = (nhqc.UHF if spin else nhqc.RHF)(molecule(atom, EVEN_TEMPERED, spin=spin), hamiltonian).run()
    assert mf.converged
    assert abs(mf.e_tot - limit) < 1e-3
    orbitals = mf.orbitals[0]
    assert orbitals.energies.imag.min() < -1e-3
    products = orbitals.coefficients.T @ mf.integrals.overlap @ orbitals.coefficients
    np.testing.assert_allclose(products, np.eye(len(products)), atol=1e-7)


@pytest.mark.parametrize(("atom", "spin"), [("O 0 0 0; H 0 0 0.964", 0), ("O", 1)])
def test_an_anion_keeps_its_electron(atom, spin):
    mol = molecule(atom, "cc-pvdz", charge=-1, spin=spin)
    method, diffuse = nhqc.UHF if spin else nhqc.RHF, {"lmax": 1}
    mf = method(mol, nhqc.ComplexBasis(0.25, diffuse=diffuse)).density_fit().run()
    real = method(mol, nhqc.ComplexBasis(0.0, diffuse=diffuse)).density_fit().run()
    assert mf.converged
    assert abs(mf.e_tot - real.e_tot) < 5e-3
    assert max(each.energies[: each.count].real.max() for each in mf.orbitals) < -0.05


def test_dependent_functions_are_dropped_and_reported(capsys):
    plain, doubled = (
        nhqc.RHF(molecule(HYDROGEN), nhqc.ComplexBasis(0.25, diffuse={"lmax": 0, "s": exponents}))
        for exponents in ([0.1, 0.03], [0.1, 0.03, 0.030001])
    )
    doubled.set(verbose=3, stdout=sys.stdout).run()
    assert "1 of 7 functions dropped" in capsys.readouterr().out
    assert doubled.provenance()["dropped_functions"] == 1
    assert doubled.e_tot == pytest.approx(plain.kernel(), abs=1e-7)


def test_non_convergence_is_loud_and_stops_the_next_step():
    with pytest.warns(NhqcWarning, match="did not converge"):
        mf = nhqc.RHF(molecule(WATER), REAL, max_cycle=2).run()
    with pytest.raises(ConvergenceError):
        nhqc.RPA(mf).run()


def test_a_changed_molecule_is_not_served_old_results():
    mol = molecule(HYDROGEN)
    mf = nhqc.RHF(mol, REAL).run()
    mol.set_geom_("H 0 0 0; H 0 0 0.9")
    with pytest.raises(ConvergenceError):
        nhqc.CIS(mf).run()
    assert mf.kernel() == pytest.approx(scf.RHF(mol).kernel(), abs=1e-8)


@pytest.mark.parametrize("method", [nhqc.CIS, nhqc.RPA])
def test_an_unstable_reference_is_reported(method):
    mf = nhqc.UHF(molecule("H 0 0 0; H 0 0 2.5"), REAL).run()
    with pytest.warns(NhqcWarning, match="unstable"):
        assert "unstable" in method(mf).run().to_dataset().caveats[0]


def test_refusals():
    water = molecule(WATER)
    with pytest.raises(InputError, match="use UHF"):
        nhqc.RHF(molecule("Li", spin=1), REAL)
    with pytest.raises(InputError, match="atoms only"):
        nhqc.RHF(water, nhqc.ComplexScaling(0.2))
    with pytest.raises(InputError, match="coincide"):
        nhqc.RHF(molecule("H 0 0 0; H 0 0 0.001"), REAL)
    with pytest.raises(InputError, match="did you mean 'max_cycle'"):
        nhqc.RHF(water, REAL, max_cycles=3)
    with pytest.raises(InputError, match="from_pyscf"):
        nhqc.RPA(scf.RHF(water))
    mf = nhqc.RHF(water, REAL).run()
    with pytest.raises(InputError, match="one or two electrons"):
        nhqc.FCI(mf)
    with pytest.raises(InputError, match="frozen must be"):
        nhqc.RPA(mf, frozen=5).run()
    with pytest.raises(MemoryLimitError, match="freeze the core"):
        nhqc.RPA(mf, max_memory=0.01).run()
