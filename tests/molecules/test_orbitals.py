import numpy as np
import pytest
from pyscf import gto

import nhqc_plugin as nhqc
from nhqc_plugin.hamiltonian.diffuse import diffuse_set, settled_rules
from nhqc_plugin.hamiltonian.primitives import cross_overlap

SMALL = {"lmax": 1, "smallest": 0.03, "ratio": 3}


def overlaps(first, second):
    functions = cross_overlap(first.shells, second.shells, first.theta)
    return np.einsum("asp,pq,bsq->ab", first.orbitals, functions, second.orbitals, optimize=True)


def solved(atoms, theta, spin=0):
    mol = gto.M(atom=atoms, basis="cc-pvdz", spin=spin, verbose=0)
    return (nhqc.UHF if spin else nhqc.RHF)(mol, nhqc.ComplexBasis(theta, diffuse=SMALL)).run()


@pytest.mark.parametrize(("atoms", "spin"), [("H 0 0 0; H 0 0 0.75", 0), ("Li 0 0 0", 1)])
def test_stored_orbitals_are_c_orthonormal(atoms, spin, tmp_path):
    nhqc.Koopmans(solved(atoms, 0.3, spin)).run().to_dataset().save(tmp_path / "anion.h5")
    data = nhqc.load(tmp_path / "anion.h5")
    assert overlaps(data, data) == pytest.approx(np.eye(len(data)), abs=1e-5)
    assert overlaps(data.select([3]), data) == pytest.approx(np.eye(len(data))[[3]], abs=1e-5)
    with pytest.raises(nhqc.InputError, match="do not fit"):
        data.replace(shells=data.shells[1:])


def test_overlaps_between_geometries_are_pyscfs():
    near, far = (solved(f"H 0 0 0; H 0 0 {r}", 0.0) for r in (0.7, 0.8))
    functions = gto.intor_cross("int1e_ovlp", near.integrals.mol, far.integrals.mol)
    expected = near.mo_coeff[:, 1:].T @ functions @ far.mo_coeff[:, 1:]
    found = overlaps(*(nhqc.Koopmans(mf).run().to_dataset() for mf in (near, far)))
    # Degenerate orbitals come in any order.
    assert np.sort(np.abs(found)) == pytest.approx(np.sort(np.abs(expected)), abs=1e-7)


def test_the_orbital_of_a_correlated_anion_is_near_the_virtual_one():
    mf = solved("H 0 0 0; H 0 0 0.75", 0.3)
    found = overlaps(nhqc.EOMEA(mf).run().to_dataset(), nhqc.Koopmans(mf).run().to_dataset())
    assert np.sum(found**2, axis=1) == pytest.approx(1, abs=0.03)
    assert abs(found[0, 0]) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("atoms", ["N 0 0 0; N 0 0 {}", "Li 0 0 0; H 0 0 {}"])
def test_settled_rules_give_one_diffuse_set_at_every_geometry(atoms):
    molecules = [gto.M(atom=atoms.format(r), verbose=0) for r in (1.1, 1.8, 2.3, 3.5)]
    assert diffuse_set(molecules[0], {}) != diffuse_set(molecules[-1], {})
    for anchor in molecules:
        assert all(
            diffuse_set(mol, settled_rules(anchor, {})) == diffuse_set(anchor, {}) for mol in molecules
        )
