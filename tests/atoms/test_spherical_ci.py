import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, scf

import nhqc_plugin as nhqc
from benchmarks.speed.atoms import d2h_blocks
from nhqc_plugin.finish import finish
from nhqc_plugin.methods.atomic.solver import atomic_poles
from nhqc_plugin.support.errors import InputError, MemoryLimitError

EXPONENTS = [[0.02, 0.1, 0.5, 2.5, 12.0, 60.0], [0.05, 0.4], [0.5]]
BASIS = [[l, [exponent, 1.0]] for l, exponents in enumerate(EXPONENTS) for exponent in exponents]


def helium(spin, basis=BASIS, **options):
    return gto.M(atom="He 0 0 0", basis=basis, spin=spin, verbose=0, **options)


@pytest.mark.parametrize(("spin", "basis"), [(0, BASIS), (2, BASIS), (0, "ano@3s2p1d")])
def test_energies_and_polarizability_at_zero_angle_equal_pyscfs(spin, basis):
    mol = helium(spin, basis)
    data = finish(atomic_poles(mol, [0.0], photons=5))
    orbitals = scf.addons.canonical_orth_(mol.intor("int1e_ovlp"))
    core, z = (orbitals.T @ matrix @ orbitals for matrix in (scf.hf.get_hcore(mol), mol.intor("int1e_r")[2]))

    def spectrum(field):
        matrix = fci.direct_spin1.pspace(
            core + field * z, ao2mo.full(mol, orbitals), mol.nao, mol.nelec, np=999
        )[1]
        return np.linalg.eigvalsh(matrix)

    exact = spectrum(0)
    assert np.abs(data.energies[:, None] - exact).min(axis=1).max() < 1e-9
    assert len(data) == mol.nao * (mol.nao + (-1 if spin else 1)) // 2
    dipoles = data.dipole_matrix([0])[2, 0, 1:]
    shift = -(1e-4**2) * np.sum(dipoles**2 / (data.energies[1:] - data.energies[0]))
    assert shift.real == pytest.approx(spectrum(1e-4)[0] - exact[0], rel=1e-3)


@pytest.mark.parametrize("spin", [0, 2])
def test_complex_energies_equal_those_of_the_d2h_blocks(spin):
    mol = helium(spin, symmetry="D2h")
    data = finish(atomic_poles(mol, [0.02]))
    values = np.concatenate([np.linalg.eigvals(block) for block in d2h_blocks(mol, 0.02)])
    assert np.abs(data.energies[data.of_kind("unclassified"), None] - values).min(axis=1).max() < 1e-9


def test_moving_the_atom_changes_nothing():
    moved = gto.M(atom="He 1 2 3", basis=BASIS, verbose=0)
    here, there = (nhqc.sum_rule(finish(atomic_poles(mol, [0.02]))) for mol in (helium(0), moved))
    assert there == pytest.approx(here)


def test_what_cannot_be_solved_is_refused():
    with pytest.raises(InputError, match="one or two electrons"):
        finish(atomic_poles(gto.M(atom="Be 0 0 0", basis="cc-pvdz"), [0.2]))
    with pytest.raises(MemoryLimitError):
        nhqc.compute("He", max_memory=50)
    with pytest.raises(InputError, match="no bound state"):
        nhqc.compute("H-", spin=2)
