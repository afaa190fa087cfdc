"""The ordinary Hamiltonian over real functions, from which the non-Hermitian ones start."""

from typing import Any

import numpy as np
from pyscf import gto, scf

from nhqc_plugin.hamiltonian.base import Integrals
from nhqc_plugin.hamiltonian.repulsion import real_repulsion
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError

# In bohr. No bond is a tenth as short as H2's.
_CLOSEST = 0.1


def require_molecule(mol: gto.Mole) -> None:
    """Refuse anything but a built, finite molecule with electrons and distinct nuclei."""
    if not isinstance(mol, gto.Mole):
        raise InputError(f"expected a PySCF Mole, not {type(mol).__name__}; make one with pyscf.gto.M")
    if not mol.nbas:
        raise InputError("the Mole has no basis functions; call its build(), or make it with pyscf.gto.M")
    if mol.nelectron < 1:
        raise InputError(f"a charge of {mol.charge} leaves no electron; lower it")
    if mol.spin % 2 != mol.nelectron % 2 or abs(mol.spin) > mol.nelectron:
        raise InputError(f"{mol.nelectron} electrons cannot have spin {mol.spin}; spin is 2S, as in PySCF")
    nuclei = np.flatnonzero(mol.atom_charges())
    distances = gto.inter_distance(mol)[np.ix_(nuclei, nuclei)]
    for first, second in nuclei[np.argwhere(np.triu(distances < _CLOSEST, 1))]:
        raise InputError(f"atoms {first + 1} and {second + 1} coincide; check the geometry")


def charge_centre(mol: gto.Mole) -> RealArray:
    """The centre of nuclear charge, which lies on every symmetry element."""
    return np.average(mol.atom_coords(), axis=0, weights=mol.atom_charges())


def one_electron(mol: gto.Mole) -> RealArray:
    """Overlap, core Hamiltonian, x, y and z, in one array of shape (5, nao, nao)."""
    with mol.with_common_origin(charge_centre(mol)):
        dipole = mol.intor_symmetric("int1e_r")
    return np.array([mol.intor_symmetric("int1e_ovlp"), scf.hf.get_hcore(mol), *dipole])


def hermitian_integrals(
    mol: gto.Mole,
    *,
    repulsion_factor: complex = 1.0,
    density_fit: bool = False,
    auxbasis: Any = None,
    max_memory: float | None = None,
) -> Integrals:
    """PySCF's integrals as they are. Change them with `dataclasses.replace`."""
    repulsion = real_repulsion(
        mol, factor=repulsion_factor, density_fit=density_fit, auxbasis=auxbasis, max_memory=max_memory
    )
    matrices = one_electron(mol).astype(complex)
    return Integrals(mol, matrices[0], matrices[1], matrices[2:], repulsion, float(mol.energy_nuc()))
