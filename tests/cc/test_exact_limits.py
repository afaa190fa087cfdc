"""Complex energies and dipoles against calculations among determinants."""

from functools import cache

import numpy as np
import pytest
from cc_support import TIGHT, determinant_states, loop_products, molecule

import nhqc_plugin as nhqc
from nhqc_plugin.methods.cc.eom_charged import EOMEA, EOMIP
from nhqc_plugin.methods.cc.properties import operator_matrix

HELIUM_BASIS = [[0, [4.0, 1]], [0, [0.7, 1]], [0, [0.15, 1]], [1, [0.5, 1]]]
TWO_ELECTRONS = {
    "complex scaling": ("He", HELIUM_BASIS, nhqc.ComplexScaling(0.15)),
    "complex basis": (
        "He 0 0 0; H 0.3 0.4 0.6",
        "6-31g",
        nhqc.ComplexBasis(0.25, diffuse={"lmax": 0, "s": [0.1], "p": [0.2]}),
    ),
    "cap": ("H 0 0 0; H 0 0 0.74", "cc-pvdz", nhqc.CAP(0.2, nhqc.Box(2.0, 2.2, 3.0))),
}


def assert_same_states(eom, energies, dipoles):
    """Every state of `eom` is among these. Products are summed over degenerate levels."""
    ccsd, charged = eom.ccsd, not isinstance(eom, nhqc.EOMCCSD)
    states = eom._states if charged else [ccsd.solve_lambda(), *eom._states]
    ours = ccsd.e_tot + np.concatenate([each.energies for each in states])
    transformed = eom._transformed if charged else ccsd.transformed()
    found = operator_matrix(transformed, ccsd.mf.integrals.dipole, states, states)
    own_levels, levels = (np.abs(ours[:, None] - each) < 1e-6 for each in (ours, energies))
    np.testing.assert_array_equal(own_levels.sum(axis=1), levels.sum(axis=1))
    expected = levels @ loop_products(dipoles) @ levels.T
    assert np.abs(ours.imag).max() > 1e-3 and np.abs(expected.imag).max() > 1e-3
    np.testing.assert_allclose(own_levels @ loop_products(found) @ own_levels.T, expected, atol=1e-6)


@cache
def two_electrons(name):
    atom, basis, hamiltonian = TWO_ELECTRONS[name]
    mf = nhqc.RHF(molecule(atom, basis, charge=int(";" in atom and "He" in atom)), hamiltonian).run(**TIGHT)
    return nhqc.CCSD(mf, conv_tol_normt=1e-10).run(), determinant_states(mf)


@pytest.mark.usefixtures("solver")
@pytest.mark.parametrize("name", TWO_ELECTRONS)
def test_two_electrons_are_exact(name):
    ccsd, exact = two_electrons(name)
    assert_same_states(nhqc.EOMCCSD(ccsd, nroots=8, spectrum=False, conv_tol=1e-8).run(), *exact)


@pytest.mark.parametrize("name", TWO_ELECTRONS)
def test_ionizing_two_electrons_is_exact(name):
    ccsd = two_electrons(name)[0]
    assert_same_states(EOMIP(ccsd, nroots=4, conv_tol=1e-8).run(), *determinant_states(ccsd.mf, -1))


@pytest.mark.parametrize("name", TWO_ELECTRONS)
def test_the_dataset_of_two_electrons_has_the_exact_residues(name):
    ccsd, (energies, dipoles) = two_electrons(name)
    data = nhqc.EOMCCSD(ccsd, window=(0.0, 3.0), conv_tol=1e-8).run().to_dataset()
    ground = np.abs(energies - ccsd.e_tot).argmin()
    gaps, exact = (
        np.delete(energies - energies[ground], ground),
        np.delete(loop_products(dipoles)[..., ground, :], ground, -1),
    )
    residues = np.einsum("xf,yf->xyf", data.dipole_matrix([0])[:, 0], data.dipole_matrix(None, [0])[:, :, 0])[
        ..., 1:
    ]
    poles = data.energies[1:] - data.energies[0]
    # Bound states are stored without their spurious imaginary part.
    poles = np.where(poles.imag, poles, gaps[np.abs(poles.real[:, None] - gaps.real).argmin(axis=1)])
    omega = np.linspace(0.3, 3, 10) + 0.05j
    np.testing.assert_allclose(
        residues @ (1 / (poles[:, None] - omega)), exact @ (1 / (gaps[:, None] - omega)), atol=1e-6
    )


@cache
def four_electrons():
    mol = molecule("He 0 0 0; H 0.9 0.3 0; H 1.1 1.2 0", {"He": "6-31g", "H": "sto-3g"})
    mf = nhqc.RHF(mol, nhqc.ComplexBasis(0.3, diffuse={"lmax": 0, "s": [0.15, 0.05]})).run(**TIGHT)
    return nhqc.CCSD(mf, conv_tol_normt=1e-10).run()


@pytest.mark.parametrize(("method", "added"), [(nhqc.EOMCCSD, 0), (EOMIP, -1), (EOMEA, 1)])
def test_four_electrons_equal_the_similarity_transform(method, added):
    ccsd, options = four_electrons(), {} if added else {"spectrum": False}
    eom = method(ccsd, nroots=6, conv_tol=1e-8, **options).run()
    assert_same_states(eom, *determinant_states(ccsd.mf, added, ccsd))
