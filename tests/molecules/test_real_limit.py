"""At θ = 0, every method must give what PySCF gives."""

import numpy as np
import pytest
import scipy.linalg
from molecules_support import AMIDOGEN, HYDROGEN, REAL, WATER, molecule
from pyscf import ci, fci, scf, tdscf

import nhqc_plugin as nhqc


def both(mol, fitted=False):
    ours = (nhqc.UHF if mol.spin else nhqc.RHF)(mol, REAL, conv_tol_grad=1e-8)
    theirs = scf.HF(mol).set(conv_tol=1e-13, conv_tol_grad=1e-8)
    return (ours.density_fit().run(), theirs.density_fit().run()) if fitted else (ours.run(), theirs.run())


def strengths(data, count):
    products = [data.dipole(0, state) @ data.dipole(state, 0) for state in range(1, count + 1)]
    return 2 / 3 * (data.energies[1 : count + 1] - data.energies[0]) * products


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize(("atom", "spin"), [(WATER, 0), (AMIDOGEN, 1), ("O 0 0 0; O 0 0 1.2", 2)])
def test_scf(atom, spin, fitted):
    ours, theirs = both(molecule(atom, spin=spin), fitted)
    assert ours.converged
    assert ours.e_tot == pytest.approx(theirs.e_tot, abs=1e-9)
    np.testing.assert_allclose(ours.mo_energy, theirs.mo_energy, atol=1e-6)
    np.testing.assert_allclose(ours.make_rdm1(), theirs.make_rdm1(), atol=1e-6)
    np.testing.assert_array_equal(ours.mo_occ, theirs.mo_occ)


@pytest.mark.parametrize("frozen", [None, 1])
@pytest.mark.parametrize(("method", "peer"), [(nhqc.CIS, tdscf.TDA), (nhqc.RPA, tdscf.TDHF)])
@pytest.mark.parametrize(("atom", "spin"), [(WATER, 0), (AMIDOGEN, 1)])
def test_excitation_energies_and_oscillator_strengths(atom, spin, method, peer, frozen):
    ours, theirs = both(molecule(atom, spin=spin))
    solved, roots = (
        method(ours, frozen=frozen).run(),
        peer(theirs).run(nstates=10, frozen=frozen, conv_tol=1e-7),
    )
    np.testing.assert_allclose(solved.e[:6], roots.e[:6], atol=1e-6, rtol=0)
    np.testing.assert_allclose(strengths(solved.to_dataset(), 6), roots.oscillator_strength()[:6], atol=1e-6)


def test_cis_dipoles_between_excited_states():
    mol = molecule(WATER)
    ours, theirs = both(mol)
    data, roots, cisd = nhqc.CIS(ours).run().to_dataset(), tdscf.TDA(theirs), ci.CISD(theirs)
    matrix = roots.get_ab()[0]
    singles = scipy.linalg.eigh(matrix.reshape(40, 40))[1].T[:5].reshape(5, 5, 8) / np.sqrt(2)
    vectors = [cisd.amplitudes_to_cisdvec(0.0, x, np.zeros((5, 5, 8, 8))) for x in singles]
    with mol.with_common_origin(np.average(mol.atom_coords(), axis=0, weights=mol.atom_charges())):
        dipole = theirs.mo_coeff.T @ mol.intor("int1e_r") @ theirs.mo_coeff
    expected = [[np.tensordot(dipole, cisd.trans_rdm1(bra, ket), 2) for ket in vectors] for bra in vectors]
    found = data.dipole_matrix(range(1, 6), range(1, 6)).transpose(1, 2, 0)
    np.testing.assert_allclose(found**2, np.square(expected), atol=1e-6)


@pytest.mark.parametrize("spin", [0, 2])
def test_fci(spin):
    mol = molecule(HYDROGEN, "cc-pvdz", spin=spin)
    ours, theirs = both(mol)[0], scf.RHF(molecule(HYDROGEN, "cc-pvdz")).run()
    data = nhqc.FCI(ours).run().to_dataset()
    peer = fci.FCI(mol, theirs.mo_coeff)
    energies, vectors = peer.kernel(nroots=12, nelec=mol.nelec)
    wanted = [k for k in range(12) if abs(peer.spin_square(vectors[k], 10, mol.nelec)[1] - spin - 1) < 1e-6]
    np.testing.assert_allclose(data.energies[: len(wanted)], energies[wanted], atol=1e-8)
    dipole = theirs.mo_coeff.T @ mol.intor("int1e_r") @ theirs.mo_coeff
    for bra, ket in ((0, 1), (1, 2)):
        density = peer.trans_rdm1(vectors[wanted[bra]], vectors[wanted[ket]], 10, mol.nelec)
        np.testing.assert_allclose(
            data.dipole(bra, ket) ** 2, np.tensordot(dipole, density, 2) ** 2, atol=1e-6
        )


def test_symmetry_gives_labels_and_changes_nothing_else():
    with_group, without = (
        nhqc.RPA(nhqc.RHF(molecule(WATER), REAL, symmetry=flag).run()).run().to_dataset()
        for flag in (True, False)
    )
    assert with_group.labels[:3] == ("ground 1A1", "1B1(1) from 1b1", "1A2(1) from 1b1")
    np.testing.assert_allclose(with_group.energies, without.energies, atol=1e-6)
    np.testing.assert_allclose(with_group.dipole_matrix() ** 2, without.dipole_matrix() ** 2, atol=1e-5)
