"""PySCF's own EOM-CCSD roots, with a projected absorber."""

import numpy as np
import pytest
from cc_support import REAL, TIGHT, WATER, loop_products, molecule
from pyscf import cc, scf
from pyscf.cc import eom_rccsd

import nhqc_adapters
import nhqc_plugin as nhqc
from nhqc_plugin.methods.cc.eom_charged import EOMEA, EOMIP
from nhqc_plugin.support.errors import InputError

BOX = nhqc.Box(2.0, 3.0, 2.5)


def assert_same(model, data):
    np.testing.assert_allclose(np.diagonal(model.h0), data.energies.real, atol=1e-6)
    np.testing.assert_allclose(loop_products(model.dipoles), loop_products(data.dipole_matrix()), atol=2e-4)


@pytest.mark.parametrize("symmetry", [False, True])
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [(eom_rccsd.EOMEA, EOMEA), (eom_rccsd.EOMIP, EOMIP), (eom_rccsd.EOMEESinglet, nhqc.EOMCCSD)],
)
def test_energies_and_dipoles_equal_our_own(theirs, ours, symmetry, water_ccsd):
    solver = theirs(water_ccsd[symmetry])
    solver.kernel(nroots=2)
    options = {"spectrum": False} if ours is nhqc.EOMCCSD else {}
    eom = ours(nhqc.RHF(solver.mol, REAL).run(**TIGHT), frozen=1, nroots=2, **options).run()
    assert_same(nhqc_adapters.from_pyscf(solver, cap=BOX), eom.to_dataset())


@pytest.fixture(scope="module")
def water_ccsd():
    references = [
        scf.RHF(molecule(WATER, "sto-3g", symmetry=each)).run(conv_tol=1e-11) for each in (False, True)
    ]
    return [cc.CCSD(mf, frozen=1).run(conv_tol=1e-9) for mf in references]


def test_all_roots_of_two_electrons_give_the_absorber_in_the_hamiltonian():
    mol, box, eta = molecule("He 0 0 0; H 0 0 0.8", "6-31g", charge=1), nhqc.Box(2.0, 2.0, 3.1), 1.0
    solver = eom_rccsd.EOMEESinglet(cc.CCSD(scf.RHF(mol).run()).run(conv_tol=1e-10))
    solver.kernel(nroots=9)
    model = nhqc_adapters.from_pyscf(solver, cap=box)
    full = nhqc.EOMCCSD(nhqc.RHF(mol, nhqc.CAP(eta, box)).run(), nroots=9, spectrum=False).run()
    projected = np.sort_complex(np.linalg.eigvals(model.h0 - 1j * eta * model.w))
    assert projected.imag.min() < -1e-3
    np.testing.assert_allclose(projected, full.ccsd.e_tot + np.append(0, full.e), atol=1e-6)


def test_refusals(water_ccsd):
    with pytest.raises(InputError, match="EOMEESinglet"):
        nhqc_adapters.from_pyscf(eom_rccsd.EOMEE(water_ccsd[0]))
    with pytest.raises(nhqc.NhqcError, match="EOM-EA-CCSD"):
        nhqc_adapters.from_pyscf(eom_rccsd.EOMEA(water_ccsd[0]))
    with pytest.raises(InputError, match="partition"):
        nhqc_adapters.from_pyscf(eom_rccsd.EOMIP(water_ccsd[0]).set(partition="mp"))
