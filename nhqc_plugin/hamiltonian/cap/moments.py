"""Second moments of the electron density, from which a box takes its onsets."""

import numpy as np
from numpy.typing import ArrayLike
from pyscf import gto, scf

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError


def second_moments(mol: gto.Mole, centre: RealArray, density: ArrayLike | None) -> RealArray:
    """<x²>, <y²> and <z²> about `centre`, summed over the electrons."""
    total = np.asarray(_free_atoms(mol) if density is None else density).real
    if total.shape == (2, mol.nao, mol.nao):
        total = total.sum(axis=0)
    if total.shape != (mol.nao, mol.nao):
        raise InputError(
            f"the density must have shape ({mol.nao}, {mol.nao}), over the AOs, not {total.shape}"
        )
    with mol.with_common_origin(centre):
        squares = mol.intor_symmetric("int1e_rr")[::4]
    return np.tensordot(squares, total, 2)


def _free_atoms(mol: gto.Mole) -> RealArray:
    quiet = mol.copy()
    quiet.verbose = 0
    return scf.hf.init_guess_by_minao(quiet)
